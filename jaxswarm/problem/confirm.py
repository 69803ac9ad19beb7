"""Comparing a value that the search found with the value of one plain call."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from jaxswarm.errors import warn

# How the search may have reached a function, and what makes each route differ from a plain call.
CAUSES = {
    "compiled": (
        "the function was compiled, so it may keep a state between calls, hide an error of tracing "
        "in a try/except, or treat JAX's arrays unlike NumPy's (pass black_box=True)"
    ),
    "vectorized": (
        "the function was given many designs at once, so it may mix them up or use the wrong axis "
        "(check it, or drop vectorized=True)"
    ),
    "workers": (
        "the function ran in workers, which may see other globals or data than this process "
        "(pass these as arguments, or set them outside `if __name__ == '__main__'`)"
    ),
    "float32": (
        "the search ran in float32, which may be too coarse for these numbers (use "
        "dtype='float64', or shift and scale the variables and the objective to about 1)"
    ),
}


def differs(found: Any, plain: Any, dtype: DTypeLike, slack: Any = 0.0) -> bool:
    """Whether two values differ by more than `slack` and the rounding of `dtype` can explain."""
    found, plain = np.asarray(found, np.float64), np.asarray(plain, np.float64)
    if found.shape != plain.shape:
        return True
    with np.errstate(all="ignore"):
        near = np.abs(found - plain) <= float(np.finfo(dtype).eps) ** 0.4 * np.abs(found) + slack
    both_failed = ~(np.isfinite(found) | np.isfinite(plain))
    return not ((near & np.isfinite(found)) | both_failed).all()


def cancellation(typical: Any, dtype: DTypeLike, most: float = 1e-3) -> Any:
    """The rounding that a value near 0 keeps from terms of the `typical` size that cancel in it.

    That size may be a penalty's, such as 1e20, which must not excuse every difference.
    """
    return np.minimum(100 * float(np.finfo(dtype).eps) * np.asarray(typical), most)


def computed_in(values: Any, dtype: DTypeLike) -> DTypeLike:
    """float32 if a value has more digits than a round number, yet just those that float32 holds."""
    values = np.atleast_1d(np.asarray(values, np.float64))
    with np.errstate(all="ignore"):
        digits = np.frexp(values)[0]
        single = (digits * 2**24 % 1 == 0) & (digits * 2**12 % 1 != 0) & (values % 1 != 0)
    return "float32" if single.any() else dtype


def report_difference(what: str, x: Any, found: Any, plain: Any, routes: Iterable[str]) -> None:
    """Warn with both values and the likely causes. `routes` are keys of `CAUSES`."""
    causes = [CAUSES[route] for route in routes]
    causes.append("its data changed during the search, or it is noisy (give Problem noisy=True)")
    warn(
        f"the answer is not confirmed: at x = {shown(x)} the search found {shown(found)} for "
        f"{what}, but a plain call in float64 gives {shown(plain)}. The result is kept. "
        f"Likely causes: {'; or '.join(causes)}."
    )


def shown(values: Any) -> str:
    return np.array2string(np.asarray(values), precision=8, threshold=8, separator=", ")
