"""Functions of one shape share a program and, on an accelerator, a batch. No result shows it."""

import jax
import numpy as np
import pytest
from helpers import RandomSearch, assert_same_result, assert_same_study

import jaxswarm as js
from jaxswarm.backend.paths import compiling_for
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.job import read_job
from jaxswarm.study import shards
from jaxswarm.study.families import Layout

NAMES = ["sphere", "rastrigin", "cec2005-f7"]  # in three boxes, the last without bounds
PROBLEMS = {name: js.get_problem(name, dim=2) for name in NAMES}
WITH_NOISE = PROBLEMS | {"quartic": js.get_problem("quartic", dim=2)}
OPTIONS = {"seeds": 3, "max_evals": 150}


def loops(compilations):
    return sum("advance" in details["fun_name"] for details in compilations)


def test_one_loop_is_compiled_and_each_cell_is_its_own(compilations):
    study = js.run_study(PROBLEMS, ["goa"], **OPTIONS)
    assert loops(compilations) == 1
    for name, problem in PROBLEMS.items():
        result = study[name, "goa"]
        np.testing.assert_allclose(result.fun, problem.evaluate(result.x).fun, rtol=1e-12)
    alone = js.run_study({"f7": problem}, ["goa"], **OPTIONS)["f7", "goa"]
    assert_same_result(alone, result)
    np.testing.assert_allclose(js.solve(problem, "goa", **OPTIONS).x, result.x, rtol=1e-9)


@pytest.mark.parametrize("name", js.list_algorithms())
def test_every_algorithm_takes_a_box_per_run(name):
    family = tuple(PROBLEMS.values())
    jobs = [read_job(p, name, 1, 999) for p in family]
    with compiling_for("gpu"):
        batch = Batch(jobs, arrange=Layout(None, family, True).rows)
    with batch.context():
        assert batch.program.step(batch.phases[0]).length > 0
    assert batch.rows.owners.tolist() == [0, 1, 2]


@pytest.fixture
def batches(monkeypatch):
    """The problem of each row, of every batch that a study runs."""
    seen = []

    class Spy(Batch):
        def run(self, report):
            seen.append(self.rows.owners.tolist())
            return super().run(report)

    monkeypatch.setattr(shards, "Batch", Spy)
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["de", "lshade", RandomSearch()], ids=["de", "lshade", "own"])
def test_on_an_accelerator_all_runs_are_one_batch(algorithm, batches):
    with compiling_for("gpu"):
        study = js.run_study(WITH_NOISE, {"a": algorithm}, **OPTIONS)
    assert batches == [[0, 1, 2, 3] * 3]
    for name, problem in WITH_NOISE.items():
        alone = js.solve(problem, algorithm, **OPTIONS)
        np.testing.assert_allclose(study[name, "a"].x, alone.x, rtol=1e-9)
        np.testing.assert_allclose(study[name, "a"].history.fun, alone.history.fun, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("platform", ["cpu", "gpu"])
def test_auto_shares_too(platform, batches):
    bowls = {str(i): js.get_problem("sphere", dim=3, shift=i) for i in range(3)}
    with compiling_for(platform):
        study = js.run_study(bowls, ["auto"], **OPTIONS)
    assert len(batches) == (3 if platform == "cpu" else 1)
    for name, problem in bowls.items():
        np.testing.assert_allclose(study[name, "auto"].x - problem.best_known_x, 0, atol=1e-6)


def test_each_function_is_evaluated_on_its_own_rows_only():
    rows = {0: [], 1: []}

    def counting(number):
        def objective(x):
            jax.debug.callback(lambda x: rows[number].append(float(x[0])), x)
            return x[0]

        return js.Problem(objective, [(10 * number, 10 * number + 1)], name=str(number))

    problems = [counting(0), counting(1)]
    rows[0].clear(), rows[1].clear()
    with compiling_for("gpu"):
        js.run_study(problems, [RandomSearch()], seeds=3, max_evals=50)
    jax.effects_barrier()
    assert max(rows[0]) <= 1 < 10 <= min(rows[1])
    assert 150 <= len(rows[0]) == len(rows[1]) < 200


def test_a_resumed_study_fills_the_same_batch_and_gives_the_same_bits(tmp_path, batches):
    with compiling_for("gpu"):
        unbroken = js.run_study(WITH_NOISE, ["de"], out=tmp_path, report=False, **OPTIONS)
        for shard in [*tmp_path.glob("runs/[sq]*/*/*.npz")]:
            shard.unlink()
        resumed = js.run_study(WITH_NOISE, ["de"], out=tmp_path, report=False, **OPTIONS)
    assert batches[1] == [0, -1, -1, 1] * 3
    assert_same_study(resumed, unbroken)
