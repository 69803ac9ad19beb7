"""How the runner treats a problem's warm start, on a scripted one."""

import time
from dataclasses import replace

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.auto import rules
from jaxswarm.problem.warm import WarmStart
from jaxswarm.runner.job import read_job
from jaxswarm.store.identity import identify_run

STEPS = 40  # designs, each followed by a gradient; the k-th has x[0] = STEPS - k


@pytest.fixture(autouse=True)
def nothing_follows(monkeypatch):
    """As on a large problem, so that only the warm start evaluates."""
    monkeypatch.setattr(rules, "_LARGE", (0, 0))


def scripted(before_step=lambda k: None, method="script"):
    calls = []

    def run(given, log):
        calls.append(given)
        for k in range(1, STEPS + 1):
            before_step(k)
            log.evaluated(np.array([STEPS - k, 0.0]), STEPS - k, 0.0, True)
            log.differentiated()

    problem = js.Problem(
        lambda x: x.sum(), [(0, 50)] * 2, constraints=lambda x: x[1:] - 7, integers=[0, 1]
    )
    vars(problem)["internals"] = replace(problem.internals, warm_start=WarmStart(method, run))
    return problem, calls


def test_it_runs_once_and_is_charged_to_every_seed():
    problem, calls = scripted()
    result = js.solve(problem, seeds=3, chunk_size=1, max_evals=100, x0=[44, 3])
    assert [given.tolist() for given in calls] == [[[44, 3]]]
    assert result.nfev.tolist() == [2 * STEPS] * 3
    assert result.njev.tolist() == [STEPS] * 3
    assert result.found_at.tolist() == [2 * STEPS - 1] * 3
    assert set(result.method) == {"script"}
    assert set(result.status) == {"converged"}
    designs = np.minimum((result.history.nfev + 1) // 2, STEPS)
    np.testing.assert_array_equal(result.history.fun, [STEPS - designs] * 3)


@pytest.mark.parametrize(
    ("options", "status", "nfev"),
    [({"max_evals": 21}, "budget", 21), ({"target": 30}, "target", 19)],
)
def test_the_limits_of_a_run_end_it(options, status, nfev):
    best = js.solve(scripted()[0], **options).best
    assert (best.status, best.nfev, best.fun) == (status, nfev, STEPS - (nfev + 1) // 2)


def test_patience_ends_it():
    best = js.solve(scripted()[0], patience=1).best
    assert (best.status, best.nfev) == ("patience", 2)


def test_ctrl_c_hands_over_its_best_design():
    def interrupt(k):
        if k == 6:
            raise KeyboardInterrupt

    with pytest.raises(js.Interrupted) as caught:
        js.solve(scripted(interrupt)[0])
    best = caught.value.result.best
    assert (best.status, best.nfev, best.fun) == ("interrupted", 10, STEPS - 5)


def test_a_checkpoint_carries_on_from_where_the_clock_ended_it(tmp_path):
    problem, calls = scripted(lambda k: time.sleep(0.2 * (k in (3, 9))))
    options = {"checkpoint": tmp_path / "run.npz", "max_seconds": 0.15}
    bests = [js.solve(problem, **options).best for _ in range(4)]
    assert [best.status for best in bests] == ["time", "time", "converged", "converged"]
    assert [best.nfev for best in bests] == [5, 17, 2 * STEPS, 2 * STEPS]
    assert len(calls) == 3


def test_only_the_runs_that_use_it_are_revised():
    problem, _ = scripted(method="resizing")
    algorithms = js.Auto(), js.Auto(warm_start=False), js.DE()
    found = [identify_run(read_job(problem, each, 1, 100))["revisions"] for each in algorithms]
    assert ["resizing" in each for each in found] == [True, False, False]


def test_other_algorithms_do_not_use_it():
    problem, calls = scripted()
    assert js.solve(problem, "random", max_evals=60).best.nfev == 60
    assert not calls
