"""Discrete variables with derivatives: solve the problem without them, then round with care.

A cycle begins with a search by SQP in which some discrete variables, or all, may take any value.
Then rounds follow: choose allowed values from an approximation, and adjust the continuous variables
to them, until a choice repeats. Only designs of allowed values can become the run's best.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.auto.discrete.approximation import Tangent, rounded
from jaxswarm.auto.local.chart import Chart
from jaxswarm.auto.local.derivatives import Derivatives
from jaxswarm.auto.local.progress import NOTABLE
from jaxswarm.auto.local.sqp import SQP, SQPState
from jaxswarm.backend.batching import only_if
from jaxswarm.backend.draws import uniform
from jaxswarm.problem.box import CONTINUOUS, FIXED
from jaxswarm.search.phases import adopt, in_box
from jaxswarm.search.points import select
from jaxswarm.search.search import Search

_ROUNDS = 6  # in a cycle
_BRIEF = 20  # points of a relaxation that starts near the best design
_ANYWHERE, _UNRELAXED = 0.05, 0.7  # the shares of cycles that start at random, or relax nothing


class RelaxationState(NamedTuple):
    local: SQPState  # in the user's units
    held: Array  # (dim,) the discrete variables' values; NaN where they are relaxed
    pinned: Array  # (dim,) those that the cycle's first choice must leave as they are
    tangent: Tangent  # at the last point that the search moved to
    seen: Array  # (rounds, dim) the cycle's choices
    rounds: Array
    cycles: Array
    futile: Array  # those since the best design last improved
    paid_at: Array  # the evaluations spent by then
    before: Array  # and its cost


def start(search: Search) -> RelaxationState:
    free, none = jnp.full(search.dim, jnp.nan, search.dtype), jnp.zeros((), jnp.int32)
    values = jnp.zeros(1 + sum(search.model.counts), search.dtype)
    tangent, seen = Tangent(free, values, jnp.outer(values, free)), jnp.tile(free, (_ROUNDS, 1))
    local, cost = SQP().start(search, free), values[0] + jnp.inf
    return RelaxationState(local, free, free > 0, tangent, seen, none, none, none, none, cost)


def step(search: Search, state: RelaxationState, key: Array) -> RelaxationState:
    """One point of a search, relaxed or on allowed values. If that ends it, the next is set up."""
    box, view = search.model.box, _relaxed(search, state.held)
    first = SQP().start(view, box.decode(search.leader.x[None])[0])
    derivatives, allowed = Derivatives(view), _allowed(search, state)
    local = SQP().step(view, select(state.cycles == 0, first, state.local), derivatives)
    adopt(search, view, allowed)
    tangent = Tangent(*derivatives.latest)
    tangent = select(jnp.isfinite(tangent.jacobian).all(), tangent, state.tangent)
    state = state._replace(local=local, tangent=tangent, cycles=jnp.maximum(state.cycles, 1))
    brief = jnp.isfinite(state.held).any() & (local.progress.tries >= _BRIEF)
    ended = local.progress.ended | jnp.where(allowed, ~box.of_kind(CONTINUOUS).any(), brief)
    ended &= search.can_evaluate
    return only_if(ended, lambda state: _following(search, state, key, ended), state)


def _following(search: Search, state: RelaxationState, key: Array, due: Array) -> RelaxationState:
    """With the next round or, if there is none, the next cycle."""
    (choice_key, cycle_key), ceiling = jax.random.split(key), search.leader.ceiling()
    due &= _allowed(search, state) | (state.local.progress.point.cost < ceiling)
    due &= (state.rounds < _ROUNDS) & jnp.isfinite(state.tangent.x).all()
    pinned, softness = state.pinned & (state.rounds == 0), _softness(search, state)
    x = rounded(search, state.tangent, softness, pinned, state.rounds, choice_key, due)
    repeated = ((state.seen == x[None]) | ~search.discrete[None]).all(axis=1).any()
    seen, held = state.seen.at[state.rounds].set(x), jnp.where(search.discrete, x, jnp.nan)
    onward = state._replace(held=held, seen=seen, rounds=state.rounds + 1)

    start, held, pinned = _new_cycle(search, cycle_key)
    paid = state.before - ceiling > NOTABLE * jnp.abs(ceiling)
    anew = state._replace(
        held=held,
        pinned=pinned,
        seen=state.seen * jnp.nan,
        rounds=0 * state.rounds,
        cycles=state.cycles + 1,
        futile=jnp.where(paid, 0, state.futile + 1),
        paid_at=jnp.where(paid, search.nfev, state.paid_at),
        before=jnp.where(paid, ceiling, state.before),
    )
    state, x = select(due & ~repeated, (onward, x), (anew, start))
    boldness = jnp.where(_allowed(search, state), 10.0, 1.0)
    local = SQP().start(_relaxed(search, state.held), x, boldness)
    return state._replace(local=local, tangent=state.tangent._replace(x=x * jnp.nan))


def _softness(search: Search, state: RelaxationState) -> Array:
    """(dim,) the inverse curvature that the search has learnt; 0 where a variable was held."""
    slope = Chart(_relaxed(search, state.held), state.local.log_scaled).slope(state.tangent.x)
    return (state.local.root**2).sum(axis=1) * slope**2


def _new_cycle(search: Search, key: Array) -> tuple[Array, Array, Array]:
    """Its first point, its `held` values and its `pinned` variables.

    Mostly it starts near the best design, with one or two discrete variables moved and pinned.
    """
    box, best = search.model.box, search.leader.x
    discrete, view = search.discrete, _relaxed(search, best * jnp.nan)
    point_key, other_key = jax.random.split(key)
    u = uniform(other_key, (4, search.dim + 1), search.dtype)
    (kind, share, reach, _), (hold, kick, side, far) = u[:, 0], u[:, 1:]
    chart = Chart(view, jnp.ones((), bool))
    anywhere = chart.scale.spread(view, view.sample(point_key, 1)[0])

    kicked = discrete & (kick < 1.5 / int(discrete.sum()))
    places = jnp.where(kicked, jnp.copysign(jnp.floor(1 + 5 * far**2), side - 0.5), 0)
    moved = box.decode(jnp.clip(best + places, search.lower, search.upper)[None])[0]
    unrelaxed = kind > 1 - _UNRELAXED
    pinned = kicked | (discrete & ~unrelaxed & (hold < 0.8 * share))
    held = jnp.where(pinned | (discrete & unrelaxed), moved, jnp.nan)
    here = chart.to_unit(moved)
    near = chart.to_box(here + 0.3 * reach * (chart.to_unit(anywhere) - here))
    nearby = jnp.where(jnp.isnan(held), near, held), held, pinned
    return select(kind < _ANYWHERE, (anywhere, held * jnp.nan, pinned & False), nearby)


def _relaxed(search: Search, held: Array) -> Search:
    """The search in the user's units, with discrete variables continuous or else `held`."""
    box = search.model.box
    bounds, start, finite = (
        box.decode(jnp.asarray(b)) for b in (box.search_bounds, box.start, box.finite)
    )
    relaxed = replace(
        box,
        search_bounds=jnp.where(jnp.isnan(held)[None], bounds, held[None]),
        start=start,
        finite=finite,
        width=finite[1] - finite[0],
        whole=None,
        catalogues=None,
        kinds=np.where(box.of_kind(FIXED), FIXED, CONTINUOUS).astype(np.uint8).tobytes(),
    )
    return in_box(search, relaxed)


def _allowed(search: Search, state: RelaxationState) -> Array:
    return (jnp.isfinite(state.held) | ~search.discrete).all()
