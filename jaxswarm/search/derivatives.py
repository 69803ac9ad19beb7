"""A design's objective and constraints as one vector, and JAX's derivatives of that vector."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial

from jaxswarm.backend.batching import cache_batch, call_where, map_where
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.model import Model


def differentiable(model: Model) -> bool:
    """Whether JAX can differentiate the problem in reverse mode, and is allowed to."""
    if model.derivatives_barred or model.black_box or model.noisy is not None:
        return False
    return _has_mode(model, forward=False)


def values(model: Model, designs: Array, where: Array) -> Array:
    """(n, values) the cost, the inequalities and the equalities of designs (n, dim)."""
    return _as_cost(model, _call(model, map_where, _values, 1, where, designs).T).T


def jacobian(model: Model, design: Array, where: Array) -> Array:
    """(values, dim), in forward mode if that takes no more passes and the functions have it."""
    size = 1 + sum(model.counts)
    forward = len(design) <= size and _has_mode(model, forward=True)
    rows = functools.partial(_jacobian, forward=forward)
    passes = len(design) if forward else size
    return _as_cost(model, _call(model, call_where, rows, passes, where, design))


def gradient(model: Model, design: Array, where: Array, weights: Array) -> Array:
    """(dim,) of a weighted sum of the values."""
    return _call(model, call_where, _gradient, 2, where, design, _as_cost(model, weights))


def _has_mode(model: Model, forward: bool) -> bool:
    if model.built_in:
        return True
    leaves, structure = jax.tree.flatten((model.functions, model.box.width))
    return _traces(forward, structure, *(jax.ShapeDtypeStruct(a.shape, a.dtype) for a in leaves))


@functools.lru_cache(maxsize=64)
def _traces(forward: bool, structure: Any, *leaves: Any) -> bool:
    """A whole Jacobian is tried, since JAX notices some missing rules only when it batches them."""
    functions, x = jax.tree.unflatten(structure, leaves)
    try:
        jax.eval_shape(functools.partial(_jacobian, forward=forward), functions, x)
    except Exception:  # JAX has no single type for a missing rule, and a user's rule may raise any
        return False
    return True


def _call(model: Model, how: Any, fn: Callable[..., Array], passes: int, *arguments: Any) -> Array:
    def call(functions: Functions, *arguments: Any) -> Array:
        sizes = functions.objective_size, functions.constraints_size
        numbers = max(4 * passes * (1 + sum(model.counts) + model.box.dim), *sizes)
        size = cache_batch(numbers, functions.accelerator_size)
        return how(Partial(fn, functions), size, *arguments)

    functions: Any = model.functions
    return functions.each(call, *arguments)


def _as_cost(model: Model, rows: Array) -> Array:
    return rows.at[0].multiply(-1) if model.maximize else rows


def _values(functions: Functions, x: Array) -> Array:
    return jnp.concatenate([functions.objective(x, None)[None], *functions.constraints(x)])


def _jacobian(functions: Functions, x: Array, forward: bool) -> Array:
    found, linear = (jax.linearize if forward else jax.vjp)(Partial(_values, functions), x)
    basis = jnp.eye(len(x if forward else found), dtype=x.dtype)
    # No derivative may start before the values are done: see docs/architecture.md.
    basis *= (~jnp.isnan(found).all()).astype(x.dtype)
    return jax.vmap(linear)(basis).T if forward else jax.vmap(linear)(basis)[0]


def _gradient(functions: Functions, x: Array, weights: Array) -> Array:
    found, pull = jax.vjp(Partial(_values, functions), x)
    return pull(jnp.where(jnp.isnan(found).all(), 0, weights))[0]
