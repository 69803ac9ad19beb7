"""The error raised for bad input, and the checks that several modules share."""

import difflib
import inspect
import math
import sys
import warnings
from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the fix."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.split()))


def notify(message: str) -> None:
    """Tell the user of something that does not stop the work."""
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """A `UserWarning` at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("jaxswarm."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an "unknown name" message: the nearest known name, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    if nearest := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"did you mean {by_lower[nearest[0]]!r}?"
    names = list(by_lower.values())
    shown = names if len(names) <= 40 else [*names[:12], f"... ({len(names)} in all)"]
    return f"choose from {', '.join(shown)}" if names else "there are none"


def describe(error: BaseException) -> str:
    """An exception's type, the first line of its message, and a black box's point."""
    first_line = str(error).strip().partition("\n")[0]
    note = "".join(f" ({note})" for note in getattr(error, "__notes__", []) if "x = " in note)
    return f"{type(error).__name__}: {first_line}{note}"


def finite_number(name: str, value: Any, low: float = -math.inf) -> float:
    """`value` as a finite float of at least `low`."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if float(value) < low:
        raise InputError(f"{name} must be at least {low:g}, not {value}")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: int = 2_000_000_000) -> int:
    """`value` as an int in [low, high]. A float such as 1e5 is accepted."""
    if not finite_number(name, value).is_integer() or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value}")
    return int(value)


def float_array(name: str, value: Any, expected: str) -> "NDArray[np.float64]":
    """A float64 copy of `value`; `expected` says what it should have been."""
    import numpy as np  # late, for the command's help

    try:
        return np.array(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be {expected} ({error})") from None
