"""Differential evolution."""

from typing import Annotated, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.operators import distinct_indices, index, keep_better
from jaxswarm.backend.draws import uniform
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import Fraction
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


class Draws(NamedTuple):
    """One step's uniform numbers."""

    donors: Array  # (3, pop_size)
    forced: Array  # (pop_size,) picks the coordinate that always crosses
    cross: Array  # (pop_size, dim)


def draw(key: Array, pop_size: int, dim: int, dtype: jnp.dtype) -> Draws:
    u = uniform(key, (pop_size, 4 + dim), dtype)
    return Draws(u[:, :3].T, u[:, 3], u[:, 4:])


class DE(Algorithm, name="de"):
    """Differential evolution: agents try moves made of the differences between other agents.

    For each agent x, with a, b and c three different other agents and U uniform per coordinate:

        v = a + F (b - c)       "rand1bin"
        v = best + F (a - b)    "best1bin"
        y = v where U < CR and in one random coordinate, else x
        x <- y unless y is worse

    Reading: all trials of a generation come from the same population, and a trial wins a tie.
    A coordinate that leaves the bounds is drawn again uniformly in the box. This is SciPy's
    `differential_evolution` with `updating="deferred"`, `init="random"`, `polish=False` and one
    number for `mutation`, except that `pop_size` is not multiplied by the dimension and only the
    budget ends a run. DE has no pull to the origin.

    Args:
        weight: F, SciPy's `mutation`.
        crossover_rate: CR, SciPy's `recombination`.
        strategy: DE/rand/1/bin or DE/best/1/bin.

    Origin: Storn and Price (1997), Journal of Global Optimization 11, 341-359. Checked against the
    source of SciPy 1.17, not against the paper.
    """

    presets = {"saremi2017": {"pop_size": 30, "weight": 0.5, "crossover_rate": 0.9}}
    pop_size: Annotated[int, Field(ge=4)] = 30
    weight: Annotated[float, Field(ge=0, le=2)] = 0.5
    crossover_rate: Fraction = 0.9
    strategy: Literal["rand1bin", "best1bin"] = "rand1bin"

    def init(self, search: Search, key: Array) -> Points:
        return search.evaluate(search.sample(key, self.pop_size))

    def step(self, search: Search, swarm: Points, key: Array) -> Points:
        draws, x = draw(key, self.pop_size, search.dim, search.dtype), swarm.x
        a, b, c = distinct_indices(draws.donors)
        if self.strategy == "rand1bin":
            mutant = x[a] + self.weight * (x[b] - x[c])
        else:
            mutant = x[swarm.argbest()][None] + self.weight * (x[a] - x[b])

        columns = jnp.arange(search.dim, dtype=jnp.int32)
        forced = columns[None] == index(draws.forced, search.dim)[:, None]
        # Given U < CR, U / CR is uniform again, so the redraw needs no numbers of its own.
        fresh = jnp.where(forced, draws.cross, draws.cross / self.crossover_rate)
        inside = (search.lower[None] <= mutant) & (mutant <= search.upper[None])
        mutant = jnp.where(inside, mutant, search.box[:1] + fresh * search.width[None])

        trial = search.evaluate(jnp.where(forced | (draws.cross < self.crossover_rate), mutant, x))
        return keep_better(trial, swarm)  # so a trial wins a tie
