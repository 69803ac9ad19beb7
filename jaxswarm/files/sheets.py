"""Rows of cells from a CSV file, a workbook or a DataFrame."""

import csv
import datetime
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from jaxswarm.errors import InputError, describe, suggest
from jaxswarm.files.text import MOST_BYTES, plain_text, read_bytes, read_text
from jaxswarm.files.units import read_unit

Row = tuple[int, list[str]]  # a line number and its cells

_WORKBOOK = re.compile(r"(.*\.xls[xm])(?:#(.*))?", re.IGNORECASE | re.DOTALL)
_MOST_CELLS = 5_000_000
# A program that cannot calculate saves 0 for every formula, and marks the workbook in this way.
_UNCALCULATED = re.compile(
    rb"""fullCalcOnLoad=["'](?:1|true)|calc(?:OnSave|Completed)=["'](?:0|false)"""
)


class Stored(str):
    """A cell that was stored as a number, so that its decimal mark is beyond doubt."""


class Uncomputed(str):
    """A formula that was saved without its value, or whose value is an error."""


class Sheet(NamedTuple):
    where: str  # for messages
    rows: Callable[[], Iterator[Row]]
    title: str = ""  # within a workbook
    delimiter: str = ""  # of text


def is_table(source: Any) -> bool:
    """Whether it is the name of a file, or a DataFrame with headings."""
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return all(any(isinstance(part, str) for part in _levels(h)) for h in source.columns)
    return isinstance(source, str | os.PathLike)


def names_table(word: str) -> bool:
    return word.lower().endswith(".csv") or bool(_WORKBOOK.fullmatch(word))


def read_sheets(name: str, source: Any) -> list[Sheet]:
    """The ways to see a source as rows: a workbook's sheets, or a text split at each delimiter."""
    if not isinstance(source, str | os.PathLike):
        return [Sheet(name, partial(_frame_rows, source))]
    path = Path(source).expanduser()
    if found := _WORKBOOK.fullmatch(str(path)):
        return _workbook(Path(found[1]), found[2])
    text = read_text(path)
    return [Sheet(path.name, partial(_text_rows, path.name, text, d), "", d) for d in ",;\t| "]


def _text_rows(where: str, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        text = re.sub(r" +(?=[(\[])", "", text)  # a unit stays with its heading
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{where}, line {reader.line_num}: {error}") from None


def _frame_rows(frame: Any) -> Iterator[Row]:
    """Each level of the headings is a row, up to row 0."""
    levels = [[*map(_heading, level)] for level in zip(*map(_levels, frame.columns), strict=True)]
    named = min(levels, key=lambda level: sum(bool(read_unit(h)) for h in level), default=None)
    for line, level in enumerate(levels, 1 - len(levels)):
        yield line, [*(str(name or "") * (level is named) for name in frame.index.names), *level]
    filled = frame.astype(object).where(frame.notna(), None)
    for line, (index, *values) in enumerate(filled.itertuples(name=None), 1):
        yield line, [_cell(v) for v in [*(index if frame.index.nlevels > 1 else [index]), *values]]


def _levels(heading: Any) -> tuple[Any, ...]:
    return heading if isinstance(heading, tuple) else (heading,)


def _heading(level: Any) -> str:
    """pandas makes up a name for an empty cell among the headings."""
    return re.sub(r"^(?:Unnamed: \d+_level_\d+|nan|None)$", "", str(level))


def _cell(value: Any) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return Stored(repr(float(value)).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f} s"
    return "" if value is None else " ".join(plain_text(str(value)).replace("\ufeff", "").split())


def _workbook(path: Path, wanted: str | None) -> list[Sheet]:
    import openpyxl

    raw = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings():
            if sum(entry.file_size for entry in archive.infolist()) > 8 * MOST_BYTES:
                raise InputError(f"{path.name} is too large unpacked; save the table by itself")
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                for only in (True, False)
            )
            # openpyxl's own record of this mark is true where the file does not have it.
            parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            calculated = not any(_UNCALCULATED.search(archive.read(name)) for name in parts)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class for a damaged file
        raise _damaged(path.name, error) from None
    titles = [sheet.title for sheet in values.worksheets]
    if wanted is None:
        chosen = [title for title in titles if values[title].sheet_state == "visible"]
    else:
        chosen = [title for title in titles if title.strip().lower() == wanted.strip().lower()]
    if not chosen:
        raise InputError(f"{path.name} has no sheet {wanted!r}; {suggest(wanted or '', titles)}")
    rows = partial(_sheet_rows, calculated)
    return [
        Sheet(where := f"{path.name}#{t}", partial(rows, where, values[t], formulas[t]), t)
        for t in chosen
    ]


def _damaged(where: str, error: Exception) -> InputError:
    return InputError(
        f"{where} is no readable workbook ({describe(error)}); save it again as .xlsx without a "
        "password, or as CSV"
    )


def _sheet_rows(calculated: bool, where: str, values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()  # some programs state too small a size
    formulas.reset_dimensions()
    count = 0
    try:
        results = enumerate(values.iter_rows(), 1)  # read only as far as there are formulas
        for line, written in enumerate(formulas.iter_rows(), 1):
            shown = written
            if any(cell.data_type == "f" for cell in written):
                shown = next(row for number, row in results if number == line)
            cells = list(_sheet_cells(zip(shown, written, strict=True), calculated))
            if (count := count + len(cells) + 1) > _MOST_CELLS:
                raise InputError(
                    f"{where} has over {_MOST_CELLS:,} cells; save the table by itself"
                )
            yield line, cells
    except InputError:
        raise
    except Exception as error:
        raise _damaged(where, error) from None


def _sheet_cells(pairs: Iterable[tuple[Any, Any]], calculated: bool) -> Iterator[str]:
    for cell, written in pairs:
        unsaved = cell.value is None and cell.data_type != "str"
        if cell.data_type == "e":
            yield Uncomputed(cell.value)
        elif written.data_type == "f" and (unsaved or (not calculated and cell.value in (0, "0"))):
            yield Uncomputed(getattr(written.value, "text", written.value))
        else:
            yield _cell(cell.value)
