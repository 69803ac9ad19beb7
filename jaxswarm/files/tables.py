"""Tables as spreadsheets save them. A column serves only where no other reading is plausible."""

import difflib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxswarm.errors import InputError, float_array, suggest, warn
from jaxswarm.files.header import Header, find_header
from jaxswarm.files.headings import Column, Role, headed, listed, squeeze
from jaxswarm.files.numbers import is_blank, read_all, split_unit
from jaxswarm.files.schema import plain_key
from jaxswarm.files.sheets import Uncomputed, is_table, read_sheets
from jaxswarm.files.text import check_readable
from jaxswarm.files.units import Unit, convert, read_unit

_REMARK = re.compile(r"# |```|(?:grand )?total:?$|sum:?$", re.IGNORECASE)
_TITLE_UNIT = re.compile(
    r"\b(units?|dimensions|coordinates|flows?)\W+(?:are +)?(?:in +)?([\w^/]+)[\s.)\]]*$",
    re.IGNORECASE | re.MULTILINE,
)
UNIT = "<unit>"  # in the fix that a refusal offers, for what only the user can know
_FOOTNOTE = re.compile(r"[*†]|(?:notes?|source)\b", re.IGNORECASE)


class Use(NamedTuple):
    """Which heading served for what."""

    table: str
    file: str
    column: str
    heading: str
    note: str = ""


class Measured(NamedTuple):
    """The numbers of a column, with None for blanks."""

    column: Column
    values: list[float | None]
    unit: Unit | None

    def times(self, factor: Fraction) -> list[float | None]:
        return [value and convert(value, factor) for value in self.values]


