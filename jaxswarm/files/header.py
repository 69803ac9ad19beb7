"""Finding a table's header among titles, rows of units and sheets."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from typing import NamedTuple

from jaxswarm.files.headings import Column, squeeze
from jaxswarm.files.numbers import is_blank, is_number
from jaxswarm.files.sheets import Row, Sheet, Uncomputed
from jaxswarm.files.units import read_unit

# For each required role, and then for all roles, the columns that could serve
Matcher = Callable[[Sequence[Column]], tuple[list[list[Column]], int]]

_WITHIN = 50  # rows
_NO_UNIT = re.compile(r"[(\[]?(?:[-–—]*|text|unitless|units?:?|yes/no)[)\]]?", re.IGNORECASE)
_AXIS = re.compile(r"(?:axis)?([xyzuv])\1?(?:axis)?", re.IGNORECASE)


class Header(NamedTuple):
    sheet: Sheet
    columns: list[Column]
    rows: list[Row]  # all that it is made of
    complete: bool  # whether it has every required column
    score: int
    title: str = ""  # the text above it
    borne_out: bool = False  # by numbers under it; a legend names the columns too


def find_header(sheet: Sheet, match: Matcher, numeric: bool) -> Header:
    """The first row that has every required column, or else the likeliest for a message."""
    rows = [row for row in islice(sheet.rows(), _WITHIN) if any(row[1])]
    likeliest = Header(sheet, [], [], False, -1)
    for index, (_, cells) in enumerate(rows):
        columns = _columns(cells)
        required, score = match(columns)
        if all(required):
            title = "\n".join(" ".join(above) for _, above in rows[:index])
            header = Header(sheet, columns, [rows[index]], True, score, title)
            if index and numeric and _all_units(rows[index - 1][1]):
                header = header._replace(columns=_extended(columns, rows[index - 1][1]))
            header = _with_rows_below(header, rows[index + 1 : index + 5], match, numeric)
            places = [found[0].place for found in match(header.columns)[0] if found]
            below = [cells for line, cells in rows if line > header.rows[-1][0]][:3]
            under = [row[place] for row in below for place in places if place < len(row)]
            if not numeric or any(is_number(c) or isinstance(c, Uncomputed) for c in under):
                return header._replace(borne_out=True)
            likeliest = likeliest if likeliest.complete else header
            continue
        words = sum(bool(cell) and not is_number(cell) for cell in cells)
        score = 1000 * score + (1 if sheet.delimiter == " " else 10) * min(words, 90)
        if sheet.delimiter == " " and re.search("[,;\t]", "".join(cells)):
            continue
        if score > likeliest.score and not likeliest.complete:
            likeliest = Header(sheet, columns, [], False, score)
    return likeliest


def _columns(cells: Sequence[str]) -> list[Column]:
    return [Column(place, " ".join(cell.split())) for place, cell in enumerate(cells)]


def _all_units(cells: Sequence[str]) -> bool:
    stated = [cell for cell in cells if not _NO_UNIT.fullmatch(cell)]
    return len(cells) > 1 and bool(stated) and all(map(read_unit, stated))


def _with_rows_below(header: Header, rows: Sequence[Row], match: Matcher, numeric: bool) -> Header:
    """Symbols, axes, units and powers of ten may each have a row of their own."""
    for row in rows:
        columns, cells = header.columns, row[1]
        padded = [*cells, *[""] * len(columns)]
        under = [padded[column.place] for found in match(columns)[0] for column in found]
        # Where the row has no label, "104 mm4" is a power of ten that lost its superscript.
        power = r"10(?:\^|[²³⁴-⁹]" + r"|[2-9] ?[a-z]" * (not cells[0]) + ")"
        if not numeric:
            if not all(map(_NO_UNIT.fullmatch, under)) or any(map(is_number, cells)):
                break
        elif any(is_number(cell) and not re.match(power, cell) for cell in under):
            break
        elif all(match(_columns(cells))[0]) and not any(map(is_number, cells)):
            above = [column.heading for column in columns]
            columns = _columns([new or old for new, old in zip_longest(cells, above, fillvalue="")])
        elif _qualifies(cells, under):
            columns = _extended(columns, cells)
        else:
            break
        header = header._replace(columns=columns, rows=[*header.rows, row])
    return header


def _qualifies(cells: Sequence[str], under: Sequence[str]) -> bool:
    """Whether a row holds units or axes, and is not data with a fault `under` the headings."""
    filled = [cell for cell in under if not is_blank(cell)]
    if any(map(read_unit, filled)) or all(map(_NO_UNIT.fullmatch, cells)):
        return True
    if any(
        re.match(r"\W*\d", cell) and not re.match(r"\W*10(?:\^|[²³⁴-⁹])", cell) for cell in cells
    ):
        return False
    if filled:  # a unit that is not known
        return all(re.fullmatch(r"[(\[].+[)\]]|\w+/\w+", cell) for cell in filled)
    return any(read_unit(cell) or _AXIS.fullmatch(squeeze(cell)) for cell in cells[1:])


def _extended(columns: Sequence[Column], cells: Sequence[str]) -> list[Column]:
    extended, spanning = [], ""
    for place, (column, cell) in enumerate(zip_longest(columns, cells)):
        column, cell = column or Column(place, ""), cell or ""
        spanning = column.heading or spanning  # a merged cell holds its text on the left
        if _AXIS.fullmatch(squeeze(cell)):
            name, *rest = re.split(r"(?=[(\[])", spanning, maxsplit=1)
            column = replace(column, heading=" ".join([name.strip(), cell, *rest]))
        elif not _NO_UNIT.fullmatch(cell):
            column = replace(column, below=f"{column.below} {cell.strip('()[]')}".strip())
        extended.append(column)
    return extended
