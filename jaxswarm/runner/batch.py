"""Running jobs: compile, drive their chunks, and collect the results."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import takewhile
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.callbacks import in_slot
from jaxswarm.backend.devices import usable_devices
from jaxswarm.backend.memory import explaining_out_of_memory, is_out_of_memory
from jaxswarm.backend.paths import compiling_for, path_for
from jaxswarm.backend.precision import precision
from jaxswarm.errors import notify
from jaxswarm.problem.blackbox import BlackBox
from jaxswarm.problem.model import Slot
from jaxswarm.results.result import Result
from jaxswarm.runner.chunk import Chunk, Loops, population
from jaxswarm.runner.collect import collect, gather_chunks
from jaxswarm.runner.compile import get_program
from jaxswarm.runner.drive import Driver, Steering
from jaxswarm.runner.job import Job
from jaxswarm.runner.memory import ChunkPlan, plan_chunks
from jaxswarm.runner.noise import with_estimate
from jaxswarm.runner.progress import Report
from jaxswarm.runner.resume import Saver
from jaxswarm.runner.rows import Rows, lay_out, take
from jaxswarm.runner.warm import WarmLog
from jaxswarm.search.algorithm import Phased


class Batch:
    """The runs of some jobs that share a program, on the default device and its peers.

    Args:
        positions: whether to keep every population.
        arrange: lays out the jobs' runs as rows.
    """

    def __init__(
        self,
        jobs: Sequence[Job],
        positions: bool = False,
        arrange: Callable[[Sequence[Job]], Rows] = lay_out,
    ) -> None:
        self._jobs, self._positions, self._began = jobs, positions, time.perf_counter()
        self._usable = usable_devices()
        self._device = self._usable.members[0]
        self._platform = path_for(self._device)
        with self.context(), explaining_out_of_memory():
            self.rows = rows = arrange(jobs)
            self.program = get_program(rows.shared, take(rows.starts, 0), self._platform)
        if positions:
            population(self.program.layout)
        # The populations of all runs are kept side by side, so their phases are compiled as one.
        self.phases: Sequence[int | None] = [None]
        if isinstance(rows.algorithm, Phased) and not positions:
            budget = int(rows.starts.max_evals.max())
            self.phases = rows.algorithm.expected_phases(rows.shared.model, budget)
        slot = rows.shared.model.functions
        self.black_box: BlackBox | None = in_slot(slot.number) if isinstance(slot, Slot) else None
        self._driver: Driver | None = None
        self._warm = WarmLog(jobs[0], rows.shared.grid)
        self._chunks: Sequence[Chunk] = ()

    @contextmanager
    def context(self) -> Iterator[None]:
        dtype, platform = self._jobs[0].dtype, self._platform
        with precision(dtype), jax.default_device(self._device), compiling_for(platform):
            yield

    @property
    def started(self) -> bool:
        """Whether there are `results`."""
        return bool(self._chunks) and self._chunks[0].started

    def best_so_far(self) -> str:
        """Of a single job's runs, for the progress bar."""
        values = np.concatenate([[], *(chunk.values for chunk in self._chunks)])
        if not values.size:
            return "nothing feasible yet" if self.started else ""
        problem = self._jobs[0].problem
        best = values.max() if problem.maximize else values.min()
        return f"best {best:.7g} {problem.unit or ''}".rstrip()

    def plan(self, chunk_size: int | None) -> ChunkPlan:
        count, unit = len(self.rows.owners), self.rows.unit
        with self.context():
            plan = plan_chunks(self.program, self.phases[0], count, chunk_size, unit, self._usable)
        return plan._replace(block=1) if self._positions else plan

    def chunks(self, plan: ChunkPlan, ahead: bool = True) -> Sequence[Chunk]:
        """Make them anew. XLA begins on their code and, if `ahead`, on all that they need later."""
        devices = plan.devices
        self._devices = len(devices.members)
        advancer = partial(self.program.advancer, devices, plan.size, block=plan.block)
        with self.context():
            for phase in self.phases[:ahead]:
                advancer(phase)
            starter = self.program.starter(devices, plan.size)
            for phase in self.phases[1:] if ahead else ():
                advancer(phase)
            shared = devices.put_shared(self.rows.shared)
            loops = Loops(shared, devices.put, starter, advancer, self.phases[0], self.black_box)
            starts = self.rows.in_chunks(plan.size)
            self._chunks = [Chunk(loops, own, self._positions) for own in starts]
        self._compiling = time.perf_counter() - self._began
        return self._chunks

    def run(
        self, report: Report, steering: Steering | None = None, saver: Saver | None = None
    ) -> list[Result]:
        """A result per job. If it raises, as on Ctrl-C, `results` has the runs that had started.

        Chunks that run out of memory are halved.
        """
        with explaining_out_of_memory():
            plan = self.plan((saver and saver.checkpoint.chunk_size) or self._jobs[0].chunk_size)
            while not self._drive(plan, report, steering or Steering(), saver):
                plan = plan._replace(
                    each=math.ceil(plan.each / self.rows.unit / 2) * self.rows.unit
                )
                notify(
                    f"the device ran out of memory; trying again with {plan.each} runs at a time"
                )
            pairs = zip(self._jobs, self.results(checked=True), strict=True)
            return [with_estimate(job.problem, result) for job, result in pairs]

    def results(self, running: bool = False, checked: bool = False) -> list[Result]:
        """Of each job, with the runs that have started, as far as they have got.

        Args:
            running: whether the runs that have not stopped will go on.
            checked: whether to warn if values that were found in float32 are far from the truth.
        """
        rows, results = self.rows, []
        started = list(takewhile(lambda chunk: chunk.started, self._chunks))
        compiling = (
            self._compiling + self._warm.waited + (self._driver.waited if self._driver else 0)
        )
        seconds = time.perf_counter() - self._began - compiling
        about: dict[str, Any] = {
            "seconds": seconds / len(self._jobs),
            "compile_seconds": compiling / len(self._jobs),
            "device": self._device.device_kind,
            "devices": self._devices,
        }
        with self.context():
            outcome = gather_chunks(started, rows.shared, running)
            for number, job in enumerate(self._jobs):
                own = np.flatnonzero(rows.owners[: len(outcome[0].nfev)] == number)
                fields = collect(job, take(outcome, own), rows, checked)
                results.append(Result(**fields, **about, seeds=rows.seeds[own]))
        return results

    def _warm_up(self, steering: Steering, saver: Saver | None) -> Steering:
        """Run any warm start, while XLA compiles the search. Gives the steering of what is left."""
        warm, stored = self._warm, saver.checkpoint.stored.get("rows", ()) if saver else ()
        if self.rows.starts.warm is None or len(stored) == len(self.rows.owners):
            return steering
        try:
            if not warm.nfev:
                warm.run(steering.seconds, saver.replayed if saver else 0)
        finally:
            for chunk in self._chunks:
                chunk.own = chunk.own._replace(warm=warm.so_far(len(chunk.own.seed)))
            if warm.cut_short and warm.nfev:
                if saver is not None:
                    saver.unfinished = warm.nfev
                with self.context():
                    self._chunks[0].advance(1)  # so that Ctrl-C has a result to hand over
        return steering._replace(seconds=max(steering.seconds - warm.seconds, 0))

    def _drive(
        self, plan: ChunkPlan, report: Report, steering: Steering, saver: Saver | None
    ) -> bool:
        """Returns False if smaller chunks should be tried, since these ran out of memory."""
        try:
            chunks = self.chunks(plan)
            if saver is not None:
                report = saver.attach(chunks, plan, self.rows.shared, self.program.layout, report)
            try:
                steering = self._warm_up(steering, saver)
                keep = saver is not None
                self._driver = Driver(chunks, plan.threads, self.context, steering, keep)
                self._driver.drive(report)
            finally:
                if saver is not None:
                    saver.save()
        except (jax.errors.JaxRuntimeError, ValueError) as error:
            if is_out_of_memory(error) and plan.each > self.rows.unit:
                return False
            raise
        return True
