"""`run_study`: problems by algorithms by seeds, of which only what is missing is run."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
from jax.typing import DTypeLike

from jaxswarm.errors import InputError, finite_number, notify, suggest
from jaxswarm.files.archive import DamagedError
from jaxswarm.results.result import Result, decode
from jaxswarm.runner.identity import differences, identify
from jaxswarm.runner.progress import progress_bar
from jaxswarm.search.defaults import DEFAULT_BUDGET
from jaxswarm.study.executors import check_executor
from jaxswarm.study.pieces import Task, run_here, run_remotely
from jaxswarm.study.plan import Cell, Plan, make_plan
from jaxswarm.study.results import Study
from jaxswarm.study.store import Index, ProblemNote, Store

_CHUNKS_PER_PIECE = 8


def run_study(
    problems: Any,
    algorithms: Any,
    *,
    seeds: int | Iterable[int] = 30,
    max_evals: int = DEFAULT_BUDGET,
    out: str | os.PathLike[str] | None = None,
    title: str = "Study",
    reference: str | None = None,
    tolerance: float = 1e-5,
    diagnostics: bool = False,
    dtype: DTypeLike | None = None,
    chunk_size: int | None = None,
    executor: Executor | None = None,
    replace_changed: bool = False,
    report: bool = True,
    progress: bool = True,
) -> Study:
    """Run every algorithm on every problem with the same seeds and budget.

    >>> import jaxswarm as js
    >>> study = js.run_study([{"name": "sphere", "dim": 5}], ["de", "random"], max_evals=3000)
    >>> study.compare()["outcome"].tolist()
    ['win']

    Args:
        problems: a list of problems, names, suites, truss files or "file.py:name". An entry may be
            a dict with `name`, the problem's options, `label`, `max_evals`, `x0` and `success`,
            the value that counts as solved. A dict in place of the list has labels as keys.
        algorithms: likewise; an entry's dict has `name`, parameters, `label` and `polish`.
        out: a folder that keeps each finished piece, so that a later call runs only what is new.
        reference: the label of the algorithm tested against the others; by default the first.
        tolerance: a run succeeds within this share of max(1, |best known value|) of that value.
        diagnostics: for the report, draw and animate one run of each cell with two variables.
        chunk_size: runs per batch; 15 on a CPU and 240 elsewhere, whatever the number of seeds.
        executor: runs the pieces elsewhere; any of `concurrent.futures`, or Dask's.
        replace_changed: set aside stored runs whose settings have changed. By default they are an
            error.
        report: write the report into `out` at the end.

    Raises:
        InputError: for bad input, before the first run, or if `out` cannot be written. A cell that
            fails raises nothing: it is named, and listed in `Study.failures`.
    """
    plan = make_plan(problems, algorithms, seeds, max_evals, dtype, chunk_size)
    if reference is not None and reference not in plan.algorithms:
        raise InputError(
            f"no algorithm has the label {reference!r}; {suggest(reference, plan.algorithms)}"
        )
    if executor is not None:
        check_executor(executor)
    index = Index(
        title=str(title),
        problems=[
            ProblemNote(label=e.label, success=e.success, centred=e.centred())
            for e in plan.problems
        ],
        algorithms=plan.algorithms,
        seeds=plan.seeds,
        reference=reference or plan.algorithms[0],
        tolerance=finite_number("tolerance", tolerance, 0),
        diagnostics=bool(diagnostics),
    )
    if out is None:
        return _complete(plan, index, None, executor, replace_changed, progress)
    store = Store(Path(out).expanduser())
    with store.locked():
        study = _complete(plan, index, store, executor, replace_changed, progress)
        if report:
            study.report()
    return study


def _complete(
    plan: Plan, index: Index, store: Store | None, executor: Any, replace: bool, progress: bool
) -> Study:
    identities: dict[Cell, Any] = {cell: {"cell": list(cell)} for cell in plan.jobs}
    found: dict[Cell, list[Result]] = {cell: [] for cell in plan.jobs}
    with progress_bar(index.title, progress) as show:
        if store:
            identities = {cell: identities[cell] | identify(job) for cell, job in plan.jobs.items()}
            found = _take_stock(store, identities, replace)
            store.write_index(index)
        tasks = [t for cell in found for t in _missing(plan, cell, found[cell], identities[cell])]

        def counted(done: float) -> None:
            show(done / len(tasks))

        outcomes = run_remotely(tasks, counted, executor) if executor else run_here(tasks, counted)
        with closing(outcomes):
            for task, outcome in outcomes:
                if isinstance(outcome, bytes):
                    found[task.cell].append(decode(outcome)[0])
                    if store:
                        store.add(task.cell, task.job.seeds.tolist(), outcome)
                elif (failure := (*task.cell, outcome)) not in index.failures:
                    notify("{1} failed on {0}: {2}".format(*failure))
                    index.failures.append(failure)
                    if store:
                        store.write_index(index)
    return Study(index, found, store.folder if store else None, plan)


def _take_stock(
    store: Store, identities: dict[Cell, Any], replace: bool
) -> dict[Cell, list[Result]]:
    """The stored results that belong to this very experiment."""
    with suppress(DamagedError):
        store.read_index()  # refuses the folder of a later release
    found: dict[Cell, list[Result]] = {cell: [] for cell in identities}
    stale = []
    for cell, identity in identities.items():
        for piece in store.pieces(cell, tidy=True):
            if changed := differences(piece.identity, identity):
                stale.append((piece.path, cell, changed))
            else:
                found[cell].append(piece.result)
    if stale and not replace:
        (problem, algorithm), others = stale[0][1], len({cell for _, cell, _ in stale}) - 1
        raise InputError(
            f"{store.folder} holds runs of {algorithm} on {problem}"
            + f" (and of {others} more cells)" * bool(others)
            + f" that differ in {', '.join(stale[0][2])}; use another folder or label, or "
            "--replace-changed (replace_changed=True) to set them aside and run them again"
        )
    for path, *_ in stale:
        store.set_aside(path)
    return found


def _missing(plan: Plan, cell: Cell, found: list[Result], identity: Any) -> Iterator[Task]:
    job, done = plan.jobs[cell], {seed for result in found for seed in result.seeds.tolist()}
    seeds, size = (
        [s for s in plan.seeds if s not in done],
        _CHUNKS_PER_PIECE * (job.chunk_size or 1),
    )
    for first in range(0, len(seeds), size):
        yield Task(
            cell, job._replace(seeds=np.array(seeds[first : first + size], np.int64)), identity
        )
