"""Tracing a user's code so that neither we nor the user get the other's copy of a NumPy array.

JAX remembers its conversion of a NumPy array by the array's identity, in whichever precision came
first, for as long as some trace holds it. So the user's float32 `jit` would hand us rounded, old
values, and our float64 trace would break their `jit`. We therefore keep only copies of a trace's
arrays. If a conversion outlives the trace, JAX's caches hold it, and we clear them.

A trace does not show every conversion that went into it. So JAX is also asked about each array that
the function can be seen to reach.
"""

import gc
import re
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from jaxswarm.backend.jaxprs import trace_afresh
from jaxswarm.backend.precision import full_products
from jaxswarm.backend.usercode import Reach, reach
from jaxswarm.backend.versions import enable_x64
from jaxswarm.errors import warn


class UsersTrace(NamedTuple):
    closed: ClosedJaxpr
    shapes: Any  # of the results
    cached: bool  # whether calling the function leaves a conversion in JAX's caches


def forget_conversions(reached: Reach) -> bool:
    """Clear JAX's caches if they hold a conversion of a reached array, and say whether they did."""
    if not _remembered(reached.arrays):
        return False
    if 4 in _cleared(lambda: _remembered(reached.arrays), reached) and _in_64_bits():
        warn(
            "your function can reach a NumPy array of which JAX holds a 32-bit copy, so it may "
            "see rounded or old values; delete the jaxpr or compiled object that you made from "
            "it, or give the function a copy of the array"
        )
    return True


def forget_other_precision(*callees: Any) -> None:
    """Let plain calls work in the present precision, whichever one they were last made in."""
    found = reach(*callees)
    sizes = _remembered(found.arrays) if found.uses_jax else []
    if any((size == 8) != _in_64_bits() for size in sizes):
        forget_conversions(found)


@contextmanager
def giving_back(*callees: Any) -> Iterator[None]:
    """For a block that calls a user's code plainly, perhaps in another precision than theirs."""
    try:
        yield
    finally:
        for callee in callees:
            forget_other_precision(callee)


def _remembered(arrays: Sequence[Any]) -> list[int]:
    """The bytes per real number of each conversion that is held. In 64 bits, asking copies none."""
    if not arrays:
        return []
    with enable_x64(True):
        closed: Any = jax.make_jaxpr(lambda: list(arrays))()
    found = [*closed.consts, *(getattr(atom, "val", None) for atom in closed.jaxpr.outvars)]
    references = [weakref.ref(each) for each in found if _is_conversion(each)]
    del closed, found
    return _alive(references)


def _is_conversion(value: Any) -> bool:
    return isinstance(value, np.ndarray) and type(value).__module__.startswith("jax")


def _alive(references: Sequence[Any]) -> list[int]:
    return [array.real.itemsize for each in references if (array := each()) is not None]


def _cleared(held: Callable[[], list[int]], reached: Reach | None) -> list[int]:
    """Clear as little as it takes: first the jitted functions' own caches. Gives what is left."""
    for function in reached.jitted if reached else ():
        function.clear_cache()
    for clear in (jax.clear_caches, gc.collect):
        if held():
            clear()
    return held()


def _in_64_bits() -> bool:
    return jax.dtypes.canonicalize_dtype(float) == np.float64


def trace_users(
    function: Callable[..., Any], *shapes: Any, reached: Reach | None = None
) -> UsersTrace:
    """Like `trace_afresh`, but with copies of the arrays, and matrix products at full precision."""
    try:
        trace, doubtful = _attempt(function, shapes, reached)
        if not doubtful:
            return trace
    except Exception as error:
        if not re.search(r"float32|f32\[|int32|i32\[", f"{error} {error.__cause__}"):
            raise
        jax.clear_caches()  # two precisions have met
    return _attempt(function, shapes, reached)[0]


def _attempt(
    function: Callable[..., Any], shapes: Any, reached: Reach | None
) -> tuple[UsersTrace, bool]:
    """The trace, and whether it may hold a conversion that was made earlier and is out of date."""
    originals: list[Any] = []
    with full_products():
        closed, out = trace_afresh(function, *shapes, plain=bool(reached and not reached.jitted))
    closed = _with_copies(closed, originals, {})
    if kept := _alive(originals):
        _cleared(lambda: _alive(originals), reached)
    # Only a 64-bit conversion is surely a view of the user's array, and so up to date.
    doubtful = any(size != 8 or not _in_64_bits() for size in kept)
    return UsersTrace(closed, out, bool(kept)), doubtful


def _with_copies(value: Any, originals: list[Any], done: dict[int, Any]) -> Any:
    """A trace, or any part of one, with copies of its conversions. `done` has the parts so far.

    `originals` gets weak references to those with an axis. JAX's own code keeps scalars alive.
    """

    def copied(parts: Any) -> list[Any]:
        return [_with_copies(part, originals, done) for part in parts]

    def changed(eqn: Any) -> Any:
        params = dict(zip(eqn.params, copied(eqn.params.values()), strict=True))
        return eqn.replace(invars=copied(eqn.invars), params=params)

    if _is_conversion(value):
        originals += [weakref.ref(value)] * bool(value.ndim)
        return value.copy()
    if isinstance(value, Literal):
        return Literal(copied([value.val])[0], value.aval)
    if type(value) is tuple:
        return tuple(copied(value))
    if isinstance(value, Jaxpr | ClosedJaxpr) and id(value) not in done:
        jaxpr: Any = getattr(value, "jaxpr", value)
        new = jaxpr.replace(eqns=list(map(changed, jaxpr.eqns)), outvars=copied(jaxpr.outvars))
        done[id(value)] = (
            ClosedJaxpr(new, copied(value.consts)) if hasattr(value, "consts") else new
        )
    return done.get(id(value), value)
