"""Tracing a problem's functions as they are now, with their data lifted out."""

from collections.abc import Callable, Mapping
from functools import partial
from traceback import walk_tb
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.isolation import isolated
from jaxswarm.backend.jaxprs import trace_afresh
from jaxswarm.backend.lifting import Code
from jaxswarm.backend.paths import compiling_for
from jaxswarm.backend.precision import precision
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

    def with_functions(self, functions: tuple[Any, ...]) -> "Statement":
        return self._replace(functions=dict(zip(self.functions, functions, strict=True)))


class Traced(NamedTuple):
    functions: Functions
    guarded: bool  # whether the user's code handles exceptions, and so may have hidden JAX's
    records: bool  # whether it keeps its arguments or results, as a log does


def trace_users(statement: Statement, dtype: np.dtype[Any]) -> Traced:
    with isolated(*statement.functions.values()) as reach:
        now = statement.with_functions(reach.functions)
        functions = _trace(now, dtype, users=True, plain=not reach.jitted)
    return Traced(functions, reach.guarded, reach.leaked)


def trace_built_in(statement: Statement, dtype: np.dtype[Any]) -> Functions:
    with compiling_for(None):  # this one trace serves every platform
        return _trace(statement, dtype, users=False)


def _trace(
    statement: Statement, dtype: np.dtype[Any], users: bool, plain: bool = True
) -> Functions:
    call = partial(_explained, statement) if users else statement.call

    def constraints(x: Array) -> tuple[Array, Array]:
        return call("constraints", x, None, dtype), call("equalities", x, None, dtype)

    def code(role: str, function: Callable[..., Any], *arguments: Any) -> Code:
        if not users:
            return Code(*jax.make_jaxpr(function, return_shape=True)(*arguments), scalars=False)
        closed, shapes = trace_afresh(function, *arguments, plain=plain)
        check_indices(role, closed, statement.dim)
        return Code(closed, shapes, scalars=True)

    with precision(dtype):
        x = jax.ShapeDtypeStruct((statement.dim,), dtype)
        key = jax.eval_shape(fixed_key) if statement.noisy else None
        objective = code("objective", lambda x, key: call("objective", x, key, dtype), x, key)
        both = code("constraints", constraints, x)
    g, h = both.shapes
    return Functions(
        objective.take_data(),
        both.take_data(),
        takes_key=statement.noisy,
        counts=(len(g), len(h)),
        objective_size=objective.largest,
        constraints_size=both.largest,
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


def _advice(role: str, dim: int, error: Exception) -> str:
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
