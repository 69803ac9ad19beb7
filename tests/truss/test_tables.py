"""Tables of nodes, members and sections: which column serves, and in which unit."""

import json
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

import jaxswarm as js
from jaxswarm.report.check import Check

NODES = {"1": [0, 0], "2": [0, 3], "3": [4, 0]}
BRACKET = {
    "nodes": NODES,
    "members": [(1, 3), (2, 3)],
    "supports": {1: "xy", 2: "xy"},
    "load_cases": [{3: (0, -30)}],
    "material": {"modulus": 210e3, "density": 1},
    "area_bounds": (1e-9, 1e9),
    "limits": {"tension": 250, "compression": 250},
}
MM = {"units": {"length": "mm"}}
INCH = {"units": {"length": "in"}, "material": {"modulus": 29e3, "density": 1}}
BUCKLING = {"limits": {"buckling": {"safety": 1.5}}}

AISC = """\
Type,EDI_Std_Nomenclature,AISC_Manual_Label,T_F,W,A,d,OD,B,b,ID,Ix,rx,Iy,ry,Iz,rz,J,ro,Iw,rts,\
EDI_Std_Nomenclature,AISC_Manual_Label,W,A,d,OD,B,b,ID,Ix,rx,Iy,ry,Iz,rz,J,ro,Iw,rts
W,W14X22,W14X22,F,22,6.49,13.7,–,–,–,–,199,5.54,7,1.04,–,–,0.208,–,–,1.27,\
W360X32.9,W360X32.9,32.9,4190,348,–,–,–,–,82.8,141,2.91,26.4,–,–,86.6,–,–,32.3
L,L4X4X1/2,L4X4X1/2,–,12.8,3.75,4,–,–,4,–,5.52,1.21,5.52,1.21,2.25,0.776,0.322,2.16,8.79,–,\
L102X102X12.7,L102X102X12.7,19,2420,102,–,–,102,–,2.3,30.7,2.3,30.7,0.937,19.7,134,54.9,3.66,–
PIPE,Pipe2STD,Pipe2STD,–,3.66,1.02,–,2.38,–,–,2.07,0.627,0.791,0.627,0.791,–,–,1.25,–,–,–,\
Pipe50STD,Pipe50STD,5.44,658,–,60.3,–,–,52.5,0.261,20.1,0.261,20.1,–,–,520,–,–,–
"""
US = [("W14X22", 6.49, 7), ("L4X4X1/2", 3.75, 2.25), ("Pipe2STD", 1.02, 0.627)]
SI = [("W360X32.9", 4190, 2.91e6), ("L102X102X12.7", 2420, 937e3), ("Pipe50STD", 658, 261e3)]


def block(start, stop):
    return "\n".join(",".join(line.split(",")[start:stop]) for line in AISC.splitlines())


@pytest.fixture
def truss(tmp_path):
    def build(**fields):
        for key, text in fields.items():
            if isinstance(text, str) and "\n" in text:
                fields[key] = tmp_path / f"{key}.csv"
                fields[key].write_text(text, "utf-8")
        return js.Truss(**BRACKET | fields)

    return build


def model(truss):
    return truss.internals.source.geometry.model


def sections(truss):
    return [(s.name, s.area, s.inertia) for s in model(truss).catalogue]


@pytest.mark.parametrize(
    "heading", ["Node Number", "Joint ID", "Node Name", "Node #", "", "Unnamed: 0", "No.", "Point"]
)
def test_node_labels_are_used(truss, heading):
    assert model(truss(nodes=f"{heading},x,y\n3,4,0\n1,0,0\n2,0,3\n")).nodes == NODES


