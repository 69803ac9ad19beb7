import numpy as np
import pytest
from helpers import assert_close
from plain_truss import solve_truss

import jaxswarm as js

STEEL = {"modulus": 2e11, "density": 7800, "mass_density": 7800}
# A mast on the axis, a ring, and a ring of supports half a sector on.
TENT = {
    "sectors": {"count": 5, "cylindrical": True},
    "nodes": {"top": (0, 0, 4), "foot": (0, 0, 0), "ring": (2, 0, 3), "base": (4, 36, 0)},
    "members": [
        ("top", "foot"),
        ("top", "ring"),
        ("ring", "ring+"),
        ("ring", "base"),
        ("ring", "base-"),
    ],
    "supports": {"foot": "xyz", "base": "xyz"},
    "masses": {"top": 30, "ring": 10},
    "load_cases": [{"top": (0, 0, -900), "ring": (100, 0, -50)}],
    "material": STEEL,
    "area_bounds": (1e-4, 1e-2),
}
AREAS = [1e-3, 2e-3, 3e-3, 4e-3, 5e-3]


def frame_of(**changes):
    return js.Truss(**TENT | changes).internals.source.geometry


def tent_by_hand(radius=2.0, twist=0.0):
    """Node 1 is the top, 2 the foot, and then ring and base alternate."""
    nodes, forces = [(0, 0, 4), (0, 0, 0)], {1: np.array([0.0, 0, -900])}
    for k in range(5):
        c, s = np.cos(a := 2 * np.pi * k / 5), np.sin(a)
        nodes.append((radius * c - twist * s, radius * s + twist * c, 3))
        nodes.append((4 * np.cos(a + np.pi / 5), 4 * np.sin(a + np.pi / 5), 0))
        forces[3 + 2 * k] = np.array([100 * c, 100 * s, -50])
    ring, base = [3, 5, 7, 9, 11], [4, 6, 8, 10, 12]
    members = [(1, 2), *((1, n) for n in ring), *zip(ring, np.roll(ring, -1), strict=True)]
    members += [*zip(ring, base, strict=True), *zip(ring, np.roll(base, 1), strict=True)]
    return {
        "nodes": nodes,
        "members": members,
        "supports": dict.fromkeys([2, *base], "xyz"),
        "masses": {1: 30} | dict.fromkeys(ring, 10),
        "load_cases": [forces],
        "material": STEEL,
    }


def assert_same_truss(truss, x, by_hand, more_areas=()):
    areas = [*np.repeat(AREAS, [1, 5, 5, 5, 5]), *more_areas]
    weight, forces, u, frequencies = solve_truss(by_hand, areas)
    analysis = truss.analyse(x, modes=6)
    assert_close(analysis.weight, weight)
    assert_close(analysis.forces, forces, 1e-8)
    assert_close(analysis.displacements, u, 1e-8)
    assert_close(analysis.frequencies, frequencies[:6], 1e-8)


def test_a_sector_with_shapes_is_the_truss_written_out():
    shapes = [
        {"nodes": ["ring"], "axis": "radius", "bounds": (1, 3)},
        {"nodes": ["ring"], "direction": (0, 1, 0), "bounds": (-1, 1)},
    ]
    truss = js.Truss(**TENT, shapes=shapes)
    assert list(truss.names) == ["A1", "A2", "A3", "A4", "A5", "rring", "dring"]
    assert_same_truss(truss, [*AREAS, 2.5, 0.3], tent_by_hand(2.5, 0.3))


def test_what_names_a_copy_is_added_once_and_unturned():
    extra = {
        "members": [*TENT["members"], ("ring@1", "ring@3")],
        "masses": TENT["masses"] | {"ring@2": 7},
        "load_cases": [TENT["load_cases"][0] | {"ring@2": (5, 0, 0), "ring@*": (0, 20, 0)}],
    }
    by_hand = tent_by_hand()
    by_hand["members"].append((3, 7))
    by_hand["masses"][5] += 7
    by_hand["load_cases"][0][5] += (5, 0, 0)
    for node in (3, 5, 7, 9, 11):
        by_hand["load_cases"][0][node] += (0, 20, 0)
    assert_same_truss(js.Truss(**TENT | extra), [*AREAS, 6e-3], by_hand, [6e-3])


