"""The search by jaxswarm's runner, with any algorithm. No other module here drives the runner."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import jax
import numpy as np
from scipy.optimize import Bounds

from jaxswarm.compat.scipy.arguments import Random, nearest
from jaxswarm.compat.scipy.constraints import EQUALITY_TOLERANCE, Constraints
from jaxswarm.compat.scipy.monitor import Ending, Generation, Monitor
from jaxswarm.compat.scipy.objective import Objective
from jaxswarm.compat.scipy.settings import Settings
from jaxswarm.errors import InputError
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.space import Floats
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.checks import confirm_answer
from jaxswarm.runner.chunk import Chunk, population
from jaxswarm.runner.drive import Steering
from jaxswarm.runner.interrupts import Interrupted as Interrupted
from jaxswarm.runner.interrupts import deaf_to_ctrl_c
from jaxswarm.runner.job import LARGEST_SEED, read_job
from jaxswarm.runner.job import AlgorithmLike as AlgorithmLike
from jaxswarm.runner.progress import progress_bar
from jaxswarm.search.algorithm import Phased
from jaxswarm.search.points import RANKED


@dataclass
class RunnerSearch:
    """One run. `solve` cannot serve, as the monitor needs the population of every iteration."""

    objective: Objective
    constraints: Constraints
    settings: Settings
    monitor: Monitor
    random: Callable[[], Random]
    seed: Any  # as the user gave it
    name: str
    progress: bool
    recheck: bool

    def traced_problem(self) -> Problem:
        """Raises `InputError` if JAX cannot trace the functions."""
        # Derivatives lead to a boundary from either side. Polishing then steps inside it.
        lenient = self.settings.space.continuous.any() and self.settings.algorithm.methods
        return self._problem(self.objective.traceable, {} if lenient else {"tolerance": 0})

    def run_black_box(self) -> tuple[Generation, Ending]:
        objective, settings = self.objective, self.settings
        if objective.on_jax and settings.budget < settings.most:
            # One call from polishing's share finds a JAX function before a loop is compiled.
            designs = np.vstack([settings.x0, settings.space.samples(1)])
            objective(nearest(settings.space, designs[0]))
        how = {"black_box": True, "vectorized": objective.batches, "tolerance": 0}
        return self.run(self._problem(objective.batch if objective.batches else objective, how))

    def run(self, problem: Problem) -> tuple[Generation, Ending]:
        settings, random, seed = self.settings, self.random(), self.seed
        first = nearest(settings.space, settings.first_designs(random))
        if not (isinstance(seed, Integral | float) and seed <= LARGEST_SEED):
            draw = random.integers if isinstance(random, np.random.Generator) else random.randint
            seed = draw(2**31)
        x0 = first if len(first) else None
        job = read_job(problem, settings.algorithm, [seed], settings.budget, x0=x0)
        self._black_box = problem.black_box
        self._members, self._ending = (first[:0], np.zeros(0)), Ending.NONE
        batch = Batch([job])
        try:
            with progress_bar(job.label, self.progress, batch.best_so_far) as report:
                steering = Steering(watch=self._watch, stepwise=not self.monitor.idle)
                (result,) = batch.run(report, steering)
            confirm_answer(problem, result)
            best = result.best
        except KeyboardInterrupt:
            if not batch.started:
                raise
            with deaf_to_ctrl_c():
                best, self._ending = batch.results()[0].best, Ending.INTERRUPTED
        if self._ending == Ending.NONE:
            spent = Ending.MAXITER if settings.by_maxiter else Ending.BUDGET
            self._ending = Ending.CONVERGED if best.status == "converged" else spent
        if not problem.black_box:
            self.objective.designs = self.objective.nfev = best.nfev
        counts = best.nit, self.objective.nfev, best.njev
        return self._generation(best.x, best.fun, best.feasible, *counts), self._ending

    def _problem(self, function: Callable[..., Any], how: dict[str, Any]) -> Problem:
        space = self.settings.space
        how = how | self.constraints.functions() | {"equality_tolerance": EQUALITY_TOLERANCE}
        how["integers"] = [i in space.integers for i in range(space.dim)]
        # The runner's extra call would go through the workers too, so `minimize` confirms batches.
        how["recheck"] = self.recheck and not (self.objective.batches and "black_box" in how)
        return Problem(function, Bounds(*space.bounds.T), name=self.name, **how)

    def _watch(self, chunks: Sequence[Chunk]) -> bool:
        runs = chunks[0].runs
        assert runs is not None
        if not isinstance(self.settings.algorithm, Phased):  # which has several populations
            with suppress(InputError):  # it keeps none
                swarm = jax.tree.map(lambda a: np.asarray(a)[0], population(runs))
                energies = np.where(swarm.tier == RANKED, swarm.cost, np.inf).astype(float)
                x = nearest(self.settings.space, swarm.x.astype(float))
                self._members = np.atleast_2d(x), np.atleast_1d(energies)
        if self.monitor.idle:
            return False
        state = runs.state
        parts = state.best.x, state.best.fun, state.best.feasible
        counts = (int(np.asarray(a)[0]) for a in (state.iteration, state.nfev, state.njev))
        x, fun, feasible = (np.asarray(a)[0] for a in parts)
        self._ending = self.monitor(self._generation(x.astype(float), fun, feasible, *counts))
        return self._ending != Ending.NONE

    def _generation(self, x: Floats, fun: float, feasible: bool, *counts: Any) -> Generation:
        members, energies = self._members
        order = np.argsort(energies, kind="stable")
        now = Generation(x, fun, members[order], energies[order], *counts)
        return now._replace(black_box=self._black_box).led_by(x, fun, feasible)
