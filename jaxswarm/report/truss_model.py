"""What the author of a truss stated, as tables."""

from collections.abc import Iterable

from jaxswarm.problem.space import Floats
from jaxswarm.report.tables import Table, show
from jaxswarm.truss.model.combinations import read_rows
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.model.schema import Model
from jaxswarm.truss.problem import with_unit


def model_tables(geometry: Geometry, x: Floats) -> dict[str, Table]:
    """The structure, apart from its members. The nodes are where the design puts them."""
    model, units = geometry.model, geometry.model.units
    places = zip(model.nodes, geometry.coordinates(x).tolist(), strict=True)
    stated = {quantity: unit or "not stated" for quantity, unit in units}
    return {
        "units": Table("Units", list(stated), [list(stated.values())], keys=0),
        "nodes": Table(
            "Nodes", ["node", *by_axis(model, units.length)], [[n, *at] for n, at in places]
        ),
        "supports": _supports(model),
        "materials": _materials(geometry),
        "groups": _groups(geometry),
        "masses": Table("Added masses", ["node", "mass"], list(model.masses.items())),
    }


def load_tables(model: Model) -> dict[str, Table]:
    """The load cases without factors, and then the factors."""
    cases = [(case.name or str(n), case) for n, case in enumerate(model.load_cases, 1)]
    temperatures = [
        [name, where, rise]
        for name, case in cases
        for where, rise in (
            case.temperature if isinstance(case.temperature, dict) else {"all": case.temperature}
        ).items()
        if rise is not None
    ]
    return {
        "loads": Table(
            "Forces",
            ["load case", "node", *by_axis(model, model.units.force)],
            [[name, node, *force] for name, case in cases for node, force in case.forces.items()],
        ),
        "self-weight": Table(
            "Self-weight: the force on one unit of mass",
            by_axis(model, _per(model.units.force, model.units.weight)),
            [model.self_weight] if model.self_weight else [],
            "Half of each member's weight acts at each of its ends.",
            keys=0,
        ),
        "settlements": Table(
            "Settlements",
            ["load case", "node", *by_axis(model, model.units.length)],
            [[name, node, *u] for name, case in cases for node, u in case.settlements.items()],
        ),
        "temperatures": Table("Temperatures", ["load case", "members", "rise"], temperatures),
        "combinations": _combinations(model, [name for name, _ in cases]),
    }


def by_axis(model: Model, unit: str) -> list[str]:
    """The headings of a vector's components."""
    return [with_unit(axis, unit) for axis in AXES[: model.dim]]


def material_name(model: Model, group: Sizing) -> str:
    return next((n for n, m in model.materials.items() if m is group.material), "default")


def _supports(model: Model) -> Table:
    rows = [
        [
            node,
            ", ".join(model.supports.get(node, "")),
            " and ".join(map(_vector, model.rollers.get(node, ()))),
            _vector(model.springs[node]) if node in model.springs else "",
        ]
        for node in model.nodes
        if node in model.supports or node in model.rollers or node in model.springs
    ]
    springs = with_unit("springs by axis", _per(model.units.force, model.units.length))
    return Table("Supports", ["node", "fixed along", "roller's normal", springs], rows).filled()


def _materials(geometry: Geometry) -> Table:
    model, stress = geometry.model, geometry.model.units.stress
    used = {material_name(model, group): group.material for group in geometry.groups}
    header = ["material", with_unit("modulus", stress), with_unit("yield stress", stress)]
    rows = [
        [name, m.modulus, m.yield_stress, m.density, m.mass_density, m.expansion]
        for name, m in used.items()
    ]
    return Table("Materials", [*header, "density", "mass density", "expansion"], rows).filled()


def _groups(geometry: Geometry) -> Table:
    """Groups with the same material and limits share a row."""
    model, stress = geometry.model, geometry.model.units.stress
    alike: dict[tuple[str, float | None, float | None, str], list[str]] = {}
    for group in geometry.groups:
        rule = group.buckling.model_dump(exclude_defaults=True) if group.buckling else {}
        rule = {"rule": group.buckling.rule, **rule} if group.buckling else {}
        words = ", ".join(f"{key} = {show(value)}" for key, value in rule.items())
        key = material_name(model, group), group.tension, group.compression, words
        alike.setdefault(key, []).append(group.name)
    rows = [[", ".join(names) if len(alike) > 1 else "all", *key] for key, names in alike.items()]
    limits = [with_unit(f"{kind} limit", stress) for kind in ("tension", "compression")]
    return Table("Limits of the groups", ["groups", "material", *limits, "buckling"], rows).filled()


def _combinations(model: Model, cases: list[str]) -> Table:
    found, rows = read_rows(model), []
    for i, name in enumerate(found.names):
        terms = list(zip(found.factors[i].tolist(), cases, strict=True))
        terms += [(float(found.self_weight[i]), "self-weight")] * bool(model.self_weight)
        kinds = ["strength"] * (i in found.strength) + ["service"] * (i in found.service)
        total = " + ".join(f"{show(factor)} × {case}" for factor, case in terms if factor)
        rows.append([name, " and ".join(kinds), total or "no load"])
    note = "Strength and stability apply to strength cases, and displacement limits to service."
    return Table("Combinations", ["case", "check", "sum"], rows, note)


def _vector(values: Iterable[float]) -> str:
    return f"({', '.join(map(show, values))})"


def _per(unit: str, other: str) -> str:
    return f"{unit}/{other}" if unit and other else ""
