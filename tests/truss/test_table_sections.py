"""Walls and major axes from tables, the fixes that refusals offer, and unusual sources."""

import io
import re
import tomllib
import zipfile

import openpyxl
import pandas as pd
import pytest

import jaxswarm as js

EN = {"rule": "en-1993", "curve": "a"}
LRFD = {"rule": "aisc-360-lrfd"}
# A metre, and steel's modulus and yield stress, in each unit of length
SYSTEMS = {"m": (1, 210e9, 355e6), "mm": (1000, 210e3, 355), "in": (39.37, 29e3, 50)}

# Figures of AISC's Shapes Database
AISC = """\
AISC_Manual_Label,A,d,Ht,h,OD,bf,B,b,tw,tf,t,tnom,tdes,bf/2tf,b/t,b/tdes,h/tw,h/tdes,D/t,Ix,Iy,Iz,H,T
W14X22,6.49,13.7,,,,5,,,0.23,0.335,,,,7.46,,,53.3,,,199,7,,,11 5/8
HSS9X9X1/8,4.09,,9,8.65,,,9,8.65,,,,0.125,0.116,,,74.6,,74.6,,53.5,53.5,,,
HSS8X4X1/2,9.74,,8,6.61,,,4,2.61,,,,0.5,0.465,,,5.6,,14.2,,71.8,23.6,,,
Pipe2STD,1.02,,,,2.375,,,,,,,0.154,0.143,,,,,,16.6,0.627,0.627,,,
C10X20,5.87,10,,,,2.74,,,0.379,0.436,,,,,6.28,,21,,,78.9,2.8,,0.9,8
WT7X11,3.25,6.87,,,,5,,,0.23,0.335,,,,7.46,,,,,29.9,14.8,3.5,,0.7,
L4X4X1/2,3.75,4,,,,,,4,,,0.5,,,,8,,,,,5.52,5.52,2.25,,
2L4X4X1/2,7.5,4,,,,,,4,,,0.5,,,,8,,,,,11,21.4,,0.8,
"""
IPE = "name,h,b,tw,tf,r,d,A (cm2),Iy,Iz\nIPE 200,200,100,5.6,8.5,12,159,28.5,1943,142\n"


def truss(catalogue, buckling=EN, length="mm", **changes):
    metre, modulus, strength = SYSTEMS[length]
    if isinstance(catalogue, str):
        catalogue = pd.read_csv(io.StringIO(catalogue))
    fields = {
        "units": {"length": length},
        "nodes": [(0, 0), (3 * metre, 0)],
        "members": [(1, 2)],
        "supports": {1: "xy", 2: "y"},
        "load_cases": [{2: (-160, 0)}],
        "material": {"modulus": modulus, "density": 1, "yield_stress": strength},
        "limits": {"tension": strength, "compression": strength, "buckling": buckling},
    }
    return js.Truss(catalogue=catalogue, **fields | changes)


def sections(built):
    return built.internals.source.geometry.model.catalogue


def walls(section):
    return section.model_dump(exclude_none=True, exclude={"name", "area", "inertia"})


def test_the_walls_of_aisc_shapes_and_none_for_other_shapes():
    w, square, oblong, pipe, *others = map(walls, sections(truss(AISC, LRFD, "in")))
    assert list(w.values()) == ["i", 13.7, 5, 0.23, 0.335, 53.3, 7.46]
    assert square.pop("shape") == oblong.pop("shape") == "box"
    assert list(square.values()) == pytest.approx([9, 9, 0.116, 74.6, 74.6], rel=1e-3)
    assert list(oblong.values()) == pytest.approx([8, 4, 0.465, 14.2, 5.6], rel=1e-3)
    assert list(pipe.values()) == ["round", 2.375, 0.143, 16.6]
    assert others == [{}] * 4


@pytest.mark.parametrize(("length", "scale"), [("mm", 1), ("m", 1e-3)])
@pytest.mark.parametrize(
    ("text", "shape", "sizes"),
    [
        (IPE, "i", [200, 100, 5.6, 8.5, 12]),
        ("D (mm),t (mm),A (cm2),I (cm4)\n48.3,3.2,4.53,11.6", "round", [48.3, 3.2]),
        ("d,t,A (cm2),i (cm)\n168.3,5,25.7,5.78", "round", [168.3, 5]),
        ("b,t,A (cm2),I (cm4)\n40,4,5.35,11.1", "box", [40, 40, 4]),
        ("h (cm),b (cm),t (mm),A (cm2),Iy,Iz\n20,10,5,28.7,1495,505", "box", [200, 100, 5]),
        ("h,b,tw,tf,r,A (cm2),Iy,Iz\n200,80,6,11,13,29.0,1909,187", None, []),  # a channel
        ("h,b,t,A (cm2),Iu,Iv\n50,50,5,4.8,17.4,4.55", None, []),  # an angle
        ("h,t,A (cm2),Iy,Iz\n200,5,28.7,1495,505", None, []),  # not square
    ],
)
def test_the_walls_of_european_sections(text, shape, sizes, length, scale):
    read = walls(sections(truss(text, length=length))[0])
    assert read.pop("shape", None) == shape
    assert list(read.values()) == pytest.approx([size * scale for size in sizes])


