import math
from typing import get_args

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    differential_evolution,
    rosen,
)

import jaxswarm as js
from jaxswarm.algorithms.de import Strategy

QUICK = {"algorithm": "de", "max_evals": 3000, "rng": 0}
BOX = [(-3, 3), (-2, 2)]
CAMEL = -1.0316284534898774
DISC = NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, -np.inf, 0.3)
WITH_RNG = pytest.mark.skipif(
    scipy.__version__.startswith("1.14."), reason="SciPy's `rng` is new in 1.15"
)


def camel(x):
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def visits(minimize, **options):
    seen = []
    minimize(lambda x: seen.append(x.copy()) or rosen(x), [(-1, 2)] * 3, polish=False, **options)
    return np.array(seen)


def test_it_stands_in_for_differential_evolution():
    arguments = {"bounds": Bounds([0, 0], [2, 2]), "rng": 1}
    arguments["constraints"] = LinearConstraint([[1, 1]], -np.inf, 1.9)
    ours, theirs = js.minimize(rosen, **arguments), differential_evolution(rosen, **arguments)
    assert isinstance(ours, OptimizeResult)
    assert ours.success
    assert ours.black_box
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-3)
    assert ours.fun == rosen(ours.x) <= theirs.fun + 1e-9


@pytest.mark.parametrize("black_box", [False, True])
def test_ranges_and_equalities_give_the_closed_form(black_box):
    # The nearest point to (3, 3, 3) with x0 = x1, x0² + x1² in [1, 2] and x2 <= 0.5
    constraints = [
        LinearConstraint([[1, -1, 0]], 0, 0),
        NonlinearConstraint(lambda x: [x[0] ** 2 + x[1] ** 2, x[2]], [1, -np.inf], [2, 0.5]),
        Bounds([0, -np.inf, 0], np.inf),
    ]
    result = js.minimize(
        lambda x, centre: ((x - centre) ** 2).sum(),
        [(-4, 4)] * 3,
        (3,),
        constraints=constraints,
        black_box=black_box,
        **QUICK,
    )
    assert result.success
    assert result.black_box == black_box
    np.testing.assert_allclose(result.x, [1, 1, 0.5], atol=1e-5)


def test_integers_budget_and_counts():
    calls = []

    def fun(x):
        calls.append(np.asarray(x))
        return np.hypot(x[0] - 1.4, 1) + (x[1] - 0.3) ** 2

    options = {"integrality": [True, False], "maxiter": 19, "popsize": 10, "seed": 3}
    result = js.minimize(fun, [(-3, 3)] * 2, algorithm="de", mutation=0.7, **options)
    np.testing.assert_allclose(result.x, [1, 0.3], atol=1e-5)
    assert result.nfev == len(calls) <= 400


def test_whole_numbers_at_the_ends_have_a_full_share():
    seen = []
    options = {"integrality": True, "popsize": 30, "maxiter": 0, "rng": 0}
    js.minimize(lambda x: seen.append(x[0]) or 0, [(-0.7, 2.2)], **options)
    assert sorted(seen) == [0] * 10 + [1] * 10 + [2] * 10
    assert js.minimize(lambda x: abs(x[0] - 2), [(0, 2.4)], x0=2.4, **options).x == [2]


def test_a_function_that_catches_the_error_of_tracing_is_not_compiled():
    def guarded(x):
        try:
            return float(x[0]) ** 2
        except jax.errors.JAXTypeError:
            return 1e9

    assert js.minimize(guarded, [(1, 2)], **QUICK).fun == pytest.approx(1)


def test_no_feasible_design_is_no_success():
    result = js.minimize(rosen, [(0, 1)] * 2, constraints=LinearConstraint([1, 1], 3), **QUICK)
    assert not result.success
    assert result.maxcv == pytest.approx(1)


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("did you mean 'maxiter'", {"max_iter": 5}),
        ("NonlinearConstraint", {"constraints": {"type": "ineq", "fun": rosen}}),
        ("3 columns", {"constraints": LinearConstraint([1, 1, 1], 0, 1)}),
    ],
)
def test_mistakes(message, options):
    with pytest.raises(js.InputError, match=message):
        js.minimize(rosen, [(0, 1)] * 2, **QUICK, **options)


@WITH_RNG
@pytest.mark.parametrize("updating", ["immediate", "deferred"])
@pytest.mark.parametrize("strategy", get_args(Strategy))
def test_every_strategy_visits_scipys_designs(strategy, updating):
    options = {"strategy": strategy, "updating": updating, "maxiter": 4, "popsize": 3, "rng": 1}
    theirs = visits(differential_evolution, **options)
    np.testing.assert_array_equal(visits(js.minimize, **options), theirs)


@WITH_RNG
@pytest.mark.parametrize(
    "options",
    [
        dict,
        lambda: {"seed": 3, "mutation": 0.9, "recombination": 0.2},
        lambda: {"seed": np.random.RandomState(3), "init": "random", "x0": (0.1, 0.2, 0.3)},
        lambda: {"rng": np.random.default_rng(3), "init": "sobol", "x0": 0.5},
        lambda: {"rng": np.random.SeedSequence(3), "init": "halton", "mutation": [1, 0.3]},
        lambda: {"rng": [1, 2], "init": np.sin(np.arange(21.0) ** 2).reshape(7, 3) * 3},
        lambda: {"rng": np.random.PCG64(3), "constraints": [DISC, Bounds(0, 1.5)]},
        lambda: {"rng": 2**70, "strategy": lambda i, x, rng: x[i] + rng.normal(size=3)},
        lambda: {"rng": 0, "tol": 0, "atol": 200},
    ],
)
def test_options_mean_what_they_do_in_scipy(options):
    found = []
    for minimize in (js.minimize, differential_evolution):
        np.random.seed(7)  # noqa: NPY002
        found.append(visits(minimize, maxiter=9, **options()))
    np.testing.assert_allclose(*found, atol=1e-12)


