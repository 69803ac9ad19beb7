"""Slips that show in the stated units, or in the physics of a truss."""

import pytest

import jaxswarm as js

STEEL = {"modulus": 210e9, "density": 7850}
BRACKET = {
    "nodes": [(0, 0), (0, 3), (4, 0)],
    "members": [(1, 3), (2, 3)],
    "supports": {1: "xy", 2: "xy"},
    "load_cases": [{3: (0, -30e3)}],
    "material": STEEL,
    "catalogue": [1e-4, 1e-3],
    "limits": {"tension": 250e6, "compression": 250e6},
}
SI = {"length": "m", "area": "m²", "force": "N", "stress": "Pa", "weight": "kg"}
MIXED = {  # metres beside mm^2, with the density in kg per metre and mm^2
    "units": SI | {"area": "mm2", "stress": "N/mm²"},
    "material": {"modulus": 210e3, "density": 7.85e-3},
    "catalogue": [100, 1000],
    "limits": {"tension": 250, "compression": 250},
}


def truss(**changes):
    return js.Truss(**BRACKET | changes)


def limit(stress):
    return {"limits": {"tension": stress, "compression": stress}}


def euler(**keys):
    return {"limits": {"buckling": keys}}


def test_areas_may_have_a_unit_of_their_own_if_the_rest_goes_with_it():
    mixed, plain = truss(**MIXED).analyse([100, 100]), truss(units=SI).analyse([1e-4, 1e-4])
    assert mixed.weight == pytest.approx(9 * 0.785)
    assert mixed.utilisation == pytest.approx(plain.utilisation)
    assert mixed.displacements == pytest.approx(plain.displacements)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"units": SI | {"area": "cm^2"}}, r"to N/cm\^2, or the areas to m\^2"),
        ({"units": SI | {"force": "KN"}}, "stress limits to kPa"),
        ({"units": {"length": "in", "force": "kips", "stress": "psi"}}, "to ksi"),
        ({"units": {"length": "mm", "force": "kN", "stress": "N mm⁻²"}}, "to GPa"),
        ({"units": {"length": "m", "area": "cm2", "force": "N"}}, "no material is that stiff"),
        ({"units": SI, "catalogue": [112, 142]}, "at least 10.6 wide"),
        ({"material": {"modulus": 210, "density": 1, "yield_stress": 355}}, "1.7 times its"),
        (
            {"units": {"frequency": "rad/s"}, "limits": {"frequency_min": {1: 44}}},
            "divide the limits by 2 pi",
        ),
    ],
)
def test_what_is_impossible_is_refused(changes, message):
    with pytest.raises(js.InputError, match=message):
        truss(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"catalogue": [112, 142]}, "by its area"),
        ({"catalogue": [1.12, 14.2], "units": {"length": "m"}}, "by its area"),
        ({"catalogue": [{"area": 1e-3, "depth": 100}]}, "by its depth"),
        ({"catalogue": [{"area": 1e-3, "inertia": 1.6e-3}], **euler()}, r"I / A\^2 = 1.6e\+03"),
        (euler(gyration=(15, 0)), "by its radius of gyration"),
        ({"material": STEEL | {"modulus": 210e3}}, r"is 1.2e\+03 times its modulus"),
        (limit(250), "is 1.2e-09 times its modulus"),
        ({"units": {"length": "mm"}}, "stiffer than any material"),
        ({"units": SI, "self_weight": [0, -1]}, "the force on one kg is 9.81"),
        ({"units": SI, "material": STEEL | {"density": 77e3}}, "steel's would be 7.85e"),
        ({"units": SI, "material": STEEL | {"mass_density": 7.85e-9}}, "mass_density of"),
        (MIXED | {"material": {"modulus": 210e3, "density": 7850}}, "would be 0.00785"),
        (MIXED | {"units": {"length": "m", "force": "N", "stress": "MPa"}}, 'area = "mm.2"'),
        (MIXED | {"units": {"length": "m", "area": "cm2", "stress": "MPa"}}, "state units.force"),
    ],
)
def test_what_is_implausible_gets_a_warning(changes, message):
    with pytest.warns(UserWarning, match=message):
        truss(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"units": SI, "self_weight": [0, -1.35 * 9.81]},
        {"units": {"length": "cubit", "force": "ton", "stress": "Pa", "weight": "EUR"}},
        {"units": SI, "catalogue": None, "area_bounds": (1e-6, 1e6)},
        {"units": SI, "catalogue": [1e-4, 100]},
        {"material": {"modulus": 1, "density": 1}, "catalogue": [100], **limit(1)},
        limit(1e30),
    ],
)
def test_sound_trusses_get_no_warning(changes, recwarn):
    truss(**changes)
    assert not recwarn.list


@pytest.mark.parametrize(
    ("changes", "pair"),
    [
        ({"members": [(1, 3), (2, 3), (3, 1)]}, "1 and 3"),
        (
            {
                "nodes": [(0, 0), (0, 3), (4, 0), (0, 3.000001)],
                "members": [(1, 3), (2, 3), (3, 4)],
                "supports": dict.fromkeys((1, 2, 4), "xy"),
            },
            "2 and 3",
        ),
        (
            {  # one sector has a node of its own on a repeated one
                "sectors": 4,
                "nodes": {"a": (1, 0, 0), "b@1": (0, 1, 0), "top": (0, 0, 1)},
                "members": [("a", "top"), ("b@1", "top")],
                "supports": {"a": "xyz", "b@1": "xyz"},
                "load_cases": [{"top": (0, 0, -1)}],
            },
            "1@2 and 2",
        ),
    ],
)
def test_a_member_drawn_twice_gets_a_warning(changes, pair):
    with pytest.warns(UserWarning, match=f"members {pair}.* drawn twice"):
        truss(**changes)


def test_members_that_a_shape_moves_apart_are_not_drawn_twice(recwarn):
    truss(
        nodes=[(0, 0), (0, 3), (4, 0), (0, 3)],
        members=[(1, 3), (2, 3), (3, 4)],
        supports=dict.fromkeys((1, 2, 4), "xy"),
        shapes=[{"nodes": [4], "axis": "y", "bounds": (1, 5)}],
    )
    assert not recwarn.list
