"""A model's groups, with every default filled in."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from jaxswarm.errors import InputError, warn
from jaxswarm.truss.model.catalogue import distinct_sections, section_at
from jaxswarm.truss.model.checks import unknown
from jaxswarm.truss.model.schema import Model
from jaxswarm.truss.model.sizing import Buckling, Group, Material, Section


class Sizing(NamedTuple):
    """All that the members of one group share."""

    name: str
    members: list[str]
    area: float | None  # if fixed
    bounds: tuple[float, float]
    sections: list[Section]  # the catalogue by area; empty if the area is continuous or fixed
    material: Material
    tension: float | None
    compression: float | None
    buckling: Buckling | None  # with all that it inherits
    exempt: frozenset[str]  # its members that cannot buckle; a code's rule still limits them

    @property
    def buckles(self) -> bool:
        """Whether any member's buckling is limited."""
        return self.buckling is not None and len(self.exempt) < len(self.members)

    def section_at(self, area: float) -> Section | None:
        """The section of the catalogue that an area in a design stands for, if any."""
        return section_at(self.sections, area)


def buckling_of(model: Model, group: Group) -> Buckling | None:
    """The group's own table, with what it does not state taken from the limits."""
    common = model.limits.buckling
    if group.buckling and common:
        return group.buckling.inheriting(common)
    return group.buckling or common


def with_inherited(model: Model) -> Model:
    """The model with each group's table complete, so that its dump shows what applies."""
    groups = list(model.groups)
    for index, group in enumerate(groups):
        if not (group.buckling and (rule := buckling_of(model, group))):
            continue
        groups[index] = group.model_copy(update={"buckling": rule})
        stock = any(section.inertia or section.name for section in group.catalogue or [])
        if stock and group.buckling.tabled and not rule.tabled:
            key = "gyration" if rule.gyration else "inertia_factor"
            warn(
                f"group {group.name or index + 1} has its own sections, but its buckling inherits "
                f"{key} from the limits; write {key} = false there to use the sections' inertia, "
                "or repeat its value"
            )
    return model.model_copy(update={"groups": groups})


def read_groups(model: Model) -> list[Sizing]:
    """The listed groups, then those that only members name. Without any, each member is its own."""
    groups = list(model.groups)
    members = [list(group.members) for group in groups]
    places: dict[str, int] = {}
    for index, group in enumerate(groups):
        if group.name and places.setdefault(group.name, index) != index:
            raise InputError(f"two groups are named {group.name}; rename one")
    separate = model.ungrouped
    for member, (_, _, *named) in model.members.items():
        for name in [member] if separate else named:
            if places.setdefault(name, len(groups)) == len(groups):
                groups.append(Group(name=name))
                members.append([])
            if named and member in groups[places[name]].members:
                continue
            members[places[name]].append(member)
    names = [group.name or str(number) for number, group in enumerate(groups, 1)]
    _check_spelling(() if separate else places)
    _check_membership(model, names, members)
    common = _sections(model, model)
    exempt = _exempt(model, "limits buckling", model.limits.buckling, model.members)
    return [
        _fill(model, *each, common, exempt) for each in zip(groups, names, members, strict=True)
    ]


def _check_spelling(names: Iterable[str]) -> None:
    """A slip in one row of a table would otherwise make a group of its own, unnoticed."""
    seen: dict[str, str] = {}
    for name in names:
        if (twin := seen.setdefault(" ".join(name.casefold().rstrip(".").split()), name)) != name:
            raise InputError(f"groups {twin!r} and {name!r} are spelt nearly alike; correct one")


def _check_membership(model: Model, names: list[str], members: list[list[str]]) -> None:
    owner: dict[str, str] = {}
    for name, listed in zip(names, members, strict=True):
        if not listed:
            raise InputError(f"group {name} has no members; list them, or name it in the members")
        for member in listed:
            if member not in model.members:
                raise unknown(f"group {name}", "member", member, model.members)
            if member in owner:
                raise InputError(
                    f"member {member} is in groups {owner[member]} and {name}; keep one"
                )
            owner[member] = name
    for member in model.members:
        if member not in owner:
            raise InputError(f"member {member} is in no group; add it to one")


