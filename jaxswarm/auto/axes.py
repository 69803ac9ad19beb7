"""A search along each variable's whole range, for as long as their effects simply add up."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.backend.draws import uniform
from jaxswarm.search.points import RANKED, select
from jaxswarm.search.search import Search

_TRIALS = 3  # rounds that test whether the effects add up
_PATIENCE = 500  # rounds without a better basin in any variable
_SHORTEST = 1e-3  # of a jump, in units of the box


class AxesState(NamedTuple):
    radius: Array  # (dim,) of the refining steps, in units of the box
    rounds: Array
    quiet: Array  # rounds since a jump last paid


def start(search: Search) -> AxesState:
    none = jnp.zeros((), jnp.int32)
    return AxesState(jnp.full(search.dim, _SHORTEST, search.dtype), none, none)


def step(search: Search, state: AxesState, key: Array) -> AxesState:
    """Change each variable of the best design alone, then make the changes that paid together.

    Every fourth round refines, and the others jump by a length of any scale.
    """
    base, (length, side) = search.leader, uniform(key, (2, search.dim), search.dtype)
    testing = state.rounds < _TRIALS
    refining = state.rounds % 4 == 3
    size = jnp.where(refining, state.radius * 2 * length, _SHORTEST ** (length**1.5))
    move = jnp.where(side < 0.5, -size, size) * search.width
    outside = (base.x + move < search.lower) | (base.x + move > search.upper)
    moved = jnp.clip(base.x + jnp.where(outside, -move, move), search.lower, search.upper)
    singles = search.evaluate(select(jnp.eye(search.dim, dtype=bool), moved[None], base.x[None]))
    paid = singles.beats(base)

    taken = (paid | testing) & (singles.tier == RANKED)
    together = search.evaluate(jnp.where(taken, moved, base.x)[None], taken.sum() > 1)[0]
    effects = jnp.where(taken, singles.cost - base.cost, 0)
    surprise = jnp.abs(together.cost - base.cost - effects.sum())
    coupled = (taken.sum() > 1) & ~(surprise < 0.01 * jnp.abs(effects).sum())
    quiet = jnp.where((paid & ~refining & (size > 10 * state.radius)).any(), 0, state.quiet + 1)
    search.stop((testing & coupled) | (quiet > _PATIENCE))

    adapted = jnp.minimum(state.radius * jnp.where(paid, 2, 0.7).astype(size.dtype), _SHORTEST)
    radius = jnp.where(refining, adapted, jnp.where(paid, _SHORTEST, state.radius))
    return AxesState(radius, state.rounds + 1, quiet)
