"""A catalogue from a table of sections, such as AISC's or a European mill's."""

import re
from contextlib import suppress
from copy import copy
from dataclasses import replace
from statistics import median
from typing import Any, NamedTuple

from jaxswarm.errors import InputError
from jaxswarm.files.headings import Column, Role, squeeze
from jaxswarm.files.numbers import is_blank, is_number
from jaxswarm.files.tables import Measured, Table
from jaxswarm.files.units import read_unit
from jaxswarm.truss.tables import inertia as table_inertia
from jaxswarm.truss.tables import walls as table_walls
from jaxswarm.truss.tables.units import OwnUnits

_AISC = "aiscmanuallabel", "edistdnomenclature"
_NAMES = (
    *("name", _AISC[0], "(?:section|shape|profile)(?:name|label|designation)", "section"),
    *("designation", "profile?", "label", "shape", _AISC[1], "(?:serial|section)?size"),
    *("bezeichnung|désignation|perfil", "(?:section|shape|profile)(?:id|no|number)", "id", "no"),
    "type",
)
_AREAS = (
    "(?:gross|total|nominal)?(?:(?:cross|x)?sect(?:ion(?:al)?)?)?areaa?|areaof(?:cross)?section"
    "|crosssection|areagross|(?:querschnitts)?fläche|aire|área"
)
ROLES = {
    "name": Role(_NAMES, required=False),
    "area": Role(
        ("area", _AREAS, "ag?|ax"),
        "length",
        power=2,
        rivals="^(?!.*(?:surf|shear|moment|paint|coat|web|flange|per|net|eff)).*area",
        symbol="A",
    ),
    **table_inertia.ROLES,
    **table_walls.ROLES,
}
# Steel's mass per length over its area, in lb/ft or kg/m, tells the unit of the area.
_MASSES = {"in2": (3.403, "lb"), "cm2": (0.785, "kg"), "mm2": (0.00785, "kg")}


class Needs(NamedTuple):
    """What the limits of buckling need of a catalogue."""

    inertia: bool
    major_inertia: bool
    walls: bool


def read_sections(table: Table, own: OwnUnits, needs: Needs) -> list[dict[str, Any]]:
    aisc = any(column.stem.lower() in _AISC for column in table.columns)
    block = _keep_one_block(table, own) if aisc else ""
    column, plain = table.need("area"), table_inertia.plain_inertia(table)
    beside = [("inertia", plain)] if plain and "inertia" not in table.choices else []
    try:
        area = table.numbers([("area", column), *beside])[0]
    except InputError:  # the inertias may settle the decimal mark
        beside = [("inertia", other) for other in table_inertia.inertia_columns(table)]
        area = table.numbers([("area", column), *beside])[0]
    for row, value in enumerate(area.values):
        if not value or value < 0:
            raise InputError(f"{table.at(row)}: area must be positive, not {value:g}")
    names = _names(table)
    if area.unit is None and not column.told:
        area = _with_evident_unit(table, own, area, aisc, block)
    areas, note = own.convert(table, "area", area, 2)
    table.use("area", column, note)
    inertias = table_inertia.read_inertias(
        table, own, area, names, aisc, needed=needs.inertia, per_axis=needs.major_inertia
    )
    sections = [
        {
            "name": name,
            "area": size,
            "inertia": least,
            "major_inertia": needs.major_inertia and major,
        }
        for name, size, (least, major) in zip(names, areas, inertias, strict=True)
    ]
    if needs.walls:
        if not needs.inertia:  # they are read only to confirm the walls, so `check` omits them
            aside = copy(table)
            aside.uses = []
            with suppress(InputError):
                inertias = table_inertia.read_inertias(
                    aside, own, area, names, aisc, needed=True, per_axis=False
                )
        walls = _walls(table, own, area, [a or 0.0 for a in areas], inertias)
        sections = [section | more for section, more in zip(sections, walls, strict=True)]
    return [{key: value for key, value in section.items() if value} for section in sections]


