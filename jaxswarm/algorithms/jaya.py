"""The JAYA algorithm."""

from typing import Annotated

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.operators import keep_better
from jaxswarm.backend.draws import uniform
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


def draw(key: Array, pop_size: int, dim: int, dtype: jnp.dtype) -> Array:
    """(2, pop_size, dim): U and U'."""
    return uniform(key, (2, pop_size, dim), dtype)


class JAYA(Algorithm, name="jaya"):
    """JAYA algorithm: agents try a move toward the best agent and away from the worst.

    With U and U' uniform, all agents move at once:

        y  = clip(x + U (best - |x|) - U' (worst - |x|))
        x <- y if y is better

    Reading: U and U' are drawn for each agent and coordinate. An agent whose evaluation failed
    does not count as the worst.

    Origin bias: for a negative coordinate, |x| leaves a noise of 2 (U - U') x even when all agents
    agree. The search is therefore fine only where the optimum's coordinates are zero or positive.

    Args:
        absolute: False puts x in place of |x|, which removes the bias.

    The preset furio2024 has 10 agents; that paper's limit of 5000 iterations is max_evals=50_000.

    Origin: Rao (2016), Jaya: a simple and new optimization algorithm for solving constrained and
    unconstrained optimization problems, International Journal of Industrial Engineering
    Computations 7, 19-34. Checked against public MATLAB versions, not against the paper's text.
    """

    presets = {"furio2024": {"pop_size": 10}}
    pop_size: Annotated[int, Field(ge=2)] = 30
    absolute: bool = True

    def init(self, search: Search, key: Array) -> Points:
        return search.evaluate(search.sample(key, self.pop_size))

    def step(self, search: Search, swarm: Points, key: Array) -> Points:
        toward, away = draw(key, self.pop_size, search.dim, search.dtype)
        best, worst = swarm.x[swarm.argbest()][None], swarm.x[swarm.argworst()][None]
        own = jnp.abs(swarm.x) if self.absolute else swarm.x
        trial = search.evaluate(swarm.x + toward * (best - own) - away * (worst - own))
        return keep_better(swarm, trial)
