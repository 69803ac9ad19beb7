"""Tracing a problem's functions as they are now, with their data lifted out."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from traceback import walk_tb
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxswarm.backend.conversions import UsersTrace, forget_conversions, trace_users
from jaxswarm.backend.jaxprs import has_escaped
from jaxswarm.backend.lifting import Code
from jaxswarm.backend.paths import compiling_for
from jaxswarm.backend.precision import precision
from jaxswarm.backend.usercode import Reach, draws_random_numbers, reach
from jaxswarm.errors import InputError, describe
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.indices import check_indices
from jaxswarm.problem.outputs import as_scalar, as_vector, split_outputs

ROLES = "objective", "constraints", "equalities"


class Statement(NamedTuple):
    """The functions of a problem, as they were given."""

    functions: Mapping[str, Any]  # by role; True for one that the objective's returns too
    dim: int
    noisy: bool

    def call(self, role: str, x: Any, key: Any, dtype: Any, xp: Any = jnp) -> Any:
        """The objective of one design, or its "constraints" or "equalities" as a vector."""
        function = self.functions[role]
        if function is None:
            return xp.zeros(0, dtype)
        if role == "objective" or function is True:
            objective = self.functions["objective"]
            value = objective(x, key) if self.noisy else objective(x)
            if also := tuple(name for name, each in self.functions.items() if each is True):
                value = split_outputs(value, also)[role]
        else:
            value = function(x)
        return (
            as_scalar(value, dtype, xp)
            if role == "objective"
            else as_vector(role, value, dtype, xp)
        )


class Traced(NamedTuple):
    functions: Functions
    cached: bool  # whether calling them leaves a conversion of an array in JAX's caches


def trace_statement(statement: Statement, dtype: np.dtype[Any]) -> Traced:
    """A user's functions, with the data that they read now."""
    found, codes, cached = reach(*statement.functions.values()), [], False
    with precision(dtype):
        forget_conversions(found)
        for role, function, shapes in _parts(partial(_explained, statement), statement, dtype):
            given = role == "objective" or any(
                statement.functions[r] is not None for r in ROLES[1:]
            )
            trace = _checked_trace(role, function, shapes, found, rehearse=given)
            check_indices(role, trace.closed, statement.dim)
            codes.append(Code(trace.closed, trace.shapes, scalars=True))
            cached |= trace.cached
        cached |= forget_conversions(found)
    return Traced(_functions(codes[0], codes[1], statement.noisy), cached)


def trace_constraints(function: Callable[[Any], Any], shapes: Any, dtype: Any) -> Partial:
    """A user's constraints on something other than a design, with the data that they read now."""

    def vector(argument: Any) -> Array:
        try:
            return as_vector("constraints", function(argument), dtype, jnp)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"the constraints failed when JAX traced them ({describe(error)}); write them "
                "with jax.numpy and jnp.where"
            ) from error

    forget_conversions(found := reach(function))
    trace = _checked_trace("constraints", vector, (shapes,), found, rehearse=True)
    forget_conversions(found)
    check_indices("constraints", trace.closed, None)
    return Code(trace.closed, trace.shapes, scalars=True).take_data()


def _checked_trace(
    role: str, function: Any, shapes: Any, found: Reach, rehearse: bool
) -> UsersTrace:
    if rehearse and draws_random_numbers(partial(_rehearse, function, shapes), found):
        raise InputError(
            f"the {role} changes between calls, since it draws from NumPy's or Python's random "
            "generator, and compiling would freeze one draw; pass black_box=True and noisy=True, "
            "or noisy=True alone and draw from the key"
        )
    trace = trace_users(function, *shapes, reached=found)
    if any(map(has_escaped, trace.closed.consts)):
        raise InputError(_keeps_state(role))
    return trace


def trace_built_in(statement: Statement, dtype: np.dtype[Any]) -> Functions:
    with compiling_for(None), precision(dtype):  # this one trace serves every platform
        objective, constraints = (
            Code(*jax.make_jaxpr(function, return_shape=True)(*shapes), scalars=False)
            for _, function, shapes in _parts(statement.call, statement, dtype)
        )
    return _functions(objective, constraints, statement.noisy)


def _parts(call: Callable[..., Any], statement: Statement, dtype: np.dtype[Any]) -> Any:
    """The name, the function and the shapes of the arguments of each part that is traced apart."""

    def constraints(x: Array) -> tuple[Array, Array]:
        return call("constraints", x, None, dtype), call("equalities", x, None, dtype)

    x = jax.ShapeDtypeStruct((statement.dim,), dtype)
    key = jax.eval_shape(fixed_key) if statement.noisy else None
    yield "objective", lambda x, key: call("objective", x, key, dtype), (x, key)
    yield "constraints", constraints, (x,)


def _rehearse(function: Callable[..., Any], shapes: Any) -> None:
    """Run all that does not depend on x, so that a memoised loader stores arrays and no tracers."""

    def eagerly(*arguments: Any) -> None:
        with jax.ensure_compile_time_eval():
            function(*arguments)

    with suppress(Exception):  # the real trace will explain it
        jax.make_jaxpr(eagerly)(*shapes)


def _functions(objective: Code, constraints: Code, noisy: bool) -> Functions:
    g, h = constraints.shapes
    return Functions(
        objective.take_data(),
        constraints.take_data(),
        takes_key=noisy,
        counts=(len(g), len(h)),
        objective_size=objective.largest,
        constraints_size=constraints.largest,
        sparing=False,
        work="light",
    )


def fixed_key() -> Array:
    return jax.random.key(0, impl="threefry2x32")


def _explained(statement: Statement, role: str, *arguments: Any) -> Array:
    try:
        return statement.call(role, *arguments)
    except InputError:
        raise
    except Exception as error:
        raise InputError(_advice(role, statement.dim, error)) from error


def _keeps_state(role: str) -> str:
    return (
        f"the {role} keeps a state between calls, such as its last argument, and compiling would "
        "freeze it; pass black_box=True to call it as plain Python"
    )


def _advice(role: str, dim: int, error: Exception) -> str:
    if isinstance(error, jax.errors.UnexpectedTracerError):
        return _keeps_state(role)
    modules = [frame.f_globals.get("__name__") for frame, _ in walk_tb(error.__traceback__)]
    untraceable = isinstance(error, jax.errors.JAXTypeError | jax.errors.JAXIndexError)
    text = str(error) if isinstance(error, TypeError) else ""
    in_pandas = any(str(module).startswith("pandas.") for module in modules)
    if (untraceable and in_pandas) or "<class 'pandas." in text:
        return (
            f"JAX cannot trace pandas data in the {role}; take its columns with .to_numpy() and "
            "compute with jax.numpy, or pass black_box=True to call it as plain Python"
        )
    if untraceable:
        return (
            f"JAX cannot trace the {role}; write it with jax.numpy and jnp.where, or pass "
            "black_box=True to call it as plain Python"
        )
    failed = f"the {role} failed for a JAX array of shape ({dim},): {describe(error)}"
    if "string indexing" in text or (modules[-1] == __name__ and "required positional" in text):
        return f"{failed}; it gets one array in the order of the bounds, so unpack it: a, b = x"
    return f"{failed}; if it needs NumPy or plain numbers, pass black_box=True"
