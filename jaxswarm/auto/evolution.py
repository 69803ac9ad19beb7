"""L-SHADE as `auto` uses it: sized to the budget, sparing with evaluations, and restarted."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.lshade import LSHADE, LSHADEState, draw
from jaxswarm.algorithms.operators import index
from jaxswarm.auto.scale import LogScaled, needs_decades
from jaxswarm.backend.draws import uniform
from jaxswarm.search.points import INFEASIBLE, Points, select
from jaxswarm.search.search import Search

_MOST_AGENTS, _MOST_NUMBERS = 200, 40_000  # in a population
_EVALUATIONS_PER_AGENT = 100  # of the budget that is left, for each one in the first population
_PATIENCE = 100  # generations without an improvement before a restart
_MOVES = (-3, -2, -1, 1, 2, 3)  # in places along a catalogue or the integers


class EvolutionState(NamedTuple):
    shade: LSHADEState
    first_size: Array  # 0 until the population has been drawn
    quiet: Array  # generations since an agent last improved
    restarted: Array
    log_scaled: Array  # (dim,) the variables on a logarithmic scale
    level: Array  # under equalities, the violation that is overlooked at first


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _Eased(Points):
    """Points ranked as if a small violation were none (Takahama and Sakai's epsilon level)."""

    true: Points

    @staticmethod
    def of(points: Points, level: Array) -> "_Eased":
        near = (points.tier == INFEASIBLE) & (points.score < level)
        tier, score = select(near, (0 * points.tier, points.cost), (points.tier, points.score))
        return _Eased(points.x, points.cost, tier, score, points)


def start(search: Search) -> EvolutionState:
    rows = min(18 * search.dim, _MOST_AGENTS, max(_MOST_NUMBERS // search.dim, 40))
    agents, log_scaled = jnp.zeros(rows, jnp.int32), jnp.zeros(search.dim, bool)
    shade, none = LSHADE().begin(search, search.leader[None][agents]), agents[0]
    return EvolutionState(shade, none, none, none > 0, log_scaled, jnp.zeros((), search.dtype))


def step(search: Search, state: EvolutionState, key: Array) -> EvolutionState:
    lshade, fresh, model = LSHADE(), state.first_size == 0, search.model
    log_scaled = jnp.where(fresh, needs_decades(search), state.log_scaled)
    search, level = LogScaled(search, log_scaled), state.level * _share_of_level(search)

    def eased(points: Points) -> Points:
        return _Eased.of(points, level) if model.has_equalities else points

    shade = state.shade._replace(swarm=eased(state.shade.swarm))
    agents, discrete = len(shade.swarm), model.box.whole is not None
    sample_key, draw_key = jax.random.split(key)
    draws = draw(draw_key, agents, search.dim, search.dtype)
    x, rates = lshade.propose(search, shade, draws)
    sample = search.sample(sample_key, agents)
    if discrete:  # a restart then keeps the best design
        sample = sample.at[0].set(search.leader.x)
    x = jnp.where(fresh, sample, x)
    affordable = (search.max_evals - search.nfev) // _EVALUATIONS_PER_AGENT
    first_size = jnp.where(fresh, jnp.clip(affordable, min(agents, 12), agents), state.first_size)
    rows, size = jnp.arange(agents, dtype=jnp.int32), jnp.where(fresh, first_size, shade.size)
    alive = wanted = rows < size
    ceiling = jnp.where(fresh, jnp.inf, shade.swarm.ceiling())
    if discrete:  # after a restart, as many spare rows try the best design's neighbours
        x = select(alive, x, _neighbours(search, jax.random.fold_in(key, 2), agents))
        ceiling = jnp.where(alive, ceiling, search.leader.ceiling())
        wanted = alive | (state.restarted & ~fresh & (rows < 2 * size))
    trials = search.evaluate_below(x, wanted, ceiling)

    stepped = lshade.select(search, shade, eased(trials), rates, draws, first_size)
    improved = (alive & eased(trials).beats(shade.swarm)).any()
    quiet = jnp.where(fresh | improved, 0, state.quiet + 1)
    if isinstance(stepped.swarm, _Eased):
        stepped = stepped._replace(swarm=stepped.swarm.true)
    shade = select(fresh, lshade.begin(search, trials, first_size), stepped)
    best, last, fifth = (shade.swarm[i] for i in (0, shade.size - 1, shade.size // 5))
    close = float(jnp.finfo(search.dtype).eps) ** 0.8 * jnp.abs(best.score)
    alike = (best.tier == last.tier) & (jnp.abs(last.score - best.score) <= close)
    collapsed = alike | (quiet > _PATIENCE)
    level = jnp.where(fresh, jnp.where(fifth.tier == INFEASIBLE, fifth.score, 0), state.level)
    restarted, first_size = state.restarted | collapsed, jnp.where(collapsed, 0, first_size)
    return EvolutionState(shade, first_size, quiet, restarted, log_scaled, level)


def _share_of_level(search: Search) -> Array:
    """It falls by eight decades, and is 0 in the last third of the budget."""
    spent = 1.5 * search.nfev.astype(search.dtype) / search.max_evals.astype(search.dtype)
    return jnp.where(spent < 1, 1e-8**spent, 0)


def _neighbours(search: Search, key: Array, count: int) -> Array:
    """The best design with two discrete variables moved a little, so one can pay for another."""
    u = uniform(key, (2, 2, count), search.dtype)
    movable = jnp.asarray(np.flatnonzero(search.discrete), jnp.int32)
    chosen = jax.nn.one_hot(movable[index(u[0], len(movable))], search.dim, dtype=search.dtype)
    moves = jnp.asarray(_MOVES, search.dtype)[index(u[1], len(_MOVES))]
    return search.leader.x[None] + (chosen * moves[..., None]).sum(axis=0)
