import os
import signal
import sys
import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import RandomSearch, bowl, trajectory

import jaxswarm as js
from jaxswarm.runner import memory

BOWL = js.Problem(bowl, [(-5, 5)] * 2, best_known=0)


def solve(problem=BOWL, **options):
    return js.solve(problem, RandomSearch(), **{"seeds": 4, "max_evals": 500, **options})


def test_a_run_is_the_bound_step_with_keys_folded_from_its_seed(float64):
    init, _ = RandomSearch().bind(BOWL, 500)
    first = jax.device_get(init(jax.random.fold_in(jax.random.key(3), 0)))
    _, steps = trajectory(RandomSearch(), BOWL, 500, seed=3)
    swarms = [first.inner.x, *(state.inner.x for _, state in steps)]
    np.testing.assert_allclose(solve(positions=True).history.positions[3], swarms, atol=1e-14)


def test_history_is_the_best_so_far_against_evaluations():
    result = solve(positions=True)
    history = result.history
    np.testing.assert_allclose(history.values[1, 2], [bowl(x) for x in history.positions[1, 2]])
    values = history.values.reshape(4, -1)
    so_far = np.minimum.accumulate(values, axis=1)
    np.testing.assert_array_equal(history.fun, so_far[:, history.nfev // 10 * 10 - 1])
    np.testing.assert_array_equal(result.found_at, values.argmin(axis=1) + 1)
    assert (history.nfev[0], history.nfev[-1]) == (10, 500)


def test_history_does_not_grow_with_the_budget():
    history = solve(max_evals=200_000).history
    assert history.fun.shape[1] <= 200
    assert history.nfev[-1] == 200_000


def test_each_run_stops_by_itself():
    result, unlimited = solve(target=0.1), solve()
    reached = unlimited.fun <= 0.1
    assert reached.sum() > 0
    assert result.status.tolist() == ["target" if r else "budget" for r in reached]
    assert (result.nfev[reached] - result.found_at[reached] < 10).all()
    assert len(set(result.nfev)) > 1


def test_maximising_mirrors_minimising():
    hill = js.Problem(lambda x: -bowl(x), [(-5, 5)] * 2, maximize=True, best_known=0)
    up, down = solve(hill, target=-0.1), solve(target=0.1)
    np.testing.assert_array_equal(up.history.fun, -down.history.fun)
    assert up.best.seed == down.best.seed
    assert up.summary().worst == up.fun.min()
    assert up.summary().gap == down.summary().gap > 0


def test_summary_uses_feasible_runs_only():
    corner = js.Problem(bowl, [(-5, 5)] * 2, constraints=lambda x: 4.4 - x[0], best_known=15.21)
    result = solve(corner, seeds=12, max_evals=10)
    good, summary = result.fun[result.feasible], result.summary()
    assert 1 < len(good) == summary.feasible < 12
    expected = good.min(), np.median(good), good.mean(), good.std(ddof=1), good.max()
    assert summary[2:7] == pytest.approx(expected)
    assert summary.relative_gap == pytest.approx(good.min() / 15.21 - 1)


def test_noise_is_fresh_for_each_point_and_repeats_with_the_seed():
    noise = js.Problem(lambda x, key: jax.random.uniform(key, dtype=x.dtype), [(0, 1)], noisy=True)
    values = solve(noise, positions=True).history.values
    assert len(np.unique(values)) == values.size
    np.testing.assert_array_equal(solve(noise, positions=True).history.values, values)


def test_the_search_starts_in_the_initial_box_and_may_leave_it():
    problem = js.Problem(bowl, [(-np.inf, np.inf), (0, 9)], init_bounds=[(3, 4), (5, 6)])
    result = js.solve(problem, "fhgwja", max_evals=2000, positions=True)
    first = result.history.positions[0, 0]
    assert ((first >= [3, 5]) & (first <= [4, 6])).all()
    np.testing.assert_allclose(result.x[0], [0.5, 2.5], atol=0.05)


def test_the_starting_point_is_evaluated_first():
    result = solve(x0=[0.5, 2.5])
    assert (result.fun.tolist(), result.found_at.tolist()) == ([0] * 4, [1] * 4)


def test_a_batch_that_exceeds_memory_is_cut_into_chunks(monkeypatch):
    whole = solve(seeds=41, chunk_size=41)
    plans, plan = [], memory.plan_chunks
    monkeypatch.setattr(memory, "_CPU_BYTES", 200_000)
    monkeypatch.setattr(
        sys.modules["jaxswarm.runner.batch"],
        "plan_chunks",
        lambda *arguments: plans.append((plan(*arguments), arguments[0])) or plans[0][0],
    )
    cut = solve(seeds=41)
    (size, threads, *_), program = plans[0]
    footprint = program.first.footprint + program.step(None).footprint
    assert size * threads * footprint <= 200_000 < 41 * footprint
    np.testing.assert_allclose(cut.x, whole.x, atol=1e-14)
    assert cut.seeds.tolist() == list(range(41))


def test_chunks_that_call_lapack_do_not_run_at_once():
    """Two at once can deadlock jaxlib 0.10, which would hang this test."""

    def objective(x):
        matrix = jnp.eye(60) * 60 + jnp.cos(jnp.arange(3600.0).reshape(60, 60) * x[0])
        return jnp.linalg.solve(matrix, jnp.ones(60)).sum()

    assert set(solve(js.Problem(objective, [(0, 1)]), seeds=16).status) == {"budget"}


def test_an_algorithm_that_stops_evaluating_cannot_hang():
    class Idle(RandomSearch):
        def step(self, search, swarm, key):
            return swarm

    assert js.solve(BOWL, Idle).status.tolist() == ["stalled"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_keeps_the_runs_so_far():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals reach the main thread only")
    calls = []

    def objective(x):
        calls.append(bowl(x))
        if len(calls) == 100:
            os.kill(os.getpid(), signal.SIGINT)
        return calls[-1]

    with pytest.raises(js.Interrupted) as caught:
        solve(js.Problem(objective, [(-5, 5)] * 2, black_box=True), max_evals=10**8)
    result = caught.value.result
    assert set(result.status) == {"interrupted"}
    assert result.nfev.sum() == len(calls) < 10**5
    assert result.best.fun == min(calls)
