"""Calling Python from compiled code, and getting its exceptions and Ctrl-C across."""

import logging
import secrets
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxswarm.backend.precision import precision
from jaxswarm.problem.space import Floats

abandoned = threading.Event()  # set on Ctrl-C, so that no further simulation starts

# XLA passes on only the text of an exception. The exception itself waits here under a ticket.
_raised: deque[tuple[str, BaseException]] = deque(maxlen=32)


class _CallbackError(RuntimeError):
    pass


def on_host(fn: Callable[[Floats], Floats], width: int, x: Array, where: Array) -> Array:
    """(n, width): `fn` of the wanted rows of all vmapped runs together, computed by Python.

    Values cross as raw bytes: the callback may run in a thread where JAX's 64-bit mode is off,
    which would cut float64 to float32.
    """
    dtype = x.dtype
    logging.getLogger("jax._src.callback").addFilter(_is_not_ours)

    def host(raw: Any, mask: Any) -> Any:
        designs, wanted = np.ascontiguousarray(raw).view(dtype)[..., 0], np.asarray(mask)
        values = np.zeros((*wanted.shape, width), dtype)
        try:
            if wanted.any():
                with precision(dtype):  # the function may use jax.numpy in places
                    found = fn(designs[wanted].astype(np.float64)).reshape(-1, width)
                with np.errstate(over="ignore"):
                    values[wanted] = found
        except BaseException as error:
            _raised.append((ticket := secrets.token_hex(8), error))
            raise _CallbackError(f"a black-box function failed ({ticket})") from error
        return values[..., None].view(np.uint8)

    out = jax.ShapeDtypeStruct((len(x), width, dtype.itemsize), np.uint8)
    raw = jax.lax.bitcast_convert_type(x, np.uint8)
    values = jax.pure_callback(host, out, raw, where, vmap_method="broadcast_all")
    return jax.lax.bitcast_convert_type(values, dtype)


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
