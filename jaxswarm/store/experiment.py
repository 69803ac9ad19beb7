"""All that decides a run's result, apart from its seed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxswarm.problem.definition import Problem
from jaxswarm.problem.warm import WarmStart
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.stepping import Settings


@dataclass(frozen=True, eq=False)
class Experiment:
    problem: Problem
    algorithm: Algorithm
    settings: Settings
    dtype: np.dtype[Any]
    polish: bool
    patience: int | None

    @property
    def warm_start(self) -> WarmStart | None:
        """The problem's, if the algorithm takes it."""
        return self.problem.internals.warm_start if self.algorithm.takes_warm_start else None

    @property
    def label(self) -> str:
        return f"{self.algorithm.name} on {self.problem.name}"
