"""What the verdict, tables and picture of one design share: sections, deflections, stability."""

from typing import NamedTuple

import numpy as np

from jaxswarm.problem.space import Floats
from jaxswarm.truss.analysis import Analysis
from jaxswarm.truss.coverage import SNAP_THROUGH
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.geometry import Geometry


class Deflection(NamedTuple):
    """The largest component in one case, among those that a displacement limit applies to."""

    case: str
    node: str
    axis: str
    value: float


def section_names(geometry: Geometry, x: Floats) -> dict[int, str]:
    """By the place of each group's variable, where its area is that of a named section."""
    found = (group.section_at(area) for group, area in zip(geometry.sized, x, strict=False))
    return {place: section.name for place, section in enumerate(found) if section and section.name}


def deflections(geometry: Geometry, analysis: Analysis) -> list[Deflection]:
    """One for each service case."""
    model, limits = geometry.model, geometry.model.limits
    nodes = list(limits.displacement_nodes or model.nodes)
    axes = list(limits.displacement_axes or AXES[: model.dim])
    watched = np.ix_(geometry.find(nodes), [AXES.index(axis) for axis in axes])
    found = []
    for row in geometry.service:
        u = analysis.displacements[row][watched]
        n, a = np.unravel_index(
            np.argmax(np.abs(u) * np.asarray(geometry.movable)[watched]), u.shape
        )
        found.append(Deflection(geometry.cases[row], nodes[n], axes[a], float(u[n, a])))
    return found


def case_ratios(geometry: Geometry, analysis: Analysis) -> Floats:
    """(3, cases): the share of its limit that each case uses, or 0 where none applies.

    The rows are the members' strength, displacement and overall stability. Without a limit on
    stability, the share is that of the critical load.
    """
    limits, ratios = geometry.model.limits, np.zeros((3, len(geometry.cases)))
    ratios[0, geometry.strength] = analysis.utilisation[geometry.strength].max(axis=1)
    largest = np.abs([each.value for each in deflections(geometry, analysis)])
    ratios[1, geometry.service] = largest / (limits.displacement or np.inf)
    with np.errstate(divide="ignore"):
        ratios[2, geometry.strength] = (limits.stability or 1) / analysis.critical_factors
    return np.nan_to_num(ratios)


def stability_note(geometry: Geometry, analysis: Analysis) -> str:
    """The least critical load factor, or "" if the design has no response to loads."""
    factors = analysis.critical_factors
    if analysis.singular or not len(factors):
        return ""
    title = "Linear critical load factor of the whole structure"
    lost = [geometry.cases[row] for row in geometry.strength[np.isnan(factors)]]
    if len(lost) == len(factors):
        return f"{title}: it could not be found, so the structure may be unstable."
    least = np.nanargmin(factors)
    found = f"{_factor(factors[least])} in case {geometry.cases[geometry.strength[least]]}"
    found = f"{found}; {SNAP_THROUGH}" if np.isfinite(factors[least]) else "no case buckles it"
    return f"{title}: {found}." + f" It could not be found in case {', '.join(lost)}." * bool(lost)


def instability(geometry: Geometry, analysis: Analysis) -> str:
    """A warning if the truss buckles under its loads and no limit forbids that; else ""."""
    factors = analysis.critical_factors
    if (geometry.model.limits.stability or 0) >= 1 or not (factors < 1).any():
        return ""
    least = np.nanargmin(factors)
    return (
        f"UNSTABLE: the whole structure buckles at {_factor(factors[least])} times the loads of "
        f"case {geometry.cases[geometry.strength[least]]}. The stated limits do not check this; "
        "set limits.stability to 1 or more."
    )


def _factor(value: float) -> str:
    """With enough digits to tell it from 1."""
    return f"{value:.4g}" if abs(value - 1) > 1e-3 else f"{value:.10g}"
