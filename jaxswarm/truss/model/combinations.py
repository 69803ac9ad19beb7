"""Load combinations: the factor on each load case and on self-weight, in each row of a response."""

from typing import NamedTuple

import numpy as np

from jaxswarm.errors import InputError, suggest, warn
from jaxswarm.files.schema import plain_key
from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.fields import read_label
from jaxswarm.truss.model.schema import Model

_SELF_WEIGHT = "self_weight"


class Rows(NamedTuple):
    """The combinations, or without any, each load case with the whole self-weight."""

    names: list[str]
    factors: Floats  # (rows, load cases)
    self_weight: Floats  # (rows,) its factor
    strength: list[int]  # the rows to which strength and stability apply
    service: list[int]  # and those to which displacement limits do


def read_rows(model: Model) -> Rows:
    cases, combinations = model.load_cases, model.combinations
    names = [row.name or str(number) for number, row in enumerate(combinations or cases, 1)]
    if not combinations:
        names = names or ["self-weight"] * bool(model.self_weight)
        every = list(range(len(names)))
        return Rows(names, np.eye(len(names), len(cases)), np.ones(len(names)), every, every)
    table = np.zeros((len(names), len(cases) + 1))
    for row, name, combination in zip(table, names, combinations, strict=True):
        if names.count(name) > 1:
            raise InputError(f"two combinations are named {name}; rename one")
        columns = [_column(model, f"combination {name}", key) for key in combination.factors]
        for column in columns:
            if columns.count(column) > 1:
                raise InputError(
                    f"combination {name} has two factors for {_title(model, column)}; keep one"
                )
        row[columns] = list(combination.factors.values())
    strength, service = (
        [i for i, combination in enumerate(combinations) if combination.check == check]
        for check in ("strength", "service")
    )
    return Rows(names, table[:, :-1], table[:, -1], strength, service)


def check_combinations(model: Model) -> None:
    """Refuse a limit that applies to no combination, and warn of a load that none uses."""
    if not model.combinations:
        return
    rows, limits = read_rows(model), model.limits
    if limits.displacement and not rows.service:
        raise InputError(
            "the displacement limit applies to service combinations, and there is none; add one "
            'with check = "service"'
        )
    limited = [limits, *model.groups, *model.materials.values(), *filter(None, [model.material])]
    stressed = any(each.tension or each.compression for each in limited)
    buckles = limits.stability or limits.buckling or any(g.buckling for g in model.groups)
    if (stressed or buckles) and not rows.strength:
        raise InputError(
            "stress, buckling and stability limits apply to strength combinations, and there is "
            'none; add one with check = "strength"'
        )
    used = {_column(model, "", key) for each in model.combinations for key in each.factors}
    stated = range(len(model.load_cases) + (model.self_weight is not None))
    if unused := [_title(model, column) for column in stated if column not in used]:
        warn(
            f"no combination uses {' or '.join(unused)}, so the truss is not checked for that "
            "load; give it a factor, which may be 0"
        )


def _column(model: Model, where: str, key: str) -> int:
    """The load case that a factor's key means, from 0. Self-weight comes after the last."""
    cases, means_weight = model.load_cases, plain_key(key) == _SELF_WEIGHT
    found = [
        i
        for i, case in enumerate(cases)
        if key in (read_label(case.name), str(i + 1))
        or (means_weight and plain_key(case.name) == _SELF_WEIGHT)
    ]
    found += [len(cases)] * (means_weight and model.self_weight is not None)
    if len(found) > 1:
        either = " or ".join(_title(model, column) for column in found)
        raise InputError(f"{key} in {where} could mean {either}; rename the load case")
    if found:
        return found[0]
    if means_weight:
        raise InputError(
            f"{where} has a factor on self_weight, which the truss does not state; add "
            f"self_weight, such as {[0] * (model.dim - 1) + [-9.81]} for N and kg"
        )
    known = [case.name or str(number) for number, case in enumerate(cases, 1)]
    known += [_SELF_WEIGHT] * (model.self_weight is not None)
    raise InputError(f"{where} names load case {key}, which does not exist; {suggest(key, known)}")


def _title(model: Model, column: int) -> str:
    if column == len(model.load_cases):
        return _SELF_WEIGHT
    name = model.load_cases[column].name
    return f"load case {column + 1}" + f" ({name})" * bool(name)
