"""Every call sees the user's function as it is now, and compiles only for new code or shapes."""

import argparse
import dataclasses
import functools
import importlib
import os
import sys
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import RandomSearch

import jaxswarm as js
from jaxswarm.backend.devices import usable_devices
from jaxswarm.problems.trusses import FILES
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.job import read_job
from jaxswarm.runner.userfiles import find_problem

BOX = [(-5, 5)]
CENTRE = 1.0
ARRAY = np.array([1.0])


def reads_global(x):
    return (x[0] - CENTRE) ** 2


def loop_body(total, value):
    return total + (value - CENTRE) ** 2, None


@jax.jit
def jitted(x):
    return (x[0] - CENTRE) ** 2


@jax.jit
def jitted_on_array(x):
    return ((x - ARRAY) ** 2).sum()


class Fit:
    def __init__(self):
        self.data = (ARRAY,)

    def __call__(self, x):
        return ((x - self.data[0]) ** 2).sum()


@jax.custom_jvp
def with_rule(x):
    return (x[0] - CENTRE) ** 2


with_rule.defjvp(lambda x, t: (with_rule(x[0]), 2 * (x[0][0] - CENTRE) * t[0][0]))

FUNCTIONS = {
    "global": reads_global,
    "helper": lambda x: reads_global(x),
    "array in place": lambda x: ((x - ARRAY) ** 2).sum(),
    "partial": functools.partial(lambda data, x: ((x - data) ** 2).sum(), ARRAY),
    "object": Fit(),
    "jitted": jitted,
    "jitted helper with an array": lambda x: jitted_on_array(x),
    "loop body": lambda x: jax.lax.scan(loop_body, 0 * x[0], x)[0],
    "callback": lambda x: jax.pure_callback(
        lambda v: np.float32(reads_global(v)),
        jax.ShapeDtypeStruct((), "float32"),
        x.astype("float32"),
        vmap_method="sequential",
    ),
}


@pytest.fixture
def move(monkeypatch):
    def to(value):
        monkeypatch.setattr(sys.modules[__name__], "CENTRE", value)
        ARRAY[0] = value

    yield to
    ARRAY[0] = 1.0


def best(problem, algorithm=None, **options):
    return js.solve(problem, algorithm or RandomSearch(), max_evals=2000, **options).best.x[0]


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_solve_and_evaluate_see_a_change(kind, move):
    problem = js.Problem(FUNCTIONS[kind], BOX)
    assert best(problem) == pytest.approx(1, abs=0.05)
    assert problem.evaluate([0.0], dtype="float32").fun == 1
    move(3.0)
    assert best(problem) == pytest.approx(3, abs=0.05)
    assert problem.evaluate([0.0]).fun == problem.evaluate([0.0], dtype="float32").fun == 9


@pytest.mark.slow
def test_a_derivative_rule_is_as_fresh_as_its_function(move):
    problem = js.Problem(with_rule, BOX)
    for centre in (1.0, 3.0):
        move(centre)
        result = js.solve(problem, max_evals=40)
        assert result.best.x[0] == pytest.approx(centre, abs=1e-8)


def test_a_sweep_and_a_study_see_a_change(move):
    problem = js.Problem(reads_global, BOX, name="f")
    for centre in (1.0, 3.0):
        move(centre)
        runs = js.sweep(problem, RandomSearch(), {"pop_size": [10]}, seeds=1, max_evals=2000)
        study = js.run_study([problem], {"a": RandomSearch()}, seeds=1, max_evals=2000)
        assert [runs.x[0][0], study["f", "a"].x[0, 0]] == pytest.approx([centre] * 2, abs=0.05)


