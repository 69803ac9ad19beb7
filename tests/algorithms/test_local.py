"""The parts of the local searches, against closed forms and SciPy."""

import jax
import numpy as np
import pytest
from scipy.optimize import nnls

from jaxswarm.auto.local.model import learn_curvature, plan_step
from jaxswarm.auto.local.qp import nearest_point


@pytest.mark.parametrize("rows", [12, 200])  # many rows are taken a few at a time
def test_the_nearest_point_is_that_of_least_distance_programming(float64, rows):
    random = np.random.default_rng(0)
    goal, a = 3 * random.normal(size=(20, 5)), random.normal(size=(20, rows, 5))
    b = random.uniform(0, 1, (20, rows))
    a[:, 1], b[:, 1], a[:, 2] = a[:, 0], b[:, 0], 0  # a repeated row and an empty one
    solved = jax.jit(jax.vmap(nearest_point))(goal, a, b, random.random((20, rows)) < 0.2)
    for i, (w, multipliers) in enumerate(zip(*map(np.asarray, solved), strict=True)):
        # Lawson and Hanson's reduction to non-negative least squares.
        system, right = np.vstack([-a[i].T, a[i] @ goal[i] - b[i]]), np.eye(6)[-1]
        residual = system @ nnls(system, right)[0] - right
        np.testing.assert_allclose(w, goal[i] - residual[:5] / residual[5], atol=1e-9)
        np.testing.assert_allclose(goal[i] - w, multipliers @ a[i], atol=1e-9)
        assert multipliers.min() >= 0


def test_limits_that_contradict_each_other_share_the_violation(float64):
    normals, limits = np.array([[1.0], [-2.0]]), np.array([0.1, 0.6])  # d <= -0.1 and d >= 0.3
    plan = plan_step(
        np.eye(1), np.zeros(1), normals, limits, np.ones(2), 1e6, jax.numpy.zeros(5, bool)
    )
    np.testing.assert_allclose([plan.step[0], plan.unmet], [0.1, 0.2], rtol=1e-6)


def test_the_root_follows_the_bfgs_formula(float64):
    random = np.random.default_rng(1)
    root, white = random.normal(size=(4, 4)), random.normal(size=4)
    hessian, step = np.linalg.inv(root @ root.T), root @ white
    turn = 2 * hessian @ step + 0.05 * random.normal(size=4)
    pushed = hessian @ step
    expected = (
        hessian + np.outer(turn, turn) / (turn @ step) - np.outer(pushed, pushed) / (pushed @ step)
    )
    learnt = np.asarray(learn_curvature(root, white, turn))
    np.testing.assert_allclose(np.linalg.inv(learnt @ learnt.T), expected, rtol=1e-8)
