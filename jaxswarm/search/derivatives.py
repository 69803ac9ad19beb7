"""Values and exact derivatives of single points, charged to a search."""

import functools

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.backend.batching import cache_batch, call_where
from jaxswarm.problem.definition import BuiltIn, Problem
from jaxswarm.problem.excess import measure_excess
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


@functools.lru_cache(maxsize=32)
def differentiable(problem: Problem) -> bool:
    """Whether JAX can differentiate the problem in some continuous variable."""
    if problem.black_box or problem.noisy or not problem._space.continuous.any():
        return False
    if isinstance(problem, BuiltIn):
        return True
    try:
        total = jax.grad(lambda x: problem._fun(x) + jnp.concatenate(problem._vectors(x)).sum())
        jax.eval_shape(total, jnp.zeros(problem.dim))
        jax.eval_shape(lambda x: jax.jvp(problem._vectors, (x,), (x,)), jnp.zeros(problem.dim))
    except (TypeError, ValueError, NotImplementedError):  # a while loop or a callback, say
        return False
    return True


@functools.lru_cache(maxsize=32)
def _counts(problem: Problem) -> tuple[int, int]:
    g, h = jax.eval_shape(problem._vectors, jnp.zeros(problem.dim))
    return len(g), len(h)


class Derivatives:
    """The cost, inequalities and equalities of a point as one vector, and its derivatives.

    Values cost one analysis, and so does each Jacobian or gradient. Discrete variables have no
    derivative, so no point off their catalogue is ever evaluated.

    Attributes:
        inequalities, equalities: how many there are.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search._problem
        self.inequalities, self.equalities = _counts(self._problem)
        self._size = 1 + self.inequalities + self.equalities

    def measure(self, x: Array) -> tuple[Points, Array]:
        """A point and its values, which mean nothing if the point failed."""
        search = self._search
        rows, sound = search._confine(x[None])
        counted, found_at = search._charge(jnp.ones(1, bool))
        values = call_where(self._values, self._batch(1), (counted & sound)[0], rows[0])
        cost = jnp.where(counted & sound & jnp.isfinite(values[:1]), values[:1], jnp.inf)
        excess = measure_excess(*jnp.split(values[None, 1:], [self.inequalities], axis=1))
        return search._complete(rows, cost, counted, found_at, excess)[0], values

    def jacobian(self, x: Array, where: Array) -> Array:
        """(values, dim). It is NaN if it is not wanted or the budget is spent."""
        dim, forward = self._search.dim, self._search.dim <= self._size

        def rows(x: Array) -> Array:
            values, linear = (jax.linearize if forward else jax.vjp)(self._values, x)
            # No derivative may start before the values are done: see docs/architecture.md.
            basis = jnp.eye(min(dim, self._size), dtype=x.dtype) * (
                ~jnp.isnan(values).all()
            ).astype(x.dtype)
            return jax.vmap(linear)(basis).T if forward else jax.vmap(linear)(basis)[0]

        paid = self._pay(where)
        return jnp.where(
            paid, call_where(rows, self._batch(min(dim, self._size)), paid, x), jnp.nan
        )

    def gradient(self, x: Array, weights: Array, where: Array) -> Array:
        """(dim,) of a weighted sum of the values; NaN like `jacobian`."""

        def row(x: Array, weights: Array) -> Array:
            values, pull = jax.vjp(self._values, x)
            return pull(jnp.where(jnp.isnan(values).all(), 0, weights))[0]

        paid = self._pay(where)
        return jnp.where(paid, call_where(row, self._batch(2), paid, x, weights), jnp.nan)

    def _values(self, x: Array) -> Array:
        problem = self._problem
        design = problem._space.decode(x[None])[0]
        cost = -problem._fun(design) if problem.maximize else problem._fun(design)
        return jnp.concatenate([cost[None], *problem._vectors(design)])

    def _pay(self, where: Array) -> Array:
        search = self._search
        paid = search._charge(where[None])[0][0]
        search._write(njev=search._ledger.njev + paid.astype(jnp.int32))
        return paid

    def _batch(self, directions: int) -> int:
        fitting = cache_batch(4 * directions * (self._size + self._search.dim))
        return min(fitting, self._problem._batch_size() or fitting)