class Table:
    """The rows under a header, in a CSV file, a workbook or a DataFrame.

    Rows above the header, empty rows, totals and footnotes are passed over.

    Args:
        name: what the user calls the table.
        roles: the columns that are wanted.
        choices: the user's `columns`: by role a heading, a column's number, a list, or false.
        example: how to write a choice, with {} for it. None if the user has no such option.
    """

    def __init__(
        self,
        name: str,
        source: Any,
        roles: Mapping[str, Role],
        choices: Any = None,
        example: str | None = None,
    ) -> None:
        self.name, self.roles, self._example = name, roles, example
        self.choices = _read_choices(name, roles, choices)
        self.uses: list[Use] = []
        header = self._find(source)
        self.where, self._delimiter = header.sheet.where, header.sheet.delimiter
        self._unit_of_place = "line" if self._delimiter else "row"
        self._title = header.title
        self.served: set[int] = set()  # the places of the columns in `uses`
        self.lines: list[int] = []
        self.columns = self._fill(header)

    def at(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.where}, {self._unit_of_place} {self.lines[row]}"

    def how(self, role: str, choice: Any) -> str:
        """The words that make a choice, or those of a dict of choices by role."""
        if isinstance(choice, dict):
            return " and ".join(self.how(*each) for each in choice.items())
        written = json.dumps(choice, ensure_ascii=False, default=self._name_of)
        return (self._example or "").format(f"{role} = {written}")

    def _name_of(self, column: Column) -> str | int:
        alone = column.heading and len(headed(self.columns, str(column))) == 1
        return str(column) if alone else column.place + 1

    def doubt(self, role: str, reason: str, *examples: Any) -> InputError:
        """The error for a role that the user must settle.

        Users paste what is offered. So offer every alternative or a placeholder, never a guess.
        """
        choices = " or ".join(self.how(role, example) for example in examples)
        fix = f"choose with {choices}" if self._example else "rename a heading"
        found = [column for column in self.columns if column.heading or any(column.cells)]
        return InputError(f"{self.where}: {reason}; {fix}. Its headings are {listed(found)}")

    def chosen(self, role: str) -> list[Column]:
        """The columns that the user chose for a role."""
        columns = []
        for choice in self.choices.get(role, ()):
            found = _meant(self.columns, choice)
            if not found:
                raise self.doubt(role, f"no column is {choice!r}", "its heading")
            if len(found) > 1:
                reason = f"{len(found)} columns are headed {choice!r}, so give the number of one"
                raise self.doubt(role, reason, *(column.place + 1 for column in found))
            columns += found
        return columns

    def free(self) -> list[Column]:
        """The columns that the user has not chosen for anything."""
        taken = {column.place for role in self.choices for column in self.chosen(role)}
        return [column for column in self.columns if column.place not in taken]

    def find(self, role: str) -> Column | None:
        """The one column for a role. Columns with the same cells count as one."""
        if role in self.choices:
            found = self.chosen(role)
        else:
            found = self.roles[role].candidates(self.free())
            found = [column for column in found if any(column.cells)] or found[:1]
        if len({tuple(column.cells) for column in found}) > 1:
            raise self.doubt(role, f"{role} could be any of {listed(found)}", *found)
        if not found and role not in self.choices:
            self.check_spelling(role)
        return found[0] if found else None

    def need(self, role: str) -> Column:
        if (column := self.find(role)) is None:
            raise self.doubt(role, f"no column is left for {role}", "its heading")
        return column

    def check_spelling(self, role: str) -> None:
        for column in self.free():
            known = any(other.rank(column) is not None for other in self.roles.values())
            if not known and difflib.get_close_matches(column.stem.lower(), [role], cutoff=0.75):
                raise InputError(
                    f"{self.where} has a column {column.heading!r}; did you mean {role!r}? Rename "
                    f"it{f', or pass it over with {self.how(role, False)}' * bool(self._example)}"
                )

    def use(self, role: str, column: Column | str, note: str = "") -> None:
        self.uses.append(Use(self.name, self.where, role, _shown(column), note))
        if isinstance(column, Column):
            self.served.add(column.place)

    def texts(self, role: str, column: Column, required: bool = True) -> list[str]:
        for row, cell in enumerate(column.cells):
            self._check_cell(row, role, cell, required and not cell)
            check_readable(self.at(row), cell)
        return [str(cell) for cell in column.cells]

    def numbers(self, wanted: Sequence[tuple[str, Column]]) -> list[Measured]:
        """The columns for some roles, which share one decimal mark."""
        filled = []
        for role, column in wanted:
            for row, cell in enumerate(column.cells):
                self._check_cell(row, role, cell, self.roles[role].required and is_blank(cell))
                if not is_blank(cell):
                    filled.append((role, column, row, *split_unit(cell)))

        def fault(index: int, reason: str) -> InputError:
            role, column, row, *_ = filled[index]
            return InputError(f"{self.at(row)}: {role} is {column.cells[row]!r}, {reason}")

        values = read_all([cell[3] for cell in filled], self._delimiter, fault)
        cells: dict[Column, dict[int, tuple[float, Unit | None]]] = {c: {} for _, c in wanted}
        for (_, column, row, _, unit), value in zip(filled, values, strict=True):
            cells[column][row] = value, unit
        return [self._in_one_unit(role, column, cells[column]) for role, column in wanted]

    def _in_one_unit(
        self, role: str, column: Column, cells: Mapping[int, tuple[float, Unit | None]]
    ) -> Measured:
        kind, power = self.roles[role].kind, self.roles[role].power

        def legible(unit: Unit | None) -> Unit | None:
            return unit._replace(power=power) if unit and not unit.power else unit

        stated = legible(column.unit(kind))
        beside = [c.cells for c in self.columns if c.stem.lower() in ("unit", "units")]
        if beside and not stated:
            own = {row: read_unit(beside[0][row]) for row in cells}
            if all(
                unit and unit.kind == kind and unit.power in (1, power) for unit in own.values()
            ):
                cells = {row: (value, unit or own[row]) for row, (value, unit) in cells.items()}
        common = stated or legible(next((unit for _, unit in cells.values() if unit), None))
        if common is None and self.roles[role].required:
            stated = common = self._title_unit(kind, power)
        values: list[float | None] = [None] * len(self.lines)
        for row, (value, unit) in cells.items():
            unit = legible(unit) or stated
            if common and value:
                if not unit or unit.kind not in (kind, "") or unit.power != common.power:
                    raise InputError(
                        f"{self.at(row)}: {role} is {column.cells[row]!r}, whose unit does not go "
                        "with its column; give every number a fitting unit, or only the heading"
                    )
                value = convert(value, unit.size / common.size)
            values[row] = value
        return Measured(column, values, common)

    def _title_unit(self, kind: str, power: int) -> Unit | None:
        """That of a title such as "Units: cm". Dimensions in mm say nothing of areas."""
        for subject, word in _TITLE_UNIT.findall(self._title):
            unit = read_unit(word)
            if unit and unit.kind == kind and (power == 1 or subject.lower().startswith("unit")):
                return unit.plain(power)
        return None

    def _check_cell(self, row: int, role: str, cell: str, missing: bool) -> None:
        if isinstance(cell, Uncomputed):
            raise InputError(
                f"{self.at(row)}: {role} is {cell!r}, a formula without a value; let a spreadsheet "
                "program recalculate all formulas and save the file, or write the value"
            )
        if missing:
            raise InputError(f"{self.at(row)} has no {role}; fill it in")

    def _match(self, columns: Sequence[Column]) -> tuple[list[list[Column]], int]:
        found = {
            name: [c for choice in self.choices[name] for c in _meant(columns, choice)]
            if name in self.choices
            else role.candidates(columns)
            for name, role in self.roles.items()
        }
        required = [found[name] for name, role in self.roles.items() if role.required]
        return required, sum(map(bool, found.values()))

    def _find(self, source: Any) -> Header:
        required = [name for name, role in self.roles.items() if role.required]
        numeric = any(self.roles[name].kind for name in required)
        headers = [find_header(s, self._match, numeric) for s in read_sheets(self.name, source)]
        best = max(headers, key=lambda header: (header.borne_out, header.complete, header.score))
        if not best.complete:
            self.where, self.columns = best.sheet.where, best.columns
            found = dict(zip(required, self._match(best.columns)[0], strict=True))
            absent = [name for name in required if not found[name]]
            if not best.columns:
                raise InputError(f"{self.where} needs a header row with {', '.join(required)}")
            names = [" or ".join(map(repr, self.choices.get(name, [name]))) for name in absent]
            raise self.doubt(absent[0], f"no header row has {', '.join(names)}", "its heading")
        sheets = [header for header in headers if header.borne_out and header.sheet.title]
        named = [h for h in sheets if squeeze(h.sheet.title).lower() == self.name]
        if len(named or sheets) > 1:
            raise InputError(
                f"the sheets {', '.join(repr(h.sheet.title) for h in sheets)} could each hold the "
                f"{self.name}; name one, as in {sheets[0].sheet.where!r}"
            )
        return named[0] if named else best

    def _fill(self, header: Header) -> list[Column]:
        width, rows = len(header.columns), []
        for line, cells in header.sheet.rows():
            filled = list(filter(None, cells))
            if line <= header.rows[-1][0] or not filled or _REMARK.match(filled[0]):
                continue
            if line <= 0:
                raise InputError(
                    f"{self.where}: the level of headings {', '.join(map(repr, filled))} holds "
                    'no known units or axes; join the levels into one, as in "A (mm2)"'
                )
            if any(cells == own for _, own in header.rows):
                continue
            if len(filled) == 1 < width and _FOOTNOTE.match(filled[0]):
                continue
            if self._delimiter and any(cells[width:]):
                raise InputError(
                    f"{self.where}, line {line} has more cells than the header; if its numbers "
                    "have decimal commas, separate the columns with semicolons"
                )
            if any(cells[:width]):
                self.lines.append(line)
                rows.append([*cells, *[""] * (width - len(cells))])
        if not rows:
            raise InputError(f"{self.where} has no rows under its header")
        return [replace(c, cells=[row[c.place] for row in rows]) for c in header.columns]


