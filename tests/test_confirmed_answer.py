"""An answer that was not found by plain calls is confirmed by one, and kept either way."""

from concurrent.futures import Executor, Future

import jax.numpy as jnp
import numpy as np
import pytest
from helpers import RandomSearch, hole_at_the_optimum

import jaxswarm as js

BOX = [(-5, 5)] * 2


def test_a_compiled_function_that_differs_only_at_the_answer():
    with pytest.warns(UserWarning, match=r"plain call in float64 gives 5\..*try/except") as caught:
        result = js.solve(js.Problem(hole_at_the_optimum, BOX), "de", max_evals=900)
    assert caught[0].filename == __file__
    assert result.best.fun < 1e-6


def test_a_constraint_that_differs_only_at_the_answer():
    limit = lambda x: hole_at_the_optimum(x) - (x[0] - 1) ** 2 - 1  # noqa: E731
    problem = js.Problem(lambda x: (x[0] - 1) ** 2, BOX, constraints=limit)
    with pytest.warns(UserWarning, match=r"constraint violation.* 4\."):
        assert js.solve(problem, "de", max_evals=900).best.feasible


def test_data_that_a_callback_changes_is_noticed():
    centre = np.zeros(2)
    problem = js.Problem(lambda x: ((x - centre) ** 2).sum(), BOX)
    with pytest.warns(UserWarning, match="data changed during the search"):
        js.solve(problem, RandomSearch(), max_evals=50, callback=lambda _: centre.fill(3))


@pytest.mark.parametrize(
    "run",
    [
        lambda problem: js.solve(problem, RandomSearch(), max_evals=50),
        lambda problem: js.sweep(
            problem, RandomSearch(), {"pop_size": [10]}, seeds=1, max_evals=50
        ),
        lambda problem: js.run_study([problem], {"a": RandomSearch()}, seeds=1, max_evals=50),
    ],
    ids=["solve", "sweep", "study"],
)
def test_a_batch_whose_rows_are_mixed(run):
    def shifted(x):
        return ((x - x.mean(axis=0)) ** 2).sum(axis=1)

    with pytest.warns(UserWarning, match=r"gives 0\..*vectorized"):
        run(js.Problem(shifted, BOX, black_box=True, vectorized=True))


class Elsewhere(Executor):
    """Stands in for processes that imported the user's module before a global was set."""

    def __init__(self, settings):
        self.settings = settings

    def submit(self, function, *arguments):
        here, self.settings["centre"] = self.settings["centre"], 0
        (future := Future()).set_result(function(*arguments))
        self.settings["centre"] = here
        return future


def test_workers_that_see_other_data():
    settings = {"centre": 3}
    function = lambda x: ((x - settings["centre"]) ** 2).sum()  # noqa: E731
    problem = js.Problem(function, BOX, black_box=True, executor=Elsewhere(settings))
    with pytest.warns(UserWarning, match="workers"):
        js.solve(problem, RandomSearch(), max_evals=50)


@pytest.mark.parametrize(
    ("options", "dtype", "extra"),
    [
        ({}, "float64", 0),
        ({}, "float32", 1),
        ({"vectorized": True}, "float64", 1),
        ({"executor": Elsewhere({"centre": 0})}, "float64", 1),
        ({"vectorized": True, "recheck": False}, "float32", 0),
    ],
)
def test_what_it_costs_a_black_box(options, dtype, extra):
    designs = []

    def function(x):
        designs.extend(np.atleast_2d(x))
        return (x**2).sum(axis=-1)

    problem = js.Problem(function, BOX, black_box=True, **options)
    result = js.solve(problem, RandomSearch(), seeds=3, max_evals=50, dtype=dtype)
    assert len(designs) - result.nfev.sum() == extra
    assert not extra or (designs[-1] == result.best.x).all()


def test_a_plain_call_that_fails_does_not_cost_the_result():
    def needs_company(x):
        return (x**2).sum(axis=1) + 0 * x[1, 0]

    problem = js.Problem(needs_company, BOX, black_box=True, vectorized=True)
    with pytest.warns(UserWarning, match="not confirmed.*IndexError"):
        assert js.solve(problem, RandomSearch(), max_evals=50).nfev == 50


def test_float32_that_cannot_hold_the_problem():
    problem = js.Problem(lambda x: (x[0] - 1_700_000_030) ** 2, [(1.7e9 - 50, 1.7e9 + 50)])
    with pytest.warns(UserWarning, match=r"found 0\. .*gives 900\..*float32"):
        assert js.solve(problem, RandomSearch(), max_evals=50, dtype="float32").best.fun == 900


def test_every_run_in_float32_reports_its_value_in_float64():
    problem = js.Problem(lambda x: jnp.abs(x[0] - 123_456_789), [(0, 1e9)], integers=[0])
    result = js.solve(problem, "de", seeds=3, max_evals=3000, dtype="float32")
    assert result.fun.tolist() == np.abs(result.x[:, 0] - 123_456_789).tolist()


@pytest.mark.parametrize("x0", [None, [1 / 3, 0.7]])
def test_rounding_at_a_minimum_of_zero_is_no_difference(x0):
    matrix = np.random.default_rng(0).normal(size=(40, 2)) * 1e4
    data = matrix @ [1 / 3, 0.7]
    problem = js.Problem(lambda x: jnp.abs(matrix @ x - data).sum(), BOX)
    assert js.solve(problem, "de", max_evals=6000, x0=x0).best.fun < 1e-6


def test_a_huge_penalty_excuses_no_difference():
    def centred(x):
        values = (x**2).sum(axis=1)
        return np.where(x[:, 0] < 4, 1e20, values - values.mean())

    problem = js.Problem(centred, BOX, black_box=True, vectorized=True)
    with pytest.warns(UserWarning, match="not confirmed"):
        js.solve(problem, RandomSearch(), seeds=8, max_evals=200)


def test_a_model_in_float32_may_round_differently_for_one_design():
    def network(x):
        values = ((x**2).sum(axis=1) + 0.1).astype(np.float32)
        return (values * np.float32(1 + 5e-6 * (len(x) == 1))).astype(float)

    problem = js.Problem(network, BOX, black_box=True, vectorized=True)
    assert js.solve(problem, RandomSearch(), max_evals=50).nfev == 50
    options = {"vectorized": True, "updating": "deferred", "polish": False}
    assert js.minimize(lambda x: network(x.T), BOX, maxiter=2, rng=0, **options).fun < 5


def test_a_batch_of_one_may_be_squeezed():
    def model(x):
        return (x**2).sum(axis=1, keepdims=True).squeeze(), (x - 4).squeeze()

    problem = js.Problem(model, BOX, constraints=True, black_box=True, vectorized=True)
    assert js.solve(problem, RandomSearch(), max_evals=50).best.feasible
