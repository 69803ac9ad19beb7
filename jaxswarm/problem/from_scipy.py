"""SciPy's bounds and constraint objects, in the form that `Problem` takes."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from jaxswarm.backend.precision import matmul
from jaxswarm.errors import InputError

Function = Callable[[Any], Any]


class _Range(NamedTuple):
    """low <= function(x) <= high."""

    function: Function
    low: Any
    high: Any

    def parts(self, x: Any, equal: bool) -> list[Any]:
        """The equalities or the inequalities."""
        values = (jnp if isinstance(x, jax.core.Tracer) else np).asarray(self.function(x)).ravel()
        if len(self.low) not in (1, len(values)):
            raise InputError(
                f"a constraint has {len(values)} values but {len(self.low)} limits; match them"
            )
        low, high = (np.broadcast_to(a, values.shape) for a in (self.low, self.high))
        if equal:
            return [values[low == high] - low[low == high]]
        above, below = (np.isfinite(a) & (low != high) for a in (high, low))
        return [values[above] - high[above], low[below] - values[below]]


def read_bounds(bounds: Any, x0: Any) -> Any:
    if not isinstance(bounds, Bounds):
        return bounds
    low, high, _ = np.broadcast_arrays(bounds.lb, bounds.ub, np.zeros(np.shape(x0)[-1:]))
    return np.column_stack([low, high])


def read_constraints(constraints: Any, call: Callable[..., Any]) -> dict[str, Function]:
    """The `constraints` and `equalities` of a `Problem`. `call(f, x)` calls a user's function."""
    several = isinstance(constraints, Iterable) and not isinstance(constraints, dict)
    listed = constraints if several else [] if constraints is None else [constraints]
    ranges = [_read_range(each, call) for each in listed]

    def joined(equal: bool) -> Function | None:
        own = [r for r in ranges if ((r.low == r.high) == equal).any()]
        return (lambda x: [part for r in own for part in r.parts(x, equal)]) if own else None

    both = {"constraints": joined(False), "equalities": joined(True)}
    return {role: function for role, function in both.items() if function is not None}


def _read_range(constraint: Any, call: Callable[..., Any]) -> _Range:
    if not isinstance(constraint, Bounds | LinearConstraint | NonlinearConstraint):
        raise InputError(
            "each constraint must be SciPy's Bounds, LinearConstraint or NonlinearConstraint, not "
            f"a {type(constraint).__name__}; for g(x) >= 0 write NonlinearConstraint(g, 0, np.inf)"
        )
    limits = (np.ravel(a).astype(float) for a in (constraint.lb, constraint.ub))
    low, high = np.broadcast_arrays(*limits)
    if not (low <= high).all():
        raise InputError("a constraint has lb above ub, or NaN; no design can meet it")
    if isinstance(constraint, NonlinearConstraint):
        return _Range(lambda x: call(constraint.fun, x), low, high)
    if isinstance(constraint, Bounds):
        return _Range(lambda x: x, low, high)
    matrix = np.array(constraint.A.toarray() if issparse(constraint.A) else constraint.A, float)

    def product(x: Any) -> Any:
        if matrix.shape[1] != len(x):
            raise InputError(f"a LinearConstraint has {matrix.shape[1]} columns; give {len(x)}")
        return matmul(matrix, x) if isinstance(x, jax.core.Tracer) else matrix @ x

    return _Range(product, low, high)