@pytest.mark.parametrize(
    "text",
    [
        ",x,y\n0,0,0\n1,0,3\n2,4,0\n",  # the members count from 1, so the index is not meant
        ",node,x,y\n0,3,4,0\n1,1,0,0\n2,2,0,3\n",
        "No,Node Number,x,y\n1,3,4,0\n2,1,0,0\n3,2,0,3\n",
        "id,node,x,y\n11,3,4,0\n12,1,0,0\n13,2,0,3\n",
        "x,y,remark\n0,0,pin\n0,3,roller\n4,0,tip\n",
        "node,x_m,y_m\n1,0,0\n2,0,0.003\n3,0.004,0\n",
        'node,"x, cm",y in cm\n1,0,0\n2,0,0.3\n3,0.4,0\n',
        "node,x,y\n,[cm],[cm]\n1,0,0\n2,0,0.3\n3,0.4,0\n",
        "node,x,y\n1,0,0\n2,0 mm,3mm\n3,0.4 cm,0\n",
        "All dimensions in cm\nx,y\n0,0\n0,0.3\n0.4,0\n",
        "x,y,unit\n0,0,m\n0,3,mm\n0.4,0,cm\n",
        "节点,x坐标,y坐标\n1,0,0\n2,0,3\n3,4,0\n",
        "node x (cm) y (cm)\n1 0 0\n2 0 0.3\n3 0.4 0\n",
        "TABLE:  Joint Coordinates\nJoint,CoordSys,XorR,Y,GlobalX,GlobalY\nText,Text,cm,cm,cm,cm\n"
        "3,GLOBAL,0.4,0,0.4,0\n1,GLOBAL,0,0,0,0\n2,GLOBAL,0,0.3,0,0.3\n",
    ],
)
def test_nodes(truss, text):
    assert model(truss(nodes=text, **MM)).nodes == NODES


def test_an_index_from_zero_labels_the_nodes_that_members_name(truss):
    frame = pd.DataFrame(NODES.values(), columns=["x", "y"])
    rest = {"members": [(0, 2), (1, 2)], "supports": {0: "xy", 1: "xy"}}
    for nodes in (frame, frame.to_csv()):
        built = truss(nodes=nodes, load_cases=[{2: (0, -30)}], **rest)
        assert model(built).nodes == {"0": [0, 0], "1": [0, 3], "2": [4, 0]}


@pytest.mark.parametrize(
    "text",
    [
        "Frame,JointI,JointJ,Length\nText,Text,Text,m\n1,1,3,4\n2,2,3,5\n",
        "Member Number,Start Joint,End Joint,I,J\n2,2,3,7,8\n1,1,3,7,8\n",
        "i,j,I,J\n1,3,7,8\n2,3,7,8\n",
        ",Node A,Node B\n0,1,3\n1,2,3\n",
    ],
)
def test_members(truss, text):
    assert model(truss(members=text)).members == {"1": ["1", "3"], "2": ["2", "3"]}


@pytest.mark.parametrize(
    ("text", "units", "expected"),
    [
        (AISC, INCH, US),
        (AISC, {"material": INCH["material"]}, US),
        (AISC, MM, SI),
        (AISC, {}, SI),
        (AISC.replace(",A,", ",A.1,").replace(",A.1,", ",A,", 1), MM, SI),
        (block(0, 21), INCH, US),
        (block(21, None), MM, SI),
        (block(0, 21), MM, [(name, a * 25.4**2, i * 25.4**4) for name, a, i in US]),
        (AISC, {"units": {"length": "m"}}, [(name, a / 1e6, i / 1e12) for name, a, i in SI]),
    ],
)
def test_the_aisc_database(truss, text, units, expected):
    read = sections(truss(catalogue=text, **units, **BUCKLING))
    assert read == [(name, pytest.approx(a), pytest.approx(i)) for name, a, i in expected]


@pytest.mark.parametrize(
    "text",
    [
        "Designation;G;a;A;Iy;iy;Iz;iz;It;Iw\n;kg/m;mm;cm²;cm⁴;cm;cm⁴;cm;cm⁴;cm⁶\n"
        "IPE 80;6,0;5;7,64;80,1;3,24;8,49;1,05;0,70;0,118\n",
        "Profile,A (x10^2 mm2),Iy (x10^4 mm4),Iz [mm4 x 10⁴],Iyz (cm4)\nIPE 80,7.64,80.1,8.49,1\n",
        "Designation,,Properties\n,A,Iy,Iz,r1\n,mm2,mm4,mm4,mm\n,x102,x104,x104,\n"
        "IPE 80,7.64,80.1,8.49,5\n",
        "Section designation,Second moment of area,,Radius of gyration,,Area of section\n"
        ",Axis y-y,Axis z-z,Axis y-y,Axis z-z,\n,cm4,cm4,cm,cm,cm2\n"
        "IPE 80,80.1,8.49,3.24,1.05,7.64\n* not stocked\n",
        "name,area,iy,iz\nIPE 80,764,801000,84900\n",
        "name,A,Ix,Iy\n,102 mm2,104 mm4,104 mm4\nIPE 80,7.64,80.1,8.49\n",
        "name;A (cm2);Iy;Iz\nIPE 80;7.640;80.1;8.49\n",
        "name,A_cm2,Iy_cm4,Iz_cm4,A_s\nIPE 80,7.64,80.1,8.49,3\n",
        "name,area,inertia\nIPE 80,7.64 cm²,8.49 cm^4\n",
        "name,A (cm2),Iy,Iz\nIPE 80,7.64,80.1,8.49\n",
        "name,A (cm2),Iy=Iz (cm4),Iu (cm4),Iv (cm4)\nIPE 80,7.64,20,31.5,8.49\n",
        "name,Cross-sectional area,a,Ix,Iy\nIPE 80,764,5,801000,84900\n",
        "SectionName,Shape,Area,TorsConst,I33,I22,I23,AS2,R33,R22\nText,Text,m2,m4,m4,m4,m4,m2,m,m\n"
        "IPE 80,I,0.000764,7E-9,8.01E-7,8.49E-8,0,0.0003,0.0324,0.0105\n",
    ],
)
def test_european_tables(truss, text):
    assert sections(truss(catalogue=text, **MM, **BUCKLING)) == [("IPE 80", 764, 84900)]


