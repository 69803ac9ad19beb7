"""CMA-ES as `auto` uses it: restarted with large and small populations while that pays."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.cmaes import CMAES, CMAESState
from jaxswarm.auto.local.progress import NOTABLE
from jaxswarm.auto.scale import LogScaled, needs_decades
from jaxswarm.backend.draws import uniform
from jaxswarm.search.points import RANKED, Points, select
from jaxswarm.search.search import Search

_CMAES = CMAES(sigma=0.2)
_NEARBY = 1e-3  # the step size with which a local optimum is checked, in units of the box
_GENERATIONS = 15  # per variable, that a large population needs
_HOPELESS = 0.15  # a spread of costs this small beside their gap to the best ends a restart
_SMALL_SHARE = 0.2  # of the evaluations


class StrategyState(NamedTuple):
    cmaes: CMAESState
    log_scaled: Array  # (dim,) the variables on a logarithmic scale
    clock: Array  # steps of this run
    runs: Array  # that have ended
    large: Array  # the doublings of the last large population
    small: Array  # the evaluations of the restarts with a small one
    before: Points  # the best design when this run began
    paid: Array  # whether the last run that ended improved on that
    first_paid: Array  # whether the first did
    levels: Array  # (2,) the sum of its median costs in the last window of steps, and in this one


def start(search: Search) -> StrategyState:
    none, log_scaled = jnp.zeros((), jnp.int32), jnp.zeros(search.dim, bool)
    cmaes = _CMAES.begin(search, search.leader.x)
    rest = search.leader, none > 0, none > 0, jnp.zeros(2, search.dtype)
    return StrategyState(cmaes, log_scaled, none, none, none, none, *rest)


def step(search: Search, state: StrategyState, key: Array, checking: Array) -> StrategyState:
    """The first run starts from the best design, and stays close if it is only `checking` that."""
    sample_key, restart_key = jax.random.split(key)
    state = select(state.clock == 0, _begun(search, state, restart_key, checking), state)
    spent, clock = search.nfev, state.clock + 1
    cmaes = _CMAES.iterate(LogScaled(search, state.log_scaled), state.cmaes, sample_key, clock)

    swarm, leader = cmaes.swarm, search.leader
    best, worst = swarm[swarm.argbest()], swarm[swarm.argworst()]
    hopeless = (worst.tier == RANKED) & (
        worst.cost - best.cost < _HOPELESS * (best.cost - leader.cost)
    )
    window = jnp.maximum(5 * search.dim + 20, 20 << cmaes.level)
    levels = state.levels.at[1].add(swarm.cost[swarm.argsort()[len(swarm) // 2]])
    stalled = (
        (clock % window == 0)
        & (clock > window)
        & (levels[1] >= levels[0])
        & jnp.isfinite(levels[1])
    )
    ended = cmaes.now.spent | stalled | (hopeless & (state.runs > 0))
    gain = state.before.ceiling() - leader.ceiling()
    paid = gain > NOTABLE * jnp.abs(leader.cost)
    is_small = (state.runs > 0) & (cmaes.level == 0)
    return state._replace(
        cmaes=cmaes,
        clock=jnp.where(ended, 0, clock),
        runs=state.runs + ended.astype(jnp.int32),
        small=state.small + jnp.where(is_small, search.nfev - spent, 0),
        paid=jnp.where(ended, paid, state.paid),
        first_paid=jnp.where(state.runs == 0, paid, state.first_paid),
        levels=jnp.where(clock % window == 0, jnp.stack([levels[1], jnp.zeros_like(gain)]), levels),
    )


def _begun(search: Search, state: StrategyState, key: Array, checking: Array) -> StrategyState:
    """A large population is as large as the evaluations that are left allow."""
    point_key, other_key = jax.random.split(key)
    narrow, near = uniform(other_key, (2,), search.dtype)
    log_scaled, first = needs_decades(search), state.runs == 0
    view, size = LogScaled(search, log_scaled), len(state.cmaes.swarm)
    generations = (search.max_evals - search.nfev).astype(search.dtype) / size
    most = jnp.log2(jnp.maximum(generations / (_GENERATIONS * search.dim), 1)).astype(jnp.int32)
    level = jnp.minimum(jnp.maximum(state.large + 1, 3), jnp.minimum(most, _CMAES.doublings))
    owed = state.small.astype(search.dtype) < _SMALL_SHARE * search.nfev.astype(search.dtype)
    small = first | (level == 0) | (owed & (state.large > 0))
    x = jnp.where(first | (small & (near < 0.5)), view.leader.x, view.sample(point_key, 1)[0])
    sigma = _CMAES.sigma * jnp.where(small & ~first, 0.01**narrow, 1)
    now = _CMAES.around(view, x)._replace(sigma=jnp.where(first & checking, _NEARBY, sigma))
    return state._replace(
        cmaes=state.cmaes._replace(now=now, level=jnp.where(small, 0, level)),
        log_scaled=log_scaled,
        large=jnp.where(small, state.large, level),
        before=search.leader,
        levels=jnp.zeros_like(state.levels),
    )
