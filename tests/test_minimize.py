import jax
import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    differential_evolution,
    rosen,
)

import jaxswarm as js

QUICK = {"algorithm": "de", "max_evals": 3000, "rng": 0}


def test_it_stands_in_for_differential_evolution():
    arguments = {"bounds": Bounds([0, 0], [2, 2]), "rng": 1}
    arguments["constraints"] = LinearConstraint([[1, 1]], -np.inf, 1.9)
    ours, theirs = js.minimize(rosen, **arguments), differential_evolution(rosen, **arguments)
    assert isinstance(ours, OptimizeResult)
    assert ours.success
    assert ours.black_box
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-3)
    assert ours.fun == rosen(ours.x) <= theirs.fun + 1e-9


@pytest.mark.parametrize("black_box", [None, True])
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
    assert result.black_box == bool(black_box)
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
