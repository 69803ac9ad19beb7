from collections import Counter

import jax
import numpy as np
import pytest
from scipy import stats

from jaxswarm.algorithms.operators import distinct_indices, levy
from jaxswarm.backend.draws import uniform
from jaxswarm.backend.versions import enable_x64


def test_every_choice_of_distinct_others_is_equally_likely():
    u = np.random.default_rng(0).random((12_000, 3, 5), np.float32)
    picks = np.stack(jax.jit(jax.vmap(distinct_indices))(u), axis=-1)
    for agent in range(5):
        counts = Counter(map(tuple, picks[:, agent].tolist()))
        assert all(len({agent, *pick}) == 4 for pick in counts)
        assert len(counts) == 4 * 3 * 2
        assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_levy_steps_have_mantegnas_scale(float64):
    assert levy(np.array([1.0, 8.0]), 1.5) == pytest.approx(0.696575 / 4, rel=1e-6)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_draws_are_uniform_and_unrelated(dtype):
    with enable_x64(dtype == "float64"):
        a, b = (np.asarray(uniform(jax.random.key(seed), (50_000,), dtype)) for seed in (0, 1))
    assert a.dtype == dtype
    assert 0 <= a.min() < a.max() < 1
    assert stats.kstest(a, "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef([a[1:], a[:-1], b[1:]])[0, 1:]).max() < 0.02
