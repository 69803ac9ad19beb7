"""Stored runs are never handed back for other code or data."""

import importlib
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from distributed import Client
from helpers import RandomSearch, assert_same_result

import jaxswarm as js
from jaxswarm.store import identity, revisions

BOX = [(-3, 3)] * 2


@pytest.fixture(params=["study", "checkpoint"])
def stored(request, tmp_path):
    """Runs a problem, keeping the runs in the same place each time."""

    def run(problem, algorithm=None):
        algorithm, options = algorithm or RandomSearch(), {"seeds": 3, "max_evals": 100}
        if request.param == "checkpoint":
            return js.solve(problem, algorithm, checkpoint=tmp_path / "run.npz", **options)
        algorithms = {"a": algorithm, "b": RandomSearch(pop_size=5)}
        return js.run_study({"p": problem}, algorithms, out=tmp_path, report=False, **options)[
            "p", "a"
        ]

    return run


class Simulator:
    def __init__(self, **options):
        self.table, self.calls = {"centre": 1.0, "limit": 9.0, "noise": 0.0}, []
        self.random = np.random.default_rng(0)
        self.problem = js.Problem(self.fun, BOX, constraints=self.g, black_box=True, **options)

    def fun(self, x):
        self.calls.append(x)
        return ((x - self.table["centre"]) ** 2).sum() + self.table["noise"] * self.random.normal()

    def g(self, x):
        return x[0] - self.table["limit"]


@pytest.mark.parametrize("entry", ["centre", "limit"])
def test_a_black_box_is_asked_once_whether_it_is_the_same(stored, entry):
    box = Simulator()
    first = stored(box.problem)
    assert len(box.calls) % 300 == 0
    seen, box.calls = box.calls, []
    assert_same_result(stored(box.problem), first)
    assert len(box.calls) == 1
    assert any((box.calls[0] == x).all() for x in seen)
    box.table[entry] += 1
    with pytest.raises(js.InputError, match=r"problem's values at x = .*recheck=False"):
        stored(box.problem)


@pytest.mark.slow
def test_the_switch_saves_that_call(stored):
    box = Simulator(recheck=False)
    stored(box.problem)
    box.calls.clear()
    stored(box.problem)
    assert box.calls == []


def test_a_noisy_black_box_carries_on_and_says_what_cannot_be_known(stored, capsys):
    box = Simulator()
    box.table["noise"] = 0.1
    first = stored(box.problem)
    assert_same_result(stored(box.problem), first)
    assert "another value at each call" in capsys.readouterr().err


def test_a_change_that_no_probe_meets_is_in_the_trace(stored):
    dent = {"depth": 1.0}
    problem = js.Problem(
        lambda x: (x**2).sum() - jnp.where(abs(x[0]) < 1e-6, dent["depth"], 0), BOX
    )
    stored(problem)
    dent["depth"] = 2.0
    with pytest.raises(js.InputError, match="problem's code or the data that it reads;"):
        stored(problem)


@pytest.mark.slow
def test_code_that_is_only_written_differently_is_the_same(stored):
    first = stored(js.Problem(lambda x: (x**2).sum(), BOX))
    assert_same_result(stored(js.Problem(lambda y: jnp.sum(y**2), BOX)), first)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["the same", "another"])
def test_a_constant_behind_a_users_algorithm(stored, release, monkeypatch):
    class Constants:
        pull = 1.0

    class Pulled(RandomSearch):
        def step(self, search, swarm, key):
            return search.evaluate(Constants.pull * search.sample(key, self.pop_size))

    problem = js.Problem(lambda x: (x**2).sum(), BOX)
    first = stored(problem, Pulled())
    if release == "another":
        monkeypatch.setattr(identity, "_release", lambda: "jax 99")
    Constants.pull = 0.1
    with pytest.raises(js.InputError, match="algorithm's"):
        stored(problem, Pulled())
    Constants.pull = 1.0
    assert_same_result(stored(problem, Pulled()), first)


