"""A good choice of one option per variable, where the options' effects are taken to add up."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.backend.batching import cache_batch, call_where
from jaxswarm.backend.draws import uniform

_MOVES, _HEEDED = 8, 4  # per variable: the search's moves, and the constraints that it heeds


def choose(costs: Array, constraints: Array, effects: Array, key: Array, where: Array) -> Array:
    """(dim,) each variable's option: the cheapest set found that keeps to the constraints.

    Args:
        costs: (options, dim) what each adds to the cost; not finite if it is barred.
        constraints, effects: (m,) the inequalities now, and (m, options, dim) what each adds.
        where: whether the answer is wanted.
    """
    if not len(constraints):
        return jax.lax.argmin(jnp.where(jnp.isfinite(costs), costs, jnp.inf), 0, jnp.int32)
    dim = costs.shape[1]
    tenures = 2 + (uniform(key, (_MOVES * dim,), costs.dtype) * (dim / 2 + 4)).astype(jnp.int32)
    size = cache_batch(8 * costs.size * min(len(constraints), _HEEDED * dim))
    return call_where(_tabu_search, size, where, costs, constraints, effects, tenures)


class _Walk(NamedTuple):
    picks: Array  # (dim,)
    prices: Array  # (constraints,) of each one's violation
    until: Array  # (options, dim) the move from which each may be taken again
    best: Array  # (dim,)
    record: Array  # its violation and its cost


def _tabu_search(costs: Array, constraints: Array, effects: Array, tenures: Array) -> Array:
    """One variable changes per move, and may not change back for that move's tenure.

    A constraint's price rises while it is broken, and all fall while none is, so the walk keeps
    crossing the edge of the feasible set.
    """
    barred = ~jnp.isfinite(costs) | ~jnp.isfinite(effects).all(axis=0)
    costs = jnp.where(barred, 0, costs)
    costs /= jnp.maximum(jnp.abs(costs).max(), jnp.finfo(costs.dtype).tiny)
    constraints, effects = _heeded(constraints, jnp.where(barred[None], 0, effects))
    options, own = (jnp.arange(size, dtype=jnp.int32) for size in costs.shape)

    def move(walk: _Walk, turn: tuple[Array, Array]) -> tuple[_Walk, None]:
        (number, tenure), picks = turn, walk.picks
        taken, paid = effects[picks, own], costs[picks, own]
        now = constraints + taken.sum(axis=0)
        violation, cost = jnp.maximum(jnp.maximum(now, 0).sum() - 1e-7, 0), paid.sum()
        better = jnp.where(
            violation == walk.record[0], cost < walk.record[1], violation < walk.record[0]
        )
        change = jnp.where(violation > 0, jnp.where(now > 0, 1.2, 0.99), 0.8).astype(now.dtype)
        prices = jnp.clip(walk.prices * change, 1e-2, 1e6)

        after = jnp.maximum(effects + (now[None] - taken)[None], 0)
        merit = costs - paid[None] + (after * prices[None, None]).sum(axis=2)
        closed = barred | (walk.until > number) | (options[:, None] == picks[None])
        place = jax.lax.argmin(jnp.where(closed, jnp.inf, merit).ravel(), 0, jnp.int32)
        option, variable = jnp.divmod(place, len(own))
        return _Walk(
            picks.at[variable].set(jnp.where(closed.all(), picks[variable], option)),
            prices,
            walk.until.at[picks[variable], variable].set(number + tenure),
            jnp.where(better, picks, walk.best),
            jnp.where(better, jnp.stack([violation, cost]), walk.record),
        ), None

    upset = jnp.where(barred, jnp.inf, jnp.abs(costs) + jnp.abs(effects).sum(axis=2))
    picks, until = jax.lax.argmin(upset, 0, jnp.int32), jnp.zeros(costs.shape, jnp.int32)
    walk = _Walk(picks, jnp.ones_like(constraints), until, picks, jnp.full(2, jnp.inf, costs.dtype))
    return jax.lax.scan(move, walk, (jnp.arange(len(tenures), dtype=jnp.int32), tenures))[0].best


def _heeded(constraints: Array, effects: Array) -> tuple[Array, Array]:
    """The constraint that each option breaks most, and then those nearest to being broken.

    They come in units of their largest effect, and as the last axis of the effects.
    """
    alone = constraints[:, None, None] + effects
    worst = jnp.where(alone.max(axis=0) > 0, jax.lax.argmax(alone, 0, jnp.int32), len(constraints))
    urgency = constraints + jnp.minimum(alone.max(axis=(1, 2)), 0)
    urgency = urgency.at[worst].set(jnp.inf, mode="drop").astype(jnp.float32)
    kept = jax.lax.top_k(urgency, min(len(constraints), _HEEDED * effects.shape[2] + 10))[1]
    sizes = jnp.abs(effects[kept]).max(axis=(1, 2))
    sizes = jnp.where(sizes > 0, sizes, 1)
    return constraints[kept] / sizes, effects[kept].transpose(1, 2, 0) / sizes[None, None]
