"""Confirming by one plain call an answer that the search reached by another route."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxswarm.compat.scipy.constraints import EQUALITY_TOLERANCE, Constraints
from jaxswarm.compat.scipy.monitor import Generation
from jaxswarm.compat.scipy.objective import Objective
from jaxswarm.errors import describe, warn
from jaxswarm.problem.confirm import differs, report_difference


def confirm(
    objective: Objective, constraints: Constraints, found: Generation, polished: Generation
) -> None:
    """Warn if a plain call contradicts the search.

    Polishing goes through the workers too, so with them its design is the one to confirm. Otherwise
    it makes plain calls, whose values could replace a wrong one and hide that the search was misled.
    """
    used = {
        "compiled": not found.black_box,
        "vectorized": objective.vectorized,
        "workers": objective.spread is not map,
        "float32": found.float32,
    }
    answer = polished if used["workers"] else found
    if not any(used.values()) or not np.isfinite(answer.fun):
        return
    objective.nfev += objective.vectorized  # as SciPy then counts calls, and not designs
    try:
        plain = objective.numbers(_call(objective, answer)).item()
    except Exception as error:
        warn(
            f"the answer is not confirmed: a plain call of the objective in this process raised "
            f"{describe(error)} for x = {answer.x.tolist()}"
        )
        return
    used["float32"] |= objective.float32
    routes: Any = [route for route in used if used[route]]
    dtype = np.dtype("float32" if used["float32"] else "float64")
    if differs(answer.fun, plain, dtype):
        report_difference("the objective", answer.x, answer.fun, plain, routes)
    elif constraints and np.isfinite(answer.energies[0]):  # the search held it to be feasible
        values, allowed = constraints.beside_nearest(answer.x)
        with np.errstate(invalid="ignore"):
            near = abs(values - allowed) <= 2 * EQUALITY_TOLERANCE
        if (wrong := differs(allowed, values, dtype) & ~near).any():
            report_difference("a constraint", answer.x, allowed[wrong], values[wrong], routes)


def _call(objective: Objective, answer: Generation) -> Any:
    x = answer.x[:, None] if objective.vectorized else answer.x
    try:
        return objective.function(x.copy())
    except (AttributeError, TypeError):
        if answer.black_box:
            raise
    return objective.function(jnp.asarray(x))  # for code such as `x.at[0]`
