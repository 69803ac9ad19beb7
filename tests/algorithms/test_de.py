from itertools import permutations

import numpy as np
import pytest
from helpers import assert_close, bowl, trajectory

import jaxswarm as js
from jaxswarm.algorithms.de import draw

N, DIM, T, LOW, HIGH = 6, 3, 12, -1.0, 2.0


def terraces(x):
    """Flat in places, so that trials tie with their parents."""
    return (2 * bowl(x)) // 1


@pytest.mark.parametrize(("strategy", "f"), [("rand1bin", terraces), ("best1bin", bowl)])
def test_follows_a_plain_loop(float64, strategy, f):
    algorithm = js.DE(pop_size=N, weight=0.9, crossover_rate=0.6, strategy=strategy)
    first, steps = trajectory(algorithm, js.Problem(f, [(LOW, HIGH)] * DIM), N * T)
    x, seen = first.inner.x, set()
    for key, state in steps:
        donors, forced, cross = map(np.asarray, draw(key, N, DIM, np.float64))
        new = x.copy()
        for i in range(N):
            others = [k for k in range(N) if k != i]
            a, b, c = (x[others.pop(int(u * len(others)))] for u in donors[:, i])
            v = a + 0.9 * (b - c) if strategy == "rand1bin" else min(x, key=f) + 0.9 * (a - b)
            y = x[i].copy()
            for j in range(DIM):
                always = j == int(forced[i] * DIM)
                if always or cross[i, j] < 0.6:
                    y[j] = v[j]
                if not LOW <= y[j] <= HIGH:
                    y[j] = LOW + (HIGH - LOW) * cross[i, j] / (1 if always else 0.6)
                    seen.add("forced redraw" if always else "redraw")
            seen.add(np.sign(f(y) - f(x[i])))
            if f(y) <= f(x[i]):
                new[i] = y
        x = new
        assert_close(state.inner.x, x)
    assert seen >= {"forced redraw", "redraw", -1, 1, *([0] if f is terraces else [])}


MUTANTS = {
    "rand1": lambda x, best, f, a, b, c: a + f * (b - c),
    "rand2": lambda x, best, f, a, b, c, d, e: a + f * (b + c - d - e),
    "best1": lambda x, best, f, a, b: best + f * (a - b),
    "best2": lambda x, best, f, a, b, c, d: best + f * (a + b - c - d),
    "randtobest1": lambda x, best, f, a, b, c: a + f * (best - a) + f * (b - c),
    "currenttobest1": lambda x, best, f, a, b: x + f * (best - x + a - b),
}


@pytest.mark.parametrize("name", [pytest.param(n, marks=pytest.mark.slow) for n in MUTANTS])
def test_exponential_crossover_takes_a_run_of_one_mutant_with_a_dithered_weight(float64, name):
    """On a flat function every trial wins, and without bounds none is drawn again."""
    dim, formula = 5, MUTANTS[name]
    de = js.DE(pop_size=N, weight=(0.4, 0.9), crossover_rate=0.7, strategy=name + "exp")
    flat = js.Problem(lambda x: 0 * x[0], [(-np.inf, np.inf)] * dim, init_bounds=[(0, 1)] * dim)
    first, steps = trajectory(de, flat, N * T)
    x, lengths, weights = np.asarray(first.inner.x), [], []
    for _, state in steps:
        new, fitting = np.asarray(state.inner.x), []
        for i in range(N):
            moved = new[i] != x[i]
            assert (moved != np.roll(moved, 1)).sum() <= 2
            lengths.append(moved.sum())
            fitting.append(set())
            for donors in permutations(np.delete(x, i, 0), formula.__code__.co_argcount - 3):
                base, full = (formula(x[i], x[0], f, *donors)[moved] for f in (0, 1))
                (f,), *_ = np.linalg.lstsq((full - base)[:, None], new[i, moved] - base)
                if np.allclose(base + f * (full - base), new[i, moved], rtol=0, atol=1e-10):
                    fitting[-1] |= {round(f, 6) if (full != base).any() else None}
        telling = [own for own in fitting if None not in own]  # equal donors fit any weight
        (weight,) = (f for f in set.intersection(*telling) if 0.4 <= f <= 0.9)
        x, weights = new, [*weights, weight]
    assert len(set(weights)) == len(weights)
    assert np.mean(lengths) == pytest.approx(sum(0.7**k for k in range(dim)), abs=0.55)


def test_a_range_of_weights_is_read_from_text_and_a_small_population_is_refused():
    assert js.DE(weight="0.5,1") == js.DE(weight=[0.5, 1])
    with pytest.raises(js.InputError, match="weight should be less than or equal to 2"):
        js.DE(weight=(0.5, 3))
    with pytest.raises(js.InputError, match="at least 6"):
        js.solve("sphere", js.DE(pop_size=5, strategy="rand2bin"))
