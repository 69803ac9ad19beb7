"""The walls of a table's sections, for local buckling.

Tables give one letter many meanings, so a heading only proposes a reading. A row is a tube, a box
or an I section if those walls have the row's area and radii of gyration. Otherwise it has no walls.
"""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from jaxswarm.errors import InputError
from jaxswarm.files.headings import Column, Role
from jaxswarm.files.numbers import is_number
from jaxswarm.files.tables import Measured, Table

# In each row, the first of these headings that has a number serves.
_SIZES = {
    "depth": "Ht (?i:od|(?:outside|outer)?diameter|(?:depth|height)(?:ofsection)?[hd]?) h H D d",
    "width": "(?i:bf|(?:flange)?width(?:ofsection)?b?) B b",
    "thickness": "(?i:tdes) (?i:tw|webthickness(?:tw)?|thicknessweb) t T "
    "(?i:(?:wall)?thicknesst?|wall|tnom)",
    "flange_thickness": "(?i:tf|flangethickness(?:tf)?|thicknessflange)",
    "root_radius": "(?i:r) (?i:r1|rootradiusr?)",
}
_RATIOS = {
    "web_ratio": "(?i:webratio|h/tw) (?i:h/tdes) (?i:h/t) (?i:o?d/t(?:des)?)",
    "flange_ratio": "(?i:flangeratio|bf/2tf) (?i:b/tdes) (?i:b/t)",
}
ROLES = {role: Role((), "length", required=False) for role in _SIZES | _RATIOS}

_AREA, _GYRATION = 0.04, 0.07  # how far the area and r^2 may be out, as tables round their figures
_FILLETS = 0.1  # the most of an I section's area that is in its fillets
_CORNER = 4 - math.pi  # what four rounded corners lack, over the square of their radius


class Row(NamedTuple):
    """What the walls must bear out, in the unit whose square is that of the area."""

    area: float
    squares: Sequence[float]  # of the radii of gyration: the least, and the major one if known


class _Reading(NamedTuple):
    walls: dict[str, Any]  # fields of a `Section`
    area: float  # that they imply
    squares: Sequence[float]  # likewise, for the least and the major axis


def read_walls(table: Table, rows: Sequence[Row], metres: float | None) -> list[dict[str, Any]]:
    """The fields of each row's walls. `metres` is the size of the rows' unit, if that is known."""
    columns = {role: _numbers(table, role) for role in ROLES}
    sizes = [numbers for role in _SIZES for numbers in columns[role]]
    common = next((numbers.unit for numbers in sizes if numbers.unit and numbers.unit.kind), None)
    # Walls are in millimetres or inches, or else in the unit of the area.
    scales = [1.0, 1e-3 / metres, 0.0254 / metres] if metres else [1.0, 0.1, 1e-3]
    if common and metres:
        scales = [float(common.size) / metres]

    def value(role: str, numbers: Measured, row: int) -> float:
        own = numbers.unit and numbers.unit.kind and role in _SIZES
        factor = numbers.unit.size / common.size if own and numbers.unit and common else 1
        return (numbers.values[row] or 0) * float(factor)

    found = []
    served: dict[tuple[str, Column], None] = {}
    for index, row in enumerate(rows):
        first = {
            role: filled[0]
            for role, each in columns.items()
            if (filled := [numbers for numbers in each if (numbers.values[index] or 0) > 0])
        }
        walls = _confirmed(row, {r: value(r, n, index) for r, n in first.items()}, scales)
        served |= dict.fromkeys((role, first[role].column) for role in walls if role in first)
        found.append(walls)
    count = f"confirmed for {sum(map(bool, found))} of {len(rows)} sections"
    for role, column in sorted(served, key=lambda use: list(ROLES).index(use[0])):
        table.use(role, column, count)
    if not served and any(table.chosen(role) for role in ROLES):
        raise InputError(
            f"{table.where}: the walls that columns names do not give any section's area and "
            "inertia, as a round tube, a box or an I section; correct them, or leave them out"
        )
    return found


def _numbers(table: Table, role: str) -> list[Measured]:
    """The columns that may hold a role. One that is not chosen need not be legible."""
    if role in table.choices:
        return [table.numbers([(role, column)])[0] for column in table.chosen(role)]
    found = []
    for pattern in (_SIZES | _RATIOS)[role].split():
        for column in table.free():
            if any(re.fullmatch(pattern, name) for name in _names(column)):
                cells = [cell if is_number(cell) else "" for cell in column.cells]
                with suppress(InputError):
                    found += table.numbers([(role, replace(column, cells=cells))])
    return [numbers for numbers in found if not numbers.unit or numbers.unit.power == 1]


def _names(column: Column) -> list[str]:
    """A ratio keeps its stroke, for h/t is not Ht."""
    names = column.names("length")
    if "/" in column.heading and len(names) == 1:
        return [re.sub(r"[\s_()]|[(\[][-–]?[)\]]", "", column.heading)]
    return names


