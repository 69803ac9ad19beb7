"""Ask and tell is `solve` on the same black box, whenever it is saved and loaded."""

import copy
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import RandomSearch, assert_same_result

import jaxswarm as js

VARIABLES = {"bounds": [(-3, 3), (0, 4), (0.1, 2)], "integers": [1], "choices": {2: [0.1, 0.7, 2]}}
QUICK = ["auto", "fhgwja", "cs"]


def simulate(x):
    return float(((x - 1) ** 2).sum()), [x[0] - 0.5, -x[1]], [x[1] - 1]


def answer(search, x):
    fun, g, h = zip(*map(simulate, x), strict=True)
    search.tell(fun, constraints=g, equalities=h)


def solved(algorithm, **options):
    calls = []
    problem = js.Problem(
        lambda x: calls.append(x) or simulate(x),
        constraints=True,
        equalities=True,
        black_box=True,
        **VARIABLES,
    )
    return js.solve(problem, algorithm, seeds=[5], **options), np.array(calls)


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * (n not in QUICK)) for n in js.list_algorithms()],
)
def test_it_equals_solve_and_asks_for_nothing_twice(name, tmp_path):
    expected, calls = solved(name, max_evals=130)
    search, asked = js.Optimizer(algorithm=name, seed=5, max_evals=130, **VARIABLES), []
    while not search.done:
        asked.append(search.ask())
        for moment in (2, 3):
            if len(asked) == moment or (moment == 3 and len(asked) == 1):
                search.save(tmp_path / "search.npz")
                search = js.load_optimizer(tmp_path / "search.npz")
        answer(search, asked[-1])
        if len(asked) == 4:
            search.save(tmp_path / "search.npz")
            search = js.load_optimizer(tmp_path / "search.npz")
    np.testing.assert_array_equal(np.concatenate(asked), calls)
    assert_same_result(search.result(), expected)


def test_without_constraints_and_with_the_options_of_a_run():
    options = {"max_evals": 400, "x0": [1.0, 2.0], "polish": True, "target": -0.001}
    box, hill = {"a": (-3, 3), "b": (0, 4)}, lambda x: -((x - 1) ** 2).sum(axis=-1)
    search = js.Optimizer(box, "de", maximize=True, **options)
    assert search.ask()[0].tolist() == [1, 2]
    while not search.done:
        search.tell(hill(search.ask()))
    problem = js.Problem(hill, box, maximize=True, black_box=True)
    assert_same_result(search.result(), js.solve(problem, "de", **options))
    assert search.result().names == ("a", "b")


@pytest.mark.slow
def test_it_resumes_in_another_process(tmp_path):
    file = tmp_path / "search.npz"
    search = js.Optimizer([(0, 1)], js.DE(pop_size=5, weight=0.7), max_evals=10)
    search.tell(search.ask()[:, 0])
    x = search.ask()
    search.save(file)
    code = f"import jaxswarm as js; s = js.load_optimizer({str(file)!r}); s.tell([9, 9, -1, 9, 9]);"
    code += "print([int(s.done), s.result().best.x[0].item(), s.result().best.nfev])"
    printed = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert printed == [1, pytest.approx(x[2, 0], abs=1e-12), 10]


def test_designs_that_another_machine_rounded_differently_are_not_asked_again():
    search = js.Optimizer([(0, 1)], RandomSearch(), max_evals=10)
    x = search.ask()
    search._wanted = x * (1 + 1e-14)
    search.tell(x[:, 0])
    assert (search.done, search.result().best.fun) == (True, x.min())


def test_a_result_midway_holds_every_value_told():
    search = js.Optimizer([(-3, 3)] * 2, "fhgwja", max_evals=100)
    search.tell(np.arange(float(len(search.ask()))))
    x = search.ask()
    search.tell([None, -5, *[np.nan] * 8])
    best = search.result().best
    assert (best.fun, best.x.tolist(), best.nfev, best.status) == (-5, x[1].tolist(), 20, "running")


