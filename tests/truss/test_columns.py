"""The design codes' column rules, against published examples and tables."""

import jax
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.report.check import Check

KSI_36 = {"modulus": 29000, "yield_stress": 36}
KSI_50 = {"modulus": 29000, "yield_stress": 50}
S235 = {"modulus": 210e3, "yield_stress": 235}
S275 = {"modulus": 210e3, "yield_stress": 275}
ASD_89, LRFD, ASD = ({"rule": f"aisc-{r}"} for r in ("asd-1989", "360-lrfd", "360-asd"))
UNIT_RADIUS = {"gyration": (1, 0)}


def struts(columns, forces=(-1,), **changes):
    """Separate pinned columns, each (length, material, its group's keys), under the same forces."""
    count = len(columns)
    model = {
        "nodes": [(i, y) for i, (length, *_) in enumerate(columns) for y in (0, length)],
        "members": [(2 * i + 1, 2 * i + 2) for i in range(count)],
        "supports": {n + 1: "x" if n % 2 else "xy" for n in range(2 * count)},
        "load_cases": [{2 * i + 2: (0, force) for i in range(count)} for force in forces],
        "materials": {i: column[1] | {"density": 1} for i, column in enumerate(columns)},
        "groups": [{"members": [i + 1], "material": i} | c[2] for i, c in enumerate(columns)],
        "area_bounds": (1e-3, 1e5),
        "limits": {"tension": 1e9},
    }
    return js.Truss(**model | changes)


def eurocode(curve):
    return {"rule": "en-1993", "curve": curve}


def test_allowable_stresses_match_published_figures():
    rows = [  # rule, material, slenderness, allowable stress, the rounding of the source
        # Bentley's STAAD.Pro verification "AISC N690 1994 Pipe Section With SLC", whose column
        # formula is that of 1989
        (ASD_89, KSI_36, 63.56, 17.08, 0.005),
        # Civil Engineering Formulas, chapter 9: Cc is 126.1 and 107.0, where the stress is Fy / 2
        # over 23/12, and equation 9.6, which rounds 12 pi^2 E / 23 to 150,000
        (ASD_89, KSI_36, 126.1, 18 * 12 / 23, 0.005),
        (ASD_89, KSI_50, 107.0, 25 * 12 / 23, 0.005),
        (ASD_89, KSI_36, 180, 150_000 / 180**2, 0.025),
        # AISC Steel Construction Manual, 14th edition, Table 4-22
        (ASD, KSI_36, 20, 21.1, 0.05),
        (LRFD, KSI_36, 20, 31.7, 0.05),
        (ASD, KSI_50, 1, 29.9, 0.05),
        (ASD, KSI_50, 24, 28.7, 0.05),
        (LRFD, KSI_50, 24, 43.1, 0.05),
        # STAAD.Pro verification "AISC 360-16 I Compression LRFD": Fcr of a W14x90 about each axis
        (LRFD, KSI_50, 58.632, 0.9 * 38.887, 0.001),
        (LRFD, KSI_50, 48.703, 0.9 * 42.039, 0.001),
        # AISC LRFD Manual, 2nd edition, Table 3-36: the same curve, with 0.85 in place of 0.9
        (LRFD | {"safety": 0.9 / 0.85}, KSI_36, 130, 12.57, 0.005),
        (LRFD | {"safety": 0.9 / 0.85}, KSI_36, 140, 10.89, 0.005),
        (LRFD | {"safety": 0.9 / 0.85}, KSI_36, 199, 5.39, 0.005),
        # Steel Calculator's EN 1993-1-1 verification, a UC 152x152x30: 1 / chi = 1.4694 + 0.8437
        (eurocode("c"), S275, 104.44, 275 / 2.3131, 0.05),
        # No reduction up to a relative slenderness of 0.2
        (eurocode("d"), S235, 15, 235, 1e-9),
    ]
    # The imperfection factors of Table 6.1, as Dlubal's knowledge base quotes it. At a relative
    # slenderness of 1, chi solves Ayrton and Perry's (1 - chi)^2 = 0.8 alpha chi.
    for curve, alpha in {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}.items():
        chi = np.roots([1, -2 - 0.8 * alpha, 1]).min()
        rows.append((eurocode(curve), S235, np.pi * np.sqrt(210e3 / 235), 235 * chi, 1e-9))
    truss = struts([(s, steel, {"buckling": rule | UNIT_RADIUS}) for rule, steel, s, *_ in rows])
    allowed = 1 / truss.analyse(np.ones(len(rows))).utilisation[0]
    for row, ours in zip(rows, allowed, strict=True):
        assert ours == pytest.approx(row[3], abs=row[4]), row


