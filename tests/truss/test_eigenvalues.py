import jax
import numpy as np
import pytest
from helpers import assert_close

import jaxswarm as js
from jaxswarm.backend.versions import enable_x64
from jaxswarm.truss.modes.eigenvalues import largest_eigenvalues


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-14), ("float32", 1e-5)])
def test_repeated_tiny_and_zero_eigenvalues(dtype, tolerance):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    spectra = np.array([[3, 3, 3, 1, 0], [1e-20, 1e-22, 0, 0, 0], [2, 1, 0.5, 0.5, 0], [0] * 5])
    matrices = [*(turn * s @ turn.T for s in spectra), *map(np.diag, spectra)]

    def largest(mass):
        unit = np.eye(5, dtype=dtype)
        return largest_eigenvalues(unit[None], mass[None], unit.diagonal(), np.ones(1, int), 4)

    with enable_x64(dtype == "float64"):
        found = jax.jit(jax.vmap(largest))(np.array(matrices, dtype))
    for values, expected in zip(np.array(found), [*spectra, *spectra], strict=True):
        assert_close(values, expected[:4], tolerance)


def test_frequency_limits_and_their_slopes_agree_with_the_full_analysis(float64):
    truss = js.get_problem("truss37")
    x = np.random.default_rng(0).uniform(*truss.bounds.T, (20, truss.dim))

    def limits(x):
        return 1 - truss.analyse(x).frequencies / [20, 40, 60]

    def limited(x):
        return truss.evaluate(x).constraints

    assert_close(limited(x), limits(x), 1e-9)
    steps = 1e-6 * np.diag(x[0])
    expected = (limits(x[0] + steps) - limits(x[0] - steps)).T / 2e-6
    assert_close(np.array(jax.jit(jax.jacfwd(limited))(x[0])) * x[:1], expected, 1e-6)
