"""Running jobs: compile, drive their chunks, and collect the results."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import takewhile
from typing import Any

import jax
import jaxlib.version
import numpy as np

from jaxswarm import __version__
from jaxswarm.backend.callbacks import in_slot
from jaxswarm.backend.devices import usable_devices
from jaxswarm.backend.paths import compiling_for, path_for
from jaxswarm.backend.precision import precision
from jaxswarm.errors import notify
from jaxswarm.problem.model import Slot
from jaxswarm.results.result import Result
from jaxswarm.runner.checkpoint import Checkpoint
from jaxswarm.runner.chunks import Plan, is_out_of_memory, plan_chunks
from jaxswarm.runner.collect import collect, gather_chunks
from jaxswarm.runner.driver import Chunk, drive_chunks, population
from jaxswarm.runner.job import Job
from jaxswarm.runner.lineup import Lineup, take
from jaxswarm.runner.loop import Run, Start
from jaxswarm.runner.program import get_program
from jaxswarm.runner.progress import Report
from jaxswarm.search.algorithm import Phased


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `result` holds the runs that had started, as far as they got."""

    def __init__(self, result: Result) -> None:
        super().__init__("solve was interrupted; this exception's .result holds the runs so far")
        self.result = result


class Batch:
    """The runs of some jobs that share a program, on the default device and its peers."""

    def __init__(self, jobs: Sequence[Job], positions: bool = False) -> None:
        self._jobs, self._film, self._began = jobs, positions, time.perf_counter()
        self._usable = usable_devices()
        self._device = self._usable.members[0]
        self._platform = path_for(self._device)
        with self.context():
            self.lineup = lineup = Lineup(jobs)
            algorithm, model = lineup.algorithms[0], lineup.shared.model
            self.program = get_program(
                lineup.shared, take(next(lineup.starts(1)), 0), self._platform
            )
        if positions:
            population(self.program.layout)
        # A film shows every run's iterations side by side, so its phases are compiled as one.
        self.phases: Sequence[int | None] = [None]
        if isinstance(algorithm, Phased) and not positions:
            self.phases = algorithm.expected_phases(model)
        self._compiling = 0.0

    @contextmanager
    def context(self) -> Iterator[None]:
        dtype, platform = self._jobs[0].dtype, self._platform
        with precision(dtype), jax.default_device(self._device), compiling_for(platform):
            yield

    @property
    def witness(self) -> dict[str, Any]:
        """Of a black box: one design that it was given, and its values."""
        functions = self.lineup.shared.model.functions
        return in_slot(functions.number).witness if isinstance(functions, Slot) else {}

    def run(self, report: Report, checkpoint: Checkpoint | None = None) -> list[Result]:
        """A result per job. Chunks that run out of memory are halved."""
        rows, unit = len(self.lineup.owners), self.lineup.unit
        wanted = (checkpoint and checkpoint.chunk_size) or self._jobs[0].chunk_size
        with self.context():
            plan = plan_chunks(self.program, self.phases[0], rows, wanted, unit, self._usable)
        while True:
            try:
                return self._attempt(
                    plan._replace(block=1) if self._film else plan, report, checkpoint
                )
            except Exception as error:
                if not is_out_of_memory(error) or plan.each == unit:
                    raise
            plan = plan._replace(each=math.ceil(plan.each / unit / 2) * unit)
            notify(f"the device ran out of memory; trying again with {plan.each} runs at a time")

    def _attempt(self, plan: Plan, report: Report, checkpoint: Checkpoint | None) -> list[Result]:
        devices, program = plan.devices, self.program
        with self.context():
            first = program.advancer(devices, plan.size, self.phases[0], plan.block)
            starter = program.starter(devices, plan.size)
            for phase in self.phases[1:]:
                program.advancer(devices, plan.size, phase, plan.block)
            shared = devices.put_shared(self.lineup.shared)
        starter.result(), first.result()
        self._compiling = time.perf_counter() - self._began
        waits: dict[int | None, float] = {}

        def start(own: Start) -> Run:
            return starter.result()(shared, devices.put(own))

        def advance(places: Any, phase: int | None, steps: int, runs: Run) -> tuple[Run, Any]:
            began = time.perf_counter()
            loop = program.advancer(devices, plan.size, phase, plan.block).result()
            waits.setdefault(phase, time.perf_counter() - began)
            return loop(shared, np.int32(steps), places, runs)

        chunks = []
        for number, own in enumerate(self.lineup.starts(plan.size)):
            begin = partial(start, own)
            if checkpoint is not None:
                begin = partial(checkpoint.resume, start, own, number * plan.size, devices)
            with self.context():
                places = devices.put(own.place)
            chunks.append(Chunk(begin, partial(advance, places), self.phases[0], self._film))
        if checkpoint is not None:
            report = checkpoint.attach(chunks, plan, self.lineup.shared, program.layout, report)
        try:
            completed = drive_chunks(chunks, plan.lanes, self.context, report)
        finally:
            if checkpoint is not None:
                checkpoint.save()
        self._compiling += sum(waits.values())
        started = list(takewhile(lambda chunk: chunk.outcome is not None, chunks))
        if not started or not (completed or len(self._jobs) == 1):
            raise KeyboardInterrupt
        results = self._collect(gather_chunks(started), len(devices.members))
        if not completed:
            raise Interrupted(results[0])
        return results

    def _collect(self, outcome: Any, devices: int) -> list[Result]:
        lineup, results = self.lineup, []
        owners = lineup.owners[: len(outcome[0].nfev)]
        seconds = time.perf_counter() - self._began - self._compiling
        times = {"seconds": seconds, "compile_seconds": self._compiling}
        for number, job in enumerate(self._jobs):
            rows, methods = np.flatnonzero(owners == number), lineup.algorithms[0].methods
            with self.context():
                fields = collect(job.problem, take(outcome, rows), lineup.shared.grid, methods)
            fields |= {name: value / len(self._jobs) for name, value in times.items()}
            fields |= {"seeds": lineup.seeds[rows], "device": self._device.device_kind}
            results.append(Result(**fields, **_about(job), devices=devices))
            if job is self._jobs[0] and np.isfinite(results[0].best.fun):
                job.problem.internals.source.confirm(results[0].best.x[None])
        return results


def _about(job: Job) -> dict[str, Any]:
    problem = job.problem
    return {
        "problem": problem.name,
        "names": problem.names,
        "unit": problem.unit,
        "maximize": problem.maximize,
        "best_known": problem.best_known,
        "algorithm": job.algorithm.name,
        "parameters": dict(vars(job.algorithm)),
        "polish": job.polish,
        "max_evals": job.settings.max_evals,
        "target": None
        if np.isinf(job.settings.goal)
        else (-1) ** problem.maximize * job.settings.goal,
        "dtype": job.dtype.name,
        "versions": {
            "jaxswarm": __version__,
            "jax": jax.__version__,
            "jaxlib": jaxlib.version.__version__,
            "numpy": np.__version__,
        },
    }
