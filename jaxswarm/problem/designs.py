"""Applying a compiled function to the designs that a user gives, of any shape and from anywhere."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, Literal, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.devices import cpu_cores, default_device
from jaxswarm.backend.jaxprs import holds_tracer
from jaxswarm.backend.lapack import one_blas_thread, sole_lapack_user
from jaxswarm.backend.paths import known_platform, path_for
from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.errors import InputError, float_array

T = TypeVar("T")
# What a function of designs spends its time on. XLA leaves "loops" of small steps on one core, and
# also "matrices", which go to LAPACK one by one.
Work = Literal["light", "lapack", "loops", "matrices"]
_THREAD_FROM = {"loops": 32, "matrices": 2}  # designs


def read_rows(x: ArrayLike, dim: int, dtype: DTypeLike | None) -> tuple[Any, tuple[int, ...]]:
    """Designs of shape (..., dim) as (n, dim), and their leading shape.

    Plain arrays get `dtype`, float64 by default. Under the user's own `jit`, `vmap` or `grad` the
    precision is theirs.
    """
    traced = holds_tracer(x)
    designs: Any = (
        jnp.asarray(x) * 1.0 if traced else float_array("x", x, "an array of shape (..., dim)")
    )
    if designs.shape[-1:] != (dim,):
        raise InputError(f"x has shape {designs.shape}; its last axis must hold {dim} variables")
    rows = designs.reshape(-1, dim)
    return rows if traced else rows.astype(choose_dtype(dtype)), designs.shape[:-1]


def over_rows(
    fn: Callable[[Any, str | None], T], rows: Any, shape: tuple[int, ...], work: Work = "light"
) -> T:
    """`fn(rows, platform)` with the leading `shape` again: NumPy arrays, unless it is traced."""
    out = fn(rows, known_platform()) if holds_tracer(rows) else _compute(fn, rows, work)
    return jax.tree.map(lambda a: a.reshape(shape + a.shape[1:])[()], out)


def _compute(fn: Callable[[Any, str | None], T], rows: Any, work: Work) -> T:
    device = default_device()
    platform = path_for(device)

    def part(rows: Any) -> T:
        with precision(rows.dtype), jax.default_device(device):
            return jax.device_get(fn(rows, platform))

    shared = work in _THREAD_FROM and platform == "cpu"
    threads = min(cpu_cores(), len(rows) // _THREAD_FROM[work]) if shared else 1
    if threads < 2:
        with nullcontext() if work == "light" else sole_lapack_user():
            return part(rows)
    padded = np.resize(rows, (threads, math.ceil(len(rows) / threads), rows.shape[1]))
    with one_blas_thread, ThreadPoolExecutor(threads) as pool:
        return jax.tree.map(lambda *a: np.concatenate(a)[: len(rows)], *pool.map(part, padded))
