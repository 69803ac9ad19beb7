"""Shape variables along any direction, and frequencies that are held."""

import jax
import numpy as np
import pytest
from helpers import assert_close
from plain_truss import random_truss, solve_truss

import jaxswarm as js
from jaxswarm.report.check import Check

RANGE = {"bounds": (0, 6)}


def test_directions_add_up_and_a_radius_is_from_its_own_axis(float64):
    model = random_truss(0, 3)
    shapes = [
        {"nodes": [4, 5], "direction": [(1, 2, 0), (-1, 2, 0)]},
        {"nodes": [5], "direction": np.array([1, 0, 0])},
        {"nodes": [5], "axis": "z"},
        {"nodes": [6, 7], "axis": "Radius", "around": "y", "centre": (-1, 9, 2)},
        {"nodes": [7], "axis": "y"},
    ]
    truss = js.Truss(**model, shapes=[shape | RANGE for shape in shapes])
    areas = np.full(len(model["members"]), 1e-3)
    assert list(truss.names[-5:]) == ["d4", "d5", "z5", "r6", "y7"]

    def by_hand(values):
        nodes = np.array(model["nodes"])
        nodes[3] += values[0] * np.array([1, 2, 0])
        nodes[4] += values[0] * np.array([-1, 2, 0]) + (values[1], 0, 0)
        nodes[4, 2], nodes[6, 1] = values[2], values[4]
        for node in nodes[5:]:
            angle = np.arctan2(node[2] - 2, node[0] + 1)
            node[[0, 2]] = -1 + values[3] * np.cos(angle), 2 + values[3] * np.sin(angle)
        return solve_truss(model, areas, nodes)

    values, turn = np.array([0.3, 0.7, 4, 3, 1]), np.array([1.0, -2, 3, 1, 2])
    forces, slope = jax.jvp(
        lambda v: truss.analyse(jax.numpy.r_[areas, v]).forces, (values,), (turn,)
    )
    assert_close(forces, by_hand(values)[1], 1e-8)
    ahead, behind = (by_hand(values + step * turn)[1] for step in (1e-6, -1e-6))
    assert_close(slope, (ahead - behind) / 2e-6, 1e-5)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([{}], "either an axis or a direction"),
        ([{"axis": "x", "direction": (1, 0)}], "either an axis or a direction"),
        ([{"direction": (1, 0, 0)}], "direction of shape 1: give 2 components"),
        ([{"direction": (0, 0)}], "nothing would move"),
        ([{"direction": [(1, 0), (0, 1)]}], "one for each of the 1 nodes"),
        ([{"direction": (1, 0), "mirror": [5]}], "mirror and about need"),
        ([{"direction": (1, 0), "nodes": [4, 4]}], "names node 4 twice"),
        ([{"axis": "x", "centre": (1, 1)}], 'need axis = "radius"'),
        ([{"axis": "radius", "bounds": (-1, 1)}], "negative radius"),
        ([{"axis": "radius", "around": "x"}], "from a point"),
        ([{"axis": "radius"}, {"axis": "x"}], "x of node 4 is set twice"),
        ([{"axis": "y"}, {"direction": (1, 1)}], "y of node 4 is set twice"),
    ],
)
def test_a_shape_that_could_mean_two_things_is_refused(shapes, message):
    with pytest.raises(js.InputError, match=message):
        js.Truss(**random_truss(0, 2), shapes=[{"nodes": [4]} | RANGE | s for s in shapes])


def spring(**limits):
    """A mass on a bar without any, so that (2 pi f)^2 = E A / (L m): f is 10 where A is 1."""
    return js.Truss(
        nodes=[(0, 0), (1, 0)],
        members=[(1, 2)],
        supports={1: "xy", 2: "y"},
        masses={2: 1},
        material={"modulus": (20 * np.pi) ** 2, "density": 1, "mass_density": 0},
        area_bounds=(0.1, 10),
        limits=limits,
    )


def test_a_frequency_is_held_from_both_sides_and_the_check_says_so():
    truss = spring(frequency=[10], frequency_tolerance=0.01)
    shares = np.array([[0.9899], [0.9901], [1.0099], [1.0101]])
    assert truss.evaluate(shares**2).feasible.tolist() == [False, True, True, False]
    verdict = Check(truss, np.array([1.21])).text(everything=False)
    assert "most upper limit of frequency 1 (held at 10 +/- 1%), by 8.91%" in verdict


@pytest.mark.slow
def test_auto_holds_a_frequency_that_would_rather_be_higher():
    """With limits on the first and third alone, the second settles at 16 Hz."""
    model = js.get_problem("truss10-frequency").internals.data
    model = model | {"limits": {"frequency_min": {1: 7, 3: 20}, "frequency": {2: 10}}}
    result = js.solve(js.Truss(**model), seeds=3, max_evals=1500)
    assert result.feasible.all()
    by_hand = {key: list(model[key].values()) for key in ("nodes", "members")}
    by_hand["members"] = np.array(by_hand["members"], int)
    by_hand |= {key: {int(n): v for n, v in model[key].items()} for key in ("supports", "masses")}
    for x in result.x:
        frequencies = solve_truss(model | by_hand | {"load_cases": [{}]}, x)[3]
        assert frequencies[1] == pytest.approx(10, rel=1.0001e-4)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"frequency": [10], "frequency_min": [9]}, "both held and limited"),
        ({"frequency": [10, 9]}, "cannot be held there"),
        ({"frequency": {2: 10}, "frequency_min": [11]}, "cannot be held there"),
        ({"frequency_min": [9], "frequency_tolerance": 0.01}, "add frequency"),
        ({"frequency": [10], "frequency_tolerance": 0}, "greater than 0"),
    ],
)
def test_frequencies_that_cannot_be_held_are_refused(limits, message):
    with pytest.raises(js.InputError, match=message):
        spring(**limits)
