"""Adding to an outcome the black-box evaluations of an iteration that was not finished."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxswarm.problem.blackbox import CONSTRAINTS, Call
from jaxswarm.problem.model import Model
from jaxswarm.runner.chunk import Outcome


def with_calls(outcome: Outcome, calls: Sequence[Call], model: Model, grid: Any) -> Outcome:
    """They are counted, and the best of them replaces a run's best design if it is better."""
    state, trace = jax.tree.map(np.array, outcome) if calls else outcome
    constraints = {(call.role, np.asarray(call.x).tobytes()): call.values for call in calls}
    wanted = model.has_inequalities, model.has_equalities
    for call in calls:
        run, best, x = call.run, state.best, np.asarray(call.x)
        if call.role != "objective" or state.nfev[run] >= state.max_evals[run]:
            continue
        fun, values = call.values["objective"], dict(call.values)
        for role in CONSTRAINTS:
            values |= constraints.get((role, x.tobytes()), {})
        vectors: list[Any] = [
            values.get(r) if w else [] for r, w in zip(CONSTRAINTS, wanted, strict=True)
        ]
        if np.isfinite(fun) and any(vector is None for vector in vectors):
            continue  # its constraints were never asked for
        state.nfev[run] += 1
        if not np.isfinite(fun):
            continue
        g, h = (np.array([vector], float) for vector in vectors)
        judged = model.judge(x[None].astype(best.x.dtype), np.array([fun]), g, h, np)
        new: tuple[Any, Any, Any] = fun, judged.violation[0], judged.feasible[0]
        old = best.fun[run], best.violation[run], best.feasible[run]
        if np.isfinite(new[1]) and _standing(model, *new) < _standing(model, *old):
            for column, value in zip(best, (x, *new, state.nfev[run]), strict=True):
                column[run] = value
            for column, value in zip(trace, new, strict=True):
                column[run, grid >= state.nfev[run]] = value
    return Outcome(state, trace)


def _standing(model: Model, fun: Any, violation: Any, feasible: Any) -> tuple[bool, float]:
    return not feasible, model.signed(fun) if feasible else violation
