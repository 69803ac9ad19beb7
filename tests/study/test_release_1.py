"""All that the first release stored still opens, and carries on."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_result

import jaxswarm as js
from jaxswarm.store import revisions

DATA = Path(__file__).parents[1] / "data" / "release-1"
NAMES = sorted(path.name.removesuffix("-unbroken.npz") for path in DATA.glob("*-unbroken.npz"))
REVISED = {"bowl-auto": "auto", "box-auto": "auto", "bowl-polished": "polish"}


@pytest.fixture
def model():
    return runpy.run_path(str(DATA / "model.py"), run_name="model")


@pytest.fixture
def data(tmp_path):
    return shutil.copytree(DATA, tmp_path / "data")


def test_a_result_opens_whole(model):
    result = js.load_result(DATA / "result.npz")
    np.testing.assert_allclose(result.fun, model["bowl"].evaluate(result.x).fun, rtol=1e-12)
    assert result.history.positions.shape[::3] == (2, 2)
    assert (result.unpolished.fun >= result.fun).all()


def test_a_finished_study_is_used_as_it_is(model, data):
    stored = js.load_study(data / "finished-study")
    again = js.run_study(**model["STUDY"], seeds=3, out=data / "finished-study")
    assert len(stored.results) == 8
    assert len(model["CALLS"]) == 1
    for cell, result in stored.results.items():
        assert_same_result(again[cell], result)
        assert again[cell].seconds == result.seconds


def test_an_unfinished_study_carries_on(model, data):
    assert len(js.load_study(data / "unfinished-study").failures) == 4
    done = js.run_study(**model["STUDY"], seeds=3, out=data / "unfinished-study")
    for cell, result in js.load_study(data / "finished-study").results.items():
        np.testing.assert_allclose(done[cell].x, result.x, rtol=1e-9)


@pytest.mark.parametrize(
    ("problem", "setting", "message"),
    [
        ("box", "centre", "problem's values at x"),
        ("bowl", "centre", "problem's values"),
        ("bowl", "pull", "algorithm's first steps"),
    ],
)
def test_a_change_since_then_is_noticed(model, data, problem, setting, message):
    model["SETTINGS"][setting] = 0.5
    arguments = model["STUDY"] | {"problems": [model[problem]]}
    with pytest.raises(js.InputError, match=message):
        js.run_study(**arguments, seeds=3, out=data / "finished-study")


def resume(model, data, name):
    return js.solve(**model["CHECKPOINTS"][name][0], seeds=3, checkpoint=data / f"{name}.npz")


@pytest.mark.parametrize("name", [name for name in NAMES if name not in REVISED])
def test_a_checkpoint_carries_on_to_the_same_end(model, data, name, capsys):
    result, unbroken = resume(model, data, name), js.load_result(data / f"{name}-unbroken.npz")
    assert capsys.readouterr().err == ""
    if name.startswith("box"):
        assert len(model["CALLS"]) <= result.nfev.sum() - 200
    # Rounding may differ, and the searches on derivatives and in float32 magnify that.
    close = 0.1 if "float32" in name else 1e-6
    np.testing.assert_allclose(result.fun, unbroken.fun, rtol=close, atol=1e-6)
    np.testing.assert_allclose(result.history.fun[:, 0], unbroken.history.fun[:, 0], rtol=1e-6)
    assert_same_result(resume(model, data, name), result)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["box-de", *REVISED])
def test_after_a_revision_it_carries_on_from_its_designs(model, data, name, capsys, monkeypatch):
    monkeypatch.setitem(revisions.CHANGES, "de", ("it is bolder",))
    with np.load(data / f"{name}.npz") as stored:
        spent, best = stored["0.6"], stored["0.16"]
    result, unbroken = resume(model, data, name), js.load_result(data / f"{name}-unbroken.npz")
    message = capsys.readouterr().err
    assert revisions.CHANGES[REVISED.get(name, "de")][-1] in message
    assert "from their stored designs" in message
    assert (result.fun[:2] < best).all()
    assert (result.nfev <= 900).all()
    if name.startswith("box"):
        assert len(model["CALLS"]) == result.nfev.sum() - spent.sum() + 1
    np.testing.assert_allclose(result.history.fun[:, 0], unbroken.history.fun[:, 0], rtol=1e-9)
    assert_same_result(resume(model, data, name), result)
    assert capsys.readouterr().err == ""


def test_a_state_of_another_layout_carries_on_from_its_designs(model, data, capsys, monkeypatch):
    init, step = js.DE.init, js.DE.step
    monkeypatch.setattr(js.DE, "init", lambda *a: (init(*a), a[1].nfev))
    monkeypatch.setattr(js.DE, "step", lambda a, s, state, k: (step(a, s, state[0], k), s.nfev))
    monkeypatch.setattr("jaxswarm.runner.compile._slot", lambda *_: [])
    with np.load(data / "box-de.npz") as stored:
        swarm = stored["0.22"][0]
    assert resume(model, data, "box-de").nfev.tolist() == [900] * 3
    assert "the state that de keeps has changed" in capsys.readouterr().err
    np.testing.assert_array_equal(model["CALLS"][2:31], swarm[:29])
