"""`run_study`: problems by algorithms by seeds, of which only what is missing is run."""

import functools
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

from jax.typing import DTypeLike

from jaxswarm.backend.conversions import giving_back
from jaxswarm.errors import finite_number, notify
from jaxswarm.problem.caller import is_remote
from jaxswarm.results.grid import Cell, Facts, check_reference
from jaxswarm.results.protocols import FLOOR, find_protocol
from jaxswarm.results.record import standing
from jaxswarm.results.result import Result, decode
from jaxswarm.results.storage import encode
from jaxswarm.runner.checks import confirm_answer
from jaxswarm.runner.interrupts import handing_over
from jaxswarm.runner.progress import progress_bar
from jaxswarm.search.outline import users_parts
from jaxswarm.store.folder import Index, ProblemNote, Store
from jaxswarm.store.identity import identify_problem, identify_run
from jaxswarm.study.bundles import bundle
from jaxswarm.study.entries import ProblemEntry
from jaxswarm.study.executors import platform_of, read_executor
from jaxswarm.study.plan import StudyPlan, make_plan
from jaxswarm.study.protocols import check_settings
from jaxswarm.study.results import Study
from jaxswarm.study.shards import run_here, run_remotely
from jaxswarm.study.stock import Stock

_FAMILY_HERE, _FAMILY_ELSEWHERE = 32, 8  # problems per program; small ones keep more CPUs busy
_TOLERANCE = 1e-5


