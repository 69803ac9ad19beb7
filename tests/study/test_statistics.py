import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import made_up_study
from scipy import stats

from jaxswarm.results import statistics

LOW, HIGH = np.arange(8.0), np.arange(8.0) + 10


def test_rank_sum_matches_counting_every_order():
    first, second = [1.0, 2.0, 4.0, 7.0], [3.0, 5.0, 6.0, 8.0, 9.0]
    sums = [sum(ranks) for ranks in itertools.combinations(range(1, 10), 4)]
    p, effect = statistics.rank_sum(np.array(first), np.array(second))
    assert p == pytest.approx(2 * np.mean(np.array(sums) <= sum(first)))
    assert effect == np.mean([a < b for a in first for b in second])


def test_holm_by_hand():
    corrected = statistics.holm([0.01, 0.04, 0.03, 0.005, 0.9])
    np.testing.assert_allclose(corrected, [0.04, 0.09, 0.09, 0.025, 0.9])


def test_friedman_and_the_critical_difference_match_demsar():
    """Demšar (2006), JMLR 7: q = 2.569 for four algorithms, which gives 1.25 on 14 data sets."""
    ranks = pd.DataFrame([[1, 2, 3, 4]] * 8 + [[2, 1, 4, 3]] * 3 + [[4, 3, 2, 1]] * 3)
    found = statistics.friedman(ranks)
    chi2 = 12 * 14 / 20 * ((ranks.mean() ** 2).sum() - 25)
    tail = stats.chi2.sf(chi2, 3)
    assert found.p == pytest.approx(tail)
    assert found.critical_difference == pytest.approx(2.569 * np.sqrt(20 / 84), abs=1e-3)


@pytest.mark.parametrize(("maximize", "outcome"), [(False, "win"), (True, "loss")])
def test_maximising_ranks_the_other_way(maximize, outcome):
    study = made_up_study({"p": {"a": LOW, "b": HIGH}}, maximize)
    assert study.compare()["outcome"].tolist() == [outcome]
    assert study.friedman().mean_ranks.index[0] == "ab"[maximize]
    assert study.normalised()["mean"].tolist() == [maximize, not maximize]
    assert study.summary()["best"][0] == (7 if maximize else 0)


def test_infeasible_runs_rank_last_and_never_improve_a_mean():
    cheat = np.ma.array([-9.0] * 7 + [50], mask=[True] * 7 + [False])
    never = np.ma.array(LOW, mask=True)
    study = made_up_study({"p": {"honest": HIGH, "cheat": cheat, "never": never}})
    summary = study.summary()
    np.testing.assert_array_equal(summary["mean"], [13.5, 50, np.nan])
    assert summary["feasible"].tolist() == [1, 1 / 8, 0]
    assert study.wins()["win"].tolist() == [1, 1]
    assert study.friedman().mean_ranks["honest"] == 1


def test_identical_samples_are_no_difference():
    zeros = np.zeros(8)
    study = made_up_study({p: dict.fromkeys("abc", v) for p, v in [("p", zeros), ("q", LOW)]})
    table = study.compare()
    assert set(table["outcome"]) == {"tie"}
    assert (set(table["p_holm"]), set(table["effect"])) == ({1}, {0.5})
    assert study.friedman().p == 1
    assert not study.normalised()[["mean", "std"]].to_numpy().any()


def test_success_and_evaluations_to_the_target():
    summary = made_up_study({"p": {"a": np.array([0, 0, 1e-6, 1, 1, 1, 1, 1])}}).summary()
    assert summary[["success", "evals_to_target"]].to_numpy().tolist() == [[3 / 8, 100]]
