"""`solve`: many seeded runs of one algorithm on one problem."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.conversions import giving_back
from jaxswarm.errors import InputError, finite_number, warn
from jaxswarm.results.result import Result
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.checks import check_schedule, confirm_answer, without_idle_seeds
from jaxswarm.runner.chunk import Chunk
from jaxswarm.runner.drive import Steering
from jaxswarm.runner.interrupts import handing_over
from jaxswarm.runner.job import AlgorithmLike, ProblemLike, read_job
from jaxswarm.runner.progress import progress_bar
from jaxswarm.runner.resume import Saver
from jaxswarm.search.defaults import DEFAULT_BUDGET


def solve(
    problem: ProblemLike,
    algorithm: AlgorithmLike = "auto",
    *,
    seeds: int | Iterable[int] = 1,
    max_evals: int = DEFAULT_BUDGET,
    target: float | None = None,
    x0: ArrayLike | None = None,
    polish: bool = False,
    dtype: DTypeLike | None = None,
    positions: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    chunk_size: int | None = None,
    progress: bool = True,
    max_seconds: float | None = None,
    patience: int | None = None,
    callback: Callable[[Result], Any] | None = None,
) -> Result:
    """Run an algorithm on a problem once per seed, all at once.

    >>> import jaxswarm as js
    >>> result = js.solve(js.get_problem("sphere", dim=2), "goa", seeds=30, max_evals=3000)
    >>> result.x.shape, bool(result.best.fun < 1e-6), result.best.status
    ((30, 2), True, 'budget')

    Args:
        problem: a `Problem`, or the name of a built-in one or of a truss file.
        algorithm: an algorithm such as `GOA(pop_size=50)`, or a name for its defaults. "auto"
            chooses its methods from the problem.
        seeds: a count n, for the seeds 0..n-1, or a list of seeds.
        max_evals: the most evaluations that each run may spend.
        target: a run stops once a feasible design is at least this good.
        x0: a starting design (dim,), or several (n, dim), to lead the first population.
        polish: finish each run by local refinement, within the same budget. `result.unpolished`
            keeps the designs from before.
        dtype: "float64" (the default where the device has it) or "float32".
        positions: also keep every population, in `history.positions`.
        checkpoint: a file in which the runs' state is kept, so that the same call carries on.
        chunk_size: how many seeds a device runs in one batch; by default what suits its memory.
        progress: show a bar in a terminal or notebook.
        max_seconds: stop after about this long, not counting compiling. Every seed gets its share.
        patience: a run stops once this many evaluations have brought no better design.
        callback: is given the result so far, about five times a second and after each iteration of
            a black box. It stops all runs by returning True or raising StopIteration.

    Raises:
        InputError: for bad input, before anything compiles.
        Interrupted: on Ctrl-C, with the runs so far as its `result`. Any other exception that ends
            the runs, such as one in the callback, has them as `result` too.
    """
    seconds = math.inf if max_seconds is None else finite_number("max_seconds", max_seconds, 0)
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function of the result so far, not {callback!r}")
    options: dict[str, Any] = {"target": target, "x0": x0, "dtype": dtype, "polish": polish}
    options |= {"chunk_size": chunk_size, "patience": patience}
    job = read_job(problem, algorithm, seeds, max_evals, **options)
    if checkpoint is not None and positions:
        raise InputError("a checkpoint cannot keep positions; drop one of the two")
    with (
        giving_back(*[job.problem] * job.problem.black_box),
        progress_bar(job.label, progress, lambda: batch.best_so_far()) as report,
    ):
        saver = None if checkpoint is None else Saver(checkpoint, job)
        batch, finished = Batch([job], positions), list[Result]()
        watch = None if callback is None else partial(_asks_to_stop, callback, batch)
        with handing_over(lambda: (finished or batch.results())[0] if batch.started else None):
            finished += batch.run(report, Steering(seconds, watch), saver)
            result = without_idle_seeds(finished[0])
            confirm_answer(job.problem, result)
            check_schedule(job, batch.rows.shared.model, result, saver is not None)
            if saver and saver.failure:
                warn(f"the runs are finished, but their checkpoint is not: {saver.failure}")
    return result


def _asks_to_stop(callback: Callable[[Result], Any], batch: Batch, chunks: Sequence[Chunk]) -> bool:
    """Only a truth value counts: a callback may end in a call that returns something else."""
    if not chunks[0].started:
        return False
    try:
        answer = callback(batch.results(running=True)[0])
    except StopIteration:
        return True
    is_truth = isinstance(answer, bool) or getattr(answer, "dtype", None) == np.bool_
    return is_truth and bool(np.all(answer))
