"""An evolution strategy for more variables than a covariance matrix can serve."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.algorithms.operators import bare
from jaxswarm.auto.scale import LogScaled, needs_decades
from jaxswarm.backend.draws import normal
from jaxswarm.search.points import Points, select
from jaxswarm.search.search import Search

_SUCCESS = 0.2  # the lead in rank over the last generation at which the step size stays


class DiagonalState(NamedTuple):
    last: Points  # the previous generation, without its positions
    log_scaled: Array  # (dim,) the variables on a logarithmic scale
    mean: Array  # (dim,)
    scales: Array  # (dim,) in units of the box
    success: Array
    age: Array  # generations


def start(search: Search) -> DiagonalState:
    last = bare(search.leader[None][jnp.zeros(4 + int(3 * math.log(search.dim)), jnp.int32)])
    zeros, log_scaled = jnp.zeros(search.dim, search.dtype), jnp.zeros(search.dim, bool)
    return DiagonalState(last, log_scaled, zeros, zeros, zeros[0], jnp.zeros((), jnp.int32))


def step(search: Search, state: DiagonalState, key: Array) -> DiagonalState:
    """The scales learn as in separable NES (Schaul, Glasmachers and Schmidhuber 2011).

    Their common factor follows the population success rule (Loshchilov 2014), which needs only a
    few generations whatever the dimension. The first generation holds the mean of a uniform sample,
    and the run goes on from that or from the best design, whichever is better.
    """
    size, dim, fresh = len(state.last), search.dim, state.age == 0
    log_scaled = jnp.where(fresh, needs_decades(search), state.log_scaled)
    view, (draw_key, sample_key) = LogScaled(search, log_scaled), jax.random.split(key)
    z = normal(draw_key, (size, dim), search.dtype)
    x = state.mean[None] + (state.scales * view.width)[None] * z
    middle = view.sample(sample_key, size).mean(axis=0)
    swarm = view.evaluate(jnp.where(fresh, middle[None], x), ~fresh | (np.arange(size) == 0))

    raw = np.maximum(math.log((size + 1) / 2) - np.log(np.arange(1, size + 1)), 0)
    weights = jnp.asarray(raw / raw.sum(), search.dtype)[swarm.rank()][:, None]
    ranks = state.last.join(bare(swarm)).rank().astype(search.dtype).reshape(2, size).mean(axis=1)
    lead = jnp.where(state.age > 1, (ranks[0] - ranks[1]) / size - _SUCCESS, 0)
    success = 0.7 * state.success + 0.3 * lead
    rate = (3 + math.log(dim)) / (10 * math.sqrt(dim))
    growth = 0.5 * success + rate * ((weights - 1 / size) * (z * z - 1)).sum(axis=0)
    scales = jnp.minimum(state.scales * jnp.exp(growth), 0.3)
    spent = ~fresh & (scales.max() < float(jnp.finfo(search.dtype).eps) ** 0.9)
    moved = (weights * swarm.x).sum(axis=0), scales, success
    begun = view.leader.x, jnp.full_like(scales, 0.5 / math.sqrt(dim)), 0 * success
    age = jnp.where(spent, 0, state.age + 1)
    return DiagonalState(bare(swarm), log_scaled, *select(fresh, begun, moved), age)
