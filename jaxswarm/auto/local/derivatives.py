"""Values and derivatives of single points, exact or by finite differences."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.search.derivatives import differentiable
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


class Derivatives:
    """The cost, inequalities and equalities of a point as one vector, and its derivatives.

    Values cost one evaluation, and so does each exact Jacobian or gradient. Without those, each
    point of a finite difference costs one. The derivatives by discrete variables hold no meaning.

    Attributes:
        inequalities, equalities: how many the vector holds.
        latest: the last point whose Jacobian was asked for, its values and that Jacobian.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._exact = search, differentiable(search.model)
        self.inequalities, self.equalities = search.model.counts
        self.latest: tuple[Array, ...] = ()

    def at(self, x: Array) -> tuple[Points, Array]:
        """One evaluated point, and its values."""
        points, values = self._search.measure(x[None])
        return points[0], values[0]

    def jacobian(self, x: Array, values: Array, slope: Array, where: Array, fine: Array) -> Array:
        """(values, dim) by coordinates whose `slope` is dx / du. NaN if unwanted or unaffordable.

        Differences are central if `fine`, and else forward.
        """
        if self._exact:
            rows, paid = self._search.differentiate(x, where)
            rows = jnp.where(paid, rows, jnp.nan)
        else:
            rows = self._differences(x, values, slope, where, fine)
        self.latest = x, values, rows
        return jnp.where(slope[None] > 0, rows * slope[None], jnp.where(where, 0, jnp.nan))

    def gradient(
        self, x: Array, values: Array, slope: Array, where: Array, fine: Array, weights: Array
    ) -> Array:
        """(dim,) of a weighted sum of the values; otherwise like `jacobian`."""
        if not self._exact:
            return (weights[:, None] * self.jacobian(x, values, slope, where, fine)).sum(axis=0)
        row, paid = self._search.differentiate(x, where, weights)
        return jnp.where(paid, jnp.where(slope > 0, row * slope, 0), jnp.nan)

    def _differences(
        self, x: Array, values: Array, slope: Array, where: Array, fine: Array
    ) -> Array:
        """One batch: a step in each variable and, if `fine`, another back, or on from a bound."""
        lower, upper, eps = self._search.lower, self._search.upper, float(jnp.finfo(x.dtype).eps)
        size = slope / 10
        size *= (eps * jnp.maximum(jnp.abs(x) / size, 1)) ** jnp.where(fine, 1 / 3, 1 / 2)
        ahead = jnp.where(x + 2 * size <= upper, size, -size)
        back = jnp.where((lower <= x - ahead) & (x - ahead <= upper), -ahead, 2 * ahead)
        moved = jnp.clip(x[None] + jnp.stack([ahead, back]), lower[None], upper[None])
        points = jnp.where(jnp.eye(len(x), dtype=bool)[None], moved[:, None], x[None, None])
        wanted = jnp.stack([where, where & fine])[:, None] & (slope > 0)[None]
        found, changes = self._search.measure(points.reshape(-1, len(x)), wanted.ravel())
        changes = jnp.where(jnp.isfinite(found.cost)[:, None], changes - values[None], jnp.nan)
        (a, b), (first, second) = (moved - x[None])[:, None], jnp.split(changes.T, 2, axis=1)
        first, second = first / a, second / b
        return jnp.where(jnp.isfinite(second), (first * b - second * a) / (b - a), first)