def test_it_stops_when_converged_and_compiles_nothing(compilations):
    calls = []
    ours, theirs = (
        minimize(function, BOX, seed=1)
        for minimize, function in (
            (js.minimize, lambda x: calls.append(x) or camel(x)),
            (differential_evolution, camel),
        )
    )
    assert ours.success
    assert ours.fun == pytest.approx(CAMEL, abs=1e-11)
    assert len(calls) == ours.nfev < 1.5 * theirs.nfev
    assert theirs.keys() <= ours.keys()
    assert compilations == []


def test_a_jax_function_is_compiled_and_strictly_feasible():
    seen = []
    result = js.minimize(
        lambda x: jnp.sum(x),
        BOX,
        constraints=DISC,
        rng=0,
        callback=lambda intermediate_result: seen.append(intermediate_result.nit),
    )
    assert result.success
    assert not result.black_box
    assert DISC.fun(result.x) <= 0.3
    assert result.fun == pytest.approx(-math.sqrt(0.6), abs=1e-12)
    assert seen == list(range(1, result.nit + 1))
    assert result.population.shape == (30, 2)
    assert result.nfev < 3000


@pytest.mark.slow
@pytest.mark.parametrize("limit", [0.3, 0.7, 1.1])
def test_auto_ends_strictly_inside_without_polishing(limit):
    disc = NonlinearConstraint(DISC.fun, -np.inf, limit)
    result = js.minimize(jnp.sum, BOX, constraints=disc, max_evals=900, polish=False, rng=0)
    assert result.success
    assert disc.fun(result.x) <= limit
    assert result.fun == pytest.approx(-math.sqrt(2 * limit), abs=1e-8)


@pytest.mark.parametrize("algorithm", [None, "de"])
def test_batches_reach_the_objective_and_the_constraints(algorithm):
    shapes = {"fun": [], "limit": []}

    def logged(role, function):
        return lambda x: shapes[role].append(x.shape) or function(x)

    result = js.minimize(
        logged("fun", camel),
        BOX,
        constraints=NonlinearConstraint(logged("limit", lambda x: x), -5, [5, 0]),
        vectorized=True,
        updating="deferred",
        algorithm=algorithm,
        rng=0,
    )
    assert result.fun == pytest.approx(CAMEL)
    assert result.x[1] < 0
    assert result.nfev == len(shapes["fun"])
    for seen in shapes.values():
        assert {rows for rows, _ in seen} == {2}
        assert max(columns for _, columns in seen) > 2


def test_another_algorithm_takes_init_callback_and_a_map():
    init, mapped, seen = np.random.default_rng(0).uniform(-1, 1, (8, 2)), [], []

    def spread(function, designs):
        mapped.append(np.array(designs))
        return map(function, designs)

    def callback(x, convergence):
        seen.append(camel(x))
        return len(seen) == 3

    options = {"init": init, "workers": spread, "callback": callback, "polish": False}
    result = js.minimize(camel, BOX, algorithm="jaya", rng=0, **options)
    np.testing.assert_array_equal(mapped[0], init)
    assert (result.nit, result.nfev, result.success) == (3, 32, False)
    assert result.fun == seen[-1] == min(camel(np.vstack(mapped).T))


@pytest.mark.slow
def test_workers_change_no_result():
    options = {"updating": "deferred", "rng": 0, "maxiter": 5}
    alone = js.minimize(rosen, BOX, **options)
    np.testing.assert_array_equal(js.minimize(rosen, BOX, workers=2, **options).x, alone.x)
    with pytest.warns(UserWarning, match="workers cannot load the function"):
        assert js.minimize(lambda x: rosen(x), BOX, workers=2, **options).fun == alone.fun


@pytest.mark.parametrize(
    ("function", "args"),
    [
        (lambda x, a, b: (x[0] - a - b) ** 2, np.array([0.25, 0.25])),
        (lambda x, a: (x[0] - a.sum()) ** 2, np.array([0.25, 0.25])),
        (lambda x, a: [(x[0] - a) ** 2], [0.5]),
        (lambda x, a: (x - a["at"]) ** 2, {"at": 0.5}),
        (lambda x, a: (x - a) ** 2, 0.5),
        (lambda x: x.__isub__(0.5) ** 2, None),
    ],
)
def test_forms_of_functions_and_arguments(function, args):
    result = js.minimize(function, [(0, 2)], args, "best1bin", 20, rng=0)
    assert result.x == pytest.approx([0.5], abs=1e-6)


def test_the_objective_need_not_exist_outside_the_constraints():
    def dome(x):
        return x[0] - math.sqrt(0.3 - DISC.fun(x))

    result = js.minimize(dome, BOX, constraints=DISC, rng=0)
    assert result.fun == pytest.approx(-math.sqrt(0.6))


def test_failed_evaluations_never_win():
    result = js.minimize(lambda x: camel(x) if x[0] > 0 else math.nan, BOX, rng=0)
    assert result.fun == pytest.approx(CAMEL)
    assert not js.minimize(lambda x: math.nan, BOX, maxiter=2, rng=0).success


@pytest.mark.parametrize("last", [7, 50, 95])
def test_ctrl_c_keeps_the_best_so_far(last):
    values = []

    def function(x):
        if len(values) == last:
            raise KeyboardInterrupt
        values.append(camel(x))
        return values[-1]

    with pytest.raises(js.Interrupted) as stop:
        js.minimize(function, BOX, maxiter=2, rng=0)
    result = stop.value.result
    assert (result.fun, result.nfev) == (min(values), last)
    assert result.best.fun == camel(result.best.x) == result.fun
