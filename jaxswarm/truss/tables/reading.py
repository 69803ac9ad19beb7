"""Node, member and section tables in place of a model's lists."""

import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from jaxswarm.errors import InputError, suggest
from jaxswarm.files.headings import Role
from jaxswarm.files.schema import plain_key
from jaxswarm.files.sheets import is_table
from jaxswarm.files.tables import Table, Use
from jaxswarm.truss.model.fields import read_label
from jaxswarm.truss.tables import sections as table_sections
from jaxswarm.truss.tables.identity import known_members, known_sections
from jaxswarm.truss.tables.labels import NUMBERING, id_role, read_ids
from jaxswarm.truss.tables.units import OwnUnits

_NODE = "node|joint|point|pt|vertex|grid"
_PAIRS = {"source", "target"}, {"near", "far"}, {"first", "second"}
_GROUP = f"group{NUMBERING}|(?:design|member|element|area|section|size|sizing)group{NUMBERING}?"


def _coordinate(axis: str, others: str = "", kind: str = "length") -> Role:
    words = "(?:coord(?:inate)?s?|crd|pos(?:ition)?|loc(?:ation)?|node|joint|point)"
    spelt = f"{axis}{words}|{words}{axis}|{axis}global|{axis}axis"
    return Role(
        (f"{axis}|global{axis}" + "|xorr" * (axis == "x"), spelt, others), kind, axis != "z"
    )


def _end(name: str, words: str, marks: str, symbols: str) -> Role:
    node = f"(?:unique)?(?:{_NODE})"
    spelt = (
        f"(?:{words})(?:{node})?|{node}(?:{words}|{marks})|(?:{marks})(?:{node}|end)|end(?:{marks})"
    )
    return Role((name, f"(?:{spelt}){NUMBERING}?", symbols), symbol=symbols[0])


_ROLES = {
    "nodes": {"id": id_role(f"{_NODE}|n(?=id)"), **{axis: _coordinate(axis) for axis in "xyz"}},
    "members": {
        "id": id_role("member|mem|element|elem|bar|frame|beam|truss|line|edge|e(?=id)"),
        "start": _end(
            "start", "start|from|first|beg(?:in(?:ning)?)?|source|near", "1|i|a", "i|n1|ni"
        ),
        "end": _end("end", "end|to|second|target|far", "2|j|b", "j|n2|nj"),
        "group": Role(("group", _GROUP, "grp"), required=False),
    },
    "catalogue": table_sections.ROLES,
}
_CYLINDRICAL = {
    "x": _coordinate("x", "r|radius"),
    "y": _coordinate("y", "(?:angle|theta|θ|phi)(?:deg(?:rees)?)?"),
    "z": _coordinate("z", "h|height"),
}


