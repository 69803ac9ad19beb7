"""What every registered algorithm promises, in both precisions.

Most tests use one black-box problem. Its Python functions log every call, which is an independent
record of what was evaluated, and can be swapped without compiling again.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.runner.library import as_algorithm

QUICK = ["goa", "hgoa", "fhgwja", "cmfoa", "de", "pso"]
pytestmark = pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=[pytest.mark.xdist_group(n), *[pytest.mark.slow] * (n not in QUICK)])
        for n in js.list_algorithms()
    ],
)

CATALOGUE = [0.1, 0.35, 0.7, 2.0]
VARIABLES = {
    "bounds": [(-3.1, 5.3), (0.1, 0.7), (-2, 3), (0.1, 2.0), (1.5, 1.5)],
    "integers": [2],
    "choices": {3: CATALOGUE},
}
BUDGET = 313  # no multiple of any population
FIELDS = ("x", "fun", "violation", "feasible", "nfev", "nobj", "nit", "found_at", "status")


def objective(x):
    return (x[0] - 1) ** 2 + x[1] + 0.3 * x[2] ** 2 + x[3]


def constraint(x):
    return 2 - x[0] - x[1]


class Spy:
    def __init__(self):
        self.problem = js.Problem(
            self.fun, constraints=self.g, black_box=True, recheck=False, **VARIABLES
        )

    def fun(self, x):
        self.priced.append(x)
        return self.objective(x)

    def g(self, x):
        self.analysed.append(x)
        return self.constraint(x)

    def solve(self, algorithm, dtype, fun=objective, g=constraint, **options):
        self.objective, self.constraint, self.priced, self.analysed = fun, g, [], []
        options = {"seeds": 3, "max_evals": BUDGET, **options}
        algorithm = as_algorithm(algorithm)
        if hasattr(algorithm, "max_iter"):  # its objective-only calls go on without analyses
            algorithm = dataclasses.replace(algorithm, max_iter=100)
        return js.solve(self.problem, algorithm, dtype=dtype, chunk_size=3, **options)


SPY = Spy()


@pytest.fixture(params=["float64", "float32"])
def dtype(request):
    return request.param


def allowed(x, xp=np):
    low, high = np.array(VARIABLES["bounds"], x.dtype).T
    listed = (xp.abs(x[3] - np.array(CATALOGUE, x.dtype)) < 1e-7).any()
    return ((low <= x) & (x <= high)).all() & (x[2] == xp.round(x[2])) & listed


def assert_objective_calls_are_counted(result):
    """An analysis calls the objective, unless an objective-only call has screened its point."""
    nfev, nobj = result.nfev.sum(), result.nobj.sum()
    assert max(nfev, nobj) <= len(SPY.priced) <= nfev + nobj


def test_every_evaluated_point_is_allowed(name, dtype):
    SPY.solve(name, dtype, fun=lambda x: -np.abs(x - 0.3).sum(), max_evals=150)  # to the bounds
    assert all(allowed(x) for x in SPY.priced)


def test_both_ends_of_a_catalogue_and_an_integer_range_are_reached(name, dtype):
    reached = []
    for sign in (1, -1):
        SPY.solve(name, dtype, fun=lambda x, s=sign: s * x[2:].sum() + x[0] ** 2, max_evals=150)
        reached += SPY.priced
    assert {round(x[3], 6) for x in reached} == set(CATALOGUE)
    assert {x[2] for x in reached} == set(range(-2, 4))


def test_counts_are_true_and_within_the_budget(name, dtype):
    result = SPY.solve(name, dtype, seeds=4)  # the second chunk is padded
    assert result.nfev.sum() == len(SPY.analysed)
    assert_objective_calls_are_counted(result)
    assert (result.found_at <= result.nfev).all()
    assert (result.nfev <= BUDGET).all()
    assert result.dtype == dtype


def test_result_is_the_best_feasible_point_seen(name, dtype):
    result = SPY.solve(name, dtype)
    best = min((x for x in SPY.analysed if constraint(x) <= 1e-9), key=objective)
    assert result.best.feasible
    assert result.best.fun == pytest.approx(objective(best), rel=1e-6)
    for x, fun in zip(result.x, result.fun, strict=True):
        assert allowed(x)
        assert fun == pytest.approx(objective(x), rel=1e-6)


def test_without_a_feasible_point_the_result_is_the_least_violating(name, dtype):
    result = SPY.solve(name, dtype, g=lambda x: 7 - x[0] - x[1])
    assert not result.feasible.any()
    least = min(7 - x[0] - x[1] for x in SPY.analysed)
    assert result.best.violation == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_values_that_are_not_finite_never_win_or_spread(name, dtype, bad):
    result = SPY.solve(
        name,
        dtype,
        fun=lambda x: bad if x[0] > 2 else objective(x),
        g=lambda x: np.nan if x[1] > 0.6 else -1.0,
    )
    assert result.feasible.all()
    assert (result.x[:, :2] <= [2, 0.6]).all()
    assert_objective_calls_are_counted(result)  # a NaN position is charged, but makes no call


def test_a_run_without_a_finite_value_says_so(name, dtype):
    result = SPY.solve(name, dtype, fun=lambda x: np.nan)
    assert set(result.status) == {"no-finite-value"}
    assert np.isnan(result.fun).all()
    assert not result.feasible.any()


def test_a_run_stops_at_its_target(name, dtype):
    result = SPY.solve(name, dtype, target=12.0)
    assert set(result.status) == {"target"}
    assert (result.fun <= 12).all()
    assert len(SPY.analysed) == result.nfev.sum() < 3 * BUDGET / 2


def test_a_run_depends_on_its_seed_alone(name, dtype):
    first = SPY.solve(name, dtype, seeds=[0, 1, 2])
    second = SPY.solve(name, dtype, seeds=[9, 2, 7, 0, 1])
    for field in FIELDS:
        np.testing.assert_array_equal(getattr(first, field), getattr(second, field)[[3, 4, 1]])
    assert len(set(first.found_at) | set(first.fun)) > 2


def test_new_seeds_budgets_and_numbers_compile_nothing(name, dtype, compilations):
    algorithm = as_algorithm(name)
    SPY.solve(algorithm, dtype)
    compilations.clear()
    numbers = {k: 0.9 * v for k, v in vars(algorithm).items() if isinstance(v, float)}
    retuned = dataclasses.replace(algorithm, **numbers)
    SPY.solve(retuned, dtype, seeds=[5, 6, 7], max_evals=200, target=-1.0)
    assert compilations == []


def _trapped(x):
    """Any point outside the variables' values would win."""
    return jnp.where(allowed(x, jnp), objective(x), -1e6)


TRACED = js.Problem(_trapped, constraints=constraint, **VARIABLES)


def test_bound_functions_work_under_jit_vmap_and_scan(name):
    init, step = as_algorithm(name).bind(TRACED, max_evals=BUDGET)

    def run(key):
        def iterate(state, key):
            state = step(state, key)
            return state, (state.nfev, state.done, state.best.fun)

        return jax.lax.scan(iterate, init(key), jax.random.split(key, BUDGET))

    keys = jax.random.split(jax.random.key(0), 2)
    state, (nfev, done, fun) = jax.device_get(jax.jit(jax.vmap(run))(keys))
    assert state.best.x.dtype == "float32"  # as is JAX's own default
    assert state.best.feasible.all()
    assert done[:, -1].all()
    assert (state.nfev <= BUDGET).all()
    assert (state.best.fun >= 0.85 - 1e-5).all()  # the optimum, at (1.5, 0.5, 0, 0.1)
    for i in range(2):  # a stopped run stays as it is
        assert len(set(nfev[i, done[i]])) == len(set(fun[i, done[i]])) == 1
