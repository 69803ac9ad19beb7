"""Values and derivatives of single points, charged to a search."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from jaxswarm.backend.batching import cache_batch, call_where, map_where
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.model import Model, Slot
from jaxswarm.problem.violation import measure_violation
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


def differentiable(model: Model) -> bool:
    """Whether JAX can differentiate the problem, and may."""
    if model.derivatives_barred or model.black_box or model.noisy is not None:
        return False
    if model.built_in:
        return True
    leaves, structure = jax.tree.flatten((model.functions, model.box.width))
    return _has_derivatives(structure, *(jax.ShapeDtypeStruct(a.shape, a.dtype) for a in leaves))


@functools.lru_cache(maxsize=64)
def _has_derivatives(structure: Any, *leaves: Any) -> bool:
    def both_ways(functions: Functions, x: Array) -> None:
        jax.grad(lambda x: _values(functions, x).sum())(x)
        jax.jvp(functions.constraints, (x,), (x,))

    try:
        jax.eval_shape(both_ways, *jax.tree.unflatten(structure, leaves))
    except (TypeError, ValueError, NotImplementedError):  # a while loop or a callback, say
        return False
    return True


class Derivatives:
    """The cost, inequalities and equalities of a point as one vector, and its derivatives.

    Values cost one analysis, and so does each exact Jacobian or gradient. Without those, each
    point of a finite difference costs one. The derivatives by discrete variables hold no meaning.

    Attributes:
        inequalities, equalities: how many the vector holds.
        latest: the last point whose Jacobian was asked for, its values and that Jacobian.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._model = search, search.evaluator.model
        self._functions: Any = self._model.functions
        self.inequalities, self.equalities = self._model.counts
        self._size = 1 + self.inequalities + self.equalities
        self._exact = differentiable(self._model)
        self.latest: tuple[Array, ...] = ()

    def measure(self, x: Array, where: Array | bool = True) -> tuple[Points, Array]:
        """Points (n, dim) and their values, which mean nothing where a point failed."""
        evaluator, model = self._search.evaluator, self._model
        x, sound = evaluator.confine(x)
        counted, found_at = evaluator.charge(where, len(x))
        designs, wanted = model.box.decode(x), counted & sound
        if isinstance(self._functions, Slot):
            cost = evaluator.cost(x, wanted)
            violation, limits = model.constraints_on_host(designs, jnp.isfinite(cost))
            values = jnp.concatenate([cost[:, None], limits], axis=1)
        else:
            values = self._call(map_where, _values, 1, wanted, designs)
            values = self._as_cost(values.T).T
            cost = jnp.where(wanted & jnp.isfinite(values[:, 0]), values[:, 0], jnp.inf)
            violation = measure_violation(*jnp.split(values[:, 1:], [self.inequalities], axis=1))
        return evaluator.complete(x, cost, counted, found_at, violation), values

    def at(self, x: Array) -> tuple[Points, Array]:
        """`measure` for one point."""
        points, values = self.measure(x[None])
        return points[0], values[0]

    def jacobian(self, x: Array, values: Array, slope: Array, where: Array, fine: Array) -> Array:
        """(values, dim) by coordinates whose `slope` is dx / du. NaN if unwanted or unaffordable.

        Differences are central if `fine`, and else forward.
        """
        if self._exact:
            paid, directions = self._pay(where), min(len(x), self._size)
            rows = self._call(call_where, _jacobian, directions, paid, self._decoded(x))
            rows = jnp.where(paid, self._as_cost(rows), jnp.nan)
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
        paid = self._pay(where)
        row = self._call(call_where, _gradient, 2, paid, self._decoded(x), self._as_cost(weights))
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
        found, changes = self.measure(points.reshape(-1, len(x)), wanted.ravel())
        changes = jnp.where(jnp.isfinite(found.cost)[:, None], changes - values[None], jnp.nan)
        (a, b), (first, second) = (moved - x[None])[:, None], jnp.split(changes.T, 2, axis=1)
        first, second = first / a, second / b
        return jnp.where(jnp.isfinite(second), (first * b - second * a) / (b - a), first)

    def _as_cost(self, rows: Array) -> Array:
        return rows.at[0].multiply(-1) if self._model.maximize else rows

    def _decoded(self, x: Array) -> Array:
        return self._model.box.decode(x[None])[0]

    def _call(
        self, how: Callable[..., Array], fn: Callable[..., Array], directions: int, *arguments: Any
    ) -> Array:
        def call(functions: Functions, *arguments: Any) -> Array:
            sizes = functions.objective_size, functions.constraints_size
            numbers = max(4 * directions * (self._size + self._search.dim), *sizes)
            size = cache_batch(numbers, functions.accelerator_size)
            return how(Partial(fn, functions), size, *arguments)

        return self._functions.each(call, *arguments)

    def _pay(self, where: Array) -> Array:
        evaluator = self._search.evaluator
        paid = evaluator.charge(where[None])[0][0]
        evaluator.write(njev=evaluator.state.njev + paid.astype(jnp.int32))
        return paid


def _values(functions: Functions, x: Array) -> Array:
    return jnp.concatenate([functions.objective(x, None)[None], *functions.constraints(x)])


def _jacobian(functions: Functions, x: Array) -> Array:
    size = 1 + sum(functions.counts)
    forward = len(x) <= size
    values, linear = (jax.linearize if forward else jax.vjp)(Partial(_values, functions), x)
    # No derivative may start before the values are done: see docs/architecture.md.
    basis = jnp.eye(min(len(x), size), dtype=x.dtype) * (~jnp.isnan(values).all()).astype(x.dtype)
    return jax.vmap(linear)(basis).T if forward else jax.vmap(linear)(basis)[0]


def _gradient(functions: Functions, x: Array, weights: Array) -> Array:
    values, pull = jax.vjp(Partial(_values, functions), x)
    return pull(jnp.where(jnp.isnan(values).all(), 0, weights))[0]