def test_the_radius_of_gyration_comes_from_a_catalogue_or_a_law():
    """Steel Buildings in Europe, part 4, example A.5: an HE 300 B, 8 m, has chi = 0.808 about y."""
    area, inertia, rule = 14900, 25170e4, eurocode("b")
    catalogue = [{"area": 9000, "inertia": 1e7}, {"area": area, "inertia": inertia}]
    law = {"gyration": (np.sqrt(inertia / area) / area**0.7, 0.7)}
    columns = [
        (8000, S235, {"buckling": rule, "catalogue": catalogue}),
        (8000, S235, {"buckling": rule | {"inertia_factor": inertia / area**2}}),
        (4000, S235, {"buckling": rule | law | {"length_factor": 2}}),
        (8000, S235, {"buckling": law}),  # Euler's load, which the example gives as 8151.2 kN
        (8000, S235, {"compression": 1e300}),
    ]
    truss = struts(columns)
    use = truss.analyse([area] * 5).utilisation[0]
    assert 1 / use[:3] / (235 * area) == pytest.approx([0.808] * 3, abs=5e-4)
    assert 1 / use[3] == pytest.approx(8151.2e3, abs=50)
    assert use[4] < 1e-300
    members = Check(truss, np.full(5, float(area))).data()["member_forces"]
    expected = [8000 / np.sqrt(inertia / area)] * 4 + [np.nan]
    np.testing.assert_allclose([member["slenderness"] for member in members], expected)


def test_slopes_are_finite_and_right_on_every_branch(float64):
    rules = [ASD_89, LRFD, ASD, eurocode("a0"), {}]
    keys = {"gyration": (1, 1), "slenderness": 200, "tension_slenderness": 300}
    truss = struts([(100, KSI_36, {"buckling": rule | keys}) for rule in rules], forces=(-1, 0))
    squash = np.pi * np.sqrt(29000 / 36)
    joints = 100 / squash / np.array([0.2, 1, 2**0.5, 1.5, 2])  # where branches meet or divide by 0
    areas = np.r_[np.geomspace(1e-3, 1e5, 30), joints]

    def limits(area):
        return truss.evaluate(area * np.ones(5)).constraints

    slopes = jax.jit(jax.vmap(jax.jacrev(limits)))(areas)
    assert np.isfinite(slopes).all()
    ahead, behind = (truss.evaluate(np.outer(areas[:30] * s, np.ones(5))) for s in (1.0001, 0.9999))
    differences = (ahead.constraints - behind.constraints) / 2e-4
    np.testing.assert_allclose(slopes[:30] * areas[:30, None], differences, rtol=1e-5, atol=1e-10)


@pytest.mark.parametrize(
    ("forces", "eased", "feasible"),
    [
        ((1,), {}, [True, False, False]),
        ((1,), {"tension_slenderness": 300}, [True, True, False]),
        ((1, -1e-3), {"tension_slenderness": 300}, [True, False, False]),
    ],
)
def test_slenderness_is_limited_and_may_be_eased_for_ties(forces, eased, feasible):
    rule = {"gyration": (1, 1), "length_factor": 0.5, "slenderness": 200} | eased
    truss = struts([(1000, KSI_36, {"buckling": rule})], forces)
    value = truss.evaluate(500 / np.array([[199], [250], [330]]))
    assert value.feasible.tolist() == feasible
    assert truss.internals.limit_names()[-1] == "slenderness of member 1"
    assert value.constraints[2, -1] == pytest.approx(0.1 if eased else 0.65)


@pytest.mark.parametrize(
    ("steel", "rule", "changes", "message"),
    [
        ({"modulus": 1}, ASD | UNIT_RADIUS, {}, "needs a yield_stress"),
        (KSI_36, ASD | UNIT_RADIUS, {"limits": {}}, "a tension limit too"),
        (KSI_36, ASD, {}, "needs an inertia_factor .* gyration"),
        (KSI_36, {"rule": "aisc"}, {}, "'aisc-asd-1989'"),
        (KSI_36, {"rule": "EN-1993"}, {}, "needs the section's curve"),
        (KSI_36, {"curve": "b"}, {}, "curve needs rule"),
        (KSI_36, UNIT_RADIUS | {"inertia_factor": 1}, {}, "keep one"),
        (KSI_36, UNIT_RADIUS | {"tension_slenderness": 300}, {}, "give that too"),
    ],
)
def test_an_incomplete_rule_is_refused(steel, rule, changes, message):
    with pytest.raises(js.InputError, match=message):
        struts([(100, steel, {"buckling": rule})], **changes)
