"""Which device and floating-point type a computation uses."""

import functools
import os
from contextlib import AbstractContextManager, suppress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.versions import enable_x64
from jaxswarm.errors import InputError


def default_device() -> Any:
    """The device that JAX would use now."""
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


def cpu_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def choose_dtype(requested: DTypeLike | None) -> np.dtype[Any]:
    """The requested type; by default float64 where the device has it."""
    platform = default_device().platform
    has_float64 = platform in ("cpu", "gpu")
    if requested is None:
        return np.dtype("float64" if has_float64 else "float32")
    try:
        dtype = np.dtype(requested)
    except TypeError:
        dtype = np.dtype(object)
    if dtype.name not in ("float32", "float64"):
        raise InputError(f"dtype must be 'float64' or 'float32', not {requested!r}")
    if dtype.name == "float64" and not has_float64:
        raise InputError(f"the {platform} device has no float64; use dtype='float32'")
    return dtype


def precision(dtype: np.dtype[Any]) -> AbstractContextManager[Any]:
    """Make `dtype` JAX's default type inside a `with` block, in this thread only."""
    _convert_numpy_afresh()
    return enable_x64(dtype.name == "float64")


@functools.cache
def _convert_numpy_afresh() -> None:
    """Work round a fault of JAX (0.10 to 0.12 at least) in programs that use both precisions.

    JAX remembers the conversion of a NumPy array by its identity, whatever the precision it was
    made in. An objective that closes over an array and was once jitted in float32 would then fail
    in float64, or silently keep the rounded values. This is the same conversion, not remembered.
    """
    with suppress(ImportError, AttributeError):  # a later JAX may have moved or mended this
        from jax._src.dtypes import register_canonicalize_value_handler
        from jax._src.literals import TypedNdArray

        register_canonicalize_value_handler(
            np.ndarray,
            lambda x: TypedNdArray(np.asarray(x, jax.dtypes.canonicalize_dtype(x.dtype))),
        )


def constant(values: Any, like: Array) -> Array:
    """NumPy data in the precision of `like`."""
    return jnp.asarray(np.asarray(values, like.dtype))


def matmul(a: ArrayLike, b: ArrayLike) -> Array:
    """A matrix product at full precision; GPUs and TPUs default to less."""
    return jnp.matmul(a, b, precision=jax.lax.Precision.HIGHEST)