def _confirmed(row: Row, given: dict[str, float], scales: Sequence[float]) -> dict[str, Any]:
    """The reading that suits the row best, if any suits it."""
    readings = [
        reading
        for scale in scales
        for shape in (_tubes, _boxes, _i_sections)
        for reading in shape(row, {k: v * scale if k in _SIZES else v for k, v in given.items()})
    ]
    best = min(readings, key=lambda reading: _misfit(row, reading), default=None)
    if best is None or _misfit(row, best) > 1:
        return {}
    return {
        key: value if isinstance(value, str) else float(f"{value:.12g}")
        for key, value in best.walls.items()
        if value
    }


def _misfit(row: Row, reading: _Reading) -> float:
    """At most 1 if they agree. The area alone cannot tell a channel from an I section."""
    if not row.squares:
        return math.inf
    pairs = zip(sorted(reading.squares), row.squares, strict=False)
    gyration = max(abs(implied / stated - 1) for implied, stated in pairs)
    return max(abs(reading.area / row.area - 1) / _AREA, gyration / _GYRATION)


def _tubes(row: Row, given: dict[str, float]) -> Iterator[_Reading]:
    ratio = given.get("web_ratio", 0)
    diameter, t = given.get("depth", 0), given.get("thickness", 0)
    if ratio > 2 and not t:
        t = diameter / ratio or math.sqrt(row.area / math.pi / (ratio - 1))
    diameter = diameter or ratio * t
    if diameter > 2 * t > 0:
        square = (diameter**2 + (diameter - 2 * t) ** 2) / 16
        walls = {"shape": "round", "depth": diameter, "thickness": t}
        walls["web_ratio"] = _borne_out(ratio, diameter / t, diameter / t)
        yield _Reading(walls, math.pi * t * (diameter - t), [square, square])


def _boxes(row: Row, given: dict[str, float]) -> Iterator[_Reading]:
    """From the outside sizes, and from the ratios of the flat widths, which are 3 t less.

    A box of which one side is given is taken to be square.
    """
    t = given.get("thickness", 0)
    sides = [given[key] for key in ("depth", "width") if key in given]
    ratios = [given[key] for key in _RATIOS if key in given]
    if sides and t:
        yield from _box(row, sides[0], sides[-1], t, ratios)
    if ratios:
        # With corners of an outer radius of 2 t, the area gives the thickness.
        t = t or math.sqrt(row.area / (2 * (ratios[0] + ratios[-1]) + 8 - 3 * _CORNER))
        yield from _box(row, (ratios[0] + 3) * t, (ratios[-1] + 3) * t, t, ratios)


def _box(row: Row, h: float, b: float, t: float, ratios: list[float]) -> Iterator[_Reading]:
    if min(h, b) <= 2 * t:
        return
    sharp = 2 * t * (h + b - 2 * t)
    # Outer radii are up to 3 t. What the corners lack lies about t / 4 inside the outline.
    lacking = min(max(sharp - row.area, 0), 5 * _CORNER * t**2)
    inertias = [
        (x**3 * y - (x - 2 * t) ** 3 * (y - 2 * t)) / 12 - lacking * (x / 2 - t / 4) ** 2
        for x, y in ((h, b), (b, h))
    ]
    walls = {"shape": "box", "depth": h, "width": b, "thickness": t}
    if ratios:
        walls["web_ratio"] = _borne_out(ratios[0], h / t - 3, h / t)
        walls["flange_ratio"] = _borne_out(ratios[-1], b / t - 3, b / t)
    yield _Reading(walls, sharp - lacking, [inertia / (sharp - lacking) for inertia in inertias])


def _i_sections(row: Row, given: dict[str, float]) -> Iterator[_Reading]:
    h, b, tw, tf, radius = (given.get(key, 0) for key in _SIZES)
    if not (h > 2 * tf > 0 and b > tw > 0):
        return
    web = h - 2 * tf
    plates = 2 * b * tf + web * tw
    fillets = min(max(row.area - plates, 0), _FILLETS * row.area)
    if abs(_CORNER * radius**2 - fillets) > _AREA / 2 * row.area:
        radius = 0  # it is something else
    minor = (2 * tf * b**3 + web * tw**3) / 12
    major = (b * h**3 - (b - tw) * web**3) / 12 + fillets * (web / 2) ** 2
    walls: dict[str, Any] = dict(zip(_SIZES, (h, b, tw, tf, radius), strict=True))
    walls["shape"] = "i"
    walls["web_ratio"] = _borne_out(given.get("web_ratio", 0), 0.6 * web / tw, web / tw)
    walls["flange_ratio"] = _borne_out(given.get("flange_ratio", 0), b / 2 / tf, b / 2 / tf)
    yield _Reading(walls, plates + fillets, [i / (plates + fillets) for i in (minor, major)])


def _borne_out(ratio: float, least: float, most: float) -> float:
    """A table's ratio if the sizes allow it, and else 0."""
    return ratio if 0.97 * least <= ratio <= 1.03 * most else 0
