"""Running the pieces of a study, here or through an executor. Each gives the bytes of its file."""

import functools
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import chain, zip_longest
from typing import Any, NamedTuple

import cloudpickle

from jaxswarm.backend.batching import even_size
from jaxswarm.errors import InputError, describe
from jaxswarm.problem.family import shape_of
from jaxswarm.results.storage import encode
from jaxswarm.runner.batch import run_job
from jaxswarm.runner.job import Job
from jaxswarm.runner.progress import Report
from jaxswarm.runner.userfiles import user_modules
from jaxswarm.study.plan import Cell

_FAMILY_HERE, _FAMILY_ELSEWHERE = 32, 8  # problems per program; small ones keep more workers busy


class Task(NamedTuple):
    cell: Cell
    job: Job
    identity: dict[str, Any]


Outcome = bytes | str  # a piece's file, or why there is none


def run_here(tasks: Sequence[Task], report: Report) -> Generator[tuple[Task, Outcome]]:
    """`report` takes the number of tasks done."""

    def advanced(done: int, share: float) -> None:
        report(done + share)

    for done, task in enumerate(chain.from_iterable(_bundles(tasks, _FAMILY_HERE))):
        report(done)
        yield task, _run(task, functools.partial(advanced, done))


def run_remotely(
    tasks: Sequence[Task], report: Report, executor: Executor
) -> Generator[tuple[Task, Outcome]]:
    """Problems and algorithms travel whole, so workers need none of the user's files."""
    bundles = list(_bundles(tasks, _FAMILY_ELSEWHERE))
    if isinstance(executor, ThreadPoolExecutor):
        pending = {executor.submit(_run_all, bundle): bundle for bundle in bundles}
    else:
        with _by_value():
            parcel = functools.cache(_parcel)
            packed = [[_converted(task, parcel) for task in bundle] for bundle in bundles]
        futures = [executor.submit(_run_parcels, each) for each in packed]
        pending = dict(zip(futures, bundles, strict=True))
    try:
        while pending:
            report(len(tasks) - sum(map(len, pending.values())))
            for future in wait(pending, 0.2, FIRST_COMPLETED).done:
                bundle = pending.pop(future)
                try:
                    outcomes = future.result()
                except Exception as error:  # the worker died, or the future was cancelled
                    outcomes = [describe(error)] * len(bundle)
                yield from zip(bundle, outcomes, strict=True)
    finally:
        for future in pending:
            future.cancel()


def _bundles(tasks: Sequence[Task], most: int) -> Iterator[list[Task]]:
    """Tasks that share a program, with their family. Those of one cell can run side by side."""
    groups: dict[Any, dict[Cell, list[Task]]] = {}
    for task in tasks:
        kind = (shape_of(task.job.problem), task.cell[1]) if task.job.family else task.cell
        groups.setdefault(kind, {}).setdefault(task.cell, []).append(task)
    for group in groups.values():
        cells, size = list(group.values()), even_size(len(group), most)
        for some in (cells[first : first + size] for first in range(0, len(cells), size)):
            family = tuple(problem for own in some for problem in own[0].job.family)
            for row in zip_longest(*some):
                yield [t._replace(job=t.job._replace(family=family)) for t in row if t is not None]


def _run_all(bundle: Sequence[Task]) -> list[Outcome]:
    return [_run(task) for task in bundle]


def _run(task: Task, report: Report = lambda share: None) -> Outcome:
    try:
        return encode(run_job(task.job, report), task.identity)
    except Exception as error:  # one cell's fault must not cost the others
        return str(error) if isinstance(error, InputError) else describe(error)


def _run_parcels(bundle: Sequence[Task]) -> list[Outcome]:
    opened = functools.cache(_opened)  # one object per parcel, whatever other threads do
    return _run_all([_converted(task, opened) for task in bundle])


def _converted(task: Task, convert: Callable[[Any], Any]) -> Task:
    """With its problems and its algorithm packed into parcels, or taken out of them."""
    job = task.job
    job = job._replace(problem=convert(job.problem), algorithm=convert(job.algorithm))
    return task._replace(job=job._replace(family=tuple(map(convert, job.family))))


def _parcel(thing: Any) -> bytes:
    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        raise InputError(
            f"{thing.name} cannot be sent to a worker ({describe(error)}); open files and "
            "connections inside its functions, not beside them"
        ) from error


@functools.lru_cache(maxsize=32)
def _opened(parcel: bytes) -> Any:
    """Code that the study's own process has just sent. The same object reuses its programs."""
    return cloudpickle.loads(parcel)


@contextmanager
def _by_value() -> Iterator[None]:
    known = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in user_modules() if module.__name__ not in known]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
