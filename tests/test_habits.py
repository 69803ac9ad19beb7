"""What the users of other libraries write is read rightly, or questioned."""

import datetime
from decimal import Decimal
from fractions import Fraction

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from helpers import RandomSearch, assert_same_result
from scipy.optimize import Bounds

import jaxswarm as js

BOX = [(0, 2)] * 2


def box(fun=np.sum, bounds=BOX, **options):
    return js.Problem(fun, bounds, black_box=True, **options)


@pytest.mark.parametrize(
    "bounds",
    [
        (np.full(2, -5), np.full(2, 5)),
        [[-5, -5], [5, 5]],
        ([0, 0], [5, 10]),
        ([0, 1], [5, 10]),
        [np.array([0, 1]), np.array([5, 10])],
    ],
)
def test_lower_and_upper_in_two_dimensions_get_a_warning(bounds):
    with pytest.warns(UserWarning, match=r"zip\(lower, upper\)"):
        box(bounds=bounds)


@pytest.mark.parametrize(
    "bounds", [([0, 0, 0], [1, 1, 1]), ([1, 0], [5, 5]), {"lb": [0, 0], "ub": [1, 1]}]
)
def test_elsewhere_they_are_refused_with_the_fix(bounds):
    with pytest.raises(js.InputError, match=r"zip\(lower, upper\)"):
        box(bounds=bounds)


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, 1), (5, 9)],
        ((0, 1), (5, 9)),
        np.array([(0, 1), (5, 9)]),
        Bounds([0, 5], [1, 9]),
        {"a": (0, 1), "b": [5, 9]},
    ],
)
def test_other_forms_of_bounds(bounds):
    assert box(bounds=bounds).bounds.tolist() == [[0, 1], [5, 9]]


def test_variables_by_name():
    ranges = {"depth": (0, 1), "bolts": (2, 9), "plate": (1, 4)}
    problem = box(bounds=ranges, integers=["bolts"], choices={"plate": [1, 4]})
    assert problem.names == ("depth", "bolts", "plate")
    assert problem.evaluate([[0.5, 3, 4], [0.5, 3.5, 4], [0.5, 3, 2]]).feasible.tolist() == [
        1,
        0,
        0,
    ]
    with pytest.raises(js.InputError, match="did you mean 'bolts'"):
        box(bounds=ranges, integers=["bolt"])


def test_masks_of_integers():
    for mask in ([0, 0, 1], np.array([0, 0, 1])):
        with pytest.raises(js.InputError, match=r"looks like a mask; for that write \[2\]"):
            box(bounds=[(0, 5)] * 3, integers=mask)
    with pytest.warns(UserWarning, match="looks like a mask"):
        box(integers=[1, 0])
    problem = box(integers=np.array([False, True]))
    assert problem.evaluate([[0.5, 1], [1, 0.5]]).feasible.tolist() == [True, False]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (Decimal("1.5"), 1.5),
        (Fraction(3, 2), 1.5),
        (np.float32(1.5), 1.5),
        (jnp.array(1.5), 1.5),
        (10**400, np.inf),
        (np.ma.masked, np.nan),
        (np.ma.array(0.0, mask=True), np.nan),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_counts_as_a_number(value, expected):
    found = box(lambda x: value, constraints=lambda x: [value, 0]).evaluate([1, 1])
    np.testing.assert_array_equal([found.fun, found.constraints[0]], [expected] * 2)


