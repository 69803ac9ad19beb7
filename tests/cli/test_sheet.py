"""What a verdict on a truss says, and its calculation sheet, against statics by hand."""

import csv
import json
import math
import re
from pathlib import Path

import pytest

import jaxswarm as js

# The strut carries 4/3 of a load at the tip, and the tie 5/3.
BRACKET = """
version = 3
nodes = { foot = [0, 0], head = [0, 3], tip = [4, 0] }
members = { "<strut>" = ["foot", "tip", "low"], tie = ["head", "tip", "high"] }
supports = { foot = "xy", head = "xy" }
units = { length = "m", force = "N", weight = "kg" }
material = { modulus = 2e11, density = 8000 }
catalogue = [
  { name = "=T 1", area = 4e-4, inertia = 1e-6 }, { name = "T 2", area = 8e-4, inertia = 2e-6 },
]
load_cases = [{ name = "G", tip = [0, -6e3] }, { name = "W", tip = [0, 30e3] }]
combinations = [
  { name = "SLS", factors = { G = 50 }, check = "service" },
  { name = "down", factors = { G = 1.5 } },
  { name = "up", factors = { G = 1, W = 1.5 } },
]
[limits]
tension = 250e6
compression = 250e6
displacement = 0.1
buckling = { slenderness = 90 }
"""
# A 2 m post under 3 kN, held at its top by a spring of 1 kN/m, topples at k L / P = 2/3.
POST = """
version = 3
nodes = [[0, 0], [0, 2], [4, 2]]
members = [[1, 2, "post"], [2, 3, "stay"]]
groups = [{ name = "stay", area = 2e-8 }]
supports = { 1 = "xy", 3 = "xy" }
area_bounds = [1e-4, 1e-3]
material = { modulus = 2e11, density = 8000 }
load_cases = [{ name = "lift", 2 = [0, 3e3] }, { name = "press", 2 = [0, -3e3] }]
limits = { tension = 250e6, compression = 250e6 }
"""


def read_csv(name):
    return list(csv.DictReader(Path("out", name).read_text("utf-8-sig").splitlines()))


def numbers(rows, heading):
    return [float(row[heading]) for row in rows]


def test_the_sheet_and_its_tables_follow_statics(command):
    Path("b.toml").write_text(BRACKET)
    code, *_ = command("check b.toml --design 'high=T 2, low==T 1' --report s.html --csv out")
    assert code == 3
    checks, euler = read_csv("member-checks.csv"), math.pi**2 * 2e11 * 2e-6 / 5**2
    assert [row["case"] for row in checks] == ["up", "up"]  # the heavier SLS is not for strength
    assert numbers(checks, "force (N)") == pytest.approx([52e3, -65e3])
    assert numbers(checks, "resistance (N)") == pytest.approx([250e6 * 4e-4, euler])
    assert numbers(checks, "utilisation") == pytest.approx([0.52, 65e3 / euler])
    assert numbers(checks, "slenderness") == pytest.approx([80, 100])
    assert "Euler" in checks[1]["rule"]
    assert [row["result"] for row in checks] == ["passes", "FAILS: too slender"]
    assert read_csv("member-forces.csv")[0]["utilisation"] == ""
    schedule = read_csv("schedule.csv")
    assert [row["section"] for row in schedule] == ["'=T 1", "T 2", "total"]
    assert numbers(schedule, "mass (kg)") == pytest.approx([12.8, 32, 44.8])
    sag = 300e3 * (16 / 9 * 4 / 4e-4 + 25 / 9 * 5 / 8e-4) / 2e11
    assert numbers(read_csv("deflections.csv"), "deflection (m)") == pytest.approx([-sag])
    assert read_csv("model-combinations.csv")[2]["sum"] == "1 × G + 1.5 × W"

    page = Path("s.html").read_text()
    assert "&lt;strut&gt;" in page
    assert "<strut>" not in page
    assert re.findall(r'src="(\w+):', page) == ["data", "data"]
    for phrase in ("NOT feasible", "connections", "Reactions", "0.412", "FAILS: too slender"):
        assert phrase in page


def test_an_unstable_truss_is_called_so_but_keeps_its_exit_code(command):
    Path("p.toml").write_text(POST)
    code, text, _ = command("check p.toml --design 1e-4 --plot p.svg")
    assert code == 0
    assert text.startswith("p: feasible by the stated limits, but UNSTABLE\n")
    for said in (text, Path("p.svg").read_text()):
        assert "buckles at 0.6667 times the loads of case press" in said
        assert "snap through" in said
    data = json.loads(command("check p.toml --design 1e-4 --json")[1])
    factors = [row["critical load factor"] for row in data["stability"]]
    assert factors == [None, pytest.approx(2 / 3)]
    assert [row["note"] for row in data["stability"]] == ["does not buckle", "UNSTABLE"]
    assert data["member_checks"][0]["result"] == "buckling not checked"
    assert {"what": "connections", "checked": False, "how": ""} in data["coverage"]


@pytest.mark.slow
def test_run_and_a_study_say_what_was_not_checked(command):
    Path("p.toml").write_text(POST)
    line = "run p.toml -a random --max-evals 100"
    text = " ".join(command(f"{line} --out best.json")[1].split())
    assert re.search("Checked: tension .* Not checked: .*connections.*UNSTABLE", text)
    data = json.loads(command(f"{line} --json")[1])
    assert data["warnings"][0].startswith("UNSTABLE")
    assert data["coverage"] == json.loads(Path("best.json").read_text())["coverage"]

    js.run_study(["p.toml"], ["random"], seeds=2, max_evals=100, out="study")
    Path("p.toml").unlink()
    assert command("report study")[0] == 0
    assert re.search("Not checked: .*connections", Path("study/report.html").read_text())


def test_a_singular_design_still_gets_a_sheet(command):
    Path("p.toml").write_text(POST)
    assert command("check p.toml --design 0 --report s.html --plot p.png")[0] == 3
    assert "the design is singular" in Path("s.html").read_text()


@pytest.mark.parametrize(
    ("flags", "phrase"), [("--report b.toml", "end it in .html"), ("--labels", "add --plot")]
)
def test_output_that_cannot_be_meant_is_refused(command, flags, phrase):
    code, _, error = command(f"check three-bar --design 1,1 {flags}")
    assert code == 2
    assert phrase in error
