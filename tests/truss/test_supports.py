"""Springs, rollers, settlements and temperatures, against other solvers and closed forms."""

import jax
import numpy as np
import pytest
from helpers import assert_close
from plain_loads import loaded_truss, solve_loaded
from plain_truss import girder

import jaxswarm as js
from jaxswarm.backend.versions import enable_x64
from jaxswarm.truss.analysis import Analyser
from jaxswarm.truss.modes.natural import NaturalModes

SLOW = pytest.mark.slow
STEEL = {"modulus": 2e11, "density": 7800, "mass_density": 7800, "expansion": 12e-6}
BAR = {
    "nodes": [(0, 0), (2, 0)],
    "members": [(1, 2)],
    "supports": {1: "xy", 2: "y"},
    "material": STEEL,
    "area_bounds": (1e-4, 1e-2),
}
# OpenSeesPy's first five forces in each combination of `loaded_truss`, and its frequencies. Rollers
# were bars of stiffness 1e16, and temperatures were initial strains.
OPENSEES = {
    2: (
        [
            [-34365.26, 115924.74, -3194.94, -216501.59, -92633.25],
            [-21780.45, -86052.2, -47167.56, 5084.61, 44562.08],
        ],
        [142.45769, 248.91844, 320.78111],
    ),
    3: (
        [
            [152914.52, -7198.85, -33522.55, -42261.52, 17182.53],
            [-98038.42, -43573.31, 5618.4, 6191.21, 6574.68],
        ],
        [74.30884, 132.9719, 177.8605],
    ),
}


def areas_of(model):
    return np.linspace(1e-3, 4e-3, len(model["members"]))


def assert_solved(found, expected, tolerance=1e-9):
    for name, values in expected.items():
        if len(ours := getattr(found, name)):
            assert_close(ours, values[: len(ours)], tolerance)


def geometry_of(truss):
    return truss.internals.source.geometry


@pytest.mark.parametrize("dim", [pytest.param(2, marks=SLOW), 3])
def test_all_together_match_opensees_and_a_plain_solver(dim):
    model = loaded_truss(dim)
    found = js.Truss(**model).analyse(areas_of(model), modes=3)
    assert_solved(found, solve_loaded(model, areas_of(model)))
    assert_close(found.forces[:, :5], OPENSEES[dim][0], 2e-7)
    assert_close(found.frequencies, OPENSEES[dim][1], 2e-7)


@SLOW
@pytest.mark.parametrize("mass_matrix", ["consistent", "lumped"])
def test_the_band_and_the_iteration_agree_with_dense_matrices(monkeypatch, mass_matrix):
    model = loaded_truss(3, 24) | {"mass_matrix": mass_matrix}
    x = areas_of(model)
    expected = js.Truss(**model).analyse(x, modes=3)._asdict()
    monkeypatch.setattr(NaturalModes, "direct", lambda *_: None)
    monkeypatch.setattr(Analyser, "band", lambda self, *_, **__: self._stiffness.band)
    analyser = Analyser(geometry_of(js.Truss(**model)), "auto", needs_modes=True)
    with enable_x64():
        found = jax.jit(jax.vmap(lambda x: analyser.analyse(x, 3)))(np.stack([x, 2 * x]))
    names = "forces", "displacements", "reactions", "frequencies", "mode_shapes"
    assert_solved(jax.tree.map(lambda a: a[0], found), {n: expected[n] for n in names}, 1e-7)


