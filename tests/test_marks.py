"""A protocol's records are exact to the evaluation: they equal those taken from a log of all."""

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.backend.paths import compiling_for
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.job import read_job
from jaxswarm.study.families import Layout
from jaxswarm.study.rules import Rules

COUNTS = 1, 2, 2, 29, 30, 31, 77, 200, 399, 400
ERRORS = 1e9, 30.0, 3.0, 2.9, 0.3, 0.01


def run(problem, algorithm, seeds, positions=False, **options):
    job = read_job(problem, algorithm, seeds, 400, **options)
    return Batch([job], positions, Layout(Rules("test", COUNTS, ERRORS, False)).rows).run(
        lambda share: None
    )[0]


def assert_marks_match(result, row, log):
    marks, errors = result.marks, np.array(log) - result.best_known
    assert marks.best[row].tolist() == [min(log[:count]) for count in COUNTS]
    hits = [next((n for n, e in enumerate(errors, 1) if e <= error), 0) for error in ERRORS]
    assert marks.reached_at[row].tolist() == hits
    np.testing.assert_array_equal(marks.reached[row], [log[n - 1] if n else np.nan for n in hits])


@pytest.mark.parametrize("platform", ["cpu", "gpu"])
def test_runs_of_one_batch_have_marks_of_their_own(platform):
    bowl = js.Problem(lambda x: 700 + (x**2).sum(), [(-3, 3)] * 2, best_known=700)
    with compiling_for(platform):
        result = run(bowl, "random", 8, positions=True)
    assert set(result.status) == {"target", "budget"}
    for row, values in enumerate(result.history.values):
        assert_marks_match(result, row, values.ravel()[: result.nfev[row]].tolist())


@pytest.mark.parametrize(
    ("algorithm", "polish"),
    [
        ("fhgwja", False),  # several batches in a step, of which it screens some
        pytest.param("auto", False, marks=pytest.mark.slow),
        pytest.param("jaya", True, marks=pytest.mark.slow),
    ],
)
def test_every_call_of_the_objective_counts(algorithm, polish):
    log = []

    def valley(x):
        log.append(float(5 + (10 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()))
        return log[-1]

    problem = js.Problem(valley, [(-3, 3)] * 4, black_box=True, best_known=5)
    result = run(problem, algorithm, 1, polish=polish)
    assert (len(log), result.nobj[0]) == (result.nfev[0], 0)
    assert_marks_match(result, 0, log)
