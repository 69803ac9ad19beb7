"""Choosing the few sections that a design may use, under `max_sections`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxswarm.problem.space import Floats

Mask = NDArray[np.bool_]  # (groups, options)


class Subsets(NamedTuple):
    kinds: NDArray[Any]  # (groups, options) the number of each section
    most: int | None

    def within(self, costs: Floats, allowed: Mask) -> Mask:
        """The allowed options whose sections belong to the subset that serves at least cost.

        A group that none of them serves keeps all its options.
        """
        if self.most is None:
            return allowed
        costs = costs - costs.min(axis=1, keepdims=True, where=allowed, initial=np.inf)
        unserved = 1 + 2 * costs.max(axis=1, where=allowed, initial=0).sum()
        table = np.full((len(costs), self.kinds.max() + 1), unserved)
        table[np.nonzero(allowed)[0], self.kinds[allowed]] = costs[allowed]
        within = allowed & np.isin(self.kinds, _cheapest_columns(table, self.most))
        return np.where(within.any(axis=1, keepdims=True), within, allowed)


def _cheapest_columns(table: Floats, most: int) -> list[int]:
    """Those with the least sum of each row's minimum: the p-median problem.

    Columns are added greedily. After each, they are exchanged one at a time while that pays.
    """

    def served(chosen: list[int]) -> Floats:
        return table[:, chosen].min(axis=1, initial=np.inf, keepdims=True)

    def with_one_more(chosen: list[int]) -> list[int]:
        return [*chosen, int(np.minimum(table, served(chosen)).sum(axis=0).argmin())]

    chosen: list[int] = []
    while len(chosen) < most and served(chosen).any():
        chosen, futile = with_one_more(chosen), 0
        while futile < len(chosen):
            before, chosen = served(chosen).sum(), with_one_more(chosen[1:])
            futile = 0 if served(chosen).sum() < before else futile + 1
    return chosen
