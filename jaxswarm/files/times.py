"""Whether the rows of a table are equally spaced in time."""

import datetime
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxswarm.errors import InputError, warn
from jaxswarm.files.headings import Column, Role
from jaxswarm.files.numbers import is_blank, read_number, split_unit
from jaxswarm.files.tables import Table

ROLES = {
    "time": Role(
        (
            "(?:elapsed|local|clock|utc)?time(?:stamp|utc|gmt|local|elapsed|ofday)?|date(?:and)?time"
            r"(?:utc|gmt|local)?|elapsed|zeit|uhrzeit|temps|tiempo|tempo|heure|hora",
            "(?:elapsed)?(?:hours?|hrs?)|stunden?",
            "min(?:ute)?s?|sec(?:ond)?s?|time.+|.+time|.+(?:since|from|after).+",
            "t|step",
        ),
        "time",
        required=False,
    ),
    "date": Role(("date|datum|fecha", "days?|doy|dayofyear", ""), "time", required=False),
}

_DAY = 86400.0
_WEEK = "mon", "tue", "wed", "thu", "fri", "sat", "sun"
_CLOCK = re.compile(
    r"(\d+)(?:[:h](\d\d)|(?= ?[ap]))(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?", re.IGNORECASE
)
_MOMENT = re.compile(r"\d:\d\d|\d+([-/.])\w+\1\d+")


class _Times(NamedTuple):
    """One reading of a column."""

    values: NDArray[np.float64]
    rounding: float = 0.0  # how far a value may be off for want of digits


def check_even(table: Table) -> None:
    """Refuse a table whose times are not equally spaced on any reading of them."""
    date, time = _columns(table)
    if not (date or time or "time" in table.choices):
        _check_intervals(table)
    parts = {role: found for role, found in (("date", date), ("time", time)) if found}
    if not parts:
        return table.use("time", "(none)", "rows taken as equally spaced")
    texts = {role: _joined(table, role, own) for role, own in parts.items()}
    days: list[str] = []
    for cell in texts.get("date", []):  # a date may stand on its first row only
        days.append(cell.strip() or "".join(days[-1:]))
    unit = time[0].unit("time") if time and not date else None
    readings = list(_numbers(texts["time"])) if unit and unit.name != "h" else []
    readings = readings or list(_readings(days, texts.get("time", [])))
    shown = [" ".join(row).strip() for row in zip(*texts.values(), strict=True)]
    waive = f"if the rows are equally spaced, say so with {table.how('time', False)}"
    if not readings:
        odd = [row for row, cell in enumerate(shown) if not any(_alone([cell]))]
        if 0 < len(odd) < len(shown) / 2:
            raise InputError(
                f"{table.at(odd[0])}: {shown[odd[0]]!r} is no time; correct it, or {waive}"
            )
        warn(f"{table.where}: cannot read times such as {shown[0]!r} to check their steps; {waive}")
    elif all(faults := [_first_uneven(times) for times in readings]):
        row = max(faults)
        leap = f"go from {shown[row - 1]!r} to {shown[row]!r}"
        if all(map(_first_uneven, _cyclic(shown))):
            raise InputError(
                f"{table.at(row)}: the times must rise in equal steps, but start {shown[0]!r}, "
                f"{shown[1]!r} and here {leap}; sort or interpolate the record to equal steps, "
                f"or {waive}"
            )
        warn(f"{table.at(row)}: the times {leap}, taken as a clock's or calendar's turn; {waive}")
    for role, columns in parts.items():
        for column in columns:
            table.use(role, column, "equal steps" if readings else "not understood, so not checked")


def _joined(table: Table, role: str, columns: Sequence[Column]) -> list[str]:
    """Each row's cells as one text, with noon and midnight in figures."""
    rows = zip(*(table.texts(role, column, False) for column in columns), strict=True)
    texts = (re.sub(r"(?i)\b(?:12 ?)?noon\b", "12:00", " ".join(row)) for row in rows)
    return [re.sub(r"(?i)\b(?:12 ?)?midnight\b", "00:00", text) for text in texts]


