"""Calling a problem's functions from compiled code, for the rows that count."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.batching import cache_batch, map_where
from jaxswarm.problem.callbacks import on_host
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.excess import Excess, measure_excess


def call_objective(
    problem: Problem, x: Array, where: Array, key: Array | None, sparse: bool = False
) -> Array:
    """(n,) objective values of designs (n, dim). Rows outside `where` hold no meaning.

    With `sparse` they are not computed, which pays when they are many.
    """
    if problem.black_box:
        return on_host(problem._host_objective, 1, x, where)[:, 0]
    keys = None if key is None else jax.random.split(key, len(x))
    if sparse:
        return map_where(problem._fun, cache_batch(64 * problem.dim), where, x, keys)
    return jax.vmap(problem._fun)(x, keys)


def call_constraints(problem: Problem, x: Array, where: Array) -> Excess:
    """The excess of designs (n, dim). Rows outside `where` hold no meaning."""

    def on_designs(rows: Any) -> Any:
        return np.column_stack(measure_excess(*problem._host_vectors(rows), np))

    def excess(row: Array) -> Array:
        return jnp.stack(measure_excess(*problem._vectors(row)))

    if problem.black_box and problem.constrained:
        return Excess(*on_host(on_designs, len(Excess._fields), x, where).T)
    if (size := problem._batch_size()) is not None:
        return Excess(*map_where(excess, size, where, x).T)
    return measure_excess(*jax.vmap(problem._vectors)(x))