@SLOW
def test_derivatives_by_areas_and_shape_match_differences_of_a_plain_solver():
    model = loaded_truss(3)
    truss = js.Truss(**model, shapes=[{"nodes": [7], "axis": "y", "bounds": (-9, 9)}])
    x = np.append(areas_of(model), 4.2)
    step = x * np.random.default_rng(0).normal(size=len(x))

    def plain(x):
        nodes = np.array(model["nodes"])
        nodes[6, 1] = x[-1]
        return solve_loaded(model, x[:-1], nodes)

    with enable_x64():
        found, slopes = jax.jvp(lambda x: truss.analyse(x, modes=3), (x,), (step,))
        gradient = jax.grad(lambda x: truss.analyse(x).forces[0, 1])(x)
    ahead, behind = plain(x + 1e-6 * step), plain(x - 1e-6 * step)
    assert_solved(found, plain(x))
    assert_solved(slopes, {name: (ahead[name] - behind[name]) / 2e-6 for name in ahead}, 1e-6)
    assert np.asarray(gradient) @ step == pytest.approx(float(slopes.forces[0, 1]), rel=1e-9)


@SLOW
def test_springs_and_settlements_match_pynite():
    from Pynite import FEModel3D

    model = loaded_truss(3) | {"rollers": {}, "combinations": [], "self_weight": None}
    settled = {1: [1e-3, -2e-3, 5e-4], 6: [0, 3e-3, 0]}
    model["load_cases"] = [{7: [1e4, -2e4, 3e4], "settlements": settled}]
    x, frame = areas_of(model), FEModel3D()
    frame.add_material("steel", 2e11, 1e9, 0.3, 0)
    for n, at in enumerate(model["nodes"], 1):
        frame.add_node(str(n), *at)
        frame.def_support(str(n), *(a in model["supports"].get(n, "") for a in "xyz"), *[True] * 3)
        for i, axis in enumerate("XYZ"):
            if stiffness := model["springs"].get(n, [0] * 3)[i]:
                frame.def_support_spring(str(n), f"D{axis}", stiffness)
            if movement := settled.get(n, [0] * 3)[i]:
                frame.def_node_disp(str(n), f"D{axis}", movement)
            frame.add_node_load(str(n), f"F{axis}", model["load_cases"][0].get(n, [0] * 3)[i])
    for m, (a, b) in enumerate(model["members"]):
        frame.add_section(f"m{m}", x[m], 1e-9, 1e-9, 1e-9)
        frame.add_member(f"m{m}", str(a), str(b), "steel", f"m{m}")
        frame.def_releases(f"m{m}", Ryi=True, Rzi=True, Ryj=True, Rzj=True)
    frame.analyze_linear()
    found = js.Truss(**model).analyse(x)
    assert_close(found.forces[0], [-bar.axial(0) for bar in frame.members.values()], 1e-8)
    for ours, prefix in ((found.displacements, "D"), (found.reactions, "RxnF")):
        theirs = [[getattr(n, prefix + a)["Combo 1"] for a in "XYZ"] for n in frame.nodes.values()]
        assert_close(ours[0], theirs, 1e-8)


def test_a_bar_on_a_spring_has_its_closed_forms():
    bar, spring, mass = 2e11 * 1e-3 / 2, 3e7, 7800 * 1e-3 * 2 / 3
    cases = [{2: (1e4, 0)}, {"temperature": 50}, {"settlements": {2: (0.01, -0.02)}}]
    truss = js.Truss(**BAR, springs={2: (spring, 0)}, load_cases=cases)
    found, grown = truss.analyse([1e-3], modes=1), 12e-6 * 50 * 2
    moved = np.array([1e4, bar * grown, spring * 0.01]) / (bar + spring)
    assert_close(found.displacements[:, 1], np.c_[moved, [0, 0, -0.02]])
    assert_close(found.forces[:, 0], bar * (moved - [0, grown, 0]))
    assert_close(found.reactions[:, 1, 0], spring * ([0, 0, 0.01] - moved))
    assert_close(found.frequencies, [np.sqrt((bar + spring) / mass) / (2 * np.pi)])
    assert geometry_of(truss).movable.tolist() == [[False, False], [True, True]]


