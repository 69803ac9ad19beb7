"""The parts of a table that change no result, as stored studies and checkpoints know them.

A truss's identity is a digest of its whole model, labels too. So that it holds from one release to
the next, these parts come from the headings that the first release read, whichever are shown.
"""

import re
from contextlib import suppress
from itertools import pairwise
from typing import Any

from jaxswarm.errors import InputError
from jaxswarm.files.headings import Column
from jaxswarm.files.tables import Table
from jaxswarm.truss.limits.properties import stocks_of
from jaxswarm.truss.model.catalogue import STEP
from jaxswarm.truss.model.fields import read_label
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.model.schema import Model
from jaxswarm.truss.model.sizing import Group
from jaxswarm.truss.tables import walls as table_walls

_MEMBER = "id member memberid memberno element bar no nr number label name"
_NAME = "name section designation profile label id no"
_INERTIA = "inertia i imin"


def known_members(table: Table, members: dict[str, list[str]]) -> dict[str, list[str]]:
    """Members to whose labels nothing refers."""
    column = _first(table, _MEMBER)
    labels = map(read_label, column.cells if column else range(1, len(members) + 1))
    known = dict(zip(labels, members.values(), strict=True))
    return known if len(known) == len(members) and "" not in known else members


def known_sections(
    table: Table, sections: list[dict[str, Any]], needs_inertia: bool
) -> list[dict[str, Any]]:
    idle: dict[str, Any] = {"name": column.cells if (column := _first(table, _NAME)) else None}
    if not needs_inertia:
        idle["inertia"] = None
        if column := _first(table, _INERTIA):
            with suppress(InputError):
                inertias, _ = table.numbers([("inertia", column), ("area", table.need("area"))])
                idle["inertia"] = [max(value or 0, 0) for value in inertias.values]
    return [
        {key: value for key, value in section.items() if key not in idle}
        | {key: values[row] for key, values in idle.items() if values and values[row]}
        for row, section in enumerate(sections)
    ]


def without_idle_walls(model: Model, groups: list[Sizing]) -> Model:
    """Walls change a result only if one is slender, or if they keep sections of one area apart."""
    for sections, classes, _ in stocks_of(groups):
        slender = any(c.effective < 1 or any(p.ratio > 1 for p in c.plates) for c in classes)
        if slender or any(a.area > b.area * (1 - 2 * STEP) for a, b in pairwise(sections)):
            return model
    walls = dict.fromkeys(["shape", *table_walls.ROLES])

    def bare(owner: Model | Group) -> dict[str, Any]:
        sections = [section.model_copy(update=walls) for section in owner.catalogue or ()]
        return {"catalogue": sections or None}

    listed = [group.model_copy(update=bare(group)) for group in model.groups]
    return model.model_copy(update=bare(model) | {"groups": listed})


def _first(table: Table, headings: str) -> Column | None:
    plain = {
        re.sub(r"[(\[].*|[^a-z0-9]", "", column.heading.lower()): column for column in table.columns
    }
    return next((plain[heading] for heading in headings.split() if heading in plain), None)