def _walls(
    table: Table,
    own: OwnUnits,
    area: Measured,
    areas: list[float],
    inertias: list[table_inertia.Inertias],
) -> list[dict[str, Any]]:
    rows = [
        table_walls.Row(a, [i / a / own.area_per_square_length() for i in pair if i])
        for a, pair in zip(areas, inertias, strict=True)
    ]
    return table_walls.read_walls(table, rows, own.side_in_metres(area.unit))


def _keep_one_block(table: Table, own: OwnUnits) -> str:
    """AISC's database repeats its headings for metric units. The unit of the area that is kept."""
    blocks: dict[str, list[Column]] = {}
    for column in table.columns:
        heading = re.sub(r"\.1$", "", column.heading)  # as pandas marks a repeat
        blocks.setdefault(heading, []).append(replace(column, heading=heading))
    numbered = any(isinstance(c, int) for choice in table.choices.values() for c in choice)
    if len(blocks.get("A", ())) != 2 or numbered:
        return ""
    metric = not own.prefers_inches()
    table.columns = [twins[-1 if metric else 0] for twins in blocks.values()]
    return "mm2" if metric else "in2"


def _with_evident_unit(
    table: Table, own: OwnUnits, area: Measured, aisc: bool, block: str
) -> Measured:
    """AISC's units are known. In other tables a sign of another unit is a reason to ask."""
    areas = [value or 0.0 for value in area.values]
    name, sign = _unit_by_mass(table, areas)
    name = name or block
    if aisc and not name and table_inertia.is_metric_aisc(table, areas):
        name = "mm2"
    if aisc and name:
        return area._replace(unit=read_unit(name))
    if aisc and min(areas) > 0.1 and max(areas) < 300:
        name, sign = "in2", "AISC's labels"
    if name:
        evident = area._replace(unit=read_unit(name))
        if own.contradicts(evident.unit):
            reason = f"to judge by {sign}, {area.column.heading!r} is in {name}, unlike the truss"
            example = f"{area.column.stem} ({name})"
            raise table.doubt("area", f"{reason}, so give its unit", example)
    return area


def _unit_by_mass(table: Table, areas: list[float]) -> tuple[str, str]:
    for column in table.free():
        if re.fullmatch(r"W|G|M|(?i:(?:mass|weight)(?:perm.*|kgm|lbft)?)", column.stem):
            with suppress(InputError):
                masses = table.numbers([("radius", column)])[0].values
                ratio = median([m / a for m, a in zip(masses, areas, strict=True) if m] or [0])
                for name, (steel, mass) in _MASSES.items():
                    fits = all(mass in remark.lower() for remark in column.remarks)
                    # Tubes weigh more than their design wall.
                    if fits and 0.95 < ratio / steel < 1.12:
                        return name, f"the mass in {column.heading!r}"
    return "", ""


def _names(table: Table) -> list[str]:
    column = table.find("name") if "name" in table.choices else _name_column(table)
    if column is None:
        return [""] * len(table.lines)
    table.use("name", column)
    return ["" if is_blank(text) else text for text in table.texts("name", column, False)]


def _name_column(table: Table) -> Column | None:
    """The most plainly headed of the columns that tell the rows apart."""
    free, role = [column for column in table.free() if any(column.cells)], ROLES["name"]
    tubes = any(re.match("od|out(?:side|er)d", c.stem.lower()) for c in table.columns)
    found = []
    for column in free:
        rank, numeric = role.rank(column), all(is_blank(c) or is_number(c) for c in column.cells)
        distinct = len(set(column.cells)) == len(column.cells)
        if rank is None and column.is_index and distinct and not numeric:
            rank = len(_NAMES)
        if rank is None or (_NAMES[rank : rank + 1] == ("type",) and not distinct):
            continue
        whole = all(squeeze(cell) == cell for cell in column.cells)
        if column.stem.lower() == "id" and numeric and (tubes or column.remarks or not whole):
            continue  # the inside diameter
        found.append((rank > 0 and not distinct and rank < _NAMES.index("id"), rank, column))
    described = [entry for entry in found if entry[1] < _NAMES.index("id")]
    if not found:
        table.check_spelling("name")
        return None
    return min(described or found, key=lambda entry: entry[:2])[2]
