"""L-SHADE as `auto` uses it: sized to the budget, sparing with analyses, and restarted."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.lshade import LSHADE, LSHADEState, draw
from jaxswarm.algorithms.operators import index
from jaxswarm.backend.draws import uniform
from jaxswarm.problem.box import INTEGER, LISTED
from jaxswarm.search.points import Points, select
from jaxswarm.search.search import Search

_MOST_AGENTS = 200
_ANALYSES_PER_AGENT = 100  # of the budget that is left, for each one in the first population
_PATIENCE = 100  # generations without an improvement before a restart
_MOVES = (-3, -2, -1, 1, 2, 3)  # in places along a catalogue or the integers


class EvolutionState(NamedTuple):
    shade: LSHADEState
    first_size: Array  # 0 until the population has been drawn
    quiet: Array  # generations since an agent last improved
    restarted: Array


def start(search: Search) -> EvolutionState:
    agents = jnp.zeros(min(18 * search.dim, _MOST_AGENTS), jnp.int32)
    shade = LSHADE().begin(search, search.leader[None][agents])
    return EvolutionState(shade, agents[0], agents[0], agents[0] > 0)


def step(search: Search, state: EvolutionState, key: Array) -> EvolutionState:
    lshade, shade, fresh = LSHADE(), state.shade, state.first_size == 0
    agents = len(shade.swarm)
    sample_key, draw_key = jax.random.split(key)
    draws = draw(draw_key, agents, search.dim, search.dtype)
    x, rates = lshade.propose(search, shade, draws)
    sample = search.sample(sample_key, agents)
    discrete = search.account.model.box.whole is not None
    if discrete:  # a restart then keeps the best design
        sample = sample.at[0].set(search.leader.x)
    x = jnp.where(fresh, sample, x)
    affordable = (search.max_evals - search.nfev) // _ANALYSES_PER_AGENT
    first_size = jnp.where(fresh, jnp.clip(affordable, min(agents, 12), agents), state.first_size)
    rows, size = jnp.arange(agents, dtype=jnp.int32), jnp.where(fresh, first_size, shade.size)
    alive = wanted = rows < size
    ceiling = jnp.where(fresh, jnp.inf, shade.swarm.ceiling())
    if discrete:  # after a restart, as many spare rows try the best design's neighbours
        x = select(alive, x, _neighbours(search, jax.random.fold_in(key, 2), agents))
        ceiling = jnp.where(alive, ceiling, search.leader.ceiling())
        wanted = alive | (state.restarted & ~fresh & (rows < 2 * size))
    trials = _evaluate(search, x, wanted, ceiling)

    stepped = lshade.select(search, shade, trials, rates, draws, first_size)
    quiet = jnp.where(fresh | (alive & trials.beats(shade.swarm)).any(), 0, state.quiet + 1)
    shade = select(fresh, lshade.begin(search, trials, first_size), stepped)
    best, last = shade.swarm[0], shade.swarm[shade.size - 1]
    close = float(jnp.finfo(search.dtype).eps) ** 0.8 * jnp.abs(best.score)
    collapsed = ((best.tier == last.tier) & (last.score - best.score <= close)) | (
        quiet > _PATIENCE
    )
    return EvolutionState(
        shade, jnp.where(collapsed, 0, first_size), quiet, state.restarted | collapsed
    )


def _neighbours(search: Search, key: Array, count: int) -> Array:
    """The best design with two discrete variables moved a little, so one can pay for another."""
    box, u = search.account.model.box, uniform(key, (2, 2, count), search.dtype)
    movable = jnp.asarray(np.flatnonzero(box.of_kind(INTEGER, LISTED)), jnp.int32)
    chosen = jax.nn.one_hot(movable[index(u[0], len(movable))], search.dim, dtype=search.dtype)
    moves = jnp.asarray(_MOVES, search.dtype)[index(u[1], len(_MOVES))]
    return search.leader.x[None] + (chosen * moves[..., None]).sum(axis=0)


def _evaluate(search: Search, x: Array, wanted: Array, ceiling: Array) -> Points:
    """A trial that costs no less than its ceiling cannot win, and is not analysed."""
    model = search.account.model
    if not model.constrained or model.black_box or model.noisy is not None:
        return search.evaluate(x, wanted, sparse=True)
    screened = search.screen(x, wanted)
    return search.analyse(screened, wanted & ((screened.cost < ceiling) | jnp.isinf(ceiling)))