def tables_beside(fields: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A truss file's fields, with the names of its tables made into paths."""
    placed = dict(fields)
    for key, value in fields.items():
        if plain_key(key) in _ROLES and isinstance(value, str):
            placed[key] = folder / _path(value)
        elif plain_key(key) == "groups" and isinstance(value, list):
            placed[key] = [tables_beside(g, folder) if isinstance(g, dict) else g for g in value]
    return placed


class Filled(NamedTuple):
    fields: dict[str, Any]  # with each table's rows, and no `columns`
    uses: list[Use]  # the headings that served
    known_as: dict[str, Any] | None  # the fields that identify it in stored runs, if others


def with_tables(fields: Mapping[str, Any]) -> Filled:
    return _Reader(fields).read()


class _Reader:
    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = dict(fields)
        self._uses: list[Use] = []
        self._known: dict[int, Any] = {}  # by the id of a table's rows, those that identify them
        self._groups = [g for g in _entries(_get(fields, "groups")) if isinstance(g, Mapping)]
        materials = [_get(fields, "material"), *_entries(_get(fields, "materials"))]
        moduli = [e for m in materials if isinstance(e := _get(m, "modulus"), Real)]
        labels = (str(_get(_get(fields, "units"), key) or "").strip() for key in ("length", "area"))
        self._own = OwnUnits(next(labels), next(labels), [float(e) for e in moduli])
        present = [name for name in _ROLES if is_table(_get(fields, name))]
        if any(is_table(_get(group, "catalogue")) for group in self._groups):
            present.append("catalogue")
        self._choices = _by_table(_pop(self._fields, "columns"), present)

    def read(self) -> Filled:
        fields = self._fields
        _fill(fields, "members", self._members)  # first, since they say which nodes there must be
        _fill(fields, "nodes", self._nodes)
        _fill(fields, "catalogue", lambda source: self._catalogue(source, None, self._sharing()))
        for key, groups in fields.items():
            if plain_key(key) == "groups" and isinstance(groups, list | tuple):
                fields[key] = [self._group(g) if isinstance(g, Mapping) else g for g in groups]
        order = list(_ROLES)
        uses = sorted(dict.fromkeys(self._uses), key=lambda use: order.index(use.table))
        return Filled(fields, uses, self._known_as(fields) if self._known else None)

    def _known_as(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: [self._known_as(g) if isinstance(g, Mapping) else g for g in value]
            if plain_key(key) == "groups" and isinstance(value, list)
            else self._known.get(id(value), value)
            for key, value in fields.items()
        }

    def _sharing(self) -> list[Any]:
        """The groups that use the truss's catalogue, with {} for those that are not listed."""
        own = "area", "area_bounds", "catalogue"
        sharing = [g for g in self._groups if all(_get(g, key) is None for key in own)]
        members = _entries(_get(self._fields, "members"))
        named = _labels(name for member in members for name in _entries(member)[2:])
        unlisted = not self._groups or named - _labels(_get(g, "name") for g in self._groups)
        return [*sharing, {}] if unlisted else sharing

    def _group(self, written: Mapping[str, Any]) -> dict[str, Any]:
        group = dict(written)
        present = ["catalogue"] * is_table(_get(group, "catalogue"))
        choices = _by_table(_pop(group, "columns"), present).get("catalogue")
        _fill(group, "catalogue", lambda source: self._catalogue(source, choices, [group]))
        return group

    def _table(self, name: str, source: Any, choices: Any = None, **roles: Role) -> Table:
        source = _path(source) if isinstance(source, str) else source
        choices = self._choices.get(name) if choices is None else choices
        return Table(name, source, _ROLES[name] | roles, choices, f"columns.{name}.{{}}")

    def _members(self, source: Any) -> dict[str, list[str]]:
        table = self._table("members", source)
        _drop_lone_ends(table)
        columns = {"start": table.need("start"), "end": table.need("end")}
        columns |= {"group": group} if (group := table.find("group")) else {}
        cited = _labels(member for g in self._groups for member in _entries(_get(g, "members")))
        ids = read_ids(table, columns.values(), cited)
        cells = [table.texts(role, column, role != "group") for role, column in columns.items()]
        for role, column in columns.items():
            table.use(role, column)
        self._uses += table.uses
        members = {label: [*filter(None, row)] for label, *row in zip(ids, *cells, strict=True)}
        idle = not cited and _get(self._fields, "sectors") is None
        if idle and list(known := known_members(table, members)) != ids:
            self._known[id(members)] = known
        return members

    def _nodes(self, source: Any) -> dict[str, list[float]]:
        cylindrical = bool(_get(_get(self._fields, "sectors"), "cylindrical"))
        table = self._table("nodes", source, **(_CYLINDRICAL if cylindrical else {}))
        columns = {"x": table.need("x"), "y": table.need("y")}
        columns |= {"z": z} if (z := table.find("z")) else {}
        members = _entries(_get(self._fields, "members"))
        ids = read_ids(
            table, columns.values(), _labels(n for m in members for n in _entries(m)[:2])
        )
        measured = dict(zip(columns, table.numbers(list(columns.items())), strict=True))
        if cylindrical and str(columns["y"]).lower().rstrip(")]").endswith(("rad", "radians")):
            raise InputError(f"{table.where} has angles in radians; give them in degrees")
        # "x, y (mm)" is a usual way to state the unit of both.
        unit = next((numbers.unit for numbers in measured.values() if numbers.unit), None)
        coordinates = []
        for axis, numbers in measured.items():
            values, note = numbers.values, ""
            if not (cylindrical and axis == "y"):
                numbers = numbers._replace(unit=numbers.unit or unit)
                values, note = self._own.convert(table, axis, numbers, 1)
            table.use(axis, numbers.column, note)
            coordinates.append(values)
        self._uses += table.uses
        rows = zip(ids, *coordinates, strict=True)
        return {label: [value for value in at if value is not None] for label, *at in rows}

    def _catalogue(self, source: Any, choices: Any, users: list[Any]) -> list[dict[str, Any]]:
        common = _get(_get(self._fields, "limits"), "buckling")
        needs = _needs(common, [_get(group, "buckling") for group in users])
        table = self._table("catalogue", source, choices)
        sections = table_sections.read_sections(table, self._own, needs)
        if needs.inertia and not any(_get(f, "area_bounds") for f in (self._fields, *users)):
            known = {section["area"] for section in sections if "inertia" in section}
            for row, section in enumerate(sections):
                if section["area"] not in known:
                    raise InputError(
                        f"{table.at(row)} has no inertia, which buckling needs; fill it in"
                    )
        self._uses += table.uses
        if (stored := known_sections(table, sections, needs.inertia)) != sections:
            self._known[id(sections)] = stored
        return sections


def _needs(common: Any, own: list[Any]) -> table_sections.Needs:
    """From the `buckling` of the limits and of each group, which inherits what it leaves out."""
    inertia = major = walls = False
    for rule in own:
        tables = [table for table in (rule, common) if isinstance(table, Mapping)]
        code = next(filter(None, (_get(table, "rule") for table in tables)), "euler")
        walls |= str(code).strip().lower() != "euler"
        laws = [[_get(table, key) for key in ("inertia_factor", "gyration")] for table in tables]
        law = next((pair for pair in laws if any(each is not None for each in pair)), [])
        if tables and rule is not False and all(each is None or each is False for each in law):
            inertia = True
            keys = "length", "length_factor", "curve"
            major |= any(_entries(_get(table, key)) for table in tables for key in keys)
    return table_sections.Needs(inertia, major, walls)


def _drop_lone_ends(table: Table) -> None:
    """A word such as "source" is an end only beside its partner, or for want of another."""
    stems = {column.stem.lower() for column in table.columns}
    lone = {word for pair in _PAIRS if not stems >= pair for word in pair}
    free = table.free()
    rest = [c for c in table.columns if c.stem.lower() not in lone or c not in free]
    if all(table.roles[end].candidates(rest) for end in ("start", "end")):
        table.columns = rest


def _by_table(columns: Any, present: list[str]) -> dict[str, Any]:
    """The choices for each table. A key that only one of the tables has needs no table's name."""
    if not isinstance(columns, Mapping | None):
        raise InputError('columns must be a table such as { nodes = { id = "Joint" } }')
    choices: dict[str, Any] = {}
    for written, value in (columns or {}).items():
        key = plain_key(written)
        owners = [name for name in _ROLES if key in _ROLES[name] and name in present]
        if key in present and isinstance(value, Mapping):
            choices.setdefault(key, {}).update(value)
        elif len(owners) == 1:
            choices.setdefault(owners[0], {})[key] = value
        elif owners:
            raise InputError(f"columns: say whose {key} it is, as in columns.{owners[0]}.{key}")
        elif key in present:
            raise InputError(
                f"columns.{key} must give headings for any of {', '.join(_ROLES[key])}"
            )
        elif key in _ROLES or not present:
            raise InputError(
                f"columns.{written} is for a table in a file, but there is none; remove it"
            )
        else:
            known = [*present, *(role for name in present for role in _ROLES[name])]
            raise InputError(f"columns has an unknown key {written!r}; {suggest(key, known)}")
    return choices


def _path(name: str | os.PathLike[str]) -> Path:
    return Path(os.fspath(name).strip().replace("\\", "/")).expanduser()


# The fields are not yet checked, so these take anything.


def _get(fields: Any, key: str) -> Any:
    items = fields.items() if isinstance(fields, Mapping) else ()
    return next((value for written, value in items if plain_key(written) == key), None)


def _pop(fields: dict[str, Any], key: str) -> Any:
    return next(
        (fields.pop(written) for written in list(fields) if plain_key(written) == key), None
    )


def _fill(fields: dict[str, Any], key: str, read: Any) -> None:
    for written, value in fields.items():
        if plain_key(written) == key and is_table(value):
            fields[written] = read(value)


def _entries(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    value = list(value.values()) if isinstance(value, Mapping) else value
    return list(value) if isinstance(value, list | tuple | range) else []


def _labels(values: Any) -> set[str]:
    return {label for value in values if isinstance(label := read_label(value), str)}