def _check_intervals(table: Table) -> None:
    for column in table.free():
        names = {name.lower() for name in column.names("time")}
        if names & {"dt", "δt", "deltat", "interval", "timestep", "duration"} and not _rises(
            column
        ):
            steps = {read_number(cell.replace(",", "."), ".") for cell in column.cells}
            if len(steps - {None, 0}) > 1:
                raise InputError(
                    f"{table.where}: the steps in {column.heading!r} differ; interpolate it "
                    f"to equal steps, or pass that column over with {table.how('time', False)}"
                )


def _columns(table: Table) -> tuple[list[Column], list[Column]]:
    """Those of the date and of the time of day, each from the largest part to the smallest."""
    if "time" in table.choices or "date" in table.choices:
        return table.chosen("date"), table.chosen("time")
    free = [c for c in table.free() if c.place not in table.served]
    free = [c for c in free if not all(map(is_blank, c.cells))]
    free = [c for c in free if not re.search("zone|travel|lag|^dt|delta", c.stem.lower())]
    named = {column.stem.lower().removesuffix("s"): column for column in free}
    date, time = (ROLES[role].candidates(free) for role in ("date", "time"))
    # A T that does not rise is a temperature, and a step that does not is the interval.
    time = [c for c in time if not re.fullmatch("T|(?i:(time)?step)", c.stem) or _rises(c)]
    time = [c for c in time if any(re.search(r"\d", cell) for cell in c.cells)]
    if {"month", "day"} <= named.keys():
        date = [named[part] for part in ("year", "month", "day") if part in named]
    else:
        date = date[:1]
    if time and time[0] is named.get("hour") and "minute" in named:
        return date, [named["hour"], named["minute"]]
    if not time:
        others = [column for column in free if column not in date]
        time = [column for column in others if all(map(_MOMENT.search, column.cells))]
        # Whatever its heading, a rising column is the time if it comes first or has such a unit.
        likely = [c for c in others if c.is_index or c.place == 0 or c.unit("time")]
        time = time or [column for column in likely if not date and _rises(column)]
    if len({tuple(c.cells) for c in time}) > 1 and not all(map(_is_even, time)):
        raise table.doubt("time", "several columns could be the time", time[0])
    return date, time[:1]


def _rises(column: Column) -> bool:
    return any((np.diff(times.values) > 0).all() for times in _numbers(column.cells))


def _is_even(column: Column) -> bool:
    return any(not _first_uneven(times) for times in _alone(column.cells))


def _first_uneven(times: _Times) -> int:
    """The first row that is out of step, or 0."""
    steps = np.diff(times.values)
    if not len(steps):
        return 0
    slack = np.clip(2 * times.rounding, 0.01 * abs(steps[0]), 0.15 * abs(steps[0]))
    wrong = (steps <= 0) | (np.abs(steps - steps[0]) > slack * (1 + 1e-4))
    return int(np.argmax(wrong)) + 1 if wrong.any() else 0


def _readings(days: Sequence[str], times: Sequence[str]) -> Iterator[_Times]:
    if not days or not times:
        yield from _alone(days or times)
        return
    counted = [_Times(numbers.values * _DAY) for numbers in _numbers(days)]
    clocks = list(_clocks(times))
    for dates in [*_dates(days), *counted]:
        yield from (_Times(dates.values + clock.values, clock.rounding) for clock in clocks)
    # Times that tell the whole story: those with a date in them, and those elapsed.
    yield from _dates(times)
    yield from (numbers for numbers in _numbers(times) if numbers.values.max() > 24)


def _cyclic(cells: Sequence[str]) -> Iterator[_Times]:
    """Times that start again: a 12-hour clock, or the days of a week, month or year."""
    counts: list[tuple[NDArray[np.float64], Sequence[int]]]
    counts = [(clock.values / 3600, (12,)) for clock in _clocks(cells)]
    counts += [(numbers.values, (28, 29, 30, 31, 365, 366)) for numbers in _numbers(cells)]
    if all(cell[:3].lower() in _WEEK for cell in cells):
        counts.append((np.array([_WEEK.index(cell[:3].lower()) + 1.0 for cell in cells]), (7,)))
    for values, periods in counts:
        for period in (p for p in periods if values.min() >= 1 and values.max() < p + 1):
            yield _Times(values + period * np.r_[0, np.cumsum(np.diff(values) < -period / 2)])


