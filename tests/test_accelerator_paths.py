"""An accelerator's paths, run on the CPU, give what the CPU's own paths give."""

import dataclasses
import typing

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import slow_but

import jaxswarm as js
from jaxswarm.algorithms import cma_generation
from jaxswarm.backend.batching import BatchSize, map_batches, map_where, only_if
from jaxswarm.backend.draws import split
from jaxswarm.backend.jaxprs import equations
from jaxswarm.backend.paths import compiling_for
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.job import read_job
from jaxswarm.runner.library import as_algorithm
from jaxswarm.search.points import FAILED, Points
from jaxswarm.search.run import ACCELERATOR_BLOCK

PLATFORMS = ("cpu", "gpu")
BOWL = js.get_problem("sphere", dim=6, shift=1)
TRUSS = js.get_problem("truss10")
POPULATIONS = [name for name in js.list_algorithms() if name != "auto"]


def on(platform, function):
    """A new function, so that JAX remembers no trace of it for the other platform."""
    return jax.jit(compiling_for(platform)(lambda *arguments: function(*arguments)))


def assert_same_leaves(actual, expected, rtol):
    for (path, a), b in zip(
        jax.tree.leaves_with_path(actual), jax.tree.leaves(expected), strict=True
    ):
        a, b, name = np.asarray(a), np.asarray(b), jax.tree_util.keystr(path)
        if b.dtype.kind == "f":
            scale = np.abs(b[np.isfinite(b)]).max(initial=0)
            np.testing.assert_allclose(a, b, rtol, 1e-11 * scale, err_msg=name, strict=True)
        else:
            np.testing.assert_array_equal(a, b, name, strict=True)


def assert_same_steps(algorithm, problem, steps=24):
    """Each step starts from the CPU's state, so that rounding cannot build up."""
    algorithm = as_algorithm(algorithm)
    budget = steps * algorithm.population(problem.dim) * 2 // 3 + 3  # it ends within a step
    init, step = algorithm.bind(problem, budget)
    keys = jax.random.split(jax.random.key(1), steps)

    def run(keys):
        def iterate(state, key):
            after = step(state, key)
            return after, (state, after)

        return jax.lax.scan(iterate, init(jax.random.key(0)), keys)[1]

    before, after = on("cpu", run)(keys)
    assert after.nfev[-1] > before.nfev[0]
    other = on("gpu", jax.vmap(step))(before, keys)
    # The best design, met again, may round a little lower there, and so count as new.
    again = np.isclose(other.best.x, before.best.x, 1e-13, 0).all(axis=1)
    kept = np.flatnonzero(~again | (other.best.found_at == after.best.found_at))
    assert len(kept) > 0.8 * steps
    # A violation is a difference of numbers near 1.
    ones = [
        dataclasses.replace(s, best=s.best._replace(violation=1 + s.best.violation))
        for s in (other, after)
    ]
    assert_same_leaves(*jax.tree.map(lambda a: a[kept], ones), 1e-9)
    return after


@pytest.mark.parametrize("name", slow_but(["hgoa", "cmfoa"], js.list_algorithms()))
def test_steps_on_a_function(name, float64):
    assert_same_steps(name, BOWL)


@pytest.mark.parametrize("name", slow_but(["fhgwja"], js.list_algorithms()))
def test_steps_on_a_truss(name, float64):
    assert_same_steps(name, TRUSS)


@pytest.mark.slow
@pytest.mark.parametrize("redrawn", [2**16, 50])
def test_steps_of_cmaes_after_restarts(redrawn, monkeypatch, float64):
    """Runs side by side, with populations of every size."""
    monkeypatch.setattr(cma_generation, "_MOST_REDRAWN", redrawn)
    init, step = js.CMAES(doublings=5).bind(js.get_problem("rastrigin", dim=2))
    keys = jax.random.split(jax.random.key(1), (33, 6))

    def start(key, level):
        state = init(key)
        return dataclasses.replace(state, inner=state.inner._replace(level=level))

    states = on("cpu", jax.vmap(start))(keys[0], jnp.arange(6, dtype=jnp.int32))
    cpu, gpu = (on(platform, jax.vmap(step)) for platform in PLATFORMS)
    for key in keys[1:]:
        after, states = gpu(states, key), cpu(before := states, key)
        assert_same_leaves(after, states, 1e-9)
        # A resumed study leaves its finished runs idle, and must give the others' bits.
        idle = dataclasses.replace(before, status=before.status.at[2:].set(1))
        for a, b in zip(*map(jax.tree.leaves, (gpu(idle, key), after)), strict=True):
            np.testing.assert_array_equal(a[:2], b[:2])
    assert states.inner.now.age.tolist() == [32, 16, 8, 4, 2, 1]


