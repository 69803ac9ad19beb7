"""How `minimize` reaches a function, how it confirms the answer, and what an exception keeps."""

import dataclasses
import math
import re
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, differential_evolution

import jaxswarm as js

BOX = [(-5, 5)] * 2
SHORT = {"maxiter": 9, "rng": 0}
BATCHES = {"updating": "deferred", **SHORT}
SEARCHES = pytest.mark.parametrize("algorithm", [None, "de"])
POLISH = pytest.mark.parametrize("polish", [True, False])


def bowl(x):
    return ((x - 1) ** 2).sum(axis=0)


def own_map(function, designs):
    return [function(x) for x in designs]


@SEARCHES
@POLISH
def test_a_numpy_function_sees_only_counted_numpy_designs(algorithm, polish):
    seen = []
    options = {"algorithm": algorithm, "polish": polish, **SHORT}
    result = js.minimize(lambda x: seen.append(x) or bowl(x), BOX, **options)
    assert result.black_box
    assert {type(x) for x in seen} == {np.ndarray}
    assert len(seen) == result.nfev
    assert result.fun == min(map(bowl, seen))


@SEARCHES
@POLISH
@pytest.mark.parametrize("shift", [lambda x: jnp.asarray(x) - 1, lambda x: x.at[:].add(-1)])
def test_a_function_that_returns_a_jax_array_is_compiled(algorithm, polish, shift):
    options = {"algorithm": algorithm, "polish": polish, **SHORT}
    result = js.minimize(lambda x: (shift(x) ** 2).sum(), BOX, **options)
    assert not result.black_box
    assert result.fun == pytest.approx(bowl(result.x), abs=1e-14)
    assert result.fun < 0.1


@SEARCHES
@POLISH
def test_a_jax_function_that_cannot_be_traced_is_called_plainly(algorithm, polish):
    options = {"algorithm": algorithm, "polish": polish, **SHORT}
    result = js.minimize(lambda x: jnp.asarray(float(bowl(x))), BOX, **options)
    expected = js.minimize(bowl, BOX, **options)
    assert result.black_box
    assert (result.fun, result.nfev) == (expected.fun, expected.nfev)


def test_a_search_that_the_callback_has_seen_does_not_begin_again():
    seen, spot = [], NonlinearConstraint(bowl, -np.inf, 1e-4)
    result = js.minimize(
        jnp.sum,
        BOX,
        constraints=spot,
        callback=lambda intermediate_result: seen.append(intermediate_result.nit),
        rng=0,
    )
    assert seen == list(range(1, result.nit + 1))
    assert result.fun == pytest.approx(2 - math.sqrt(2e-4))


@SEARCHES
def test_the_search_sees_what_the_callback_changes(algorithm):
    penalty = {"weight": 0.1}

    def cost(x):
        return x[0] + 10 + penalty["weight"] * (x[0] - 2) ** 2

    def loosen(intermediate_result):
        penalty["weight"] = 0.08

    result = js.minimize(cost, [(-5, 5)], callback=loosen, algorithm=algorithm, rng=1)
    assert result.x == pytest.approx([2 - 1 / 0.16], abs=1e-4)
    assert result.fun == cost(result.x)


@pytest.mark.parametrize("search", [{"algorithm": "de"}, {"tol": 0}])
def test_a_value_from_before_the_callbacks_change_is_reported(search):
    penalty, calls = {"weight": 0.1}, []

    def cost(x):
        calls.append(x)
        return x[0] + penalty["weight"] * (x[0] - 2) ** 2

    def tighten(intermediate_result):
        penalty["weight"] = 100.0

    with pytest.warns(UserWarning, match="not confirmed.*data changed"):
        result = js.minimize(cost, [(-5, 5)], callback=tighten, max_evals=300, rng=1, **search)
    assert len(calls) == result.nfev <= 300


@SEARCHES
@pytest.mark.parametrize("role", ["objective", "constraint"])
def test_a_change_that_compiled_code_missed_is_reported(algorithm, role):
    shifts = {}

    def search(**options):
        shifts.update(objective=0.0, constraint=0.0)
        return js.minimize(
            lambda x: jnp.sum(bowl(x)) + shifts["objective"],
            BOX,
            constraints=NonlinearConstraint(lambda x: x[0] + shifts["constraint"], -np.inf, 2),
            callback=lambda intermediate_result: shifts.update({role: 3.0}),
            **{"algorithm": algorithm, **SHORT, **options},
        )

    with pytest.warns(UserWarning, match="not confirmed.*compiled") as said:
        result = search()
    assert len(said) == 1
    assert result.fun == search(recheck=False).fun


@SEARCHES
@POLISH
def test_workers_with_other_data_are_reported(algorithm, polish):
    data = {"centre": 3.0}

    def miss(x):
        return ((x - data["centre"]) ** 2).sum()

    def stale_map(function, designs):
        data["centre"] = 0.0
        values = own_map(function, designs)
        data["centre"] = 3.0
        return values

    options = {"workers": stale_map, "algorithm": algorithm, "polish": polish, **BATCHES}
    with pytest.warns(UserWarning, match="not confirmed.*workers") as said:
        result = js.minimize(miss, BOX, **options)
    assert len(said) == 1
    values = re.search(r"found (\S+) for .* gives (\S+)\. ", str(said[0].message)).groups()
    assert list(map(float, values)) == pytest.approx([result.fun, miss(result.x)], abs=1e-7)
    assert result.fun == (result.x**2).sum() == js.minimize(miss, BOX, recheck=False, **options).fun


