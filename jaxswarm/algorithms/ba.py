"""The bat algorithm."""

from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators import records
from jaxswarm.backend.draws import normal, split, uniform
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import Fraction, NonNegative
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search

_DEMO_WALK = 0.001  # in the problem's own units
_DEMO = {
    "pop_size": 30,
    "variant": "demo",
    "f_min": 0.0,
    "f_max": 2.0,
    "loudness_min": 0.5,
    "loudness_max": 0.5,
    "pulse_min": 0.5,
    "pulse_max": 0.5,
}


class Draws(NamedTuple):
    """One step's random numbers."""

    walk: Array  # (pop_size, dim) e: uniform on [-1, 1), or standard normal in the demo
    frequency: Array  # (pop_size,) uniform, as are the rest
    pulse: Array  # (pop_size,) compared with r_i
    accept: Array  # (pop_size,) compared with A_i


def draw(key: Array, pop_size: int, dim: int, variant: str, dtype: jnp.dtype) -> Draws:
    walk_key, agent_key = split(key)
    if variant == "demo":
        walk = normal(walk_key, (pop_size, dim), dtype)
    else:
        walk = 2 * uniform(walk_key, (pop_size, dim), dtype) - 1
    return Draws(walk, *uniform(agent_key, (3, pop_size), dtype))


class BAState(NamedTuple):
    swarm: Points  # (pop_size,)
    velocity: Array  # (pop_size, dim)
    loudness: Array  # (pop_size,) A_i
    pulse: Array  # (pop_size,) r_i
    final_pulse: Array  # (pop_size,) R_i


class BA(Algorithm, name="ba"):
    """Bat algorithm: each bat flies at a random frequency, or tries a point near the best one.

    With b the best point seen and each U a new uniform draw, in iteration t one bat after another:

        q_i  = f_min + (f_max - f_min) U
        v_i <- v_i + q_i (x_i - b)
        y_i  = x_i + v_i,  or if U > r_i:  y_i = b + e mean(A),  e uniform on [-1, 1]^dim
        if U < A_i and y_i beats b:  x_i <- y_i,  A_i <- alpha A_i,  r_i <- R_i (1 - exp(-gamma t))

    The demo variant is the author's MATLAB demo, whose parameters are those that Saremi et al.
    list. There A_i and r_i = R_i stay constant, q_i = f_min - (f_max - f_min) U, so that bats fly
    towards b and not away from it, the walk is b + 0.001 e with normal e, and y_i need only be as
    good as x_i. Guo et al. give only the population size; their preset assumes the demo too.

    Reading: bats start at rest, and with r_i = 0, the formula's value at t = 0. A rejected bat
    stays where it was and keeps its new velocity. b and mean(A) change after each bat, as b does
    in the author's demo. Departure: y_i is clipped to the box, which the demo omits. The walk is
    in the problem's own units. There is no pull to the origin.

    Args:
        variant: "paper" or "demo". The defaults below are the paper's; the presets have the demo's.
        f_min, f_max: the range of frequencies.
        loudness_min, loudness_max: the range from which each first A_i is drawn.
        pulse_min, pulse_max: the range from which each R_i is drawn.
        alpha, gamma: how fast loudness falls and the pulse rate rises; unused in the demo.
        sequential: False moves all bats from the same b and evaluates them as one batch, which
            suits a GPU, an executor or `Optimizer`; by default they get one design of a run at a
            time. In the paper variant y_i must then beat the earlier trials of its batch too. This
            is not the original, and descends more slowly: on the 30-D sphere its error is 3,000
            times as large after 9,000 evaluations, and twice after 15,000 (docs/rivals.md).

    Origin: Yang (2010), A new metaheuristic bat-inspired algorithm, NICSO 2010, 65-74. Checked
    against the author's bat_algorithm.m and, for the paper variant, against secondary
    descriptions and implementations (Opytimizer, Meng's NBA demo), not against the paper itself.
    """

    presets = {"saremi2017": _DEMO, "guo2020": _DEMO}

    variant: Literal["paper", "demo"] = "paper"
    f_min: NonNegative = 0.0
    f_max: NonNegative = 100.0
    loudness_min: NonNegative = 1.0
    loudness_max: NonNegative = 2.0
    pulse_min: Fraction = 0.0
    pulse_max: Fraction = 1.0
    alpha: Fraction = 0.9
    gamma: NonNegative = 0.9
    sequential: bool = True

    def init(self, search: Search, key: Array) -> BAState:
        swarm_key, voice_key = jax.random.split(key)
        swarm = search.evaluate(search.sample(swarm_key, self.pop_size))
        u = uniform(voice_key, (2, self.pop_size), search.dtype)
        loudness = self.loudness_min + (self.loudness_max - self.loudness_min) * u[0]
        final_pulse = self.pulse_min + (self.pulse_max - self.pulse_min) * u[1]
        pulse = final_pulse if self.variant == "demo" else jnp.zeros_like(final_pulse)
        return BAState(swarm, jnp.zeros_like(swarm.x), loudness, pulse, final_pulse)

    def step(self, search: Search, bats: BAState, key: Array) -> BAState:
        draws = draw(key, self.pop_size, search.dim, self.variant, search.dtype)
        if not self.sequential:
            return self._fly(search, bats, draws, bats.loudness.mean())

        def fly_one(mean: Array, own: tuple[BAState, Draws]) -> tuple[Array, BAState]:
            bat = self._fly(search, *own, mean)
            return mean + (bat.loudness - own[0].loudness)[0] / self.pop_size, bat

        alone = jax.tree.map(lambda a: a[:, None], (bats, draws))
        _, flown = search.scan(fly_one, bats.loudness.mean(), alone)
        return jax.tree.map(lambda a: a[:, 0], flown)

    def _fly(self, search: Search, bats: BAState, draws: Draws, mean_loudness: Array) -> BAState:
        """Move these bats at once."""
        swarm, velocity, loudness, pulse, final_pulse = bats
        demo, leader = self.variant == "demo", search.leader
        frequency = self.f_min + (-1 if demo else 1) * (self.f_max - self.f_min) * draws.frequency
        velocity += frequency[:, None] * (swarm.x - leader.x[None])
        walk = leader.x[None] + (_DEMO_WALK if demo else mean_loudness) * draws.walk
        trial = search.evaluate(jnp.where((draws.pulse > pulse)[:, None], walk, swarm.x + velocity))

        good = ~swarm.beats(trial) if demo else records(trial, leader)
        accepted = good & (draws.accept < loudness)
        if not demo:
            risen = 1 - jnp.exp(-self.gamma * search.iteration.astype(search.dtype))
            loudness = jnp.where(accepted, self.alpha * loudness, loudness)
            pulse = jnp.where(accepted, risen * final_pulse, pulse)
        return BAState(trial.where(accepted, swarm), velocity, loudness, pulse, final_pulse)