@pytest.mark.parametrize("role", ["fun", "constraints"])
@pytest.mark.parametrize(
    "value",
    [
        "1.5",
        b"1",
        {"loss": 1},
        {1.0},
        1j,
        pd.NA,
        None,
        object(),
        [[1, [2]]],
        datetime.timedelta(1),
        np.timedelta64(1, "s"),
        iter([1]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_anything_else_is_a_clear_error(role, value):
    with pytest.raises(js.InputError, match="return"):
        box(**{role: lambda x: value}).evaluate([1, 1])


def test_constraints_that_are_sometimes_empty_are_refused():
    problem = box(constraints=lambda x: [1.0] if len(seen.append(x) or seen) <= 10 else [])
    seen = []
    with pytest.raises(js.InputError, match="same number"):
        js.solve(problem, RandomSearch(), max_evals=30)


@pytest.mark.parametrize(
    "options",
    [
        {"fun": lambda x: None if x[0] > 1 else 1.0},
        {"constraints": lambda x: [None, 0] if x[0] > 1 else [0, 0]},
        {"fun": lambda x: None if x[0] > 1 else (1.0, [0, 0]), "constraints": True},
        {"fun": lambda x: [None if row[0] > 1 else 1.0 for row in x], "vectorized": True},
    ],
)
def test_none_is_a_failure_on_request(options, capsys):
    assert box(on_error="fail", **options).evaluate([[0, 1], [2, 1]]).feasible.tolist() == [1, 0]
    assert "returned None" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("wrap", "second"),
    [(lambda v: np.ma.masked_greater(v, 2), np.nan), (lambda v: pd.Series(v, [7, 5]), 3)],
)
def test_vectorized_results(wrap, second):
    problem = box(lambda x: wrap(x.sum(axis=1)), constraints=pd.DataFrame, vectorized=True)
    found = problem.evaluate([[0, 1], [2, 1]])
    np.testing.assert_array_equal(found.fun, [1, second])
    assert found.constraints.tolist() == [[0, 1], [2, 1]]


@pytest.mark.parametrize("how", [{}, {"black_box": True}, {"black_box": True, "vectorized": True}])
def test_one_function_gives_the_objective_and_the_limits(how):
    parts = [lambda x: x[..., 0] + x[..., 1], lambda x: 1 - x[..., :1], lambda x: x[..., 1:] - 1]
    calls, options = [], {"seeds": 2, "max_evals": 95}

    def simulate(x):
        calls.append(x.size // 2)
        return tuple(part(x) for part in parts)

    how = how | {"equality_tolerance": 0.3}
    joint = js.Problem(simulate, BOX, constraints=True, equalities=True, **how)
    apart = js.Problem(parts[0], BOX, constraints=parts[1], equalities=parts[2], **how)
    result = js.solve(joint, RandomSearch(), **options)
    assert_same_result(result, js.solve(apart, RandomSearch(), **options))
    assert not joint.black_box or sum(calls) == 190 + ("vectorized" in how)


def test_a_function_that_returns_too_much_or_too_little_is_told_so():
    with pytest.raises(js.InputError, match="pass constraints=True"):
        box(lambda x: (x @ x, x)).evaluate([1, 1])
    with pytest.raises(js.InputError, match=r"must return \(objective, constraints\)"):
        box(constraints=True).evaluate([1, 1])


@pytest.mark.parametrize(
    ("bounds", "integers", "message"),
    [
        ({"a": range(1, 3)}, (), r"write \(1, 2\) and name it in integers"),
        (pd.DataFrame({"a": [0, 1], "b": [5, 6]}, ["min", "max"]), (), "transpose"),
        ({"a": (0, 5), "b": (0, 5)}, {"a": int, "b": float}, "takes no types"),
        ([(0, 5)] * 3, [True, False], "needs 3 entries, not 2"),
    ],
)
def test_other_ways_to_state_variables_are_not_misread(bounds, integers, message):
    with pytest.raises(js.InputError, match=message):
        js.Problem(sum, bounds, integers=integers, black_box=True)


def test_masks_by_name_and_of_the_wrong_length():
    box = dict.fromkeys("abc", (0, 5))
    named = js.Problem(sum, box, integers={"a": False, "b": True}, black_box=True)
    assert named.internals.space.integers == (1,)
    with pytest.warns(UserWarning, match="looks like a mask"):
        js.Problem(sum, box, integers=[0, 0, 1, 0], black_box=True)


def test_false_is_no_silent_zero():
    with pytest.warns(UserWarning, match="False, which counts as 0"):
        assert js.Problem(lambda x: False, [(0, 1)], black_box=True).evaluate([0.5]).fun == 0
