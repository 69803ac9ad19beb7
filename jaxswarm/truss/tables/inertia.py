"""A section's second moments of area, from a table's inertias or radii of gyration."""

import re
from collections.abc import Sequence
from fractions import Fraction
from statistics import median
from typing import Any, NamedTuple

from jaxswarm.errors import InputError, warn
from jaxswarm.files.headings import Column, Role, listed, squeeze
from jaxswarm.files.tables import UNIT, Measured, Table
from jaxswarm.truss.model.plausibility import SHAPES
from jaxswarm.truss.tables.units import OwnUnits

ROLES = {
    "inertia": Role(("inertia", "imin", "i"), "length", required=False, power=4, symbol="I"),
    "radius": Role((), "length", required=False),
    "major_inertia": Role((), "length", required=False, power=4),
}
_LEAST = "inertia", "radius"  # the roles of whose columns the least counts

# By the name of each axis, its spellings. It is torsion, and Iw is warping or AISC's major axis.
_AXES = {
    "min": "min(?:imum)?|minor|least|weak|22?|eta|η",
    "max": "max(?:imum)?|major|strong|11?|33?|c?[sx]i|ξ",
    "both": "y+i?z+|x+[ir]?y+",  # only as Iy = Iz, for Iyz is the product of inertia
    **{axis: f"{axis}{{1,2}}" for axis in "xyzuv"},
    "": "",
}
_WORDS = {
    "inertia": "(?:area)?(?:moments?of)?inertia|(?:second|2nd)moments?(?:ofarea|ofinertia)?|moi",
    "radius": "(?:radius|radii)ofgyration|gyration(?:radius)?",
}


class _Property(NamedTuple):
    column: Column
    role: str  # "inertia" or "radius"; "" if it may be either
    axis: str


class Inertias(NamedTuple):
    least: float | None = None
    major: float | None = None


def is_metric_aisc(table: Table, areas: Sequence[float]) -> bool:
    """Whether inertias are as small beside the areas as in 10^6 mm^4 and mm^2."""
    found = [p for p in _properties(table) if p.role == "inertia" and not p.column.unit("length")]
    values = table.numbers([("inertia", p.column) for p in found[:1]])
    return any(0 < _typical(m.values, [a**2 for a in areas]) < SHAPES[0] for m in values)


def plain_inertia(table: Table) -> Column | None:
    """A column that is simply called inertia, I or Imin."""
    others = [p.column for p in _properties(table) if p.role == "radius"]
    found = ROLES["inertia"].candidates([c for c in table.free() if c not in others])
    if len({tuple(column.cells) for column in found}) > 1:
        return None
    return found[0] if found else None


def read_inertias(
    table: Table,
    own: OwnUnits,
    area: Measured,
    names: Sequence[str],
    aisc: bool,
    *,
    needed: bool,
    per_axis: bool,
) -> list[Inertias]:
    """Unless they are `needed` or chosen, only a plainly headed column is read."""
    chosen = any(role in table.choices for role in _LEAST)
    found = _chosen(table) if chosen else _found(table, area, needed)
    if not found:
        return [Inertias()] * len(table.lines)
    if chosen and needed:
        _check_for_weaker(table, found)
    majors = [_Property(column, "inertia", "max") for column in table.chosen("major_inertia")]
    if per_axis and len(found) == 1 and "major_inertia" not in table.choices:
        majors = [p for p in _properties(table) if p.role and p.axis == "max" and p not in found]
    choice, found = _with_units(found), found + majors
    *measured, _ = table.numbers([*((p.role, p.column) for p in found), ("area", area.column)])
    areas = [a or 0.0 for a in own.convert(table, "area", area, 2)[0]]
    squares = [a**2 * own.area_per_square_length() for a in areas]
    inertias = {}
    for each, numbers in zip(found, measured, strict=True):
        power = 4 if each.role == "inertia" else 1
        stated = bool(numbers.unit and numbers.unit.kind)
        if not stated and area.unit and area.unit.kind:
            numbers = _beside_area(numbers, area, power, aisc)
        values, note = own.convert(table, each.role, numbers, power, choice)
        if each.role == "radius":
            values = [r and a * r * abs(r) for a, r in zip(areas, values, strict=True)]
        shape = _typical(values, squares)
        as_written = (
            each.role == "inertia" and values == numbers.values and each.axis in ("", "min")
        )
        if shape and not SHAPES[0] <= shape <= SHAPES[1] and not (as_written and not aisc):
            if not (needed or chosen):
                return [Inertias()] * len(table.lines)
            reason = f"gives I / A^2 = {shape:.2g}, which no section has"
            raise _unit_doubt(table, each, reason, choice)
        if not stated and not chosen and each.role == "inertia":
            _check_against_radius(table, each, numbers, area, choice)
        inertias[each] = values
        notes = ["I = A r^2" * (each.role == "radius"), "the least counts" * (len(found) > 1), note]
        if each in majors:
            table.use("major_inertia", each.column, note)
        else:
            table.use("inertia", each.column, "; ".join(filter(None, notes)))
    rows = [{p: values[row] for p, values in inertias.items()} for row in range(len(names))]
    return [
        Inertias(_least(table, row, rows[row], name, chosen, needed), _major(rows[row]))
        for row, name in enumerate(names)
    ]


