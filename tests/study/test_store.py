"""A study runs only what is missing, and never mixes experiments."""

import json
import shutil
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from helpers import RandomSearch, assert_same_result, assert_same_study

import jaxswarm as js
from jaxswarm.study import shards

pytestmark = pytest.mark.xdist_group("store")

BOX = [(-3, 3)] * 2
BOWL = js.Problem(lambda x: ((x - 1) ** 2).sum(), BOX, name="bowl")
RIDGE = js.Problem(lambda x: jnp.abs(x).sum(), BOX, name="ridge")
EXAMPLES = Path(__file__).parents[2] / "examples"


def study(out, problems=(BOWL,), algorithms=None, **options):
    options = {"seeds": 4, "max_evals": 50, "report": False, **options}
    return js.run_study(problems, algorithms or {"a": RandomSearch()}, out=out, **options)


@pytest.fixture
def runs(monkeypatch):
    """The problem and seeds of every shard that is run."""
    seen, real = [], shards.Batch

    def spy(jobs, arrange):
        seen.extend((job.problem.name, job.seeds.tolist()) for job in jobs)
        return real(jobs, arrange=arrange)

    monkeypatch.setattr(shards, "Batch", spy)
    return seen


@pytest.mark.slow
def test_only_what_is_missing_runs_and_the_bits_are_the_same(tmp_path, runs):
    study(tmp_path)
    runs.clear()
    both = [BOWL, RIDGE], {"a": RandomSearch(), "b": RandomSearch()}
    grown = study(tmp_path, *both, seeds=6)
    every = [*range(6)]
    assert runs == [("bowl", [4, 5]), ("bowl", every), ("ridge", every), ("ridge", every)]
    assert_same_study(grown, study(None, *both, seeds=6))
    assert_same_study(grown, js.load_study(tmp_path))
    runs.clear()
    assert study(tmp_path, seeds=[5, 1])["bowl", "a"].seeds.tolist() == [5, 1]
    assert runs == []


@pytest.mark.parametrize(
    ("message", "change"),
    [
        ("max_evals", {"max_evals": 60}),
        ("dtype", {"dtype": "float32"}),
        ("pop_size", {"algorithms": {"a": RandomSearch(pop_size=5)}}),
        ("problem's values", {"problems": {"bowl": RIDGE}}),
    ],
)
def test_changed_settings_are_refused(tmp_path, message, change):
    first = study(tmp_path)
    with pytest.raises(js.InputError, match=message):
        study(tmp_path, **change)
    assert_same_study(js.load_study(tmp_path), first)


def test_replaced_runs_are_set_aside(tmp_path):
    first = study(tmp_path)
    assert study(tmp_path, max_evals=60, replace_changed=True)["bowl", "a"].max_evals == 60
    (old,) = tmp_path.glob("set-aside/**/*.npz")
    assert_same_result(js.load_result(old), first["bowl", "a"])


@pytest.mark.slow
def test_a_changed_table_of_a_truss_file_is_noticed(tmp_path):
    truss = shutil.copytree(EXAMPLES / "tower", tmp_path / "tower") / "tower.toml"
    study(tmp_path / "out", [truss])
    sections = truss.with_name("sections.csv")
    sections.write_bytes(sections.read_bytes().rstrip().rpartition(b"\n")[0])
    with pytest.raises(js.InputError, match="problem's"):
        study(tmp_path / "out", [truss])


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-30], lambda b: b[:99] + bytes([b[99] ^ 1]) + b[100:]]
)
def test_a_damaged_shard_is_named_and_run_again(tmp_path, damage, capsys):
    first = study(tmp_path)
    (shard,) = tmp_path.glob("runs/*/*/*.npz")
    shard.write_bytes(damage(shard.read_bytes()))
    assert_same_study(study(tmp_path), first)
    assert str(shard) in capsys.readouterr().err


def test_one_failing_cell_is_reported_and_the_rest_go_on(tmp_path):
    broken = js.Problem(lambda x: [][0], BOX, black_box=True, name="broken")
    done = study(tmp_path, [broken, BOWL])
    assert list(done.results) == [("bowl", "a")]
    assert "IndexError" in js.load_study(tmp_path).failures["broken", "a"]


@pytest.mark.parametrize(
    ("message", "change"),
    [
        ("did you mean 'sphere'", {"problems": [BOWL, "spere"]}),
        ("less than one population", {"algorithms": [RandomSearch(), js.DE(pop_size=99)]}),
        ("label", {"algorithms": ["de", "de"]}),
        ("twice", {"seeds": [1, 1]}),
    ],
)
def test_everything_is_checked_before_the_first_run(tmp_path, runs, message, change):
    with pytest.raises(js.InputError, match=message):
        study(tmp_path / "out", **change)
    assert runs == []
    assert not (tmp_path / "out").exists()


def test_a_result_is_saved_whole_and_without_pickle(tmp_path):
    result = js.solve(BOWL, RandomSearch(), seeds=2, max_evals=50, positions=True)
    result.save(tmp_path / "result.npz")
    loaded = js.load_result(tmp_path / "result.npz")
    assert_same_result(loaded, result)
    assert (loaded.versions, loaded.parameters) == (result.versions, result.parameters)
    with np.load(tmp_path / "result.npz", allow_pickle=False) as file:
        arrays = dict(file)
    header = json.loads(arrays["header"].tobytes())
    assert (header["version"], header["dtype"], header["device"]) == (1, "float64", "cpu")
    arrays["header"] = np.frombuffer(json.dumps(header | {"version": 4}).encode(), np.uint8)
    np.savez(tmp_path / "later.npz", **arrays)
    with pytest.raises(js.InputError, match="upgrade"):
        js.load_result(tmp_path / "later.npz")


def test_a_checkpoint_carries_on_with_the_same_bits(tmp_path):
    calls, limit = [], [300]

    def fun(x):
        calls.append(x)
        if len(calls) > limit[0]:
            raise OSError("the licence server went away")
        return (x**2).sum()

    problem, file = js.Problem(fun, BOX, black_box=True), tmp_path / "run.npz"
    options = {"seeds": 2, "max_evals": 400, "algorithm": js.DE(pop_size=10)}
    with pytest.raises(OSError, match="licence"):
        js.solve(problem, **options, checkpoint=file)
    calls[:], limit[0] = [], 10**6
    resumed = js.solve(problem, **options, checkpoint=file)
    assert 500 <= len(calls) < 800
    assert_same_result(resumed, js.solve(problem, **options))
    with pytest.raises(js.InputError, match="seeds"):
        js.solve(problem, **options | {"seeds": 3}, checkpoint=file)


def test_a_study_stored_in_format_1_opens_whole():
    stored = js.load_study(Path(__file__).parents[1] / "data" / "study-1")
    result = stored["three-bar", "de+polish"]
    assert result.seeds.tolist() == [0, 1]
    np.testing.assert_allclose(result.fun, js.get_problem("three-bar").evaluate(result.x).fun)
    assert (result.unpolished.fun >= result.fun).all()
    assert (result.history.fun[:, -1] == result.fun).all()
