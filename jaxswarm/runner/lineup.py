"""Laying out the runs of some jobs as the rows of one batch."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxswarm.algorithms.cmfoa import FruitFlies
from jaxswarm.auto.polish import Polished, polished
from jaxswarm.problem.family import Family
from jaxswarm.problem.model import Model
from jaxswarm.runner.job import Job
from jaxswarm.runner.loop import Instance, Place, Shared, Start, key_data
from jaxswarm.runner.outline import users_parts
from jaxswarm.runner.rules import instance_functions
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.tracker import Marks, history_grid


class Lineup:
    """Jobs that share a program: settings of one algorithm, or the members of a mixed family.

    Attributes:
        shared: what all rows have in common.
        owners, seeds: the job and the seed of each row. A row that only pads has owner -1.
        unit: how many rows in turn must stay together.
    """

    def __init__(self, jobs: Sequence[Job]) -> None:
        first = jobs[0]
        self.algorithms = [polished(job.algorithm) if job.polish else job.algorithm for job in jobs]
        self._budget, problems = first.settings.max_evals, first.family or (first.problem,)
        models = [problem.internals.model(first.dtype) for problem in problems]
        if not reads_sign(self.algorithms[0]):
            models = [replace(model, box=replace(model.box, signed=None)) for model in models]
        if first.rules:
            models = [replace(model, derivatives_barred=True) for model in models]
        self._jobs = jobs
        index = problems.index(first.problem)
        model, self._places, self.unit = models[index], None, 1
        if first.family:
            members: Any = tuple(each.functions for each in models)
            model = replace(model, functions=Family(members, np.int32(index), first.mixed))
        room = max(first.room, *(len(job.seeds) for job in jobs))
        self.owners: Any = np.full((len(models) if first.mixed else len(jobs), room), -1)
        self.seeds: Any = np.zeros(self.owners.shape, np.int64)
        for number, job in enumerate(jobs):
            line = problems.index(job.problem) if first.mixed else number, slice(len(job.seeds))
            self.owners[line], self.seeds[line] = number, job.seeds
        if first.mixed:
            self._places, self.unit = _places(models), len(models)
            model = replace(model, noisy=None if self._places.noisy is None else np.True_)
            self.owners, self.seeds = self.owners.T, self.seeds.T
        self.owners, self.seeds = self.owners.ravel(), self.seeds.ravel()
        grid = history_grid(self.algorithms[0].population(model.box.dim), self._budget)
        patience = None if first.patience is None else np.int32(first.patience)
        self.shared = Shared(model, first.settings.goal, first.settings.x0, grid, patience)

    def starts(self, size: int) -> Iterator[Start]:
        """What each chunk starts from. Padding runs have no budget, so they stop at once."""
        numbers = jax.tree.map(lambda *values: np.array(values), *self.algorithms)
        for first in range(0, len(self.owners), size):
            rows = np.arange(first, first + size)
            real = np.minimum(rows, len(self.owners) - 1)
            owners = np.where(rows == real, self.owners[real], -1)
            seeds = self.seeds[real]
            yield Start(
                take(numbers, owners),
                np.where(owners < 0, 0, self._budget).astype(np.int32),
                key_data(seeds),
                self._instances(seeds.tolist()) or take(self._places, rows % self.unit),
                self._marks(owners, seeds.tolist()),
            )

    def _marks(self, owners: NDArray[Any], seeds: list[int]) -> Marks | None:
        jobs = [self._jobs[owner] for owner in owners]
        rows = [j.rules and j.rules.marks(j.problem, s) for j, s in zip(jobs, seeds, strict=True)]
        return jax.tree.map(lambda *parts: np.stack(parts), *rows)

    def _instances(self, seeds: list[int]) -> Instance | None:
        """Of a single job. The other members of its family only fill their places."""
        job = self._jobs[0]
        if not (job.rules and job.rules.by_instance):
            return None
        own, family = instance_functions(job.problem, seeds), self.shared.model.functions
        if not isinstance(family, Family):
            return Instance((own,))
        members = list(jax.tree.map(lambda a: np.stack([a] * len(seeds)), family.members))
        members[family.index] = own
        return Instance(tuple(members))


def reads_sign(algorithm: Algorithm) -> bool:
    """Whether it may depend on `search.signed`. For all others new bounds compile nothing."""
    inner = algorithm.inner if isinstance(algorithm, Polished) else algorithm
    return isinstance(inner, FruitFlies) or bool(users_parts(inner))


def take(tree: Any, rows: NDArray[Any] | int) -> Any:
    return jax.tree.map(lambda a: a[rows], tree)


def _places(models: Sequence[Model]) -> Place:
    noisy = np.array([model.noisy is not None for model in models])
    boxes = jax.tree.map(lambda *parts: np.stack(parts), *(model.box for model in models))
    return Place(boxes, np.arange(len(models), dtype=np.int32), noisy if noisy.any() else None)
