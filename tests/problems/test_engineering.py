"""The design problems against published designs and independent calculations."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import jaxswarm as js
from jaxswarm.problems import engineering, muskingum, path_planning

CAR = 0.5, 1.21204, 0.5, 0.77908, 0.5, 1.49004, 0.5, 0.345, 0.345, -28.9781, 0.0001


@pytest.mark.parametrize("name", engineering.FACTORIES)
def test_the_best_known_design_is_feasible_and_has_the_best_known_value(name):
    problem = js.get_problem(name)
    value = problem.evaluate(problem.best_known_x)
    assert value.feasible
    assert value.fun == pytest.approx(problem.best_known, rel=2e-7)
    assert len(problem.internals.limit_names()) == len(value.constraints) + len(value.equalities)


@pytest.mark.parametrize(
    ("name", "x", "fun", "violation"),
    [
        ("three-bar", (0.788897555578973, 0.407619570115153), 263.8958815, 0),
        ("three-bar", (0.788, 0.408), 263.6801, 8.2e-4),
        ("cantilever", (6.011674, 5.31297, 4.48307, 3.50279, 2.16333), 1.339967, 0),
        ("pressure-vessel", (0.865738, 0.427684, 45.02398, 143.5293), 6033.784, 0.0043),
        ("car-side-impact", CAR, 21.38342, 0.022),
        ("muskingum", (0.0863, 0.2869, 1.8679), 36.7687, 0),
    ],
)
def test_published_designs(name, x, fun, violation):
    value = js.get_problem(name).evaluate(x)
    assert value.fun == pytest.approx(fun, rel=2e-6)
    assert value.violation == pytest.approx(violation, rel=0.02, abs=1e-9)


def test_a_three_bar_truss_without_area_is_infeasible():
    assert not js.get_problem("three-bar").evaluate([[0, 0], [0, 1]]).feasible.any()


def test_dam_sections_match_the_formulations_table():
    problem = js.get_problem("dam")
    checks = problem.evaluate(problem.best_known_x).constraints[3:].reshape(5, 10)
    sliding = [4.1091, 4.0629, 5.7132, 11.1978, 53.5116]
    np.testing.assert_allclose(4 * (1 - checks[:, 0]), sliding, atol=1e-4)
    np.testing.assert_allclose(
        1.5 * (1 - checks[:, 1]), [1.7702, 1.7145, 1.7128, 1.7794, 2.6329], atol=1e-4
    )
    stresses = [
        [61.8, 0, 0, 54.8, 0],
        [2886.7, 2865.6, 1871.1, 851.3, 473.7],
        [438, 187.8, 103.7, 0, 276.3],
    ]
    np.testing.assert_allclose(-5000 * checks[:, [2, 3, 5]].T, stresses, atol=0.06)


def test_a_path_is_the_spline_through_its_points():
    x = np.random.default_rng(0).uniform(1, 29, (7, 2))
    line = CubicSpline(np.linspace(0, 1, 9), [(1, 1), *x, (29, 29)])(np.linspace(0, 1, 100))
    value = js.get_problem("path7").evaluate(x.ravel())
    assert value.fun == pytest.approx(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())
    dense = np.linspace(line[:-1], line[1:], 2001)
    nearest = np.linalg.norm(dense - (9, 15), axis=2).min(axis=0)  # the third obstacle
    np.testing.assert_allclose(value.constraints[198:297], 1 - nearest / 3, atol=1e-4)
    np.testing.assert_allclose(value.constraints[693:], -np.diff(x, axis=0).ravel() / 28)


def test_a_path_cannot_hop_over_an_obstacle_between_samples(tmp_path):
    (tmp_path / "o.csv").write_text("Radius (m);X;Y\n0,1;2,5;0\n")
    problem = path_planning(tmp_path / "o.csv", (0, 0), (10, 0), points=1, samples=3)
    assert problem.evaluate([5, 0]).violation == pytest.approx(1)


def test_a_flood_record_gives_back_the_parameters_that_made_it(tmp_path):
    k, h, r = 0.6, 0.15, 1.4
    inflow = 10 + 80 * np.exp(-(((np.arange(15) - 5) / 2.5) ** 2))
    storage, outflow = k * inflow[0] ** r, [inflow[0]]
    for i in inflow[:-1]:
        storage += (i - (storage / k) ** (1 / r)) / (1 - h)
        outflow.append(((storage / k) ** (1 / r) - h * i) / (1 - h))
    file = tmp_path / "flood.csv"
    np.savetxt(file, np.c_[outflow, inflow], delimiter=",", header="Outflow,Inflow", comments="")
    for problem in (muskingum(np.c_[inflow, outflow]), js.get_problem("muskingum", record=file)):
        exact, near, emptied = problem.evaluate([[k, h, r], [k, 0.16, r], [0.001, 0.4, 0.5]]).fun
        assert exact < 1e-20 < 1e-3 < near < 1e6 < emptied < np.inf
        assert problem.best_known is None


def test_storages_that_break_continuity_are_infeasible():
    problem = js.get_problem("muskingum25")
    x = problem.best_known_x.copy()
    x[-1] += 1.11
    assert problem.evaluate(x).violation == pytest.approx(1.11 / 111)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: path_planning([(0, 0, 1)], (0, 0.5), (5, 5)), "the start lies inside obstacle 1"),
        (lambda: path_planning([(2, 2, -1)], (0, 0), (5, 5)), "obstacle 1 has radius -1"),
        (lambda: path_planning([(2, 2)], (0, 0), (5, 5)), r"rows of \(x, y, radius\)"),
        (lambda: muskingum([(1, 1), (2, 1), (-3, 2), (1, 1)]), "row 3 .* negative flow"),
        (lambda: muskingum([(1, 1), (2, np.nan)]), "row 2 of record is not finite"),
    ],
)
def test_bad_data_is_refused(build, message):
    with pytest.raises(js.InputError, match=message):
        build()
