"""Runs that end by the clock, by patience, by a callback or by Ctrl-C, and lose nothing."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import RandomSearch, assert_same_result, bowl

import jaxswarm as js
from jaxswarm.runner import compile as program
from jaxswarm.runner.chunk import Chunk

BOX = [(-5, 5)] * 2
BOWL = js.Problem(bowl, BOX)
ENDLESS = {"algorithm": RandomSearch(), "max_evals": 2 * 10**9}


class Logged:
    """A black box that logs its calls, and does something at one of them."""

    def __init__(self, at=None, then=None, **options):
        self.x, self.at, self.then = [], at, then
        self.problem = js.Problem(self.fun, BOX, black_box=True, recheck=False, **options)

    def fun(self, x):
        self.x.append(x)
        if len(self.x) == self.at:
            self.then()
        return (bowl(x), [x[0]]) if self.problem.constraints else bowl(x)


def ctrl_c():
    signal.raise_signal(signal.SIGINT)
    time.sleep(0.5)


def test_patience_stops_each_run_at_its_first_long_wait():
    whole = js.solve(BOWL, RandomSearch(), seeds=5, max_evals=2000, positions=True)
    result = js.solve(BOWL, RandomSearch(), seeds=5, max_evals=2000, patience=55)
    assert set(result.status) == {"patience"}
    for values, nfev in zip(whole.history.values.reshape(5, -1), result.nfev, strict=True):
        assert nfev == next(n for n in range(10, 2000, 10) if n - values[:n].argmin() - 1 >= 55)


def test_every_seed_gets_a_share_of_max_seconds():
    result = js.solve(BOWL, **ENDLESS, seeds=12, chunk_size=2, max_seconds=1.5)
    assert result.status.tolist() == ["time"] * 12
    assert (result.nfev > 10).all()


def test_max_seconds_does_not_wait_for_a_black_boxs_population():
    box = Logged(at=13, then=lambda: time.sleep(1.1))
    result = js.solve(box.problem, **ENDLESS, max_seconds=1)
    assert (result.best.status, result.best.nfev, len(box.x)) == ("time", 13, 13)


def test_a_black_boxs_callback_sees_every_iteration_in_the_callers_thread():
    box, seen = Logged(), []

    def callback(result):
        assert threading.current_thread() is caller
        assert result.best.fun == min(map(bowl, box.x))
        seen.append((result.nit.tolist(), result.best.status))
        return [True]  # no truth value

    caller = threading.current_thread()
    result = js.solve(box.problem, RandomSearch(), seeds=2, max_evals=40, callback=callback)
    assert seen == [([1, 1], "running"), ([2, 2], "running"), ([3, 3], "budget")]
    assert_same_result(result, js.solve(box.problem, RandomSearch(), seeds=2, max_evals=40))


@pytest.mark.parametrize("stop", [lambda: True, lambda: np.True_, lambda: next(iter(()))])
def test_a_callback_stops_the_runs(stop):
    result = js.solve(BOWL, **ENDLESS, callback=lambda so_far: so_far.best.nit > 20 and stop())
    assert (result.best.status, result.best.nit > 20) == ("callback", True)
    box = Logged()
    js.solve(box.problem, **ENDLESS, callback=lambda so_far: so_far.best.nit == 3 and stop())
    assert len(box.x) == 40


def test_a_callbacks_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        js.solve(BOWL, **ENDLESS, callback=lambda _: 1 / 0)


@pytest.mark.parametrize("at", [3, 27, 333])
@pytest.mark.parametrize("constraints", [None, True])
def test_ctrl_c_loses_no_finished_evaluation(at, constraints, tmp_path):
    box = Logged(at, ctrl_c, constraints=constraints)
    options = {"algorithm": js.DE(pop_size=10), "seeds": 2, "max_evals": 300}
    with pytest.raises(js.Interrupted) as caught:
        js.solve(box.problem, **options, checkpoint=tmp_path / "run.npz")
    so_far = caught.value.result
    assert so_far.nfev.sum() == len(box.x) == at
    best = min(box.x, key=lambda x: (max(x[0], 0) if constraints else 0, bowl(x)))
    np.testing.assert_array_equal(so_far.best.x, best)
    resumed = js.solve(box.problem, **options, checkpoint=tmp_path / "run.npz")
    assert len(box.x) == 600
    assert_same_result(resumed, js.solve(box.problem, **options))


def test_ctrl_c_keeps_the_calls_that_an_executor_had_begun():
    with ThreadPoolExecutor(3) as pool:
        box = Logged(14, ctrl_c, executor=pool)
        with pytest.raises(js.Interrupted) as caught:
            js.solve(box.problem, **ENDLESS)
    assert caught.value.result.best.nfev == len(box.x)
    assert caught.value.result.best.fun == min(map(bowl, box.x))


@pytest.mark.parametrize("busy", ["compiling", "iterating"])
def test_ctrl_c_does_not_wait_for_xla(busy, monkeypatch):
    released, started = threading.Event(), threading.Event()
    advance, compile_with = Chunk.advance, program.compile_with

    def stuck():
        started.wait(60)
        signal.raise_signal(signal.SIGINT)
        released.wait(60)

    def slow_advance(chunk, steps):
        if chunk.runs is not None:
            stuck()
        advance(chunk, steps)
        started.set()

    def slow_compiler(lowered, *arguments):
        if busy == "compiling" and "jit_advance" in lowered.as_text():
            stuck()
        return compile_with(lowered, *arguments)

    monkeypatch.setattr(Chunk, "advance", slow_advance)
    monkeypatch.setattr(program, "compile_with", slow_compiler)
    monkeypatch.setattr(program, "_slot", lambda *_: [])
    try:
        with pytest.raises(js.Interrupted) as caught:
            js.solve(BOWL, **ENDLESS)
    finally:
        released.set()
    best = caught.value.result.best
    assert (best.nfev, best.fun) == (10, pytest.approx(bowl(best.x)))
