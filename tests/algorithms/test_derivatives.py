"""`auto` and polishing on functions that JAX can differentiate in one mode, or in none."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import slow_but

import jaxswarm as js


def square(x):
    return (x * x).sum()


def with_adjoint(function, adjoint=lambda x, t: (2 * x * t,)):
    wrapped = jax.custom_vjp(function)
    wrapped.defvjp(lambda x: (function(x), x), adjoint)
    return wrapped


def in_a_loop(x):
    def add(carry):
        return carry[0] + 1, carry[1] + x[carry[0]] ** 2

    return jax.lax.while_loop(lambda carry: carry[0] < len(x), add, (0, 0 * x[0]))[1]


def on_the_host(x):
    out = jax.ShapeDtypeStruct((), "float32")
    value = jax.pure_callback(square, out, x.astype("float32"), vmap_method="sequential")
    return value.astype(x.dtype)


def unbatchable_adjoint(x, t):
    return (jax.pure_callback(lambda x, t: 2 * x * t, x, x, t),)


# Each computes x . x, and says whether it has derivatives in reverse mode.
FUNCTIONS = {
    "custom_vjp": (with_adjoint(square), True),
    "custom_vjp of a loop": (with_adjoint(in_a_loop), True),
    "while_loop": (in_a_loop, False),
    "one of each mode": (lambda x: (in_a_loop(x) + with_adjoint(square)(x)) / 2, False),
    "pure_callback": (on_the_host, False),
    "an adjoint that cannot be batched": (with_adjoint(square, unbatchable_adjoint), False),
}


@pytest.mark.parametrize("role", slow_but(["constraint"], ["constraint", "objective"]))
@pytest.mark.parametrize("name", slow_but(["custom_vjp"], FUNCTIONS))
def test_auto_finds_the_point_where_a_line_touches_a_circle(name, role):
    function, exact = FUNCTIONS[name]
    if role == "constraint":
        problem = js.Problem(
            jnp.sum, [(-9, 9)] * 2, constraints=lambda x: function(x) - 2, maximize=True
        )
    else:
        problem = js.Problem(function, [(-9, 9)] * 2, constraints=lambda x: 2 - x.sum())
    result = js.solve(problem, seeds=2, max_evals=3000)
    assert result.feasible.all()
    np.testing.assert_allclose(result.fun, 2, rtol=1e-7 if exact else 1e-4)
    assert (result.njev > 0).tolist() == [exact] * 2


@pytest.mark.parametrize("name", slow_but(["while_loop"], FUNCTIONS))
def test_polishing_uses_derivatives_only_where_they_exist(name):
    function, exact = FUNCTIONS[name]
    problem = js.Problem(jnp.sum, [(-9, 9)] * 2, constraints=lambda x: function(x) - 2)
    result = js.solve(problem, "random", max_evals=6000, polish=True)
    assert result.method.tolist() == ["sqp" if exact else "cmaes"]
    assert result.best.fun == pytest.approx(-2, rel=1e-7 if exact else 1e-3)