def _shown(column: Column | str) -> str:
    return column if isinstance(column, str) else str(column) or f"(column {column.place + 1})"


def _meant(columns: Sequence[Column], choice: str | int) -> list[Column]:
    if isinstance(choice, str):
        return headed(columns, choice)
    return [column for column in columns if column.place + 1 == choice]


def _typed(word: str) -> str | int:
    return int(word) if word.isdecimal() else word.lower() != "false" and word.strip("\"'")


def _read_choices(name: str, roles: Mapping[str, Role], given: Any) -> dict[str, list[str | int]]:
    if isinstance(given, str) and "=" in given:  # from the command line
        pairs = re.findall(r"""(\w+)\s*=\s*("[^"]*"|'[^']*'|[^,{}]*)""", given)
        given = {role: _typed(word.strip()) for role, word in pairs}
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"columns must give a heading for any of {', '.join(roles)}, not {given!r}"
        )
    choices = {}
    for written, value in (given or {}).items():
        if (role := plain_key(written)) not in roles:
            hint = suggest(role, roles)
            if isinstance(value, str) and plain_key(value) in roles:
                hint = f"write it the other way round, {value} = {written!r}"
            raise InputError(f"columns: the {name} table has no use for {written!r}; {hint}")
        values = value if isinstance(value, list | tuple) else [value]
        values = [] if value is None or value is False else values
        if not all(isinstance(v, str | Integral) and not isinstance(v, bool) for v in values):
            raise InputError(f"columns: {role} must be a heading, a column's number or false")
        if any(UNIT in str(v) for v in values):
            raise InputError(f"columns: for {role}, write the column's unit in place of {UNIT}")
        if not values and roles[role].required:
            raise InputError(
                f"columns: the {name} table cannot do without {role}; give its heading"
            )
        choices[role] = list(values)
    return choices


