"""A group's buckling rule: what it inherits, its axes, exempt members, and what is said of it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from struts import EN, RHS, S355, SHS, ayrton_perry, checked, columns, coverage, euler

import jaxswarm as js
from jaxswarm.truss.limits.strength import Strength
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.schema import Model

pytestmark = pytest.mark.usefixtures("float64")


def test_a_group_inherits_what_it_does_not_state():
    common = EN | {"safety": 1.1, "length_factor": 0.8, "slenderness": 200}
    cases = [
        ({"length_factor": 1.1}, ayrton_perry(165, 0.21) / 1.1),
        ({"curve": "c"}, ayrton_perry(120, 0.49) / 1.1),
        ({"tension_slenderness": 300}, ayrton_perry(120, 0.21) / 1.1),
        ({"safety": 1, "length_factor": 1}, ayrton_perry(150, 0.21)),
        ({"rule": "euler"}, euler(120) / 1.1),
        ({"gyration": (24, 0)}, ayrton_perry(100, 0.21) / 1.1),
    ]
    allowed, *_ = checked(columns(common, *({"buckling": own} for own, _ in cases)))
    np.testing.assert_allclose(allowed, [expected for _, expected in cases])


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ({"gyration": (1, 1)}, {"inertia_factor": None, "slenderness": 200}),
        ({"inertia_factor": False}, {"tabled": True}),
        ({"slenderness": 180}, {"tension_slenderness": 300}),
        ({"slenderness": 350}, {"tension_slenderness": None}),
        ({"slenderness": False}, {"slenderness": None, "tension_slenderness": None}),
        ({"length": {"minor": 900}}, {"length": (2000, 900)}),
        ({"length": False}, {"length": (None, None)}),
    ],
)
def test_a_group_drops_what_cannot_go_with_its_own_keys(own, expected):
    common = {"inertia_factor": 1, "slenderness": 200, "tension_slenderness": 300, "length": 2000}
    rule = js.Truss(**columns(common, {"buckling": own}))._structure.geometry.groups[0].buckling
    assert {key: getattr(rule, key) for key in expected} == expected


def test_a_stored_identity_holds_the_rule_that_applies():
    def stored(own):
        truss = js.Truss(**columns(EN | {"safety": 1.5}, {"buckling": own}))
        return truss.internals.data["groups"][0]["buckling"]

    assert stored({"length_factor": 2}) == EN | {"length_factor": 2, "safety": 1.5}
    assert stored({"length_factor": 2, "safety": 1}) == EN | {"length_factor": 2}


def test_each_axis_has_its_own_length_and_curve():
    cases = [  # the group's table; its slenderness, allowable stress and governing axis
        ({"length_factor": (1, 0.25)}, 75, ayrton_perry(75, 0.21), "curve a, major"),
        ({"length": (8000, 3000)}, 200, ayrton_perry(200, 0.21), "curve a, major"),
        ({"length": {"minor": 1000}}, 75, ayrton_perry(75, 0.21), "curve a, major"),
        ({"length": 2000, "length_factor": 0.9}, 90, ayrton_perry(90, 0.21), "curve a, minor"),
        (
            {"length": (3000, 1400), "curve": ("a", "d")},
            75,
            ayrton_perry(70, 0.76),
            "curve d, minor",
        ),
    ]
    groups = [{"buckling": case[0]} for case in cases]
    groups.append({"buckling": {"length": (6000, 3000)}, "catalogue": [SHS]})  # one inertia
    cases.append((None, 200, ayrton_perry(200, 0.21), "curve a, major"))
    allowed, slenderness, rules = checked(columns(EN, *groups))
    np.testing.assert_allclose(slenderness, [case[1] for case in cases])
    np.testing.assert_allclose(allowed, [case[2] for case in cases])
    assert rules == [f"EN 1993-1-1 6.3.1, {case[3]} axis" for case in cases]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("area", [1000, 4.09, 2.0**-9, 1.999999])
def test_sections_of_equal_area_are_told_apart(dtype, area):
    worse = {"name": "worse", "area": 1000, "inertia": 3e5, "major_inertia": 15e5}
    flat = {"name": "flat", "area": 1000, "inertia": 1e5, "major_inertia": 25e5}
    catalogue = [s | {"area": area} for s in (flat, SHS, worse, RHS)]
    catalogue += [{"name": "big", "area": 2 * area, "inertia": 1e7}]
    geometry = Geometry(Model(**columns({"length": (3000, 300)}, {}, catalogue=catalogue)))
    (group,) = geometry.groups
    areas = np.array([section.area for section in group.sections], dtype)
    assert [group.section_at(a).name for a in areas.tolist()] == ["flat", "RHS", "SHS", "big"]
    assert group.sections[2].area == area
    assert group.section_at(1.01 * area) is None
    strength = Strength(geometry)
    found = jax.jit(jax.vmap(lambda x: strength.resistances(geometry.bars(x))[1]))(areas[:, None])
    expected = np.pi**2 * 210e3 * np.array([25e5, 16e5, 9e5, 1e7]) / 3000**2
    np.testing.assert_allclose(found[:, 0], expected, rtol=2e-6)


def test_between_sections_the_shape_is_interpolated_past_those_of_equal_area():
    catalogue = [{"area": 500, "inertia": 1e5}, RHS, SHS, {"area": 2000, "inertia": 8e6}]
    truss = js.Truss(**columns({}, {}, catalogue=catalogue))
    areas = np.array([400, 500, 700, 999, 1000, 1001, 1500, 2000, 3000])
    inertia = np.interp(areas, [500, 1000, 2000], [0.4, 0.9, 2]) * areas**2
    use = truss.analyse(areas[:, None]).utilisation.ravel()
    np.testing.assert_allclose(1e5 / use, np.pi**2 * 210e3 * inertia / 3000**2)


def test_without_buckling_one_section_of_each_area_is_enough():
    truss = js.Truss(**columns(None, {}, catalogue=[SHS, RHS], compression=355))
    assert [s.name for s in truss._structure.geometry.groups[0].sections] == ["SHS"]


def test_an_exempt_member_keeps_the_squash_load():
    rod = {"buckling": False, "area_bounds": (10, 100)}  # it needs no inertia
    lrfd = {"buckling": {"rule": "aisc-360-lrfd", "exempt": [3]}}
    euler_only = {"buckling": {"rule": "euler", "exempt": [4]}, "compression": 200}
    model = columns(EN | {"exempt": [2], "slenderness": 200}, rod, {}, lrfd, euler_only, {})
    allowed, _, rules = checked(model)
    np.testing.assert_allclose(allowed, [355, 355, 0.9 * 355, 200, ayrton_perry(150, 0.21)])
    assert rules[0] == "EN 1993-1-1 6.2.4 squash load, exempt from buckling"
    assert rules[3] == "stress at most 200"
    names = js.Truss(**model).internals.limit_names()
    assert [name for name in names if "slender" in name] == ["slenderness of member 5"]
    assert coverage(model)["member buckling"] == (
        False,
        "not for exempt members 1, 2, 3, 4; elsewhere EN 1993-1-1 6.3.1, curve a",
    )


def test_exempting_a_member_of_a_sector_exempts_its_copies():
    truss = js.Truss(
        sectors={"count": 3, "cylindrical": True},
        nodes={"A": (0, 0, 1000), "B": (1000, 0, 0), "C": (2000, 0, 0)},
        members=[("A", "B"), ("A", "C")],
        supports={"B": "xyz", "C": "xyz"},
        load_cases=[{"A": (0, 0, -1)}],
        material=S355,
        catalogue=[RHS],
        limits={"tension": 355, "buckling": EN | {"exempt": [1, "2@3"]}},
    )
    exempt = [group.exempt for group in truss._structure.geometry.groups]
    assert exempt == [{"1@1", "1@2", "1@3"}, {"2@3"}]


@pytest.mark.parametrize(
    ("common", "own", "message"),
    [
        ({}, False, "member 1 is exempt .* give group 1 a compression limit"),
        (EN, True, "groups 1 buckling: should be a valid dictionary"),
        (EN, {"safety": -1}, "groups 1 buckling safety: should be greater than 0"),
        (EN, {"length": (1, 2, 3)}, "for the major axis, then the minor"),
        (EN, {"length": {"y": 2}}, "named major and minor"),
        (EN, {"exempt": [2]}, "member 2, which is in another group"),
        (EN | {"exempt": [7]}, {}, "member 7, which does not exist"),
        (EN, {"rule": "euler", "curve": "b"}, "group 1: curve needs rule"),
        ({}, {"rule": "en-1993", "curve": {"minor": "b"}}, "curve for both axes"),
        (EN | {"slenderness": 200}, {"tension_slenderness": 100}, "eases slenderness"),
    ],
)
def test_a_faulty_rule_is_refused(common, own, message):
    with pytest.raises(js.InputError, match=message):
        js.Truss(**columns(common, {"buckling": own}, {}))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (columns(None, {}, {"compression": 1}), "compression is not, in group 1,"),
        (columns(None, {}, tension=None, compression=1), "tension is not, in group 1,"),
        (columns(EN | {"length": 3}, {}), "under 1/10 of a member's length"),
        (columns({"inertia_factor": 1}, {"buckling": {}, "catalogue": [RHS]}), "factor = false"),
    ],
)
def test_a_doubtful_limit_gives_a_warning(model, message):
    with pytest.warns(UserWarning, match=message):
        js.Truss(**model)


def test_coverage_names_each_rule_and_each_gap():
    model = columns(EN | {"slenderness": 200}, {}, {"buckling": {"rule": "euler"}})
    assert coverage(model | {"units": {"stress": "MPa"}}) == {
        "tension": (True, "stress at most 355 MPa"),
        "compression": (
            False,
            "Euler's rule alone leaves yielding unchecked in group 2; "
            "elsewhere EN 1993-1-1 6.2.4 squash load",
        ),
        "member buckling": (True, "EN 1993-1-1 6.3.1, curve a; Euler"),
        "slenderness": (True, "at most 200"),
        "local buckling": (
            False,
            "no design code's rule in group 2; no wall dimensions in group 1",
        ),
        "torsional buckling": (False, ""),
    }


def test_neither_the_program_nor_the_coverage_grows_with_the_groups():
    def sizes(count):
        groups = [
            {"tension": 100 + i, "catalogue": [SHS, {"area": 1001 + i, "inertia": 1e6}]}
            for i in range(count)
        ]
        model = columns(EN | {"length_factor": (1, 0.5)}, *groups)
        geometry = Geometry(Model(**model))
        bars = geometry.bars(jnp.asarray(geometry.bounds[:, 0]))
        program = jax.make_jaxpr(Strength(geometry).resistances)(bars)
        return len(program.eqns), max(len(how) for _, how in coverage(model).values())

    (few, _), (many, longest) = sizes(3), sizes(300)
    assert many == few
    assert longest < 100
