"""What a competition's protocol asks of runs: exact marks, and perhaps an instance for each."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.problem.definition import Problem
from jaxswarm.problem.functions import Functions
from jaxswarm.results.record import Floats
from jaxswarm.results.result import Result
from jaxswarm.runner.library import get_problem
from jaxswarm.search.tracker import Marks, blank_marks


class Rules(NamedTuple):
    """Runs under any rules take no derivatives."""

    protocol: str
    counts: tuple[int, ...]  # of evaluations, at which the best value is recorded
    errors: tuple[float, ...]  # whose first hits are recorded; the last ends the run
    by_instance: bool  # whether seed i runs on instance i, and results hold errors

    def origin(self, problem: Problem) -> float:
        """The value in a result that means no error."""
        assert problem.best_known is not None
        return 0.0 if self.by_instance else problem.best_known

    def goal(self, problem: Problem) -> float:
        """The value in a result that counts as solved."""
        return float(_levels(self.origin(problem), self.errors)[-1])

    def least(self, problem: Problem, seed: int) -> float:
        """The minimum of what this seed runs on."""
        if self.by_instance:
            return _instance(problem.name, problem.dim, seed)[1]
        return self.origin(problem)

    def marks(self, problem: Problem, seed: int) -> Marks:
        return blank_marks(self.counts, _levels(self.least(problem, seed), self.errors), np.float64)

    def restated(self, problem: Problem, result: Result) -> Result:
        """If runs are `by_instance`, the result less each run's own minimum."""
        if not self.by_instance:
            return result
        least = np.array([self.least(problem, seed) for seed in result.seeds.tolist()])

        def less(group: Any, *names: str) -> Any:
            return group and group._replace(**{n: (getattr(group, n).T - least).T for n in names})

        return replace(
            result,
            best_known=0.0,
            fun=result.fun - least,
            history=less(result.history, "fun"),
            unpolished=less(result.unpolished, "fun"),
            marks=less(result.marks, "best", "levels", "reached"),
        )


def instance_functions(problem: Problem, seeds: Sequence[int]) -> Functions:
    """The problem's functions, with a row of data for each seed's instance."""
    data = zip(*(_instance(problem.name, problem.dim, seed)[0] for seed in seeds), strict=True)
    return jax.tree.unflatten(jax.tree.structure(_functions(problem)), map(np.stack, data))


def _levels(least: float, errors: Sequence[float]) -> Floats:
    """The values that have these errors, rounded so that none has more."""
    levels = least + np.array(errors)
    return np.where(levels - least > errors, np.nextafter(levels, -np.inf), levels)


@functools.lru_cache(maxsize=4096)
def _instance(name: str, dim: int, instance: int) -> tuple[list[Any], Any]:
    """Its data and its minimum, which every algorithm of a study asks for."""
    problem = get_problem(name, dim=dim, instance=instance)
    data, code = jax.tree.flatten(_functions(problem))
    first: Any = jax.tree.structure(_functions(get_problem(name, dim=dim)))
    assert code == first, f"the instances of {name} must differ in their data alone"
    return data, problem.best_known


def _functions(problem: Problem) -> Any:
    return problem.internals.source.functions(np.dtype(np.float64))