@pytest.mark.parametrize(
    ("algorithm", "problem", "options", "status"),
    [
        (js.DE(), BOWL, {"target": 1.0}, "target"),
        (js.DE(), BOWL, {"max_evals": 1313}, "budget"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (js.GOA(), BOWL, {"max_evals": 313}, "budget"),  # later, one ulp grows to 1%
                (js.FHGWJA(tolerance=0.05), TRUSS, {}, "converged"),
                (js.FHGWJA(max_iter=45), BOWL, {}, "iterations"),
                (js.DE(), TRUSS, {"target": 5500.0, "dtype": "float32"}, "target"),
                (js.PSO(), TRUSS, {"max_evals": 1313, "polish": True}, "converged"),
            ]
        ),
    ],
)
def test_runs_stop_at_the_same_points(algorithm, problem, options, status):
    expected = js.solve(problem, algorithm, seeds=4, **options)
    with compiling_for("gpu"):
        actual = js.solve(problem, algorithm, seeds=4, **options)
    assert set(expected.status) == {status}
    assert (expected.nit % ACCELERATOR_BLOCK).any()
    for name in ("status", "nit", "nfev", "nobj", "feasible"):
        np.testing.assert_array_equal(getattr(actual, name), getattr(expected, name), name)
    rtol = 1e-4 if "dtype" in options else 1e-7
    np.testing.assert_allclose(actual.x, expected.x, rtol)
    np.testing.assert_allclose(actual.history.fun, expected.history.fun, rtol)


def test_a_lone_run_has_an_idle_twin_that_results_do_not_show():
    expected = js.solve(BOWL, js.DE(), seeds=[3], max_evals=400)
    with compiling_for("gpu"):
        assert Batch([read_job(BOWL, js.DE(), [3], 400)]).plan(None).each == 2
        actual = js.solve(BOWL, js.DE(), seeds=[3], max_evals=400)
    assert (actual.seeds.tolist(), actual.nfev.tolist()) == ([3], [400])
    np.testing.assert_allclose(actual.x, expected.x, 1e-7, strict=True)


def test_a_black_box_is_asked_for_no_analysis_in_advance():
    calls = []
    problem = js.Problem(
        np.sum, [(0, 1)] * 2, constraints=lambda x: calls.append(x) or 0.5 - x[0], black_box=True
    )
    with compiling_for("gpu"):
        result = js.solve(problem, js.FHGWJA(max_iter=10), seeds=2)
    assert len(calls) == result.nfev.sum() < result.nobj.sum()


def variants(algorithm):
    """The defaults, and each choice and switch changed alone."""
    yield algorithm
    for name, kind in typing.get_type_hints(type(algorithm)).items():
        literal = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
        for value in (False, True) if kind is bool else literal:
            if value != getattr(algorithm, name):
                needs = {"temperature": 1.0} if value == "fast" else {}
                yield dataclasses.replace(algorithm, **{name: value}, **needs)


def waits(algorithm, problem):
    """The loops of unknown length and the choices in an accelerator's step."""
    init, step = algorithm.bind(problem)
    key = jax.random.key(0)
    with compiling_for("gpu"):
        trace = jax.make_jaxpr(step)(jax.eval_shape(init, key), key)
    found = [each for each in equations(trace) if each.primitive.name in ("while", "cond")]
    return sum(not each.params.get("branches_platforms") for each in found)  # lowering drops those


@pytest.mark.parametrize("name", slow_but(["goa", "cmaes"], POPULATIONS))
def test_no_option_makes_a_step_wait(name):
    for algorithm in variants(as_algorithm(name)):
        expected = int(name == "cmaes")  # whether to run the eigensolver
        assert waits(algorithm, BOWL) == waits(algorithm, TRUSS) == expected, algorithm


@pytest.mark.parametrize("platform", [*PLATFORMS, None])
def test_derivatives_pass_through_a_step(platform, float64):
    """The best value after a few steps, by a parameter of the problem."""

    def best(offset):
        problem = js.Problem(lambda x: ((x - offset) ** 2).sum(), [(-1, 1)] * 2)
        init, step = js.DE(pop_size=4).bind(problem)
        state = step(init(jax.random.key(0)), jax.random.key(1))
        return state.best.fun, state.best.x

    slope, x = on(platform, jax.grad(best, has_aux=True))(0.3)
    np.testing.assert_allclose(slope, -2 * (x - 0.3).sum(), rtol=1e-12)


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("count", [12, 40])
def test_orders_of_points_with_ties_and_failures(platform, count):
    tier, score = np.random.default_rng(count).integers(0, 4, (2, 50, count), np.int32)
    score = score.astype(np.float32) - 2

    def orders(tier, score):
        points = Points(jnp.arange(count)[:, None], score, tier, score)
        points = points[:5].join(points[:0]).join(points[5:])
        return points.argsort(), points.at_best(points).x[0], points.argworst()

    order, best, worst = on(platform, jax.vmap(orders))(tier, score)
    np.testing.assert_array_equal(order, np.lexsort((score, tier)))
    np.testing.assert_array_equal(best, order[:, 0])
    np.testing.assert_array_equal(
        worst, np.lexsort((-score, np.where(tier < FAILED, -tier, 1)))[:, 0]
    )


@pytest.mark.parametrize("platform", [*PLATFORMS, None])
def test_batches_and_masks(platform):
    x, size = np.arange(1, 22, dtype=np.float32).reshape(3, 7), BatchSize(2, 4)

    def run(x):
        return (
            map_batches(jnp.square, size, x),
            map_where(jnp.square, size, x % 3 > 0, x),
            only_if(x[0] > 1, jnp.negative, x),
        )

    expected = x**2, np.where(x % 3 > 0, x**2, 0), np.where(x[:, :1] > 1, -x, x)
    np.testing.assert_array_equal(on(platform, jax.vmap(run))(x), expected)


def test_keys_are_split_alike():
    words = [
        on(platform, lambda key: [*map(jax.random.key_data, split(key))])(jax.random.key(7))
        for platform in PLATFORMS
    ]
    np.testing.assert_array_equal(*words)