def run_study(
    problems: Any = None,
    algorithms: Any = None,
    *,
    protocol: str | None = None,
    seeds: int | Iterable[int] | None = None,
    max_evals: int | Literal["typical"] | None = None,
    out: str | os.PathLike[str] | None = None,
    title: str = "Study",
    reference: str | None = None,
    tolerance: float = _TOLERANCE,
    floor: float | None = None,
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
            A list for `dim` or `instance` gives a problem for each number.
        algorithms: likewise; an entry's dict has `name`, parameters, `label` and `polish`.
        protocol: "cec2017", "cec2022" or "bbob": run and score by that competition's rules, which
            supply the problems, seeds and budgets. See docs/competitions.md.
        seeds: a count or a list; 30 by default.
        max_evals: analyses per run, by default as in `solve`; "typical" is each truss's own.
        out: a folder that keeps each finished shard, so that a later call runs only what is new.
        reference: the label of the algorithm tested against the others; by default the first.
        tolerance: a run succeeds within this share of max(1, |best known value|) of that value.
        floor: values that differ by less, or only by rounding, are ties; 0 makes every difference
            count. By default 1e-8, and less on a problem whose values are all tiny.
        diagnostics: for the report, draw and animate one run of each cell with two variables.
        chunk_size: runs per batch; 15 on a CPU, and elsewhere as many as fit the device.
        executor: runs the shards elsewhere; any of `concurrent.futures`, or a Dask `Client`.
        replace_changed: set aside stored runs whose settings have changed. By default they are an
            error.
        report: write the report into `out` at the end.

    Raises:
        InputError: for bad input, before the first run, or if `out` cannot be written. A cell that
            fails raises nothing: it is named, and listed in `Study.failures`.
        Interrupted: on Ctrl-C, with the study so far as its `result`. Finished runs are in `out`.
    """
    rules = None if protocol is None else find_protocol(protocol)
    if rules is not None:
        check_settings(rules, tolerance != _TOLERANCE, floor, diagnostics)
        floor = FLOOR
    plan = make_plan(problems, algorithms, seeds, max_evals, dtype, chunk_size, rules)
    if reference is not None:
        check_reference(reference, plan.algorithms)
    if executor is not None:
        executor = read_executor(executor)
    index = Index(
        title=str(title),
        problems=[_note(entry, plan) for entry in plan.problems],
        algorithms=plan.algorithms,
        seeds=plan.seeds,
        reference=reference or plan.algorithms[0],
        tolerance=finite_number("tolerance", tolerance, 0),
        diagnostics=bool(diagnostics),
        floor=None if floor is None else finite_number("floor", floor, 0),
        protocol=None if rules is None else rules.name,
        built_in=[
            label
            for label in plan.algorithms
            if not users_parts(plan.jobs[plan.problems[0].label, label].algorithm)
        ],
    )
    plan = plan.on(platform_of(executor), dtype)
    if out is None:
        return _complete(plan, index, None, executor, replace_changed, progress)
    store = Store(Path(out).expanduser())
    with store.locked():
        study = _complete(plan, index, store, executor, replace_changed, progress)
        if report:
            with handing_over(lambda: study):
                study.report()
    return study


def _note(entry: ProblemEntry, plan: StudyPlan) -> ProblemNote:
    problem, x = entry.problem, entry.problem.best_known_x
    return ProblemNote(
        label=entry.label,
        success=entry.success,
        centred=entry.centred(),
        best_known_x=None if x is None or problem.names is None else x.tolist(),
        facts=Facts(
            name=problem.name,
            names=problem.names,
            unit=problem.unit,
            best_known=entry.rules.origin(problem) if entry.rules else problem.best_known,
            source=problem.source,
            built_in=problem.internals.facts["built_in"],
            tolerances=(
                None if problem.constraints is None else problem.tolerance,
                None if problem.equalities is None else problem.equality_tolerance,
            ),
            started=entry.x0 is not None,
            options={name: value for name, value in entry.options.items() if name != "dim"},
            populations={
                label: plan.jobs[entry.label, label].algorithm.population(problem.dim)
                for label in plan.algorithms
            },
            coverage=list(problem.internals.coverage()),
        ),
    )


def _complete(
    plan: StudyPlan, index: Index, store: Store | None, executor: Any, replace: bool, progress: bool
) -> Study:
    identities: dict[Cell, Any] = {cell: {"cell": list(cell)} for cell in plan.jobs}
    found: dict[Cell, list[Result]] = {cell: [] for cell in plan.jobs}
    witnesses: dict[str, Any] = {}
    new: dict[Cell, list[Result]] = {}

    def study() -> Study:
        return Study(index, found, store.folder if store else None, plan)

    black_boxes = [entry.problem for entry in plan.problems if entry.problem.black_box]
    with giving_back(*black_boxes), progress_bar(index.title, progress) as show:
        if store or executor:
            of_problem = functools.cache(identify_problem)
            for cell, job in plan.jobs.items():
                identities[cell] |= of_problem(job.problem, job.dtype) | identify_run(job)
                identities[cell] |= {"protocol": index.protocol} if index.protocol else {}
        if store:
            stock = Stock(store, plan, identities, executor, replace)
            found, witnesses = stock.found, stock.witnesses
            store.write_index(index)
        missing = {cell: _missing(plan, results) for cell, results in found.items()}
        most = _FAMILY_ELSEWHERE if executor and plan.platform == "cpu" else _FAMILY_HERE
        bundles = list(bundle(plan, missing, identities, most))

        def counted(done: float) -> None:
            show(done / sum(map(len, bundles)))

        ran = run_remotely(bundles, counted, executor) if executor else run_here(bundles, counted)
        with handing_over(study), closing(ran):
            for task, outcome in ran:
                if isinstance(outcome, bytes):
                    result, identity = decode(outcome)
                    found[task.cell].append(result)
                    new.setdefault(task.cell, []).append(result)
                    if "witness" in identity:  # one for all shards, so that one call checks them
                        first = witnesses.setdefault(task.cell[0], identity["witness"])
                        outcome = encode(result, identity | {"witness": first})
                    if store:
                        store.add(task.cell, result.seeds.tolist(), outcome)
                elif (failure := (*task.cell, outcome)) not in index.failures:
                    notify("{1} failed on {0}: {2}".format(*failure))
                    index.failures.append(failure)
                    if store:
                        store.write_index(index)
            for cell, results in new.items():
                confirm_answer(
                    plan.jobs[cell].problem, min(results, key=standing), is_remote(executor)
                )
    return study()


def _missing(plan: StudyPlan, found: list[Result]) -> list[int]:
    done = {seed for result in found for seed in result.seeds.tolist()}
    return [seed for seed in plan.seeds if seed not in done]