def alike(table: Table, roles: Sequence[str]) -> NDArray[np.float64]:
    """(rows, roles) of quantities of one kind, in the first unit that any of them states."""
    measured = table.numbers([(role, table.need(role)) for role in roles])
    kind = table.roles[roles[0]].kind
    stated = {m.column.strange_unit(kind).lower() or m.unit for m in measured} - {None}
    if len(stated) > 1 and any(isinstance(unit, str) for unit in stated):
        raise InputError(
            f"{table.where}: cannot convert between the units of "
            f"{listed(m.column for m in measured)}; give them one unit"
        )
    words = {m.unit or m.column.unknown_word(kind).lower() for m in measured} - {""}
    if len(words) > 1 and any(isinstance(word, str) for word in words):
        warn(
            f"{table.where}: {listed(m.column for m in measured)} are taken to have one unit, "
            "though their headings may name several; if so, convert them"
        )
    common, columns = next((m.unit for m in measured if m.unit), None), []
    for role, each in zip(roles, measured, strict=True):
        factor = each.unit.size / common.size if each.unit and common else Fraction(1)
        table.use(role, each.column, f"converted from {each.unit} to {common}" * (factor != 1))
        columns.append(each.times(factor))
    return np.array(columns, dtype=np.float64).T


def read_numbers(
    name: str, source: Any, columns: Mapping[str, Sequence[str]]
) -> NDArray[np.float64]:
    """(rows, columns) of finite lengths or plain numbers, from a table or rows of numbers.

    `columns` holds each column's name, and the symbols that may stand for it.
    """
    if is_table(source):
        roles = {key: Role((key, "|".join(others)), "length") for key, others in columns.items()}
        return alike(Table(name, source, roles), list(roles))
    expected = f"rows of ({', '.join(columns)}), or the name of a CSV or .xlsx file"
    table = float_array(name, source, expected)
    if table.ndim != 2 or table.shape[1] != len(columns) or not table.size:
        raise InputError(f"{name} must be {expected}, not an array of shape {table.shape}")
    for row in np.flatnonzero(~np.isfinite(table).all(axis=1)):
        raise InputError(f"row {row + 1} of {name} is not finite; correct it")
    return table
