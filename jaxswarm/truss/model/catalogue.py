"""How the areas in a design stand for the sections of a catalogue.

A design holds only areas, so each section needs an area of its own. Of sections with one area, the
stiffest keeps it, and each of the others lies a step below the last.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable

from jaxswarm.truss.model.sizing import Section

STEP = 1.25e-7  # relative; just enough for float32 to tell two areas apart
_NOT_WALLS = {"area", "name", "inertia", "major_inertia"}


def distinct_sections(catalogue: Iterable[Section], buckling: bool) -> list[Section]:
    """By area, without those for which another of equal area is as good.

    Args:
        catalogue: the sections as they were given.
        buckling: whether any is limited. If not, nothing but a section's area matters.
    """
    by_area: dict[float, list[Section]] = {}
    for section in sorted(catalogue, key=lambda s: (s.area, s.inertia or 0))[::-1]:
        kept = by_area.setdefault(section.area, [])
        if not any(not buckling or _as_good(other, section) for other in kept):
            kept.append(section)
    sections, ceiling = [], math.inf
    for section in (section for kept in by_area.values() for section in kept):
        lowered = section.area > ceiling
        sections.append(section.model_copy(update={"area": ceiling}) if lowered else section)
        ceiling = sections[-1].area * (1 - STEP)
    return sections[::-1]


def section_at(sections: list[Section], area: float) -> Section | None:
    """The nearest of the distinct sections, if the area is its own but for rounding."""
    above = bisect_left(sections, area, key=lambda section: section.area)
    near = sections[max(above - 1, 0) : above + 1]
    nearest = min(near, key=lambda section: abs(section.area - area), default=None)
    return nearest if nearest and math.isclose(nearest.area, area, rel_tol=1e-6) else None


def inertias(section: Section) -> tuple[float, float]:
    """About the major and the minor axis. The least stands in for the major, which is safe."""
    least = section.inertia or 0
    return section.major_inertia or least, least


def _as_good(one: Section, other: Section) -> bool:
    as_stiff = all(a >= b for a, b in zip(inertias(one), inertias(other), strict=True))
    return as_stiff and one.model_dump(exclude=_NOT_WALLS) == other.model_dump(exclude=_NOT_WALLS)
