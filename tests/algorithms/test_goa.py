import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from helpers import assert_close, bowl, trajectory

import jaxswarm as js
from jaxswarm.algorithms.forces import broadcast_forces, pair_forces
from jaxswarm.algorithms.hgoa import draw
from jaxswarm.backend.draws import uniform
from jaxswarm.backend.versions import enable_x64

N, T, LOW, HIGH = 7, 12, -4.0, 9.0


def s(r):
    return 0.5 * np.exp(-r / 1.5) - np.exp(-r)


def social(x, width, c, mapping="modulo"):
    """S_i of Saremi et al., agent by agent."""
    pairs = [(i, j) for i in range(len(x)) for j in range(len(x)) if i != j]
    distances = [np.linalg.norm(x[j] - x[i]) for i, j in pairs]
    near, far = min(distances), max(distances)
    total = np.zeros_like(x)
    for (i, j), d in zip(pairs, distances, strict=True):
        r = {"modulo": 2 + d % 2, "linear": 1 + 3 * (d - near) / (far - near), "none": d}[mapping]
        total[i] += c * width / 2 * s(r) * (x[j] - x[i]) / (d + 2.2e-16)
    return total


def linear_c(t):
    return 1 - t * (1 - 4e-5) / T


def problem(dim):
    return js.Problem(bowl, [(LOW, HIGH)] * dim)


