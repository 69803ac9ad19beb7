"""SciPy's constraint objects, in the forms that the searches and polishing need."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from jaxswarm.backend.precision import matmul
from jaxswarm.compat.scipy.arguments import ShapeError
from jaxswarm.errors import InputError
from jaxswarm.problem.outputs import as_numbers
from jaxswarm.problem.space import Floats

Function = Callable[[Any], Any]
EQUALITY_TOLERANCE = 1e-6


class _Range(NamedTuple):
    """low <= function(x) <= high."""

    function: Function
    low: Floats
    high: Floats
    vectorized: bool = False

    def values(self, x: Any) -> Any:
        """The values (m,) at one design, which may be traced, or (n, m) at several."""
        if x.ndim == 2 and not self.vectorized:
            return np.array([self.values(row) for row in x])
        xp = jnp if isinstance(x, jax.core.Tracer) else np
        given = xp.array(xp.atleast_2d(x).T if self.vectorized else x)
        values = as_numbers("a constraint", self.function(given), xp).astype(x.dtype)
        if x.ndim == 2:
            if len(x) > 1 and (values.shape[-1:] != (len(x),) or values.ndim > 2):
                raise ShapeError(
                    f"a vectorized constraint returned shape {values.shape} for x of shape "
                    f"{given.shape}; return (M, {len(x)}), a column per design"
                )
            values = values.reshape(-1, len(x)).T
        else:
            values = values.ravel()
        if len(self.low) not in (1, count := values.shape[-1]):
            raise ShapeError(
                f"a constraint has {count} values but {len(self.low)} bounds; match them"
            )
        return values

    def parts(self, values: Any, equal: bool) -> list[Any]:
        """The equalities or the inequalities, along the last axis."""
        low, high = (np.broadcast_to(a, values.shape[-1:]) for a in (self.low, self.high))
        if equal:
            return [values[..., low == high] - low[low == high]]
        above, below = (np.isfinite(a) & (low != high) for a in (high, low))
        return [values[..., above] - high[above], low[below] - values[..., below]]

    def violation(self, values: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            over = np.fmax(np.fmax(self.low - values, values - self.high), 0)
        return np.where(np.isnan(values), np.inf, over)


class Constraints:
    """SciPy's constraints. `x` is one design or a row for each of several."""

    def __init__(self, constraints: Any, vectorized: bool) -> None:
        several = isinstance(constraints, Iterable) and not isinstance(constraints, dict)
        self.given = list(constraints if several else [] if constraints is None else [constraints])
        self._ranges = [_read_range(each, vectorized) for each in self.given]

    def __bool__(self) -> bool:
        return bool(self._ranges)

    def functions(self) -> dict[str, Function]:
        """The `constraints` and `equalities` of a `Problem`."""

        def joined(own: list[_Range], equal: bool) -> Function:
            def function(x: Any) -> Any:
                parts = [part for each in own for part in each.parts(each.values(x), equal)]
                return parts if x.ndim == 1 else np.hstack(parts)

            return function

        return {
            role: joined(own, equal)
            for role, equal in (("constraints", False), ("equalities", True))
            if (own := [r for r in self._ranges if ((r.low == r.high) == equal).any()])
        }

    def sides(self, x: Floats) -> tuple[Floats, Floats]:
        """The values at one design: g, which must be <= 0, and h, which must be 0."""
        found = [(each, each.values(x)) for each in self._ranges]
        g, h = (
            np.concatenate([x[:0], *(p for each, v in found for p in each.parts(v, equal))])
            for equal in (False, True)
        )
        return g, h

    def violations(self, x: Floats) -> list[Floats]:
        """The violations of each constraint, as in SciPy's `constr`."""
        return [each.violation(each.values(x)) for each in self._ranges]

    def beyond_tolerance(self, x: Floats) -> Floats:
        """The violations side by side, less an equality's tolerance: all 0 if x is feasible."""
        parts = [
            np.maximum(over - EQUALITY_TOLERANCE * (each.low == each.high), 0)
            for each, over in zip(self._ranges, self.violations(x), strict=True)
        ]
        return np.concatenate([x[..., :0], *parts], axis=-1)


def _read_range(constraint: Any, vectorized: bool) -> _Range:
    if not isinstance(constraint, Bounds | LinearConstraint | NonlinearConstraint):
        raise InputError(
            "each constraint must be SciPy's Bounds, LinearConstraint or NonlinearConstraint, not "
            f"a {type(constraint).__name__}; for g(x) >= 0 write NonlinearConstraint(g, 0, np.inf)"
        )
    ends = (np.ravel(a).astype(float) for a in (constraint.lb, constraint.ub))
    low, high = np.broadcast_arrays(*ends)
    if not (low <= high).all():
        raise InputError("a constraint has lb above ub, or NaN; no design can meet it")
    if isinstance(constraint, NonlinearConstraint):
        return _Range(constraint.fun, low, high, vectorized)
    if isinstance(constraint, Bounds):
        return _Range(lambda x: x, low, high)
    matrix = np.array(constraint.A.toarray() if issparse(constraint.A) else constraint.A, float)

    def product(x: Any) -> Any:
        if matrix.shape[1] != len(x):
            raise InputError(f"a LinearConstraint has {matrix.shape[1]} columns; give {len(x)}")
        return matmul(matrix, x) if isinstance(x, jax.core.Tracer) else matrix @ x

    return _Range(product, low, high)
