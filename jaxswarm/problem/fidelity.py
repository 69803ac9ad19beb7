"""Checking a new problem's trace against plain calls, and its data against rounding."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.compiler import run_once
from jaxswarm.backend.precision import precision
from jaxswarm.errors import InputError
from jaxswarm.problem.confirm import shown
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.plain import PlainCalls
from jaxswarm.problem.tracing import ROLES, fixed_key

POINTS = 4
_SPOILT = 1e-5  # of the values' spread: a change that the rounding of float32 data must not make


def compare(plain: PlainCalls, functions: Functions, x: Any) -> None:
    """Refuse a trace that differs from plain calls at these `POINTS` designs."""
    compiled = compiled_values(functions, x)
    with plain.context():
        for role, rows in zip(ROLES, compiled, strict=True):
            typical = np.median(np.nan_to_num(np.abs(rows), posinf=0), axis=0)
            for design, found in (
                zip(x, rows, strict=True) if plain.statement.functions[role] else ()
            ):
                try:
                    slack = 1e-3 * plain.eps**0.4 * typical
                    written = plain.differing(partial(plain.value, role), design, found, slack)
                except InputError:
                    raise
                except Exception:  # such as a check of its own that rejects this design
                    continue
                if written is not None:
                    raise InputError(
                        f"for x = {shown(design)} the {role} gives {shown(written)}, but "
                        f"{shown(found)} once JAX has traced it: it probably keeps a state between "
                        "calls, hides the error of tracing it in a try/except, or treats JAX's "
                        "arrays unlike NumPy's; write it with jax.numpy and jnp.where, or pass "
                        "black_box=True"
                    )


def float32_warnings(functions: Functions, x: Any) -> Iterator[str]:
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
    both = (compiled_values(each, x) for each in (functions, other))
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


def compiled_values(functions: Functions, x: Any) -> Any:
    """The objective, inequalities and equalities of `POINTS` designs, all with one fixed key."""
    with precision(x.dtype):
        return run_once(_in_full, functions, np.resize(x, (POINTS, x.shape[1])))


def _in_full(functions: Functions, x: Any) -> Any:
    return functions.in_full(x, jax.vmap(lambda _: fixed_key())(x) if functions.takes_key else None)
