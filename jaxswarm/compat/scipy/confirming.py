"""Confirming by one plain call an answer that the runner does not confirm."""

import numpy as np

from jaxswarm.backend.precision import choose_dtype
from jaxswarm.compat.scipy.constraints import EQUALITY_TOLERANCE, Constraints
from jaxswarm.compat.scipy.monitor import Generation
from jaxswarm.compat.scipy.objective import Objective
from jaxswarm.errors import describe, warn
from jaxswarm.problem.confirm import cancellation, computed_in, differs, report_difference


def confirm(
    objective: Objective,
    constraints: Constraints,
    found: Generation,
    polished: Generation,
    after_callback: bool,
) -> None:
    """Warn if a plain call contradicts the search.

    Polishing goes through the workers too, so with them its design is the one to confirm. It gives
    a vectorized function one design at a time, so its values could hide that the search was misled.

    Args:
        after_callback: whether to spend an evaluation on a value that polishing did not replace,
            as a callback may have changed the function's data since it was found.
    """
    answer = found if objective.vectorized else polished
    routes = ["vectorized"] * objective.vectorized + ["workers"] * (objective.spread is not map)
    stale = after_callback and np.array_equal(found.x, polished.x)
    if not (routes or stale) or not np.isfinite(answer.fun):
        return
    x = answer.x
    try:
        plain = objective.plainly(x) if routes else objective(x)
    except Exception as error:
        warn(
            f"the answer is not confirmed: a plain call of the objective in this process raised "
            f"{describe(error)} for x = {x.tolist()}"
        )
        return
    dtype = np.dtype("float32") if objective.float32 else choose_dtype(None)
    routes += ["float32"] * (dtype == np.float32)
    own = computed_in([answer.fun, plain], dtype)
    if differs(answer.fun, plain, own, cancellation(objective.typical, own)):
        report_difference("the objective", x, answer.fun, plain, routes)
    elif objective.vectorized and np.isfinite(answer.energies[0]):  # it was held to be feasible
        violation = constraints.beyond_tolerance(x).max(initial=0)
        if violation > EQUALITY_TOLERANCE:
            report_difference("the constraint violation", x, 0.0, violation, routes)