def test_the_force_method_takes_a_roller_on_a_slope():
    model = BAR | {"supports": {1: "xy"}, "rollers": {2: (-3, 4)}, "load_cases": [{2: (0, -800)}]}
    truss = js.Truss(**model, method="force")
    found, geometry = truss.analyse([1e-3]), geometry_of(truss)
    assert_close(found.forces, [[-600]])
    assert_close(found.reactions, [[[600, 0], [-600, 800]]])
    assert_close(found.displacements[0, 1], -600 / 1e8 * np.array([1, 0.75]))
    assert geometry.supported.all()
    assert geometry.movable.tolist() == [[False, False], [True, True]]


def test_a_determinate_truss_follows_temperature_and_settlement_without_force():
    cases = [{"temperature": {1: 30, 6: -20}}, {"settlements": {1: (0.01, -0.02)}}]
    model = girder(20, 1) | {"material": STEEL, "load_cases": cases}
    found = js.Truss(**model).analyse(np.random.default_rng(0).uniform(1e-4, 1e-2, (5, 80)))
    assert not found.singular.any()
    assert np.abs(found.forces).max() < 1e-4  # against 1e7 if the nodes were held
    assert_close(found.displacements[:, 0, 2, 0], [30 * 12e-6] * 5)


@SLOW
def test_soft_springs_alone_hold_a_truss_and_refinement_keeps_its_forces():
    model = girder(10, 1)
    fixed = js.Truss(**model).analyse(x := np.full(40, 1e-3))
    model |= {"supports": {}, "springs": {1: (1e4, 1e4), 2: (1e4, 1e4)}}
    found = js.Truss(**model).analyse(x)
    assert_close(found.forces, fixed.forces, 1e-7)
    assert_close(found.displacements[0, :2], -fixed.reactions[0, :2] / 1e4, 1e-7)


@SLOW
@pytest.mark.parametrize("count", [4, 7])
def test_sectors_repeat_them_and_keep_their_symmetry(count):
    sector = {
        "sectors": count,
        "nodes": {"top": (0, 0, 4), "ring": (3, 1, 3), "base": (6, 0, 0)},
        "members": [("top", "ring"), ("ring", "ring+"), ("ring", "base"), ("ring", "base+")],
        "rollers": {"base": [(1, 0, 2), (0.2, 1, 0)], "top": (0, 0, 1)},
        "springs": {"base": (2e7, 2e7, 5e6), "top": (1e6, 1e6, 0)},
        "load_cases": [
            {"settlements": {"base": (1e-3, 0, -2e-3)}, "temperature": {2: 9, "3@2": 5}}
        ],
        "self_weight": (0, 0, -9.81),
        "combinations": [{"factors": {1: 1, "self_weight": 1}}],
        "material": STEEL,
        "area_bounds": (1e-4, 1e-2),
    }
    whole = sector | {"nodes": [(0, 0, 4)], "members": [None] * (4 * count), "supports": {}}
    whole |= {"rollers": {1: (0, 0, 1)}, "springs": {1: (1e6, 1e6, 0)}}
    case = {"settlements": {}, "temperature": {2 * count + 2: 5}}
    for k in range(count):
        cos, sin = np.cos(2 * np.pi * k / count), np.sin(2 * np.pi * k / count)
        turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        ring, base, later = 2 + 2 * k, 3 + 2 * k, 2 + 2 * ((k + 1) % count)
        whole["nodes"] += [(3, 1, 3) @ turn, (6, 0, 0) @ turn]
        whole["members"][k::count] = [(1, ring), (ring, later), (ring, base), (ring, later + 1)]
        whole["rollers"][base] = sector["rollers"]["base"] @ turn
        whole["springs"][base] = sector["springs"]["base"]
        case["settlements"][base] = (1e-3, 0, -2e-3) @ turn
        case["temperature"][count + k + 1] = 9
    truss, x = js.Truss(**sector), np.array([1e-3, 2e-3, 3e-3, 4e-3])
    found = truss.analyse(x, modes=12)
    expected = solve_loaded(whole | {"load_cases": [case]}, x.repeat(count))
    shapes = expected.pop("mode_shapes").reshape(len(expected["frequencies"]), -1)
    assert geometry_of(truss).symmetry is not None
    assert_solved(found, expected)
    for frequency, shape in zip(found.frequencies, found.mode_shapes.reshape(12, -1), strict=True):
        twins = shapes[np.isclose(expected["frequencies"], frequency, rtol=1e-8)].T
        assert_close(twins @ np.linalg.lstsq(twins, shape)[0], shape, 1e-7)
    for key, extra in (("springs", (0, 0, 1e3)), ("rollers", (0, 1, 1))):
        uneven = sector | {key: sector[key] | {"ring@2": extra}}
        assert geometry_of(js.Truss(**uneven)).symmetry is None
    with pytest.raises(js.InputError, match="springs of node base would be skew"):
        js.Truss(**sector | {"sectors": 5, "springs": {"base": (1e6, 0, 0)}})


