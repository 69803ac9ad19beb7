"""The coordinates in which local searches work."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.auto.scale import Scale
from jaxswarm.problem.box import CONTINUOUS
from jaxswarm.search.search import Search

_LOG_FROM = 8  # the ratio of a variable's bounds


class Chart:
    """Maps the box onto the unit cube; if `log_scaled`, by logarithms where a variable is a size.

    A size has one sign and a wide range. Sizes tend to enter a design as powers and products,
    which a logarithm makes nearly linear. A position may have such bounds too, so both are tried.

    Attributes:
        free: (dim,) the variables that may move: those neither discrete nor fixed.
        scale: which of them are on a logarithmic scale.
        lower, upper: (dim,) the bounds in these coordinates.
    """

    def __init__(self, search: Search, log_scaled: Array) -> None:
        self.free = search.model.box.of_kind(CONTINUOUS) & (search.lower < search.upper)
        self.scale = Scale.of(search, _LOG_FROM).only(self.free & log_scaled)
        self._bounds = search.lower, search.upper
        low, high = self.scale.to_log(search.box)
        self._origin = jnp.where(self.free, low, 0)
        self._width = jnp.where(self.free & (high > low), high - low, 1)
        self.lower, self.upper = (
            jnp.where(self.free & jnp.isfinite(bound), end, endless).astype(search.dtype)
            for bound, end, endless in ((search.lower, 0, -jnp.inf), (search.upper, 1, jnp.inf))
        )

    def to_unit(self, x: Array) -> Array:
        return jnp.clip((self.scale.to_log(x) - self._origin) / self._width, self.lower, self.upper)

    def to_box(self, u: Array) -> Array:
        x = self.scale.from_log(self._origin + self._width * u)
        near = 4 * float(jnp.finfo(u.dtype).eps)  # a bound is reached exactly
        x = jnp.where(u <= self.lower + near, self._bounds[0], x)
        return jnp.clip(jnp.where(u >= self.upper - near, self._bounds[1], x), *self._bounds)

    def slope(self, x: Array) -> Array:
        """dx / du, and 0 where a variable is not free."""
        return jnp.where(self.free, self.scale.slope(x) * self._width, 0)
