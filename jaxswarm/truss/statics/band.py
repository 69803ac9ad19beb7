"""Solving a banded symmetric system by elimination in a sliding window, without LAPACK.

The window holds the `width` unknowns that the pivot can touch. Unknown k sits in slot k mod width
and takes over from the one just eliminated, so nothing shifts.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.truss.model.sums import Sums


class BandFactor(NamedTuple):
    """L and D of L D L', with the unknowns in the band's order."""

    columns: Array  # (size, width) of L, by slot
    pivots: Array  # (size,)


class Band:
    """The pattern of a matrix whose term number `terms[i]` adds to `(rows[i], columns[i])`.

    Attributes:
        order: the unknowns in the given order or by reverse Cuthill-McKee, if that is narrower.
        width: the half bandwidth, with the diagonal.
    """

    def __init__(self, rows: NDArray[Any], columns: NDArray[Any], terms: NDArray[Any], size: int):
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        def width(order: NDArray[Any]) -> int:
            place = np.argsort(order)
            return int(np.abs(place[rows] - place[columns]).max(initial=0)) + 1

        graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
        order = min(np.arange(size), reverse_cuthill_mckee(graph, True), key=width)
        self.order: NDArray[np.int32] = order.astype(np.int32)
        self.width, self._place = width(order), np.argsort(order).astype(np.int32)
        i, j = self._place[rows], self._place[columns]
        targets = (i * self.width + j % self.width)[j <= i]
        self._sums = Sums(targets, terms[j <= i], (size + self.width) * self.width)

    def factorise(self, terms: Array) -> BandFactor:
        return BandFactor(*_batch_last(self._eliminate)(terms))

    def solve(self, factor: BandFactor, right: Array) -> Array:
        """The solutions for right-hand sides of shape (cases, size)."""
        return _batch_last(_substitute)(*factor, right.T[self.order])[self._place].T

    def _eliminate(self, terms: Array) -> tuple[Array, Array]:
        width, batch = self.width, terms.shape[1:]
        rows = self._sums(terms).reshape(-1, width, *batch)

        # What a step reads from the window is carried in from the step before. Read in the same
        # step, XLA would fuse the look-up into the update, which would then not vectorise.
        def step(carry: Any, entering: Any) -> tuple[Any, Any]:
            (window, column, ratios), (row, slot) = carry, entering
            window = (
                (window - ratios[:, None] * column[None]).at[slot].set(row).at[:, slot].set(row)
            )
            slot = (slot + 1) % width
            column, pivot = window[slot], window[slot, slot]
            ratios = jnp.where(_mask(slot, row), 0, column / pivot[None])
            return (window, column, ratios), (ratios, pivot)

        empty = jnp.zeros((width, width, *batch), terms.dtype)
        filled = rows[:width]  # the first window is the first rows, made symmetric
        lower = np.tri(width, dtype=bool).reshape(width, width, *(1 for _ in batch))
        window = jnp.where(lower, filled, filled.swapaxes(0, 1))
        start = window, empty[0], empty[0]
        # Entering the last of those rows once more changes nothing, and finds the first pivot.
        return jax.lax.scan(step, start, (rows[width - 1 : -1], _slots(rows)[width - 1 : -1]))[1]


def _substitute(columns: Array, pivots: Array, right: Array) -> Array:
    """From (size, width, ...), (size, ...) and (size, cases, ...)."""
    width, batch = columns.shape[1], jnp.broadcast_shapes(pivots.shape[1:], right.shape[2:])
    right = jnp.broadcast_to(right, (*right.shape[:2], *batch))
    right = jnp.concatenate([right, jnp.zeros_like(right[:width])])

    def forward(carry: Any, step: Any) -> tuple[Any, Array]:
        (window, value), (column, entering, slot) = carry, step
        window = (window - column[:, None] * value[None]).at[slot].set(entering)
        return (window, window[(slot + 1) % width]), value

    def backward(window: Array, step: Any) -> tuple[Array, Array]:
        column, value, slot = step
        value -= (column[:, None] * window).sum(axis=0)
        return window.at[slot].set(value), value

    steps: Any = columns, right[width:], _slots(columns)
    half = jax.lax.scan(forward, (right[:width], right[0]), steps)[1]
    steps = columns, half / pivots[:, None], _slots(columns)
    return jax.lax.scan(backward, right[-width:], steps, reverse=True)[1]


def _slots(rows: Array) -> NDArray[np.int32]:
    return (np.arange(len(rows)) % rows.shape[1]).astype(np.int32)


def _mask(slot: Array, row: Array) -> Array:
    return jax.lax.broadcasted_iota(jnp.int32, row.shape, 0) == slot


def _batch_last(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that `vmap` gives its batch as a last axis, along which a CPU vectorises."""
    batched = jax.custom_batching.custom_vmap(kernel)

    @batched.def_vmap
    def rule(size: int, mapped: list[bool], *arrays: Array) -> tuple[Any, Any]:
        moved = (
            jnp.moveaxis(a, 0, -1) if m else a[..., None]
            for a, m in zip(arrays, mapped, strict=True)
        )
        out = jax.tree.map(lambda a: jnp.moveaxis(a, -1, 0), batched(*moved))
        return out, jax.tree.map(lambda _: True, out)

    return batched
