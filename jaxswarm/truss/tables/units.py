"""Bringing the numbers of a table into a truss's own units."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from jaxswarm.errors import InputError, warn
from jaxswarm.files.tables import UNIT, Measured, Table
from jaxswarm.files.units import Unit, read_unit
from jaxswarm.truss.model.units import POUND

# The usual units of stress in Pa, by the unit of length that goes with them
_STRESSES = {
    "mm": (1e6, 1e9),
    "cm": (1e4, 1e7, 9.80665e4),
    "m": (1.0, 1e3, 9.80665, 9.80665e3),
    "in": (POUND / 0.0254**2, 1e3 * POUND / 0.0254**2),
    "ft": (POUND / 0.3048**2, 1e3 * POUND / 0.3048**2),
}
_STEEL, _METALS, _SOLIDS = (190e9, 216e9), (65e9, 216e9), (2e9, 700e9)  # moduli in Pa


class OwnUnits:
    """A truss's units of length and area, as far as it states them.

    Where it states none, its tables must agree with each other and with its moduli.
    """

    def __init__(self, length: str, area: str, moduli: Sequence[float]) -> None:
        self._labels, self._moduli = (length, area), moduli
        self._first: tuple[Unit, str] | None = None  # in any table, and where

    def prefers_inches(self) -> bool:
        if any(self._labels):
            unit = read_unit(self._labels[1] or self._labels[0])
            return bool(unit and unit.name in ("in", "ft"))
        return not self._suit("mm", _METALS)

    def contradicts(self, unit: Unit | None) -> bool:
        """Whether there is a sign that areas are not in a unit."""
        if stated := read_unit(self._labels[1] or self._labels[0]):
            return unit is not None and stated.base != unit.base
        return unit is not None and self._suggested(unit) != ""

    def convert(
        self, table: Table, role: str, measured: Measured, power: int, choice: Any = None
    ) -> tuple[list[float | None], str]:
        """Lengths, areas or second moments in the truss's units, and a note on what was done.

        `choice` is how to state the unit, where the column must be chosen along with others.
        """
        example = choice or f"{measured.column.stem} ({UNIT})"
        factor, note = self._factor(table, role, measured, power, example)
        return measured.times(factor), note

    def _factor(
        self, table: Table, role: str, measured: Measured, power: int, example: Any
    ) -> tuple[Fraction, str]:
        column, unit = measured.column, measured.unit
        where = f"{table.where}: the column {str(column)!r}"
        strange = column.strange_unit("length")
        # An area in "mm" has lost its superscript.
        wrong = unit is not None and unit.kind and unit.power not in (1, power)
        if wrong or (strange and strange not in self._labels and any(self._labels)):
            raise InputError(
                f"{where} has the unit {strange or str(unit)!r}, which is none for {role}; correct "
                f"it, or state the right one as in {table.how(role, example)}"
            )
        word = "" if unit and unit.kind else column.unknown_word("length")
        if word and word.lower() not in map(str.lower, self._labels):
            warn(
                f"{where} is taken to be in the truss's unit, since {word!r} is no known unit of "
                f"length; if it has another, state that as in {table.how(role, example)}"
            )
        if unit is None:
            return Fraction(1), ""
        if not unit.kind:
            return unit.scale, f"times {float(unit.scale):g}"
        unit = unit._replace(power=power)
        if not any(self._labels):
            self._assume(unit.plain(), where, power)
            return unit.scale, (
                f"{unit.plain(power)} taken as the truss's unit"
                + f", times {float(unit.scale):g}" * (unit.scale != 1)
            )
        length, area = self._stated(unit, where)
        if power == 1 and not self._labels[0] and unit.size != length.size:
            raise InputError(
                f"{where} is in '{unit}', but areas are in {area}; give units a length"
            )
        # Stresses are forces over the areas, and slenderness is in the unit of length.
        size = {1: length.size, 2: area.size, 4: area.size * length.size**2}[power]
        own = length.plain(power) if length.size**2 == area.size else None
        name = own or {1: length, 2: area, 4: f"{area} {length.plain(2)}"}[power]
        return unit.size / size, f"converted from {unit} to {name}" * (unit.size != size)

    def area_per_square_length(self) -> float:
        """1, unless areas have a unit of their own."""
        length, area = map(read_unit, self._labels)
        return float(area.base**2 * area.scale / length.size**2) if length and area else 1.0

    def side_in_metres(self, areas: Unit | None) -> float | None:
        """The side of a unit of area, once a table's `areas` are converted."""
        unit = read_unit(self._labels[1] or self._labels[0]) or areas
        if unit is None or unit.kind != "length":
            return None
        return float(unit.base) * (math.sqrt(unit.scale) if self._labels[1] else 1)

    def _stated(self, given: Unit, where: str) -> tuple[Unit, Unit]:
        units = [read_unit(label) for label in self._labels]
        for label, unit in zip(self._labels, units, strict=True):
            if label and (unit is None or unit.kind != "length"):
                raise InputError(
                    f"{where} is in '{given}', and cannot be converted to the truss's "
                    f"{label!r}; write its units as mm, cm, m, in or ft"
                )
        known = next(unit for unit in units if unit)
        return units[0] or known.plain(), (units[1] or known)._replace(power=2)

    def _assume(self, unit: Unit, where: str, power: int) -> None:
        if self._first is not None:
            if self._first[0].base != unit.base:
                other, there = self._first
                fix = _fix(self._suggested(other) or other.name)
                raise InputError(f"{where} is in '{unit}', but {there} is in '{other}'; {fix}")
            return
        self._first = unit, where
        if name := self._suggested(unit):
            doubt = f"a modulus of {self._moduli[0]:g} suggests a truss in {name}; {_fix(name)}"
            # Stresses do not depend on the unit of the coordinates, and MPa go with m and MN.
            if power > 1 and (unit.name, name) != ("m", "mm"):
                raise InputError(f"{where} is in '{unit}', but {doubt}")
            warn(f"{where} is in '{unit}' and is taken as written, but {doubt}")
        elif self._moduli and not self._suit(unit.name, _METALS):
            warn(f"{where} is in '{unit}', taken as the truss's unit; {_fix(unit.name)}")

    def _suggested(self, unit: Unit) -> str:
        """Another unit of length, if the moduli make clearly more sense with it."""
        if self._suit(unit.name, _METALS):
            return ""
        kind = _STEEL if self._suit(unit.name, _SOLIDS) else _METALS
        return next((name for name in _STRESSES if self._suit(name, kind)), "")

    def _suit(self, length: str, moduli: tuple[float, float]) -> bool:
        """Whether a modulus lies in a range, if lengths have this unit."""
        stresses = _STRESSES.get(length, ())
        return any(
            moduli[0] <= e * pascals <= moduli[1] for e in self._moduli for pascals in stresses
        )


def _fix(length: str) -> str:
    return (
        f'state the unit of the truss\'s own numbers, as in units = {{ length = "{length}" }}. '
        "Only columns that name a unit are converted to it"
    )
