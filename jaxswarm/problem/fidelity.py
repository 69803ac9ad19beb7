"""Making sure that the traced functions are the ones that the user wrote."""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.compiler import run_once
from jaxswarm.backend.isolation import isolated
from jaxswarm.backend.lifting import Code
from jaxswarm.backend.precision import precision
from jaxswarm.errors import InputError, describe
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.tracing import ROLES, Statement, Traced, fixed_key

POINTS = 4
_SPOILT = 1e-5  # of the values' spread: a change that the rounding of float32 data must not make


def check_steady(first: Functions, second: Functions) -> None:
    """Refuse functions that gave two different traces in a row."""
    for role, a, b in [
        ("objective", first.objective, second.objective),
        ("constraints", first.constraints, second.constraints),
    ]:
        pairs = zip(_numbers(a), _numbers(b), strict=False)
        same_code = _digest(a) == _digest(b)
        if not (same_code and all(np.array_equal(*pair, equal_nan=True) for pair in pairs)):
            raise InputError(
                f"the {role} changes between calls, as with np.random, and compiling would freeze "
                "it; pass black_box=True, or noisy=True and draw from the key"
            )


def sketch(functions: Functions) -> Hashable:
    """A sample of the code and the data, which is quick to take and changes with most edits."""
    samples = [(a.flat[:: 1 + a.size // 1000].tobytes(), a.shape) for a in _numbers(functions)]
    return _digest(functions.objective), _digest(functions.constraints), hash(tuple(samples))


def compare(statement: Statement, traced: Traced, x: Any) -> None:
    """Refuse a trace that differs from plain calls at some designs, at most `POINTS`."""
    compiled = _compiled_values(statement, traced.functions, x)
    given = statement.functions.values()
    with isolated(*given, undo=traced.records, copies=True) as reach, precision(x.dtype):
        plain = statement.with_functions(reach.functions)
        for role, rows in zip(ROLES, compiled, strict=True):
            code = _code(
                traced.functions.objective if role == "objective" else traced.functions.constraints
            )
            for design, found in zip(x, rows, strict=False) if plain.functions[role] else ():
                written = _differing(plain, role, code, design, found, np.abs(rows))
                if written is not None:
                    raise InputError(_difference(role, design, written, found, traced.guarded))


def float32_warnings(statement: Statement, functions: Functions, x: Any) -> Iterator[str]:
    """Of data whose rounding to float32 moves the values of a float64 problem visibly."""
    random = np.random.RandomState(0)

    def nudged(data: Any) -> Any:
        if x.dtype != np.float64 or getattr(data, "dtype", None) != np.float32:
            return data
        plain = np.asarray(data)
        if not (plain.reshape(-1).view(np.uint32) & 0xFF).any():  # such as 3 or 0.25: exact
            return data
        towards = random.choice(np.array([-np.inf, np.inf], np.float32), plain.shape)
        return np.where(plain == 0, plain, np.nextafter(plain, towards))

    other = jax.tree.map(nudged, functions)
    if all(a is b for a, b in zip(*map(jax.tree.leaves, (functions, other)), strict=True)):
        return
    both = (_compiled_values(statement, each, x) for each in (functions, other))
    for role, a, b in zip(ROLES, *both, strict=True):
        with np.errstate(all="ignore"):
            spread = np.median(np.abs(a - np.median(a, axis=0)), axis=0)
            spoilt = np.abs(a - b) > _SPOILT * np.maximum(spread, 0.1 * np.abs(a))
        if spoilt.any():
            yield (
                f"the {role} reads float32 data, whose rounding changes its value visibly (by "
                f"{np.abs(a - b)[spoilt].max():.2g}). jnp.array makes float32 by default; keep the "
                "data as a float64 NumPy array, made by np.array from the original numbers"
            )


def _code(function: Any) -> Code:
    return function.func


def _digest(function: Any) -> Hashable:
    return _code(function).fingerprint.digest


def _numbers(function: Any) -> Iterator[Any]:
    for leaf in jax.tree.leaves(function):
        with suppress(TypeError):  # a key, or a tracer of the user's own transformation
            yield np.asarray(leaf)


def _in_full(functions: Functions, x: Any, noisy: Any) -> Any:
    keys = None if noisy is None else jax.vmap(lambda _: fixed_key())(x)
    return functions.in_full(x, keys)


def _compiled_values(statement: Statement, functions: Functions, x: Any) -> Any:
    rows = np.resize(x, (POINTS, x.shape[1]))
    with precision(x.dtype):
        return run_once(_in_full, functions, rows, np.True_ if statement.noisy else None)


def _differing(statement: Statement, role: str, code: Code, x: Any, found: Any, sizes: Any) -> Any:
    """The plain value, if it differs from the traced one by more than rounding can explain."""
    eps = max(float(np.finfo(x.dtype).eps), code.eps)
    typical = np.median(np.nan_to_num(sizes, posinf=0), axis=0)

    def agrees(written: Any, slack: Any = 0) -> bool:
        if written is None or written.shape != found.shape:
            return written is None
        with np.errstate(all="ignore"):
            near = np.abs(written - found) <= eps**0.4 * (np.abs(found) + 1e-3 * typical) + slack
        return bool((near | ~(np.isfinite(written) | np.isfinite(found))).all())

    if agrees(_plain_value(statement, role, x)):
        return None
    if code.sorts and agrees(_plain_value(statement, role, x, numpy=False)):
        return None  # NumPy leaves the order of ties open
    with jax.disable_jit():  # a jitted helper may remember a global that has changed since
        written = _plain_value(statement, role, x)
        beside = [_plain_value(statement, role, x * (1 + side * eps)) for side in (-4, 4, 0)]
    if agrees(written):
        return None
    if not np.array_equal(written, beside.pop(), equal_nan=True):  # it keeps a state
        return written
    with np.errstate(all="ignore"):  # a chaotic or ill-conditioned function magnifies rounding
        swings = [np.abs(b - written) for b in beside if np.shape(b) == written.shape]
    return (
        None if agrees(written, 100 * np.nan_to_num(np.max([0 * written, *swings], 0))) else written
    )


def _plain_value(statement: Statement, role: str, x: Any, numpy: bool = True) -> Any:
    """On a NumPy array or, for code such as `x.at[0]`, a JAX one. None if neither will do."""
    key = fixed_key() if statement.noisy else None
    for convert in (np.array, jax.device_put) if numpy else (jax.device_put,):
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                return statement.call(role, convert(x), key, x.dtype, np)
        except jax.errors.JAXIndexError:
            continue
        except IndexError as error:
            if "out of bounds" in str(error):
                raise InputError(
                    f"the {role} raised {describe(error)} for x = {_shown(x)}, where JAX would "
                    "silently read another entry; give one pair of bounds per variable, or "
                    "correct the index"
                ) from error
        except Exception:
            continue
    return None


def _difference(role: str, x: Any, written: Any, found: Any, guarded: bool) -> str:
    cause = (
        "a try/except in it probably caught the error of tracing it"
        if guarded
        else "it probably keeps a state between calls, or treats JAX's arrays unlike NumPy's"
    )
    return (
        f"for x = {_shown(x)} the {role} gives {_shown(written)}, but {_shown(found)} once JAX "
        f"has traced it: {cause}; write it with jax.numpy and jnp.where, or pass black_box=True"
    )


def _shown(values: Any) -> str:
    return np.array2string(np.asarray(values), precision=8, threshold=8, separator=", ")
