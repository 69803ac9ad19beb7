"""Tracing leaves the user's objects alone, sees their data as it is, and freezes no random draw."""

import functools
import gc
import random
import threading
import types
import weakref

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import RandomSearch
from scipy import stats

import jaxswarm as js
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.job import read_job

BOX = [(-5, 5)] * 2
GENERATOR = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _as_a_user():
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


def test_a_function_sees_the_very_arrays_of_the_user():
    first, second, seen = np.ones(2), np.ones(2), set()
    weights = {id(first): 2.0, id(second): 5.0}

    def function(x):
        seen.add(id(first))
        return sum(weights.get(id(a), 0.0) * (a * x).sum() for a in (first, second))

    assert js.Problem(function, BOX).evaluate([1, 1]).fun == 14
    assert seen == {id(first)}


def test_what_another_thread_writes_during_a_trace_is_kept():
    rig = types.SimpleNamespace(readings=np.zeros(100), taken=0)

    def record():
        rig.readings[rig.taken] = 1
        rig.taken += 1

    def function(x):
        (logger := threading.Thread(target=record)).start()
        logger.join()
        return x.sum() + 0 * len(rig.readings)

    js.Problem(function, BOX)
    assert rig.readings.sum() == rig.taken > 0


def in_a_loop(data):
    helper = jax.jit(lambda x: ((x - data) ** 2).sum())
    return lambda x: jax.lax.fori_loop(0, 1, lambda _, total: total + helper(x), 0 * x[0])


FORMS = {
    "plain": lambda data: lambda x: ((x - data) ** 2).sum(),
    "converted": lambda data: lambda x: ((x - jnp.asarray(data)) ** 2).sum(),
    "jitted": lambda data: jax.jit(lambda x: ((x - jnp.asarray(data)) ** 2).sum()),
    "product": lambda data: jax.jit(lambda x: x @ x - 2 * jnp.dot(data, x) + jnp.dot(data, data)),
    "in a loop": in_a_loop,
}


