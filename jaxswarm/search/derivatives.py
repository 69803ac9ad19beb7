"""Values and exact derivatives of single points, charged to a search."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from jaxswarm.backend.batching import cache_batch, call_where
from jaxswarm.problem.box import CONTINUOUS
from jaxswarm.problem.excess import measure_excess
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.model import Model, Slot
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


def differentiable(model: Model) -> bool:
    """Whether JAX can differentiate the problem in some continuous variable."""
    if model.black_box or model.noisy is not None or not model.box.of_kind(CONTINUOUS).any():
        return False
    if model.built_in:
        return True
    leaves, structure = jax.tree.flatten((model.functions, model.box.width))
    return _has_derivatives(structure, *(jax.ShapeDtypeStruct(a.shape, a.dtype) for a in leaves))


@functools.lru_cache(maxsize=64)
def _has_derivatives(structure: Any, *leaves: Any) -> bool:
    def both_ways(functions: Functions, x: Array) -> None:
        jax.grad(lambda x: _values(functions, x).sum())(x)
        jax.jvp(functions.limits, (x,), (x,))

    try:
        jax.eval_shape(both_ways, *jax.tree.unflatten(structure, leaves))
    except (TypeError, ValueError, NotImplementedError):  # a while loop or a callback, say
        return False
    return True


class Derivatives:
    """The cost, inequalities and equalities of a point as one vector, and its derivatives.

    Values cost one analysis, and so does each Jacobian or gradient. No point off a catalogue is
    ever evaluated, and the derivatives by discrete variables hold no meaning.

    Attributes:
        inequalities, equalities: how many there are.
    """

    def __init__(self, search: Search) -> None:
        self._account, self._model, self._dim = search.account, search.account.model, search.dim
        assert not isinstance(self._model.functions, Slot)
        self._functions = self._model.functions
        self.inequalities, self.equalities = self._functions.counts
        self._size = 1 + self.inequalities + self.equalities

    def measure(self, x: Array) -> tuple[Points, Array]:
        """A point and its values, which mean nothing if the point failed."""
        account = self._account
        rows, sound = account.confine(x[None])
        counted, found_at = account.charge(jnp.ones(1, bool))
        values = self._as_cost(self._call(_values, 1, (counted & sound)[0], rows[0]))
        cost = jnp.where(counted & sound & jnp.isfinite(values[:1]), values[:1], jnp.inf)
        excess = measure_excess(*jnp.split(values[None, 1:], [self.inequalities], axis=1))
        return account.complete(rows, cost, counted, found_at, excess)[0], values

    def jacobian(self, x: Array, where: Array) -> Array:
        """(values, dim). It is NaN if it is not wanted or the budget is spent."""
        paid = self._pay(where)
        rows = self._call(_jacobian, min(self._dim, self._size), paid, x)
        return jnp.where(paid, self._as_cost(rows), jnp.nan)

    def gradient(self, x: Array, weights: Array, where: Array) -> Array:
        """(dim,) of a weighted sum of the values; NaN like `jacobian`."""
        paid = self._pay(where)
        return jnp.where(paid, self._call(_gradient, 2, paid, x, self._as_cost(weights)), jnp.nan)

    def _as_cost(self, rows: Array) -> Array:
        return rows.at[0].multiply(-1) if self._model.maximize else rows

    def _call(
        self, fn: Callable[..., Array], directions: int, where: Array, x: Array, *more: Any
    ) -> Array:
        def call(functions: Functions, where: Array, *arguments: Any) -> Array:
            sizes = functions.objective_size, functions.limits_size
            numbers = max(4 * directions * (self._size + self._dim), *sizes)
            size = cache_batch(numbers, functions.accelerator_size)
            return call_where(Partial(fn, functions), size, where, *arguments)

        return self._functions.each(call, where, self._model.box.decode(x[None])[0], *more)

    def _pay(self, where: Array) -> Array:
        account = self._account
        paid = account.charge(where[None])[0][0]
        account.write(njev=account.ledger.njev + paid.astype(jnp.int32))
        return paid


def _values(functions: Functions, x: Array) -> Array:
    return jnp.concatenate([functions.objective(x, None)[None], *functions.limits(x)])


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