def test_temperatures_name_members_or_groups():
    model = girder(1, 1) | {"material": STEEL}
    model["groups"] = [{"members": [2, 3]}, {"name": "rest", "members": [1, 4]}]

    def rises(table):
        return geometry_of(js.Truss(**model | {"load_cases": [{"temperature": table}]})).strains

    assert_close(rises({"group 1": 5, "member 1": 7}) / 12e-6, [[7, 5, 5, 0]])
    assert_close(rises({"rest": 5, 3: 7}) / 12e-6, [[5, 0, 7, 5]])
    with pytest.raises(js.InputError, match='both a member and a group; write "member 1" or'):
        rises({1: 5})
    with pytest.raises(js.InputError, match="given twice for member 4"):
        rises({"rest": 5, 4: 7})


def test_nodes_named_like_the_keys_of_a_load_case_keep_their_forces():
    model = BAR | {"nodes": {"settlements": (0, 0), "temperature": (2, 0)}}
    model |= {"members": [("settlements", "temperature")]}
    model |= {"supports": {"settlements": "xy", "temperature": "y"}}
    case = {"temperature": np.array([5, 0]), "settlements": (0, 7)}
    geometry = geometry_of(js.Truss(**model, load_cases=[case]))
    assert geometry.forces.tolist() == [[[0, 7], [5, 0]]]
    assert not geometry.strained


PINNED, WARM = {"supports": {1: "xy"}}, {"load_cases": [{"temperature": 30}]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"springs": {2: (1, 1)}}, "spring along y, where it is also fixed"),
        ({"springs": {2: (-1, 0)}}, "greater than or equal to 0"),
        ({"springs": {2: (1,)}}, "springs, node 2: give 2 components"),
        ({"rollers": {3: (1, 1)}}, "rollers names node 3"),
        ({"rollers": {2: (1, 1)}}, "no direction left to slide in; take the node out of supports"),
        ({"rollers": {2: (0, -2)}}, "already held"),
        (PINNED | {"rollers": {2: (0, 0)}}, "zero normal"),
        (PINNED | {"rollers": {2: (1, 0)}}, "mechanism: node 2"),
        (PINNED | {"springs": {2: (1e6, 0)}}, "mechanism: node 2"),
        ({"load_cases": [{"settlements": {2: (1, 1)}}]}, "along x, where nothing holds it"),
        (
            PINNED | {"rollers": {2: (1, 1)}, "load_cases": [{"settlements": {2: (1, -1)}}]},
            "along its roller's surface",
        ),
        ({"load_cases": [{"temperature": [30]}]}, "has a list for temperature"),
        ({"load_cases": [{"temperature": {1: "hot"}}]}, "temperature 1: should be a valid number"),
        ({"load_cases": [{"temperature": {7: 30}}]}, "names member or group 7"),
        (WARM | {"material": STEEL | {"expansion": None}}, "needs an expansion"),
        (WARM | {"material": STEEL | {"expansion": 12}}, "a strain of 360"),
        (WARM | {"method": "force"}, "the force method cannot"),
    ],
)
def test_what_cannot_be_meant_is_refused(change, message):
    with pytest.raises(js.InputError, match=message):
        js.Truss(**BAR | change)
