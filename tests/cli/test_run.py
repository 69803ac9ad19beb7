import csv
import json
import pkgutil
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.results.text import render
from jaxswarm.runner.interrupts import never_swallowed

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_algorithm.py"


def installed(*words, cwd):
    line = [sys.executable, "-m", "jaxswarm", *words]
    return subprocess.run(line, cwd=cwd, capture_output=True, text=True, check=True)


def table(text):
    header, *rows = (line.split() for line in text.split("\n\n")[1].splitlines())
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows if ":" not in "".join(row)}


def test_the_main_job_gives_designs_that_are_really_feasible(tmp_path):
    done = installed(
        "run",
        "truss200",
        "-a",
        "fhgwja",
        "--seeds",
        "30",
        "--max-evals",
        "600",
        "--json",
        cwd=tmp_path,
    )
    assert done.stderr == ""
    (result,) = json.loads(done.stdout)["results"]
    again = js.get_problem("truss200", method="stiffness").evaluate(result["best"]["x"])
    assert again.feasible
    assert result["summary"]["best"] == pytest.approx(again.fun, rel=1e-12)
    assert result["summary"]["gap"] == pytest.approx(again.fun - 25446.6575272)
    assert result["runs"]["seed"] == list(range(30))


def test_text_and_json_show_what_solve_finds(command):
    line = "run rastrigin --dim 3 -a goa -a cmfoa --seeds 3 --max-evals 600 --set goa.pop_size=12"
    (code, text, _), (_, data, _) = command(line), command(line + " --json")
    assert code == 0
    rows, designs = table(text), {}
    for i, algorithm in enumerate([js.GOA(pop_size=12), js.CMFOA()]):
        result = js.solve(js.get_problem("rastrigin", dim=3), algorithm, seeds=3, max_evals=600)
        assert json.loads(data)["results"][i]["runs"]["fun"] == result.fun.tolist()
        assert json.loads(data)["results"][i]["runs"]["x"] == result.x.tolist()
        row, designs[result.best.fun] = rows[result.algorithm], result.best.x
        for label, statistic in {"best": np.min, "median": np.median, "worst": np.max}.items():
            assert row[label] == f"{statistic(result.fun):.6g}"
        assert (row["feasible"], row["analyses"]) == ("3/3", "600")
    assert [f"{x[0]:.6g}" in text for _, x in sorted(designs.items())] == [True, False]


def test_a_printed_result_shows_its_best_design_briefly():
    result = js.solve(js.get_problem("sphere", dim=2), "random", seeds=3, max_evals=60)
    first, _, design, _ = str(result).splitlines()
    assert first == repr(result)
    assert design.split() == [f"{x:.6g}" for x in result.best.x]
    long = str(replace(result, x=np.tile(result.x, 500)))
    assert len(long.splitlines()) <= 10
    assert " more" in long


def test_five_algorithms_and_29_variables_fit_one_screen():
    problem = js.get_problem("truss200")
    result = js.solve(problem, "random", seeds=2, max_evals=60, x0=problem.best_known_x)
    text = render([replace(result, algorithm=name) for name in "abcde"], ["stress"] * 99)
    assert len(text.splitlines()) < 24
    assert max(map(len, text.splitlines())) <= 80
    assert all(f"A{i} = " in text for i in range(1, 30))
    assert "(all in in^2)" in text
    assert "may break a limit" in text


@pytest.mark.parametrize("dim", [1, 1000])
def test_a_black_box_is_ranked_by_its_goal_and_not_called_again(command, tmp_path, dim):
    (tmp_path / "model.py").write_text(f"""
import jaxswarm as js
def limit(x):
    print(end=".", file=__import__("sys").stderr)
    return x[0] - 2
names = [f"{{'long ' * 30}}{{i}}" for i in range({dim})]
problem = js.Problem(
    sum, [(0, 1)] * {dim}, constraints=limit, names=names, maximize=True, black_box=True
)""")
    _, text, calls = command("run model.py:problem -a random -a de --seeds 2 --max-evals 90")
    medians = [float(row["median"]) for row in table(text).values()]
    assert medians[0] > medians[1]
    assert calls.count(".") == 2 * 2 * 90
    assert len(text.splitlines()) < 24
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("file", ["new/runs.json", "runs.CSV"])
def test_check_reads_the_exact_design_from_out(command, file):
    line = "run three-bar -a random -a de --seeds 2 --max-evals 3000"
    _, text, _ = command(f"{line} --out {file}")
    assert "Governing limits: stress" in text
    best = json.loads(command(f"{line} --json")[1])["results"][1]["best"]
    code, checked, _ = command(f"check three-bar --design {file} --json")
    assert (code, json.loads(checked)["x"]) == (0, best["x"])


def test_out_keeps_the_runs_before_ctrl_c_and_names_as_text(command, tmp_path):
    (tmp_path / "model.py").write_text("""
import itertools, jaxswarm as js
calls = itertools.count()
def cost(x):
    if next(calls) == 100:
        raise KeyboardInterrupt
    return x.sum()
problem = js.Problem(cost, [(0, 1)] * 2, names=["=1+1", "seed"], black_box=True)""")
    code, _, _ = command("run model.py:problem -a de -a pso --max-evals 60 --out runs.csv")
    first, *_ = csv.DictReader((tmp_path / "runs.csv").read_text("utf-8-sig").splitlines())
    assert (code, first["algorithm"]) == (130, "de")
    assert float(first["'=1+1"]) + float(first["x: seed"]) == float(first["fun"])


