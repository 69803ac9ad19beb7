"""Checking what a user's functions return for one design. `xp` is NumPy or jax.numpy."""

import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from jaxswarm.errors import InputError, warn

_FAILED = "; to count that as a failed evaluation, pass on_error='fail'"


def as_scalar(value: Any, dtype: Any, xp: Any) -> Any:
    if value is None:
        raise InputError(
            "the objective returned None; it must return one number" + _FAILED * (xp is np)
        )
    if isinstance(value, tuple) and len(value) > 1:
        raise InputError(
            f"the objective must return a scalar, but returned {len(value)} things; return the "
            "first alone or, if the second holds the constraints, pass constraints=True"
        )
    value = as_numbers("the objective", value, xp)
    if value.shape != ():
        raise InputError(
            f"the objective must return a scalar, but returned shape {value.shape}; "
            "reduce it to one number, for example with .sum()"
        )
    if xp is np and value.dtype == bool and not value:
        warn("the objective returned False, which counts as 0; for a failed evaluation return NaN")
    return value.astype(dtype)


def as_vector(role: str, values: Any, dtype: Any, xp: Any) -> Any:
    """The "constraints" or "equalities", flat."""
    parts = values if isinstance(values, list | tuple) else [values]
    if any(part is None for part in parts):
        raise InputError(
            f"{role} returned None; return a number or a list of numbers" + _FAILED * (xp is np)
        )
    arrays = [xp.ravel(as_numbers(role, part, xp)) for part in parts]
    if any(array.dtype == bool for array in arrays):
        raise InputError(f"{role} returned True or False; for a <= b or a == b return a - b")
    return xp.concatenate([xp.zeros(0, dtype), *(array.astype(dtype) for array in arrays)])


def split_outputs(values: Any, roles: tuple[str, ...]) -> dict[str, Any]:
    """What one function returned for the objective and these other roles."""
    if not isinstance(values, tuple | list) or len(values) != 1 + len(roles):
        given = f"{len(values)} things" if isinstance(values, tuple | list) else _kind(values)
        raise InputError(
            f"with {' and '.join(f'{role}=True' for role in roles)} the function must return "
            f"({', '.join(('objective', *roles))}), but it returned {given}"
        )
    return dict(zip(("objective", *roles), values, strict=True))


def as_numbers(who: str, value: Any, xp: Any = np) -> Any:
    """An array of real numbers, in which a masked entry is NaN."""
    if isinstance(value, str | bytes | Mapping):
        raise InputError(f"{who} returned {_kind(value)}; return numbers alone")
    if np.ma.isMaskedArray(value):
        value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
    array = _plain(who, value) if xp is np else xp.asarray(value)
    if xp.iscomplexobj(array):
        raise InputError(f"{who} returned a complex number; use its .real or abs()")
    return array


def _plain(who: str, value: Any) -> Any:
    try:
        array = np.asarray(value)
    except Exception as error:  # parts of different lengths, or a tensor that wants its gradient
        raise InputError(
            f"{who} returned {_kind(value)} that NumPy cannot read ({error}); return plain numbers"
        ) from None
    if array.dtype.kind in "biufc" or np.can_cast(array.dtype, float):
        return array
    for item in array.flat:
        if array.dtype != object or not isinstance(item, Real | Decimal):
            raise InputError(
                f"{who} returned {_kind(item)}; return real numbers, or NaN on failure"
            )
    return np.reshape([_as_float(item) for item in array.flat], array.shape)


def _as_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf


def _kind(value: Any) -> str:
    return "None" if value is None else f"a {type(value).__name__}"
