"""SciPy's own tests of `differential_evolution`, as installed, with `minimize` in its place."""

import inspect
import warnings

import numpy as np
import pytest

import jaxswarm as js

with warnings.catch_warnings(action="ignore"), pytest.MonkeyPatch.context() as patch:
    patch.setattr(pytest, "mark", pytest.MarkGenerator(_ispytest=True))  # SciPy's are unknown here
    theirs = pytest.importorskip("scipy.optimize.tests.test__differential_evolution")

SUITE = theirs.TestDifferentialEvolutionSolver
PUBLIC = [
    name
    for name, test in vars(SUITE).items()
    if name.startswith("test")
    and "differential_evolution" in inspect.unwrap(test).__code__.co_names
]

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("default")]


def test_the_suite_was_found():
    assert len(PUBLIC) >= 25


@pytest.mark.parametrize("name", PUBLIC)
def test_scipys(name, monkeypatch):
    calls = []

    def stand_in(*arguments, **options):
        calls.append(name)
        return js.minimize(*arguments, **options)

    monkeypatch.setattr(theirs, "differential_evolution", stand_in)
    np.random.seed(0)  # noqa: NPY002 (several of them give no seed, and so draw from this)
    suite = SUITE()
    suite.setup_method()
    try:
        getattr(suite, name)()
    finally:
        suite.teardown_method()
    assert calls