@pytest.mark.parametrize(
    ("dim", "options"),
    [
        (6, {}),
        (3, {"mapping": "none"}),
        (6, {"mapping": "linear", "random": True}),
        (4, {"pairs": True}),
        (5, {"pairs": True, "mapping": "linear"}),
    ],
)
def test_goa_follows_a_plain_loop(float64, dim, options):
    goa = js.GOA(pop_size=N, **options)
    first, steps = trajectory(goa, problem(dim), N * T)
    x = np.hstack([first.inner.swarm.x, first.inner.dummy])
    extra = x.shape[1] - dim
    low, high = np.r_[[LOW] * dim, [-100] * extra], np.r_[[HIGH] * dim, [100] * extra]
    target = min(x, key=lambda row: bowl(row[:dim]))
    assert len(steps) == T - 1
    for t, (key, state) in enumerate(steps, 2):
        c = linear_c(t)
        blocks = np.split(np.arange(dim + extra), (dim + extra) // 2 if goa.pairs else 1)
        pushes = np.hstack([social(x[:, b], (high - low)[b], c, goa.mapping) for b in blocks])
        if goa.random:
            pushes *= 2 * np.asarray(uniform(key, x.shape, np.float64))
        x = np.clip(target + c * pushes, low, high)
        target = min([target, *x], key=lambda row: bowl(row[:dim]))
        assert_close(state.inner.swarm.x, x[:, :dim], 1e-8)
        assert_close(state.best.x, target[:dim], 1e-8)


@pytest.mark.parametrize("algorithm", [js.HGOA(), js.HGOA(origin_free=True), js.GGOA(), js.PGOA()])
def test_hybrids_follow_a_plain_loop(float64, algorithm):
    # A slow compass keeps the pigeon term visible in so short a run.
    options = {"r_max": 0.4} if hasattr(algorithm, "r_max") else {}
    algorithm = type(algorithm)(**{**vars(algorithm), "pop_size": N, **options})
    first, steps = trajectory(algorithm, problem(6), N * T)
    x = first.inner.x
    target = min(x, key=bowl)
    assert len(steps) == T - 2
    for t, (key, state) in enumerate(steps, 2):
        c, u = linear_c(t), jax.device_get(draw(key, N, np.float64))
        f = np.array([bowl(row) for row in x])
        mass = (f.max() - f) / (f.max() - f.min())
        elite = np.argsort(f)[: max(1, round(N * (0.02 + 0.98 * (1 - t / T))))]
        moved = social(x, HIGH - LOW, c)
        for i in range(N):
            for j in elite[elite != i] if algorithm.name != "pgoa" else ():
                unit = (x[j] - x[i]) / (np.linalg.norm(x[j] - x[i]) + 2.2e-16)
                moved[i] += (
                    100 * np.exp(-20 * t / T) * u.gravity[i, j] * mass[j] / mass.sum() * unit
                )
            if {"hgoa": u.choice[i] > 0.5, "ggoa": False, "pgoa": True}[algorithm.name]:
                compass = (4e-5 + 0.4 * t / T) * (1 + 0.5 * (u.compass[i] - 1))
                moved[i] = c * moved[i] + np.exp(-compass * t) * (x[i] - target)
                moved[i] += target * algorithm.origin_free
            else:
                moved[i] = c * moved[i] + target
        x = np.clip(moved, LOW, HIGH)
        target = min([target, *x], key=bowl)
        assert_close(state.inner.x, x, 1e-8)


def test_goa_reproduces_the_tutorials_worked_example():
    def camel(x):
        a, b = x
        return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4

    start = np.random.RandomState(5489).uniform(-5, 5, (2, 4)).T  # MATLAB's first eight draws
    problem = js.Problem(camel, [(-5, 5)] * 2)
    result = js.solve(problem, js.GOA(pop_size=4), max_evals=40, x0=start, positions=True)
    second = [(3.15188, 1.20093), (3.08673, 1.43278), (3.27249, 1.34560), (3.07784, 1.31507)]
    np.testing.assert_allclose(result.history.positions[0, 1], second, atol=6e-6)
    np.testing.assert_allclose(result.x[0], (3.02316, 1.30438), atol=6e-6)
    assert result.fun[0] == pytest.approx(124.33743, abs=6e-6)


def test_pgoa_reproduces_the_papers_sphere_mean():
    assert js.solve("sphere", "pgoa", seeds=30).summary().mean == pytest.approx(9.36e-10, abs=1e-12)


def test_hgoa_is_pulled_to_the_origin_unless_told_otherwise():
    away = js.Problem(lambda x: jnp.sum((x - 40) ** 2), [(-100, 100)] * 5)

    def share_at_origin(algorithm):
        result = js.solve(away, algorithm, max_evals=3000, positions=True)
        return (np.abs(result.history.positions[0, -10:]).max(axis=-1) < 1).mean()

    assert share_at_origin(js.HGOA()) == pytest.approx(0.5, abs=0.1)
    assert share_at_origin(js.HGOA(origin_free=True)) == 0


def test_c_may_be_an_optax_schedule(float64):
    with jax.numpy_dtype_promotion("standard"):
        goa = js.GOA(pop_size=N, c=optax.cosine_decay_schedule(0.8, T))
        first, steps = trajectory(goa, problem(3), N * T, steps=1)
    c = 0.8 * (1 + np.cos(np.pi * 2 / T)) / 2
    expected = first.best.x + c * social(first.inner.swarm.x, HIGH - LOW, c)
    assert_close(steps[0][1].inner.swarm.x, np.clip(expected, LOW, HIGH), 1e-7)


def test_numbers_can_be_vmapped(float64):
    def second_swarm(attraction):
        init, step = js.GOA(pop_size=N, attraction=attraction).bind(problem(3), N * T)
        return step(init(jax.random.key(0)), jax.random.key(1)).inner.swarm.x

    swarms = jax.jit(jax.vmap(second_swarm))(jnp.array([0.5, 0.9]))
    first = js.GOA(pop_size=N).bind(problem(3), N * T)[0]
    first = jax.device_get(jax.jit(first)(jax.random.key(0)))
    expected = first.best.x + linear_c(2) * social(first.inner.swarm.x, HIGH - LOW, linear_c(2))
    assert_close(swarms[0], np.clip(expected, LOW, HIGH))
    assert np.abs(swarms[0] - swarms[1]).max() > 0.01


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-9), ("float32", 1e-4)])
def test_fast_forces_match_the_broadcast_on_clustered_swarms(dtype, tolerance):
    rng = np.random.default_rng(0)
    swarms = []
    for spread in 10.0 ** np.arange(-12, 2):
        tight = 50 + spread * rng.normal(size=(12, 8))
        split = tight + np.where(np.arange(12) < 6, 30, -30)[:, None]
        twins = np.vstack([split[:-1], split[:1]])
        swarms += [tight, split, twins]

    def strength(distance):
        return jnp.exp(-distance / 100)

    with enable_x64(dtype == "float64"):
        x = np.array(swarms, dtype)
        fast = jax.jit(jax.vmap(lambda x: pair_forces(x, strength)))(x)
        plain = jax.jit(lambda x: broadcast_forces(x, strength))(x)
    assert_close(np.asarray(fast), np.asarray(plain), tolerance)
