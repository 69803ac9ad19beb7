import csv
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import jaxswarm as js

BRACKET = """
version = 1
name = "$a_b^$ & <c>"
nodes = [[0, 0], [0, 3], [4, 0]]
members = [[1, 3, "=strut"], [2, 3, "tie"]]
area_bounds = [1e-5, 1e-2]
units = { force = "N", area = "m2", weight = "kg" }
material = { modulus = 2e11, density = 7850 }
limits = { tension = 250e6, compression = 100e6 }
supports = { 1 = "xy", 2 = "xy" }
load_cases = [{ 3 = [0, -30e3] }]
"""


def read_csv(name):
    return list(csv.DictReader(Path("out", name).read_text("utf-8-sig").splitlines()))


def test_a_truss_gets_forces_reactions_and_a_verdict(command):
    Path("b.toml").write_text(BRACKET)
    code, text, _ = command("check b.toml --design 4e-4,1.6e-4 --csv out --plot b.png")
    assert code == 3
    assert "NOT feasible: 1 of 2 limits violated, most stress in member 2, by 25%" in text
    members = read_csv("member-forces.csv")
    assert [row["group"] for row in members] == ["'=strut", "tie"]
    assert [float(row["force (N)"]) for row in members] == pytest.approx([-40e3, 50e3])
    assert [float(row["utilisation"]) for row in members] == pytest.approx([1, 1.25])
    reactions = [[float(row[f"{a} (N)"]) for a in "xy"] for row in read_csv("reactions.csv")]
    np.testing.assert_allclose(reactions, [[40e3, 0], [-40e3, 30e3]], atol=1e-6)
    assert float(read_csv("displacements.csv")[2]["x"]) == pytest.approx(-40e3 * 4 / (2e11 * 4e-4))
    assert (imread("b.png")[..., :3] == (1, 0, 0)).all(axis=2).sum() > 2000  # the overstressed tie
    assert command("check b.toml --design out/design.csv")[1] == text


def test_what_run_finds_can_be_checked(command):
    Path("b.toml").write_text(BRACKET)
    line = "run b.toml -a goa --max-evals 300"
    Path("found.json").write_text(command(line + " --json")[1])
    Path("pasted.txt").write_text(command(line)[1].rpartition("kg\n")[2])
    best = json.loads(Path("found.json").read_text())["results"][0]["best"]
    code, data, _ = command("check b.toml --design found.json --json")
    assert (code, json.loads(data)["fun"]) == (0, pytest.approx(best["fun"], rel=1e-10))
    pasted = json.loads(command("check b.toml --design pasted.txt --json")[1])
    assert pasted["x"] == [float(f"{value:.6g}") for value in best["x"]]


@pytest.mark.parametrize(
    ("line", "code", "phrase"),
    [
        ("truss37 --design best-known", 0, "lower limit of frequency 3"),
        ("truss10 --design 0,0,0,0,0,0,0,0,0,0", 3, "the design is singular"),
        ("pressure-vessel-stepped --design 0.9,0.5,42,190", 3, "Ts is not in its catalogue"),
        ("sphere --dim 2 --design=-300,4", 3, "x[0] is outside its bounds"),
        ("quartic --dim 2 -o noise=false --design '0,5; 1'", 0, "objective 2.0625\n"),
    ],
)
def test_any_problem_can_be_checked(command, line, code, phrase):
    result = command(f"check {line}")
    assert result[0] == code
    assert phrase in result[1]


def test_list_shows_every_problem_with_its_source_and_best_value(command):
    lines = {line.split()[0]: line for line in command("list")[1].splitlines() if line}
    for name in js.list_problems():
        problem = js.get_problem(name)
        assert problem.source
        assert problem.source in lines[name]
        assert f"{problem.best_known:.10g}" in lines[name]
    assert "0.6224" in command("list cantilever")[1]
    assert "0.6224" in command("list --notes")[1]


def test_a_template_is_the_built_in_truss_without_its_record(command):
    Path("mine.toml").write_text(command("list truss72 --template")[1])
    mine, original = js.get_problem("mine.toml"), js.get_problem("truss72")
    assert (mine.name, mine.best_known) == ("mine", None)
    assert mine.evaluate(original.best_known_x).fun == pytest.approx(original.best_known)


@pytest.mark.parametrize(
    ("name", "panels"),
    [
        ("truss25", 6),
        ("path7", 1),
        ("muskingum", 1),
        ("dam", 1),
        ("three-bar", 2),
        ("cantilever", 1),
    ],
)
def test_every_kind_of_problem_has_a_picture(name, panels):
    problem = js.get_problem(name)
    figure = problem.plot(problem.best_known_x)
    assert len(figure.axes) == panels
    assert figure.get_suptitle().startswith(f"{name}: {problem.best_known:.3f}"[:-2])
    assert figure._repr_png_().startswith(b"\x89PNG")
