import getpass
import json
import os
import platform
import subprocess
import sys
import threading
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.backend.paths import known_platform
from jaxswarm.study.benchmark import checks, machine, run, timings
from jaxswarm.study.benchmark.markdown import as_markdown

AMPLE = "benchmark --seconds 100000"


@pytest.fixture
def only(monkeypatch):
    """Keeps the named checks, and times only GOA at these numbers of seeds."""

    def keep(*names, seeds=()):
        monkeypatch.setattr(checks, "CHECKS", {name: checks.CHECKS[name] for name in names})
        monkeypatch.setattr(timings, "SEEDS", seeds)
        monkeypatch.delitem(timings.WORKLOADS, "fhgwja, truss200")

    monkeypatch.setattr(timings, "WORKLOADS", dict(timings.WORKLOADS))
    return keep


class Pretence:
    """Stands in for the work and the clock. A seed takes 0.01 s, and compiling takes 2 s."""

    def __init__(self):
        self.now, self.check_seconds = 0.0, 1.0

    def check(self, row):
        self.now += self.check_seconds
        row.status, row.difference = "ok", 0.0

    def measure(self, row):
        row.status, row.compile_seconds, row.seconds = "ok", 2.0, 0.01 * row.seeds
        self.now += row.compile_seconds + row.seconds

    def run(self, seconds):
        return run.run_benchmark(seconds, lambda: self.now)


@pytest.fixture
def pretence(monkeypatch):
    work = Pretence()
    monkeypatch.setattr(run, "Checker", lambda _: lambda row: work.check(row))
    monkeypatch.setattr(run, "measure", lambda row: work.measure(row))
    return work


def results(text, start):
    return [line.split(" | ")[-1] for line in text.splitlines() if line.startswith(f"| {start}")]


def test_checks_and_times(command, only):
    only("truss72, stiffness method", seeds=(4,))
    code, out, err = command(f"{AMPLE} --json")
    found = json.loads(out)
    assert (code, err, found["version"], found["comparison"]) == (0, "", 1, "paths")
    assert found["versions"]["jax"] == jax.__version__
    single = found["checks"][1]
    assert (single["dtype"], single["status"]) == ("float32", "ok")
    assert 1e-9 < single["difference"] < single["tolerance"]
    assert [row["dtype"] for row in found["timings"]] == ["float64", "float32"]
    for row in found["timings"]:
        assert row["analyses_per_second"] * row["seconds"] == pytest.approx(4 * 3000)


def test_a_short_time_leaves_rows_out_and_names_nobody(command):
    code, out, _ = command("benchmark --seconds 1")
    assert code == 0
    assert results(out, "fhgwja, truss200") == ["left out: no time"] * 6
    assert "say nothing about an accelerator" in " ".join(out.split())
    assert f"jaxswarm {js.__version__}" in out
    assert not {platform.node(), getpass.getuser()} & set(out.split())
    assert os.sep not in out.replace("Analyses/s", "")


def test_a_wrong_value_on_the_accelerators_path_fails(command, only, monkeypatch):
    only("goa step")
    step = js.GOA.step

    def planted(self, search, state, key):
        after = step(self, search, state, key)
        wrong = known_platform() == "gpu"
        return jax.tree.map(lambda a: a * 1.00001 if wrong and a.ndim == 2 else a, after)

    monkeypatch.setattr(js.GOA, "step", planted)
    code, out, _ = command(AMPLE)
    double, single = results(out, "goa step")
    assert (code, single) == (1, "ok")  # the fault is within float32's tolerance
    assert double.startswith("FAILED: inner")
    assert "1.0e-05" in out


def test_one_program_on_one_device_is_not_called_a_pass():
    cpu = jax.devices("cpu")[0]
    responses = checks.Responses(lambda x: {"y": x / 3}, np.ones((2, 3)), cpu)
    assert responses.compare(checks.Side(cpu, "gpu", "float64")) is None
    assert 0 < responses.compare(checks.Side(cpu, "gpu", "float32"))["y"] < 1e-7


@pytest.mark.parametrize(
    ("found", "expected", "difference"),
    [
        ([[1e6, 0.0], [1.0, 2.0]], [[1e6, 0.0], [1.5, 2.0]], 0.25),
        ([0.0, np.nan, np.inf], [0.0, np.nan, np.inf], 0),
        ([np.nan], [1.0], np.inf),
        ([1.0], [np.inf], np.inf),
        ([1_000_000], [1_000_001], np.inf),
        ([True], [False], np.inf),
    ],
)
def test_difference(found, expected, difference):
    assert checks.difference(np.array(found), np.array(expected)) == difference


def test_what_would_take_too_long_is_left_out_with_its_estimate(pretence):
    findings = pretence.run(120)
    assert findings.seconds <= 120
    assert not findings.failed
    assert {row.status for row in findings.checks} == {"ok"}
    left_out = [(row.seeds, row.note) for row in findings.timings if row.status != "ok"]
    assert left_out == [(10_000, "needs about 128 s")] * 4
    assert "left out: needs about 128 s" in as_markdown(findings)


def test_ample_time_leaves_out_nothing(pretence):
    assert {row.status for row in pretence.run(1000).rows} == {"ok"}


