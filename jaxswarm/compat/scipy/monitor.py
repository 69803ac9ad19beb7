"""What `minimize` does after each generation, and the `OptimizeResult` that describes one."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from jaxswarm.compat.scipy.constraints import Constraints
from jaxswarm.errors import InputError
from jaxswarm.problem.space import Floats

_EPS = float(np.finfo(float).eps)


class Ending(StrEnum):
    """Programs compare SciPy's messages, so those are kept."""

    NONE = "in progress"
    CONVERGED = "Optimization terminated successfully."
    MAXITER = "Maximum number of iterations has been exceeded."
    CALLBACK = "callback function requested stop early"
    RAISED = "The callback raised an exception."
    BUDGET = "The budget of evaluations was spent."
    INTERRUPTED = "Interrupted by Ctrl-C."


class Generation(NamedTuple):
    x: Floats  # the best design
    fun: float
    population: Floats  # (size, dim), best first
    energies: Floats  # (size,) inf for a member that failed or is not feasible
    nit: int
    nfev: int
    njev: int = 0
    black_box: bool = True
    jac: Floats | None = None  # at the end of a polishing that improved `x`

    def led_by(self, x: Floats, fun: float, feasible: bool = True) -> "Generation":
        """The same generation, with this design in the place of its best member."""
        population = np.vstack([x, self.population[1:]])
        energies = np.r_[fun if feasible else np.inf, self.energies[1:]]
        return self._replace(x=x, fun=float(fun), population=population, energies=energies)


class Monitor:
    """Shows generations to the user, and says whether to go on.

    Args:
        tolerances: SciPy's `tol` and `atol`, or None if they end no run.

    Attributes:
        error: the exception by which the callback ended the search, if it did.
    """

    def __init__(
        self,
        constraints: Constraints,
        tolerances: tuple[float, float] | None,
        callback: Any,
        disp: bool,
    ) -> None:
        if not (callback is None or callable(callback)):
            raise InputError(f"callback must be a function, not {callback!r}")
        self._constraints, self._tolerances, self._disp = constraints, tolerances, disp
        self._callback = None if callback is None else _of_result(callback)
        self.idle = tolerances is None and callback is None and not disp
        self.error: Exception | None = None

    def __call__(self, now: Generation) -> Ending:
        if self._disp:
            print(f"minimize step {now.nit}: f(x)= {now.fun}")
        tol, atol = self._tolerances or (0.01, 0)
        spread, size = np.inf, 0.0
        if len(now.energies) > 1 and np.isfinite(now.energies).all():
            with np.errstate(all="ignore"):
                spread, size = float(now.energies.std()), abs(float(now.energies.mean()))
        if self._callback is not None:
            result = self.result(now, Ending.NONE)
            result.convergence = tol / (spread / (size + _EPS) + _EPS)
            try:
                if self._callback(result):
                    return Ending.CALLBACK
            except StopIteration:
                return Ending.CALLBACK
            except Exception as error:
                self.error = error
                return Ending.RAISED
        converged = self._tolerances is not None and np.inf > spread <= atol + tol * size
        return Ending.CONVERGED if converged else Ending.NONE

    def result(self, now: Generation, ending: Ending) -> OptimizeResult:
        """Describe a generation. Feasibility comes from plain calls, as a user would check it."""
        result = OptimizeResult(
            x=now.x.copy(),
            fun=np.float64(now.fun),
            success=ending in (Ending.NONE, Ending.CONVERGED, Ending.BUDGET),
            message=ending.value,
            nit=now.nit,
            nfev=now.nfev,
            njev=now.njev,
            black_box=now.black_box,
            population=now.population.copy(),
            population_energies=now.energies.copy(),
        )
        if now.jac is not None:
            result.jac = now.jac
        worst, fault = 0.0, ""
        if not np.isfinite(now.fun):
            fault = "No evaluation gave a finite value."
        if self._constraints:
            result.constr = self._constraints.violations(now.x)
            worst = float(np.concatenate(result.constr).max(initial=0))
            if worst and self._constraints.beyond_tolerance(now.x).any():
                fault = f"The solution does not satisfy the constraints, MAXCV = {worst}"
        if fault:
            result.update(success=False, message=result.message if ending == Ending.NONE else fault)
        result.update(maxcv=worst, constr_violation=worst, status=int(bool(fault)))
        return result


def _of_result(callback: Callable[..., Any]) -> Callable[[OptimizeResult], Any]:
    """SciPy tells the two kinds of callback apart by their parameters' names."""
    with suppress(ValueError):  # it has no signature
        if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
            return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x, result.convergence)
