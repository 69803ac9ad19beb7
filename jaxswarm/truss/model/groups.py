"""A model's groups, with every default filled in."""

from collections.abc import Iterable
from typing import NamedTuple

from jaxswarm.errors import InputError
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
    buckling: Buckling | None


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
    common = _sections(model)
    return [_fill(model, *each, common) for each in zip(groups, names, members, strict=True)]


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
    model: Model, group: Group, name: str, members: list[str], common: list[Section]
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
        sections = _sections(group) if source is group else common
        if not sections:
            raise InputError(f"no section of group {name} lies within its area_bounds; widen them")
        bounds = sections[0].area, sections[-1].area
    if bounds is None:
        raise InputError(f"group {name} needs area_bounds, a catalogue or a fixed area")
    if bounds[0] > bounds[1]:
        raise InputError(f"area_bounds of group {name} are reversed; put the lower one first")

    buckling = group.buckling or model.limits.buckling
    tension = group.tension or material.tension or model.limits.tension
    if buckling:
        _check_buckling(name, buckling, sections, material, tension)
    compression = group.compression or material.compression or model.limits.compression
    return Sizing(
        name, members, group.area, bounds, sections, material, tension, compression, buckling
    )


def _check_buckling(
    name: str, rule: Buckling, sections: list[Section], material: Material, tension: float | None
) -> None:
    if rule.tabled and not (sections and all(section.inertia for section in sections)):
        raise InputError(
            f"buckling of group {name} needs an inertia_factor (I / A^2), a gyration (a and b of "
            "r = a A^b), or a catalogue that gives each section's inertia"
        )
    if rule.rule == "euler":
        return
    if material.yield_stress is None:
        raise InputError(f"{rule.rule} needs a yield_stress in the material of group {name}")
    if tension is None:
        raise InputError(
            f"{rule.rule} limits only compression here; give group {name} a tension limit too"
        )


def _sections(owner: Group | Model) -> list[Section]:
    """The sections within the bounds, by area. Of several with one area, the stiffest is kept."""
    catalogue, bounds = owner.catalogue or [], owner.area_bounds
    ordered = sorted(catalogue, key=lambda section: (section.area, section.inertia or 0))
    by_area = {section.area: section for section in ordered}
    return [s for s in by_area.values() if bounds is None or bounds[0] <= s.area <= bounds[1]]
