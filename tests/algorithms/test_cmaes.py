import jax
import numpy as np
from helpers import assert_close, bowl, trajectory

import jaxswarm as js
from jaxswarm.backend.draws import normal

DIM = 3


def valley(x):
    return bowl(x) + 30 * (x[0] - x[1]) ** 2


class Tutorial:
    """Hansen's tutorial, figure 6 and table 1, in units of the box."""

    def __init__(self, mean, sigma):
        self.mean, self.sigma, self.c, self.g = mean, sigma, np.eye(DIM), 0
        self.p_s = self.p_c = np.zeros(DIM)

    def tell(self, ranked, root):
        """Samples from best to worst, drawn with the covariance root @ root."""
        n, size = DIM, len(ranked)
        raw = np.log((size + 1) / 2 / np.arange(1, size + 1))
        good, bad = raw[raw > 1e-12], raw[raw < -1e-12]
        mu, mu_bad = good.sum() ** 2 / (good @ good), bad.sum() ** 2 / (bad @ bad)
        c_1 = 2 / ((n + 1.3) ** 2 + mu)
        c_mu = min(1 - c_1, 2 * (mu - 1.75 + 1 / mu) / ((n + 2) ** 2 + mu))
        c_s, c_c = (mu + 2) / (n + mu + 5), (4 + mu / n) / (n + 4 + 2 * mu / n)
        d_s = 1 + c_s + 2 * max(0, np.sqrt((mu - 1) / (n + 1)) - 1)
        alpha = min(1 + c_1 / c_mu, 1 + 2 * mu_bad / (mu + 2), (1 - c_1 - c_mu) / n / c_mu)
        w = np.where(raw > 0, raw / good.sum(), alpha * raw / -bad.sum())
        ys, chi = (ranked - self.mean) / self.sigma, np.sqrt(n) * (1 - 1 / 4 / n + 1 / 21 / n**2)
        y = np.maximum(w, 0) @ ys
        self.g, self.mean = self.g + 1, self.mean + self.sigma * y
        self.p_s = (1 - c_s) * self.p_s + np.sqrt(c_s * (2 - c_s) * mu) * np.linalg.solve(root, y)
        length = np.linalg.norm(self.p_s) / chi
        h = length / np.sqrt(1 - (1 - c_s) ** (2 * self.g)) < 1.4 + 2 / (n + 1)
        self.p_c = (1 - c_c) * self.p_c + h * np.sqrt(c_c * (2 - c_c) * mu) * y
        c = (1 + c_1 * (1 - h) * c_c * (2 - c_c) - c_1 - c_mu * w.sum()) * self.c
        for weight, step in zip(w, ys, strict=True):
            scale = n / np.sum(np.linalg.solve(root, step) ** 2) if weight < 0 else 1
            c += c_mu * weight * scale * np.outer(step, step)
        self.c = c + c_1 * np.outer(self.p_c, self.p_c)
        self.sigma *= np.exp(c_s / d_s * (length - 1))


def test_follows_the_tutorial_through_a_restart_with_twice_the_population(float64):
    problem = js.Problem(valley, [(-np.inf, np.inf)] * DIM, init_bounds=[(0, 1)] * DIM)
    before, steps = trajectory(js.CMAES(doublings=1), problem, 2200)
    plain, samples, checked = None, [], [0, 0]
    for key, state in steps[:-1]:
        old, new, level = before.inner.now, state.inner.now, int(before.inner.level)
        if old.age == 0 and not samples:
            plain = Tutorial(old.mean, 0.3)
        z = np.asarray(normal(jax.random.split(key)[0], (7, DIM), np.float64))
        assert_close(state.inner.swarm.x, old.mean + old.sigma * (z * old.scales) @ old.axes.T)
        samples += list(state.inner.swarm.x)
        if len(samples) == 7 << level:
            if 0 < new.age <= 25:
                plain.tell(
                    np.array(sorted(samples, key=valley)), (old.axes * old.scales) @ old.axes.T
                )
                for actual, expected in [(new.mean, plain.mean), (new.covariance, plain.c)]:
                    assert_close(actual, expected, 1e-8)
                assert_close(new.sigma, plain.sigma, 1e-8)
                checked[level] += 1
            samples = []
        before = state
    assert min(checked) >= 25


def test_learns_a_narrow_valley_with_its_optimum_on_a_bound():
    problem = js.Problem(lambda x: 1e6 * (x[0] - x[1]) ** 2 + (x[0] + 1) ** 2, [(0, 5)] * 2)
    result = js.solve(problem, js.CMAES(restarts=False), seeds=4, max_evals=3000)
    assert set(result.status) == {"converged"}
    np.testing.assert_allclose(result.fun, 1, atol=1e-9)
