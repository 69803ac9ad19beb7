"""CEC2005 against the optproblems package, and the composites against recorded values."""

import random

import numpy as np
import pytest
from optproblems import cec2005

import jaxswarm as js

# Each function at one dimension, and each dimension for several functions
CASES = [(number, (2, 10, 30, 50)[(number + number // 4) % 4]) for number in range(1, 26)]


@pytest.mark.parametrize(("number", "dim"), CASES)
def test_matches_optproblems(monkeypatch, number, dim):
    monkeypatch.setattr(random, "gauss", lambda *_: 0.0)
    problem = js.get_problem(f"cec2005-f{number}", dim=dim, noise=False)
    rng, theirs = np.random.default_rng(number), getattr(cec2005, f"F{number}")(dim)
    best, spread = (
        problem.best_known_x,
        rng.uniform(*problem.internals.space.init_bounds.T, (3, dim)),
    )
    x = np.vstack([spread, best + 0.05 * (spread - best), best])
    fun = problem.evaluate(x).fun
    np.testing.assert_allclose(fun, [theirs.objective_function(list(row)) for row in x], rtol=1e-8)
    assert fun[-1] == pytest.approx(problem.best_known, abs=1e-9)
    if number not in (7, 25):
        assert problem.bounds.T.tolist() == [list(theirs.min_bounds), list(theirs.max_bounds)]


def test_f5_at_dim_2_follows_the_official_programs():
    """optproblems puts this optimum at (-100, 100)."""
    assert js.get_problem("cec2005-f5", dim=2).evaluate([100, 100]).fun == -310


@pytest.mark.parametrize(("number", "size"), [(4, 0.4), (17, 0.2)])
def test_noise_multiplies_the_value_above_the_bias(number, size):
    noisy, quiet = (js.get_problem(f"cec2005-f{number}", dim=2, noise=on) for on in (True, False))
    x = np.ones((4000, 2))
    factor = (noisy.evaluate(x).fun - quiet.best_known) / (quiet.evaluate(x).fun - quiet.best_known)
    assert factor.min() >= 1
    assert factor.mean() == pytest.approx(1 + size * np.sqrt(2 / np.pi), abs=0.015)


def test_f25_is_noisy_unbounded_and_finite_far_from_every_centre():
    problem = js.get_problem("cec2005-f25", dim=2)
    value = problem.evaluate([[3, 3], [3, 3], [500, -900]])
    assert value.feasible.all()
    assert value.fun[0] != value.fun[1]


def test_f7_starts_away_from_its_optimum():
    problem = js.get_problem("cec2005-f7", dim=2)
    assert (problem.internals.space.init_bounds == (0, 600)).all()
    assert np.isinf(problem.bounds).all()
    assert (problem.best_known_x < 0).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [  # from an independent NumPy implementation, at x = (1, ..., 1)
        ("cf1", 961.0374736),
        ("cf2", 953.6976754),
        ("cf3", 1437.855759),
        ("cf3-griewank", 2205.308826),
        ("cf4", 1092.716464),
        ("cf5", 1213.924697),
        ("cf6", 1021.443790),
    ],
)
def test_composites(name, value):
    problem = js.get_problem(name)
    fun = problem.evaluate([np.ones(30), np.zeros(30), problem.best_known_x]).fun
    np.testing.assert_allclose(fun, [value, 900, 0], atol=1e-6)