@pytest.mark.slow
def test_processes_that_miss_a_changed_global_are_reported(tmp_path):
    script = tmp_path / "fit.py"
    script.write_text(
        "centre = 0.0\n"
        "def miss(x):\n"
        "    return ((x - centre) ** 2).sum()\n"
        "if __name__ == '__main__':\n"
        "    import jaxswarm as js\n"
        "    centre = 3.0\n"
        f"    js.minimize(miss, {BOX}, workers=2, **{BATCHES})\n"
    )
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert "fit.py:7: UserWarning: the answer is not confirmed" in ended.stderr


def test_a_function_that_runs_only_in_the_workers_keeps_its_result():
    def here(x):
        raise OSError("no licence on this machine")

    with pytest.warns(UserWarning, match="not confirmed.*OSError: no licence"):
        result = js.minimize(here, BOX, workers=lambda _, x: own_map(bowl, x), **BATCHES)
    assert result.x == pytest.approx([1, 1], abs=1e-6)


@SEARCHES
@POLISH
def test_a_vectorized_function_that_mixes_designs_is_reported(algorithm, polish):
    options = {"vectorized": True, "algorithm": algorithm, "polish": polish, **BATCHES}
    with pytest.warns(UserWarning, match="not confirmed.*many designs at once"):
        js.minimize(lambda x: bowl(x) + x.std(), BOX, **options)


def test_a_vectorized_constraint_that_mixes_designs_is_reported():
    mixed = NonlinearConstraint(lambda x: x[:1].min() + 0 * x[:1], -np.inf, 0.9)
    with pytest.warns(UserWarning, match="not confirmed.*constraint violation"):
        js.minimize(bowl, BOX, constraints=mixed, vectorized=True, **BATCHES)


def test_rounding_near_zero_is_not_reported(recwarn):
    def by_batch_size(x):
        return bowl(x) + 1e-15 * (x.shape[1] == 1)

    options = {"vectorized": True, "updating": "deferred", "polish": False, "rng": 0}
    assert js.minimize(by_batch_size, BOX, **options).fun < 1e-20
    assert not recwarn


@SEARCHES
@pytest.mark.parametrize("route", [{"vectorized": True}, {"workers": own_map}])
def test_confirming_costs_one_call_at_the_answer(algorithm, route):
    def calls(recheck):
        seen, options = [], {"algorithm": algorithm, "polish": False, **route, **BATCHES}
        result = js.minimize(lambda x: seen.append(x) or bowl(x), BOX, recheck=recheck, **options)
        return seen, result

    (seen, result), (fewer, _) = calls(True), calls(False)
    assert len(seen) == len(fewer) + 1
    np.testing.assert_array_equal(seen[-1].ravel(), result.x)


@SEARCHES
@pytest.mark.parametrize("black_box", [True, False])
def test_an_exception_in_the_callback_carries_the_result(algorithm, black_box):
    seen = []

    def plot(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 3:
            raise ValueError("the plot failed")

    with pytest.raises(ValueError, match="the plot failed") as stop:
        js.minimize(bowl, BOX, callback=plot, algorithm=algorithm, black_box=black_box, rng=0)
    result = stop.value.result
    assert (result.nit, result.fun, result.success) == (3, seen[-1].fun, False)
    assert result.fun == pytest.approx(bowl(result.x))


def test_an_exception_keeps_a_result_of_its_own():
    @dataclasses.dataclass
    class DoneError(Exception):
        result: str

    def callback(x, convergence):
        raise DoneError("mine")

    with pytest.raises(DoneError) as stop:
        js.minimize(bowl, BOX, callback=callback, rng=0)
    assert stop.value.result == "mine"


@pytest.mark.parametrize("kind", [ValueError, TypeError, StopIteration, AttributeError])
@pytest.mark.parametrize("role", ["func", "strategy", "constraints"])
def test_scipy_neither_replaces_nor_swallows_an_exception(role, kind):
    def broken(*arguments, **options):
        raise kind("mine")

    given = NonlinearConstraint(broken, 0, 1) if role == "constraints" else broken
    with pytest.raises(kind, match="mine"):
        js.minimize(**{"func": bowl, role: given}, bounds=BOX, rng=0)


def test_failed_populations_end_as_in_scipy_but_within_the_budget():
    ours, theirs = (
        minimize(lambda x: math.inf, BOX, maxiter=6, polish=False, seed=0)
        for minimize in (js.minimize, differential_evolution)
    )
    assert (ours.nit, ours.nfev) == (theirs.nit, theirs.nfev)
    assert js.minimize(lambda x: math.inf, BOX, tol=0, max_evals=300, rng=0).nfev <= 300


def test_residuals_are_told_to_be_squared():
    with pytest.raises(js.InputError, match=r"\(r\*\*2\)\.sum\(\)"):
        js.minimize(lambda x: x - 1, BOX, rng=0)
