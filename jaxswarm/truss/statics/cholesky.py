"""Cholesky factors that flag a singular matrix and do not fail on it."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import cho_solve


def factorise(matrix: Array, scale: Array) -> tuple[Array, Array]:
    """The lower factor of a symmetric or Hermitian matrix, and whether it is singular.

    It is singular if a pivot is lost in the rounding of `scale`, the size of the terms that made
    up its row. The factor then holds no meaning.
    """
    # The transpose is free and already in the column order that LAPACK wants.
    factor = jnp.linalg.cholesky(matrix.T.conj(), symmetrize_input=False)
    return factor, any_lost(jnp.diagonal(factor).real ** 2, scale)


def any_lost(pivots: Array, scale: Array) -> Array:
    return ~(pivots > max(1e-12, 8 * float(jnp.finfo(pivots.dtype).eps)) * scale).all()


def _substitute(factor: Array, rows: Array) -> Array:
    return cho_solve((factor, True), rows.T).T


def solve(
    product: Callable[[Array], Array],
    factor: Any,
    right: Array,
    substitute: Callable[[Any, Array], Array] = _substitute,
) -> Array:
    """The rows u with `product(u) = right`, given the factor of that symmetric map.

    Derivatives follow from `product`, by more solves with the same factor. That is far cheaper
    than differentiating the factorisation.
    """
    known = jax.lax.stop_gradient(factor)
    return jax.lax.custom_linear_solve(
        product, right, lambda _, rows: substitute(known, rows), symmetric=True
    )
