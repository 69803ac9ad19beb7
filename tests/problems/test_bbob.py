"""BBOB against coco-experiment, and its instances as data."""

import cocoex
import jax
import numpy as np
import pytest
from helpers import RandomSearch, assert_same_result

import jaxswarm as js
from jaxswarm.backend.jaxprs import equations
from jaxswarm.backend.paths import compiling_for
from jaxswarm.problem.family import kind_of
from jaxswarm.problems.functions import bbob_draws
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.job import read_job
from jaxswarm.study.families import Layout

NUMBERS = range(1, 25)
OPTIONS = {"seeds": 2, "max_evals": 100}


def bbob(number, dim=2, instance=1, **options):
    return js.get_problem(f"bbob-f{number}", dim=dim, instance=instance, **options)


def loops(compilations):
    return sum("advance" in details["fun_name"] for details in compilations)


def points(problem):
    """Inside the box, outside it, near the optimum, nearer, and at it."""
    u, best = np.random.default_rng(0).uniform(-1, 1, (4, 5, problem.dim)), problem.best_known_x
    return np.vstack([5 * u[0], 12 * u[1], best + 0.1 * u[2], best + 1e-6 * u[3], best])


def assert_as_coco(number, dim, instance):
    problem, theirs = bbob(number, dim, instance), cocoex.BareProblem("bbob", number, dim, instance)
    x = points(problem)
    fun = problem.evaluate(x).fun
    np.testing.assert_allclose(fun, [theirs(row) for row in x], rtol=1e-9)
    np.testing.assert_allclose([problem.best_known, fun[-1]], theirs.best_value(), atol=1e-11)
    np.testing.assert_allclose(problem.best_known_x, theirs.best_parameter(), atol=1e-9)
    assert (problem.bounds == (-5, 5)).all()


@pytest.mark.parametrize("number", NUMBERS)
def test_matches_coco_with_one_trace_for_all_instances(number):
    dim, instances = (2, 7, 10, 3, 20)[number % 5], (1, 2, 15, 113, 214_749, 2_000_000_000)
    for instance in instances:
        assert_as_coco(number, dim, instance)
    models = [bbob(number, dim, i).internals.model(np.dtype(float)) for i in instances]
    assert len({kind_of(model) for model in models}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("number", NUMBERS)
def test_matches_coco_in_its_least_and_greatest_dimensions(number):
    for dim in (2, 54):
        assert_as_coco(number, dim, 71)


@pytest.mark.parametrize("number", [1, 8])
def test_matches_coco_where_rosenbrock_is_scaled(number):
    assert_as_coco(number, 100, 3)


def test_large_rotations_continue_the_rule(monkeypatch):
    in_order = bbob_draws.rotation(10_009, 30)
    monkeypatch.setattr(bbob_draws, "_MOST_IN_ORDER", 10)
    np.testing.assert_allclose(bbob_draws.rotation(10_009, 30), in_order, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("number", NUMBERS)
def test_float32_is_near_and_its_gradient_finite(number):
    problem = bbob(number, 5)
    x = np.vstack([points(problem), np.zeros(5), np.full(5, 5)]).astype(np.float32)
    fun, slope = jax.jit(jax.vmap(jax.value_and_grad(lambda x: problem.evaluate(x).fun)))(x)
    assert fun.dtype == np.float32
    assert np.isfinite(slope).all()
    theirs = cocoex.BareProblem("bbob", number, 5, 1)
    np.testing.assert_allclose(fun, [theirs(row) for row in x], rtol=1e-2)


def test_the_options_of_other_functions_keep_the_optimum():
    problem = bbob(20, 3, shift=1, rotate=2, bounds=(-9, 9))
    fun = problem.evaluate(points(problem)).fun
    assert fun[-1] == pytest.approx(bbob(20, 3).best_known, abs=1e-9)
    assert fun.min() >= fun[-1] - 1e-9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instance": 0}, "instance must be a whole number from 1"),
        ({"instance": 1.5}, "instance must be a whole number"),
        ({"dim": 1}, "dim of bbob-f3 must be a whole number from 2"),
        ({"instance": -3 * pow(10_000, -1, 2**31 - 1) % (2**31 - 1)}, "only zeros"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(js.InputError, match=message):
        js.get_problem("bbob-f3", **options)


def test_another_instance_compiles_nothing(compilations):
    js.solve(bbob(21), "random", **OPTIONS)
    compilations.clear()
    result = js.solve(bbob(21, instance=9), "random", **OPTIONS)
    assert not compilations
    theirs = cocoex.BareProblem("bbob", 21, 2, 9)
    np.testing.assert_allclose(result.fun, [theirs(x) for x in result.x], rtol=1e-9)


@pytest.mark.parametrize("platform", ["cpu", pytest.param("gpu", marks=pytest.mark.slow)])
def test_a_study_gives_each_run_its_own_instance(platform, compilations):
    cases = [(1, 1), (5, 1), (1, 2), (8, 1), (5, 2), (1, 3)]
    problems = {str(case): bbob(case[0], instance=case[1]) for case in cases}
    with compiling_for(platform):
        study = js.run_study(problems, {"a": RandomSearch()}, **OPTIONS)
    assert loops(compilations) == 1
    for number, instance in cases:
        result = study[str((number, instance)), "a"]
        theirs = cocoex.BareProblem("bbob", number, 2, instance)
        np.testing.assert_allclose(result.fun, [theirs(x) for x in result.x], rtol=1e-9)


@pytest.mark.slow
def test_no_bit_depends_on_the_other_instances():
    among = js.run_study({"a": bbob(2), "b": bbob(5), "c": bbob(2, 2, 2)}, ["random"], **OPTIONS)
    alone = js.run_study({"c": bbob(2, 2, 2)}, ["random"], **OPTIONS)
    assert_same_result(among["c", "random"], alone["c", "random"])


@pytest.mark.parametrize("platform", ["cpu", "gpu"])
def test_more_instances_add_no_bodies(platform):
    def logarithms(instances):
        family = tuple(bbob(number, 2, i) for i in range(1, instances + 1) for number in (2, 6))
        job = read_job(family[0], "random", 1, 99)
        with compiling_for(platform):
            batch = Batch([job], arrange=Layout(None, family, platform == "gpu").rows)
            chunk = batch.rows.shared, next(batch.rows.in_chunks(len(family)))
        with batch.context():
            trace = jax.make_jaxpr(jax.vmap(batch.program.first.function, (None, 0)))(*chunk)
        return sum(eqn.primitive.name == "log" for eqn in equations(trace))

    assert logarithms(5) == logarithms(1) > 0
