"""Harmony search."""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.operators import index
from jaxswarm.algorithms.screening import FURIO_2024, Screening
from jaxswarm.backend.draws import uniform
from jaxswarm.search.parameters import Fraction, NonNegative
from jaxswarm.search.points import Points, overwrite
from jaxswarm.search.search import Search


class Draws(NamedTuple):
    """One step's uniform numbers, each of shape (dim,)."""

    recall: Array
    source: Array  # picks the remembered harmony
    adjust: Array
    pitch: Array  # U, of the adjustment or of the new value


def draw(key: Array, dim: int, dtype: jnp.dtype) -> Draws:
    return Draws(*uniform(key, (4, dim), dtype))


class HS(Screening, name="hs"):
    """Harmony search: one new point at a time, pieced together from a memory of good ones.

    With w the width of the box and U uniform, each coordinate of the new point y is, independently:

        lb + U w                      with probability 1 - HMCR
        m + bandwidth w (2U - 1)      with probability HMCR PAR
        m                             otherwise

    where m is that coordinate of a point drawn from the memory. An integer or catalogue variable is
    adjusted to a neighbouring value instead. y replaces the worst point if it is better.

    An iteration is one evaluation, as in the original, so only seeds run side by side.

    Reading: the original treats discrete variables; the continuous adjustment is that of Lee and
    Geem (2005), here in widths of the box. An adjustment is clipped to the bounds. The defaults are
    the values usually called typical. HS has no pull to the origin, but it relies on the axes.

    Args:
        pop_size: the size of the memory, HMS.
        memory_rate: HMCR.
        pitch_rate: PAR.
        bandwidth: the largest adjustment, in widths of the box.
        margin: drop a trial early if its objective W exceeds W(best) + margin |W(best)|.

    The preset furio2024 has that paper's 10 points and margin of 0.1. It is not its mAHS, which
    also adapts HMCR and PAR by rules that the paper only cites.

    Origin: Geem, Kim and Loganathan (2001), A new heuristic optimization algorithm: harmony search,
    Simulation 76, 60-68. Checked against later accounts and the documentation of other
    implementations, not against the paper.
    """

    presets = {"furio2024": FURIO_2024}
    pop_size: Annotated[int, Field(ge=1)] = 30
    memory_rate: Fraction = 0.9
    pitch_rate: Fraction = 0.3
    bandwidth: NonNegative = 0.01

    def init(self, search: Search, key: Array) -> Points:
        return search.evaluate(search.sample(key, self.pop_size))

    def step(self, search: Search, memory: Points, key: Array) -> Points:
        draws = draw(key, search.dim, search.dtype)
        recalled = jnp.take_along_axis(memory.x, index(draws.source, self.pop_size)[None], 0)[0]
        swing = 2 * draws.pitch - 1
        shift = jnp.where(search.discrete, jnp.sign(swing), self.bandwidth * search.width * swing)
        y = jnp.where(draws.adjust < self.pitch_rate, recalled + shift, recalled)
        y = jnp.where(
            draws.recall < self.memory_rate, y, search.box[0] + draws.pitch * search.width
        )
        trial = self._try(search, y[None])

        # Unlike `argworst`, this counts a failed point, which must be the first to go.
        worst = Points(memory.x, memory.cost, -memory.tier, -memory.score).argbest()
        here = jnp.arange(self.pop_size, dtype=worst.dtype) == worst
        return overwrite(here & trial.beats(memory), trial, memory)
