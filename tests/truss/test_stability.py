"""Linear buckling of the whole structure, against closed forms and OpenSeesPy."""

import jax
import numpy as np
import pytest

import jaxswarm as js

STEEL = {"material": {"modulus": 210e9, "density": 7850}, "area_bounds": (1e-5, 1e-2)}
AREA = 3.94e-4


def mast(push=150, **more):
    """18 m of triangular lattice, with one area for the chords and one for the bracing."""
    turns = np.arange(3) * 2 * np.pi / 3
    nodes = [(0.3464 * np.cos(t), 0.3464 * np.sin(t), z) for z in range(19) for t in turns]
    members = []
    for first in range(0, 54, 3):
        for k in range(3):
            a, b = first + k + 1, first + (k + 1) % 3 + 1
            members += [(a, a + 3, "chord"), (a, b + 3, "brace"), (a + 3, b + 3, "brace")]
    loads = [dict.fromkeys((55, 56, 57), (push, 0, -80e3))]
    supports = dict.fromkeys((1, 2, 3), "xyz")
    return js.Truss(
        nodes=nodes, members=members, supports=supports, load_cases=loads, **STEEL | more
    )


def dome():
    """The shallow star of 24 members."""
    turns = np.arange(6) * np.pi / 3
    nodes = [(0, 0, 0.8216), *((2.5 * np.cos(t), 2.5 * np.sin(t), 0.6216) for t in turns)]
    nodes += [(5 * np.cos(t), 5 * np.sin(t), 0) for t in turns + np.pi / 6]
    ring = [(2 + k, 2 + (k + 1) % 6, 8 + k) for k in range(6)]
    members = [(*m, "all") for a, b, c in ring for m in [(1, a), (a, b), (a, c), (b, c)]]
    loads = [dict.fromkeys(range(1, 8), (0, 0, -1e4))]
    supports = dict.fromkeys(range(8, 14), "xyz")
    return js.Truss(nodes=nodes, members=members, supports=supports, load_cases=loads, **STEEL)


def propped_post(loads, **more):
    """A post of 3 m whose top a bar of 2 m holds in each horizontal direction."""
    return js.Truss(
        nodes=[(0, 0, 0), (0, 0, 3), (2, 0, 3), (0, 2, 3)],
        members=[(1, 2, "post"), (2, 3, "x"), (2, 4, "y")],
        supports={1: "xyz", 3: "xyz", 4: "xyz"},
        load_cases=[{2: (0, 0, load)} for load in loads],
        **STEEL | more,
    )


def test_a_post_buckles_when_its_load_overcomes_the_weaker_prop():
    designs = [[1e-3, 2e-5, 3e-5], [1e-3, 5e-5, 5e-5]]
    found = propped_post([-1e6, 1e6, 0, -4e6]).analyse(designs, stability=True).critical_factors
    load = 210e9 * np.array([[2e-5], [5e-5]]) / 2 * 3  # the prop's stiffness times the height
    np.testing.assert_allclose(found, load / [1e6, 1, 1, 4e6] * [1, np.inf, np.inf, 1], rtol=1e-10)


def test_a_shallow_arch_of_two_bars():
    angle = np.radians(5)
    arch = js.Truss(
        nodes=[(-1, 0), (0, np.tan(angle)), (1, 0)],
        members=[(1, 2, "all"), (2, 3, "all")],
        supports={1: "xy", 3: "xy"},
        load_cases=[{2: (0, -1e4)}],
        **STEEL,
    )
    critical = 2 * 210e9 * AREA * np.sin(angle) * np.tan(angle) ** 2
    found = arch.analyse([AREA], stability=True).critical_factors
    assert found == pytest.approx([critical / 1e4], rel=1e-10)
    assert arch.analyse([AREA]).critical_factors is None


# From OpenSeesPy 3.7.1: its linear forces as the initial strains of corotTruss elements, whose
# tangent is then K - G, and SciPy's dense eigenvalues of those two matrices.
@pytest.mark.parametrize(
    ("make", "x", "expected"),
    [(mast, [AREA] * 2, 0.4703951876557404), (dome, [3.17e-4], 9.78351464556652)],
)
def test_against_opensees(make, x, expected):
    truss = make()
    assert truss.analyse(x, stability=True).critical_factors == pytest.approx([expected], rel=1e-7)


def test_the_limit_has_derivatives_at_a_repeated_factor(float64):
    truss, x = mast(push=0, limits={"stability": 2}), np.array([AREA, 2e-4])
    g = truss.evaluate(x).constraints
    euler = np.pi**2 * 210e9 * 1.5 * AREA * 0.3464**2 / 36**2 / 240e3
    assert g[0] == pytest.approx(g[1], rel=1e-9)
    assert 2 / (g[0] + 1) == pytest.approx(euler, rel=0.02)
    slopes = jax.jacfwd(lambda x: truss.evaluate(x).constraints[:2])(x)
    steps = 1e-4 * np.diag(x)
    ahead, behind = (truss.evaluate(x + sign * steps).constraints[:, :2] for sign in (1, -1))
    np.testing.assert_allclose(slopes.T, (ahead - behind) / (2e-4 * x[:, None]), rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["auto", "de"])
def test_the_lightest_design_has_two_equal_factors(algorithm):
    truss = propped_post([-1e6], limits={"stability": 10, "tension": 25e7, "compression": 25e7})
    best = js.solve(truss, algorithm, max_evals=6000).best
    prop = 10 * 1e6 / 3 * 2 / 210e9
    assert best.feasible
    np.testing.assert_allclose(best.x, [1e6 / 25e7, prop, prop], rtol=1e-4)


def test_float32_finds_the_factor_roughly():
    found = dome().analyse([3.17e-4], stability=True, dtype="float32").critical_factors
    assert found == pytest.approx([9.7835], rel=1e-3)