def _alone(cells: Sequence[str]) -> Iterator[_Times]:
    yield from _numbers(cells)
    spans = [re.split(" days?,? ", cell) for cell in cells]  # as pandas writes a Timedelta
    if all(len(span) == 2 for span in spans):
        yield from _readings([span[0] for span in spans], [span[1] for span in spans])
    for clock in _clocks(cells):
        steps = np.diff(clock.values)
        daily = ":" in cells[0] and not steps.any()
        midnights = np.r_[0, np.cumsum(daily | (steps <= -_DAY / 2))]
        yield clock._replace(values=clock.values + _DAY * midnights)
    for dates in _dates(cells):
        yield dates
        moments = dates.values.astype("datetime64[s]")
        months = moments.astype("datetime64[M]")
        if len(set(moments - months)) == 1 or len(set(months + 1 - moments)) == 1:
            yield _Times(months.astype(float))


def _numbers(cells: Sequence[str]) -> Iterator[_Times]:
    """Plain numbers, or with a unit, or after one word as in "day 3"."""
    word = re.match(r"(?:[^\W\d]+ ?)?", cells[0])
    split = [split_unit(cell.removeprefix(word[0] if word else "")) for cell in cells]
    common = next((unit.size for _, unit in split if unit), 1)
    sizes = np.array([float(unit.size / common) if unit else 1 for _, unit in split])
    digits = max(len(re.sub(r"^[^.,]*[.,]?", "", text)) for text, _ in split)
    for mark in ".,":
        values = [read_number(text, mark) for text, _ in split]
        if None not in values:
            yield _Times(np.array(values, float) * sizes, 0.5 * 10.0**-digits * (digits > 1))


def _clocks(cells: Sequence[str]) -> Iterator[_Times]:
    """Seconds since midnight, from 6:30, 6:30 pm, 6.30, 0630 or 6.5."""
    texts = [re.sub(r"^(\d+)[ .](\d\d?)$", lambda m: f"{m[1]}:{m[2]:0>2}", cell) for cell in cells]
    if all(found := [_CLOCK.fullmatch(text) for text in texts]):
        seconds = []
        for hour, minute, second, half in (clock.groups() for clock in found if clock):
            hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
            seconds.append(3600 * hours + 60 * int(minute or 0) + float(second or 0))
        yield _Times(np.array(seconds))
    for values, rounding in _numbers(cells):
        if values.max() <= 24:
            yield _Times(3600 * values, 3600 * rounding)
        elif values.max() <= 2400 and (values % 100 < 60).all():
            yield _Times(3600 * (values // 100) + 60 * (values % 100))


def _dates(cells: Sequence[str]) -> Iterator[_Times]:
    """Seconds since 1970, with the day before the month and after it."""
    from dateutil import parser

    if not all(re.search(r"\d{8}|[a-zA-Z]{3}|\d[-/ ]\d|\d\.\d+\.", cell) for cell in cells):
        return
    for first in (False, True):
        for year in (2000, 2001):  # one that is not given may be a leap year or not
            seconds = []
            try:
                for cell in cells:
                    text, late = re.subn(r"(?<![\d:])24(?=:00)", "00", cell)
                    text = text.ljust(12, "0") if re.fullmatch(r"\d{10}", text) else text
                    with warnings.catch_warnings(action="ignore"):  # of a time zone's name
                        moment = parser.parse(
                            text,
                            dayfirst=first and not re.match(r"\d{4}", text),
                            default=datetime.datetime(year, 1, 1),
                        )
                    moment = moment.replace(tzinfo=moment.tzinfo or datetime.UTC)
                    seconds.append(moment.timestamp() + late * _DAY)
            except (ValueError, OverflowError):
                continue
            yield _Times(np.array(seconds))
            if re.search(r"\d{4}", cells[0]):
                break