@pytest.mark.parametrize("users_first", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_an_edit_of_a_memory_map_is_seen_beside_the_users_jit(form, users_first, tmp_path):
    np.save(tmp_path / "data.npy", [0.1, 0.7])
    data = np.load(tmp_path / "data.npy", mmap_mode="r+")
    function = FORMS[form](data)
    users = jax.jit(function)
    if users_first:
        users(np.zeros(2, np.float32))
    problem = js.Problem(function, BOX)
    assert problem.evaluate([0, 0]).fun == pytest.approx(0.1**2 + 0.7**2, rel=1e-14)
    found = users(np.zeros(2, np.float32))
    assert (found.dtype, found) == ("float32", pytest.approx(0.5))
    data[:] = 0.3, 0.4
    assert problem.evaluate([0, 0], dtype="float32").fun == pytest.approx(0.25)
    assert problem.evaluate([0, 0]).fun == pytest.approx(0.25, rel=1e-14)


@pytest.mark.parametrize("users_first", [True, False])
def test_an_array_without_axes_is_shared_too(users_first):
    data = np.array(0.1)
    users = jax.jit(lambda x: (x - data).sum())
    if users_first:
        users(np.zeros(2, np.float32))
    problem = js.Problem(users, BOX)
    data[...] = 0.3
    assert problem.evaluate([0, 0]).fun == -0.6
    assert users(np.zeros(2, np.float32)) == np.float32(-0.6)


def test_a_copy_that_cannot_be_cleared_gets_a_warning():
    function = FORMS["converted"](np.array([0.1, 0.7]))
    held = jax.make_jaxpr(function)(np.zeros(2, np.float32))
    with pytest.warns(UserWarning, match="32-bit copy"):
        js.Problem(function, BOX)
    assert held.consts[0].dtype == "float32"


def test_a_plain_function_leaves_the_users_compiled_code_in_place(compilations):
    data, users = np.array([0.1, 0.7]), jax.jit(lambda x: x + 1)
    users(np.float32(1))
    js.solve(js.Problem(FORMS["converted"](data), BOX), RandomSearch(), max_evals=20)
    compilations.clear()
    users(np.float32(1))
    assert compilations == []


@pytest.mark.parametrize(
    "load",
    [
        lambda: jnp.linspace(0, 1, 2),
        lambda: jnp.asarray(np.array([0.0, 1.0])),
        lambda: jax.nn.relu(jnp.array([-1.0, 1.0])),
        lambda: jax.random.randint(jax.random.key(0), (2,), 0, 1) + jnp.arange(2),
    ],
)
def test_a_memoised_loader_stores_arrays(load):
    load = functools.cache(load)
    problem = js.Problem(lambda x: ((x - load()) ** 2).sum(), BOX)
    load.cache_clear()
    assert problem.evaluate([0, 3]).fun == 4
    assert np.asarray(load()).tolist() == [0, 1]


class Model:
    def __init__(self):
        self.parts = {"demand": [np.random.RandomState(0)]}

    def draw(self):
        return self.parts["demand"][0].rand()


DRAWS = {
    "NumPy's": lambda: np.random.rand(),  # noqa: NPY002
    "Python's": random.random,
    "a global generator": lambda: GENERATOR.random(),
    "an attribute": Model().draw,
    "an own Random": random.Random(0).random,
    "a new generator": lambda: np.random.default_rng().random(),
    "SciPy's": stats.uniform().rvs,
}


@pytest.mark.parametrize("role", ["objective", "constraints"])
@pytest.mark.parametrize("kind", DRAWS)
def test_a_draw_is_refused_however_seldom_it_matters(kind, role):
    draw = DRAWS[kind]
    functions = {"objective": jnp.sum, role: lambda x: x.sum() + (draw() < 1e-9)}
    with pytest.raises(js.InputError, match=f"the {role} .*random generator"):
        js.Problem(**functions, bounds=BOX)


def test_a_draw_that_is_switched_on_later_is_refused_then():
    noise = []
    problem = js.Problem(lambda x: x[0] + (GENERATOR.random() if noise else 0), BOX)
    noise.append(True)
    with pytest.raises(js.InputError, match="random generator"):
        js.solve(problem, RandomSearch(), max_evals=20)


def test_an_algorithm_that_draws_from_numpy_is_refused():
    class Frozen(RandomSearch):
        def step(self, search, swarm, key):
            return search.evaluate(swarm.x + GENERATOR.normal())

    with pytest.raises(js.InputError, match=r"use jax\.random"):
        js.solve("branin", Frozen(), max_evals=20)


def test_draws_that_repeat_are_accepted():
    once = functools.cache(lambda: np.random.default_rng().random())
    problem = js.Problem(lambda x: x[0] + once() + np.random.default_rng(3).random(), BOX)
    assert problem.evaluate([0, 0]).fun == pytest.approx(once() + np.random.default_rng(3).random())


def test_another_threads_draws_are_not_the_functions():
    done = threading.Event()

    def draw():
        while not done.wait(1e-4):
            random.random()

    (other := threading.Thread(target=draw)).start()
    try:
        assert js.Problem(lambda x: jnp.tanh(x).sum(), BOX).evaluate([0, 0]).fun == 0
    finally:
        done.set()
        other.join()


@pytest.mark.parametrize("keep", [lambda x: x, lambda x: 0.5 * x])
def test_a_state_is_refused_even_after_a_twin_without_one_passed(keep):
    class Fixed:
        last = np.zeros(2)

        def __call__(self, x):
            return ((x - self.last) ** 2).sum()

    class Moving(Fixed):
        def __call__(self, x):
            value, self.last = super().__call__(x), keep(x)
            return value

    js.Problem(Fixed(), BOX)
    with pytest.raises(js.InputError, match="keeps a state"):
        js.Problem(Moving(), BOX)


@pytest.mark.parametrize(("chosen", "wanted"), [(None, "HIGHEST"), ("bfloat16", "DEFAULT")])
def test_products_are_at_full_precision_unless_the_user_chose(chosen, wanted):
    matrix = np.ones((3, 2), np.float32)
    with jax.default_matmul_precision(chosen):
        problem = js.Problem(lambda x: (matrix @ x).sum(), BOX)
        batch = Batch([read_job(problem, "random", 2, 60, dtype="float32")])
    with batch.context():
        text = batch.program.lower_loop(batch.plan(None).devices, 2, None, 1).as_text()
    products = [line for line in text.splitlines() if "dot_general" in line]
    assert products
    assert all(wanted in line for line in products)
    assert jax.config.jax_default_matmul_precision is None


@pytest.mark.parametrize("how", ["traced", "black box", "black box that raises"])
def test_a_solved_problem_is_freed_with_its_data(how):
    def fit():
        data = np.ones(1000)

        def function(x):
            return ((data - x[0]) ** 2).sum() if "raises" not in how else data[1000]

        problem = js.Problem(function, BOX, black_box=how != "traced")
        try:
            js.solve(problem, RandomSearch(), max_evals=20, max_seconds=100)
        except IndexError:
            assert "raises" in how
        return weakref.ref(data)

    kept = [fit() for _ in range(3)]
    gc.collect()
    assert [each() is None for each in kept] == [True] * 3


def _black_box(function):
    return js.Problem(function, BOX, black_box=True)


PLAIN_ROUTES = {
    "solve": lambda f: js.solve(_black_box(f), RandomSearch(), max_evals=20),
    "float32": lambda f: js.solve(_black_box(f), RandomSearch(), max_evals=20, dtype="float32"),
    "sweep": lambda f: js.sweep(_black_box(f), "de", {"weight": [0.5]}, seeds=1, max_evals=60),
    "study": lambda f: js.run_study([_black_box(f)], [RandomSearch()], seeds=1, max_evals=20),
    "minimize": lambda f: js.minimize(f, BOX, maxiter=1, rng=0),
    "minimize plainly": lambda f: js.minimize(f, BOX, maxiter=1, rng=0, black_box=True),
}


@pytest.mark.parametrize("route", PLAIN_ROUTES)
def test_a_jitted_function_that_we_call_plainly_serves_the_user_before_and_after(route):
    data = np.array([0.1, 0.7])
    users = jax.jit(lambda x: ((data - x) ** 2).sum())
    users(np.zeros(2))
    assert not getattr(PLAIN_ROUTES[route](users), "failures", None)
    found = users(np.zeros(2))
    assert (found.dtype, found) == ("float32", pytest.approx(0.5))


@pytest.mark.parametrize("inside", ["jit", "loop"])
def test_a_small_draw_is_refused_where_jax_remembers_the_trace(inside):
    def shaken(_, x):
        return x + 1e-12 * GENERATOR.normal()

    helper = jax.jit(shaken) if inside == "jit" else functools.partial(jax.lax.fori_loop, 0, 2)
    with pytest.raises(js.InputError, match="random generator"):
        js.Problem(lambda x: helper(0 if inside == "jit" else shaken, x).sum(), BOX)


def test_jax_is_not_asked_about_the_arrays_of_a_black_box_that_does_without_it(monkeypatch):
    data = np.array([0.1, 0.7])
    problem = _black_box(lambda x: np.dot(data, x))
    monkeypatch.setattr(jax, "make_jaxpr", None)
    assert problem.evaluate([1, 0]).fun == 0.1
