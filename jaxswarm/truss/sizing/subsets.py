"""Choosing the few sections that a design may use, under `max_sections`."""

import numpy as np
from numpy.typing import NDArray

from jaxswarm.problem.space import Floats


def best_subset(options: Floats, costs: Floats, most: int) -> NDArray[np.bool_]:
    """Which options (groups, options) have one of the `most` areas that serve at least cost.

    This is the p-median problem. Areas are added greedily, and then exchanged one at a time while
    that pays. An infinite cost marks an option that its group must not take.
    """
    areas, places = np.unique(options, return_inverse=True)
    places, usable = places.reshape(options.shape), np.isfinite(costs)
    costs = costs - costs.min(axis=1, keepdims=True)
    unserved = 1 + 2 * np.where(usable, costs, 0).max(axis=1).sum()
    table = np.full((len(options), len(areas)), unserved)
    table[np.nonzero(usable)[0], places[usable]] = costs[usable]

    def with_one_more(chosen: list[int]) -> list[int]:
        served = table[:, chosen].min(axis=1, initial=unserved, keepdims=True)
        return [*chosen, int(np.minimum(table, served).sum(axis=0).argmin())]

    def total(chosen: list[int]) -> float:
        return table[:, chosen].min(axis=1).sum()

    def exchanged(chosen: list[int]) -> list[int]:
        futile = 0
        while futile < len(chosen):
            trial = with_one_more(chosen[1:])
            futile = 0 if total(trial) < total(chosen) else futile + 1
            chosen = trial
        return chosen

    chosen = with_one_more([])
    while len(chosen) < most and total(chosen) > 0:
        chosen = exchanged(with_one_more(chosen))
    return np.isin(places, chosen)