@pytest.mark.parametrize("heads", ["b (in),tdes (in),b/tdes", "x1,x2,b/tdes"])
def test_a_slender_box_is_known_by_its_flat_width(heads):
    text = f"A (in2),{heads},Ix (in4),Iy (in4)\n4.09,8.65,0.116,74.6,53.5,53.5"
    # By hand, to AISC 360 E7: Fcr = 46.2 ksi, and each wall keeps 4.83 of its 8.65 in.
    expected = 160 / (0.9 * 46.2 * (4.09 - 4 * (8.65 - 4.83) * 0.116))
    used = truss(text, LRFD, "in").analyse([4.09]).utilisation
    assert used.item() == pytest.approx(expected, rel=0.02)


def test_columns_names_the_walls():
    text = "A (cm2),I (cm4),Durchmesser,s\n4.53,11.6,48.3,3.2"
    built = truss(text, columns={"depth": "Durchmesser", "thickness": "s"})
    assert walls(sections(built)[0]) == {"shape": "round", "depth": 48.3, "thickness": 3.2}
    assert ("thickness", "s") in [(use.column, use.heading) for use in built.internals.columns]
    with pytest.raises(js.InputError, match="do not give any section's area"):
        truss(text, columns={"depth": "s", "thickness": "Durchmesser"})


def test_each_group_says_what_is_read():
    def read(common, own):
        (section,) = sections(truss(IPE, common, groups=[{"members": [1], "buckling": own}]))
        return section.inertia, section.major_inertia, section.shape

    assert read({}, None) == (142e4, None, None)
    assert read(EN, {"length_factor": [1, 0.5]}) == (142e4, 1943e4, "i")
    assert read(EN | {"inertia_factor": 0.17}, {"safety": 1.1}) == (None, None, "i")
    assert read({"inertia_factor": 0.17}, {"inertia_factor": False}) == (142e4, None, None)
    assert read({}, False) == (None, None, None)


def test_the_major_axis_of_an_angle_is_the_safer_one():
    text = "A (cm2),Iy=Iz (cm4),Iu (cm4),Iv (cm4)\n4.8,11,17.4,4.55"
    assert sections(truss(text, {"length": {"minor": 1500}}))[0].major_inertia == 11e4


@pytest.mark.parametrize(
    ("row", "same"), [("48.3,3.2,4.53,11.6", True), ("508,5,79.0,24990", False)]
)
def test_walls_change_the_stored_identity_only_if_they_are_slender(row, same):
    text = "D,t,A (cm2),I (cm4)\n" + row
    unread = truss(text, columns={"depth": False, "thickness": False})
    assert (truss(text).internals.data == unread.internals.data) == same


@pytest.mark.parametrize(
    "text",
    [
        "A (cm2),Iy,Iz,iy,iz\n10.3,171,15.9,40.7,12.4",
        "A (mm2),Iy,Iz\n1030,171,15.9",
        "A (cm2),Iy (kg/m),Iz (cm4)\n10.3,171,15.9",
        "A (cm2),Iy (cm4)\n10.3,171",
        "A (cm2),Iy,Iyy,Iz\n10.3,171,170,15.9",
        "area,iy,iz\n10.3,40.7,12.4",
    ],
)
def test_a_pasted_fix_never_drops_the_weak_axis(text):
    with pytest.raises(js.InputError) as refusal:
        truss(text, {})
    fix = re.search(r'columns\.catalogue\.\w+ = (\[.*?\]|".*?")', str(refusal.value))[0]
    if "<unit>" in fix or "heading" in fix:
        with pytest.raises(js.InputError, match=r"in place of <unit>|no column is"):
            truss(text, {}, **tomllib.loads(fix))
    if "Iz" in text:
        built = truss(text, {}, **tomllib.loads(fix.replace("<unit>", "cm4")))
        assert sections(built)[0].inertia == 15.9e4


def test_choosing_the_strong_axis_alone_gets_a_warning():
    with pytest.warns(UserWarning, match="'Iy' alone, but 'Iz' is smaller"):
        truss(IPE, {}, columns={"inertia": "Iy"})


@pytest.mark.parametrize(
    "headings",
    [
        "name,A,I\n-,cm2,cm4",
        "name,A,I\n,[cm²],[cm⁴]",
        ",Properties,Properties\nname,A (cm2),I (cm4)",
        ",Properties,\nname,A,I\n,cm2,cm4",
    ],
)
@pytest.mark.parametrize("indexed", [False, True])
def test_a_frame_with_levels_of_headings(headings, indexed):
    levels = list(range(headings.count("\n") + 1))
    frame = pd.read_csv(io.StringIO(headings + "\ntube,4.53,11.6"), header=levels)
    if indexed:
        frame = frame.iloc[:, 1:].set_axis(pd.Index(["tube"], name="name"))
    (section,) = sections(truss(frame, {}))
    assert (section.name, section.area, section.inertia) == ("tube", 453, 116e3)


def test_a_level_of_headings_is_never_a_row():
    frame = pd.DataFrame([[453]], columns=pd.MultiIndex.from_tuples([("A", "2")]))
    with pytest.raises(js.InputError, match="join the levels"):
        truss(frame, None)


@pytest.mark.parametrize("mark", [b'fullCalcOnLoad="1"', b'calcOnSave="0"', b""])
def test_a_formula_is_zero_only_if_the_workbook_was_calculated(tmp_path, mark):
    book = openpyxl.Workbook()
    for row in [("x", "y"), (0, 0), (3000, "=B2")]:
        book.active.append(row)
    book.save(draft := io.BytesIO())
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(file := tmp_path / "n.xlsx", "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b'fullCalcOnLoad="1"', mark)
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", part))
    if mark:
        with pytest.raises(js.InputError, match="y is '=B2', a formula without a value"):
            truss([453], None, nodes=file)
    else:
        assert truss([453], None, nodes=file).analyse([453]).weight == 453 * 3000
