"""Particle swarm optimisation."""

from typing import Annotated, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.operators import clock, keep_better
from jaxswarm.backend.draws import uniform
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import NonNegative, Positive
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


class Draws(NamedTuple):
    """One step's uniform numbers."""

    own: Array  # (pop_size, columns) U
    social: Array  # (pop_size, columns) U'
    neighbour: Array  # (pop_size, 1) if adaptive; else 0 columns


def draw(key: Array, pop_size: int, columns: int, adaptive: bool, dtype: jnp.dtype) -> Draws:
    u = uniform(key, (pop_size, 2 * columns + adaptive), dtype)
    return Draws(u[:, :columns], u[:, columns : 2 * columns], u[:, 2 * columns :])


class Adaptation(NamedTuple):
    inertia: Array  # w
    stalls: Array  # the counter s
    neighbours: Array  # k


class PSOState(NamedTuple):
    swarm: Points  # (pop_size,)
    velocity: Array  # (pop_size, dim)
    memory: Points  # (pop_size,) each particle's best point
    adaptation: Adaptation | None


class PSO(Algorithm, name="pso"):
    """Particle swarm optimisation: particles are drawn to their own and the swarm's best points.

    With T = max_evals // pop_size, p the particle's best point, g the swarm's, and U and U'
    uniform per coordinate, in iterations t = 1, 2, ...:

        w  = w_max - t (w_max - w_min) / T
        v <- w v + c1 U (p - x) + c2 U' (g - x), each coordinate within [-v_max, v_max]
        x <- clip(x + v)

    Reading: this is the inertia-weight form; w_max = w_min = 1 gives the form of 1995. Particles
    start at rest and all move at once, from the same g. A coordinate that is clipped loses its
    velocity. PSO has no pull to the origin.

    `adaptive=True` follows MATLAB's `particleswarm`. Velocities start uniform within one width of
    the box, and g is the best p among k random other particles. At first w = w_max, s = 0 and
    k = k0 = max(2, pop_size // 4). An iteration that improves the best point sets
    s <- max(s - 1, 0) and k <- k0; any other adds 1 to s and k0 to k. Then w doubles if s < 2 and
    halves if s > 5, within [w_min, w_max]. Another reading changes w only after an improvement, but
    then the swarm often stays at w_max and misses published results by orders of magnitude.
    MATLAB's stopping rules are not modelled.

    Presets: none of the three papers prints a velocity limit. guo2020 is given the limit of 6 found
    in a widely copied MATLAB PSO, without which its sphere result is missed a hundredfold.

    Args:
        cognitive, social: c1 and c2.
        w_max, w_min: the ends of the inertia weight's range.
        v_max: the velocity limit, or None for no limit.
        v_max_unit: "width" measures it in widths of the box, "absolute" in the variables' units.
        per_coordinate: False draws one U and one U' per particle, as evosax does. That is faster,
            but confines the swarm to the span of its first positions, clipping aside.
        adaptive: as above.

    Origin: Kennedy and Eberhart (1995), Particle swarm optimization, and for the inertia weight Shi
    and Eberhart (1998), A modified particle swarm optimizer. Checked against that MATLAB PSO, the
    documentation of `particleswarm` and a Julia version of its adaptation, not against the papers.
    """

    presets = {
        "saremi2017": {
            "pop_size": 30,
            "cognitive": 1.5,
            "social": 1.5,
            "w_max": 0.6,
            "w_min": 0.3,
            "v_max": None,
        },
        "guo2020": {
            "pop_size": 30,
            "cognitive": 2.0,
            "social": 2.0,
            "w_max": 0.9,
            "w_min": 0.1,
            "v_max": 6.0,
            "v_max_unit": "absolute",
        },
        "kanarachos2017": {
            "pop_size": 100,
            "cognitive": 1.49,
            "social": 1.49,
            "w_max": 1.1,
            "w_min": 0.1,
            "v_max": None,
            "adaptive": True,
        },
    }
    pop_size: Annotated[int, Field(ge=2)] = 30
    cognitive: NonNegative = 2.0
    social: NonNegative = 2.0
    w_max: NonNegative = 0.9
    w_min: NonNegative = 0.4
    v_max: Positive | None = 0.5
    v_max_unit: Literal["width", "absolute"] = "width"
    per_coordinate: bool = True
    adaptive: bool = False

    def init(self, search: Search, key: Array) -> PSOState:
        swarm_key, velocity_key = jax.random.split(key)
        swarm = search.evaluate(search.sample(swarm_key, self.pop_size))
        if not self.adaptive:
            return PSOState(swarm, jnp.zeros_like(swarm.x), swarm, None)
        velocity = (2 * uniform(velocity_key, swarm.x.shape, search.dtype) - 1) * search.width[None]
        start = Adaptation(jnp.asarray(self.w_max), jnp.int32(0), jnp.int32(self._fewest()))
        return PSOState(swarm, velocity, swarm, start)

    def step(self, search: Search, state: PSOState, key: Array) -> PSOState:
        columns = search.dim if self.per_coordinate else 1
        draws = draw(key, self.pop_size, columns, self.adaptive, search.dtype)
        x, leader, adaptation = state.swarm.x, search.leader, state.adaptation
        if adaptation is None:
            t, total = clock(search, self.pop_size)
            w, guide = self.w_max - t * (self.w_max - self.w_min) / total, leader.x[None]
        else:
            w = adaptation.inertia
            guide = _best_neighbour(state.memory, adaptation.neighbours, draws.neighbour)

        v = w * state.velocity + self.cognitive * draws.own * (state.memory.x - x)
        v += self.social * draws.social * (guide - x)
        if self.v_max is not None:
            limit = self.v_max * (search.width[None] if self.v_max_unit == "width" else 1)
            v = jnp.clip(v, -limit, limit)
        x += v
        swarm = search.evaluate(x)
        v = jnp.where((search.lower[None] < x) & (x < search.upper[None]), v, 0)

        if adaptation is not None:
            adaptation = self._adapt(adaptation, search.leader.beats(leader))
        return PSOState(swarm, v, keep_better(state.memory, swarm), adaptation)

    def _fewest(self) -> int:
        """k0."""
        return min(max(2, self.pop_size // 4), self.pop_size - 1)

    def _adapt(self, old: Adaptation, improved: Array) -> Adaptation:
        stalls = jnp.where(improved, jnp.maximum(old.stalls - 1, 0), old.stalls + 1)
        w = jnp.where(stalls < 2, 2 * old.inertia, old.inertia)
        w = jnp.clip(jnp.where(stalls > 5, w / 2, w), self.w_min, self.w_max)
        k = jnp.where(improved, 0, old.neighbours) + self._fewest()
        return Adaptation(w, stalls, jnp.minimum(k, self.pop_size - 1))


def _best_neighbour(memory: Points, k: Array, u: Array) -> Array:
    """(pop_size, dim): for each particle, the best position among k random others.

    One draw picks that neighbour's rank directly, which saves drawing and searching the subsets.
    """
    left = jnp.arange(len(memory) - 1, 0, -1, dtype=u.dtype)
    missed = jnp.cumprod(jnp.maximum(1 - k.astype(u.dtype) / left, 0))  # all of the best 1, 2, ...
    place = (u < missed[None]).sum(axis=1, dtype=jnp.int32)
    place += (place >= memory.rank()).astype(jnp.int32)  # step over the particle itself
    return memory.x[memory.argsort()[place]]
