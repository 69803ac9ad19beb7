"""Running a job: compile, drive its chunks, and collect a result."""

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
from jaxswarm.auto.polish import polished
from jaxswarm.backend.precision import default_device, precision
from jaxswarm.results.result import Result
from jaxswarm.runner.checkpoint import Checkpoint
from jaxswarm.runner.chunks import plan_chunks
from jaxswarm.runner.collect import collect
from jaxswarm.runner.driver import Chunk, drive_chunks, population
from jaxswarm.runner.job import Job
from jaxswarm.runner.program import Shared, Start, get_program, history_grid, key_data
from jaxswarm.runner.progress import Report
from jaxswarm.search.algorithm import Algorithm


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. `result` holds the runs that had started, as far as they got."""

    def __init__(self, result: Result) -> None:
        super().__init__("solve was interrupted; this exception's .result holds the runs so far")
        self.result = result


def run_job(
    job: Job,
    report: Report,
    *,
    variants: Sequence[Algorithm] = (),
    positions: bool = False,
    checkpoint: Checkpoint | None = None,
) -> Result:
    """One run per seed, of the job's algorithm or of each of its `variants`."""
    problem, device, began = job.problem, default_device(), time.perf_counter()
    algorithms = [polished(each) if job.polish else each for each in variants or [job.algorithm]]
    seeds = np.tile(job.seeds, len(algorithms))
    grid = history_grid(algorithms[0].population(problem.dim), job.settings.max_evals)

    @contextmanager
    def context() -> Iterator[None]:
        with precision(job.dtype), jax.default_device(device):
            yield

    member = np.int32(job.family.index(problem)) if job.family else None
    shared = Shared(job.settings.goal, job.settings.x0, grid, member)
    with precision(job.dtype):
        program = get_program(job.family or (problem,), algorithms[0], shared, job.dtype, device)
        if positions:
            population(program.layout)
        size, lanes, devices = plan_chunks(program, len(seeds), job.chunk_size)
        starts = [devices.put(start) for start in _starts(job, algorithms, size)]
        with context():
            start, advance = program.compile(devices, shared, starts[0])
    compiled = time.perf_counter()
    chunks = [Chunk(partial(start, shared, s), partial(advance, shared), positions) for s in starts]
    if checkpoint is not None:
        with context():
            checkpoint.attach(chunks, program.layout, size, devices)
        report = checkpoint.saving_with(report)
    try:
        completed = drive_chunks(chunks, lanes, context, report)
    finally:
        if checkpoint is not None:
            checkpoint.save()
    started = list(takewhile(lambda chunk: chunk.outcome is not None, chunks))
    if not started:
        raise KeyboardInterrupt
    with context():
        rows = collect(problem, started, seeds, grid, algorithms[0].methods)
    rows.update(seconds=time.perf_counter() - compiled, compile_seconds=compiled - began)
    result = Result(**rows, **_about(job), device=device.device_kind, devices=len(devices.members))
    if not completed:
        raise Interrupted(result)
    return result


def _starts(job: Job, algorithms: Sequence[Algorithm], size: int) -> Iterator[Start]:
    """What each chunk starts from. Padding runs have no budget, so they stop at once."""
    count = len(job.seeds) * len(algorithms)
    numbers = jax.tree.map(lambda *values: np.array(values), *algorithms)
    for first in range(0, count, size):
        rows = np.arange(first, first + size)
        variant, seed = np.divmod(np.minimum(rows, count - 1), len(job.seeds))
        budgets = np.where(rows < count, job.settings.max_evals, 0).astype(np.int32)
        own = jax.tree.map(lambda a, chosen=variant: a[chosen], numbers)
        yield Start(own, budgets, key_data(job.seeds[seed]))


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
