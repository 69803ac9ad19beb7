"""A few eigenvalues without their vectors, which JAX's `eigh` always computes."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.backend.paths import by_platform


def largest_eigenvalues(matrix: Array, count: int) -> Array:
    """Of a positive semi-definite matrix, largest first. Not for differentiating."""
    return by_platform(
        matrix,
        cpu=partial(_bisect, count=count),
        other=lambda matrix: jnp.linalg.eigvalsh(matrix)[::-1][:count],
    )


def _bisect(matrix: Array, count: int) -> Array:
    """The negative pivots of a tridiagonal T - x count its eigenvalues below x.

    JAX's `eigh_tridiagonal` does the same, but takes three times as long to compile.
    """
    info, trace = jnp.finfo(matrix.dtype), jnp.trace(matrix)
    _, diagonal, beside, _ = jax.lax.linalg.tridiagonal(matrix / jnp.where(trace > 0, trace, 1))
    squares = jnp.pad(beside * beside, (1, 0)) + info.tiny  # so that a zero pivot gives no NaN
    places = len(matrix) - 1 - jnp.arange(count, dtype=matrix.dtype)

    def halve(low: Array, width: Array) -> tuple[Array, None]:
        def eliminate(carry: Any, row: Any) -> tuple[Any, None]:
            pivot = row[0] - (low + width) - row[1] / carry[0]
            return (pivot, carry[1] + (pivot < 0).astype(pivot.dtype)), None

        start = jnp.ones_like(low), jnp.zeros_like(low)
        below = jax.lax.scan(eliminate, start, (diagonal, squares))[0][1]
        return jnp.where(below <= places, low + width, low), None

    widths = 0.5 ** jnp.arange(1, info.nmant + 6, dtype=matrix.dtype)
    return trace * jax.lax.scan(halve, jnp.zeros_like(places), widths)[0]
