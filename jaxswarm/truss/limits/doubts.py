"""Warnings about limits of members that are probably not what their author meant."""

import math

from jaxswarm.errors import warn
from jaxswarm.truss.limits.properties import stocks_of
from jaxswarm.truss.limits.walls import misfits
from jaxswarm.truss.limits.words import named, named_sections
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.model.schema import Model

_MOST_BAYS = 10  # into which restraints plausibly divide one member


def warn_of_doubts(geometry: Geometry) -> None:
    """Each kind of doubt gives one warning, however many groups it concerns."""
    groups, model = geometry.groups, geometry.model
    if names := [g.name for g in groups if g.tension and not (g.compression or g.buckling)]:
        warn(
            f"tension is limited but compression is not, in {named('group', names)}, so any "
            "compressive stress passes; add a compression limit or a buckling rule"
        )
    if names := [g.name for g in groups if g.compression and not g.tension]:
        warn(
            f"compression is limited but tension is not, in {named('group', names)}, so any "
            "tensile stress passes; add a tension limit"
        )
    if names := [g.name for g in groups if _closely_restrained(model, g)]:
        warn(
            f"the buckling length is under 1/{_MOST_BAYS} of a member's length in "
            f"{named('group', names)}; length is a distance in the nodes' unit, and length_factor "
            "is a multiple of it"
        )
    sections = [
        section
        for stock in stocks_of(groups)
        if (rule := groups[stock.groups[0]].buckling) and rule.coded
        for section in filter(misfits, stock.sections)
    ]
    if sections:
        warn(
            f"the walls do not make up the area of {named_sections(sections)}, so local buckling "
            "is not checked there; check the shape, the sizes and their units"
        )


def _closely_restrained(model: Model, group: Sizing) -> bool:
    stated = [length for length in group.buckling.length if length] if group.buckling else []
    return bool(stated) and any(
        math.dist(*(model.nodes[node] for node in model.members[member][:2]))
        > _MOST_BAYS * min(stated) * (1 + 1e-9)
        for member in group.members
        if member not in group.exempt
    )
