"""What is checked once runs have finished. A check warns, and never costs the result."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from jaxswarm.errors import describe, warn
from jaxswarm.problem.confirm import differs, report_difference, shown
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.model import Model
from jaxswarm.problem.sources import slack_for
from jaxswarm.results.result import Result, gather
from jaxswarm.runner.job import Job
from jaxswarm.search.state import Status
from jaxswarm.search.tracker import Design

_EARLY = 0.8  # of the budget


def confirm_answer(problem: Problem, result: Result, in_workers: bool = False) -> None:
    """Evaluate the best design once more by a plain call, unless all calls were plain."""
    source, best = problem.internals.source, result.best
    # Of traced functions, a result already holds the values in float64.
    dtype = result.dtype if problem.black_box else "float64"
    routes = dict.fromkeys([*source.routes, *["workers"] * in_workers, *{dtype} - {"float64"}])
    unrepeatable = problem.black_box and problem.noisy
    if unrepeatable or not (source.recheck and routes and np.isfinite(best.fun)):
        return
    found = np.array([best.fun, best.violation])
    try:
        plain = source.differing(best.x, found, dtype, _typical(result.history))
    except Exception as error:
        warn(
            f"the answer is not confirmed: a plain call at x = {shown(best.x)} failed "
            f"({describe(error)}). The result is kept; recheck=False leaves this call out."
        )
        return
    if plain is not None:
        _report(problem, best.x, found, plain, routes)


def confirm_precision(problem: Problem, found: Design, exact: Design, history: Any) -> None:
    """Compare the best of the designs `found` in float32 with its `exact` values in float64."""
    cost = np.where(found.feasible, -found.fun if problem.maximize else found.fun, found.violation)
    for i in np.lexsort((cost, ~found.feasible))[:1]:
        rough, plain = (np.array([each.fun[i], each.violation[i]]) for each in (found, exact))
        if differs(rough, plain, "float32", slack_for(_typical(history), "float32", most=np.inf)):
            _report(problem, found.x[i], rough, plain, ["float32"])


def without_idle_seeds(result: Result) -> Result:
    """Leave out the seeds for which the time ran out before their first evaluation."""
    idle = (result.nfev == 0) & (result.status == Status.TIME.label)
    if idle.all() or not idle.any():
        return result
    warn(
        f"max_seconds ran out before {idle.sum()} of the {len(idle)} seeds had one evaluation, so "
        "the result leaves them out; allow more time, or use fewer seeds"
    )
    return gather([result], ~idle)


def check_schedule(job: Job, model: Model, result: Result, resumable: bool) -> None:
    """Warn if the time limit ended runs of an algorithm that plans its moves over the budget."""
    spent = result.nfev[result.status == Status.TIME.label]
    if not len(spent) or (typical := int(np.median(spent))) >= _EARLY * result.max_evals:
        return
    if job.algorithm.has_schedule(model):
        fitting = max(int(float(f"{0.9 * typical:.2g}")), job.algorithm.population(job.problem.dim))
        warn(
            f"max_seconds ended {job.algorithm.name} early in its schedule, after {typical:,} of "
            f"{result.max_evals:,} evaluations, before it had refined its designs; "
            f"max_evals={fitting} would fit into this time"
            + ", or the same call carries on from the checkpoint"
            * resumable
        )


def _typical(history: Any) -> Any:
    """The sizes of the objective and the violation after the first population."""
    first = np.abs([history.fun[:, 0], history.violation[:, 0]])
    return np.where(np.isfinite(first), first, 0).max(axis=1)


def _report(problem: Problem, x: Any, found: Any, plain: Any, routes: Iterable[str]) -> None:
    if problem.constrained:
        report_difference("the objective and the constraint violation", x, found, plain, routes)
    else:
        report_difference("the objective", x, found[0], plain[0], routes)