def test_slow_checks_leave_time_for_timings(pretence):
    pretence.check_seconds = 10
    findings = pretence.run(120)
    assert findings.seconds <= 120
    assert (findings.timings[0].status, findings.checks[-1].note) == ("ok", "no time")


def test_float64_is_left_out_where_the_device_has_none(pretence, monkeypatch):
    monkeypatch.setattr(machine, "choose_dtype", lambda _: np.dtype("float32"))
    assert {(row.dtype, row.status, row.note) for row in pretence.run(1000).rows} == {
        ("float64", "left out", "the device has no float64"),
        ("float32", "ok", ""),
    }


class Card:
    platform, device_kind = "gpu", "Mock card"

    def memory_stats(self):
        return {"bytes_limit": 12 * 2**30}


@pytest.mark.parametrize("has_cpu", [True, False])
def test_an_accelerator_with_and_without_a_cpu_backend(command, pretence, monkeypatch, has_cpu):
    card, cpu = Card(), jax.devices("cpu")[0]
    monkeypatch.setattr(machine, "default_device", lambda: card)
    monkeypatch.setattr(machine, "exact_device", lambda: cpu if has_cpu else card)
    code, out, _ = command(AMPLE)
    assert code == 0
    assert "1 x Mock card (gpu)" in out
    assert "12.0 GiB" in out
    assert ("compare the device with the CPU" in out) == has_cpu
    assert ("JAX_PLATFORMS=cuda,cpu" in out) != has_cpu
    assert results(out, "goa step") == (["ok"] * 2 if has_cpu else [])
    assert results(out, "goa, rastrigin") == ["ok"] * 6


def test_an_exception_is_a_row_without_paths_or_names(command, pretence, monkeypatch):
    monkeypatch.setattr(platform, "node", lambda: "lab-7")
    monkeypatch.setattr(getpass, "getuser", lambda: "ada")
    measure = pretence.measure

    def breaking(row):
        if (row.name, row.dtype, row.seeds) == ("goa, rastrigin", "float64", 1000):
            raise OSError(r"ada@lab-7 | /home/a/x.so, 'C:\Users\A L\x', /opt: 1/2" + "\nmore")
        measure(row)

    pretence.measure = breaking
    code, out, err = command(AMPLE)
    assert (code, err) == (1, "")
    assert r"| ERROR: OSError: USER@HOST \| PATH, 'PATH', PATH 1/2" + "\n" in out
    assert results(out, "goa, rastrigin")[3:] == ["ok", "left out: a smaller size failed", "ok"]


def test_a_device_that_does_not_open_is_reported(command, monkeypatch):
    def broken():
        raise RuntimeError("Unable to initialize backend 'cuda'")

    monkeypatch.setattr(machine, "default_device", broken)
    code, out, _ = command("benchmark")
    assert code == 1
    assert "Unable to initialize backend 'cuda'" in " ".join(out.split())
    assert f"JAX {jax.__version__}" in out


def test_ctrl_c_prints_what_there_is(command, pretence, monkeypatch):
    def interrupt(row):
        raise KeyboardInterrupt

    pretence.measure = interrupt
    monkeypatch.setattr("jaxswarm.cli.leaving.leaving", threading.Event())
    code, out, _ = command(AMPLE)
    assert code == 130
    assert results(out, "goa step") == ["ok"] * 2
    assert results(out, "goa, rastrigin") == ["left out: interrupted"] * 6


@pytest.mark.parametrize("seconds", ["0", "nan", "soon"])
def test_bad_time(command, seconds):
    code, out, err = command(f"benchmark --seconds {seconds}")
    assert (code, out) == (2, "")
    assert "--seconds" in err


@pytest.mark.slow
def test_every_check_passes_and_every_workload_runs(command, monkeypatch):
    monkeypatch.setattr(timings, "SEEDS", (2,))
    code, out, _ = command(f"{AMPLE} --json")
    found = json.loads(out)
    rows = found["checks"] + found["timings"]
    assert [row for row in rows if row["status"] not in ("ok", "same code")] == []
    assert (code, len(rows)) == (0, 20)


@pytest.mark.slow
def test_another_device_is_compared_and_the_disk_cache_is_unused(tmp_path):
    """A second CPU device stands in for an accelerator."""
    script = """
import os
os.environ["JAX_COMPILATION_CACHE_DIR"] = "cache"
from jaxswarm.cli import app
app(["benchmark", "--seconds", "1"], standalone_mode=False)
import jax
from jaxswarm.study.benchmark.checks import Checker, check_rows
from jaxswarm.study.benchmark.machine import Machine
cpu, other = jax.devices("cpu")
checker = Checker(Machine(other, cpu, True))
for row in check_rows("float64"):
    if row.name in ("truss72, stiffness method", "cmfoa step"):
        checker(row)
        print(row.status, row.difference)
"""
    settings = {
        "JAX_NUM_CPU_DEVICES": "2",
        "JAX_ENABLE_COMPILATION_CACHE": "true",
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    line = [sys.executable, "-c", script]
    out = subprocess.check_output(line, cwd=tmp_path, env=os.environ | settings, text=True)
    assert out.splitlines()[-2:] == ["ok 0.0"] * 2
    assert list(tmp_path.glob("cache/*")) == []
