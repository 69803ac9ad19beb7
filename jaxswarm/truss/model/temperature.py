"""The strains that the temperatures of the load cases would give the members if they were free."""

import numpy as np

from jaxswarm.errors import InputError
from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.checks import unknown
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.model.schema import Model

_MOST_STRAIN = 0.1  # steel melts before it reaches 0.03


def thermal_strains(model: Model, groups: list[Sizing]) -> Floats:
    """(load cases, members)."""
    strains = np.zeros((len(model.load_cases), len(model.members)))
    index = {member: i for i, member in enumerate(model.members)}
    owner = {member: group for group in groups for member in group.members}
    for number, (case, row) in enumerate(zip(model.load_cases, strains, strict=True), 1):
        where = f"the temperature of load case {number}"
        if isinstance(case.temperature, dict):
            changes = _by_member(model, groups, where, case.temperature)
        else:
            changes = dict.fromkeys(model.members, case.temperature) if case.temperature else {}
        for member, change in changes.items():
            group = owner[member]
            if change and group.material.expansion is None:
                raise InputError(
                    f"{where} needs an expansion in the material of group {group.name}, such as "
                    "12e-6 per kelvin for steel"
                )
            row[index[member]] = strain = change * (group.material.expansion or 0)
            if abs(strain) > _MOST_STRAIN:
                raise InputError(
                    f"{where} gives member {member} a strain of {strain:.3g}; give expansion as "
                    "the strain per degree, such as 12e-6 per kelvin for steel"
                )
    return strains


def _by_member(
    model: Model, groups: list[Sizing], where: str, table: dict[str, float]
) -> dict[str, float]:
    """A key names a member or a group, and may say which, as "group 2" does."""
    members = {member: [member] for member in model.members}
    for member in model.members if model.sectors else ():
        plain, copied, _ = member.partition("@")
        for label in (plain, f"{plain}@*") if copied else ():
            members.setdefault(label, []).append(member)
    meanings: dict[str, set[frozenset[str]]] = {}
    for kind, named in (("member", members), ("group", {g.name: g.members for g in groups})):
        for label, listed in named.items():
            for key in (label, f"{kind} {label}"):
                meanings.setdefault(key, set()).add(frozenset(listed))

    changes: dict[str, float] = {}
    for key, change in table.items():
        if key not in meanings:
            known = dict.fromkeys([*model.members, *(group.name for group in groups)])
            raise unknown(where, "member or group", key, known)
        if len(meanings[key]) > 1:
            raise InputError(
                f"{where} names {key}, which is both a member and a group; write "
                f'"member {key}" or "group {key}"'
            )
        for member in sorted(*meanings[key]):
            if member in changes:
                raise InputError(f"{where} is given twice for member {member}; keep one")
            changes[member] = change
    return changes