def _major(values: dict[_Property, float | None]) -> float | None:
    """The second least of the axes, which is safe for an angle however it is restrained."""
    given = [(value, each.axis) for each, value in values.items() if value]
    named = [value for value, axis in given if axis not in ("", "min")]
    ordered = sorted(named if len(named) > 1 else [value for value, _ in given])
    return ordered[1] if len(ordered) > 1 else None


def _with_units(found: Sequence[_Property]) -> dict[str, Any]:
    """The choice that states the units. It names every axis, so that the weakest stays in it."""
    choice: dict[str, Any] = {}
    for column, role, _ in found:
        choice.setdefault(role or "inertia", []).append(f"{column.stem} ({UNIT})")
    return choice


def _check_for_weaker(table: Table, chosen: list[_Property]) -> None:
    """The strong axis alone is a fair choice only if the weak one is restrained throughout."""
    others = [p for p in _properties(table) if p.role == chosen[0].role]
    if len(chosen) > 1 or not others:
        return
    try:
        own, *rest = table.numbers([(p.role, p.column) for p in chosen + others])
    except InputError:
        return
    ratios = [_typical(m.values, [value or 0 for value in own.values]) for m in rest]
    if max(ratios) < 1.1 and 0 < min(ratios) < 0.9:
        weaker = others[ratios.index(min(ratios))].column
        warn(
            f"{table.where}: buckling is checked with {str(own.column)!r} alone, but "
            f"{str(weaker)!r} is smaller; if that is a weaker axis, list both in columns"
        )


def _chosen(table: Table) -> list[_Property]:
    radii = {p.column.place for p in _properties(table, table.columns) if p.role == "radius"}
    return [
        _Property(column, "radius" if column.place in radii and not column.told else role, "")
        for role in _LEAST
        for column in table.chosen(role)
    ]


def _found(table: Table, area: Measured, needed: bool) -> list[_Property]:
    properties, plain = _properties(table), plain_inertia(table)
    if not needed:
        return [_Property(plain, "inertia", "")] if plain else []
    unsure = [p for p in properties if not p.role and plain in (None, p.column)]
    properties = [_by_size(table, p, area, properties) if p in unsure else p for p in properties]
    if plain and not unsure and plain.stem.lower().startswith(("inertia", "imin")):
        return [_Property(plain, "inertia", "")]
    by_axis: dict[str, _Property] = {}
    for each in sorted((p for p in properties if p.role), key=lambda p: p.role):
        twin = by_axis.setdefault(each.axis, each)
        if twin.role == each.role and twin.column.cells != each.column.cells:
            reason = f"{listed([twin.column, each.column])} are about the same axis"
            axes = [p.column for p in properties if p.role]
            raise table.doubt("inertia", f"{reason}, and the least of a list counts", axes)
    if not by_axis:
        table.check_spelling("inertia")
        reason = "buckling needs an inertia_factor, or a column of inertia or of radius of gyration"
        raise table.doubt("inertia", reason, "its heading")
    return list(by_axis.values())


def _by_size(table: Table, each: _Property, area: Measured, among: list[_Property]) -> _Property:
    """An inertia or a radius, if only one of them could be a section's."""
    values = table.numbers([("inertia", each.column), ("area", area.column)])[0].values
    areas = [a or 0.0 for a in area.values]
    shapes = {
        "inertia": _typical(values, [a**2 for a in areas]),
        "radius": _typical([v and v**2 for v in values], areas),
    }
    roles = [role for role, shape in shapes.items() if SHAPES[0] <= shape <= SHAPES[1]]
    if len(roles) != 1:
        reason = f"{each.column.heading!r} may be an inertia or a radius of gyration"
        raise table.doubt("inertia", f"{reason} (for that, write radius)", _with_units(among))
    return each._replace(role=roles[0])


def inertia_columns(table: Table) -> list[Column]:
    return [each.column for each in _properties(table)]


def _properties(table: Table, columns: Sequence[Column] | None = None) -> list[_Property]:
    columns = [c for c in (table.free() if columns is None else columns) if any(c.cells)]
    found = [each for column in columns if (each := _read_heading(column))]
    certain = {p.role for p in found if p.role == "inertia" or p.column.stem[0] in "rR"}
    # Where capitals are kept, a small i is the European radius of gyration.
    capitals = any("A" in column.names("length") for column in table.columns)
    for index, each in enumerate(found):
        if each.role:
            continue
        if any(p.role == "inertia" and p.axis == each.axis for p in found):
            found[index] = each._replace(role="radius")
        elif "radius" in certain or (each.axis in ("", "min") and not capitals):
            found[index] = each._replace(role="inertia")
        elif capitals and each.axis not in ("", "min"):
            found[index] = each._replace(role="radius")
    return found


