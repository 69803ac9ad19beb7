"""Cutting a truss into equal levels of nodes, each joined to the next alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


def find_levels(pairs: NDArray[Any], at: NDArray[np.float64]) -> tuple[NDArray[Any], int]:
    """An order of the nodes `at` that `pairs` join, and the fewest nodes that a level can hold."""
    sized = ((order, _level_size(np.argsort(order)[pairs])) for order in _orders(pairs, at))
    return min(sized, key=lambda each: each[1])


def _level_size(places: NDArray[Any]) -> int:
    first, second = places.T
    reach = int(np.abs(first - second).max(initial=1))
    sizes = range(reach // 2 + 1, reach + 1)
    return next(size for size in sizes if (np.abs(first // size - second // size) <= 1).all())


def _orders(pairs: NDArray[Any], at: NDArray[np.float64]) -> Iterator[NDArray[Any]]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    count = len(at)
    both = np.concatenate([pairs, pairs[:, ::-1]])
    yield np.arange(count)
    yield reverse_cuthill_mckee(csr_array((np.ones(len(both)), both.T), (count, count)), True)
    # Fronts that spread from one node are twice as wide as a grid, a dome or a tube needs.
    centred = at - at.mean(axis=0)
    centred /= np.abs(centred).max() or 1
    for axis in range(at.shape[1]):
        x, y, *rest = np.roll(centred, axis, axis=1).T
        angle, radius = np.arctan2(y, x).round(6), np.hypot(x, y).round(6)
        yield np.lexsort((*rest, y.round(6), x.round(6)))
        yield np.lexsort((angle, radius))
        yield np.lexsort((*rest, radius, angle > 0, np.abs(angle)))
