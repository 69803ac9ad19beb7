"""Running the shards of a study, here or through an executor. Each gives the bytes of its file."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from functools import partial
from typing import Any

from jaxswarm.backend.devices import default_device
from jaxswarm.backend.paths import path_for
from jaxswarm.backend.precision import choose_dtype
from jaxswarm.errors import InputError, notify
from jaxswarm.results.result import Result, gather
from jaxswarm.results.storage import encode
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.interrupts import deaf_to_ctrl_c
from jaxswarm.runner.progress import Report
from jaxswarm.search.state import Status
from jaxswarm.store.identity import differences, identify, identify_run
from jaxswarm.store.revisions import changes_since
from jaxswarm.study.bundles import CPU_CHUNK, Task
from jaxswarm.study.executors import reason
from jaxswarm.study.payloads import submit
from jaxswarm.study.workers import BackedPool, Workers

Outcome = bytes | str  # a shard's file, or why there is none
Bundles = Sequence[Sequence[Task]]


def run_here(bundles: Bundles, report: Report) -> Generator[tuple[Task, Outcome]]:
    """`report` takes the number of tasks done."""
    done = 0

    def advanced(count: int, share: float) -> None:
        report(done + count * share)

    for bundle in bundles:
        for tasks in _batches(bundle):
            report(done)
            yield from _run(tasks, partial(advanced, len(tasks)))
            done += len(tasks)


def run_remotely(
    bundles: Bundles, report: Report, executor: Executor
) -> Generator[tuple[Task, Outcome]]:
    """The tasks of a bundle that is lost get a second try, each alone, which finds the guilty one.

    Dask blames all that waited for a worker that died, so there they take turns after the rest.
    """
    pending: dict[Future[list[Outcome]], tuple[Sequence[Task], bool]] = {}
    suspects, done = deque[Task](), 0

    def send(bundle: Sequence[Task], again: bool) -> None:
        try:
            future = submit(executor, _named(bundle[:1]), _run_on_worker, bundle)
        except Exception as error:
            if isinstance(error, InputError) and not again:
                raise
            (future := Future()).set_exception(error)  # the executor takes no more
        pending[future] = bundle, again

    try:
        for bundle in bundles:
            send(bundle, False)
        while pending or suspects:
            while suspects and (isinstance(executor, Workers | BackedPool) or not pending):
                send([_alone(suspects.popleft())], True)
            report(done)
            for future in wait(pending, 0.2, FIRST_COMPLETED).done:
                bundle, again = pending.pop(future)
                try:
                    outcomes = future.result()
                except Exception as error:  # the worker died, or the future was cancelled
                    if not again:
                        notify(f"{_named(bundle)} will be tried again: {reason(error)}")
                        suspects.extend(bundle)
                        continue
                    outcomes = [reason(error)]
                done += len(bundle)
                yield from zip(bundle, outcomes, strict=True)
    finally:
        for future in pending:
            future.cancel()
        if isinstance(executor, BackedPool):
            executor.shutdown(wait=False)


def _named(bundle: Sequence[Task]) -> str:
    return "{1} on {0}".format(*bundle[0].cell) + f" and {len(bundle) - 1} more" * (len(bundle) > 1)


def _alone(task: Task) -> Task:
    """Without the functions of other problems. On a CPU that changes no result."""
    family = (task.job.problem,) if task.layout.family else ()
    return task._replace(layout=task.layout._replace(family=family))


def _batches(bundle: Sequence[Task]) -> list[list[Task]]:
    """The tasks that run together, as suits the device of this process."""
    job, layout = bundle[0].job, bundle[0].layout
    if path_for(default_device()) == "cpu":
        size = job.chunk_size or CPU_CHUNK
        return [
            [t._replace(job=replace(t.job, chunk_size=size), layout=t.layout._replace(room=0))]
            for t in bundle
        ]
    if layout.family and layout.room and len({task.job.problem for task in bundle}) == len(bundle):
        return [[task._replace(layout=layout._replace(mixed=True)) for task in bundle]]
    return [[task] for task in bundle]


def _run(
    tasks: Sequence[Task], report: Report = lambda share: None
) -> Iterator[tuple[Task, Outcome]]:
    """On Ctrl-C, it gives the runs that had finished before it raises."""
    batch = None
    try:
        batch = Batch([task.job for task in tasks], arrange=tasks[0].layout.rows)
        results = batch.run(report)
    except KeyboardInterrupt:
        with deaf_to_ctrl_c():
            for task, result in (
                zip(tasks, batch.results(), strict=True) if batch and batch.started else ()
            ):
                if (finished := result.status != Status.INTERRUPTED.label).any():
                    yield task, _encoded(task, gather([result], finished), batch)
        raise
    except Exception as error:  # one cell's fault must not cost the others
        for task in tasks:
            yield from (
                _run([_alone(task)]) if len(task.layout.family) > 1 else [(task, reason(error))]
            )
        return
    for task, result in zip(tasks, results, strict=True):
        yield task, _encoded(task, result, batch)


def _encoded(task: Task, result: Result, batch: Any) -> bytes:
    rules, witness = task.layout.rules, batch.black_box and batch.black_box.witness
    result = rules.restated(task.job.problem, result) if rules else result
    return encode(result, ({"witness": witness} if witness else {}) | task.identity)


def _run_on_worker(bundle: Sequence[Task]) -> list[Outcome]:
    choose_dtype(bundle[0].job.dtype)
    refusals = {task.cell: _refusal(task) for task in bundle}
    sound = [task for task in bundle if not refusals[task.cell]]
    batches = _batches(sound) if sound else []
    outcomes = iter([each for tasks in batches for _, each in _run(tasks)])
    return [refusals[task.cell] or next(outcomes) for task in bundle]


def _refusal(task: Task) -> str:
    """Why this process must not run the task: it would not be running the same experiment."""
    built_in = task.job.problem.internals.facts["built_in"]
    try:
        here = identify_run(task.job) if built_in else identify(task.job)
    except Exception as error:
        return reason(error)
    changed = differences(task.identity, task.identity | here)
    changed += changes_since(task.identity["revisions"], here["revisions"])
    return (
        f"on the worker it differs in {', '.join(changed)}; give the workers the same files and "
        "the same jaxswarm, and restart them"
    ) * bool(changed)
