"""All that the second release stored still opens, and carries on."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_result

import jaxswarm as js

DATA = Path(__file__).parents[1] / "data" / "release-2"
NAMES = sorted(path.name.removesuffix("-unbroken.npz") for path in DATA.glob("*-unbroken.npz"))
QUICK = "box-de", "finished"


@pytest.fixture
def model():
    return runpy.run_path(str(DATA / "model.py"), run_name="model")


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(DATA, tmp_path / "data")


def test_a_result_opens_whole(model):
    result = js.load_result(DATA / "result.npz")
    np.testing.assert_allclose(result.fun, ((result.x - 1) ** 2).sum(axis=1), rtol=1e-12)
    assert result.history.positions.shape[::3] == (2, 2)
    assert (result.unpolished.fun >= result.fun).all()


@pytest.mark.parametrize("name", ["study", "competition"])
def test_a_finished_study_is_used_as_it_is(model, data, name):
    stored = js.load_study(data / f"finished-{name}")
    again = js.run_study(**model["STUDIES"][name], out=data / f"finished-{name}")
    assert len(stored.results) == {"study": 10, "competition": 1}[name]
    assert len(model["CALLS"]) <= 1
    for cell, result in stored.results.items():
        if estimate := again[cell].estimate:  # of a noisy problem, whose file has gained it
            np.testing.assert_array_equal(estimate.luckiest, result.fun)
            np.testing.assert_array_equal(again[cell].x, result.x)
            assert_same_result(js.load_study(data / f"finished-{name}")[cell], again[cell])
        else:
            assert_same_result(again[cell], result)
        assert again[cell].seconds == result.seconds


@pytest.mark.slow
def test_an_unfinished_study_carries_on(model, data):
    done = js.run_study(**model["STUDIES"]["study"], out=data / "unfinished-study")
    for cell, result in js.load_study(data / "finished-study").results.items():
        np.testing.assert_allclose(done[cell].x, result.x, rtol=1e-9)


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in NAMES]
)
def test_a_checkpoint_carries_on_to_the_same_end(model, data, name, capsys):
    arguments = model["CHECKPOINTS"][name][0] | model["RUNS"]
    result = js.solve(**arguments, checkpoint=data / f"{name}.npz")
    unbroken = js.load_result(DATA / f"{name}-unbroken.npz")
    assert capsys.readouterr().err == ""
    if name.startswith("box"):
        assert len(model["CALLS"]) <= result.nfev.sum() - 90
    # Rounding may differ, and the searches on derivatives and in float32 magnify that.
    close = 0.1 if "float32" in name else 1e-6
    np.testing.assert_allclose(result.x, unbroken.x, rtol=close, atol=100 * close)
    np.testing.assert_allclose(result.history.fun[:, 0], unbroken.history.fun[:, 0], rtol=1e-6)


@pytest.mark.parametrize("algorithm", ["de", pytest.param("auto", marks=pytest.mark.slow)])
def test_a_saved_optimizer_carries_on_to_the_same_end(model, algorithm):
    search = js.load_optimizer(DATA / f"optimizer-{algorithm}.npz")
    while not search.done:
        values, constraints = model["measure"](search.ask())
        search.tell(values, constraints=constraints)
    unbroken = js.load_result(DATA / f"optimizer-{algorithm}-end.npz")
    np.testing.assert_allclose(search.result().x, unbroken.x, atol=1e-6)
