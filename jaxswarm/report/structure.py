"""The response of one truss design as tables."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from jaxswarm.problem.space import Floats
from jaxswarm.report.members import MemberTables
from jaxswarm.report.tables import Table, tidy
from jaxswarm.report.truss_model import by_axis, load_tables, model_tables
from jaxswarm.truss.coverage import SNAP_THROUGH
from jaxswarm.truss.problem import Truss, with_unit
from jaxswarm.truss.structure import Structure
from jaxswarm.truss.verdict import deflections, instability, section_names, stability_note

_SHOWN = 12


class TrussTables:
    """Tables go by the name of their file, and none is that of an input table."""

    def __init__(self, truss: Truss, x: Floats, modes: int | None) -> None:
        structure = truss.internals.source
        assert isinstance(structure, Structure)
        self.geometry = geometry = structure.geometry
        modes = structure.shown_modes() if modes is None else modes
        self.analysis = analysis = truss.analyse(x, modes=modes, stability=True)
        self._x, self._units = x, geometry.model.units
        self._members = MemberTables(structure, x, analysis, truss.tolerance)
        self.sections = section_names(geometry, x)
        self.singular = bool(analysis.singular)
        self.stability = stability_note(geometry, analysis)
        self.instability = instability(geometry, analysis)

    @cached_property
    def response(self) -> dict[str, Table]:
        analysis, units, supported = self.analysis, self._units, self.geometry.supported
        anywhere = np.ones_like(supported)
        return {
            "member-forces": self._members.forces(),
            "displacements": self._at_nodes(
                "Displacements", analysis.displacements, units.length, anywhere
            ),
            "reactions": self._at_nodes("Reactions", analysis.reactions, units.force, supported),
            "frequencies": Table(
                "Natural frequencies",
                ["mode", with_unit("frequency", units.frequency)],
                list(enumerate(analysis.frequencies.tolist(), 1)),
            ),
            "stability": self.critical_factors(),
        }

    @cached_property
    def checks(self) -> dict[str, Table]:
        return {
            "member-checks": self._members.checks(),
            "deflections": self._deflections(),
            "schedule": self._members.schedule(),
        }

    @cached_property
    def stated(self) -> dict[str, Table]:
        """The model and its loads."""
        model = model_tables(self.geometry, self._x)
        model |= {"sections": self._members.properties(), "members": self._members.listing()}
        loads = load_tables(self.geometry.model)
        return {f"model-{name}": table for name, table in (model | loads).items()}

    def digest(self) -> list[Table]:
        """The response, with only the largest rows of a long table."""
        members, displacements, reactions, *others = self.response.values()
        return [
            _largest(members, lambda row: (row[-1] or 0, abs(row[-2]))),
            *(
                _largest(table, lambda row: math.hypot(*row[2:]))
                for table in (displacements, reactions)
            ),
            *others,
        ]

    def critical_factors(self) -> Table:
        geometry, rows = self.geometry, []
        least = geometry.model.limits.stability
        for row, factor in zip(geometry.strength, self.analysis.critical_factors, strict=True):
            states = {
                "not found": math.isnan(factor),
                "does not buckle": math.isinf(factor),
                "UNSTABLE": factor < min(least or 1, 1),
                "below the limit": factor < (least or 0) * (1 - 1e-9),
            }
            state = next((words for words, holds in states.items() if holds), "")
            rows.append([geometry.cases[row], float(factor), state])
        note = f"The factor on a case's loads at which the whole truss buckles; {SNAP_THROUGH}."
        header = ["case", "critical load factor", "note"]
        return Table("Linear buckling of the whole structure", header, rows, note)

    def _deflections(self) -> Table:
        limit, length = self.geometry.model.limits.displacement, self._units.length
        found = [] if self.singular else deflections(self.geometry, self.analysis)
        rows = [[*each, limit, limit and abs(each.value) / limit] for each in found]
        header = ["case", "node", "axis", *(with_unit(h, length) for h in ("deflection", "limit"))]
        return Table("Largest deflection in each service case", [*header, "utilisation"], rows)

    def _at_nodes(self, title: str, values: Floats, unit: str, wanted: Any) -> Table:
        geometry = self.geometry
        rows = [
            [case, node, *vector]
            for case, by_node in zip(geometry.cases, tidy(values, (1, 2)).tolist(), strict=True)
            for node, vector, shown in zip(geometry.model.nodes, by_node, wanted, strict=True)
            if shown
        ]
        return Table(title, ["case", "node", *by_axis(geometry.model, unit)], rows)


def _largest(table: Table, size: Callable[[Sequence[Any]], Any]) -> Table:
    if len(table.rows) <= 2 * _SHOWN:
        return table
    title = f"{table.title}: the {_SHOWN} largest of {len(table.rows)}"
    return Table(title, table.header, sorted(table.rows, key=size, reverse=True)[:_SHOWN])
