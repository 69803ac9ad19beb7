"""A section's walls, from whichever of their sizes and ratios are given."""

import math
from typing import NamedTuple

from jaxswarm.truss.model.sizing import Section

# The area of a box is t^2 (2 web + 2 flange + this), if the walls' ratios are of flat widths of the
# outside less 3 t, and the corners have an outer radius of 2 t.
_CORNERS = 3 * math.pi - 4
_MISFIT = 1.5  # walls whose area is off by more than this factor are not the section's


class Wall(NamedTuple):
    """The walls of one kind in a section, such as a box's two webs."""

    ratio: float  # width over thickness; D / t of a round tube
    share: float | None  # of the section's area; None without the thickness


def walls_of(section: Section) -> tuple[Wall, ...]:
    """The wall of a round tube, or the web and flanges of a box or an I section; () if unknown."""
    return () if misfits(section) else _measured(section)[0]


def misfits(section: Section) -> bool:
    """Whether the walls cannot make up the section's area, as when they are in another unit."""
    return not 1 / _MISFIT < _measured(section)[1] / section.area < _MISFIT


def _measured(section: Section) -> tuple[tuple[Wall, ...], float]:
    """The walls, and the area that they make up; the section's own if that is unknown."""
    if section.shape is None:
        return (), section.area
    return {"round": _round, "box": _box, "i": _i_section}[section.shape](section)


def _round(section: Section) -> tuple[tuple[Wall, ...], float]:
    area, ratio, t = section.area, section.web_ratio, section.thickness
    if t and not ratio:
        ratio = section.depth / t if section.depth else area / (math.pi * t**2) + 1
    if not ratio:
        return (), area
    return (Wall(ratio, 1),), math.pi * t**2 * (ratio - 1) if t else area


def _box(section: Section) -> tuple[tuple[Wall, ...], float]:
    """Any two of the thickness and the two ratios give the third, through the area."""
    area, t = section.area, section.thickness
    sides = (section.web_ratio, section.depth), (section.flange_ratio, section.width)
    ratios = [ratio or size / t - 3 if t and size else ratio for ratio, size in sides]
    known = [ratio for ratio in ratios if ratio is not None]
    if t and len(known) == 1:
        known.append(max((area / t**2 - _CORNERS) / 2 - known[0], 0))
    if len(known) < 2:
        return (), area
    squares = 2 * sum(known) + _CORNERS
    square = t**2 if t else area / squares
    return tuple(Wall(ratio, 2 * ratio * square / area) for ratio in known), squares * square


def _i_section(section: Section) -> tuple[tuple[Wall, ...], float]:
    """Without a root radius the web is flat from flange to flange, which is safe."""
    area, tw, tf = section.area, section.thickness, section.flange_thickness
    web, flange = section.web_ratio, section.flange_ratio
    if not web and section.depth and tw and tf:
        web = (section.depth - 2 * tf - 2 * (section.root_radius or 0)) / tw
    if not flange and section.width and tf:
        flange = section.width / 2 / tf
    if not (web and flange) or web < 0:
        return (), area
    in_web, in_flanges = tw and web * tw**2, tf and 4 * flange * tf**2
    walls = Wall(web, in_web and in_web / area), Wall(flange, in_flanges and in_flanges / area)
    return walls, in_web + in_flanges if in_web and in_flanges else area
