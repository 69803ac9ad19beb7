"""Whatever ends the runs early, the work that was done is handed over."""

import json
import os
import re
import signal
import time
import warnings

import numpy as np
import pytest
from helpers import RandomSearch, assert_same_study

import jaxswarm as js
from jaxswarm import cli

BOX = [(-5, 5)] * 2


def test_an_exception_in_the_callback_carries_the_result():
    seen = []

    def callback(result):
        seen.append(result.best.fun)
        raise KeyError("a slip")

    with pytest.raises(KeyError) as caught:
        js.solve("branin", RandomSearch(), max_evals=10**7, callback=callback)
    assert caught.value.result.best.fun == seen[0]


def test_an_exception_in_a_black_box_carries_every_finished_call():
    values = []

    def simulate(x):
        if len(values) == 25:
            raise OSError("the licence server went away")
        values.append(x @ x)
        return values[-1]

    with pytest.raises(OSError, match="licence") as caught:
        js.solve(js.Problem(simulate, BOX, black_box=True), RandomSearch(), max_evals=100)
    assert (caught.value.result.best.nfev, caught.value.result.best.fun) == (25, min(values))


def test_a_checkpoint_that_cannot_be_written(tmp_path):
    def simulate(x):
        (tmp_path / "run.npz").mkdir(exist_ok=True)
        return x @ x

    problem = js.Problem(simulate, BOX, black_box=True)
    with pytest.warns(UserWarning, match="checkpoint"):
        result = js.solve(problem, RandomSearch(), max_evals=30, checkpoint=tmp_path / "run.npz")
    assert (result.best.nfev, result.best.status) == (30, "budget")


@pytest.mark.parametrize("stop_at", [15 * 20 + 5, 15 * 20 - 5], ids=["second chunk", "first chunk"])
def test_ctrl_c_in_a_study_keeps_the_finished_runs(tmp_path, stop_at):
    calls = []

    def simulate(x):
        calls.append(x)
        if len(calls) == stop_at:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.5)
        return x @ x

    def study(out):
        problem = js.Problem(simulate, BOX, black_box=True, recheck=False)
        options = {"seeds": 30, "max_evals": 20, "out": out, "report": False}
        return js.run_study([problem], {"a": RandomSearch()}, **options)

    with pytest.raises(js.Interrupted) as caught:
        study(tmp_path)
    missing = 15 if stop_at > 300 else 30
    assert caught.value.result.failures["simulate", "a"].startswith(f"{missing} of its runs")
    resumed = study(tmp_path)
    assert len(calls) == stop_at + missing * 20
    assert_same_study(resumed, study(None))


def test_ctrl_c_keeps_runs_that_stopped_before_the_rest_of_their_chunk(tmp_path):
    class Brief(RandomSearch):
        def step(self, search, swarm, key):
            search.stop(search.leader.x[0] > 0)
            return self.init(search, key)

    def simulate(x):
        calls.append(x)
        if len(calls) == 600:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.5)
        return abs(x[1])

    calls, problem = [], js.Problem(simulate, BOX, black_box=True)
    with pytest.raises(js.Interrupted):
        js.run_study([problem], {"a": Brief()}, seeds=15, max_evals=1000, out=tmp_path)
    (file,) = tmp_path.glob("runs/*/*/*.npz")
    kept = js.load_result(file)
    assert 0 < len(kept.seeds) < 15
    assert set(kept.status) == {"converged"}


def slow(x):
    time.sleep(0.02)
    return x @ x


@pytest.mark.parametrize("constraints", [None, lambda x: x[0] - 9])
def test_every_seed_gets_its_share_of_a_slow_black_box(constraints):
    problem = js.Problem(slow, BOX, constraints=constraints, black_box=True)
    result = js.solve(problem, RandomSearch(pop_size=100), seeds=4, max_seconds=1)
    assert result.feasible.tolist() == [True] * 4
    assert np.ptp(result.nfev) <= 1


def test_seeds_without_one_evaluation_are_left_out():
    problem = js.Problem(slow, BOX, black_box=True)
    with pytest.warns(UserWarning, match=r"before \d+ of the 50 seeds had one evaluation"):
        result = js.solve(problem, RandomSearch(), seeds=50, max_seconds=0.1)
    assert result.nfev.min() == 1


def test_a_schedule_that_the_time_cuts_short_names_a_budget():
    with pytest.warns(UserWarning, match="early in its schedule") as caught:
        result = js.solve("branin", "pso", max_evals=10**9, max_seconds=0.1)
    named = int(re.search(r"max_evals=(\d+)", str(caught[0].message))[1])
    assert 0.8 * result.best.nfev < named <= result.best.nfev
    with warnings.catch_warnings(action="error"):
        assert js.solve("branin", "de", max_evals=10**9, max_seconds=0.1).best.status == "time"


@pytest.mark.parametrize("ending", [KeyboardInterrupt, OSError])
def test_a_sweep_hands_over_its_finished_settings(ending):
    calls = []

    def simulate(x):
        calls.append(x)
        if len(calls) > 120:
            raise ending
        return x @ x

    problem = js.Problem(simulate, BOX, black_box=True)
    with pytest.raises(ending) as caught:
        js.sweep(problem, RandomSearch(), {"pop_size": [10, 5]}, seeds=2, max_evals=50)
    assert caught.value.result[["pop_size", "nfev"]].to_numpy().tolist() == [[10, 50]] * 2
    assert caught.value.result.attrs["best"] == {"pop_size": 10}


def test_a_report_that_cannot_be_written_carries_the_study(tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(js.InputError, match="cannot write") as caught:
        js.run_study(["branin"], {"a": RandomSearch()}, seeds=1, max_evals=50, out=tmp_path)
    assert caught.value.result.results["branin", "a"].nfev == 50


SIMULATOR = """
import itertools
import jaxswarm as js

calls = itertools.count()

def simulate(x):
    if next(calls) > 160:
        raise OSError("no licence")
    return x @ x

problem = js.Problem(simulate, [(-5, 5)] * 2, black_box=True)
"""


def test_the_command_saves_its_results_before_it_reports_an_error(tmp_path):
    (file := tmp_path / "simulator.py").write_text(SIMULATOR)
    words = ["run", f"{file}:problem", "-a", "random", "-a", "de", "--seeds", "1"]
    out = tmp_path / "runs.json"
    with pytest.raises((OSError, js.InputError), match="no licence"):
        cli.app([*words, "--max-evals", "120", "--out", str(out)], standalone_mode=False)
    results = json.loads(out.read_text())["results"]
    assert [each["runs"]["nfev"] for each in results] == [[120], [41]]
