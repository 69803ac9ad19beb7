"""The runs of some jobs, laid out as the rows of one batch."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxswarm.auto.polish import polished
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.model import Model
from jaxswarm.runner.job import Job
from jaxswarm.runner.noise import reserved_draws
from jaxswarm.runner.warm import WarmLog
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.run import Shared, Start, key_data
from jaxswarm.search.tracker import history_grid


class Rows(NamedTuple):
    """Runs that share a compiled program. A row that only pads has no budget, and stops at once."""

    algorithm: Algorithm  # that of the first job; the others differ in their tunable numbers alone
    shared: Shared
    starts: Start  # with a row per run
    owners: NDArray[np.int64]  # the number of each row's job, or -1 if it only pads
    seeds: NDArray[np.int64]
    unit: int = 1  # how many rows in turn must stay together

    def in_chunks(self, size: int) -> Iterator[Start]:
        """What each chunk starts from. The last one is padded to the same size."""
        count = len(self.owners)
        for first in range(0, count, size):
            rows = np.arange(first, first + size)
            own = take(self.starts, np.where(rows < count, rows, rows % self.unit - self.unit))
            yield own._replace(max_evals=own.max_evals * (rows < count))


def lay_out(jobs: Sequence[Job]) -> Rows:
    """Settings of one algorithm on one problem, one job after another."""
    owners = np.repeat(np.arange(len(jobs)), [len(job.seeds) for job in jobs])
    seeds = np.concatenate([job.seeds for job in jobs])
    return stack_runs(
        jobs, model_for(jobs[0].algorithm, jobs[0].problem, jobs[0].dtype), owners, seeds
    )


def model_for(algorithm: Algorithm, problem: Problem, dtype: np.dtype[Any]) -> Model:
    """Unless the algorithm reads the sign of the bounds, new bounds then compile nothing."""
    model = problem.internals.model(dtype)
    return model if algorithm.reads_sign else replace(model, box=replace(model.box, signed=None))


def stack_runs(jobs: Sequence[Job], model: Model, owners: Any, seeds: Any) -> Rows:
    """Rows in any order. The budget, the target and `x0` are those of the first job."""
    algorithms = [polished(job.algorithm) if job.polish else job.algorithm for job in jobs]
    numbers = jax.tree.map(lambda *values: np.array(values), *algorithms)
    first, settings = jobs[0], jobs[0].settings
    budgets = np.where(owners < 0, 0, settings.max_evals - reserved_draws(first)).astype(np.int32)
    grid = history_grid(algorithms[0].population(model.box.dim), settings.max_evals)
    patience = None if first.patience is None else np.int32(first.patience)
    starts = Start(take(numbers, owners), budgets, key_data(seeds), None)
    if first.warm_start and not model.derivatives_barred:
        model = replace(model, warm_started=True)
        starts = starts._replace(warm=WarmLog(first, grid).so_far(len(owners)))
    shared = Shared(model, settings.goal, settings.x0, grid, patience)
    return Rows(algorithms[0], shared, starts, owners, seeds)


def take(tree: Any, rows: NDArray[Any] | int) -> Any:
    return jax.tree.map(lambda a: a[rows], tree)