@pytest.mark.parametrize(
    "text",
    [
        "A (cm2),iy (cm),iz (cm)\n7.64,3.24,1.05\n",
        "A,i\n764,10.5\n",
        "A,iy,iz\n764,32.4,10.5\n",
        "area,r,rx,ry\n764,5,32.4,10.5\n",
        "area (cm2),i min (mm)\n7.64,10.5\n",
        "area,Radius of gyration\n764,10.5\n",
    ],
)
def test_a_radius_of_gyration_gives_the_inertia(truss, text):
    read = sections(truss(catalogue=text, **MM, **BUCKLING))
    assert read == [("", 764, pytest.approx(764 * 10.5**2))]


def test_axes_are_left_alone_unless_buckling_needs_them(truss):
    text = "shape,area,OD,ID,Ix\nPipe2STD,1.02,2.38,2.07,junk\n"
    rule = {"buckling": {"inertia_factor": 1}}
    for fields in ({}, {"limits": rule}, {"groups": [{"members": [1, 2], **rule}], **BUCKLING}):
        assert sections(truss(catalogue=text, **fields)) == [("Pipe2STD", 1.02, None)]
    assert sections(truss(catalogue="area,OD,ID\n1.02,3,2\n")) == [("", 1.02, None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("area,iy,iz\n1.02,0.79,0.79\n", "an inertia or a radius"),
        ("name,A,I\na,n/a,5\nb,6,7\n", "line 2 has no area"),
        ("name,A,I\na,5,6\nb,6,–\n", "line 3 has no inertia"),
        ("name,A,I\na,5 cm2,6\nb,600,7\n", "line 3: area is '600', whose unit"),
    ],
)
def test_faults_of_sections(truss, text, message):
    with pytest.raises(js.InputError, match=message):
        truss(catalogue=text, area_bounds=None, **BUCKLING)


def test_areas_may_have_a_unit_of_their_own(truss):
    units = {"length": "m", "area": "cm^2"}
    built = truss(catalogue="A (mm2),I (mm4)\n764,84900\n", units=units, **BUCKLING)
    assert sections(built) == [("", 7.64, pytest.approx(7.64 * (84900 / 764) / 1e6))]


def test_without_stated_units_a_table_must_suit_the_modulus(truss):
    assert sections(truss(catalogue="A (mm2)\n764\n")) == [("", 764, None)]
    with pytest.raises(js.InputError, match=r'suggests a truss in mm.*length = "mm"'):
        truss(catalogue="A (cm2)\n7.64\n")
    with pytest.raises(js.InputError, match=r"is in 'mm', but nodes\.csv.* is in 'm';"):
        truss(
            nodes="x (m),y (m)\n0,0\n0,3\n4,0\n",
            catalogue="A (mm2)\n764\n",
            material={"modulus": 210e9, "density": 1},
        )
    with pytest.warns(UserWarning, match="taken as the truss's unit"):
        truss(catalogue="A (mm2)\n764\n", material={"modulus": 11e3, "density": 1})


