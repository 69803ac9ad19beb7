"""Arrays of random numbers from a JAX key."""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxswarm.backend.paths import by_platform

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIXES = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))


def split(key: Array) -> tuple[Array, Array]:
    """`jax.random.split`, whose stacking of the two keys would cost an accelerator a launch."""

    def together(key: Array) -> tuple[Array, Array]:
        first, second = jax.random.split(key)
        return first, second

    def apart(key: Array) -> tuple[Array, Array]:
        return jax.random.fold_in(key, 0), jax.random.fold_in(key, 1)

    return by_platform(key, cpu=together, other=apart)


def uniform(key: Array, shape: Sequence[int], dtype: DTypeLike) -> Array:
    """Draws on [0, 1). One large draw costs less than several small ones.

    In float64 they are the SplitMix64 sequence (Steele, Lea and Flood 2014) that starts from the
    key. On a CPU that is ten times faster than JAX's Threefry, which still derives the keys.
    """
    if np.dtype(dtype) != np.float64:
        return jax.random.uniform(key, shape, dtype)
    words = jax.random.key_data(key).astype(jnp.uint64)
    steps = (jax.lax.iota(jnp.uint64, math.prod(shape)) + 1).reshape(shape)
    z = (words[0] << 32 | words[1]) + steps * _GAMMA
    for shift, factor in _MIXES:
        z = (z ^ (z >> shift)) * np.uint64(factor)
    return jax.lax.bitcast_convert_type(z >> 12 | np.uint64(1023 << 52), jnp.float64) - 1


def normal(key: Array, shape: Sequence[int], dtype: DTypeLike) -> Array:
    """Standard normal draws."""
    if np.dtype(dtype) != np.float64:
        return jax.random.normal(key, shape, dtype)
    return math.sqrt(2) * jax.lax.erf_inv(2 * uniform(key, shape, dtype) - (1 - 2.0**-52))
