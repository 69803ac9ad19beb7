"""Whether stored runs are of today's code, where their identity cannot tell."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.conversions import trace_users
from jaxswarm.backend.jaxprs import as_function
from jaxswarm.backend.paths import compiling_for
from jaxswarm.backend.precision import precision
from jaxswarm.errors import InputError, describe, notify
from jaxswarm.problem.definition import Problem
from jaxswarm.runner.job import Job
from jaxswarm.runner.rows import Rows, lay_out
from jaxswarm.search.outline import users_parts
from jaxswarm.search.run import Start, start_run, step_on

_REPLAYED_STEPS, _REPLAYED_RUNS = 5, 8
_BEYOND_NOISE = 1000  # times the difference between two calls


def rechecks(problem: Problem) -> bool:
    return problem.black_box and problem.internals.source.recheck


def witness_among(designs: Any) -> dict[str, Any]:
    """For runs that were stored without a witness: their worst final design, the least special."""
    rows = np.flatnonzero(np.isfinite(designs.fun))
    if not len(rows):
        return {}
    row = rows[np.abs(designs.fun[rows]).argmax()]
    return {name: getattr(designs, name)[row].tolist() for name in ("x", "fun", "violation")}


def black_box_changes(problem: Problem, witness: Mapping[str, Any], dtype: str) -> list[str]:
    """Evaluate a stored design again. If it differs, a second call tells a change from noise."""
    unnoticed = (
        f"{problem.name} gives another value at each call, so a change to it would go unnoticed; "
        "the stored runs are kept"
    )
    if problem.noisy:  # two draws of a count are often equal, and would pass for a change
        notify(unnoticed)
        return []
    names = [name for name in witness if name != "x"]
    stored = np.hstack([witness[name] for name in names])

    def again() -> Any:
        try:
            with precision(np.dtype(dtype)):
                values = problem.evaluate(witness["x"], dtype=None)
        except Exception as error:
            raise InputError(
                f"{problem.name} failed on a stored design that was evaluated again "
                f"({describe(error)}); mend that, or pass recheck=False to Problem"
            ) from error
        return np.hstack([getattr(values, name) for name in names])

    def same(a: Any, b: Any, slack: Any = 0) -> bool:
        rtol = float(np.finfo(dtype).eps) ** 0.6
        return a.shape == b.shape and bool(np.isclose(a, b, rtol, slack, equal_nan=True).all())

    if same(first := again(), stored):
        return []
    second = again()
    if second.shape == first.shape and same(
        first, stored, _BEYOND_NOISE * np.nan_to_num(np.abs(first - second))
    ):
        notify(f"{unnoticed}. Problem(..., recheck=False) saves these calls")
        return []
    where = np.array2string(np.array(witness["x"]), precision=6, threshold=8, separator=", ")
    value = f"{witness['fun']:.9g}, now {first[0]:.9g}" if first[0] != stored[0] else "its limits"
    return [f"the problem's values at x = {where} ({value}; if that is noise, pass recheck=False)"]


def algorithm_changes(
    job: Job, counts: Any, history: Any, arrange: Callable[[Sequence[Job]], Rows] = lay_out
) -> list[str]:
    """Replay the first steps of a user's algorithm, whose trace is from another release.

    `history` holds the stored best values of the job's seeds at these counts of evaluations,
    and inf at those that a run has not passed.
    """
    if not users_parts(job.algorithm) or job.problem.black_box or job.warm_start:
        return []
    rows = arrange([replace(job, seeds=job.seeds[:_REPLAYED_RUNS])])
    shared = rows.shared._replace(grid=counts.astype(np.int32))

    def replay(own: Start) -> Any:
        first = start_run(shared, own)
        run = jax.lax.fori_loop(
            0, _REPLAYED_STEPS, lambda _, r: step_on(shared, own.place, r), first
        )
        return run.trace.fun, run.state.nfev

    with precision(job.dtype), compiling_for("cpu"):
        closed, shapes, _ = trace_users(jax.vmap(replay), rows.starts)
        fun, nfev = jax.device_get(jax.jit(as_function(closed, shapes))(rows.starts))
    passed = (counts[None] < nfev[:, None])[:, :-1] & ~np.isinf(history[: len(fun), :-1])
    rtol = float(np.finfo(job.dtype).eps) ** 0.4
    differs = passed & ~np.isclose(fun, history[: len(fun)], rtol, 0, equal_nan=True)[:, :-1]
    # Rounding may tip one comparison, and so send a single run another way.
    return ["the algorithm's first steps"] * bool(2 * differs.any(axis=1).sum() > len(fun))
