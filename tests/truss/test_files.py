"""Truss files and their CSV tables, as people and spreadsheets save them."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

import jaxswarm as js
from jaxswarm.files.tables import read_numbers

TOWER = Path(__file__).parents[2] / "examples" / "tower"


def model(file):
    return js.Truss.from_file(file).internals.source.geometry.model


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(TOWER, tmp_path / "tower"))


def test_the_example_reads_its_tables():
    tower = model(TOWER / "tower.toml")
    assert (tower.nodes["R1"], tower.members["11"]) == ([1000, 3000], ["L1", "R1", "struts"])
    assert (tower.catalogue[0].name, tower.catalogue[0].area) == ("tube 26.9x2", 156.5)
    assert js.get_problem(TOWER / "tower.toml").names[-2:] == ("waist (mm)", "neck (mm)")


def test_json_and_python_give_the_same_model(folder, monkeypatch):
    fields = tomllib.loads((folder / "tower.toml").read_text())
    (folder / "tower.json").write_text(json.dumps(fields))
    del fields["version"]
    monkeypatch.chdir(folder)
    assert (
        model("tower.json")
        == model("tower.toml")
        == js.Truss(name="tower", **fields).internals.source.geometry.model
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(folder, encoding, newline):
    for file in folder.iterdir():
        text = file.read_text().replace("(mm^2)", "(mm²)").replace("# A 9 m", "# Mât, 9 m")
        file.write_bytes(text.replace("\n", newline).encode(encoding))
    assert model(folder / "tower.toml") == model(TOWER / "tower.toml")


def european(text):
    return re.sub(r"(;\d+)\.(\d+)(?=;)", r"\1,\2", text.replace(",", ";"))


@pytest.mark.parametrize(
    "change",
    [
        european,
        lambda text: text + "Total,1,2\n",
        lambda text: text.replace(",", "\t"),
        lambda text: "Mast tables, rev. 3\n\n" + text,
        lambda text: "sep=;\n" + european(text),
        lambda text: text.replace("\n", "\n,,\n\n"),
        lambda text: text.replace(",", " , ").replace("\n", ",,\n"),
        lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
        lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines()),
    ],
)
def test_spreadsheet_habits(folder, change):
    for file in folder.glob("*.csv"):
        file.write_text(change(file.read_text()))
    assert model(folder / "tower.toml") == model(TOWER / "tower.toml")


def test_a_forgotten_suffix_or_bracket_is_named(folder):
    with pytest.raises(js.InputError, match=r"for the file, write .*tower\.toml"):
        js.get_problem(str(folder / "tower"))
    fields = tomllib.loads((folder / "tower.toml").read_text())
    (folder / "one.json").write_text(json.dumps(fields | {"load_cases": fields["load_cases"][0]}))
    with pytest.raises(js.InputError, match=r"two brackets, \[\[load_cases"):
        js.get_problem(folder / "one.json")


def test_keys_and_axes_ignore_case(folder):
    file = folder / "tower.toml"
    text = file.read_text().replace("[limits]", "[Limits]").replace('"xy"', '"XY"')
    file.write_text(text.replace("version", "VERSION").replace("nodes = ", "Nodes = "))
    assert model(file) == model(TOWER / "tower.toml")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("tower.toml", "version = 1", "", "tower.toml states no version"),
        ("tower.toml", "version = 1", "version = 4", "upgrade jaxswarm"),
        ("tower.toml", "[units]", "[units", "tower.toml is not valid TOML.*line"),
        (
            "tower.toml",
            "modulus = 70000",
            "modulos = 7",
            "tower.toml: materials aluminium: unknown key",
        ),
        ("tower.toml", '"xy"', '"pin"', "supports .*'pin' names no axes"),
        ("tower.toml", "nodes.csv", "knots.csv", "tower.toml: there is no file .*knots.csv"),
        ("tower.toml", '"mm^2"', '"mm²"', "unknown code page"),
        (
            "members.csv",
            "L2,top",
            "L2,tip",
            "tower.toml: member 5 names node tip.*did you mean 'top'",
        ),
        ("members.csv", "group", "gruop", "members.csv has a column 'gruop'; did you mean 'group'"),
        ("members.csv", "R1,L2,braces", "R1,L2,Braces", "'braces' and 'Braces' are spelt nearly"),
        ("nodes.csv", "R1,1000", "L1,1000", "nodes.csv, line 5 repeats the id L1"),
        ("nodes.csv", "R1,1000", "R1,1000,5", "line 5 has more cells than the header"),
        ("nodes.csv", "R1,1000", "R1,1OOO", "line 5: x is '1OOO', which is not a number"),
        ("nodes.csv", "R1,1000", 'R1,"1,000"', "line 5: x is '1,000', which may be 1000 or 1"),
        ("nodes.csv", "R1,1000", "R1,", "line 5 has no x"),
        ("sections.csv", ",156.5", ",-156.5", "sections.csv, line 2: area must be positive"),
    ],
)
def test_a_fault_names_the_file_and_the_entry(folder, name, old, new, message):
    file = folder / name
    file.write_bytes(file.read_text().replace(old, new).encode("cp1252"))
    with pytest.raises(js.InputError, match=message):
        js.get_problem(folder / "tower.toml")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;b\n1.234,5;2.000", [1234.5, 2000]),
        ('a,b\n"1,234.5",2.000', [1234.5, 2]),
        ("a;b\n1 234,5;1,5E-3", [1234.5, 0.0015]),
    ],
)
def test_one_clear_number_settles_the_decimal_mark(tmp_path, text, values):
    (tmp_path / "t.csv").write_text(text)
    assert read_numbers("t", tmp_path / "t.csv", {"a": (), "b": ()}).tolist() == [values]


def test_an_oversized_file_is_refused(tmp_path):
    (tmp_path / "huge.toml").write_bytes(b"#" * (17 * 2**20))
    with pytest.raises(js.InputError, match="larger than the limit of 16 MB"):
        js.get_problem(tmp_path / "huge.toml")


def test_an_edited_file_is_read_again(folder):
    file = folder / "tower.toml"
    before = js.get_problem(str(file)).bounds[0].tolist()
    file.write_text(file.read_text().replace("[50, 2000]", "[70, 2000]"))
    assert (before, js.get_problem(str(file)).bounds[0].tolist()) == ([50, 2000], [70, 2000])
