"""Laying out a study's runs so that several problems, or instances, share one program."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.problem.definition import Problem
from jaxswarm.problem.family import Family
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.model import Model
from jaxswarm.runner.job import Job
from jaxswarm.runner.rows import Rows, model_for, stack_runs, take
from jaxswarm.study.rules import Rules, instance_functions


class Place(NamedTuple):
    """What sets a run's problem apart from the others of a mixed family."""

    box: Any
    member: Any
    noisy: Any

    def apply(self, model: Model) -> Model:
        assert isinstance(model.functions, Family)
        family = replace(model.functions, index=self.member)
        return replace(model, box=self.box, functions=family, noisy=self.noisy)


class Instance(NamedTuple):
    """A run's own data, where each run has another instance of one problem."""

    members: tuple[Functions, ...]  # one, or those of its family

    def apply(self, model: Model) -> Model:
        if isinstance(model.functions, Family):
            return replace(model, functions=replace(model.functions, members=self.members))
        return replace(model, functions=self.members[0])


class Layout(NamedTuple):
    """How a study arranges the jobs of one batch."""

    rules: Rules | None = None  # of a competition
    family: tuple[Problem, ...] = ()  # if any, the problems that are compiled together
    mixed: bool = False  # whether their runs also share the batch, with a job for each
    room: int = 0  # how many seeds the batch is laid out for, if more than it has

    def rows(self, jobs: Sequence[Job]) -> Rows:
        first = jobs[0]
        problems, barred = self.family or (first.problem,), self.rules is not None
        models = [model_for(first.algorithm, problem, first.dtype) for problem in problems]
        model = replace(models[index := problems.index(first.problem)], derivatives_barred=barred)
        if self.family:
            members: Any = tuple(each.functions for each in models)
            model = replace(model, functions=Family(members, np.int32(index), self.mixed))
        unit = len(problems) if self.mixed else 1
        owners = np.full((max(self.room, *(len(job.seeds) for job in jobs)), unit), -1)
        seeds, places = np.zeros_like(owners), None
        for number, job in enumerate(jobs):
            column = slice(len(job.seeds)), problems.index(job.problem) * self.mixed
            owners[column], seeds[column] = number, job.seeds
        if self.mixed:
            places = take(_places(models), np.arange(owners.size) % unit)
            model = replace(model, noisy=None if places.noisy is None else np.True_)
        rows = stack_runs(jobs, model, owners.ravel(), seeds.ravel())
        starts = rows.starts._replace(place=places)
        if rules := self.rules:
            runs = zip(rows.owners, listed := rows.seeds.tolist(), strict=True)
            marks = _stacked([rules.marks(jobs[owner].problem, seed) for owner, seed in runs])
            places = _instances(first.problem, listed, model) if rules.by_instance else places
            starts = starts._replace(marks=marks, place=places)
        return rows._replace(starts=starts, unit=unit)


def _stacked(trees: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *parts: np.stack(parts), *trees)


def _places(models: Sequence[Model]) -> Place:
    noisy = np.array([model.noisy is not None for model in models])
    boxes = _stacked([model.box for model in models])
    return Place(boxes, np.arange(len(models), dtype=np.int32), noisy if noisy.any() else None)


def _instances(problem: Problem, seeds: list[int], model: Model) -> Instance:
    """The other members of the problem's family only fill their places."""
    own, family = instance_functions(problem, seeds), model.functions
    if not isinstance(family, Family):
        return Instance((own,))
    members = list(_stacked([family.members] * len(seeds)))
    members[family.index] = own
    return Instance(tuple(members))
