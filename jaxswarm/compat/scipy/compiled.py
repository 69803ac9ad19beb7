"""`minimize` on the compiled loop, with any algorithm."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import jax
import numpy as np

from jaxswarm.compat.scipy.generations import Ending, Generation, Monitor
from jaxswarm.compat.scipy.starts import Cube
from jaxswarm.errors import InputError
from jaxswarm.results.result import Result
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.chunk import Chunk, population
from jaxswarm.runner.job import Job
from jaxswarm.runner.progress import progress_bar
from jaxswarm.search.algorithm import Phased
from jaxswarm.search.points import RANKED


class CompiledRun:
    """One job of one seed, shown to a monitor after each iteration."""

    def __init__(self, job: Job, cube: Cube, monitor: Monitor) -> None:
        self._job, self._cube, self._monitor = job, cube, monitor
        self._members = np.zeros((0, cube.dim)), np.zeros(0)
        self._ending = Ending.NONE

    def run(self, progress: bool) -> tuple[Generation, Ending]:
        with progress_bar(self._job.label, progress, lambda: batch.best_so_far()) as report:
            batch = Batch([self._job])
            result = batch.run(report, watch=self._watch, stepwise=not self._monitor.idle)[0]
        if self._ending == Ending.NONE:
            self._ending = Ending.CONVERGED if result.best.status == "converged" else Ending.BUDGET
        return self.outcome(result), self._ending

    def outcome(self, result: Result) -> Generation:
        best = result.best
        return self._led_by(best.x, best.fun, best.feasible, best.nit, best.nfev, best.njev)

    def _watch(self, chunks: Sequence[Chunk]) -> bool:
        runs = chunks[0].runs
        assert runs is not None
        if not isinstance(self._job.algorithm, Phased):  # which has several populations
            with suppress(InputError):  # it keeps none
                swarm = jax.tree.map(lambda a: np.asarray(a)[0], population(runs))
                energies = np.where(swarm.tier == RANKED, swarm.cost, np.inf).astype(float)
                x = self._cube.nearest(swarm.x.astype(float))
                self._members = np.atleast_2d(x), np.atleast_1d(energies)
        if self._monitor.idle:
            return False
        state = runs.state
        parts = state.best.x, state.best.fun, state.best.feasible
        counts = (int(np.asarray(a)[0]) for a in (state.iteration, state.nfev, state.njev))
        x, fun, feasible = (np.asarray(a)[0] for a in parts)
        self._ending = self._monitor(self._led_by(x.astype(float), fun, feasible, *counts))
        return self._ending != Ending.NONE

    def _led_by(self, x: np.ndarray, fun: float, feasible: bool, *counts: Any) -> Generation:
        """The best design takes the place of the best member, and comes first."""
        members, energies = self._members
        order = np.argsort(energies, kind="stable")[1:]
        energies = np.r_[fun if feasible else np.inf, energies[order]]
        now = Generation(x, float(fun), np.vstack([x, members[order]]), energies, *counts)
        return now._replace(black_box=self._job.problem.black_box)
