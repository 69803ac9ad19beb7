"""The search of `minimize`: on NumPy arrays or on the compiled loop, whichever the call needs."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from scipy.optimize import Bounds

from jaxswarm.algorithms.de import DE
from jaxswarm.compat.scipy.arguments import EQUALITY_TOLERANCE, Limits
from jaxswarm.compat.scipy.compiled import CompiledRun
from jaxswarm.compat.scipy.evolution import Evolution
from jaxswarm.compat.scipy.generations import Ending, Generation, Monitor
from jaxswarm.compat.scipy.objective import Objective
from jaxswarm.compat.scipy.plan import Options, Plan, needs_host
from jaxswarm.compat.scipy.starts import Cube, Random, whole_below
from jaxswarm.errors import InputError
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.sources import UsersSource
from jaxswarm.problem.space import Space
from jaxswarm.runner.batch import Interrupted
from jaxswarm.runner.job import LARGEST_SEED, read_job


@dataclass
class Searcher:
    """Ctrl-C is an `Ending` like any other, once a design has been evaluated."""

    objective: Objective
    limits: Limits
    space: Space
    plan: Plan
    options: Options
    monitor: Monitor
    random: Random
    seed: Any  # as the user gave it
    traceable: Callable[[Any], Any]
    batches: bool  # whether the objective takes a population at a time
    black_box: bool | None
    progress: bool

    def run(self) -> tuple[Generation, Ending]:
        plan, on_host = self.plan, needs_host(self.plan.algorithm, self.options)
        if on_host and self.black_box is False:
            raise InputError(
                "a callable strategy and updating='immediate' cannot be compiled; "
                "drop black_box=False"
            )
        if self.black_box is False:
            return self._compiled(self._problem(traced=True))
        may_trace = self.black_box is None and not (self.batches or on_host)
        if plan.as_scipy or on_host:
            return self._evolve(may_trace)
        return (may_trace and self._if_traceable()) or self._compiled(self._problem(traced=False))

    def _evolve(self, may_trace: bool) -> tuple[Generation, Ending]:
        plan, strategy = self.plan, self.options.strategy
        assert isinstance(plan.algorithm, DE)
        assert plan.first is not None
        immediate = not self.batches and self.options.updating != "deferred"
        how = plan.algorithm, strategy if callable(strategy) else None, immediate
        evolution = Evolution(
            *how, self.objective, self.limits, Cube(self.space), self.random, plan.first
        )
        try:
            evolution.start()
            if may_trace and self.objective.uses_jax and (found := self._if_traceable()):
                return found
            for _ in range(plan.budget // len(plan.first[0]) - 1):
                evolution.step()
                if (ending := self.monitor(evolution.now())) != Ending.NONE:
                    return evolution.now(), ending
        except KeyboardInterrupt:
            if not self.objective.designs:
                raise
            return evolution.now(), Ending.INTERRUPTED
        return evolution.now(), Ending.MAXITER if plan.by_maxiter else Ending.BUDGET

    def _if_traceable(self) -> tuple[Generation, Ending] | None:
        try:
            problem = self._problem(traced=True)
            source = problem.internals.source
            # A function that keeps a log is meant to see every point.
            if False:
                return None
            return self._compiled(problem)
        except InputError:
            return None

    def _problem(self, traced: bool) -> Problem:
        function: Callable[..., Any] = self.objective.batch if self.batches else self.objective
        how: dict[str, Any] = {"black_box": True, "vectorized": self.batches, "tolerance": 0}
        if traced:
            # Derivatives lead to a boundary from either side. Polishing then steps inside it.
            function, how = self.traceable, {"tolerance": 0}
            if self.space.continuous.any() and self.plan.algorithm.methods:
                del how["tolerance"]
        mask = [i in self.space.integers for i in range(self.space.dim)]
        how |= {"integers": mask, "equality_tolerance": EQUALITY_TOLERANCE}
        bounds = Bounds(*self.space.bounds.T)
        how |= self.limits.functions()
        return Problem(function, bounds, name=self.traceable.__name__, **how)

    def _compiled(self, problem: Problem) -> tuple[Generation, Ending]:
        plan = self.plan
        given = isinstance(self.seed, Integral | float) and self.seed <= LARGEST_SEED
        seed = self.seed if given else whole_below(self.random, 2**31)
        job = read_job(problem, plan.algorithm, [seed], plan.budget, x0=plan.x0)
        run = CompiledRun(job, Cube(self.space), self.monitor)
        try:
            last, ending = run.run(self.progress)
        except Interrupted as interruption:
            last, ending = run.outcome(interruption.result), Ending.INTERRUPTED
        if not problem.black_box:
            self.objective.designs = self.objective.nfev = last.nfev
        last = last._replace(nfev=self.objective.nfev)
        return last, Ending.MAXITER if plan.by_maxiter and ending == Ending.BUDGET else ending
