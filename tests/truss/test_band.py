"""The banded paths of a CPU agree with the dense ones that an accelerator takes."""

import jax
import numpy as np
import pytest
from helpers import assert_close
from plain_truss import solve_truss

import jaxswarm as js
from jaxswarm.backend.paths import compiling_for


def mast(storeys=30):
    """A cross-braced mast whose nodes are numbered one leg after the other: far from banded."""
    left, right = np.arange(1, storeys + 2), np.arange(storeys + 2, 2 * storeys + 3)
    pairs = [(a[:-1], b[1:]) for a in (left, right) for b in (left, right)] + [
        (left[1:], right[1:])
    ]
    members = np.concatenate([np.column_stack(pair) for pair in pairs]).tolist()
    return {
        "nodes": [(x, 1.5 * i) for x in (0.0, 4.0) for i in range(storeys + 1)],
        "members": members,
        "supports": {1: "xy", storeys + 2: "xy"},
        "load_cases": [{storeys + 1: (1e3, -2e3)}, {5: (3e3, 0)}],
        "material": {"modulus": 210e9, "density": 7850, "mass_density": 7850},
        "area_bounds": (1e-4, 1e-2),
        "limits": {"tension": 250e6, "compression": 100e6},
    }


X = np.random.default_rng(0).uniform(1e-3, 1e-2, (3, 150))


@pytest.mark.parametrize("method", ["force", "stiffness"])
def test_values_and_gradients(method, float64):
    def response(truss):
        gradient = jax.jit(jax.grad(lambda x: truss.analyse(x).stresses[0, 0]))(X[0])
        return truss.analyse(X), np.asarray(gradient)

    banded = js.Truss(**mast(), method=method)
    assert banded.internals.source.analyser.band(0, on_cpu=True).width < 10
    analysis, gradient = response(banded)
    _, forces, u, _ = solve_truss(mast() | {"mass_matrix": "lumped"}, X[1])
    assert_close(analysis.forces[1], forces, 1e-8)
    assert_close(analysis.displacements[1], u, 1e-8)
    with compiling_for("gpu"):
        dense, dense_gradient = response(banded)
    assert (analysis.stresses != dense.stresses).any()  # they did take different paths
    assert_close(analysis.stresses, dense.stresses, 1e-9)
    assert_close(gradient, dense_gradient, 1e-8)


def test_float32_and_a_singular_design():
    truss = js.get_problem("truss200")
    x = np.array([truss.best_known_x, np.zeros(truss.dim)])
    rough, exact = truss.analyse(x, dtype="float32"), truss.analyse(x)
    assert rough.singular.tolist() == exact.singular.tolist() == [False, True]
    assert_close(rough.stresses[0], exact.stresses[0], 1e-4)
