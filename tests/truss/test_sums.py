import jax.numpy as jnp
import numpy as np
import pytest

from jaxswarm.truss.model.sums import Sums


@pytest.mark.parametrize(("size", "terms"), [(5, 40), (50, 40), (6000, 12_000), (6000, 120_000)])
def test_sums_are_numpys_in_short_and_long_tables(float64, size, terms):
    random = np.random.default_rng(0)
    targets, sources = random.integers(size, size=terms), random.integers(100, size=terms)
    values, expected = random.normal(size=(100, 2)), np.zeros((size, 2))
    np.add.at(expected, targets, values[sources])
    found = Sums(targets, sources, size)(jnp.asarray(values))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)
