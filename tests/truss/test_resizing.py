"""Resizing, against enumeration and closed forms on determinate trusses."""

from itertools import combinations, product

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.auto import rules
from jaxswarm.truss.sizing.subsets import Subsets

AREAS = np.array([1, 1.4, 2, 2.7, 3.6, 5, 6.5, 8.5, 11, 15])
# Two panels of a cantilever, with a load at the tip. The forces are per unit of that load.
LENGTHS = np.array([4, 4, 5, 3, 5, 4.0])
FORCES = np.array([-8 / 3, -4 / 3, 5 / 3, -1, 5 / 3, 4 / 3])
LOAD, MODULUS, STRESS = 15, 1e4, 10


@pytest.fixture
def alone(monkeypatch):
    """As on a large truss, no other stage follows."""
    monkeypatch.setattr(rules, "_LARGE", (0, 0))
    monkeypatch.setattr(rules, "SQP_UP_TO", 0)


def cantilever(limits=None, **changes):
    model = {
        "nodes": [(0, 0), (4, 0), (8, 0), (0, 3), (4, 3)],
        "members": [(1, 2), (2, 3), (4, 2), (2, 5), (5, 3), (4, 5)],
        "supports": {1: "xy", 4: "xy"},
        "load_cases": [{3: (0, -LOAD)}],
        "material": {"modulus": MODULUS, "density": 1},
        "catalogue": AREAS.tolist(),
        "limits": {"tension": STRESS, "compression": STRESS, **(limits or {})},
    }
    return js.Truss(**model | changes)


def enumerated(displacement=np.inf, max_sections=6):
    passing = [AREAS[LOAD * abs(force) / STRESS <= AREAS + 1e-12] for force in FORCES]
    designs = np.array(list(product(*passing)))
    tip = (LOAD * FORCES**2 * LENGTHS / MODULUS / designs).sum(axis=1)
    different = 1 + (np.diff(np.sort(designs), axis=1) > 0).sum(axis=1)
    return (designs @ LENGTHS)[(tip <= displacement) & (different <= max_sections)].min()


@pytest.mark.parametrize(
    ("limits", "within"),
    [
        ({}, 1e-12),
        ({"displacement": 0.02}, 0.01),
        pytest.param({"max_sections": 2}, 1e-12, marks=pytest.mark.slow),
        pytest.param({"max_sections": 2, "displacement": 0.02}, 0.01, marks=pytest.mark.slow),
    ],
)
def test_it_finds_what_enumeration_finds(alone, limits, within):
    best = js.solve(cantilever(limits)).best
    assert (best.method, best.feasible, best.status) == ("resizing", True, "converged")
    assert best.fun == pytest.approx(enumerated(**limits), rel=within)
    assert best.nfev < 300


@pytest.mark.slow
def test_the_users_own_constraint_is_met_like_a_displacement_limit(alone):
    truss = cantilever(constraints=lambda response: -response.displacements[0, 2, 1] / 0.02 - 1)
    best = js.solve(truss).best
    assert best.feasible
    assert best.fun == pytest.approx(enumerated(displacement=0.02), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_continuous_areas_reach_the_closed_form(alone, dtype):
    free = [{"members": [member], "area_bounds": (0.1, 100)} for member in range(2, 7)]
    stock = {"members": [1], "catalogue": [20]}
    best = js.solve(cantilever({"displacement": 0.01}, groups=[stock, *free]), dtype=dtype).best
    left = 0.01 * MODULUS / LOAD - FORCES[0] ** 2 * LENGTHS[0] / 20
    assert best.feasible
    assert best.fun == pytest.approx(80 + (abs(FORCES[1:]) @ LENGTHS[1:]) ** 2 / left, rel=1e-3)


@pytest.mark.slow
def test_it_moves_nodes(alone):
    """Two bars over a span of 8 are lightest at 45 degrees, where they weigh 8 P / stress."""
    truss = cantilever(
        nodes=[(0, 0), (8, 0), (4, 1)],
        members=[(1, 3), (2, 3)],
        supports={1: "xy", 2: "xy"},
        catalogue=np.geomspace(0.5, 10, 400).tolist(),
        shapes=[{"nodes": [3], "axis": "y", "bounds": (1, 20)}],
    )
    assert js.solve(truss).best.fun == pytest.approx(8 * LOAD / STRESS, rel=0.01)


@pytest.mark.slow
def test_the_other_stages_carry_on_from_it():
    truss = cantilever({"displacement": 0.02})
    best = js.solve(truss, max_evals=600, polish=True).best
    assert {"resizing", "relaxation"} <= set(best.method.split("+"))
    assert best.fun == pytest.approx(enumerated(displacement=0.02))


def test_other_loads_compile_nothing(alone, compilations):
    js.solve(cantilever({"displacement": 0.02}))
    compilations.clear()
    best = js.solve(cantilever({"displacement": 0.03}, load_cases=[{3: (0, -17)}])).best
    assert best.njev > 0
    assert not compilations


def test_benchmarks_and_few_continuous_areas_have_no_warm_start():
    assert cantilever().internals.warm_start
    assert not cantilever(benchmark={"source": "A paper"}).internals.warm_start
    assert not cantilever(catalogue=None, area_bounds=(1, 9)).internals.warm_start


def test_the_subset_of_sections_is_near_the_best_of_all():
    random = np.random.default_rng(0)
    areas = np.sort(random.uniform(1, 10, 12))
    allowed = areas >= random.uniform(1, areas[-1], (30, 1))
    costs = np.where(allowed, random.uniform(1, 3, (30, 1)) * areas, np.inf)
    within = Subsets(np.tile(np.arange(12), (30, 1)), 3).within(costs, allowed)
    least = min(costs[:, some].min(axis=1).sum() for some in combinations(range(12), 3))
    assert within.any(axis=0).sum() == 3
    assert np.where(within, costs, np.inf).min(axis=1).sum() == pytest.approx(least, rel=0.01)