def _read_heading(column: Column) -> _Property | None:
    unit = column.unit("length")
    power = unit.power if unit and unit.kind else None
    asides = [squeeze(remark) for remark in column.remarks]
    aside = next((a for a in asides if re.fullmatch("([xyzuv])\\1?|min|max", a.lower())), "")
    for name in column.names("length"):
        text = re.sub("about|axis", "", (name + aside).lower())
        for axis, spelt in _AXES.items():
            if axis == "both" and "=" not in column.heading:
                continue
            for role, words in _WORDS.items():
                if re.fullmatch(f"(?:{words})[ir]?(?:{spelt})|(?:{spelt})(?:{words})", text):
                    return _Property(column, role, axis)
            # r, r1 and r2 are the radii of corners.
            if re.fullmatch(f"r(?:{spelt})", text) and not re.fullmatch(r"r\d?", text):
                return _Property(column, "radius", axis) if power in (None, 1) else None
            if re.fullmatch(f"i(?:{spelt})", text) and power in (None, 0, 1, 4):
                role = "radius" if power == 1 else "inertia" * (name[0] == "I" or power is not None)
                return _Property(column, role, axis)
    return None


def _beside_area(numbers: Measured, area: Measured, power: int, aisc: bool) -> Measured:
    """A column that names no unit has the area's."""
    assert area.unit is not None
    scale = numbers.unit.scale if numbers.unit else Fraction(1)
    shape = _typical(numbers.values, [(a or 0.0) ** 2 for a in area.values])
    if aisc and power == 4 and scale == 1 and area.unit.name == "mm" and shape < SHAPES[0]:
        scale = Fraction(10**6)
    return numbers._replace(unit=area.unit._replace(power=power, scale=scale))


def _check_against_radius(
    table: Table, each: _Property, numbers: Measured, area: Measured, choice: Any
) -> None:
    """An unstated power of ten shows where the table also has the radius."""
    for other in _properties(table):
        if other.role == "radius" and other.axis == each.axis:
            (radius,) = table.numbers([("radius", other.column)])
            products = [
                (a or 0) * (r or 0) ** 2 for a, r in zip(area.values, radius.values, strict=True)
            ]
            scales = [float(m.unit.scale) if m.unit else 1.0 for m in (numbers, area)]
            ratio = _typical(numbers.values, products) * scales[0] / scales[1]
            if radius.unit and radius.unit.kind and numbers.unit and numbers.unit.kind:
                ratio *= float(numbers.unit.base / radius.unit.size) ** 2
            if ratio and not 0.6 < ratio < 1.6:
                reason = f"is {ratio:.2g} times A r^2 with {other.column.heading!r}"
                raise _unit_doubt(table, each, reason, choice)


def _unit_doubt(table: Table, each: _Property, reason: str, choice: Any) -> InputError:
    reason = f"{str(each.column)!r} {reason}, so a unit is wrong or missing"
    return table.doubt(each.role, reason, choice)


def _typical(values: Sequence[float | None], over: Sequence[float]) -> float:
    """The median of the positive ratios, or 0."""
    return median([v / o for v, o in zip(values, over, strict=True) if v and v > 0 < o] or [0.0])


def _least(
    table: Table,
    row: int,
    values: dict[_Property, float | None],
    name: str,
    chosen: bool,
    needed: bool,
) -> float | None:
    for value in values.values():  # among several axes, 0 stands for a blank
        if value is not None and (value < 0 or (value == 0 and len(values) == 1)):
            raise InputError(f"{table.at(row)}: inertia must be positive, not {value:g}")
    given = {each: value for each, value in values.items() if value}
    if not given:
        return None
    least = min(given, key=given.__getitem__)
    by_axis = {each.axis: value for each, value in given.items()}
    others = sorted(by_axis.values())[1:]
    weakest = by_axis.keys() & {"", "min", "v"}
    if chosen or not needed:
        reason = ""
    elif not weakest and not others and "both" not in by_axis:
        reason = "is about the only axis given, which may not be the weakest"
    elif not weakest and len(others) < 2 and re.match(r"(?:L|∠|EA|UA|ISA) ?\d", name):
        reason = f"is not about the weakest axis of the angle {name}, which is inclined"
    elif least.axis == "x" and by_axis.keys() >= {"y", "z"} and given[least] < 0.9 * others[0]:
        reason = "is the least of three, so may be the torsion constant"
    elif least.axis == "v" and "u" not in by_axis and others and given[least] < 0.2 * others[0]:
        reason = "is so small that it may be the torsion constant"
    else:
        reason = ""
    if reason:
        where = table.at(row).removeprefix(f"{table.where}, ")
        example = "the weakest axis's heading"
        raise table.doubt(least.role, f"in {where}, {str(least.column)!r} {reason}", example)
    return given[least]
