"""The end of `minimize`: a local search on differences, and a step to strictly feasible."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import scipy.optimize
from scipy.optimize import Bounds, OptimizeResult

from jaxswarm.compat.scipy.constraints import EQUALITY_TOLERANCE, Constraints
from jaxswarm.compat.scipy.monitor import Generation
from jaxswarm.compat.scipy.objective import Objective
from jaxswarm.errors import InputError, describe, warn
from jaxswarm.problem.space import Floats, Space

_EPS = float(np.finfo(float).eps)
_NUDGES = 12


class _EndError(Exception):
    """The search cannot go on."""


class Polisher:
    """Moves the continuous variables of the best design, and keeps the best of all that it tries.

    Args:
        most: how many designs the objective may have been given in all, at the end.
    """

    def __init__(
        self,
        objective: Objective,
        constraints: Constraints,
        space: Space,
        last: Generation,
        most: float,
    ) -> None:
        self._objective, self._constraints = objective, constraints
        self._last, self._most = last, most
        self._free, self._bounds = space.continuous, space.bounds
        self._integers = list(space.integers)
        self._x = last.x.copy()
        self._jac: Any = None
        self._fun = last.fun if np.isfinite(last.fun) else math.inf
        box = space.bounds[self._free]
        sizes = np.minimum(box[:, 1] - box[:, 0], np.maximum(1, abs(last.x[self._free])))
        self._scale = 2.0 ** np.round(np.log2(sizes))  # so that scaling rounds nothing
        self._box = box / self._scale[:, None]
        self._sides: dict[bytes, tuple[Floats, Floats]] = {}
        self._values = {last.x.tobytes(): last.fun} if np.isfinite(last.fun) else {}

    def run(self, polish: bool | Callable[..., Any]) -> None:
        """Without `polish` it only mends a design that compiled code left just infeasible."""
        if callable(polish):
            self._delegate(polish)
        elif polish:
            self._refine()
        if self._constraints and self._free.any() and self._violation(self._x):
            self._most = max(self._most, self._objective.designs + (not self._last.black_box))
            self._step_inside(self._x[self._free] / self._scale)

    def outcome(self) -> Generation:
        last = self._last.led_by(self._x, self._fun, feasible=not self._violation(self._x))
        moved = (self._x != self._last.x).any()
        return last._replace(nfev=self._objective.nfev, jac=self._jac if moved else None)

    def _refine(self) -> None:
        """Search with SciPy's L-BFGS-B or, under constraints, its SLSQP."""
        path, spare = [self._x[self._free] / self._scale], 2 * bool(self._constraints)
        how: dict[str, Any] = {"method": "L-BFGS-B", "jac": "2-point"}
        how["options"] = {"ftol": 1e-13, "gtol": 1e-8, "maxls": 10}
        if self._constraints:
            how = {"method": "SLSQP", "jac": "3-point", "options": {"ftol": 1e-15, "maxiter": 200}}
            how["constraints"] = [
                {"type": "ineq", "fun": lambda part: -self._sides_at(self._design(part))[0]},
                {"type": "eq", "fun": lambda part: self._sides_at(self._design(part))[1]},
            ]
        with _searching():
            size = max(1, abs(self._value(path[0])))
            if not math.isfinite(size):
                return
            end = scipy.optimize.minimize(
                lambda part: self._value(part, spare) / size,
                path[0],
                bounds=self._box,
                callback=lambda part: path.append(part.copy()),
                **how,
            )
            path.append(end.x)
            self._jac = np.zeros(len(self._x))
            self._jac[self._free] = end.jac[: len(end.x)] * size / self._scale
        if self._constraints:
            self._step_inside(path[-1])
            self._step_inside(self._x[self._free] / self._scale)

    def _delegate(self, polish: Callable[..., Any]) -> None:
        """Search with the user's function, which works like SciPy's `minimize`."""

        def function(x: Any, *args: Any) -> float:  # SciPy's polishers pass on `args` themselves
            if self._objective.designs >= self._most:
                raise _EndError
            return self._objective(np.array(x, float))

        box = self._bounds.copy()
        box[self._integers] = self._x[self._integers, None]
        within = {"bounds": Bounds(*box.T), "constraints": self._constraints.given}
        try:
            end = polish(function, self._x.copy(), **within)
        except _EndError:
            return
        if not isinstance(end, OptimizeResult):
            raise InputError(
                "The result from a user defined polishing function must be an OptimizeResult, "
                f"not a {type(end).__name__}"
            )
        x, self._jac = np.array(end.x, float), end.get("jac")
        if end.get("success", True) and ((box[:, 0] <= x) & (x <= box[:, 1])).all():
            self._consider(x, float(np.squeeze(end.fun)))
            if self._violation(x):
                self._step_inside(x[self._free] / self._scale)

    def _step_inside(self, part: Floats) -> None:
        """Try the nearest design whose inequalities hold however their terms are rounded."""
        with _searching():
            was_best = (self._design(part) == self._x).all()
            part = self._inside(part)
            fun = self._value(part)
            if was_best and fun <= self._fun + 1e-10 * max(1, abs(self._fun)) < math.inf:
                self._x, self._fun = self._design(part), fun

    def _inside(self, part: Floats) -> Floats:
        """Newton steps of least length. The margin grows, and is dropped if there is no room."""

        def residuals(part: Floats) -> Floats:
            g, h = self._sides_at(self._design(part))
            return np.concatenate([g, h - EQUALITY_TOLERANCE / 2, -h - EQUALITY_TOLERANCE / 2])

        part, (low, high), ulps = np.clip(part, *self._box.T), self._box.T, 2 * _EPS
        for attempt in range(_NUDGES):
            steps = np.where(part - low < high - part, 1e-7, -1e-7)
            slopes = scipy.optimize.approx_fprime(part, residuals, steps).reshape(-1, len(part))
            margin = ulps * (abs(slopes) @ np.maximum(abs(part), 1))
            if not (residuals(part) + margin > 0).any() and not self._violation(self._design(part)):
                return part
            eye = np.eye(len(part))
            room = np.r_[-residuals(part) - 2.0 ** (1 + attempt) * margin, high - part, part - low]
            if (step := _shortest(np.vstack([slopes, eye, -eye]), room)) is not None:
                part = np.clip(part + step, low, high)
            elif not ulps:
                break
            else:
                ulps = 0
        raise _EndError

    def _design(self, part: Floats) -> Floats:
        if not np.isfinite(part).all():
            raise _EndError
        x = self._x.copy()
        x[self._free] = np.clip(part, *self._box.T) * self._scale
        return x

    def _sides_at(self, x: Floats) -> tuple[Floats, Floats]:
        if (key := x.tobytes()) not in self._sides:
            self._sides[key] = self._constraints.sides(x)
        return self._sides[key]

    def _value(self, part: Floats, spare: int = 0) -> float:
        x = self._design(part)
        if (key := x.tobytes()) not in self._values:
            if self._objective.designs + spare >= self._most:
                raise _EndError
            try:
                self._values[key] = self._objective(x)
            except Exception as error:
                if isinstance(error, InputError) or not self._violation(x):
                    raise
                warn(f"polishing ended: at an infeasible x the objective raised {describe(error)}")
                raise _EndError from None
            self._consider(x, self._values[key])
        return self._values[key]

    def _consider(self, x: Floats, fun: float) -> None:
        standing = self._violation(self._x), self._fun
        if math.isfinite(fun) and (self._violation(x), fun) <= standing:
            self._x, self._fun = x, fun

    def _violation(self, x: Floats) -> float:
        """The largest constraint violation, which is 0 for a feasible design."""
        if not self._constraints:
            return 0
        g, h = self._sides_at(x)
        worst = np.concatenate([g, abs(h) - EQUALITY_TOLERANCE]).max(initial=0)
        return math.inf if np.isnan(worst) else float(worst)


@contextmanager
def _searching() -> Iterator[None]:
    quiet = warnings.catch_warnings(action="ignore", category=RuntimeWarning)
    with suppress(_EndError), quiet, np.errstate(all="ignore"):
        yield


def _shortest(matrix: Floats, room: Floats) -> Floats | None:
    """The shortest d, if any, with matrix @ d <= room: non-negative least squares on its dual."""
    lengths = np.linalg.norm(matrix, axis=1)
    rows = lengths > 0
    matrix, room = matrix[rows] / lengths[rows, None], room[rows] / lengths[rows]
    size = -room.min(initial=0)
    if not (0 < size < math.inf and np.isfinite(lengths).all()):
        return None
    near = room < 1e6 * size
    system = -np.vstack([matrix[near].T, room[near] / size])
    wanted = np.eye(len(system))[-1]
    try:
        residual = system @ scipy.optimize.nnls(system, wanted)[0] - wanted
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    return -size * residual[:-1] / residual[-1] if residual[-1] < -1e-12 else None
