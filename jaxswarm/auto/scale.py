"""Logarithmic scales, for variables whose range spans many decades."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.draws import uniform
from jaxswarm.problem.box import CONTINUOUS
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search

_VAST = 1e6  # the width from which a range that holds 0 has decades too
_BOTTOM = 1e-3  # of a range: a value this low is lost on a linear scale


class Scale(NamedTuple):
    """z = log(1 + (x - pivot) / unit), mirrored below the pivot, in the `log_scaled` variables.

    The pivot is the allowed value nearest to 0 and the unit is its size, so z is a plain logarithm
    unless the range holds 0. Then the unit is 1.
    """

    log_scaled: Array  # (dim,) and so are the others
    pivot: Array
    unit: Array

    @staticmethod
    def of(search: Search, ratio: float) -> "Scale":
        """Log-scaled where the bounds differ by this ratio or more, or hold 0 and are vast."""
        pivot = jnp.clip(0, search.lower, search.upper)
        unit, top = jnp.where(pivot == 0, 1, jnp.abs(pivot)), jnp.abs(search.box).max(axis=0)
        wide = top >= jnp.where(pivot == 0, _VAST, ratio * unit)
        return Scale(wide & search.model.box.of_kind(CONTINUOUS), pivot, unit)

    def only(self, where: Array) -> "Scale":
        return self._replace(log_scaled=jnp.where(where, self.log_scaled, False))

    def to_log(self, x: Array) -> Array:
        log_scaled, pivot, unit = self._like(x)
        z = jnp.copysign(jnp.log1p(jnp.abs(x - pivot) / unit), x - pivot)
        return jnp.where(log_scaled, z, x)

    def from_log(self, z: Array) -> Array:
        log_scaled, pivot, unit = self._like(z)
        return jnp.where(log_scaled, pivot + unit * jnp.copysign(jnp.expm1(jnp.abs(z)), z), z)

    def slope(self, x: Array) -> Array:
        """dx / dz."""
        return jnp.where(self.log_scaled, self.unit + jnp.abs(x - self.pivot), 1)

    def spread(self, search: Search, x: Array) -> Array:
        """Uniform points of the initial box, moved to be uniform on this scale."""
        low, high = (jnp.broadcast_to(end, x.shape) for end in search.model.box.start)
        start, end = self.to_log(low), self.to_log(high)
        moved = self.from_log(start + (end - start) * (x - low) / (high - low))
        return jnp.where(self._like(x)[0] & (high > low), moved, x)

    def _like(self, x: Array) -> list[Array]:
        return [jnp.broadcast_to(part, x.shape) for part in self]


def decades(search: Search) -> Scale:
    """The scale of the variables that a linear one might not resolve."""
    return Scale.of(search, 1 / _BOTTOM)


def needs_decades(search: Search) -> Array:
    """(dim,): the variables in which the best design lies at the very bottom of such a range."""
    low = jnp.abs(search.leader.x) < _BOTTOM * jnp.abs(search.box).max(axis=0)
    return decades(search).log_scaled & low


class LogScaled(Search):
    """A search in which some variables are on a logarithmic scale, for any algorithm to use."""

    def __init__(self, search: Search, variables: Array) -> None:
        vars(self).update(vars(search))  # it shares the run with that search
        self._plain = search
        self._scale = scale = decades(search).only(variables)
        self.lower, self.upper = scale.to_log(jnp.stack([search.lower, search.upper]))
        self.box = scale.to_log(search.box)
        self.width = self.box[1] - self.box[0]

    @property
    def leader(self) -> Points:
        return self._scaled(super().leader)

    def sample(self, key: Array, count: int) -> Array:
        low, high = self._scale.to_log(jnp.asarray(self.model.box.start))[:, None]
        return low + (high - low) * uniform(key, (count, self.dim), self.dtype)

    def evaluate(self, x: Array, where: ArrayLike = True, sparse: bool = False) -> Points:
        return self._scaled(super().evaluate(self._scale.from_log(x), where, sparse))

    def evaluate_below(self, x: Array, where: Array, ceiling: Array) -> Points:
        """Skip the constraints of designs that cost no less than their ceiling and cannot win."""
        model, plain = self.model, self._plain
        if not model.constrained or model.black_box or model.noisy is not None:
            return self.evaluate(x, where, sparse=True)
        screened = plain.screen(self._scale.from_log(x), where)
        hopeful = (screened.cost < ceiling) | jnp.isinf(ceiling)
        return self._scaled(plain.analyse(screened, where & hopeful))

    def _scaled(self, points: Any) -> Points:
        return replace(points, x=self._scale.to_log(points.x))
