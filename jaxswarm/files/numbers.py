"""Numbers in cells, with either decimal mark and perhaps a unit."""

import math
import re
from collections.abc import Callable, Sequence

from jaxswarm.errors import InputError
from jaxswarm.files.sheets import Stored
from jaxswarm.files.units import Unit, read_unit

_BLANK = re.compile(r"[-–—−‒\ufffd]*|n/?a|nan|null|none", re.IGNORECASE)
_QUANTITY = re.compile(r"('?[-+−]?[\d.,][\d.,'’ \u202f]*?(?:[eE][-+−]?\d+)?)\s*([^\d\s.,].*)")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NOTATIONS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_blank(cell: str) -> bool:
    """Whether it is empty, or a dash or the like."""
    return bool(_BLANK.fullmatch(cell))


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """A cell's number and the unit after it."""
    if not isinstance(cell, Stored) and (found := _QUANTITY.fullmatch(cell)):
        unit = read_unit(found[2])
        if unit and unit.kind:
            return found[1], unit
    return cell, None


def read_number(cell: str, mark: str) -> float | None:
    """Its value if `mark` is the decimal mark."""
    if isinstance(cell, Stored):
        value = float(cell)
    else:
        text = cell.replace("−", "-").replace("\u202f", " ").lstrip("'")
        if not _NOTATIONS[mark].fullmatch(text):
            return None
        value = float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return any(read_number(split_unit(cell)[0], mark) is not None for mark in _NOTATIONS)


def read_all(
    cells: Sequence[str], delimiter: str, fault: Callable[[int, str], InputError]
) -> list[float]:
    """The cells as floats, by the one decimal mark that suits them all."""
    marks = "." if delimiter in ("", ",") and "," not in "".join(cells) else ".,"
    readings = [[read_number(cell, mark) for cell in cells] for mark in marks]
    whole = [[v for v in reading if v is not None] for reading in readings if None not in reading]
    if not whole:
        for index, attempts in enumerate(zip(*readings, strict=True)):
            if set(attempts) == {None}:
                raise fault(index, "which is not a number")
        first = max(reading.index(None) for reading in readings)
        raise fault(first, "but other numbers have another decimal mark; use one")
    for index, values in enumerate(zip(*whole, strict=True)):
        if len(set(values)) > 1:
            reason = f"which may be {values[0]:g} or {values[1]:g}; write it with another digit"
            raise fault(index, f"{reason} after the decimal mark, or without a thousands mark")
    return whole[0]
