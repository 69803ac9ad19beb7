"""Built-in functions of one shape share a program, which changes no result."""

import jax
import numpy as np
import pytest
from helpers import assert_same_result

import jaxswarm as js
from jaxswarm.problem.family import Family
from jaxswarm.runner.library import as_algorithm
from jaxswarm.study.plan import make_plan

NAMES = ["sphere", "rastrigin", "cec2005-f7"]  # in three boxes, the last without bounds
PROBLEMS = {name: js.get_problem(name, dim=2) for name in NAMES}
OPTIONS = {"seeds": 3, "max_evals": 150}


def test_one_loop_is_compiled_and_each_cell_is_its_own(compilations):
    study = js.run_study(PROBLEMS, ["goa"], **OPTIONS)
    assert sum("advance" in details["fun_name"] for details in compilations) == 1
    for name, problem in PROBLEMS.items():
        result = study[name, "goa"]
        np.testing.assert_allclose(result.fun, problem.evaluate(result.x).fun, rtol=1e-12)
    alone = js.run_study({"f7": problem}, ["goa"], **OPTIONS)["f7", "goa"]
    assert_same_result(alone, result)
    np.testing.assert_allclose(js.solve(problem, "goa", **OPTIONS).x, result.x, rtol=1e-9)


@pytest.mark.parametrize("name", js.list_algorithms())
def test_every_algorithm_that_shares_takes_a_traced_box(name):
    (job,) = make_plan([PROBLEMS["sphere"]], [name], 1, 999, None, None).jobs.values()
    assert bool(job.family) == (name not in ("auto", "lshade"))

    def first_step(index):
        init, step = as_algorithm(name).bind(Family(job.family).member(index))
        return step(init(jax.random.key(0)), jax.random.key(1)).best.x

    if job.family:
        assert "stablehlo.case" in jax.jit(first_step).lower(0).as_text()
