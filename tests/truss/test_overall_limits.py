"""The number of sections, the user's own constraints, and numbers that compile nothing new."""

import cloudpickle
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import RandomSearch

import jaxswarm as js

STRESSES = {"tension": 250e6, "compression": 100e6}


def bracket(load=30e3, modulus=210e9, **more):
    """Its strut carries 4/3 of the load, and its tie 5/3."""
    fields = {
        "nodes": [(0, 0), (0, 3), (4, 0)],
        "members": [(1, 3, "strut"), (2, 3, "tie")],
        "supports": {1: "xy", 2: "xy"},
        "load_cases": [{3: (0, -load)}],
        "material": {"modulus": modulus, "density": 7850},
        "area_bounds": (1e-5, 1e-2),
        "limits": STRESSES,
    }
    return js.Truss(**fields | more)


def test_max_sections_counts_a_section_once_in_all_catalogues():
    groups = [{"name": "tie", "catalogue": [2e-4, {"area": 3e-4, "name": "rod"}, 4e-4]}]
    limits = STRESSES | {"max_sections": 1}
    truss = bracket(catalogue=[2e-4, 3e-4, 4e-4], groups=groups, limits=limits, load=20e3)
    designs = [[4e-4, 4e-4], [2e-4, 4e-4], [3e-4, 3e-4]]
    assert truss.evaluate(designs).constraints[:, -1].tolist() == [0, 1, 1]
    assert js.solve(truss, RandomSearch(), max_evals=100).best.x.tolist() == [4e-4, 4e-4]
    with pytest.raises(js.InputError, match="group strut has no catalogue"):
        bracket(limits=limits)


def test_the_users_constraints_see_the_response_and_their_data_as_it_is():
    most = np.array([1e-3])
    truss = bracket(constraints=lambda response: -response.displacements[0, 2, 1:] / most - 1)
    x = np.array([4e-4, 2e-4])
    sag = 30e3 / 210e9 * (np.array([4 / 3, 5 / 3]) ** 2 * [4, 5] / x).sum()
    assert truss.evaluate(x).constraints[-1] == pytest.approx(sag / 1e-3 - 1)
    most[0] = 2e-3
    assert truss.evaluate(x).constraints[-1] == pytest.approx(sag / 2e-3 - 1)
    assert truss.internals.limit_names()[-1] == "your constraints[0]"
    best = js.solve(truss, "de", max_evals=3000).best
    assert best.fun == pytest.approx(7850 * 30e3 / 210e9 / 2e-3 * (41 / 3) ** 2, rel=1e-3)
    assert cloudpickle.loads(cloudpickle.dumps(truss)).evaluate(best.x).feasible


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda response: max(response.weight, 1), "jax.numpy"),
        (lambda response: response.areas[2], "past the end"),
        (lambda response: response.weight - np.random.default_rng().random(), "random generator"),
        ([1], "a Python function"),
    ],
)
def test_constraints_that_cannot_be_compiled_are_refused(function, message):
    with pytest.raises(js.InputError, match=message):
        bracket(constraints=function)


def test_the_users_constraints_are_confirmed_by_a_plain_call():
    def hidden(response):
        return 1.0 if isinstance(response.forces, np.ndarray) else jnp.zeros(())

    with pytest.warns(UserWarning, match="not confirmed"):
        js.solve(bracket(constraints=hidden), RandomSearch(), max_evals=20)


@pytest.mark.parametrize("method", ["force", "stiffness"])
def test_other_loads_limits_and_moduli_compile_nothing(method, compilations):
    x = np.array([4e-4, 2e-4])
    for load, modulus, tension, sag in [(30e3, 210e9, 250e6, 0.01), (20e3, 70e9, 90e6, 0.03)]:
        compilations.clear()
        limits = {"tension": tension, "compression": 100e6, "displacement": sag}
        truss = bracket(load, modulus, limits=limits, method=method)
        best = js.solve(truss, RandomSearch(), max_evals=20).best
        assert truss.analyse(best.x).forces[0] == pytest.approx([-4 / 3 * load, 5 / 3 * load])
        g = truss.evaluate(x).constraints
        moved = load / modulus * (np.array([4 / 3, 5 / 3]) ** 2 * [4, 5] / x).sum()
        assert g[[1, 3]] == pytest.approx([5 / 3 * load / 2e-4 / tension - 1, moved / sag - 1])
    assert compilations == []
