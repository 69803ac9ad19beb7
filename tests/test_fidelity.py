"""The function that is compiled is the one that was written, or else it is refused."""

import collections
import contextlib
import math
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import RandomSearch, hole_at_the_optimum

import jaxswarm as js

BOX = [(-5, 5)] * 2
QUICK = {"algorithm": "de", "max_evals": 900, "rng": 0}


@pytest.fixture(autouse=True)
def _as_a_user():
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[2],
        lambda x: x[-3],
        lambda x: jnp.exp(x)[2],
        lambda x: jnp.outer(x, x)[0, 2],
        lambda x: jnp.sin(x)[np.array([0, 2])].sum(),
        lambda x: x[0] * jnp.arange(2.0)[2],
        jax.jit(lambda x: x[2]),
    ],
)
@pytest.mark.parametrize("role", ["objective", "constraints", "equalities"])
def test_an_index_past_the_end_is_refused(function, role):
    with pytest.raises(js.InputError, match=r"index (2|-3) is past the end of an array of 2"):
        js.Problem(**{"objective": jnp.sum, role: function}, bounds=BOX)


def test_minimize_raises_what_scipy_would():
    with pytest.raises(IndexError):
        js.minimize(lambda x: x[2], BOX, **QUICK)


def fallback(x):
    try:
        return math.exp(x[0])
    except Exception:
        return 1e10


def dropped_term(x):
    penalty = 0
    with contextlib.suppress(TypeError):
        penalty = 100 * max(0, x[0] - 0.5)
    return (x[0] - 1) ** 2 + penalty


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (fallback, "try/except"),
        (dropped_term, "try/except"),
        (lambda x: x[0] if isinstance(x, np.ndarray) else x[1], "unlike NumPy's"),
    ],
)
@pytest.mark.parametrize("role", ["objective", "constraints"])
def test_a_trace_that_differs_from_plain_calls_is_refused(function, cause, role):
    with pytest.raises(js.InputError, match=f"the {role} gives .*{cause}.*black_box=True"):
        js.Problem(**{"objective": jnp.sum, role: function}, bounds=BOX)


@pytest.mark.parametrize(("function", "least"), [(dropped_term, 0.25), (hole_at_the_optimum, 1e-4)])
def test_minimize_falls_back_on_python(function, least):
    result = js.minimize(function, BOX, **QUICK)
    assert result.black_box
    assert result.fun == function(result.x) == pytest.approx(least, rel=0.05)


def chaotic(x):
    value = 0.5 + x[0] / 11
    for _ in range(90):
        value = 3.99 * value - 3.99 * value * value
    return value


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x.at[0].set(1.0).sum(),
        lambda x: jnp.log(x[0]) + x[1] ** 0.5,
        lambda x: jnp.interp(x[0], jnp.arange(3.0), jnp.arange(3.0)),
        lambda x: jnp.arange(3.0)[jnp.floor(x[0]).astype(int)],
        lambda x: x.at[5].get(mode="fill", fill_value=0) + x[-2],
        lambda x: jax.lax.fori_loop(0, 2, lambda i, total: total + x[i], 0.0),
        lambda x: (x[0] + 1e8) * (x[0] - 1e8) + 1e16,
    ],
)
def test_sound_jax_code_is_accepted(function, float64):
    x = jnp.array([1.5, 2.0])
    assert js.Problem(function, BOX).evaluate(x).fun == jax.jit(jax.vmap(function))(x[None])[0]


def test_a_function_that_magnifies_rounding_is_accepted():
    x = np.array([0.3, 1.7])
    assert abs(chaotic(x) - chaotic(x * (1 + 1e-13))) > 1e-3
    assert np.isfinite(js.Problem(chaotic, BOX).evaluate(x).fun)


def test_a_function_that_computes_in_float32_is_accepted():
    weights = np.random.default_rng(0).normal(size=(2, 300)).astype(np.float32)

    def net(x):
        return (jnp.tanh(x.astype(np.float32) @ weights) + 300).sum() - np.float32(9e4 - 50)

    with warnings.catch_warnings(action="ignore"):
        found = js.Problem(net, BOX).evaluate([1, 2]).fun
    assert found == pytest.approx(np.tanh([1, 2] @ weights).sum() + 50, abs=0.1)


def test_the_order_of_ties_is_left_open():
    ranks = np.arange(40.0)
    problem = js.Problem(lambda x: x.argsort() @ ranks, [(0, 2)] * 40, integers=range(40))
    assert problem.evaluate(np.zeros(40)).fun == ranks @ ranks


@pytest.mark.parametrize("term", [lambda x: x, lambda x: x[0] * np.ones(2), lambda x: x.sum()])
def test_the_checks_do_not_write_in_the_users_arrays(term):
    base = np.array([1.0, 2.0])

    def in_place(x):
        residual = base
        residual -= term(x)
        return (residual**2).sum()

    js.solve(js.Problem(in_place, BOX), RandomSearch(), max_evals=20)
    assert base.tolist() == [1, 2]


def test_a_with_block_is_no_reason_to_call_again():
    plain = [0]

    def function(x):
        plain[0] += isinstance(x, np.ndarray)
        with jax.named_scope("model"):
            return (x**2).sum() + 0.25 * x[0]

    problem = js.Problem(function, BOX)
    plain[0] = 0
    assert problem.evaluate([4, 0]).fun == 17
    assert plain == [0]


class Recorder:
    def __init__(self):
        self.rows, self.calls = collections.deque(), 0

    def objective(self, x):
        self.calls += 1
        self.rows.append({"x": x, "number": self.calls})
        return (x**2).sum()


def test_minimize_shows_every_point_to_a_function_that_keeps_a_log():
    recorder, log = Recorder(), []
    result = js.minimize(recorder.objective, BOX, **QUICK)
    assert result.black_box
    assert [row["number"] for row in recorder.rows] == list(range(1, result.nfev + 1))
    result = js.minimize(lambda x, own: own.append((x, 0)) or math.sin(x[0]), BOX, (log,), **QUICK)
    assert np.array([x for x, _ in log]).shape == (result.nfev, 2)


def peak_fit(times, start):
    heights = np.exp(-(((np.arange(50.0) - 20) / 5) ** 2))
    return js.Problem(
        lambda x: jnp.sum((jnp.exp(-(((times - x[0]) / 5) ** 2)) - heights) ** 2),
        [(start, start + 50)],
    )


@pytest.mark.parametrize("start", [1.7e9, 5e6 + 0.3])
def test_float32_data_that_spoils_a_fit_gets_a_warning_at_the_users_line(start):
    with pytest.warns(UserWarning, match="float32 data.*np.array") as caught:
        peak_fit(jnp.array(start + np.arange(50.0)), start)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("make", "start"), [(np.array, 1.7e9), (jnp.array, 0.0), (jnp.array, 0.1), (jnp.array, 1990.0)]
)
def test_harmless_data_gets_none(make, start):
    with warnings.catch_warnings(action="error"):
        assert peak_fit(make(start + np.arange(50.0)), start).evaluate([start + 20]).fun < 1e-10
