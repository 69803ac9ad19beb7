"""The response of one truss design as tables."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.problem.space import Floats
from jaxswarm.report.tables import Table
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.problem import Truss, with_unit
from jaxswarm.truss.structure import Structure

_SHOWN = 12


class TrussTables:
    def __init__(self, truss: Truss, x: Floats, modes: int | None) -> None:
        structure = truss.internals.source
        assert isinstance(structure, Structure)
        self._geometry, self._x, self._units = structure.geometry, x, structure.geometry.model.units
        self._strength = structure.analyser.strength
        self._analysis = truss.analyse(x, modes=structure.shown_modes() if modes is None else modes)
        self.sections = structure.geometry.section_names(x)
        self.singular = bool(self._analysis.singular)

    def tables(self) -> dict[str, Table]:
        """By file name; none is that of an input table."""
        analysis, units = self._analysis, self._units
        supported = ~self._geometry.free.all(axis=1)
        anywhere = np.ones_like(supported)
        return {
            "member-forces": self._members(),
            "displacements": self._at_nodes(
                "Displacements", analysis.displacements, units.length, anywhere
            ),
            "reactions": self._at_nodes("Reactions", analysis.reactions, units.force, supported),
            "frequencies": Table(
                "Natural frequencies",
                ["mode", with_unit("frequency", units.frequency)],
                list(enumerate(analysis.frequencies.tolist(), 1)),
            ),
        }

    def digest(self) -> list[Table]:
        """The same, with only the largest rows of a long table."""
        members, displacements, reactions, frequencies = self.tables().values()
        return [
            _largest(members, lambda row: (row[-1], abs(row[-2]))),
            *(
                _largest(table, lambda row: math.hypot(*row[2:]))
                for table in (displacements, reactions)
            ),
            frequencies,
        ]

    def _members(self) -> Table:
        geometry, units, analysis = self._geometry, self._units, self._analysis
        lengths = (
            geometry.measure(geometry.coordinates(self._x), np)[0]
            if not self.singular
            else analysis.areas * np.nan
        )
        named = any(section.name for group in geometry.groups for section in group.sections)
        slenderness, fixed = self._slenderness(), []
        for m, member in enumerate(geometry.model.members):
            group, area = geometry.groups[geometry.section[m]], float(analysis.areas[m])
            section = next((s.name for s in group.sections if math.isclose(s.area, area)), "")
            sizes = [area, float(lengths[m]), *slenderness[m : m + 1]]
            fixed.append([member, group.name, *[section] * named, *sizes])
        response = np.stack([analysis.forces, analysis.stresses, analysis.utilisation], axis=-1)
        rows = [
            [case, *own, *values]
            for case, by_member in zip(
                geometry.cases, _tidy(response, axis=1).tolist(), strict=True
            )
            for own, values in zip(fixed, by_member, strict=True)
        ]
        measures = [
            with_unit(name, getattr(units, name)) for name in ("area", "length", "force", "stress")
        ]
        measures[2:2] = ["slenderness"] * bool(slenderness)
        header = ["case", "member", "group", *["section"] * named, *measures, "utilisation"]
        return Table("Members (tension is positive)", header, rows)

    def _slenderness(self) -> list[float]:
        """Of each member, if a design code's rule or a limit depends on it."""
        rules = [group.buckling for group in self._geometry.groups]
        if not any(rule and (rule.rule != "euler" or rule.slenderness) for rule in rules):
            return []
        with precision(dtype := choose_dtype(None)):
            bars = self._geometry.bars(jnp.asarray(self._x, dtype))
            values = np.asarray(self._strength.slenderness(bars)).tolist()
        return [
            v if rules[g] else math.nan for v, g in zip(values, self._geometry.section, strict=True)
        ]

    def _at_nodes(self, title: str, values: Floats, unit: str, wanted: Any) -> Table:
        geometry = self._geometry
        rows = [
            [case, node, *vector]
            for case, by_node in zip(
                geometry.cases, _tidy(values, axis=(1, 2)).tolist(), strict=True
            )
            for node, vector, shown in zip(geometry.model.nodes, by_node, wanted, strict=True)
            if shown
        ]
        return Table(
            title, ["case", "node", *(with_unit(a, unit) for a in AXES[: geometry.model.dim])], rows
        )


def _tidy(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """Zero in place of rounding noise."""
    largest = np.abs(values).max(axis=axis, keepdims=True, initial=0)
    return np.where(np.abs(values) < 1e-12 * largest, 0, values)


def _largest(table: Table, size: Callable[[Sequence[Any]], Any]) -> Table:
    if len(table.rows) <= 2 * _SHOWN:
        return table
    title = f"{table.title}: the {_SHOWN} largest of {len(table.rows)}"
    return Table(title, table.header, sorted(table.rows, key=size, reverse=True)[:_SHOWN])
