"""Tracing a user's code so that neither we nor the user get the other's copy of a NumPy array.

JAX remembers its conversion of a NumPy array by the array's identity, in whichever precision came
first, for as long as some trace holds it. So the user's float32 `jit` would hand us rounded, old
values, and our float64 trace would break their `jit`. We therefore keep only copies of a trace's
arrays. If a conversion outlives the trace, JAX's caches hold it, and we clear them.
"""

import re
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from jaxswarm.backend.jaxprs import trace_afresh
from jaxswarm.backend.precision import full_products


class UsersTrace(NamedTuple):
    closed: ClosedJaxpr
    shapes: Any  # of the results
    cached: bool  # whether calling the function leaves a conversion in JAX's caches


def trace_users(function: Callable[..., Any], *shapes: Any, plain: bool = False) -> UsersTrace:
    """Like `trace_afresh`, but with copies of the arrays, and matrix products at full precision."""
    try:
        trace, doubtful = _attempt(function, shapes, plain)
        if not doubtful:
            return trace
    except Exception as error:
        if not re.search(r"float32|f32\[|int32|i32\[", f"{error} {error.__cause__}"):
            raise
        jax.clear_caches()  # two precisions have met
    return _attempt(function, shapes, plain)[0]


def _attempt(function: Callable[..., Any], shapes: Any, plain: bool) -> tuple[UsersTrace, bool]:
    """The trace, and whether it may hold a conversion that was made earlier and is out of date."""
    originals: list[Any] = []
    with full_products():
        closed, out = trace_afresh(function, *shapes, plain=plain)
    closed = _with_copies(closed, originals)
    kept = [array.itemsize for reference in originals if (array := reference()) is not None]
    if kept:
        jax.clear_caches()
    # Only a 64-bit conversion is surely a view of the user's array, and so up to date.
    wide = jax.dtypes.canonicalize_dtype(float) == np.float64
    return UsersTrace(closed, out, bool(kept)), any(size != 8 or not wide for size in kept)


def _with_copies(value: Any, originals: list[Any]) -> Any:
    """A trace, or any part of one, with copies of its arrays. Adds weak references to those."""
    count = len(originals)

    def copied(parts: Any) -> list[Any]:
        return [_with_copies(part, originals) for part in parts]

    new: Any = value
    if isinstance(value, np.ndarray) and type(value) is not np.ndarray:  # JAX's own subclass
        originals.append(weakref.ref(value))
        new = value.copy()
    elif isinstance(value, Literal) and np.ndim(value.val):
        new = Literal(_with_copies(value.val, originals), value.aval)
    elif isinstance(value, ClosedJaxpr):
        new = ClosedJaxpr(_with_equations(value.jaxpr, copied), copied(value.consts))
    elif isinstance(value, Jaxpr):
        new = _with_equations(value, copied)
    elif type(value) is tuple:
        new = tuple(copied(value))
    return new if len(originals) > count else value


def _with_equations(jaxpr: Any, copied: Callable[[Any], list[Any]]) -> Any:
    def changed(eqn: Any) -> Any:
        params = dict(zip(eqn.params, copied(eqn.params.values()), strict=True))
        return eqn.replace(invars=copied(eqn.invars), params=params)

    return jaxpr.replace(eqns=list(map(changed, jaxpr.eqns)))
