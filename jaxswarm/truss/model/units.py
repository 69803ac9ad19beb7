"""The units that a truss states, checked as one system.

Nothing in a truss file is converted. A stress is a force over an area as they are written, and a
weight is density times area times length. So areas may have a unit of their own, such as mm^2
beside metres, if the stresses and densities go with it.
"""

import math
import re
import unicodedata
from typing import NamedTuple

from jaxswarm.errors import InputError, warn
from jaxswarm.files.units import read_unit
from jaxswarm.truss.model.schema import Model, Units

GRAVITY = 9.80665  # m/s^2
POUND = 0.45359237 * GRAVITY  # N
_INCH, _FOOT = 0.0254, 0.3048
# In newtons. A mass stands for its weight. A ton is left out, since there are three.
_FORCES = {
    "N|newtons?": 1.0,
    "kN|kilonewtons?": 1e3,
    "MN": 1e6,
    "daN": 10.0,
    "kgf|kg|kp|kilograms?": GRAVITY,
    "tf|t|tonnes?": 1e3 * GRAVITY,
    "gf|g|grams?": 1e-3 * GRAVITY,
    "lbf|lb[sm]?|pounds?": POUND,
    "kip|kips|klbf?": 1e3 * POUND,
}
_STRESSES = {  # in pascals
    "Pa": 1.0,
    "kPa": 1e3,
    "MPa": 1e6,
    "GPa": 1e9,
    "psi": POUND / _INCH**2,
    "ksi": 1e3 * POUND / _INCH**2,
    "psf": POUND / _FOOT**2,
    "ksf": 1e3 * POUND / _FOOT**2,
}
_AREAS = {"mm^2": 1e-6, "cm^2": 1e-4, "m^2": 1.0, "in^2": _INCH**2, "ft^2": _FOOT**2}


class Sizes(NamedTuple):
    """The size of each unit in metres and newtons; None if the labels do not tell."""

    length: float | None
    area: float | None
    force: float | None
    stress: float | None
    weight: float | None

    @property
    def side(self) -> float:
        """The side of a square of one unit of area, in the unit of length."""
        return math.sqrt(self.area) / self.length if self.area and self.length else 1.0


def check_units(model: Model) -> Sizes:
    """Refuse stated units that contradict each other. Unknown labels are passed over."""
    units = model.units
    length, area = _length(units.length, 1), _length(units.area, 2)
    force, stress = _force(units.force), _stress(units.stress)
    if length and not units.area:
        area = length**2
    if area and not units.length:
        length = math.sqrt(area)
    if area and force and stress and not _same(force / area, stress):
        _contradiction(units, area, force, stress)
        area = force / stress
    elif area and stress and not units.force and not _name(_FORCES, stress * area):
        if model.load_cases:
            warn(
                f"units: a stress in {units.stress} on an area in {_area_label(units)} is no "
                "usual unit of force, and loads are not converted; state units.force, with "
                "stresses in that force over that area"
            )
    elif area and stress:
        force = force or stress * area
    elif area and force:
        stress = force / area
    _check_frequency(model)
    return Sizes(length, area, force, stress, _force(units.weight))


def _contradiction(units: Units, area: float, force: float, stress: float) -> None:
    """Unless areas are given no unit, and a usual smaller one would reconcile the others."""
    areas, fitting = _area_label(units), _name(_AREAS, force / stress)
    if fitting and not units.area and force / stress < area:
        warn(
            f"units: {units.force} and {units.stress} go with areas in {fitting}, but without "
            f"units.area, tables and inertias are taken to be in {areas}; state "
            f'area = "{fitting}" if your areas are in it'
        )
        return
    stresses = _name(_STRESSES, force / area) or f"{units.force}/{areas}"
    raise InputError(
        f"units: a force in {units.force} over an area in {areas} is not a stress in "
        f"{units.stress}, and the numbers are not converted; convert the moduli and stress limits "
        f"to {stresses}{f', or the areas to {fitting}' * bool(fitting)}, and state that unit"
    )


def _check_frequency(model: Model) -> None:
    label = model.units.frequency
    if label.lower().startswith("rad") and (model.limits.floors or model.limits.ceilings):
        raise InputError(
            f"units: frequencies are in cycles per unit of time, and not in {label}; divide the "
            'limits by 2 pi, and state frequency = "Hz"'
        )


def _area_label(units: Units) -> str:
    return units.area or f"{units.length}^2"


def _same(one: float, other: float) -> bool:
    """Engineers take a kgf for 10 N."""
    return math.isclose(one, other, rel_tol=0.025)


def _name(units: dict[str, float], size: float) -> str:
    return next((name.partition("|")[0] for name in units if _same(units[name], size)), "")


def _size(units: dict[str, float], label: str) -> float | None:
    word = unicodedata.normalize("NFKC", label).strip(" .()[]")
    if word == "mN":  # the one prefix whose case is meant
        return 1e-3 if units is _FORCES else None
    return next((units[name] for name in units if re.fullmatch(name, word, re.IGNORECASE)), None)


def _length(label: str, power: int) -> float | None:
    """An area in "mm" has lost its superscript."""
    unit = read_unit(label)
    if unit is None or unit.kind != "length" or unit.power not in (1, power):
        return None
    return float(unit._replace(power=power).size)


def _force(label: str) -> float | None:
    return _size(_FORCES, label)


def _stress(label: str) -> float | None:
    """By its name, or as in "N/mm2" and "N mm^-2"."""
    text = unicodedata.normalize("NFKC", label).replace("−", "-").replace(" per ", "/")
    text = re.sub(r"[ .·*]+(\w+?)\^?-2$", r"/\g<1>2", text)
    above, _, below = text.partition("/")
    force, area = _force(above), _length(below, 2)
    return force / area if force and area else _size(_STRESSES, label)
