"""A table of text and numbers, for a terminal, a spreadsheet or a document."""

import csv
import io
import math
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.problem.space import Floats


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]  # None is an empty cell
    note: str = ""
    keys: int = 1  # how many leading columns name a row
    marked: Collection[tuple[int, int]] = ()  # (row, column) of the cells to emphasise
    digits: int = 6
    data: Any = None  # the Table for a CSV file, if this one is rounded or has a paper's headings

    def is_wordy(self, column: int) -> bool:
        """Whether it holds only text, and beyond the keys no number written as text."""
        cells = [row[column] for row in self.rows]
        return all(isinstance(cell, str) for cell in cells) and (
            column < self.keys or not any(map(is_number, cells))
        )

    def text(self, digits: int = 6) -> str:
        """Aligned columns: text to the left, numbers to the right."""
        cells = [list(self.header), *([show(value, digits) for value in row] for row in self.rows)]
        columns = []
        for index, column in enumerate(zip(*cells, strict=True)):
            words = self.is_wordy(index)
            width = max(map(len, column))
            columns.append([cell.ljust(width) if words else cell.rjust(width) for cell in column])
        lines = ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]
        return "\n".join([self.title, *lines])

    def csv(self) -> str:
        """Full digits. The byte-order mark makes spreadsheets read it as UTF-8."""
        out, table = io.StringIO(), self.data or self
        csv.writer(out).writerows(map(_inert, row) for row in [table.header, *table.rows])
        return "\ufeff" + out.getvalue()

    def filled(self) -> "Table":
        """Without the columns that are empty in every row."""
        columns = range(len(self.header))
        kept = [i for i in columns if any(row[i] not in (None, "") for row in self.rows)]
        rows = [[row[i] for i in kept] for row in self.rows]
        return self._replace(header=[self.header[i] for i in kept], rows=rows)

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.header, row, strict=True)) for row in self.rows]


def from_frame(title: str, frame: Any) -> Table:
    return Table(title, list(frame.columns), frame.astype(object).to_numpy().tolist())


def is_number(text: str) -> bool:
    """Such as "-1.5e-03", "<1%" or "(+) 12,000", or the dash of a missing one."""
    return bool(re.fullmatch(r"(\([-+=]\) )?([-<>]?\d[-+\d.,e/]*%?|-)", text))


def show(value: Any, digits: int = 6) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value + 0.0:.{digits}g}"
    return " ".join(str(value).split())


def tidy(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """Zero in place of rounding noise."""
    largest = np.abs(values).max(axis=axis, keepdims=True, initial=0, where=np.isfinite(values))
    return np.where(np.abs(values) < 1e-12 * largest, 0, values)


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return "" if isinstance(value, float) and math.isnan(value) else value
