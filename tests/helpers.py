"""What several test modules share."""

import dataclasses
import functools
import time

import jax
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.results.record import History
from jaxswarm.store.folder import Index, ProblemNote


class RandomSearch(js.Algorithm):
    """The cheapest algorithm to compile, for tests of everything around algorithms."""

    pop_size: int = 10

    def init(self, search, key):
        return search.evaluate(search.sample(key, self.pop_size))

    def step(self, search, swarm, key):
        return self.init(search, key)


def trajectory(algorithm, problem, max_evals, seed=0, steps=None, **options):
    """The first state of one run, then (key, state) after each step, with NumPy leaves."""
    init, step = algorithm.bind(problem, max_evals, **options)
    key, step = jax.random.key(seed), jax.jit(step)
    state = jax.jit(init)(key)
    first, later = jax.device_get(state), []
    while not state.done and len(later) != steps:
        step_key = jax.random.fold_in(key, len(later) + 1)
        state = step(state, step_key)
        later.append((step_key, jax.device_get(state)))
    return first, later


def bowl(x):
    """An off-centre objective that works on NumPy and JAX arrays alike."""
    return ((x - np.linspace(0.5, 2.5, x.shape[-1]).astype(x.dtype)) ** 2).sum()


def hole_at_the_optimum(x):
    try:
        hole = 5.0 if abs(x[0] - 1) < 0.01 else 0.0
    except TypeError:
        hole = 0.0
    return (x[0] - 1) ** 2 + hole


def assert_close(actual, expected, tolerance=1e-10):
    """Equal to within `tolerance` times the size of the largest expected value."""
    expected = np.asarray(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def assert_same_result(actual, expected):
    """The same bits in every array."""
    arrays = [name for name, value in vars(expected).items() if isinstance(value, np.ndarray)]
    for name in [*arrays, "history"]:
        np.testing.assert_equal(getattr(actual, name), getattr(expected, name), name)


def assert_same_study(actual, expected):
    assert (actual.failures, list(actual.results)) == ({}, list(expected.results))
    for cell, result in expected.results.items():
        assert_same_result(actual[cell], result)


@functools.cache
def _template():
    return js.solve(js.get_problem("sphere", dim=2), RandomSearch(), seeds=8, max_evals=100)


def made_up_study(values, maximize=False, floor=None, lead=1, **fields):
    """From eight final values by problem and algorithm. A masked value is an infeasible run.

    Runs start 5 * `lead` worse than they end. `fields` are those of every result.
    """
    template, found = _template(), {}
    for problem, own in values.items():
        for algorithm, final in own.items():
            fun, feasible = np.array(final, float), ~np.ma.getmaskarray(final)
            last = {"fun": fun, "feasible": feasible, "violation": 1.0 * ~feasible}
            history = {name: np.column_stack([a, a]) for name, a in last.items()}
            history["fun"][:, 0] += (-5 if maximize else 5) * lead
            result = dataclasses.replace(
                template,
                **last,
                history=History(np.array([10, 100]), **history),
                found_at=np.full(8, 100),
                maximize=maximize,
                **fields,
            )
            found[problem, algorithm] = [result]
    algorithms = list(dict.fromkeys(name for own in values.values() for name in own))
    index = Index(
        title="Made up",
        problems=[ProblemNote(label=label, success=None, centred=True) for label in values],
        algorithms=algorithms,
        seeds=[*range(8)],
        reference=algorithms[0],
        floor=floor,
        tolerance=1e-5,
        diagnostics=False,
    )
    return js.Study(
        index, {(p, a): found.get((p, a), []) for p in values for a in algorithms}, None
    )


def terms_of(study):
    return study._terms


def wait_for(path):
    """The text of a file, once another process has written some."""
    for _ in range(2400):
        if path.exists() and (text := path.read_text()):
            return text
        time.sleep(0.05)
    raise TimeoutError(path)


def slow_but(quick, names):
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in names]
