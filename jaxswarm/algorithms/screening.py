"""The rule that Furio et al. (2024) add to their rivals: evaluate only promising trials in full."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import NonNegative
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search

FURIO_2024 = {"pop_size": 10, "margin": 0.1}


class Screening(Algorithm):
    """With a `margin`, a trial whose objective W exceeds W(best) + margin |W(best)| is dropped.

    Its constraints are then not evaluated, so it costs no evaluation unless the problem has none.
    """

    margin: NonNegative | None = None

    def _try(self, search: Search, x: Array) -> Points:
        """Evaluate trials. One that is dropped loses to all others."""
        if self.margin is None:
            return search.evaluate(x)
        best = search.leader.cost
        trials = search.screen(x)
        return search.analyse(trials, ~(trials.cost > best + self.margin * jnp.abs(best)))
