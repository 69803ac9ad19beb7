"""Running jobs: compile, drive their chunks, and collect the results."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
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
from jaxswarm.problem.blackbox import BlackBox
from jaxswarm.problem.model import Slot
from jaxswarm.results.result import Result
from jaxswarm.runner.checkpoint import Checkpoint
from jaxswarm.runner.checks import confirm_answer
from jaxswarm.runner.chunk import Chunk, Loops, population
from jaxswarm.runner.chunks import Plan, is_out_of_memory, plan_chunks
from jaxswarm.runner.collect import collect, gather_chunks
from jaxswarm.runner.driver import Driver, Steering
from jaxswarm.runner.interrupts import deaf_to_ctrl_c
from jaxswarm.runner.job import Job
from jaxswarm.runner.lineup import Lineup, take
from jaxswarm.runner.program import get_program
from jaxswarm.runner.progress import Report
from jaxswarm.runner.rules import as_errors
from jaxswarm.search.algorithm import Phased


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `result` holds the runs that had started, as far as they got."""

    def __init__(self, result: Result) -> None:
        super().__init__("interrupted; this exception's .result holds the runs so far")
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
            self.phases = algorithm.expected_phases(model, jobs[0].settings.max_evals)
        slot = model.functions
        self.black_box: BlackBox | None = in_slot(slot.number) if isinstance(slot, Slot) else None
        self._driver: Driver | None = None
        self._chunks: Sequence[Chunk] = ()

    @contextmanager
    def context(self) -> Iterator[None]:
        dtype, platform = self._jobs[0].dtype, self._platform
        with precision(dtype), jax.default_device(self._device), compiling_for(platform):
            yield

    @property
    def witness(self) -> dict[str, Any]:
        """Of a black box: one design that it was given, and its values."""
        return self.black_box.witness if self.black_box else {}

    def best_so_far(self) -> str:
        """Of a single job's runs, for the progress bar."""
        values = np.concatenate([[], *(chunk.values for chunk in self._chunks)])
        if not values.size:
            return "nothing feasible yet" if any(c.started for c in self._chunks) else ""
        problem = self._jobs[0].problem
        best = values.max() if problem.maximize else values.min()
        return f"best {best:.7g} {problem.unit or ''}".rstrip()

    def plan(self, chunk_size: int | None) -> Plan:
        rows, unit = len(self.lineup.owners), self.lineup.unit
        with self.context():
            plan = plan_chunks(self.program, self.phases[0], rows, chunk_size, unit, self._usable)
        return plan._replace(block=1) if self._film else plan

    def chunks(self, plan: Plan, ahead: bool = True) -> list[Chunk]:
        """XLA begins on their code and, if `ahead`, on all that they are sure to need later."""
        devices = plan.devices
        self._devices = len(devices.members)
        advancer = partial(self.program.advancer, devices, plan.size, block=plan.block)
        with self.context():
            for phase in self.phases[:ahead]:
                advancer(phase)
            starter = self.program.starter(devices, plan.size)
            for phase in self.phases[1:] if ahead else ():
                advancer(phase)
            shared = devices.put_shared(self.lineup.shared)
            loops = Loops(shared, devices.put, starter, advancer, self.phases[0], self.black_box)
            chunks = [Chunk(loops, own, self._film) for own in self.lineup.starts(plan.size)]
        self._compiling = time.perf_counter() - self._began
        return chunks

    def run(
        self,
        report: Report,
        checkpoint: Checkpoint | None = None,
        *,
        seconds: float = math.inf,
        watch: Callable[[Sequence[Chunk]], bool] | None = None,
        stepwise: bool = False,
    ) -> list[Result]:
        """A result per job. Chunks that run out of memory are halved. See `Steering`."""
        plan = self.plan((checkpoint and checkpoint.chunk_size) or self._jobs[0].chunk_size)
        unit, steering = self.lineup.unit, Steering(seconds, watch, stepwise)
        while True:
            try:
                return self._attempt(plan, report, checkpoint, steering)
            except Exception as error:
                if not is_out_of_memory(error) or plan.each == unit:
                    raise
            plan = plan._replace(each=math.ceil(plan.each / unit / 2) * unit)
            notify(f"the device ran out of memory; trying again with {plan.each} runs at a time")

    def results(self, chunks: Sequence[Chunk], running: bool = False) -> list[Result]:
        """Of each job, with the runs that have started, as far as they have got."""
        lineup, results = self.lineup, []
        started = list(takewhile(lambda chunk: chunk.started, chunks))
        compiling = self._compiling + (self._driver.waited if self._driver else 0)
        seconds = time.perf_counter() - self._began - compiling
        times = {"seconds": seconds, "compile_seconds": compiling}
        with self.context():
            outcome = gather_chunks(started, lineup.shared, running)
            owners = lineup.owners[: len(outcome[0].nfev)]
            for number, job in enumerate(self._jobs):
                rows, methods = np.flatnonzero(owners == number), lineup.algorithms[0].methods
                fields = collect(job.problem, take(outcome, rows), lineup.shared.grid, methods)
                fields |= {name: value / len(self._jobs) for name, value in times.items()}
                fields |= {"seeds": lineup.seeds[rows], "device": self._device.device_kind}
                if job.rules and job.rules.by_instance:
                    least = [job.rules.least(job.problem, s) for s in fields["seeds"].tolist()]
                    fields = as_errors(fields, np.array(least))
                results.append(Result(**fields, **_about(job), devices=self._devices))
        return results

    def _attempt(
        self, plan: Plan, report: Report, checkpoint: Checkpoint | None, steering: Steering
    ) -> list[Result]:
        self._chunks = chunks = self.chunks(plan)
        if checkpoint is not None:
            report = checkpoint.attach(
                chunks, plan, self.lineup.shared, self.program.layout, report
            )
        self._driver = Driver(chunks, plan.lanes, self.context, steering, checkpoint is not None)
        with suppress(KeyboardInterrupt):  # it may also come while the results are gathered
            try:
                completed = self._driver.drive(report)
            finally:
                if checkpoint is not None:
                    checkpoint.save()
            if completed:
                return self._confirmed(chunks)
        if len(self._jobs) > 1 or not chunks[0].started:
            raise KeyboardInterrupt
        with deaf_to_ctrl_c():
            raise Interrupted(self.results(chunks)[0])

    def _confirmed(self, chunks: Sequence[Chunk]) -> list[Result]:
        results = self.results(chunks)
        for job, result in zip(self._jobs, results, strict=True):
            confirm_answer(job.problem, result)
        return results


def _about(job: Job) -> dict[str, Any]:
    problem = job.problem
    return {
        "problem": problem.name,
        "names": problem.names,
        "unit": problem.unit,
        "maximize": problem.maximize,
        "best_known": job.rules.origin(problem) if job.rules else problem.best_known,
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
