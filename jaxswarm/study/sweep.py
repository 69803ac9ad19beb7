"""`sweep`: many settings of one algorithm, as one vmapped program."""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax.typing import DTypeLike

from jaxswarm.backend.conversions import giving_back
from jaxswarm.errors import InputError, whole_number
from jaxswarm.files.text import picture_format
from jaxswarm.results.record import Row, columns, standing
from jaxswarm.results.result import Result
from jaxswarm.results.statistics import median_ranks
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.checks import confirm_answer
from jaxswarm.runner.interrupts import handing_over
from jaxswarm.runner.job import AlgorithmLike, Job, ProblemLike, as_problem, read_job
from jaxswarm.runner.progress import Report, progress_bar
from jaxswarm.runner.userfiles import find_algorithm, one_reading
from jaxswarm.search.defaults import DEFAULT_BUDGET


def sweep(
    problem: ProblemLike,
    algorithm: AlgorithmLike,
    settings: Mapping[str, Any] | Sequence[Mapping[str, Any]],
    *,
    seeds: int | Iterable[int] = 30,
    max_evals: int = DEFAULT_BUDGET,
    target: float | None = None,
    confirm: int = 0,
    plot: str | os.PathLike[str] | None = None,
    dtype: DTypeLike | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run every setting with every seed. Gives a row per run, with a column per parameter.

    >>> import jaxswarm as js
    >>> runs = js.sweep("branin", "de", {"weight": [0.0, 0.6]}, seeds=5, max_evals=600)
    >>> len(runs), runs.attrs["best"]
    (10, {'weight': 0.6})

    Settings that differ only in floats share one compiled program. Sizes and switches, such as
    `pop_size`, compile once per value. `attrs["best"]` is the setting with the best median run.

    Args:
        settings: a grid, as a list of values per parameter, or a list of settings.
        confirm: run the best setting again on this many fresh seeds, since the best of many is
            partly lucky. Those rows have True in an extra column, `confirmation`.
        plot: a picture file for `plot_sweep`'s figure.

    Raises:
        Interrupted: on Ctrl-C, with the rows of the finished settings as its `result`.
    """
    with one_reading():
        problem, base, listed = as_problem(problem), find_algorithm(algorithm), _listed(settings)
    names = list(dict.fromkeys(name for setting in listed for name in setting))
    for name in set(names) & {*Row._fields, "confirmation"}:
        raise InputError(f"the parameter {name!r} has the name of a result's column; rename it")
    variants = [dataclasses.replace(base, **setting) for setting in listed]
    first = read_job(problem, variants[0], seeds, max_evals, target=target, dtype=dtype)
    jobs = [
        read_job(problem, v, first.seeds, max_evals, target=target, dtype=dtype) for v in variants
    ]
    confirm = whole_number("confirm", 30 if confirm is True else confirm or 0, 0, 10**6)
    if plot is not None:
        picture_format(plot)

    title = f"{base.name} on {problem.name}"
    done: dict[int, Result] = {}  # by the setting's number
    again: list[Result] = []

    def best() -> Job:
        numbers = sorted(done)
        return jobs[numbers[median_ranks([done[number] for number in numbers]).argmin()]]

    def rows(job: Job, result: Result, confirmation: bool) -> pd.DataFrame:
        values = {name: [getattr(job.algorithm, name)] * len(result.seeds) for name in names}
        flag = {"confirmation": confirmation} if confirm else {}
        return pd.DataFrame({**values, **columns(result), "x": list(result.x), **flag})

    def table() -> pd.DataFrame:
        frames = [rows(jobs[number], done[number], False) for number in sorted(done)]
        frame = pd.concat(frames + [rows(best(), each, True) for each in again], ignore_index=True)
        winner = {name: getattr(best().algorithm, name) for name in names}
        frame.attrs.update(best=winner, maximize=problem.maximize, title=title)
        return frame

    with (
        giving_back(*[problem] * problem.black_box),
        handing_over(lambda: table() if done else None),
    ):
        with progress_bar(title, progress) as report:
            _run(jobs, report, done)
            if confirm:
                fresh = np.setdiff1d(np.arange(confirm + len(first.seeds)), first.seeds)[:confirm]
                again += Batch([dataclasses.replace(best(), seeds=fresh)]).run(report)
        confirm_answer(problem, min(done.values(), key=standing))
        frame = table()
        if plot is not None:
            from jaxswarm.report.sweeps import plot_sweep

            plot_sweep(frame, plot)
    return frame


def _listed(settings: Any) -> list[dict[str, Any]]:
    if isinstance(settings, Mapping):
        axes = [[v] if isinstance(v, str) or not np.iterable(v) else v for v in settings.values()]
        settings = [dict(zip(settings, point, strict=True)) for point in itertools.product(*axes)]
    listed = list(settings) if np.iterable(settings) else []
    if not any(listed) or not all(isinstance(setting, Mapping) for setting in listed):
        raise InputError(
            "settings must be a grid with at least one value per parameter, such as "
            "{'c_max': [0.5, 1]}, or a list of settings, such as [{'c_max': 0.5}, {'c_max': 1}]"
        )
    return [dict(setting) for setting in listed]


def _run(jobs: Sequence[Job], report: Report, results: dict[int, Result]) -> None:
    """Add a result per job, from one batch per group of jobs that share a program."""
    groups: dict[Any, list[int]] = {}
    for number, job in enumerate(jobs):
        groups.setdefault(jax.tree.structure(job.algorithm), []).append(number)
    for numbers in groups.values():

        def advanced(share: float, size: int = len(numbers)) -> None:
            report((len(results) + share * size) / len(jobs))

        batch = Batch([jobs[number] for number in numbers])
        results.update(zip(numbers, batch.run(advanced), strict=True))