@pytest.mark.parametrize(
    ("key", "text", "message", "choice"),
    [
        ("nodes", "Knoten,x,y\n3,4,0\n1,0,0\n2,0,3\n", "'Knoten' or the row", {"id": "knoten"}),
        ("nodes", "id,node,x,y\n1,3,4,0\n2,1,0,0\n3,2,0,3\n", "'id', 'node'", {"id": 2}),
        ("nodes", "Nr.K,x,y\n1,0,0\n2,0,3\n2,4,0\n", "'Nr.K' or the row", {"id": False}),
        ("nodes", "E,N\n0,0\n0,3\n4,0\n", "headings are 'E', 'N'", {"x": "E", "y": "N"}),
        ("catalogue", "a,Steel area\n5,764\n", "any of 'a', 'Steel area'", {"area": "Steel area"}),
        ("catalogue", "A,A\n5,764\n", "columns.catalogue.area = 1", {"area": 2}),
        ("catalogue", "G,A\n6.0,7.64\n", "mass in 'G'.*in cm2", {"area": "A (cm2)"}),
        ("catalogue", "area (kg/m)\n764\n", "none for area", {"area": "area (mm2)"}),
        ("inertia", "A,Iy\n764,84900\n", "only axis", {"inertia": "Iy"}),
        ("inertia", "A,Ix,Iy\n764,84900,–\n", "only axis", {"inertia": ["Ix", "Iy"]}),
        ("inertia", "name,A,Iy,Iz\nL 9,764,84900,84900\n", "inclined", {"inertia": "Iz"}),
        ("inertia", "A,Ix,Iy,Iz\n764,7000,801000,84900\n", "torsion", {"inertia": ["Iy", "Iz"]}),
        ("inertia", "A,Iv,Iy,Iz\n764,7000,801000,84900\n", "torsion", {"inertia": "Iz"}),
        ("inertia", "A,Iy,Iz\n764,80.1,8.49\n", "no section has", {"inertia": "Iz (cm4)"}),
        ("inertia", "A,Iv,iv\n764,849,10.5\n", r"times A r\^2", {"inertia": "Iv (100 mm4)"}),
        ("inertia", "A,Q\n764,84900\n", "headings are 'A', 'Q'", {"inertia": "Q"}),
    ],
)
def test_doubt_is_refused_until_columns_settles_it(truss, key, text, message, choice):
    table = "catalogue" if key == "inertia" else key
    fields = {table: text, **MM, **(BUCKLING if key == "inertia" else {})}
    with pytest.raises(js.InputError, match=message):
        truss(**fields)
    for columns in ({table: choice}, choice):
        built = truss(**fields, columns=columns)
        assert model(built).nodes == NODES
        if table == "catalogue":
            assert sections(built)[0][1:] == (764, 84900 if key == "inertia" else None)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"nodes": {"id": "Nr"}}, "no column is 'Nr'.*headings are 'x', 'y'"),
        ({"nodes": {"Node": "id"}}, "the other way round"),
        ({"nodes": {"x": False}}, "cannot do without x"),
        ({"nodes": {"x": 1.5}}, "must be a heading"),
        ({"node": {}}, "did you mean 'nodes'"),
        ({"members": {"id": "n"}}, "there is none"),
        (["x"], "must be a table"),
    ],
)
def test_slips_in_columns(truss, columns, message):
    with pytest.raises(js.InputError, match=message):
        truss(nodes="x,y\n0,0\n0,3\n4,0\n", columns=columns)


