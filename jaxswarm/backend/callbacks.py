"""Calling Python from compiled code, and getting its exceptions and Ctrl-C across."""

import itertools
import logging
import secrets
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.experimental.buffer_callback import buffer_callback
from numpy.typing import NDArray

from jaxswarm.backend.jaxprs import holds_tracer
from jaxswarm.backend.paths import by_platform
from jaxswarm.backend.precision import precision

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


def on_host(fn: Callable[..., Any], width: int, slot: Any, x: Array, where: Array) -> Array:
    """(n, width): `fn(callee, rows, runs)`, by Python, of the wanted rows of all vmapped runs."""
    host = _Callback(fn, width, x.dtype, None if holds_tracer(slot) else slot)

    def in_place(*arguments: Array) -> Array:  # twenty times quicker than `pure_callback`
        out = jax.ShapeDtypeStruct((len(x), width), x.dtype)
        return buffer_callback(host, out, vmap_method="broadcast_all")(*arguments)

    def by_copies(slot: Array, x: Array, where: Array) -> Array:
        # As bytes: JAX's 64-bit mode may be off in that thread, which would cut float64 to float32.
        logging.getLogger("jax._src.callback").addFilter(_is_not_ours)
        out = jax.ShapeDtypeStruct((len(x), width, x.dtype.itemsize), np.uint8)
        raw = jax.lax.bitcast_convert_type(x, np.uint8)
        copy = _FromBytes(host)
        values = jax.pure_callback(copy, out, slot, raw, where, vmap_method="broadcast_all")
        return jax.lax.bitcast_convert_type(values, x.dtype)

    return by_platform(slot, x, where, cpu=in_place, other=by_copies)


@dataclass(frozen=True)
class _Callback:
    """It compares by value, and so do the traces that hold it."""

    fn: Callable[..., Any]
    width: int
    dtype: np.dtype[Any]
    kept: Any = field(compare=False)  # a slot that is part of the program must stay open with it

    def __call__(self, context: Any, *buffers: Any) -> None:
        values, slot, designs, wanted = map(np.asarray, buffers)
        values[...] = 0
        try:
            if len(rows := designs[wanted].astype(np.float64)):
                with precision(self.dtype):  # the function may use jax.numpy in places
                    runs = (np.flatnonzero(wanted) // wanted.shape[-1]).tolist()
                    found = self.fn(in_slot(slot.flat[0]), rows, runs)
                with np.errstate(over="ignore"):
                    values[wanted] = found.reshape(-1, self.width)
        except BaseException as error:
            _raised.append((ticket := secrets.token_hex(8), error))
            raise _CallbackError(f"a black-box function failed ({ticket})") from error


@dataclass(frozen=True)
class _FromBytes:
    host: _Callback

    def __call__(self, slot: Any, raw: Any, wanted: Any) -> Any:
        values = np.empty((*wanted.shape, self.host.width), self.host.dtype)
        self.host(None, values, slot, np.ascontiguousarray(raw).view(values.dtype)[..., 0], wanted)
        return values[..., None].view(np.uint8)


@contextmanager
def own_exceptions() -> Iterator[None]:
    """Raise the exception of the user's function in place of XLA's account of it."""
    try:
        yield
        return
    except Exception as wrapper:
        own = [entry for entry in list(_raised) if entry[0] in str(wrapper)]
        if not own:
            raise
    _raised.remove(own[0])  # its traceback would keep the user's data alive
    raise own.pop(0)[1]


def _is_not_ours(record: logging.LogRecord) -> bool:
    """JAX would log the exception as well as raise it."""
    return not (record.exc_info and isinstance(record.exc_info[1], _CallbackError))
