"""Discrete variables, needing no derivatives: try each change alone, then choose the best set."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.auto.discrete.choice import choose
from jaxswarm.auto.local.constraints import as_inequalities, constraints_of
from jaxswarm.auto.local.derivatives import Derivatives
from jaxswarm.auto.local.progress import NOTABLE
from jaxswarm.backend.draws import uniform
from jaxswarm.search.points import select
from jaxswarm.search.search import Search

_SIDES = np.array([-1, -1, -1, -1, 1, 1])  # of the changes tried: a saving is harder to find
_PATIENCE = 12  # rounds without a better design
_OPTIONS = len(_SIDES)
_REPAIRS = 2  # rounds from a choice that was no better, before going back to the best design


class SwapsState(NamedTuple):
    x: Array  # the last choice
    repairs: Array  # rounds that may still start from it
    futile: Array  # rounds since the best design last improved


def start(search: Search) -> SwapsState:
    none = jnp.zeros((), jnp.int32)
    return SwapsState(search.leader.x, none, none)


def step(search: Search, state: SwapsState, key: Array) -> SwapsState:
    """Only allowed values are evaluated, and they need no order that the functions respect."""
    box, derivatives, before = search.model.box, Derivatives(search), search.leader
    discrete, dim = search.discrete, search.dim
    x = jnp.where(state.repairs > 0, state.x, before.x)
    x = jnp.where(discrete, box.locate(box.decode(x[None])[0]), x)
    options = jnp.concatenate([x[None], _options(search, x, key)])
    fresh = (options[:, None] != options[None]) | ~np.tri(len(options), k=-1, dtype=bool)[..., None]
    designs = select(
        jnp.eye(dim, dtype=bool)[None].repeat(_OPTIONS, 0), options[1:, None], x[None, None]
    )
    designs = jnp.concatenate([x[None], designs.reshape(-1, dim)])
    points, values = search.measure(designs, jnp.append(True, fresh.all(axis=1)[1:].ravel()))

    changes = jnp.where(jnp.isfinite(points.cost)[:, None], values - values[:1], jnp.nan)
    changes = jnp.concatenate([jnp.zeros_like(changes[:dim]), changes[1:]])
    changes = changes.T.reshape(-1, 1 + _OPTIONS, dim)
    constraints = constraints_of(search, values[0], derivatives)
    effects = as_inequalities(changes, derivatives)
    wanted = jnp.isfinite(points.cost[0]) & search.can_evaluate
    picks = choose(changes[0], constraints, effects, jax.random.fold_in(key, 1), wanted)
    chosen = options[picks, np.arange(dim, dtype=np.int32)]
    moved = wanted & jnp.isfinite(chosen).all() & (chosen != x).any()
    trial = search.evaluate(chosen[None], moved)[0]

    gain = before.ceiling() - search.leader.ceiling()
    paid = search.leader.beats(before) & ~(gain <= NOTABLE * jnp.abs(search.leader.cost))
    repairs = jnp.where(state.repairs > 0, state.repairs - 1, _REPAIRS)
    hopeful = moved & search.leader.beats(trial) & (trial.cost < search.leader.ceiling())
    search.stop(~paid & (state.futile >= _PATIENCE))
    return SwapsState(trial.x, jnp.where(hopeful, repairs, 0), jnp.where(paid, 0, state.futile + 1))


def _options(search: Search, x: Array, key: Array) -> Array:
    """(options, dim) values at distances of every scale, up to half the range."""
    discrete, u = search.discrete[None], uniform(key, (_OPTIONS, search.dim), x.dtype)
    sides = jnp.asarray(_SIDES, x.dtype)[:, None]
    far = jnp.maximum(search.width / 2, 2)[None]
    sizes = jnp.where(discrete, jnp.floor(far**u), search.width[None] * 0.1 * 0.01**u)
    inner = jnp.where(discrete[0], 0.5, 0).astype(x.dtype)
    return jnp.clip(
        x[None] + sides * sizes, (search.lower + inner)[None], (search.upper - inner)[None]
    )
