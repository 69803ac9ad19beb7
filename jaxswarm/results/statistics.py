"""Tests and ranks over runs, on SciPy. An infeasible run ranks behind every feasible one."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from jaxswarm.results.record import Floats
from jaxswarm.results.result import Result
from jaxswarm.results.ties import EXACT, Floor, midranks

ALPHA = 0.05
_FEW_PROBLEMS = 10  # Demšar (2006) trusts the chi-squared approximation on more than this
_FEWEST_SIGNS = 6  # with fewer, the sign test cannot reach ALPHA


def joint_ranks(results: Sequence[Result], floor: Floor = EXACT) -> list[Floats]:
    """Each result's runs, ranked among all: the feasible by objective, then by violation."""
    ranks = midranks(np.concatenate([_standing(result) for result in results]), floor)
    return np.split(ranks, np.cumsum([len(r.seeds) for r in results])[:-1])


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


def compare_runs(first: Result, second: Result, floor: Floor) -> tuple[float, float]:
    """`rank_sum` of two results, in which runs within the floor of each other tie."""
    own, other = joint_ranks([first, second], floor)
    ranks = np.concatenate([own, other])
    if np.array_equal(stats.rankdata(ranks), ranks):
        return rank_sum(own, other)
    # Some ties are not transitive. The same normal approximation holds, with these ranks' variance.
    pairs, lead = len(own) * len(other), len(own) * ranks.mean() - own.sum()
    z = max(abs(lead) - 0.5, 0) / math.sqrt(pairs * ranks.var(ddof=1) / len(ranks))
    return float(2 * stats.norm.sf(z)), float(0.5 + lead / pairs)


def holm(p: Sequence[float]) -> Floats:
    """Holm's step-down correction of a family of p-values."""
    order, corrected = np.argsort(p), np.empty(len(p))
    corrected[order] = np.maximum.accumulate(np.sort(p) * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def median_run(result: Result) -> Floats:
    """Its class, which is 0 if it is feasible, and its cost or else its violation."""
    keys = _standing(result)
    keys = keys[np.lexsort(keys.T[::-1])]
    low, high = keys[(len(keys) - 1) // 2], keys[len(keys) // 2]
    return np.array(low / 2 + high / 2 if low[0] == high[0] else [high[0] - 0.5, high[1]])


def median_ranks(results: Sequence[Result], floor: Floor = EXACT) -> Floats:
    """The results' ranks by their median runs, with 1 for the best."""
    return midranks(np.array([median_run(result) for result in results]), floor)


class Friedman(NamedTuple):
    """Friedman's test across problems, and Nemenyi's between each two algorithms."""

    ranks: Any  # a DataFrame of problems by algorithms
    mean_ranks: Any  # a Series, best first
    p: float
    critical_difference: float  # mean ranks further apart than this differ at the 5% level
    nemenyi: Any  # a DataFrame of p-values

    @property
    def caveat(self) -> str:
        """Why `p` deserves little trust, or nothing."""
        problems, count = self.ranks.shape
        if count == 2 and problems < _FEWEST_SIGNS:
            return f"The sign test cannot be significant on fewer than {_FEWEST_SIGNS} problems."
        if count > 2 and problems <= _FEW_PROBLEMS:
            return (
                f"Friedman's p is only a rough approximation on {_FEW_PROBLEMS} problems or fewer, "
                "and the test has little power there."
            )
        return ""

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self._asdict().items())
        return f"Friedman({fields})\n{self.caveat}".rstrip()


def friedman(ranks: Any) -> Friedman:
    """From a DataFrame of ranks. Two algorithms get the sign test."""
    problems, count = ranks.shape
    centred = ranks.to_numpy() - (count + 1) / 2
    if not centred.any():
        p = 1.0
    elif count == 2:  # Demšar (2006), 3.1.4: ties are split evenly, and an odd one is left out
        wins, ties = int((centred[:, 0] < 0).sum()), int((centred[:, 0] == 0).sum())
        p = stats.binomtest(wins + ties // 2, problems - ties % 2).pvalue
    else:  # corrected for ties like SciPy's, which would rank these ranks again
        statistic = (count - 1) * np.square(centred.sum(axis=0)).sum() / np.square(centred).sum()
        p = stats.chi2.sf(statistic, count - 1)
    means = ranks.mean().sort_values(kind="stable")
    unit = math.sqrt(count * (count + 1) / (12 * problems))
    gaps = np.abs(np.subtract.outer(means.to_numpy(), means.to_numpy()))
    distinct, places = np.unique(gaps.round(12), return_inverse=True)  # each costs an integral
    pairs = stats.studentized_range.sf(distinct / unit, count, np.inf)[places].reshape(gaps.shape)
    critical = float(stats.studentized_range.ppf(1 - ALPHA, count, np.inf)) * unit
    return Friedman(ranks, means, float(p), critical, type(ranks)(pairs, means.index, means.index))


def evaluations_to(result: Result, target: float) -> Floats:
    """The analyses each run took to reach a value, to the history's resolution; or else inf.

    A protocol's own target is known to the very evaluation.
    """
    history, marks = result.history, result.marks
    if marks is not None and target == np.ravel(marks.levels)[-1]:
        return np.where(marks.reached_at[:, -1] > 0, marks.reached_at[:, -1], np.inf)
    good = history.fun >= target if result.maximize else history.fun <= target
    good &= history.feasible
    first = np.minimum(history.nfev[good.argmax(axis=1)], result.found_at)
    if result.estimate:  # an earlier value was only a lucky draw
        first = result.found_at
    return np.where(good[:, -1], first, np.inf)
