"""From a user's lists of problems and algorithms to checked jobs, each under a label."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.backend.precision import choose_dtype, read_dtype
from jaxswarm.errors import InputError, finite_number
from jaxswarm.files.names import normalise
from jaxswarm.problem.definition import Problem
from jaxswarm.results.grid import Cell
from jaxswarm.runner.job import Job, read_job, read_seeds
from jaxswarm.runner.library import list_problems, list_suites
from jaxswarm.runner.userfiles import find_algorithm, find_problem, one_reading
from jaxswarm.search.algorithm import Algorithm

TYPICAL = "typical"  # in place of a budget: the problem's own


class ProblemEntry(NamedTuple):
    label: str
    problem: Problem
    max_evals: int | str | None
    success: float | None
    x0: Any

    def budget(self, of_study: Any) -> Any:
        asked = of_study if self.max_evals is None else self.max_evals
        if not (isinstance(asked, str) and normalise(asked) == TYPICAL):
            return asked
        if self.problem.internals.budget is None:
            raise InputError(f"{self.label} has no {TYPICAL} budget; give its entry a max_evals")
        return self.problem.internals.budget

    def centred(self) -> bool:
        """Whether the optimum is known to lie at the origin or the middle of the box."""
        best, box = self.problem.best_known_x, self.problem.internals.space.init_bounds
        if best is None:
            return False
        near = 0.025 * np.ptp(box, axis=1)
        return bool((abs(best) <= near).all() or (abs(best - box.mean(axis=1)) <= near).all())


class AlgorithmEntry(NamedTuple):
    label: str
    algorithm: Algorithm
    polish: bool


class Plan(NamedTuple):
    problems: list[ProblemEntry]
    algorithms: list[str]
    seeds: list[int]
    jobs: dict[Cell, Job]
    platform: str = "cpu"  # of the devices that will run it

    def on(self, platform: str, dtype: Any) -> "Plan":
        """The plan for a platform, in its own precision unless another is asked for."""
        chosen = choose_dtype(dtype, platform)
        jobs = {cell: job._replace(dtype=chosen) for cell, job in self.jobs.items()}
        return self._replace(jobs=jobs, platform=platform)


def make_plan(
    problems: Any, algorithms: Any, seeds: Any, max_evals: Any, dtype: Any, chunk_size: int | None
) -> Plan:
    """Check everything. Nothing is compiled or written."""
    with one_reading():
        entries = [e for fields in _tables("problems", problems) for e in _problems(**fields)]
        rivals = [_algorithm(**fields) for fields in _tables("algorithms", algorithms)]
    _check_labels("problems", [entry.label for entry in entries])
    _check_labels("algorithms", [rival.label for rival in rivals])
    listed = read_seeds(seeds).tolist()
    if len(set(listed)) < len(listed):
        raise InputError("seeds holds a seed twice, which would count one run as two; remove it")
    if dtype is not None:
        read_dtype(dtype)
    jobs = {}
    for entry in entries:
        budget = entry.budget(max_evals)
        for label, algorithm, polish in rivals:
            try:
                options: dict[str, Any] = {"polish": polish, "chunk_size": chunk_size}
                job = read_job(entry.problem, algorithm, listed[:1], budget, x0=entry.x0, **options)
            except InputError as error:
                raise InputError(f"{label} on {entry.label}: {error}") from None
            jobs[entry.label, label] = job
    return Plan(entries, [rival.label for rival in rivals], listed, jobs)


def _tables(kind: str, given: Any) -> Iterator[dict[str, Any]]:
    """Each entry as a table with a `name`. In a mapping, the keys are labels."""
    if isinstance(given, str | os.PathLike) or not isinstance(given, Iterable):
        given = [given]
    labelled = given.items() if isinstance(given, Mapping) else ((None, each) for each in given)
    for label, each in labelled:
        fields = dict(each) if isinstance(each, Mapping) else {"name": each}
        if "name" not in fields:
            raise InputError(f"an entry of {kind} has no name: {fields}; add one")
        yield fields if label is None else {**fields, "label": label}


def _problems(
    name: Any,
    label: Any = None,
    max_evals: Any = None,
    success: Any = None,
    x0: Any = None,
    **options: Any,
) -> Iterator[ProblemEntry]:
    success = None if success is None else finite_number("success", success)
    if isinstance(name, str) and normalise(name) in list_suites():
        for member in list_problems(name):
            short = member.removeprefix(f"{normalise(name)}-")
            own = None if label is None else f"{label}-{short}"
            yield from _problems(member, own, max_evals, success, x0, **options)
        return
    if isinstance(name, str | os.PathLike):
        problem = find_problem(os.fspath(name), **options)
        stem = os.fspath(name).rpartition(".py:")[2] if ".py:" in os.fspath(name) else problem.name
    elif isinstance(name, Problem) and not options:
        problem, stem = name, name.name
    else:
        raise InputError(f"a problem must be a name, with any options, or a Problem; not {name!r}")
    yield ProblemEntry(_label(label, stem, options), problem, max_evals, success, x0)


def _algorithm(name: Any, label: Any = None, polish: Any = False, **changes: Any) -> AlgorithmEntry:
    if not isinstance(polish, bool):
        raise InputError(f"polish must be true or false, not {polish!r}")
    algorithm = dataclasses.replace(find_algorithm(name), **changes)
    stem = algorithm.name
    if isinstance(name, Algorithm):
        changes = {k: v for k, v in vars(algorithm).items() if v != getattr(type(name), k, None)}
    elif isinstance(name, str) and ":" in name:
        stem = name.rpartition(".py:")[2]
    return AlgorithmEntry(_label(label, stem + "+polish" * polish, changes), algorithm, polish)


def _label(given: Any, stem: str, options: Mapping[str, Any]) -> str:
    if given is not None:
        return str(given)
    shown = {k: "custom" if callable(v) or np.size(v) > 4 else v for k, v in options.items()}
    shown = {k: v.name if isinstance(v, Path) else v for k, v in shown.items()}
    return stem + (f" ({', '.join(f'{k}={v}' for k, v in sorted(shown.items()))})" if shown else "")


def _check_labels(kind: str, labels: list[str]) -> None:
    if not labels:
        raise InputError(f"{kind} is empty; list at least one")
    for label in labels:
        if not label.strip():
            raise InputError(f"a label in {kind} is empty; give it some text or drop it")
        if labels.count(label) > 1:
            raise InputError(f"two {kind} have the label {label!r}; give each a label of its own")
