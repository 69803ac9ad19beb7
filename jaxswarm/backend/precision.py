"""Which floating-point type a computation uses."""

from contextlib import AbstractContextManager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.devices import default_device
from jaxswarm.backend.versions import enable_x64
from jaxswarm.errors import InputError


def read_dtype(requested: DTypeLike) -> np.dtype[Any]:
    try:
        dtype = np.dtype(requested)
    except TypeError:
        dtype = np.dtype(object)
    if dtype.name not in ("float32", "float64"):
        raise InputError(f"dtype must be 'float64' or 'float32', not {requested!r}")
    return dtype


def choose_dtype(requested: DTypeLike | None, platform: str | None = None) -> np.dtype[Any]:
    """The requested type; by default float64 where the platform, or the default device, has it."""
    platform = platform or default_device().platform
    has_float64 = platform in ("cpu", "gpu")
    if requested is None:
        return np.dtype("float64" if has_float64 else "float32")
    dtype = read_dtype(requested)
    if dtype.name == "float64" and not has_float64:
        raise InputError(f"the {platform} device has no float64; use dtype='float32'")
    return dtype


def precision(dtype: np.dtype[Any]) -> AbstractContextManager[Any]:
    """Make `dtype` JAX's default type inside a `with` block, in this thread only."""
    return enable_x64(dtype.name == "float64")


def full_products() -> AbstractContextManager[Any]:
    """Trace matrix products at full precision in a `with` block, unless the user chose another."""
    chosen = jax.config.values["jax_default_matmul_precision"]
    return jax.default_matmul_precision(chosen or "highest")


def constant(values: Any, like: Array) -> Array:
    """NumPy data in the precision of `like`."""
    return jnp.asarray(np.asarray(values, like.dtype))


def datum(value: float, like: Array) -> Array:
    """A `constant` that a trace holds as an array, so that it can be lifted out of the code."""
    return constant([value], like)[0]


def matmul(a: ArrayLike, b: ArrayLike) -> Array:
    """A matrix product at full precision; GPUs and TPUs default to less."""
    return jnp.matmul(a, b, precision=jax.lax.Precision.HIGHEST)
