"""The search by SciPy's own `differential_evolution`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.optimize
from scipy.optimize import NonlinearConstraint, OptimizeResult

from jaxswarm.algorithms.de import DE
from jaxswarm.compat.scipy.arguments import Random, ShapeError, nearest, widths
from jaxswarm.compat.scipy.constraints import Constraints
from jaxswarm.compat.scipy.monitor import Ending, Generation, Monitor
from jaxswarm.compat.scipy.objective import Objective
from jaxswarm.compat.scipy.settings import Settings
from jaxswarm.problem.space import Floats


class _Spent(BaseException):
    """The budget is spent. SciPy can exceed it by evaluating a population of failures again."""


class _CarriedError(Exception):
    """Carries its cause past SciPy, which would replace or swallow some kinds of exception."""


def _carried(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except Exception as error:
            raise _CarriedError from error

    return call


@dataclass
class ScipySearch:
    """SciPy moves the population. The monitor decides when to stop, and polishing comes later."""

    objective: Objective
    constraints: Constraints
    settings: Settings
    monitor: Monitor
    random: Callable[[], Random]

    def run(self) -> tuple[Generation, Ending]:
        settings, dim = self.settings, self.settings.space.dim
        self._ending = Ending.NONE
        self._now = Generation(np.zeros(dim), np.inf, np.zeros((0, dim)), np.zeros(0), 0, 0)
        self._best: tuple[Floats, float] | None = None  # of all evaluations, which are feasible
        raised = None
        try:
            self._now = self._generation(scipy.optimize.differential_evolution(**self._arguments()))
        except _CarriedError as carrier:
            raised = carrier.__cause__
        except (KeyboardInterrupt, _Spent) as stop:
            if self._best is None:
                raise
            self._now = self._now.led_by(*self._best)
            if isinstance(stop, KeyboardInterrupt):
                self._ending = Ending.INTERRUPTED
        if raised is not None:
            raise raised
        spent = Ending.MAXITER if settings.by_maxiter else Ending.BUDGET
        return self._now, spent if self._ending == Ending.NONE else self._ending

    def _arguments(self) -> dict[str, Any]:
        settings, space, random = self.settings, self.settings.space, self.random()
        de, options, batches = settings.algorithm, settings.options, self.objective.batches
        assert isinstance(de, DE)
        violations = NonlinearConstraint(_carried(self._violations), -np.inf, 0)
        whole = np.isin(np.arange(space.dim), space.integers)
        return self._start(random) | {
            "func": _carried(self._values),
            # SciPy's `integrality` would give the whole numbers at the ends only half a share.
            "bounds": space.bounds + np.outer(whole, [-0.5, 0.5]),
            "constraints": [violations] if self.constraints else [],
            "strategy": _carried(self._trial) if callable(options.strategy) else de.strategy,
            "mutation": de.weight,
            "recombination": de.crossover_rate,
            "updating": "deferred" if batches else options.updating or "immediate",
            "vectorized": batches,  # also for `workers`, whose map the objective applies
            "maxiter": settings.budget // settings.size - 1,
            "seed": random,  # `rng` is new in SciPy 1.15, and would convert a RandomState
            "callback": self._after_generation,
            "tol": 0,
            "atol": -1,  # which nothing meets
            "polish": False,
        }

    def _start(self, random: Random) -> dict[str, Any]:
        """SciPy draws only multiples of the dimension, and may refuse an `x0` on a bound."""
        settings, x0, width = self.settings, self.settings.x0, widths(self.settings.space)
        popsize, rest = divmod(settings.size, max(1, int(np.count_nonzero(width))))
        inside = abs(x0 - settings.space.bounds.mean(axis=1)) < 0.4999 * width
        if rest or len(x0) > 1 or not inside.all():
            return {"init": settings.first_designs(random)}
        return {"init": settings.init, "popsize": popsize, "x0": x0[0] if len(x0) else None}

    def _values(self, x: Floats) -> Any:
        """The objective at one design, or at each column of a batch."""
        objective, x = self.objective, nearest(self.settings.space, x.T)
        due = objective.designs + (len(x) if x.ndim == 2 else 1)
        if due > self.settings.budget and self.settings.most < math.inf:
            raise _Spent
        if x.ndim == 1:
            return self._noted(x, objective(x))
        return [self._noted(*pair) for pair in zip(x, objective.each(x), strict=True)]

    def _noted(self, x: Floats, fun: float) -> float:
        if self._best is None or fun <= self._best[1]:
            self._best = x, fun
        return fun

    def _violations(self, x: Floats) -> Floats:
        return self.constraints.beyond_tolerance(nearest(self.settings.space, x.T)).T

    def _trial(self, candidate: int, population: Floats, rng: Any = None) -> Floats:
        population = nearest(self.settings.space, population)
        trial = np.array(self.settings.options.strategy(int(candidate), population, rng=rng), float)
        if trial.shape != population.shape[1:]:
            raise ShapeError(
                f"strategy(candidate, population, rng) returned shape {trial.shape}; "
                f"return one design of {population.shape[1]} numbers"
            )
        return np.where(np.isnan(trial), np.inf, trial)  # which SciPy draws again

    def _after_generation(self, intermediate_result: OptimizeResult) -> bool:
        self.objective.on_jax = None  # the user has seen this search, so it cannot begin again
        self._now = self._generation(intermediate_result)
        self._ending = self.monitor(self._now)
        return self._ending != Ending.NONE

    def _generation(self, result: OptimizeResult) -> Generation:
        x, energies = nearest(self.settings.space, result.population), result.population_energies
        return Generation(x[0], energies[0], x, energies.copy(), result.nit, self.objective.nfev)
