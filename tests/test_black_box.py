import math
import multiprocessing
import signal
import threading
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import jax.numpy as jnp
import numpy as np
import pytest
from helpers import RandomSearch

import jaxswarm as js

BOX = [(-2, 2)] * 2


def solve(fun, max_evals=45, **options):
    problem = js.Problem(fun, BOX, black_box=True, **options)
    return js.solve(problem, RandomSearch(), seeds=3, max_evals=max_evals)


def simulator(x):
    if (x[..., 0] > 1).any():
        raise ZeroDivisionError("the mesh folded")
    return (x**2).sum(axis=-1)


def test_batches_give_the_same_runs_and_hold_only_points_that_count():
    batches = []

    def whole(x):
        batches.append(len(x))
        return (x**2).sum(axis=1)

    traced = js.Problem(lambda x: (x**2).sum(), BOX, constraints=lambda x: [1 - x[0], x[1]])
    expected = js.solve(traced, RandomSearch(), seeds=3, max_evals=45)
    result = solve(
        whole, vectorized=True, constraints=lambda x: np.column_stack([1 - x[:, 0], x[:, 1]])
    )
    np.testing.assert_array_equal(result.x, expected.x)
    assert batches == [30, 30, 30, 30, 15, 1]  # the last confirms the answer


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_executor_makes_the_calls(vectorized):
    threads = set()

    def fun(x):
        threads.add(threading.current_thread().name.partition("_")[0])
        return (x**2).sum(axis=-1)

    with ThreadPoolExecutor(3, "lab") as pool:
        result = solve(fun, executor=pool, vectorized=vectorized)
    assert threads == {"lab"}
    np.testing.assert_allclose(result.fun, (result.x**2).sum(axis=1))


def test_a_process_pool_makes_the_calls():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = solve(math.fsum, executor=pool)
    np.testing.assert_allclose(result.fun, result.x.sum(axis=1))


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"executor": ThreadPoolExecutor(2)}])
def test_an_exception_arrives_with_its_traceback_and_point(options, caplog):
    with pytest.raises(ZeroDivisionError, match="the mesh folded") as caught:
        solve(simulator, **options)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "simulator"
    assert float(caught.value.__notes__[0].split("[")[1].split(",")[0]) > 1
    assert not caplog.records


def test_no_simulation_starts_after_an_exception():
    calls = []

    def fun(x):
        calls.append(x)
        return 1 / (40 - len(calls))

    problem = js.Problem(fun, BOX, black_box=True)
    with pytest.raises(ZeroDivisionError):
        js.solve(problem, RandomSearch(), seeds=4, chunk_size=2)
    assert len(calls) == 40


@pytest.mark.parametrize("vectorized", [False, True])
def test_on_request_an_exception_is_a_failed_evaluation(vectorized, capsys):
    options = {"on_error": "fail", "vectorized": vectorized}
    result = solve(lambda x: -x[..., 0], constraints=lambda x: simulator(x) - 99, **options)
    assert result.feasible.all()
    assert ((result.x[:, 0] > 0.7) & (result.x[:, 0] <= 1)).all()
    assert capsys.readouterr().err.count("the mesh folded") == 1
    problem = js.Problem(simulator, BOX, black_box=True, **options)
    np.testing.assert_array_equal(problem.evaluate([[1, 1], [2, 0]]).fun, [2, np.nan])


def test_a_black_box_may_use_jax_and_keeps_float64():
    result = solve(lambda x: jnp.sum(jnp.asarray(x) ** 2) if x[0] < 3 else 0)
    np.testing.assert_allclose(result.fun, (result.x**2).sum(axis=1), rtol=1e-14)


def test_ctrl_c_does_not_wait_for_the_rest_of_a_population():
    calls = []

    def slow(x):
        calls.append(x)
        if len(calls) == 32:
            signal.raise_signal(signal.SIGINT)
        time.sleep(0.2 * (len(calls) >= 32))
        return x[0]

    with pytest.raises(js.Interrupted) as caught:
        solve(slow)
    assert len(calls) < 50
    assert caught.value.result.nfev.sum() == len(calls)
    assert caught.value.result.best.fun == min(x[0] for x in calls)


def writes_into_x(x):
    x[0] = 0
    return x.sum()


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.sin(x).sum(),
        lambda x: max(x[0], 0),
        lambda x: x.tolist()[0],
        lambda x: x.sum() + np.random.default_rng().normal(),
        writes_into_x,
    ],
)
def test_plain_python_without_the_flag_names_it(fun):
    with pytest.raises(js.InputError, match="black_box=True"):
        js.Problem(fun, BOX)


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("one row per design", {"vectorized": True}),
        ("'raise' or 'fail'", {"on_error": "skip"}),
        ("concurrent.futures", {"executor": 4}),
        ("same number", {"constraints": lambda x: x[: 1 + (x[0] > 0)]}),
    ],
)
def test_mistakes(message, options):
    with pytest.raises(js.InputError, match=message):
        solve(np.sum, **options)
