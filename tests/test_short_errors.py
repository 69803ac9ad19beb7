"""Too little memory, a forked child and a busy TPU each give a short message with the fix."""

import errno
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np
import pytest
from helpers import RandomSearch

import jaxswarm as js
from jaxswarm import cli
from jaxswarm.backend.memory import explaining_out_of_memory, is_out_of_memory
from jaxswarm.backend.paths import compiling_for
from jaxswarm.study.executors import open_executor

FORK = """
import multiprocessing, signal, warnings
from concurrent.futures import ProcessPoolExecutor
import jax, numpy as np
warnings.simplefilter("ignore")
jax.config.update("jax_disable_most_optimizations", True)
FORK = multiprocessing.get_context("fork")

def bowl(x):
    return float(np.sum(x**2))

def solve():
    import jaxswarm as js
    return js.solve("branin", "random", max_evals=60).best.fun

def state():
    import jaxswarm as js
    js.Problem(lambda x: jax.numpy.sum(x), [(0, 1)])

def study():
    import jaxswarm as js
    js.run_study(["branin"], ["random"], seeds=1, max_evals=60)

def pool():
    return ProcessPoolExecutor(1, FORK, signal.alarm, (60,))

def in_child(work, meanwhile=int):
    with pool() as child:
        child.submit(int).result()
        meanwhile()
        print(repr(child.submit(work).exception()))
"""


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    "allocate",
    [
        lambda: np.empty(2**60, np.uint8),
        lambda: np.empty((2**40, 2**40)),
        lambda: bytearray(2**60),
        raising(OSError(errno.ENOMEM, "Cannot allocate memory")),
        raising(jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: 9 bytes\nand a long table")),
        raising(jax.errors.JaxRuntimeError("INTERNAL: Out of memory allocating 9 bytes.")),
        raising(ValueError("RESOURCE_EXHAUSTED: 9 bytes")),
    ],
)
def test_a_refused_allocation_names_the_fix_once(allocate):
    with (
        pytest.raises(js.InputError, match="fewer seeds") as caught,
        explaining_out_of_memory(),
        explaining_out_of_memory(),
    ):
        allocate()
    assert str(caught.value).count("ran out of memory") == 1
    assert "long table" not in str(caught.value)
    assert is_out_of_memory(caught.value.__cause__)


@pytest.mark.parametrize(
    "error",
    [RuntimeError("RESOURCE_EXHAUSTED: a service's quota"), jax.errors.JaxRuntimeError("INTERNAL")],
)
def test_other_errors_pass_unchanged(error):
    with pytest.raises(type(error)) as caught, explaining_out_of_memory():
        raise error
    assert caught.value is error


def test_solve_and_a_studys_cell_say_that_memory_ran_out(monkeypatch):
    monkeypatch.setattr(jax.stages.Lowered, "compile", raising(MemoryError()))
    problem, algorithm = js.get_problem("sphere", dim=13), RandomSearch(pop_size=7)
    with pytest.raises(js.InputError, match=r"ran out of memory \(MemoryError\); use fewer"):
        js.solve(problem, algorithm, max_evals=50)
    study = js.run_study({"p": problem}, {"a": algorithm}, seeds=1, max_evals=50)
    assert "use fewer seeds" in study.failures["p", "a"]


def test_an_optimizer_says_that_memory_ran_out(monkeypatch):
    monkeypatch.setattr(jax.stages.Lowered, "compile", raising(MemoryError()))
    with pytest.raises(js.InputError, match="ran out of memory"):
        js.Optimizer([(0, 1)] * 13, RandomSearch(pop_size=7), max_evals=50).ask()


def test_the_command_gives_one_line_and_exit_code_2(monkeypatch, capsys):
    monkeypatch.setattr(cli, "app", lambda *_, **__: np.empty(2**60, np.uint8))
    with pytest.raises(SystemExit) as stop:
        cli.main()
    (line,) = capsys.readouterr().err.splitlines()
    assert stop.value.code == 2
    assert line.startswith("error: the job ran out of memory")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists a process's threads")
@pytest.mark.parametrize("start", ["solve()", "jax.numpy.ones(3)"])
def test_a_child_forked_after_jax_started_is_refused(start):
    lines = python(f"{FORK}\n{start}\nfor work in (solve, state, study): in_child(work)")
    assert [bool(re.match("InputError.*spawn.*forkserver", line)) for line in lines] == [True] * 3


@pytest.mark.slow
def test_a_child_forked_before_jax_started_solves():
    code = "import jaxswarm as js; js.solve; in_child(solve, meanwhile=solve)"
    assert python(FORK + code) == ["None"]


@pytest.mark.slow
def test_a_black_box_runs_in_the_users_forked_pool():
    code = """
import jaxswarm as js
solve()
with pool() as own:
    problem = js.Problem(bowl, [(0, 1)], black_box=True, executor=own)
    print(js.solve(problem, "random", max_evals=60).nfev[0])
"""
    assert python(FORK + code) == ["60"]


@pytest.mark.parametrize("count", [1, 4])
def test_workers_are_refused_on_a_tpu(count, monkeypatch):
    monkeypatch.setenv("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    refusal = pytest.raises(js.InputError, match="one process can use a TPU; leave out --workers")
    with compiling_for("tpu"), refusal, open_executor(count, None):
        pass


def busy_tpu(*_):
    raise RuntimeError("Unable to initialize backend 'tpu': ABORTED: The TPU is already in use")


def test_a_users_pool_that_cannot_open_the_tpu_gets_the_fix(monkeypatch):
    monkeypatch.setattr("jaxswarm.study.executors._platform", busy_tpu)
    with ThreadPoolExecutor(1) as pool, pytest.raises(js.InputError, match="JAX_PLATFORMS=cpu"):
        js.run_study(["branin"], ["random"], executor=pool)


@pytest.mark.slow
def test_so_do_the_workers_of_minimize(tmp_path, monkeypatch):
    text = "def f(x):\n    raise RuntimeError(\"Unable to initialize backend 'tpu'\")"
    (tmp_path / "needs_a_tpu.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(js.InputError, match="leave out --workers, workers="):
        js.minimize(__import__("needs_a_tpu").f, [(0, 1)], workers=2, updating="deferred")


def test_the_manuals_dask_commands_keep_http_on_this_machine():
    page = (Path(__file__).parents[1] / "docs" / "devices.md").read_text("utf-8")
    commands = re.findall(r"dask (?:scheduler|worker) .*", page.replace("\\\n", ""))
    assert commands
    assert [line for line in commands if "--dashboard-address 127.0.0.1:0" not in line] == []
