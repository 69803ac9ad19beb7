"""Tests and ranks over runs, on SciPy. An infeasible run ranks behind every feasible one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from jaxswarm.results.record import Floats
from jaxswarm.results.result import Result

ALPHA = 0.05


def joint_ranks(results: Sequence[Result]) -> list[Floats]:
    """Each result's runs, ranked among all: the feasible by objective, then by violation."""
    keys = np.concatenate([_standing(result) for result in results])
    order = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return np.split(stats.rankdata(order), np.cumsum([len(r.seeds) for r in results])[:-1])


def _standing(result: Result) -> Floats:
    cost = -result.fun if result.maximize else result.fun
    failed = np.isnan(result.fun)
    score = np.where(result.feasible, cost, np.where(failed, 0, result.violation))
    return np.column_stack([2.0 * failed + ~result.feasible, score + 0.0])


def rank_sum(first: Floats, second: Floats) -> tuple[float, float]:
    """The two-sided p of Wilcoxon's rank-sum test, and the effect size of Vargha and Delaney.

    That is the chance that a run of the first is lower than one of the second; a tie counts half.
    """
    if np.ptp(np.concatenate([first, second])) == 0:
        return 1.0, 0.5
    test = stats.mannwhitneyu(second, first)
    return float(test.pvalue), float(test.statistic) / (len(first) * len(second))


def holm(p: Sequence[float]) -> Floats:
    """Holm's step-down correction of a family of p-values."""
    order, corrected = np.argsort(p), np.empty(len(p))
    corrected[order] = np.maximum.accumulate(np.sort(p) * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def median_ranks(results: Sequence[Result]) -> Floats:
    """The results' ranks by their median runs, with 1 for the best."""
    medians = []
    for result in results:
        keys = _standing(result)
        keys = keys[np.lexsort(keys.T[::-1])]
        low, high = keys[(len(keys) - 1) // 2], keys[len(keys) // 2]
        medians.append(low / 2 + high / 2 if low[0] == high[0] else [high[0] - 0.5, high[1]])
    return stats.rankdata(np.unique(medians, axis=0, return_inverse=True)[1].ravel())


class Friedman(NamedTuple):
    """Friedman's test across problems, and Nemenyi's between each two algorithms."""

    ranks: Any  # a DataFrame of problems by algorithms
    mean_ranks: Any  # a Series, best first
    p: float
    critical_difference: float  # mean ranks further apart than this differ at the 5% level
    nemenyi: Any  # a DataFrame of p-values


def friedman(ranks: Any) -> Friedman:
    """From a DataFrame of ranks. SciPy's test needs three algorithms; two get the sign test."""
    (problems, count), values = ranks.shape, ranks.to_numpy()
    if not np.ptp(values, axis=1).any():
        p = 1.0
    elif count == 2:
        p = stats.binomtest((values[:, 0] == 1).sum(), (values[:, 0] != 1.5).sum()).pvalue
    else:
        p = stats.friedmanchisquare(*values.T).pvalue
    means = ranks.mean().sort_values(kind="stable")
    unit = math.sqrt(count * (count + 1) / (12 * problems))
    gaps = np.abs(np.subtract.outer(means.to_numpy(), means.to_numpy()))
    distinct, places = np.unique(gaps.round(12), return_inverse=True)  # each costs an integral
    pairs = stats.studentized_range.sf(distinct / unit, count, np.inf)[places].reshape(gaps.shape)
    critical = float(stats.studentized_range.ppf(1 - ALPHA, count, np.inf)) * unit
    return Friedman(ranks, means, float(p), critical, type(ranks)(pairs, means.index, means.index))


def evaluations_to(result: Result, target: float) -> Floats:
    """The analyses each run took to reach a value, to the history's resolution; or else inf."""
    history = result.history
    good = history.fun >= target if result.maximize else history.fun <= target
    good &= history.feasible
    first = np.minimum(history.nfev[good.argmax(axis=1)], result.found_at)
    return np.where(good[:, -1], first, np.inf)