def test_another_axis_and_centre_move_the_truss_whole():
    upright = frame_of()
    lying = frame_of(sectors={"count": 5, "cylindrical": True, "axis": "y", "centre": (1, 2, 3)})
    x, y, z = upright.nodes.T
    assert_close(lying.nodes, np.transpose([x + 1, z + 2, 3 - y]))
    assert lying.symmetry is not None


def test_the_symmetry_lists_what_a_turn_maps_onto_what():
    frame = frame_of(load_cases=[{"ring@2": (1, 0, 0)}])
    count, rotation, nodes, hub, members, axial = frame.symmetry
    assert (count, hub.tolist(), axial.tolist()) == (5, [0, 1], [0])
    assert nodes.tolist() == [[2, 3], [4, 5], [6, 7], [8, 9], [10, 11]]
    assert members[1].tolist() == [2, 7, 12, 17]
    assert_close(frame.nodes[nodes[0]] @ rotation.T, frame.nodes[nodes[1]])


@pytest.mark.parametrize(
    "change",
    [
        {"masses": {"ring@2": 1}},
        {"members": [*TENT["members"], ("ring@1", "ring@3")]},
        {"supports": TENT["supports"] | {"ring@1": "z"}},
        {"supports": TENT["supports"] | {"ring@*": "x"}},
        {"supports": TENT["supports"] | {"top": "x"}},
        {"groups": [{"members": [1, 2, 3, 4, "5@1", "5@2", "5@3", "5@4"]}, {"members": ["5@5"]}]},
        {"shapes": [{"nodes": ["ring@1"], "axis": "z", "bounds": (2, 4)}]},
        {"shapes": [{"nodes": ["top"], "axis": "x", "bounds": (-1, 1)}]},
        {"shapes": [{"nodes": ["ring@*"], "direction": (1, 0, 0), "bounds": (-1, 1)}]},
        {
            "nodes": TENT["nodes"] | {"peg@1": (9, 0, 0)},
            "supports": TENT["supports"] | {"peg@1": "xyz"},
        },
    ],
)
def test_anything_that_is_not_repeated_but_a_load_ends_the_symmetry(change):
    assert frame_of(**change).symmetry is None


def test_a_flat_wheel_shares_its_diameters_and_turns_its_rollers():
    frame = js.Truss(
        sectors=4,
        nodes=[(1, 0), (2, 1)],
        members=[(1, "1+"), (1, "1+2"), (1, 2)],
        supports={1: "y", 2: "xy"},
        material=STEEL,
        area_bounds=(1, 2),
    ).internals.source.geometry
    assert np.bincount(frame.section).tolist() == [4, 2, 4]
    assert [frame.model.supports[f"1@{k}"] for k in (1, 2, 3, 4)] == ["y", "x", "y", "x"]
    assert frame.symmetry is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sectors": 1}, "sectors count"),
        ({"sectors": 10**9}, "too large"),
        ({"nodes": TENT["nodes"] | {"edge": (2, 72, 3)}}, 'edge lies on node ring .* "ring\\+"'),
        ({"nodes": TENT["nodes"] | {"top": (1e-7, 0, 4)}}, "almost on the axis"),
        ({"nodes": TENT["nodes"] | {"ring@2": (1, 0, 4)}}, "also a copy"),
        ({"members": [*TENT["members"], ("ring", "ring-")]}, "members 3 and 6 both join"),
        ({"members": [*TENT["members"], ("ring", "base@2")]}, "write both with @"),
        ({"members": [*TENT["members"], ("ring", "rung+")]}, "member 6 names node rung"),
        ({"masses": {"ring@6": 1}}, "ring@1 to ring@5"),
        ({"masses": {"top@1": 1}}, "on the axis, so write top"),
        ({"supports": {"base": "xz"}}, "skew"),
        ({"load_cases": [{"ring": (1, 2)}]}, "give 3 components"),
        ({"groups": [{"members": [1, 2, 3, 4, 9]}]}, "member 9, which does not exist"),
        ({"shapes": [{"nodes": ["ring"], "axis": "x", "bounds": (1, 3)}]}, "radius"),
        ({"shapes": [{"nodes": ["top"], "axis": "radius", "bounds": (1, 3)}]}, "on the axis"),
    ],
)
def test_a_faulty_sector_is_refused_with_the_cure(change, message):
    with pytest.raises(js.InputError, match=message):
        js.Truss(**TENT | change)