def test_a_file_its_neighbours_and_its_data_are_read_anew(tmp_path):
    files = {
        "model.py": "import pathlib, jaxswarm as js, neighbour_of_model as n\n"
        "c = float(pathlib.Path(__file__).with_name('data.txt').read_text())\n"
        "problem = js.Problem(lambda x: (x[0] - 0 - n.b - c) ** 2, [(-5, 5)])",
        "neighbour_of_model.py": "b = 0",
        "data.txt": "0",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for done, (name, text) in enumerate(files.items()):
        assert best(f"{tmp_path}/model.py:problem") == pytest.approx(done, abs=0.05)
        times = (tmp_path / name).stat()
        (tmp_path / name).write_text("1".join(text.rsplit("0", 1)))
        os.utime(tmp_path / name, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert best(f"{tmp_path}/model.py:problem") == pytest.approx(3, abs=0.05)


def test_a_users_algorithm_is_as_fresh_as_a_function(move):
    class Guess(RandomSearch):
        def init(self, search, key):
            return search.evaluate(jnp.sqrt(jitted(jnp.zeros(1))) + 0 * search.sample(key, 1))

    problem = js.Problem(lambda x: x[0], BOX)
    assert best(problem, Guess()) == 1
    move(3.0)
    assert best(problem, Guess()) == 3


def test_an_algorithm_may_read_its_bounds_as_plain_numbers():
    class Corner(RandomSearch):
        def init(self, search, key):
            corner = float(np.max(search.upper)) if search.signed else 0.5
            return search.evaluate(corner + 0 * search.sample(key, 1))

    found = [best(js.Problem(np.sum, [box]), Corner()) for box in [(-1, 2), (-1, 3), (0, 1)]]
    assert found == [2, 3, 0.5]


def line_fit(t, y, weight, bounds):
    def misfit(x):
        steps = jax.lax.scan(
            lambda total, row: (total + (x[0] * row[0] - row[1]) ** 2, None), 0 * x[0], (t, y)
        )
        return weight * jax.nn.softplus(steps[0])

    return js.Problem(
        misfit, bounds, constraints=lambda x: x[0] - 9 * weight, tolerance=1e-9 * weight
    )


@pytest.mark.parametrize("algorithm", ["auto", "de", RandomSearch()], ids=["auto", "de", "own"])
def test_new_data_floats_and_bounds_compile_nothing(algorithm, compilations):
    t = np.linspace(0, 1, 20)
    for slope, bounds in [(1.0, (-5, 5)), (2.0, (-1, 4)), (-1.5, (-2, 7))]:
        compilations.clear()
        found = best(line_fit(t, slope * t, 2 + slope, [bounds]), algorithm)
        assert found == pytest.approx(slope, abs=0.05)
    assert compilations == []


def test_bounds_of_another_sign_and_other_catalogues_compile_nothing(compilations):
    for low, values in [(-1, [1, 2, 3]), (0.5, [2.5, 4, 8])]:
        compilations.clear()
        problem = js.Problem(lambda x: x.sum(), [(low, 9), (0, 9)], choices={1: values})
        found = js.solve(problem, "de", max_evals=1500).best.x
        np.testing.assert_allclose(found, [low, values[0]], atol=1e-3)
    assert compilations == []


def test_another_black_box_of_the_same_shape_compiles_nothing(compilations):
    for centre in (1.0, -2.0):
        compilations.clear()
        problem = js.Problem(lambda x, c=centre: abs(float(x[0]) - c), BOX, black_box=True)
        assert best(problem, "de") == pytest.approx(centre, abs=1e-3)
    assert compilations == []


def test_a_truss_read_again_compiles_nothing(compilations):
    for _ in range(2):
        compilations.clear()
        js.solve(FILES["truss10"], RandomSearch(), max_evals=20)
    assert compilations == []


@pytest.mark.slow
@pytest.mark.parametrize("wrap", [lambda f: f, jax.jit], ids=["plain", "jitted"])
def test_a_large_array_stays_out_of_the_program(wrap):
    data = np.random.default_rng(0).normal(2, 1, 10**6)
    problem = js.Problem(wrap(lambda x: jnp.mean((data - x[0]) ** 2)), BOX)
    batch = Batch([read_job(problem, "de", 1, 600)])
    with batch.context():
        devices = usable_devices()
        assert len(batch.program.lower_loop(devices, 1, None, 1).as_text()) < 10**6
    assert batch.run(lambda _: None)[0].x[0, 0] == pytest.approx(data.mean(), abs=0.01)


@pytest.mark.parametrize("users_first", [True, False])
def test_the_users_float32_jit_and_our_float64_share_an_array(users_first):
    space = types.SimpleNamespace(centre=np.array([0.1, 0.7]))
    original = space.centre

    def distance(x):
        return jnp.sum(x - space.centre)

    theirs = jax.jit(distance)
    with jax.numpy_dtype_promotion("standard"):
        if users_first:
            theirs(jnp.zeros(2))
        problem = js.Problem(jax.jit(distance), [(0, 1)] * 2)
        assert problem.evaluate([0, 0]).fun == -original.sum()
        assert theirs(jnp.zeros(2)).dtype == "float32"
    assert space.centre is original


def test_an_array_used_often_is_still_one_constant_in_the_users_code():
    matrix = np.eye(3, dtype=np.float32)
    js.solve(js.Problem(lambda x: x.sum(), BOX), RandomSearch(), max_evals=10)
    traced = jax.make_jaxpr(lambda x: jnp.dot(matrix, jnp.dot(matrix, x)))(jnp.ones(3))
    assert len(traced.consts) == 1


def test_a_problem_may_be_made_under_the_users_own_transformation(float64):
    def value(centre):
        return js.Problem(lambda x: ((x - centre) ** 2).sum(), BOX).evaluate(0 * centre).fun

    assert jax.jit(jax.grad(value))(jnp.array([3.0])) == 6


@dataclasses.dataclass(slots=True, frozen=True)
class Slotted:
    data: np.ndarray


class Bunch(tuple):
    data = property(lambda self: np.array(self[0]))


def memoised(data):
    load = functools.cache(lambda: data.copy())
    return lambda: load()


@pytest.mark.parametrize("users_first", [True, False])
@pytest.mark.parametrize("holder", [Slotted, argparse.Namespace, "memo", "bunch"])
def test_an_array_is_shared_wherever_it_is_kept(holder, users_first):
    data = np.array([0.1, 0.2])
    if holder == "memo":
        read = memoised(data)
    else:
        kept = Bunch([data]) if holder == "bunch" else holder(data=data)
        read = lambda: kept.data  # noqa: E731

    def function(x):
        return (x * read()).sum()

    users = jax.jit(function)
    if users_first:
        users(np.ones(2, np.float32))
    problem = js.Problem(function, BOX * 2)
    assert problem.evaluate([1, 1]).fun == 0.1 + 0.2
    assert users(np.ones(2, np.float32)) == np.float32(0.1) + np.float32(0.2)


def test_a_jitted_helper_in_a_derivative_rule_is_fresh(move, float64):
    slope = jax.jit(lambda x: 2 * (x[0] - CENTRE))
    function = jax.custom_jvp(reads_global)
    function.defjvp(lambda x, t: (function(x[0]), slope(x[0]) * t[0][0]))
    problem = js.Problem(function, BOX)
    gradient = jax.grad(lambda x: problem.evaluate(x).fun)
    assert gradient(np.zeros(1)) == -2
    move(3.0)
    assert gradient(np.zeros(1)) == -6


@pytest.mark.parametrize("kind", ["imported before", "imported in a function", "wave"])
def test_a_neighbour_is_read_anew_however_it_is_imported(kind, tmp_path, monkeypatch):
    name = "wave" if kind == "wave" else f"beside_{len(kind)}"
    monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    line = f"import {name}"
    top, inner = ("", line) if kind == "imported in a function" else (line, "")
    (tmp_path / "model.py").write_text(
        f"import jaxswarm as js\n{top}\ndef f(x):\n    {inner}\n    return x[0] + {name}.K\n"
        "problem = js.Problem(f, [(0, 1)])\n"
    )
    (tmp_path / f"{name}.py").write_text("K = 1.0")
    session = importlib.import_module(name) if kind == "imported before" else None
    for value in (1.0, 2.0, 3.0):
        (tmp_path / f"{name}.py").write_text(f"K = {value}")
        assert find_problem(f"{tmp_path}/model.py:problem").evaluate([0]).fun == value
    assert sys.modules.pop(name) is session or not session


def test_plain_code_is_traced_again_without_tracing_jaxs_own(monkeypatch):
    problem = js.Problem(lambda x: jax.nn.softplus(jnp.where(x > 0, x, 0)).sum(), BOX)
    real, fresh = jax.make_jaxpr, []
    monkeypatch.setattr(
        jax, "make_jaxpr", lambda f, **k: fresh.append("axis_env" in k) or real(f, **k)
    )
    assert problem.evaluate([-1]).fun == pytest.approx(np.log(2))
    assert set(fresh) == {False}
