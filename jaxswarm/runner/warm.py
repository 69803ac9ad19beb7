"""Running a problem's warm start on the host, once for all the runs of a batch."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxswarm.backend.devices import exact_device
from jaxswarm.backend.paths import compiling_for, path_for
from jaxswarm.backend.precision import precision
from jaxswarm.problem.space import Floats
from jaxswarm.runner.job import Job
from jaxswarm.search.run import Warm
from jaxswarm.search.tracker import Design, RunHistory


class _Ended(Exception):
    """Leaves a warm start."""


class WarmLog:
    """Counts the evaluations of a job's warm start, keeps its best design and ends it in time.

    Attributes:
        nfev: its evaluations, each Jacobian included.
        cut_short: whether the clock or Ctrl-C ended it.
        seconds, waited: how long it worked, and how long it compiled.
    """

    def __init__(self, job: Job, grid: NDArray[np.int32]) -> None:
        self._job, self._grid = job, grid
        self._bests = [(np.zeros(job.problem.dim), math.nan, math.inf, False, 0)]  # as in `Design`
        self._rank = math.inf, math.inf
        self.nfev = self._njev = 0
        self.cut_short = False
        self.seconds = self.waited = 0.0

    def run(self, seconds: float, replayed: int = 0) -> None:
        """The clock starts after the `replayed` evaluations, which an earlier call had made."""
        job, space, device = self._job, self._job.problem.internals.space, exact_device()
        assert job.warm_start is not None
        self._limit, self._replayed, self._clock = seconds, replayed, time.perf_counter()
        self.cut_short = True
        with (
            precision(np.dtype(float)),
            jax.default_device(device),
            compiling_for(path_for(device)),
        ):
            given = np.zeros((0, space.dim))
            if job.settings.x0 is not None:
                given = np.asarray(space.box(np.dtype(float)).decode(job.settings.x0))
            with suppress(_Ended):
                job.warm_start.run(given, self)
                self.cut_short = False

    def evaluated(self, x: Floats, fun: float, violation: float, feasible: bool) -> None:
        cost = -fun if self._job.problem.maximize else fun
        rank = (0, cost) if feasible else (1, violation)
        if rank < self._rank and math.isfinite(fun + violation):
            self._rank = rank
            self._bests.append((x.copy(), fun, violation, feasible, self.nfev + 1))
        self._count()

    def differentiated(self) -> None:
        self._njev += 1
        self._count()

    @contextmanager
    def compiling(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.waited += (lasted := time.perf_counter() - began)
        self._clock += lasted

    def so_far(self, runs: int) -> Warm:
        """With the same row for each of the runs."""
        kinds: list[Any] = [*[self._job.dtype] * 3, bool, np.int32]
        columns = zip(zip(*self._bests, strict=True), kinds, strict=True)
        bests = Design._make(np.array(column, kind) for column, kind in columns)
        latest = np.searchsorted(bests.found_at, self._grid, side="right") - 1
        history = RunHistory(bests.fun[latest], bests.violation[latest], bests.feasible[latest])
        best = Design._make(column[-1] for column in bests)
        one = Warm(np.int32(self.nfev), np.int32(self._njev), best, history)
        return jax.tree.map(lambda a: np.broadcast_to(a, (runs, *a.shape)), one)

    def _count(self) -> None:
        self.nfev += 1
        if self.nfev <= self._replayed:
            self._clock = time.perf_counter()
        self.seconds, job = time.perf_counter() - self._clock, self._job
        *_, found_at = self._bests[-1]
        tired = self.nfev - found_at >= (job.patience or math.inf)
        if tired or self.nfev >= job.settings.max_evals or self._rank <= (0, job.settings.goal):
            self.cut_short = False
            raise _Ended
        if self.seconds >= self._limit and self.nfev > self._replayed:
            raise _Ended