def _fill(
    model: Model,
    group: Group,
    name: str,
    members: list[str],
    common: list[Section],
    exempt: set[str],
) -> Sizing:
    if group.material is not None and group.material not in model.materials:
        raise unknown(f"group {name}", "material", group.material, model.materials)
    material = model.material if group.material is None else model.materials[group.material]
    if material is None:
        raise InputError(f"group {name} has no material; give the truss or the group one")

    source = group if group.area_bounds or group.catalogue else model
    if group.area is not None and source is group:
        raise InputError(f"group {name} has a fixed area and a range; keep one")
    bounds = source.area_bounds if group.area is None else (group.area, group.area)
    sections: list[Section] = []
    if group.area is None and source.catalogue:
        sections = _sections(model, group) if source is group else common
        if not sections:
            raise InputError(f"no section of group {name} lies within its area_bounds; widen them")
        bounds = sections[0].area, sections[-1].area
    if bounds is None:
        raise InputError(f"group {name} needs area_bounds, a catalogue or a fixed area")
    if bounds[0] > bounds[1]:
        raise InputError(f"area_bounds of group {name} are reversed; put the lower one first")

    own = _exempt(model, f"buckling of group {name}", group.buckling or None, members)
    sizing = Sizing(
        name,
        members,
        group.area,
        bounds,
        sections,
        material,
        group.tension or material.tension or model.limits.tension,
        group.compression or material.compression or model.limits.compression,
        buckling_of(model, group),
        frozenset(m for m in members if group.buckling is False or m in exempt or m in own),
    )
    if sizing.buckling:
        _check_rule(sizing, sizing.buckling)
        if sizing.buckles:
            _check_buckling(sizing, sizing.buckling)
    return sizing


def _exempt(model: Model, where: str, rule: Buckling | None, among: Iterable[str]) -> set[str]:
    """The members that a table exempts. A sector's member stands for all its copies."""
    if rule is None or not rule.exempt:
        return set()
    meant: dict[str, list[str]] = {}
    for member in among:
        original = member.partition("@")[0]
        for label in {member, original, f"{original}@*"} if model.sectors else [member]:
            meant.setdefault(label, []).append(member)
    for label in rule.exempt:
        if label not in meant and label in model.members:
            raise InputError(f"{where} exempts member {label}, which is in another group; move it")
        if label not in meant:
            raise unknown(where, "member", label, model.members)
    return {member for label in rule.exempt for member in meant[label]}


def _check_rule(group: Sizing, rule: Buckling) -> None:
    """What exempt members need too."""
    name = group.name
    if any(rule.curve) and rule.rule != "en-1993":
        raise InputError(f'buckling of group {name}: curve needs rule = "en-1993"')
    if rule.coded and group.material.yield_stress is None:
        raise InputError(f"{rule.rule} needs a yield_stress in the material of group {name}")
    if rule.coded and group.tension is None:
        raise InputError(
            f"{rule.rule} limits only compression here; give group {name} a tension limit too"
        )
    if group.exempt and not (rule.coded or group.compression):
        raise InputError(
            f"member {min(group.exempt)} is exempt from buckling, and nothing else limits its "
            f"compression; give group {name} a compression limit"
        )


def _check_buckling(group: Sizing, rule: Buckling) -> None:
    where = f"buckling of group {group.name}"
    if rule.rule == "en-1993" and not all(rule.curve):
        raise InputError(
            f"{where}: en-1993 needs the section's curve for both axes: a0, a, b, c or d"
        )
    if rule.tension_slenderness and rule.tension_slenderness < (rule.slenderness or math.inf):
        raise InputError(
            f"{where}: tension_slenderness eases slenderness; give that too, and no larger"
        )
    if rule.tabled and not (group.sections and all(s.inertia for s in group.sections)):
        raise InputError(
            f"{where} needs an inertia_factor (I / A^2), a gyration (a and b of r = a A^b), or a "
            "catalogue that gives each section's inertia"
        )


def _sections(model: Model, owner: Group | Model) -> list[Section]:
    """The owner's sections within its bounds, by area."""
    low, high = owner.area_bounds or (0, math.inf)
    buckling = model.limits.buckling or any(group.buckling for group in model.groups)
    within = [section for section in owner.catalogue or [] if low <= section.area <= high]
    return distinct_sections(within, bool(buckling))
