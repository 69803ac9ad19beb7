"""What a truss model refuses, and what it must not."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from plain_truss import girder, random_truss

import jaxswarm as js

MODEL = random_truss(0, 2, count=4)  # five members
ALL = {"members": [1, 2, 3, 4, 5]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"members": [(1, 3), (2, 9)]}, "member 2 names node 9, which does not exist"),
        ({"members": [(0, 1)]}, "member 1 names node 0.*numbered 1 to 4"),
        ({"members": [(3, 3)]}, "member 1 has zero length"),
        ({"groups": [ALL, {"members": [2]}]}, "member 2 is in groups 1 and 2"),
        ({"groups": [{"members": [1, 2, 3, 4]}]}, "member 5 is in no group"),
        ({"groups": [ALL | {"area": -1}]}, "groups 1 area: should be greater than 0, not -1"),
        (
            {"groups": [ALL | {"material": "stel"}], "materials": {"steel": MODEL["material"]}},
            "'steel'",
        ),
        ({"suports": {}}, "unknown key 'suports'; did you mean 'supports'"),
        ({"limits": {"tention": 1}}, "limits: unknown key 'tention'; did you mean 'tension'"),
        ({"material": {"density": 1}}, "material modulus is missing"),
        ({"supports": {1: "xyz"}}, "axis z, but the truss is 2-D"),
        ({"load_cases": [{3: (1, 2, 3)}]}, "load case 1, node 3: give 2 components"),
        ({"area_bounds": None}, "group 1 needs area_bounds"),
        ({"limits": {"buckling": {}}}, "buckling of group 1 needs an inertia_factor"),
        ({"limits": {"tension": 250e6}, "load_cases": []}, "limits need load_cases"),
        ({"nodes": np.ones((26000, 2))}, "degrees of freedom; the limit is 50,000"),
        ({"method": "fast"}, "method must be"),
    ],
)
def test_a_faulty_model_names_the_entry(change, message):
    with pytest.raises(js.InputError, match=message):
        js.Truss(**MODEL | change)


@pytest.mark.filterwarnings("ignore:to judge by its")
@pytest.mark.parametrize("angle", [0, 0.3, 2])
@pytest.mark.parametrize("size", [1e-3, 1, 1e6])
def test_a_square_without_a_diagonal_is_a_mechanism(angle, size):
    corners = size * np.array([0, 1, 1 + 1j, 1j]) * np.exp(1j * angle)
    square = {
        "nodes": np.c_[corners.real, corners.imag],
        "members": [(1, 2), (2, 3), (3, 4), (4, 1)],
        "supports": {1: "xy", 2: "xy"},
    }
    with pytest.raises(js.InputError, match="mechanism: nodes 3, 4 can move"):
        js.Truss(**MODEL | square)
    assert js.Truss(**MODEL | square | {"members": [*square["members"], (1, 3)]}).dim == 5


def test_a_truss_without_supports_is_a_mechanism():
    with pytest.raises(js.InputError, match=r"nodes 1, 2, 3, 4 can move.*no supports"):
        js.Truss(**MODEL | {"supports": {}, "members": [*MODEL["members"], (1, 2)]})


def test_a_slender_truss_is_sound_and_one_missing_diagonal_is_found():
    model = girder(bays=1000, depth=0.5)
    assert js.Truss(**model).dim == 4000
    del model["members"][-5]
    with pytest.raises(js.InputError, match="nodes 1999, 2000, 2001, 2002 can move"):
        js.Truss(**model)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
def test_two_thousand_members_with_a_population_of_30_fit_in_4_gb():
    script = (
        "import jaxswarm as js, plain_truss;"
        "result = js.solve(js.Truss(**plain_truss.girder(500, 20)), 'goa', max_evals=60);"
        "print(result.feasible[0], open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )  # getrusage would count the peak of pytest's own process too
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[1])
    feasible, kilobytes = output.split()
    assert feasible == b"True"
    assert int(kilobytes) * 1024 < 4e9
