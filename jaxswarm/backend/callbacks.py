"""Calling Python from compiled code, and getting its exceptions and Ctrl-C across."""

import itertools
import logging
import secrets
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.backend.jaxprs import holds_tracer
from jaxswarm.backend.precision import precision

abandoned = threading.Event()  # set on Ctrl-C, so that no further simulation starts

# XLA passes on only the text of an exception. The exception itself waits here under a ticket.
_raised: deque[tuple[str, BaseException]] = deque(maxlen=32)

_slots: dict[int, Any] = {}
_numbers = itertools.count()


class _CallbackError(RuntimeError):
    pass


def open_slot(callee: Any) -> NDArray[np.int32]:
    """A number by which compiled code finds `callee`, for as long as this array is kept.

    A program takes the number as an argument, and so serves any callee.
    """
    number = next(_numbers)
    slot, _slots[number] = np.array(number, np.int32), callee
    weakref.finalize(slot, _slots.pop, number)
    return slot


def in_slot(slot: Any) -> Any:
    return _slots[int(slot)]


def on_host(fn: Callable[[Any, Any], Any], width: int, slot: Any, x: Array, where: Array) -> Array:
    """(n, width): `fn(callee, rows)` of the wanted rows of all vmapped runs together, by Python.

    Values cross as raw bytes: the callback may run in a thread where JAX's 64-bit mode is off,
    which would cut float64 to float32.
    """
    logging.getLogger("jax._src.callback").addFilter(_is_not_ours)
    host = _Callback(fn, width, x.dtype, None if holds_tracer(slot) else slot)
    out = jax.ShapeDtypeStruct((len(x), width, x.dtype.itemsize), np.uint8)
    raw = jax.lax.bitcast_convert_type(x, np.uint8)
    values = jax.pure_callback(host, out, slot, raw, where, vmap_method="broadcast_all")
    return jax.lax.bitcast_convert_type(values, x.dtype)


@dataclass(frozen=True)
class _Callback:
    fn: Callable[[Any, Any], Any]
    width: int
    dtype: np.dtype[Any]
    kept: Any = field(compare=False)  # a slot that is part of the program must stay open with it

    def __call__(self, slot: Any, raw: Any, mask: Any) -> Any:
        designs, wanted = np.ascontiguousarray(raw).view(self.dtype)[..., 0], np.asarray(mask)
        values = np.zeros((*wanted.shape, self.width), self.dtype)
        try:
            if wanted.any():
                callee = in_slot(np.asarray(slot).flat[0])
                with precision(self.dtype):  # the function may use jax.numpy in places
                    found = self.fn(callee, designs[wanted].astype(np.float64))
                with np.errstate(over="ignore"):
                    values[wanted] = found.reshape(-1, self.width)
        except BaseException as error:
            _raised.append((ticket := secrets.token_hex(8), error))
            raise _CallbackError(f"a black-box function failed ({ticket})") from error
        return values[..., None].view(np.uint8)


@contextmanager
def own_exceptions() -> Iterator[None]:
    """Raise the exception of the user's function in place of XLA's account of it."""
    try:
        yield
        return
    except Exception as wrapper:
        own = [error for ticket, error in list(_raised) if ticket in str(wrapper)]
        if not own:
            raise
    raise own[0]


def check_not_abandoned() -> None:
    if abandoned.is_set():
        raise KeyboardInterrupt


def _is_not_ours(record: logging.LogRecord) -> bool:
    """JAX would log the exception as well as raise it."""
    return not (record.exc_info and isinstance(record.exc_info[1], _CallbackError))
