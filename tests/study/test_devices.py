import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
from helpers import RandomSearch

import jaxswarm as js
from jaxswarm.backend.paths import compiling_for
from jaxswarm.runner import memory
from jaxswarm.runner.batch import Batch
from jaxswarm.runner.chunk import Chunk
from jaxswarm.study import executors

MIXED = """
import jax, numpy as np, jaxswarm as js
from jaxswarm.backend.paths import compiling_for
jax.config.update("jax_disable_most_optimizations", True)
problems = {name: js.get_problem(name, dim=2) for name in ("sphere", "ackley", "quartic")}
with compiling_for("gpu"):
    study = js.run_study(problems, ["random"], seeds=5, max_evals=90)
for name, problem in problems.items():
    assert study[name, "random"].devices == 2
    alone = js.solve(problem, "random", seeds=5, max_evals=90)
    np.testing.assert_allclose(study[name, "random"].fun, alone.fun, rtol=1e-9)
"""

SCRIPT = """
import jax, numpy as np, jaxswarm as js
jax.config.update("jax_disable_most_optimizations", True)
options = {"problem": "truss10", "algorithm": "de", "seeds": 7, "max_evals": 200}
spread = js.solve(**options | {"problem": "branin"})
with jax.default_device(jax.devices()[1]):
    alone = js.solve(**options | {"problem": "branin"})
assert (spread.devices, alone.devices) == (3, 1)
assert spread.seeds.tolist() == [*range(7)] and (spread.nfev == alone.nfev).all()
np.testing.assert_allclose(spread.x, alone.x, rtol=1e-9)
assert js.solve(**options).feasible.all()
"""


@pytest.mark.slow
def test_seeds_spread_over_devices_that_they_do_not_divide():
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "3"}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.slow
def test_a_mixed_batch_uses_every_device():
    done = subprocess.run(
        [sys.executable, "-c", MIXED],
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()


@pytest.fixture
def sizes(monkeypatch):
    """The runs per chunk of each attempt."""
    seen, attempt = [], Batch._drive
    monkeypatch.setattr(Batch, "_drive", lambda *a: seen.append(a[1].size) or attempt(*a))
    return seen


def solve(**options):
    return js.solve(js.get_problem("sphere"), RandomSearch(), seeds=100, max_evals=50, **options)


def test_an_accelerators_chunks_are_what_the_compiler_says_will_fit(monkeypatch, sizes):
    needs, needed = [], memory.memory_needed
    monkeypatch.setattr(memory, "memory_needed", lambda c: needs.append(needed(c)) or needs[-1])
    with compiling_for("gpu"):
        whole = solve()
        monkeypatch.setattr(memory, "memory_of", lambda device: needs[0] // 2)
        cut = solve()
    assert sizes == [100, 34]
    assert needs[-1] < 0.4 * needs[0]
    np.testing.assert_allclose(cut.x, whole.x, rtol=1e-12)


def test_chunks_are_halved_when_memory_runs_out(monkeypatch, sizes, capsys, tmp_path):
    whole, drive = solve(), Chunk.advance

    def cramped(self, steps):
        if sizes[-1] > 30:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        drive(self, steps)

    monkeypatch.setattr(Chunk, "advance", cramped)
    with compiling_for("gpu"):
        cut = solve(checkpoint=tmp_path / "run.npz")
    assert sizes[1:] == [100, 50, 25]
    assert capsys.readouterr().err.count("ran out of memory") == 2
    np.testing.assert_allclose(cut.x, whole.x, rtol=1e-12)


class Elsewhere(ThreadPoolExecutor):
    """Workers that take another platform's paths."""

    def __init__(self, platform):
        super().__init__(1)
        self.platform = platform

    def submit(self, function, *arguments):
        return super().submit(compiling_for(self.platform)(function), *arguments)


@pytest.mark.parametrize(
    ("client", "worker", "dtype", "size"),
    [("cpu", "tpu", "float32", 20), ("tpu", "cpu", "float64", 15)],
)
def test_the_worker_chooses_precision_and_chunks(client, worker, dtype, size, sizes):
    with compiling_for(client), Elsewhere(worker) as pool:
        study = js.run_study(
            ["branin"], {"a": RandomSearch()}, seeds=20, max_evals=50, executor=pool
        )
    assert (study["branin", "a"].dtype, sizes) == (dtype, [size])


@pytest.mark.parametrize(
    ("workers", "gpus", "seats"),
    [
        (3, ["4", "7"], [("4", "0.375"), ("7", "0.750"), ("4", "0.375")]),
        (2, ["0", "1", "2", "3"], [("0,2", "0.750"), ("1,3", "0.750")]),
        (2, [], [(), ()]),
    ],
)
def test_workers_share_out_the_gpus(workers, gpus, seats):
    assert [tuple(seat.values()) for seat in executors.share_gpus(workers, gpus)] == seats


def test_each_worker_process_takes_its_seat(monkeypatch):
    monkeypatch.setattr(executors, "_visible_gpus", lambda: ["5"])
    monkeypatch.setattr(os, "environ", os.environ.copy())
    with executors.open_executor(2, None) as pool:
        names = "CUDA_VISIBLE_DEVICES", "XLA_PYTHON_CLIENT_MEM_FRACTION"
        assert [pool.submit(os.getenv, name).result() for name in names] == ["5", "0.375"]


@pytest.mark.slow
def test_a_stored_study_needs_no_cpu_backend(tmp_path, monkeypatch):
    def study(seeds):
        options = {"seeds": seeds, "max_evals": 50, "dtype": "float32", "report": False}
        return js.run_study(["three-bar"], {"a": RandomSearch()}, out=tmp_path, **options)

    def without_cpu(backend=None):
        if backend == "cpu" and sys._getframe(1).f_code.co_name != "usable_devices":
            raise RuntimeError("Unknown backend cpu. Available backends are ['cuda']")
        return local_devices()

    study(2)
    local_devices = jax.local_devices
    monkeypatch.setattr(jax, "local_devices", without_cpu)
    assert study(4)["three-bar", "a"].feasible.tolist() == [True] * 4
