"""All that decides a run's result, apart from its seed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxswarm.problem.definition import Problem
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
    def label(self) -> str:
        return f"{self.algorithm.name} on {self.problem.name}"
