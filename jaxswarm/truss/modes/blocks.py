"""L D L' of a symmetric block-tridiagonal matrix, which need not be definite.

The blocks are as wide as the band, so solving is a short chain of matrix products.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant, matmul

_PANEL = 16


class BlockFactor(NamedTuple):
    inverses: Array  # (levels, size, size) of the diagonal blocks of L
    couplings: Array  # (levels, size, size) the blocks of L to their left
    pivots: Array  # (levels, size) D, with as many negative entries as the matrix has eigenvalues


def factorise(blocks: Callable[[Any], tuple[Array, Array]], levels: Any) -> BlockFactor:
    """`blocks(level)` gives the block left of the diagonal, and the one on it."""

    def step(before: tuple[Array, Array], level: Any) -> tuple[Any, BlockFactor]:
        left, own = blocks(level)
        scaled = matmul(left, before[0].T)
        coupling = scaled / before[1][None]
        inverse, pivots = _eliminate(own - matmul(coupling, scaled.T))
        return (inverse, pivots), BlockFactor(inverse, coupling, pivots)

    like = jax.eval_shape(blocks, jax.tree.map(lambda a: a[0], levels))[0]
    start = jnp.zeros(like.shape, like.dtype), jnp.ones(like.shape[0], like.dtype)
    return jax.lax.scan(step, start, levels)[1]


def substitute(factor: BlockFactor, right: Array) -> Array:
    """The solutions for the columns of `right`, which has a row for each pivot."""

    def forward(before: Array, level: Any) -> tuple[Array, Array]:
        (inverse, coupling, pivots), rows = level
        half = matmul(inverse, rows - matmul(coupling, before))
        return half, (half / pivots[:, None]).T

    def backward(after: Array, level: Any) -> tuple[Array, Array]:
        (inverse, coupling, _), half = level
        solved = matmul(half - after, inverse)
        return matmul(solved, coupling), solved.T

    rows = right.reshape(*factor.pivots.shape, -1)
    blank = jnp.zeros_like(rows[0])
    half = jax.lax.scan(forward, blank, (factor, rows))[1]
    return jax.lax.scan(backward, blank.T, (factor, half), reverse=True)[1].reshape(right.shape)


def _eliminate(matrix: Array) -> tuple[Array, Array]:
    """inv(L) and D of one block. The columns of inv(L) replace those that are eliminated.

    Eliminating a panel of rows at a time leaves most of the work to matrix products.
    """
    size = len(matrix)
    panels = -(-size // _PANEL)
    if panels == 1:
        return _eliminate_rows(matrix)
    height = -(-size // panels)
    index = np.arange(panels * height, dtype=np.int32)
    padded = jnp.pad(matrix, (0, len(index) - size)) + constant(np.diag(index >= size), matrix)

    def step(matrix: Array, k: Array) -> tuple[Array, tuple[Array, Array]]:
        rows = jax.lax.dynamic_slice_in_dim(matrix, k, height)
        inverse, pivots = _eliminate_rows(jax.lax.dynamic_slice_in_dim(rows, k, height, axis=1))
        rows = jax.lax.dynamic_update_slice_in_dim(rows, constant(np.eye(height), rows), k, axis=1)
        rows, later = matmul(inverse, rows), index >= k + height
        # Without the barrier XLA folds the transpose into the product, which is then slower.
        ratios = jax.lax.optimization_barrier(jnp.where(later[:, None], rows.T / pivots[None], 0))
        kept = (later | (index < k)).astype(rows.dtype)
        return matrix * kept[None] - matmul(ratios, rows), (rows, pivots)

    rows, pivots = jax.lax.scan(step, padded, jnp.asarray(index[::height]))[1]
    return jnp.tril(rows.reshape(padded.shape)[:size, :size]), pivots.ravel()[:size]


def _eliminate_rows(matrix: Array) -> tuple[Array, Array]:
    index = jnp.arange(len(matrix), dtype=jnp.int32)

    def prepare(matrix: Array, k: Any, pivots: Array) -> Array:
        row = jax.lax.dynamic_index_in_dim(matrix, k, keepdims=False, allow_negative_indices=False)
        pivot = jax.lax.dynamic_index_in_dim(row, k, allow_negative_indices=False)
        at, ratios = index == k, jnp.where(index > k, row / pivot, 0)
        kept = (~at).astype(row.dtype)
        return jnp.stack([jnp.where(at, 1, row), ratios, kept, jnp.where(at, pivot, pivots)])

    # All that depends on k is carried in. Fused into the update, it would stop that vectorising.
    def step(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        matrix, (row, ratios, kept, pivots) = carry
        matrix = matrix * kept[None] - ratios[:, None] * row[None]
        return matrix, prepare(matrix, k.astype(jnp.int32), pivots)

    matrix, last = jax.lax.fori_loop(1, len(matrix), step, (matrix, prepare(matrix, 0, matrix[0])))
    return jnp.tril(matrix, -1) + jnp.eye(len(matrix), dtype=matrix.dtype), last[3]
