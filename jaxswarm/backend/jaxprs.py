"""Making traces, and looking into them."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import jax
from jax.extend.core import ClosedJaxpr, Jaxpr, jaxpr_as_fun

_JAX_SOURCE = f" at {os.path.dirname(jax.__file__)}{os.sep}"


def trace_afresh(
    function: Callable[..., Any], *shapes: Any, plain: bool = False
) -> tuple[ClosedJaxpr, Any]:
    """The trace of a function as it is now, and the shapes of its results.

    JAX remembers the trace of every jitted helper and loop body, with the globals that it read.
    It looks them up by the named axes in scope too, so a new name leaves them all aside. That
    costs time and fills JAX's caches, so a function that seems `plain` is first tried without.
    """
    if plain:
        with suppress(Exception):  # an old trace may be to blame
            closed, out = jax.make_jaxpr(lambda *a: function(*a), return_shape=True)(*shapes)
            if not any(map(_may_be_remembered, equations(closed))):
                return closed, out
    fresh = jax.make_jaxpr(lambda *a: function(*a), axis_env=[(object(), 1)], return_shape=True)
    return fresh(*shapes)


def _may_be_remembered(equation: Any) -> bool:
    inner = jaxprs_in(tuple(equation.params.values()))
    return equation.primitive.name in ("scan", "while", "cond") or not all(map(is_jaxs_own, inner))


def is_jaxs_own(code: Any) -> bool:
    """Whether a trace, or a rule in one, comes from a function in JAX's source."""
    known = getattr(getattr(code, "jaxpr", code), "debug_info", None)
    return _JAX_SOURCE in (getattr(known, "func_src_info", None) or "")


def as_function(closed: ClosedJaxpr, shapes: Any) -> Callable[..., Any]:
    """A trace as a function of pytrees, whose results have the structure of `shapes`."""
    flat, structure = jaxpr_as_fun(closed), jax.tree.structure(shapes)
    return lambda *arguments: jax.tree.unflatten(structure, flat(*jax.tree.leaves(arguments)))


def equations(jaxpr: Any, branches: bool = True) -> Iterator[Any]:
    """Those of a jaxpr and of all within it, or all but those in a conditional's `branches`."""
    for equation in getattr(jaxpr, "jaxpr", jaxpr).eqns:
        yield equation
        if branches or equation.primitive.name != "cond":
            for inner in jaxprs_in(tuple(equation.params.values())):
                yield from equations(inner, branches)


def operations(jaxpr: Any) -> float:
    """How many equations one call runs through at most; infinite for a loop of unknown length."""
    total = 0.0
    for eqn in getattr(jaxpr, "jaxpr", jaxpr).eqns:
        inner = sum(map(operations, jaxprs_in(tuple(eqn.params.values()))))
        trips = math.inf if eqn.primitive.name == "while" else eqn.params.get("length", 1)
        total += trips * inner if inner else 1
    return total


def shapes_of(tree: Any) -> Any:
    """The shapes and types that the leaves have as arguments of compiled code."""

    def shape(leaf: Any) -> Any:
        known = leaf if isinstance(leaf, jax.ShapeDtypeStruct) else jax.typeof(leaf)
        return jax.ShapeDtypeStruct(known.shape, known.dtype, weak_type=known.weak_type)

    return jax.tree.map(shape, tree)


def size(aval: Any) -> int:
    return math.prod(getattr(aval, "shape", (0,)))


def is_key(array: Any) -> bool:
    return hasattr(array, "dtype") and jax.numpy.issubdtype(array.dtype, jax.dtypes.prng_key)


def holds_tracer(tree: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def has_escaped(value: Any) -> bool:
    """Whether it is a tracer of a trace that has ended."""
    try:
        if isinstance(value, jax.core.Tracer):
            jax.lax.expand_dims(value, [0])
    except jax.errors.UnexpectedTracerError:
        return True
    return False


def jaxprs_in(value: Any) -> Iterator[Any]:
    if isinstance(value, Jaxpr | ClosedJaxpr):
        yield value
    elif isinstance(value, tuple | list):
        for part in value:
            yield from jaxprs_in(part)
