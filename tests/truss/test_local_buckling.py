"""Local buckling, against published examples and the codes' formulas worked through plainly."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from struts import EN, S355, ayrton_perry, checked, columns, coverage

import jaxswarm as js
from jaxswarm.truss.limits.local import classify
from jaxswarm.truss.model.sizing import Section

pytestmark = pytest.mark.usefixtures("float64")

KSI_50 = {"material": {"modulus": 29000, "density": 1, "yield_stress": 50}}
LRFD = {"rule": "aisc-360-lrfd"}
HSS_9 = {"area": 4.09, "inertia": 53.5, "shape": "box"}  # 9 x 9 x 1/8
W16 = {
    "area": 9.13,
    "inertia": 9.13 * 1.17**2,
    "shape": "i",
    "web_ratio": 51.6,
    "flange_ratio": 6.28,
}
IPE_600 = {"area": 15600, "inertia": 3387e4, "shape": "i", "depth": 600, "width": 220}
IPE_600 |= {"thickness": 12, "flange_thickness": 19, "root_radius": 24}


def tube(ratio):
    area = np.pi * (ratio - 1)
    return {"area": area, "inertia": area * ratio**2 / 8, "shape": "round", "web_ratio": ratio}


def each(rule, cases, **keys):
    """The resistance and the rule of each case, which begins with its section and its length."""
    groups = [{"catalogue": [s], "buckling": {"length": length}} for s, length, *_ in cases]
    allowed, _, rules = checked(columns(rule, *groups, length=1) | keys)
    return allowed * np.array([case[0]["area"] for case in cases]), rules


def test_slender_walls_match_aiscs_design_examples():
    """Available strengths in kips, from AISC's Design Examples for the 2016 and 2022 editions."""
    w16 = W16 | {"thickness": 0.275, "flange_thickness": 0.44}
    built_up = {"area": 19.75, "inertia": 85.4, "shape": "i", "depth": 17, "width": 8}
    built_up |= {"thickness": 0.25, "flange_thickness": 1, "root_radius": 0}
    hss = {"area": 6.76, "inertia": 6.76 * 3.35**2, "shape": "box", "thickness": 0.174}
    cases = [
        (w16, 60, 314),  # E.1E, a W16x31
        (w16, 120, 190),  # the Manual's value; the example rounds its way to 189
        (w16, 180, 87.1),
        (built_up, 180, 500),  # E.2
        (hss | {"depth": 12, "width": 8}, 288, 151),  # E.10, an HSS12x8x3/16
    ]
    found, rules = each(LRFD, cases, **KSI_50)
    np.testing.assert_allclose(found, [case[2] for case in cases], rtol=5e-3)
    assert rules[0] == "AISC 360-16 LRFD E3, minor axis, slender walls by E7.1"


def test_any_sufficient_description_of_a_box_gives_its_strength():
    walls = [
        {"thickness": 0.116, "web_ratio": 74.6, "flange_ratio": 74.6},
        {"thickness": 0.116, "depth": 9, "width": 9},
        {"thickness": 0.116, "flange_ratio": 74.6},
        {"web_ratio": 74.6, "flange_ratio": 74.6},
    ]
    found, _ = each(LRFD, [(HSS_9 | given, 118) for given in walls], **KSI_50)
    critical = 50 * 0.658 ** (50 * 118**2 * 4.09 / (np.pi**2 * 29000 * 53.5))
    root = np.sqrt((1.38 * 1.40 * np.sqrt(580) / 74.6) ** 2 * 50 / critical)
    effective = 4.09 - 4 * 0.116 * 8.654 * (1 - (1 - 0.2 * root) * root)
    np.testing.assert_allclose(found, 0.9 * critical * effective, rtol=2e-3)
    np.testing.assert_allclose(160 / found, 1.64, atol=5e-3)


def test_a_round_tube_is_reduced_by_e7_2_and_then_barred():
    cases = [(tube(ratio), 1) for ratio in (63, 100, 262)]
    found, rules = each(LRFD, cases, **KSI_50)
    shares = found / [45 * section["area"] for section, _ in cases]
    np.testing.assert_allclose(shares, [1, 0.038 * 580 / 100 + 2 / 3, 1e-3], rtol=1e-5)
    assert rules[2].endswith("D/t above 0.45 E/Fy, barred from compression")