@pytest.mark.parametrize(
    ("message", "arguments"),
    [
        ("9 rows, but 10 designs", (np.zeros(9), np.zeros((10, 2)))),
        ("one number for each", (np.zeros((10, 2)), np.zeros((10, 2)))),
        ("2 rows, but 10 designs", (np.zeros(10), np.zeros((2, 10)))),
        ("3 values for one design and 2", (np.zeros(10), np.zeros((10, 3)))),
        ("first tell had constraints", (np.zeros(10),)),
        ("first tell had no equalities", (np.zeros(10), np.zeros((10, 2)), np.zeros(10))),
        ("a str", (["1"] * 10, np.zeros((10, 2)))),
        ("True or False", (np.zeros(10), np.zeros((10, 2), bool))),
    ],
)
def test_a_wrong_tell_loses_nothing(message, arguments):
    search = js.Optimizer([(0, 1)], RandomSearch(), max_evals=20)
    search.tell(search.ask()[:, 0], constraints=np.zeros((10, 2)))
    x = search.ask()
    with pytest.raises(js.InputError, match=message):
        search.tell(*arguments)
    np.testing.assert_array_equal(search.ask(), x)
    search.tell(x[:, 0] - 1, constraints=np.zeros((10, 2)))
    assert (search.done, search.result().best.fun) == (True, x.min() - 1)


def test_calls_out_of_turn_and_files_without_code(tmp_path):
    search = js.Optimizer([(0, 1)], RandomSearch(), max_evals=10)
    with pytest.raises(js.InputError, match="call ask first"):
        search.tell(np.zeros(10))
    with pytest.raises(js.InputError, match="no result yet"):
        search.result()
    search.tell(search.ask())
    with pytest.raises(js.InputError, match="call ask first"):
        search.tell(np.zeros(10))
    with pytest.raises(js.InputError, match="is done"):
        search.ask()
    search.save(file := tmp_path / "search.npz")
    with pytest.raises(js.InputError, match="holds no code"):
        js.load_optimizer(file)
    with pytest.raises(js.InputError, match="pop_size"):
        js.load_optimizer(file, RandomSearch(pop_size=5))
    assert_same_result(js.load_optimizer(file, RandomSearch).result(), search.result())


def test_values_that_would_go_to_the_wrong_designs_are_refused():
    search = js.Optimizer([(0, 5)], "de", max_evals=90)
    x = search.ask()
    values = pd.Series((x[:, 0] - 2) ** 2)
    with pytest.raises(js.InputError, match="without the designs"):
        search.tell(x, values)
    with pytest.raises(js.InputError, match="out of order"):
        search.tell(values[::-1])
    with pytest.raises(js.InputError, match="a list or an array"):
        search.tell(values.to_dict())
    search.tell(values)
    assert search.result().best.x == x[values.argmin()]


def test_constraints_by_position_still_work_but_warn():
    search = js.Optimizer([(0, 5)], "de", max_evals=90)
    x = search.ask()
    with pytest.warns(UserWarning, match="pycma") as caught:
        search.tell(x.round(2), x[:, 0] - 3)
    assert caught[0].filename == __file__
    assert search.result().best.fun == x.round(2).min()


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))]
)
def test_a_copy_goes_on_like_the_original_and_apart_from_it(clone):
    search = js.Optimizer({"a": (0, 5), "b": (0, 5)}, RandomSearch(), max_evals=30, maximize=True)
    search.tell(search.ask().sum(axis=1), constraints=np.zeros((10, 1)))
    x, twin = search.ask(), clone(search)
    twin.tell(x.sum(axis=1), constraints=np.zeros((10, 1)))
    np.testing.assert_array_equal(search.ask(), x)
    search.tell(x.sum(axis=1), constraints=np.zeros((10, 1)))
    assert_same_result(twin.result(), search.result())
    np.testing.assert_array_equal(twin.ask(), search.ask())
