"""Pigeon-inspired optimisation."""

from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.backend.draws import uniform
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import NonNegative
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search
from jaxswarm.search.state import Status

_EPSILON = 2.2e-16


def draw(key: Array, pop_size: int, dtype: jnp.dtype) -> Array:
    """(pop_size, 1) one step's U."""
    return uniform(key, (pop_size, 1), dtype)


class PIOState(NamedTuple):
    swarm: Points  # (pop_size,) pigeons that have left the flock are unevaluated
    velocity: Array  # (pop_size, dim)


class PIO(Algorithm, name="pio"):
    """Pigeon-inspired optimisation: a flock flies to the best point, then halves to its centre.

    With b the best point seen and U one uniform number for each pigeon, the map and compass
    operator does in iteration t, with no greedy selection:

        v_i <- v_i exp(-R t) + U (b - x_i),   x_i <- clip(x_i + v_i)

    Then each iteration of the landmark operator keeps the better half of the flock, N pigeons:

        c    = (sum of w_i x_i) / (N sum of w_i),   w_i = 1 / (f_i + eps)
        x_i <- clip(x_i + U (c - x_i))

    Origin bias: the factor N puts c at 1/N of the flock's weighted mean, so the last iterations
    move towards x = 0 whatever the objective. Use `origin_free=True` for real problems.

    Reading: halves are rounded up, and the run ends when they would leave one pigeon. The compass
    operator gets all the whole iterations that the budget has room for before that. Velocities
    start uniform on [0, 1]. The sources weigh by "fitness"; w is our form of it for minimising,
    where f is `Points.fitness`, raised if need be so that none is negative. All pigeons move at
    once, from the last iteration's b; renewing b after each pigeon would make the error up to 4
    times smaller (docs/rivals.md). The widespread MATLAB program is another algorithm, which
    multiplies x_i by 1 - exp(-R t) and rounds c up to whole numbers.

    Args:
        compass: R.
        origin_free: leave N out of c. This is not in the paper.

    Origin: Duan and Qiao (2014), Pigeon-inspired optimization: a new swarm intelligence optimizer
    for air robot path planning, International Journal of Intelligent Computing and Cybernetics 7,
    24-37. Checked against Eqs. 16-20 of Guo et al. (2020; see `HGOA`) and Opytimizer, whose R is
    the default, not against the paper itself.
    """

    pop_size: Annotated[int, Field(ge=3)] = 30
    compass: NonNegative = 0.2
    origin_free: bool = False

    def init(self, search: Search, key: Array) -> PIOState:
        swarm_key, velocity_key = jax.random.split(key)
        swarm = search.evaluate(search.sample(swarm_key, self.pop_size))
        return PIOState(swarm, uniform(velocity_key, swarm.x.shape, search.dtype))

    def step(self, search: Search, state: PIOState, key: Array) -> PIOState:
        x, u = state.swarm.x, draw(key, self.pop_size, search.dtype)
        size = self._flock_size(search)
        search.stop(size == 2, Status.BUDGET)
        flock = state.swarm.rank() < size

        fading = jnp.exp(-self.compass * search.iteration.astype(search.dtype))
        velocity = fading * state.velocity + u * (search.leader.x[None] - x)
        homing = u * (self._centre(state.swarm, flock)[None] - x)
        move = jnp.where(size == self.pop_size, velocity, jnp.where(flock[:, None], homing, 0))
        return PIOState(search.evaluate(x + move, where=flock), velocity)

    def _flock_size(self, search: Search) -> Array:
        """pop_size under the compass operator, then its halves down to 2."""
        last = self.pop_size - 1  # (last >> k) + 1 is pop_size / 2^k, rounded up
        landmark_evals = sum((last >> k) + 1 for k in range(1, last.bit_length()))
        compass_steps = jnp.maximum((search.max_evals - landmark_evals) // self.pop_size - 1, 0)
        return (last >> jnp.maximum(search.iteration - compass_steps, 0)) + 1

    def _centre(self, swarm: Points, flock: Array) -> Array:
        fitness = swarm.fitness()
        fitness = fitness - jnp.minimum(fitness.min(), 0) + _EPSILON
        weights = jnp.where(flock, fitness.min() / fitness, 0)  # at most 1, so nothing overflows
        mean = (weights[:, None] * swarm.x).sum(axis=0) / weights.sum()
        return mean if self.origin_free else mean / flock.sum(dtype=mean.dtype)
