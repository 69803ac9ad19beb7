"""Sinusoidal differential evolution."""

from typing import Annotated

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.de import draw
from jaxswarm.algorithms.operators import distinct_indices, index, keep_better, redrawn, spent
from jaxswarm.algorithms.screening import FURIO_2024, Screening
from jaxswarm.search.parameters import NonNegative
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


class SinDE(Screening, name="sinde"):
    """Sinusoidal DE: differential evolution whose F and CR swing ever wider around 1/2.

    In generation t = 1, 2, ..., T, for each agent x, with a, b and c different other agents and U
    uniform per coordinate:

        s = sin(2 pi frequency t) t / T
        F = (1 + s) / 2,  CR = (1 - s) / 2
        y = a + F (b - c) in one random coordinate and where U < CR, else x
        x <- y unless y is worse

    Reading: the paper compares several pairs of waves; this is the one in which both grow, in
    opposite phase. t / T is the share of the budget that is spent. As in `DE`, all trials of a
    generation come from the same population, and a coordinate that leaves the bounds is drawn again
    uniformly in the box. SinDE has no pull to the origin.

    Args:
        frequency: of the waves, in cycles per generation.
        margin: drop a trial early if its objective W exceeds W(best) + margin |W(best)|.

    The preset furio2024 is that paper's MsinDE as far as its text goes: 10 agents and a margin of
    0.1. It gives no penalty, budget or stopping rule.

    Origin: Draa, Bouzoubia and Boukhalfa (2015), A sinusoidal differential evolution algorithm for
    numerical optimisation, Applied Soft Computing 27, 99-126. Checked against the paper's abstract,
    and F's wave against the program of LSHADE-EpSin, which uses it. CR's phase, the frequency and
    the population size could not be checked against any source.
    """

    presets = {"furio2024": FURIO_2024}
    pop_size: Annotated[int, Field(ge=4)] = 40
    frequency: NonNegative = 0.25

    def init(self, search: Search, key: Array) -> Points:
        return search.evaluate(search.sample(key, self.pop_size))

    def step(self, search: Search, swarm: Points, key: Array) -> Points:
        draws, x = draw(key, self.pop_size, search.dim, search.dtype), swarm.x
        cycle = self.frequency * search.iteration.astype(search.dtype) % 1
        swing = jnp.sin(2 * jnp.pi * cycle) * spent(search)
        weight, rate = (1 + swing) / 2, (1 - swing) / 2

        a, b, c = (x[rows] for rows in distinct_indices(draws.donors))
        mutant = a + weight * (b - c)
        columns = jnp.arange(search.dim, dtype=jnp.int32)[None]
        forced = columns == index(draws.forced, search.dim)[:, None]
        # Given U < CR, U / CR is uniform again, so the redraw needs no numbers of its own.
        fresh = jnp.where(forced, draws.cross, draws.cross / rate)
        mutant = redrawn(search, mutant, fresh)

        trial = self._try(search, jnp.where(forced | (draws.cross < rate), mutant, x))
        return keep_better(trial, swarm)  # so it wins a tie
