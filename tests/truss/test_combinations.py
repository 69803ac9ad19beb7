"""Load combinations: their rows, and the names in their factors."""

import numpy as np
import pytest
from helpers import assert_close

import jaxswarm as js

BRACKET = {
    "nodes": [(0, 0), (0, 3), (4, 0)],
    "members": [(1, 3), (2, 3)],
    "supports": {1: "xy", 2: "xy"},
    "load_cases": [{"name": "G", 3: (0, -30e3)}, {"name": "W", 3: (10e3, 0)}],
    "self_weight": (0, -10),
    "material": {"modulus": 210e9, "density": 8000},
    "area_bounds": (1e-5, 1e-2),
}
ULS = {"name": "ULS", "factors": {"self_weight": 1.35, "G": 1.2, 2: -1.5}}
SLS = {"factors": {"G": 1, "W": 1}, "check": "service"}


def factors(**given):
    return {"combinations": [ULS, {"factors": given}]}


@pytest.mark.parametrize("method", ["force", "stiffness"])
def test_rows_are_the_factored_sums_and_service_rows_use_no_strength(method):
    limits = {"tension": 250e6, "compression": 100e6, "displacement": 0.01}
    truss = js.Truss(**BRACKET, combinations=[SLS, ULS], limits=limits, method=method)
    geometry, found = truss.internals.source.geometry, truss.analyse([4e-4, 2e-4])
    assert geometry.cases == ["1", "ULS"]
    assert (geometry.service.tolist(), geometry.strength.tolist()) == ([0], [1])
    own = 10 * 8000 * (4 * 4e-4 + 5 * 2e-4)
    down = 1.2 * 30e3 + 1.35 * own / 2
    forces = np.array([[-30e3, 50e3], [-15e3 - 4 / 3 * down, 5 / 3 * down]])
    assert_close(found.forces, forces)
    assert_close(found.reactions.sum(axis=1), [[-10e3, 30e3], [15e3, 36e3 + 1.35 * own]])
    assert_close(found.utilisation, [[0, 0], forces[1] / [-4e-4 * 100e6, 2e-4 * 250e6]])


def test_a_file_combines_self_weight_alone(tmp_path):
    (tmp_path / "bar.toml").write_text(
        """
        version = 3
        nodes = [[0, 0], [0, -2]]
        members = [[1, 2]]
        supports = { 1 = "xy", 2 = "x" }
        material = { modulus = 1e6, density = 3 }
        area_bounds = [1, 2]
        self_weight = [0, -1]
        combinations = [{ factors = { Self-Weight = 1.35 } }]
        """
    )
    assert_close(js.Truss.from_file(tmp_path / "bar.toml").analyse([1]).forces, [[1.35 * 3]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (factors(g=1), "names load case g, which does not exist; did you mean 'G'"),
        (factors(**{"3": 1}), "names load case 3, which does not exist"),
        (factors(G=1, **{"1": 2}), r"two factors for load case 1 \(G\)"),
        ({"load_cases": [{"name": "G"}, {"name": "G"}]}, "G in combination ULS could mean"),
        ({"load_cases": [{"name": 2}, {"name": "G"}]}, "2 in combination ULS could mean"),
        ({"load_cases": [{"name": "G"}, {"name": "self weight"}]}, "or self_weight; rename"),
        ({"combinations": [ULS, ULS]}, "two combinations are named ULS"),
        ({"self_weight": None}, "factor on self_weight, which the truss does not state"),
        ({"limits": {"displacement": 1}}, "applies to service combinations"),
        ({"combinations": [SLS], "limits": {"stability": 3}}, "apply to strength"),
        ({"combinations": [SLS], "groups": [{"members": [1, 2], "tension": 1}]}, "to strength"),
        (
            {"combinations": [SLS], "material": BRACKET["material"] | {"compression": 1}},
            "apply to strength",
        ),
    ],
)
def test_what_would_mislead_is_refused(change, message):
    with pytest.raises(js.InputError, match=message):
        js.Truss(**BRACKET | {"combinations": [ULS]} | change)


def test_a_load_without_any_factor_is_warned_of():
    with pytest.warns(UserWarning, match=r"no combination uses load case 2 \(W\) or self_weight"):
        js.Truss(**BRACKET, combinations=[{"factors": {"G": 1}}])
    js.Truss(**BRACKET, combinations=[{"factors": {"G": 1, "W": 0, "self_weight": 0}}])
