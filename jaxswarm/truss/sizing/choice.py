"""Choosing a section for each group, from one analysis and its sensitivities."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxswarm.problem.space import Floats
from jaxswarm.truss.sizing.response import ROUNDING, Response
from jaxswarm.truss.sizing.subsets import Mask, Subsets

Picks = NDArray[np.intp]  # (groups,) the place of each group's option

_DEAREST = 100.0  # the largest multiplier, in weights of the design per unit of a constraint
_SCALES = 1, 1.05, 1.2, 1.6, 3, 10  # of the multipliers, until the rounded design meets the limits
_MOVES = 150  # the most single changes that mend or trim a choice
_PAIRS_UP_TO = 60  # groups; with more, each is so small a part that single changes do as well


def lightest(at: Response, allowed: Mask, subsets: Subsets) -> Floats:
    """The table look-up: each group's lightest allowed area."""
    costs = at.per_area[:, None] * at.options
    picks = np.where(subsets.within(costs, allowed), costs, np.inf).argmin(axis=1)
    return at.options[np.arange(len(picks)), picks]


class Approximation(NamedTuple):
    """Some constraints near a design, as sums of one term per group.

    A term is linear in the reciprocal of an area that helps, and in an area that harms. This is the
    convex linearisation of Fleury and Braibant (1986), which is solved through its dual.
    """

    at: Response
    values: Floats  # (rows,)
    helps: Floats  # (rows, groups) the derivatives by the log of each area that are negative
    harms: Floats  # and those that are positive

    @staticmethod
    def of(at: Response, values: Floats, slopes: Floats) -> "Approximation":
        """A constraint that no area changes, such as a count, is taken as met."""
        slopes = slopes * at.areas
        values = np.where(slopes.any(axis=1), values, -1)
        return Approximation(at, values, np.minimum(slopes, 0), np.maximum(slopes, 0))

    def multipliers(self, allowed: Mask) -> Floats:
        """(rows,) at the least weight, if areas could lie anywhere between their allowed ones."""
        from scipy.optimize import minimize

        weights, ratios = self._weights(), self._ratios()
        low = np.where(allowed, ratios, np.inf).min(axis=1)
        high = np.where(allowed, ratios, 0).max(axis=1)

        def negative_dual(prices: Floats) -> tuple[float, Floats]:
            best = np.sqrt(-(prices @ self.helps) / (weights + prices @ self.harms))
            values = self._predict(best := np.clip(best, low, high))
            return -float(weights @ best + prices @ values), -values

        first, bounds = 0.1 * (self.values > -0.02), [(0, _DEAREST)] * len(self.values)
        options = {"maxiter": 100, "ftol": 1e-12, "gtol": 1e-5}
        return minimize(
            negative_dual, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x

    def lightest(self, allowed: Mask, prices: Floats, subsets: Subsets) -> Floats:
        """(groups,) light allowed areas that meet the approximation, or come near to it."""
        weights, ratios = self._weights(), self._ratios()
        groups, found = np.arange(len(ratios)), []
        priced = (prices @ self.helps)[:, None] * (1 - 1 / ratios)
        priced += (prices @ self.harms)[:, None] * (ratios - 1)
        for scale in (0.5, 0.75, *_SCALES) if subsets.most else _SCALES:
            costs = weights[:, None] * ratios + scale * priced
            within = subsets.within(costs, allowed)
            picks = self._adjusted(np.where(within, costs, np.inf).argmin(axis=1), within, prices)
            chosen = ratios[groups, picks]
            violation = max(self._predict(chosen).max(), ROUNDING)
            found.append((violation, weights @ chosen, self.at.options[groups, picks]))
            if violation == ROUNDING and scale >= 1:
                break
        return min(found, key=lambda each: each[:2])[2]

    def _adjusted(self, picks: Picks, allowed: Mask, prices: Floats) -> Picks:
        """Move groups to their next options, first to meet the limits and then to save weight."""
        weights, ratios = self._weights(), self._ratios()
        groups, places = np.arange(len(picks)), np.arange(ratios.shape[1])

        def neighbours(some: Picks) -> tuple[Picks, Floats, Floats]:
            """The options below and above (2, n), and the changes in weight and constraints."""
            own = picks[some, None]
            below, above = allowed[some] & (places < own), allowed[some] & (places > own)
            last = len(places) - 1 - below[:, ::-1].argmax(axis=1)
            to = np.where([below.any(axis=1), above.any(axis=1)], [last, above.argmax(1)], own.T)
            old, new = ratios[some, picks[some]], ratios[some, to]
            effects = self.helps[:, None, some] * (1 / old - 1 / new)
            return (
                to,
                weights[some] * (new - old),
                effects + self.harms[:, None, some] * (new - old),
            )

        values = self._predict(ratios[groups, picks])
        to, added, effects = neighbours(groups)
        for _ in range(_MOVES):
            if values.max() > ROUNDING:
                near = values > -np.abs(effects).max(axis=(1, 2))
                after = np.maximum(values[near, None, None] + effects[near], 0).sum(axis=0)
                merit = (np.maximum(values, 0).sum() - after - 1e-14) / np.maximum(added, 1e-12)
            else:
                fits = (effects[:, :1] <= -values[:, None, None]).all(axis=0)
                merit = -added[:1] * fits / np.maximum(prices @ effects[:, 0], 1e-12)
            if merit.max() > 0:
                sides, moved = np.unravel_index([merit.argmax()], merit.shape)
            elif len(moved := _best_pair(values, added, effects)):
                sides = np.arange(2)
            else:
                break
            picks[moved], values = to[sides, moved], values + effects[:, sides, moved].sum(axis=1)
            to[:, moved], added[:, moved], effects[:, :, moved] = neighbours(moved)
        return picks

    def _predict(self, ratios: Floats) -> Floats:
        return self.values + self.helps @ (1 - 1 / ratios) + self.harms @ (ratios - 1)

    def _ratios(self) -> Floats:
        return self.at.options / self.at.areas[:, None]

    def _weights(self) -> Floats:
        return self.at.per_area * self.at.areas / self.at.weight


def _best_pair(values: Floats, added: Floats, effects: Floats) -> Picks:
    """A group to shrink and one to grow that save most within the limits; empty if none do."""
    groups = added.shape[1]
    if groups > _PAIRS_UP_TO or values.max() > ROUNDING:
        return np.zeros(0, np.intp)
    after = values[:, None, None] + effects[:, 0, :, None] + effects[:, 1, None, :]
    saved = -np.add.outer(*added) * (after <= 0).all(axis=0) * (1 - np.eye(groups))
    return np.array(divmod(saved.argmax(), groups) if saved.max() > 1e-6 else [], np.intp)
