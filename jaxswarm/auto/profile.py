"""Looking beyond a jump of the objective, which derivatives neither show nor respect.

One variable is held away from its best value while SQP adjusts the others. If that pays, the same
variable goes back and forth in shrinking steps, which leads up to the very edge of a jump.
"""

from dataclasses import replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.auto.local.chart import Chart
from jaxswarm.auto.local.progress import NOTABLE
from jaxswarm.auto.local.sqp import SQP, SQPState
from jaxswarm.problem.box import CONTINUOUS
from jaxswarm.search.phases import adopt, in_box
from jaxswarm.search.points import select
from jaxswarm.search.search import Search

_SIZES = 0.2 * 0.25 ** np.arange(6)  # of the first moves, in units of the box


class ProfileState(NamedTuple):
    local: SQPState
    held: Array  # the variable
    value: Array  # at which it is held
    move: Array  # which led there, in units of the box
    narrowing: Array  # whether that variable has paid
    tried: Array  # first moves since any last paid
    before: Array  # the best cost when this search began


def start(search: Search) -> ProfileState:
    local, none = SQP().start(search, search.leader.x), jnp.zeros((), jnp.int32)
    local = local._replace(progress=local.progress._replace(ended=none == 0))
    zero = jnp.zeros((), search.dtype)
    return ProfileState(local, none, zero, zero, none > 0, none, zero - jnp.inf)


def step(search: Search, state: ProfileState, key: Array) -> ProfileState:
    state = select(state.local.progress.ended, _following(search, state), state)
    view = _holding(search, state.held, state.value)
    local = SQP().step(view, state.local)
    adopt(search, view)
    free = search.model.box.of_kind(CONTINUOUS).sum()
    search.stop(state.tried > 2 * len(_SIZES) * int(free))
    return state._replace(local=local)


def _following(search: Search, state: ProfileState) -> ProfileState:
    free = jnp.asarray(np.flatnonzero(search.model.box.of_kind(CONTINUOUS)), jnp.int32)
    best, chart = search.leader, Chart(search, jnp.ones((), bool))
    gain = state.before - best.ceiling()
    paid = gain > jnp.where(state.narrowing, 0, NOTABLE / 100 * jnp.abs(best.cost))
    move = jnp.where(paid, state.move, -0.7 * state.move)
    narrowing = (paid | state.narrowing) & (jnp.abs(move) > float(jnp.finfo(move.dtype).eps) ** 0.7)

    level, turn = jnp.divmod(state.tried, 2 * len(free))
    size = jnp.asarray(_SIZES, move.dtype)[level]
    held = jnp.where(narrowing, state.held, free[turn // 2])
    move = jnp.where(narrowing, move, jnp.where(turn % 2 == 0, -size, size))
    x = best.x.at[held].set(chart.to_box(chart.to_unit(best.x).at[held].add(move))[held])
    local = SQP().start(_holding(search, held, x[held]), x, 1e3)
    tried = jnp.where(narrowing, 0, state.tried + 1)
    return ProfileState(local, held, x[held], move, narrowing, tried, best.ceiling())


def _holding(search: Search, variable: Array, value: Array) -> Search:
    bounds = jnp.asarray(search.model.box.search_bounds).at[:, variable].set(value)
    return in_box(search, replace(search.model.box, search_bounds=bounds))
