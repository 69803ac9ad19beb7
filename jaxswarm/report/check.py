"""The verdict on one design: whether it is feasible, and which limits govern."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from jaxswarm.files.tables import Use
from jaxswarm.problem.coverage import coverage_data
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.space import Floats
from jaxswarm.report.structure import TrussTables
from jaxswarm.report.tables import Table
from jaxswarm.truss.problem import Truss

_ACTIVE = 1e-4  # a limit this close governs
_SHOWN, _LISTED = 12, 40  # limits, and variables


class Check:
    """One design of any problem, analysed in float64 and without noise where it can be."""

    def __init__(self, problem: Problem, x: Floats, modes: int | None = None) -> None:
        self.problem, self.x = problem, x
        self.value = problem.evaluate(x)
        self._allowed = problem.internals.space.allows(x[None])[0]
        self.truss = TrussTables(problem, x, modes) if isinstance(problem, Truss) else None
        self._relative = bool(problem.internals.limit_names())

    def tables(self, stated: bool = False) -> dict[str, Table]:
        """Every table in full, by the name of its file; with `stated`, a truss's model too."""
        tables = {"design": self._variables, "limits": self.limits, "coverage": self.coverage}
        if self.truss:
            tables |= self.truss.response | self.truss.checks
            tables |= self.truss.stated if stated else {}
        tables["columns"] = self._columns
        return {name: table for name, table in tables.items() if table.rows}

    def data(self) -> dict[str, Any]:
        problem, value = self.problem, self.value
        return {
            "problem": problem.name,
            "x": self.x,
            **{field: getattr(value, field) for field in ("fun", "violation", "feasible")},
            "unit": problem.unit,
            "best_known": problem.best_known,
            **{name.replace("-", "_"): table.records() for name, table in self.tables().items()},
            **coverage_data(problem.internals.coverage()),
            **self.stability_data(),
        }

    def stability_data(self) -> dict[str, Any]:
        """Of a truss, for JSON."""
        if not self.truss:
            return {}
        factors = self.truss.critical_factors()
        return {
            "stability": factors.records(),
            "stability_note": self.truss.stability,
            "warnings": self.warnings(),
        }

    def text(self, everything: bool) -> str:
        """The verdict and the tables; of a long table only the rows that matter most."""
        variables, truss = self._variables, self.truss
        if not everything:
            variables = _shortened(variables, sorted(variables.rows, key=_harmless), _LISTED)
        tables = [self.coverage, variables]
        if not (truss and truss.singular):
            tables.append(self.tightest(everything))
            if truss:
                tables += (truss.response | truss.checks).values() if everything else truss.digest()
        tables.append(self._columns)
        first, *objective = self.verdict()
        lines = [first, *self.warnings(), *objective, truss.stability if truss else ""]
        texts = (table.text(8) for table in tables if table.rows)
        return "\n\n".join(["\n".join(filter(None, lines)), *self.sections(everything), *texts])

    def warnings(self) -> list[str]:
        """What is wrong with the design although no stated limit says so."""
        return [self.truss.instability] if self.truss and self.truss.instability else []

    def tightest(self, everything: bool = False) -> Table:
        """The limits, for a reader."""
        limits = self.limits
        if self._relative:
            margins = [[name, f"{excess:+.4%}", state] for name, excess, state in limits.rows]
            limits = limits._replace(rows=margins)
        return limits if everything else _shortened(limits, limits.rows, _SHOWN)

    @property
    def coverage(self) -> Table:
        rows = [
            [what, "checked" if checked else "NOT checked", how]
            for what, checked, how in self.problem.internals.coverage()
        ]
        return Table("What the verdict covers", ["what", "state", "how"], rows)

    def verdict(self) -> list[str]:
        """Whether the design is feasible and why not, and then its objective."""
        problem, value = self.problem, self.value
        limits, reasons = self.limits.rows, []
        if self.truss and self.truss.singular:
            reasons.append(
                "the design is singular: it has a mechanism or a member without area, "
                "or rounding spoils its forces"
            )
        elif broken := [row for row in limits if row[2] == "violated"]:
            name, excess, _ = broken[0]
            amount = f"{100 * excess:.3g}%" if self._relative else f"{excess:.3g}"
            reasons.append(
                f"{len(broken)} of {len(limits)} limits violated, most {name}, by {amount}"
            )
        if wrong := [row for row in self._variables.rows if not _harmless(row)]:
            others = f" (and {len(wrong) - 1} more)" * (len(wrong) > 1)
            reasons.append(f"{wrong[0][0]} is {wrong[0][-1]}{others}")
        if not math.isfinite(value.fun):
            reasons.append("the objective is not finite")
        caveat = " by the stated limits, but UNSTABLE" * bool(self.warnings())
        lines = [
            f"{problem.name}: "
            + (f"feasible{caveat}" if value.feasible else f"NOT feasible: {'; '.join(reasons)}"),
            f"objective {value.fun:.10g} {problem.unit}".rstrip()
            + " (one noisy draw)" * problem.noisy,
        ]
        if problem.best_known is not None:
            gap = value.fun - problem.best_known
            share = f", {gap / abs(problem.best_known):+.4%}" if problem.best_known else ""
            lines.append(f"best known {problem.best_known:.10g} ({gap:+.4g}{share})")
        return lines

    @property
    def _columns(self) -> Table:
        return Table("Columns read", Use._fields, self.problem.internals.columns)

    @cached_property
    def _variables(self) -> Table:
        problem, rows = self.problem, []
        for i, (name, value) in enumerate(
            zip(problem.internals.labels(), self.x.tolist(), strict=True)
        ):
            low, high = problem.bounds[i].tolist()
            note = {low: "at its lower bound", high: "at its upper bound"}.get(value, "")
            if not self._allowed[i]:
                note = (
                    "not in its catalogue" if i in problem.internals.space.choices else "not whole"
                )
                note = note if low <= value <= high else "outside its bounds"
            rows.append([name, value, low, high, note])
        return Table("Design", ["variable", "value", "lower", "upper", "note"], rows)

    def sections(self, everything: bool = False) -> list[str]:
        """A line with the name of each group's section, if a truss's catalogue has names."""
        found = self.truss.sections if self.truss else {}
        names = self.problem.internals.labels()
        listed = [f"{names[i].rsplit(' (', 1)[0]}: {name}" for i, name in found.items()]
        if len(listed) > _LISTED and not everything:
            listed[_LISTED:] = [f"and {len(listed) - _LISTED:,} more, which check --all lists"]
        return [f"Sections: {'; '.join(listed)}"] * bool(found)

    @cached_property
    def limits(self) -> Table:
        """The tightest first. An equality's excess is its distance from 0."""
        problem, g, h = self.problem, self.value.constraints, self.value.equalities
        names = problem.internals.limit_names() or [
            *(f"constraints[{i}]" for i in range(len(g))),
            *(f"equalities[{i}]" for i in range(len(h))),
        ]
        excess = np.r_[g, np.abs(h)]
        met = np.r_[g <= problem.tolerance, np.abs(h) <= problem.equality_tolerance]
        states = np.where(met, np.where(excess >= -_ACTIVE, "governs", ""), "violated")
        order = np.lexsort((-np.nan_to_num(excess, nan=np.inf), met))
        rows = [[names[i], float(excess[i]), str(states[i])] for i in order]
        return Table("Limits, tightest first", ["limit", "excess", "state"], rows)


def _harmless(variable: Any) -> bool:
    return not variable[-1].startswith(("not", "outside"))


def _shortened(table: Table, by_weight: Any, most: int) -> Table:
    if len(table.rows) <= most:
        return table
    return table._replace(
        title=f"{table.title} ({most} of {len(table.rows)})", rows=by_weight[:most]
    )