@pytest.mark.parametrize("unit", [1, 1e6])  # of stress: MPa and Pa
def test_class_4_has_the_effective_area_of_en_1993_1_5(unit):
    def lost(c, t, factor=4, offset=0.22):
        slenderness = c / t / (28.4 * np.sqrt(235 / 355) * np.sqrt(factor))
        return c * t * (1 - (slenderness - offset) / slenderness**2)

    box = {"area": 3840, "inertia": 2410e4, "shape": "box", "depth": 200, "width": 200}
    wide = {"area": 8400, "inertia": 8533e4, "shape": "i", "depth": 216, "width": 400}
    cases = [
        (IPE_600, 4000, lost(514, 12)),
        (box | {"thickness": 5}, 4000, 4 * lost(185, 5)),
        (wide | {"thickness": 10, "flange_thickness": 8}, 4000, 4 * lost(195, 8, 0.43, 0.188)),
    ]
    steel = S355 | {"modulus": 210e3 * unit, "yield_stress": 355 * unit}
    limits = {"tension": 355 * unit, "buckling": EN}
    found, rules = each(EN, cases, material=steel, limits=limits)
    for (section, length, loss), ours in zip(cases, found, strict=True):
        effective = section["area"] - loss
        slenderness = length / np.sqrt(section["inertia"] / effective)
        assert ours / unit == pytest.approx(effective * ayrton_perry(slenderness, 0.21))
    assert set(rules) == {"EN 1993-1-1 6.3.1, curve a, minor axis, class 4"}


@pytest.mark.parametrize(
    ("rule", "stiffness", "section", "words"),
    [
        *[("en-1993", 210e3 / 235, tube(r), f"class {n}") for n, r in enumerate((49, 69, 89), 1)],
        ("en-1993", 210e3 / 355, tube(60), "class 4 tube, barred from compression"),
        ("en-1993", 210e3 / 235, HSS_9 | {"web_ratio": 41, "flange_ratio": 9}, "class 3"),
        ("en-1993", 210e3 / 235, W16, "class 4 of unknown thickness, barred from compression"),
        ("aisc-360-asd", 580, W16, "slender walls of unknown thickness, barred from compression"),
        ("aisc-asd-1989", 580, tube(65), "nonslender walls"),
        ("aisc-asd-1989", 580, tube(67), "slender walls, barred from compression"),
        ("aisc-asd-1989", 580, W16, "slender walls, barred from compression"),
        ("euler", 580, W16, ""),
    ],
)
def test_a_section_is_classified_by_the_chosen_code(rule, stiffness, section, words):
    assert classify(Section(**section), rule, stiffness).words == words


def test_coverage_names_sections_that_are_barred_or_have_no_walls():
    catalogue = [tube(30), tube(99) | {"name": "thin"}]
    rule = "EN 1993-1-1 Table 5.2 and EN 1993-1-5 4.4"
    assert coverage(columns(EN, {}, catalogue=catalogue))["local buckling"] == (
        True,
        f"{rule}; too slender to take compression: section thin",
    )
    catalogue[1] = {"area": 7, "inertia": 1}
    assert coverage(columns(EN, {}, catalogue=catalogue))["local buckling"] == (
        False,
        f"no wall dimensions for section of area 7; elsewhere {rule}",
    )


def test_walls_in_another_unit_are_not_trusted():
    model = columns(EN, {}, catalogue=[IPE_600 | {"area": 156}])
    with pytest.warns(UserWarning, match="walls do not make up the area"):
        js.Truss(**model)
    assert coverage(model)["local buckling"] == (False, "no wall dimensions")


def test_slopes_between_slender_sections_match_differences():
    thin = HSS_9 | {"web_ratio": 74.6, "flange_ratio": 74.6}
    catalogue = [thin, W16 | {"thickness": 0.275, "flange_thickness": 0.44}, tube(20)]
    groups = [{"buckling": own} for own in ({}, EN, {"exempt": [3]})]
    rule = LRFD | {"length_factor": (1, 0.5)}
    truss = js.Truss(**columns(rule, *groups, catalogue=catalogue, length=100) | KSI_50)
    structure = truss._structure

    def resistance(area):
        return structure.analyser.strength.resistances(structure.geometry.bars(area * jnp.ones(3)))[
            1
        ]

    areas = np.array([4.2, 6, 9, 20, 50])
    slopes, values = jax.jit(jax.vmap(jax.jacrev(lambda a: (resistance(a),) * 2, has_aux=True)))(
        np.r_[areas, areas + 1e-5, areas - 1e-5]
    )
    np.testing.assert_allclose(slopes[:5], (values[5:10] - values[10:]) / 2e-5, rtol=1e-6)
