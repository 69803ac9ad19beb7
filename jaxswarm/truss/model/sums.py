"""Fixed index patterns, and sums by them."""

from functools import reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

# Such sums are written out term by term. A CPU would first store all the terms, outside its cache.
_MANY_ENTRIES, _FEW_TERMS = 4000, 16


def places_of(mask: NDArray[Any]) -> tuple[NDArray[np.int32], ...]:
    """`np.nonzero`, for indices that are kept and that traced code reads.

    JAX remembers its conversion of an int64 array, which is then wrong in the other precision.
    """
    return tuple(index.astype(np.int32) for index in np.nonzero(mask))


class Sums:
    """Adds `values[sources[k]]` into entry `targets[k]` of a result with `size` rows.

    Each entry gathers its terms. A scatter-add would sum them in an order that varies from run to
    run on a GPU.
    """

    def __init__(self, targets: NDArray[np.integer], sources: NDArray[np.integer], size: int):
        order = np.argsort(targets, kind="stable")
        entries, first, counts = np.unique(targets[order], return_index=True, return_counts=True)
        row = np.repeat(np.arange(len(entries)), counts)
        self._table = np.full((len(entries), counts.max(initial=1)), -1, np.int32)
        self._table[row, np.arange(len(order)) - first[row]] = sources[order]
        self._entries, self._size = entries.astype(np.int32), size

    def __call__(self, values: Array) -> Array:
        padded = jnp.concatenate([values, jnp.zeros_like(values[:1])])
        table = self._table % len(padded)
        if len(table) >= _MANY_ENTRIES and table.shape[1] <= _FEW_TERMS:
            sums = reduce(jnp.add, (padded[column] for column in table.T))
        else:
            sums = padded[table].sum(axis=1)
        if len(self._entries) == self._size:
            return sums
        blank = jnp.zeros((self._size, *values.shape[1:]), values.dtype)
        return blank.at[self._entries].set(sums, unique_indices=True)
