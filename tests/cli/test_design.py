"""The word after --design: sections by name, and values matched by their variables' names."""

import json

import pytest

import jaxswarm as js
from jaxswarm.cli.design import read_design
from jaxswarm.report.data import RUN_COLUMNS

SECTIONS = {"HSS 9x9x1/8": 1, "CHS 48,3x3,2": 2, "L 50": 3, "L 50 5": 4, "5": 6, "D=60 (S355)": 7}
RUNS = ",".join(RUN_COLUMNS)


def bracket(sections=SECTIONS, names=("top tie", "tie")):
    return js.Truss(
        nodes=[(0, 0), (0, 300), (400, 0)],
        members=[(1, 3, names[0]), (2, 3, names[1])],
        supports={1: "xy", 2: "xy"},
        units={"area": "cm^2"},
        material={"modulus": 2e4, "density": 0.00785},
        catalogue=[{"name": name, "area": area} for name, area in sections.items()],
    )


@pytest.fixture(scope="module")
def truss():
    return bracket()


def run_row(*values):
    cells = {"algorithm": "de", "fun": "1", "violation": "0", "feasible": "True"}
    return ",".join([*(cells.get(column, "0") for column in RUN_COLUMNS), *map(str, values)])


@pytest.mark.parametrize(
    ("word", "areas"),
    [
        ("HSS 9x9x1/8,CHS 48,3x3,2", [1, 2]),
        ("chs48,3×3,2 hss 9X9X1/8", [2, 1]),
        ("L 50 5; L 50", [4, 3]),
        ("[2.5, D=60 (S355)]", [2.5, 7]),
        ('"5", 5e0', [6, 5]),
        ("0,5; 1,5", [0.5, 1.5]),
        ("tie=CHS 48,3x3,2, top tie=L 50 5", [4, 2]),
        ("tie = D=60 (S355)  top tie (cm^2) = 2  (all in cm^2)", [2, 7]),
        ("tie = 1,5; top tie = 2,5 cm^2", [2.5, 1.5]),
    ],
)
def test_sections_and_numbers_are_read_in_order_or_by_name(truss, word, areas):
    assert read_design(word, truss).tolist() == areas


@pytest.mark.parametrize(
    ("word", "phrase"),
    [
        ("L 50, HSS 9x9x1/4", "did you mean 'HSS 9x9x1/8'"),
        ("5, 1", "may be a section or an area"),
        ("L 50", "has 1 values, but truss has 2"),
        ("L 50, L 50, L 50", "after a value for each of the 2"),
        ("tie=1", "no value for top tie"),
        ("tie=1, tie=2, top tie=3", "twice"),
        ("low tie=1, top tie=2", "names 'low tie'"),
        ("tie=1, top tie=2, post=3", "names 'post'"),
        ("tie=L 50 post=3 top tie=2", "post"),
        ("a=1, b=2", "names 'a'"),
        ("tie=100 mm^2, top tie=2", "'100 mm^2', which is not a number"),
        ("tie (mm^2)=1, top tie (mm^2)=2", "convert the value"),
        ("tie = 1  top tie = 2  (all in mm^2)", "is in mm^2"),
    ],
)
def test_doubt_is_refused(truss, word, phrase):
    with pytest.raises(js.InputError) as refusal:
        read_design(word, truss)
    assert phrase in str(refusal.value)


def test_a_list_with_two_readings_is_refused():
    with pytest.raises(js.InputError, match="write each as group=section"):
        read_design("A B C", bracket({"A": 1, "A B": 2, "B C": 3, "C": 4}))


NAMES = ["tie (cm^2)", "top tie (cm^2)"]
BEST = {"fun": 1, "feasible": True, "x": [1, 2]}


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("run.json", json.dumps({"names": NAMES, "results": [{"best": BEST}]})),
        ("check.json", json.dumps({"x": [1, 2], "design": [{"variable": n} for n in NAMES]})),
        ("own.json", json.dumps({"tie": "HSS 9x9x1/8", "top tie": 2})),
        ("runs.csv", f"{RUNS},{','.join(NAMES)}\n{run_row(1, 2)}"),
        ("noisy.csv", f"{RUNS},standard_error,draws,{','.join(NAMES)}\n{run_row(0.1, 30, 1, 2)}"),
        ("design.csv", f"variable,value,lower\n{NAMES[0]},1,0\n{NAMES[1]},2,0"),
        ("pasted.txt", "Best: 3 kg\n  tie = 1  top tie = 2\nChecked: stress (k = 1;\n  n = 2)."),
    ],
)
def test_a_saved_design_follows_its_names(truss, tmp_path, file, text):
    (tmp_path / file).write_text(text)
    assert read_design(str(tmp_path / file), truss).tolist() == [2, 1]
    with pytest.raises(js.InputError, match="no variable of truss"):
        read_design(str(tmp_path / file), bracket(names=("post", "tie")))


@pytest.mark.parametrize("word", ["x[1]=2, x[0]=1", "a=1, b=2", "x = [1, 2]", "(1 2)"])
def test_variables_without_names_go_by_number_or_order(word):
    assert read_design(word, js.get_problem("sphere", dim=2)).tolist() == [1, 2]
