"""Flood records: their headings, units and times."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jaxswarm as js
from jaxswarm.problems import muskingum

FLOWS = [[22, 22], [35, 21], [103, 34], [109, 55]]


@pytest.fixture
def read(tmp_path):
    def read(header, rows, **options):
        (tmp_path / "f.csv").write_text("\n".join([header, *rows]), "utf-8")
        return flows(muskingum(tmp_path / "f.csv", **options))

    return read


def flows(problem):
    return np.c_[problem._inflow, problem._outflow].tolist()


def timed(times):
    return [f"{t},{i},{o}" for t, (i, o) in zip(times.split("|"), FLOWS, strict=True)]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("inflow_cfs,outflow_cfs", "{i},{o}"),
        ("Q_in (m³/s),Q_out (m3/s)", "{i},{o}"),
        ("Q_in_cms,Q_out_cms", "{i},{o}"),
        ("i,Inflow m3/s,Observed outflow", "7,{i},{o}"),
        ("inflow,outflow\nm3/s,L/s", "{i},{o}000"),
        ("inflow,outflow\n-,-", "{i},{o}"),
        ("I,O", "{i} cumecs,{o}000 l/s"),
    ],
)
def test_headings_and_units(read, header, row):
    assert read(header, [row.format(i=i, o=o) for i, o in FLOWS]) == FLOWS


def test_columns_settles_doubt(read):
    header, rows = "I,O,Lateral inflow", [f"{i},{o},1" for i, o in FLOWS]
    with pytest.raises(js.InputError, match=r"any of 'I', 'Lateral inflow'.*inflow = \"I\""):
        read(header, rows)
    for columns in ({"inflow": "I"}, "inflow=I, outflow=2"):
        assert read(header, rows, columns=columns) == FLOWS
    with pytest.raises(js.InputError, match="cannot convert"):
        read("inflow (m3/s),outflow (mm/day)", [f"{i},{o}" for i, o in FLOWS])


@pytest.mark.parametrize(
    ("heading", "even", "uneven"),
    [
        ("time_hr", "0|6|12|18", "0|6|12|24"),
        ("t", "0|0.17|0.33|0.5", "0|6|12|18.5"),
        ("Time (h)", "0|1|2|3", "0|1|1|2"),
        ("time", "0|1|2|3", "3|2|1|0"),
        ("time", "0|6|12|18", "0|6||18"),
        ("Period", "1|2|3|4", "1|2|3|5"),
        ("dt (h)", "0|6|6|6", "6|6|6|12"),
        ("time_min", "0|30|60|90", "0|30|100|130"),
        ("time", "6 am|12 pm|6 pm|12 am", "6 am|12 pm|7 pm|12 am"),
        ("hour", "12|18|0|6", "12|18|0|7"),
        ("time", "30 min|1 h|90 min|2 h", "1 min|2 min|3 h|4 h"),
        ("time", "23:00|23:30|0:00|0:30", "23:00|23:30|0:30|1:00"),
        ("time", "11:00 AM|12:00 PM|1:00 PM|2:00 PM", "9:00 AM|10:00 AM|11:00 PM|12:00 PM"),
        ("time", "0900|0930|1000|1030", "0900|0930|1000|1100"),
        ("day", "Day 1|Day 2|Day 3|Day 4", "Day 1|Day 2|Day 3|Day 5"),
        ("date", "30/01/2024|31/01/2024|01/02/2024|02/02/2024", "1/2/24|2/2/24|4/2/24|5/2/24"),
        ("date", "20240130|20240131|20240201|20240202", "20240130|20240131|20240202|20240203"),
        (
            "",
            "2024-01-01|2024-02-01|2024-03-01|2024-04-01",
            "2024-01-01|2024-01-02|2024-01-04|2024-01-05",
        ),
        ("step,time", "1,0|2,6|3,12|4,18", "1,0|2,6|3,9|4,18"),
        (
            "Date,Time",
            "01Jan2000,12:00|01Jan2000,18:00|01Jan2000,24:00|02Jan2000,06:00",
            "01Jan2000,12:00|01Jan2000,18:00|02Jan2000,00:00|03Jan2000,06:00",
        ),
        (
            "year,month,day,hour",
            "2023,2,28,0|2023,2,28,12|2023,3,1,0|2023,3,1,12",
            "2024,2,28,0|2024,2,28,12|2024,3,1,0|2024,3,1,12",
        ),
    ],
)
def test_times_must_be_even(read, heading, even, uneven):
    header = f"{heading},inflow,outflow"
    assert read(header, timed(even)) == FLOWS
    with pytest.raises(js.InputError, match=r"f\.csv.*time = false"):
        read(header, timed(uneven))
    assert read(header, timed(uneven), columns={"time": False}) == FLOWS


def test_times_that_cannot_be_read_are_not_passed_in_silence(read):
    with pytest.warns(UserWarning, match="cannot read times"):
        assert read("date,inflow,outflow", timed("1 mars|2 mars|3 mars|4 mars")) == FLOWS


def test_the_times_of_a_frame_or_workbook(tmp_path):
    hours = pd.to_timedelta([0, 6, 12, 18, 30], "h")
    for index in (hours, pd.Timestamp("2024-01-31 12:00") + hours):
        frame = pd.DataFrame([*FLOWS, [1, 1]], index, ["Inflow", "Outflow"])
        for rows in (frame[:4], frame):
            book = openpyxl.Workbook()
            for row in [("time", *rows.columns), *rows.itertuples()]:
                book.active.append(row)
            book.save(tmp_path / "f.xlsx")
            for record in (rows, tmp_path / "f.xlsx"):
                if rows is frame:
                    with pytest.raises(js.InputError, match="equal steps"):
                        muskingum(record)
                else:
                    assert flows(muskingum(record)) == FLOWS


def test_q_beside_i_is_the_outflow(read):
    assert read("t,I,Q", timed("0|1|2|3")) == FLOWS


def test_megalitres_a_day_are_converted(read):
    rows = [f"{i},{o * 86.4}" for i, o in FLOWS]
    np.testing.assert_allclose(read("inflow (m3/s),outflow (ML/d)", rows), FLOWS)


def test_an_unknown_word_beside_a_unit_gives_a_warning(read):
    with pytest.warns(UserWarning, match="taken to have one unit"):
        read("t,inflow (cfs),outflow (sverdrup)", timed("0|1|2|3"))


def test_noon_and_midnight_are_times(read):
    assert read("time,inflow,outflow", timed("Noon|6 PM|Midnight|6 AM")) == FLOWS
    with pytest.raises(js.InputError, match="equal steps"):
        read("time,inflow,outflow", timed("Noon|6 PM|Midnight|Noon"))


@pytest.mark.parametrize("times", ["11:00|12:00|1:00|2:00", "30|31|1|2", "Fri|Sat|Sun|Mon"])
def test_times_that_start_again_are_read_with_a_warning(read, times):
    with pytest.warns(UserWarning, match="clock's or calendar's turn"):
        assert read(f"{'time' if ':' in times else 'day'},inflow,outflow", timed(times)) == FLOWS


def test_rounded_serial_dates_are_even(read):
    assert read("time,inflow,outflow", timed("45000|45000.042|45000.083|45000.125")) == FLOWS


def test_pandas_time_spans_are_checked(read):
    def spans(*hours):
        return timed("|".join(str(pd.Timedelta(hours=h)) for h in hours))

    assert read("time,inflow,outflow", spans(0, 12, 24, 36)) == FLOWS
    with pytest.raises(js.InputError, match="equal steps"):
        read("time,inflow,outflow", spans(0, 12, 24, 60))
