"""What is checked once runs have finished. A check warns, and never costs the result."""

import numpy as np

from jaxswarm.errors import describe, warn
from jaxswarm.problem.confirm import report_difference, shown
from jaxswarm.problem.definition import Problem
from jaxswarm.results.result import Result


def confirm_answer(problem: Problem, result: Result, in_workers: bool = False) -> None:
    """Evaluate the best design once more by a plain call, unless the search made only such calls."""
    source, best = problem.internals.source, result.best
    # Of traced functions, a result already holds the values in float64.
    dtype = result.dtype if problem.black_box else "float64"
    routes = dict.fromkeys([*source.routes, *["workers"] * in_workers, *{dtype} - {"float64"}])
    unrepeatable = problem.black_box and problem.noisy
    if unrepeatable or not (source.recheck and routes and np.isfinite(best.fun)):
        return
    found = np.array([best.fun, best.violation])
    try:
        plain = source.differing(best.x, found, dtype, rounding_slack(problem, result, dtype))
    except Exception as error:
        warn(
            f"the answer is not confirmed: a plain call at x = {shown(best.x)} failed "
            f"({describe(error)}). The result is kept; recheck=False leaves this call out."
        )
        return
    if plain is not None:
        report_values(problem, best.x, found, plain, routes)


def rounding_slack(problem: Problem, result: Result, dtype: str) -> np.ndarray:
    """For the objective and the violation, which near 0 are differences of larger numbers."""
    first = np.abs([result.history.fun[:, 0], result.history.violation[:, 0]])
    typical = np.where(np.isfinite(first), first, 0).max(axis=1)
    eps = float(np.finfo(dtype).eps)
    return 100 * eps * typical + [0, eps**0.4]


def report_values(problem: Problem, x: np.ndarray, found, plain, routes) -> None:
    if problem.constrained:
        report_difference("the objective and the constraint violation", x, found, plain, routes)
    else:
        report_difference("the objective", x, found[0], plain[0], routes)