def save(file, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file


def test_a_workbook_with_a_sheet_for_each_table(tmp_path):
    save(
        tmp_path / "t.xlsx",
        Joints=[["Bracket"], [], ["Joint", "x", "y"], [3, 4, 0], [1, 0, 0], [2, 0, 3.0]],
        Bars=[["from", "to", "length"], [1, 3, "=4"], [2, 3, "=5"]],
        Tubes=[["size", "A"], [None, "cm²"], ["a", 1.234]],
        Legend=[["A", "area"], ["d", "depth"]],
        Rods=[["size", "F"], ["b", 2]],
    )
    fields = BRACKET | MM | dict.fromkeys(["nodes", "members", "catalogue"], "t.xlsx")
    rods = {"members": [2], "catalogue": "t.xlsx#rods", "columns": {"area": "F"}}
    file = tmp_path / "t.json"
    file.write_text(json.dumps(fields | {"version": 1, "groups": [{"members": [1]}, rods]}))
    built = js.Truss.from_file(file)
    assert (model(built).nodes, built.bounds[:, 0].tolist()) == (NODES, [123.4, 2])
    report = Check(built, built.bounds[:, 0])
    assert ["catalogue", "t.xlsx#Tubes", "area", "A (cm²)", "converted from cm^2 to mm^2"] in [
        list(record.values()) for record in report.data()["columns"]
    ]
    assert "nodes t.xlsx#Joints id Joint" in " ".join(report.text(False).split())


def test_a_formula_counts_with_its_saved_value(truss, tmp_path):
    draft = save(tmp_path / "draft.xlsx", One=[["A"], [5], ["=2*3"], [7]])
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>6</v>", old.read(name)))
    assert [area for _, area, _ in sections(truss(catalogue=tmp_path / "t.xlsx"))] == [5, 6, 7]


def test_faults_of_workbooks(truss, tmp_path):
    file = save(tmp_path / "t.xlsx", One=[["A"], ["=2*3"]], Two=[["A"], [6]])
    (tmp_path / "bad.xlsx").write_bytes(file.read_bytes()[:500])
    for name, message in {
        "t.xlsx": "'One', 'Two' could each hold.*t.xlsx#One",
        "t.xlsx#One": r"row 2: area is '=2\*3', a formula without a value",
        "t.xlsx#Tow": "no sheet 'Tow'",
        "bad.xlsx": "no readable workbook",
    }.items():
        with pytest.raises(js.InputError, match=message):
            truss(catalogue=tmp_path / name)


@pytest.mark.parametrize(
    ("table", "first_release"),
    [
        ("shape,area,OD,ID\nP2,1.02,2.38,2.07\n", {"area": 1.02, "name": "2.07"}),
        ("shape,area\nP2,1.02\n", {"area": 1.02}),
        ("name,A,i (cm)\nP2,1.02,0.79\n", {"area": 1.02, "name": "P2", "inertia": 0.79}),
    ],
)
def test_what_changes_no_result_keeps_its_stored_identity(truss, table, first_release):
    read = truss(catalogue=table, members="Frame,start,end\n7,1,3\n9,2,3\n")
    assert (sections(read), list(model(read).members)) == ([("P2", 1.02, None)], ["7", "9"])
    assert read.internals.data == truss(catalogue=[first_release]).internals.data


def test_an_inertia_that_counts_changes_the_identity(truss):
    one, other = (truss(catalogue=f"shape,A,Iy,Iz\nP,4,9,{i}\n", **BUCKLING) for i in (2, 3))
    assert one.internals.data != other.internals.data


@pytest.mark.parametrize("units", [{}, MM])
@pytest.mark.parametrize("word", ["furlong", "kN", "in furlongs"])
def test_an_unknown_unit_is_not_passed_over_in_silence(truss, word, units):
    with pytest.warns(UserWarning, match=f"'{word}' is no known unit"):
        built = truss(nodes=f"x ({word}),y ({word})\n0,0\n0,3\n4,0\n", **units)
    assert model(built).nodes == NODES


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("word", ["global", "furlong"])
def test_a_qualifier_or_the_trusses_own_label_is_no_unknown_unit(truss, word):
    built = truss(nodes=f"x ({word}),y ({word})\n0,0\n0,3\n4,0\n", units={"length": "furlong"})
    assert model(built).nodes == NODES


def test_metres_beside_megapascals_are_read_with_a_warning(truss):
    with pytest.warns(UserWarning, match="taken as written, but a modulus of 210000"):
        assert model(truss(nodes="x (m),y (m)\n0,0\n0,3\n4,0\n")).nodes == NODES


@pytest.mark.parametrize("header", ["i,j,source", "node1,node2,target", "start,end,truss"])
def test_a_column_of_remarks_is_neither_an_end_nor_the_id(truss, header):
    members = model(truss(members=f"{header}\n1,3,2\n2,3,2\n")).members
    assert {label: list(ends) for label, ends in members.items()} == {
        "1": ["1", "3"],
        "2": ["2", "3"],
    }


def test_tags_are_not_the_nodes_ids(truss):
    assert model(truss(nodes="x,y,tag\n0,0,pin\n0,3,pin\n4,0,\n")).nodes == NODES
    with pytest.raises(js.InputError, match="repeats the id 3"):
        truss(nodes="x,y,tag\n4,0,3\n0,0,1\n0,3,3\n")
