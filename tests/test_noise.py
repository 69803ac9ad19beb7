"""A noisy problem reports a fresh estimate of each design's mean, and what that cost."""

import json

import jax
import numpy as np
import pytest
from helpers import RandomSearch, assert_same_result

import jaxswarm as js
from jaxswarm.report.data import to_json

BOX = [(-5, 5)] * 2
ADDITIVE = js.Problem(lambda x, key: x @ x + 2 * jax.random.normal(key), BOX, noisy=True)


def test_the_estimate_is_unbiased_and_its_error_is_true():
    result = js.solve(ADDITIVE, RandomSearch(), seeds=400, max_evals=2000)
    error, truth = result.estimate.standard_error, (result.x**2).sum(axis=1)
    assert set(result.estimate.draws) == {100}
    assert error.mean() == pytest.approx(2 / np.sqrt(100), rel=0.02)
    scores = (result.fun - truth) / error
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.15)
    assert (result.estimate.luckiest - truth).mean() < -3
    assert set(result.nfev) == {2000}
    alone = js.solve(ADDITIVE, RandomSearch(), seeds=[7], max_evals=2000)
    assert alone.fun[0] == pytest.approx(result.fun[7], rel=1e-12)


def test_a_black_box_draws_within_its_budget():
    generator, calls = np.random.default_rng(0), []

    def simulate(x):
        calls.append((x, value := x @ x + generator.normal()))
        return value, [x[0]]

    problem = js.Problem(simulate, BOX, constraints=True, black_box=True, noisy=True)
    result = js.solve(problem, RandomSearch(), max_evals=200)
    designs, values = zip(*calls[-10:], strict=True)
    assert (len(calls), result.best.nfev, result.estimate.draws[0]) == (200, 200, 10)
    assert (np.array(designs) == result.best.x).all()
    assert result.best.fun == pytest.approx(np.mean(values))
    assert result.estimate.standard_error[0] == pytest.approx(np.std(values, ddof=1) / np.sqrt(10))
    with pytest.raises(js.InputError, match="raise max_evals to 14"):
        js.solve(problem, RandomSearch(), max_evals=12)


def test_draws_that_fail_are_counted_and_shown():
    def sometimes(x, key):
        return jax.numpy.where(jax.random.bernoulli(key, 0.3), np.nan, x[0])

    result = js.solve(js.Problem(sometimes, BOX, noisy=True), RandomSearch(), max_evals=2000)
    assert result.best.fun == pytest.approx(result.best.x[0])
    assert 15 < (failed := result.estimate.failed[0]) < 45
    assert f"without the {failed} that failed" in " ".join(str(result).split())


def test_the_estimate_is_saved_and_shown(tmp_path):
    result = js.solve(ADDITIVE, RandomSearch(), seeds=2, max_evals=200)
    result.save(tmp_path / "result.npz")
    assert_same_result(loaded := js.load_result(tmp_path / "result.npz"), result)
    np.testing.assert_equal(loaded.estimate, result.estimate)
    assert "mean of 10 fresh draws, with a standard error" in " ".join(str(loaded).split())
    errors = result.estimate.standard_error.tolist()
    assert result.to_frame()["standard_error"].tolist() == errors
    assert json.loads(to_json([result]))["results"][0]["estimate"]["standard_error"] == errors


def test_a_study_does_not_reward_the_noisiest_design(tmp_path):
    def loss(x, key):
        return (x**2).sum() * (1 + 0.4 * jax.random.normal(key))

    problems = {"p": js.Problem(loss, [(-5, 5)] * 5, noisy=True), "quartic": "quartic"}
    study = js.run_study(problems, ["de", "random"], seeds=15, max_evals=3000, out=tmp_path)
    for name in study.algorithms:
        np.testing.assert_allclose(study["p", name].fun, (study["p", name].x ** 2).sum(1), rtol=0.2)
    assert study.compare()["outcome"][0] == "win"
    methods = " ".join((tmp_path / "methods.tex").read_text().split())
    assert "the mean of up to 100 fresh draws" in methods
    assert "On quartic, the objective is noisy and a run's value is the best single draw" in methods


def test_a_papers_noisy_function_keeps_its_rule_and_says_so():
    result = js.solve(js.get_problem("quartic", dim=2), RandomSearch(), max_evals=100)
    assert result.estimate is None
    assert result.best.fun == result.history.fun[0, -2:].min()
    assert "best draw seen" in " ".join(str(result).split())


def test_stored_runs_of_a_noisy_count_are_kept(tmp_path):
    failures = [1]
    problem = js.Problem(lambda x: x @ x + failures[0], BOX, black_box=True, noisy=True)
    options = {"seeds": 2, "max_evals": 50, "out": tmp_path, "report": False}
    js.run_study([problem], {"a": RandomSearch()}, **options)
    stored = {path: path.read_bytes() for path in tmp_path.rglob("*.npz")}
    failures[0] = 2  # the next draws happen to agree with each other
    js.run_study([problem], {"a": RandomSearch()}, **options, replace_changed=True)
    assert stored == {path: path.read_bytes() for path in tmp_path.rglob("*.npz")}