@pytest.mark.slow
def test_an_algorithm_from_the_users_own_file(tmp_path):
    words = ["run", "sphere", "--shift", "1", "-a", f"{EXAMPLE}:Strategy", "--set", "parents=8"]
    done = installed(*words, "--seeds", "4", "--target", "1e-3", "--json", cwd=tmp_path)
    (result,) = json.loads(done.stdout)["results"]
    assert result["summary"]["status"] == {"target": 4}
    assert result["parameters"]["parents"] == 8


def test_no_feasible_design_has_its_own_exit_code(command, tmp_path):
    (tmp_path / "model.py").write_text(
        "import jaxswarm as js\nproblem = js.Problem(sum, [(0, 1)], constraints=lambda x: 2 - x)"
    )
    code, text, _ = command(f"run {tmp_path}/model.py:problem -a goa --max-evals 60")
    assert code == 3
    assert "NO FEASIBLE DESIGN" in text
    assert "Violated limits: constraints[0]" in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run truss20 -a goa", "did you mean 'truss200'?"),
        ("run sphere -a hgao", "did you mean 'hgoa'?"),
        ("run sphere -a fhgwja -a cmfoa --max-evals 20", "less than one population of cmfoa"),
        ("run sphere -a goa --set c_max=big", "c_max should be a valid number"),
        ("run sphere -a goa --set cmax=1", "did you mean 'c_max'?"),
        ("run sphere -a goa --seeds 0", "seeds must be"),
        ("run sphere -a goa --seeds many", "--seeds"),
        ("run sphere -a goa --sedes 3", "--seeds"),
        ("run missing.py:problem -a goa", "there is no file"),
        ("run sphere -a goa --plot picture.doc", "end it in .png"),
        ("run sphere -a goa --out runs.xls", "end it in .json or .csv"),
        (f"run sphere -a goa --out {EXAMPLE}/runs.csv", "cannot write in"),
        ("check three-bar --design 1,2,3", "has 3 values, but three-bar has 2 variables"),
        ("check three-bar --design 1,two", "'two', which is not a number"),
        ("list trus10", "did you mean 'truss10'?"),
        ("rnu sphere", "'run'"),
    ],
)
def test_bad_input_gets_one_line(command, compilations, line, message):
    code, text, error = command(line)
    assert (code, text, compilations) == (2, "", [])
    assert message in error
    assert error.count("\n") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_while_compiling_does_not_crash_or_lose_a_users_log(tmp_path):
    code = """
import os, signal, threading, jaxswarm.cli, jaxswarm.runner.compile as program
signal.signal(signal.SIGINT, signal.default_int_handler)
compile_with = program.compile_with

def interrupted(lowered, tuning, device):
    if tuning.effort != "least":
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    return compile_with(lowered, tuning, device)

program.compile_with = interrupted
log = open("log", "w")
log.write("kept")
jaxswarm.cli.main()
"""
    line = [sys.executable, "-c", code, "run", "sphere", "-ade"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"interrupted\n")
    assert (tmp_path / "log").read_text() == "kept"


def test_time_and_patience_end_runs_and_are_shown(command):
    line = "run branin -a de --max-evals 2000000000"
    code, text, _ = command(f"{line} --max-seconds 0.05")
    assert code == 0
    assert "time: 0.05 s per algorithm" in text
    assert "de: stopped: time" in text
    document = json.loads(command(f"{line} --patience 300 --json")[1])
    runs = document["results"][0]["runs"]
    assert (document["patience"], document["max_seconds"]) == (300, None)
    assert runs["status"] == ["patience"]
    assert 300 <= runs["nfev"][0] - runs["found_at"][0] < 330


@pytest.mark.parametrize(
    ("place", "name"),
    [
        ("jaxswarm.runner.chunk.Loops", "start"),
        ("jaxswarm.runner.batch.Batch", "results"),
        ("jaxswarm.cli.run", "_about_best"),
    ],
)
def test_ctrl_c_at_any_late_moment_keeps_the_design(command, monkeypatch, tmp_path, place, name):
    owner = sys.modules.get(place) or pkgutil.resolve_name(place)
    usual = getattr(owner, name)

    def interrupted(*arguments, **named):
        signal.raise_signal(signal.SIGINT)
        time.sleep(0.3)
        return usual(*arguments, **named)

    monkeypatch.setattr(owner, name, interrupted)
    monkeypatch.setattr("jaxswarm.runner.drive._PATIENCE_SECONDS", 0.01)
    monkeypatch.setattr("jaxswarm.cli.leave_at_once", lambda: None)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        code, text, _ = command("run three-bar -a random --max-evals 60 --out runs.json")
    finally:
        signal.signal(signal.SIGINT, before)
    best = json.loads((tmp_path / "runs.json").read_text())["results"][0]["best"]
    assert code == 130
    assert f"Best design (random, seed 0): {best['fun']:.6g}" in text


def test_a_ctrl_c_that_the_garbage_collector_drops_comes_again():
    class Dropping:
        def __del__(self):
            raise KeyboardInterrupt

    came = threading.Event()
    before = signal.signal(signal.SIGINT, lambda *_: came.set())
    try:
        with never_swallowed():
            Dropping()
            assert any(came.wait(0.05) for _ in range(200))
    finally:
        signal.signal(signal.SIGINT, before)
