"""The coordinates in which local searches work."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.problem.box import CONTINUOUS
from jaxswarm.search.search import Search

_LOG_FROM = 8  # the ratio of a positive variable's bounds


class Chart:
    """Maps the box onto the unit cube; if `bent`, by logarithms where a variable is a size.

    A size is positive and has a wide range. Sizes tend to enter a design as powers and products,
    which a logarithm makes nearly linear. A position may have such bounds too, so both are tried.

    Attributes:
        free: (dim,) the variables that may move: those neither discrete nor fixed.
        curved: (dim,) those whose logarithm is taken.
        lower, upper: (dim,) the bounds in these coordinates.
    """

    def __init__(self, search: Search, bent: Array) -> None:
        self.free, (low, high) = search.account.model.box.of_kind(CONTINUOUS), search.box
        sizes = self.free & (search.lower > 0) & (high >= _LOG_FROM * low)
        self.curved = jnp.where(bent, sizes, False)
        self._limits = search.lower, search.upper
        low, high = self._flat(low), self._flat(high)
        self._origin = jnp.where(self.free, low, 0)
        self._width = jnp.where(self.free & (high > low), high - low, 1)
        self.lower, self.upper = (
            jnp.where(self.free & jnp.isfinite(limit), end, endless).astype(search.dtype)
            for limit, end, endless in ((search.lower, 0, -jnp.inf), (search.upper, 1, jnp.inf))
        )

    def to_unit(self, x: Array) -> Array:
        return jnp.clip((self._flat(x) - self._origin) / self._width, self.lower, self.upper)

    def to_box(self, u: Array) -> Array:
        flat = self._origin + self._width * u
        x = jnp.where(self.curved, jnp.exp(flat), flat)
        near = 4 * float(jnp.finfo(u.dtype).eps)  # a bound is reached exactly
        x = jnp.where(u <= self.lower + near, self._limits[0], x)
        return jnp.clip(jnp.where(u >= self.upper - near, self._limits[1], x), *self._limits)

    def scaled(self, derivative: Array, x: Array) -> Array:
        """A derivative by x, whose last axis is the variables, as one by these coordinates."""
        slope, shape = jnp.where(self.curved, x, 1) * self._width, derivative.shape
        scaled = derivative * jnp.broadcast_to(slope, shape)
        return jnp.where(np.broadcast_to(self.free, shape), scaled, 0)

    def _flat(self, x: Array) -> Array:
        return jnp.where(self.curved, jnp.log(jnp.where(self.curved, x, 1)), x)