def test_runs_of_an_earlier_revision_report_but_are_not_added_to(tmp_path, monkeypatch, capsys):
    def study(**options):
        problem = js.get_problem("sphere", dim=2)
        return js.run_study(
            [problem], ["random"], max_evals=60, out=tmp_path, report=False, **options
        )

    first = study(seeds=2)["sphere", "random"]
    monkeypatch.setitem(revisions.CHANGES, "random", ("it samples by strata",))
    assert study(seeds=2)["sphere", "random"].seconds == first.seconds
    assert "it samples by strata" in capsys.readouterr().err
    with pytest.raises(js.InputError, match=r"revision of random \(1, now 2: it samples by strata"):
        study(seeds=3)
    assert len(study(seeds=3, replace_changed=True).to_frame()) == 3
    assert len(list(tmp_path.glob("set-aside/**/*.npz"))) == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_a_dask_worker_runs_the_clients_code_or_refuses(tmp_path, monkeypatch, local_cluster):
    monkeypatch.syspath_prepend(tmp_path / "client")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    text = (
        "import jaxswarm as js\nCENTRE = {}\n"
        "def f(x): return ((x - CENTRE) ** 2).sum()\n"
        "def late(x):\n    import shipped\n    return shipped.f(x)\n"
    )

    def written(place, centre):
        (tmp_path / place).mkdir(exist_ok=True)
        (tmp_path / place / "shipped.py").write_text(text.format(centre))
        monkeypatch.delitem(sys.modules, "shipped", raising=False)
        importlib.invalidate_caches()

    def study(name, **options):
        problem = js.Problem(getattr(importlib.import_module("shipped"), name), BOX, **options)
        return js.run_study([problem], ["de"], seeds=1, max_evals=900, executor=client)

    with local_cluster(1) as cluster, Client(cluster) as client:
        written("worker", 1)
        folder = str(tmp_path / "worker")
        client.run(lambda: sys.path.insert(0, folder) or bool(importlib.import_module("shipped")))
        written("client", -2)
        for black_box in (False, True):
            np.testing.assert_allclose(study("f", black_box=black_box)["f", "de"].x, -2, atol=0.01)
        assert "on the worker it differs" in study("late").failures["late", "de"]


def test_a_helper_that_a_users_algorithm_calls_back(stored):
    def shift(x):
        return (x * scale["by"]).astype(x.dtype)

    class Calling(RandomSearch):
        def step(self, search, state, key):
            x = search.sample(key, self.pop_size).astype("float32")
            x = jax.pure_callback(shift, x, x, vmap_method="sequential")
            return search.evaluate(x.astype(state.x.dtype))

    scale, problem = {"by": 1.0}, js.Problem(lambda x: (x**2).sum(), BOX)
    stored(problem, Calling())
    scale["by"] = 0.5
    with pytest.raises(js.InputError, match="algorithm's"):
        stored(problem, Calling())


@pytest.mark.slow
def test_setting_an_option_that_the_stored_runs_did_not_have_is_a_change(stored, monkeypatch):
    problem, plain_value = js.get_problem("branin"), identity.plain_value

    def before_the_option(value):
        found = plain_value(value)
        return {k: v for k, v in found.items() if k != "schedule"} if type(found) is dict else found

    with monkeypatch.context() as patch:
        patch.setattr(identity, "plain_value", before_the_option)
        first = stored(problem, js.FHGWJA())
    with pytest.raises(js.InputError, match=r"schedule \(its default, now budget\)"):
        stored(problem, js.FHGWJA(schedule="budget"))
    assert np.array_equal(stored(problem, js.FHGWJA()).fun, first.fun)


@pytest.mark.parametrize("black_box", [False, True])
def test_editing_a_docstring_keeps_the_stored_runs(stored, black_box, monkeypatch):
    def before(x):
        """A bowl."""
        return (x**2).sum()

    def after(design):
        """The sum of the squares."""
        return (design**2).sum()

    first = stored(js.Problem(before, BOX, black_box=black_box, name="f"))
    monkeypatch.setattr(identity, "_release", lambda: "jax 99")
    assert_same_result(stored(js.Problem(after, BOX, black_box=black_box, name="f")), first)
