"""The members of one truss design as tables: their forces, their checks and their mass."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.problem.space import Floats
from jaxswarm.report.tables import Table, tidy
from jaxswarm.report.truss_model import material_name
from jaxswarm.truss.analysis import Analysis
from jaxswarm.truss.problem import with_unit
from jaxswarm.truss.structure import Structure


class _Capacity(NamedTuple):
    """By member. A pair is for tension and for compression."""

    resistances: Floats  # (members, 2), inf without a limit
    rules: list[tuple[str, str]]
    slenderness: list[float]  # NaN where no buckling rule applies
    too_slender: set[int]


class MemberTables:
    def __init__(self, structure: Structure, x: Floats, analysis: Analysis, tolerance: float):
        self._geometry = geometry = structure.geometry
        self._strength, self._x, self._analysis = structure.analyser.strength, x, analysis
        self._tolerance, self._units = tolerance, geometry.model.units
        self._groups = [geometry.groups[g] for g in geometry.section]  # by member, as are these
        self._areas = analysis.areas.tolist()
        with np.errstate(invalid="ignore"):  # a member of no length has no direction
            self._lengths = geometry.measure(geometry.coordinates(x), np)[0].tolist()
        found = (g.section_at(area) for g, area in zip(self._groups, self._areas, strict=True))
        self._sections = list(found)
        self._names = [section.name if section else "" for section in self._sections]
        self._named = any(section.name for group in geometry.groups for section in group.sections)

    def listing(self) -> Table:
        """Each member's nodes, group, size and length."""
        rows = [
            [member, *entry[:2], self._groups[m].name, *self._size(m), self._lengths[m]]
            for m, (member, entry) in enumerate(self._geometry.model.members.items())
        ]
        header = ["member", "from", "to", "group", *self._size_header(), self._heading("length")]
        return Table("Members", header, rows)

    def forces(self) -> Table:
        """A row for each case and member. A service case has no utilisation."""
        geometry, analysis = self._geometry, self._analysis
        rules = [group.buckling for group in geometry.groups]
        coded = any(rule and (rule.rule != "euler" or rule.slenderness) for rule in rules)
        slenderness = self._capacity.slenderness if coded else []
        fixed = [
            [
                member,
                self._groups[m].name,
                *self._size(m),
                self._lengths[m],
                *slenderness[m : m + 1],
            ]
            for m, member in enumerate(geometry.model.members)
        ]
        response = np.stack([analysis.forces, analysis.stresses, analysis.utilisation], axis=-1)
        checked = set(geometry.strength.tolist())
        rows = [
            [geometry.cases[row], *own, force, stress, use if row in checked else None]
            for row, by_member in enumerate(tidy(response, 1).tolist())
            for own, (force, stress, use) in zip(fixed, by_member, strict=True)
        ]
        header = ["case", "member", "group", *self._size_header(), self._heading("length")]
        header += [*["slenderness"] * coded, *map(self._heading, ("force", "stress"))]
        return Table("Members (tension is positive)", [*header, "utilisation"], rows)

    def checks(self) -> Table:
        """A row for each member, in the strength case that uses the most of its resistance."""
        geometry, analysis, rows = self._geometry, self._analysis, []
        forces, use = (
            tidy(values[geometry.strength], 1) for values in (analysis.forces, analysis.utilisation)
        )
        for m, member in enumerate(
            () if analysis.singular or not len(forces) else geometry.model.members
        ):
            row = np.lexsort((np.abs(forces[:, m]), use[:, m]))[-1]
            capacity, force = self._capacity, float(forces[row, m])
            resistance = float(capacity.resistances[m, int(force < 0)])
            limited = math.isfinite(resistance)
            rows.append(
                [
                    member,
                    self._size(m)[0] or f"area {self._areas[m]:.6g}",
                    geometry.cases[geometry.strength[row]],
                    force,
                    capacity.slenderness[m],
                    resistance if limited else None,
                    capacity.rules[m][int(force < 0)] if limited else "none",
                    float(use[row, m]) if limited else None,
                    self._result(m, forces[:, m], use[row, m]),
                ]
            )
        force_unit = self._units.force
        header = ["member", self._size_header()[0], "case", with_unit("force", force_unit)]
        header += ["slenderness", with_unit("resistance", force_unit), "rule", "utilisation"]
        note = (
            "Each member is shown in the strength case that uses the most of its resistance. "
            "Tension is positive, and the resistance is to a force of the sign shown."
        )
        return Table("Member checks", [*header, "result"], rows, note)

    def schedule(self) -> Table:
        """A row for each section and material, and one for the total."""
        alike: dict[tuple[float, str, str], list[int]] = {}
        for m, group in enumerate(self._groups):
            key = self._areas[m], self._names[m], material_name(self._geometry.model, group)
            alike.setdefault(key, []).append(m)
        masses = self._geometry.density * self._areas * self._lengths

        def sums(members: Any) -> list[Any]:
            length = math.fsum(self._lengths[m] for m in members)
            return [len(members), length, math.fsum(masses[members])]

        rows: list[list[Any]] = [
            [name or f"no. {number}", area, material, *sums(members)]
            for number, ((area, name, material), members) in enumerate(sorted(alike.items()), 1)
        ]
        rows.append(["total", None, "", *sums(range(len(masses)))])
        header = ["section", self._heading("area"), "material", "members", self._heading("length")]
        header.append(with_unit("mass", self._units.weight))
        note = "Mass is density times area times the length between nodes, without connections."
        return Table("Mass by section", header, rows, note, marked={(len(rows) - 1, 5)})

    def properties(self) -> Table:
        """What the catalogue says of the sections in the design."""
        used = {(s.area, s.name): s.model_dump(exclude_none=True) for s in self._sections if s}
        keys = list(dict.fromkeys(["name", "area", *(k for each in used.values() for k in each)]))
        rows = [[used[section].get(key) for key in keys] for section in sorted(used)]
        header = ["section", *(key.replace("_", " ") for key in keys[1:])]
        return Table("Sections", header, rows, "These are in the units of the model.").filled()

    def _result(self, member: int, forces: Floats, use: float) -> str:
        faults = ["overloaded"] * bool(use > 1 + self._tolerance)
        faults += ["too slender"] * (member in self._capacity.too_slender)
        if faults:
            return f"FAILS: {', '.join(faults)}"
        occurs = np.array([(forces > 0).any(), (forces < 0).any()])
        unlimited = occurs & np.isinf(self._capacity.resistances[member])
        may_buckle = occurs[1] and not unlimited[1] and np.isnan(self._capacity.slenderness[member])
        kinds = " and ".join(
            np.array(["tension", "compression", "buckling"])[[*unlimited, may_buckle]]
        )
        return f"{kinds} not checked" if kinds else "passes"

    @cached_property
    def _capacity(self) -> _Capacity:
        geometry, strength = self._geometry, self._strength

        def find(x: Any, stresses: Any) -> Any:
            bars = geometry.bars(x)
            buckling = strength.ratios(bars, stresses)[1] if len(stresses) else None
            excess = x[:0] if buckling is None else strength.too_slender(bars, buckling)
            return bars, strength.resistances(bars), strength.slenderness(bars), excess

        with precision(dtype := choose_dtype(None)):
            given = self._x, self._analysis.stresses[geometry.strength]
            bars, *found = jax.jit(find)(*(jnp.asarray(each, dtype) for each in given))
            rules = strength.rules(bars)
            resistances, slenderness, excess = map(np.asarray, found)
        liable = np.isin(np.arange(len(rules)), strength.slender) & (slenderness > 0)
        return _Capacity(
            resistances.T,
            rules,
            np.where(liable, slenderness, np.nan).tolist(),
            set(strength.capped[np.flatnonzero(excess > self._tolerance)].tolist()),
        )

    def _size(self, member: int) -> list[Any]:
        return [*[self._names[member]] * self._named, self._areas[member]]

    def _size_header(self) -> list[str]:
        return [*["section"] * self._named, self._heading("area")]

    def _heading(self, quantity: str) -> str:
        return with_unit(quantity, getattr(self._units, quantity))
