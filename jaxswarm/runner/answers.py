"""Checking the results that a user tells an `Optimizer`."""

from collections.abc import Iterator, Mapping, Set, ValuesView
from typing import Any

import numpy as np

from jaxswarm.errors import InputError
from jaxswarm.problem.outputs import as_numbers, as_vector
from jaxswarm.problem.space import Floats


def read_answers(
    asked: Floats, values: Any, constraints: Mapping[str, Any], known: Mapping[str, int] | None
) -> tuple[list[dict[str, Any]], dict[str, int]]:
    """Each design's values by role, and the count of each kind of constraint, `known` later."""
    count = len(asked)
    if constraints["constraints"] is not None and _are(values, asked):
        raise InputError(
            "tell takes the values alone, without the designs: tell(values). If the objective is "
            "the one variable itself, give x[:, 0]"
        )
    columns = {"objective": _rows("values", values, count)}
    if any(len(row) != 1 for row in columns["objective"]):
        raise InputError(f"values must hold one number for each of the {count} designs asked for")
    counts = {}
    for role, given in constraints.items():
        if known is not None and (given is not None) != (role in known):
            first = "had" if role in known else "had no"
            raise InputError(f"the first tell {first} {role}; give them every time, or never")
        if given is not None:
            columns[role] = _rows(role, given, count)
            sizes = {len(row) for row in columns[role] if not np.isnan(row).all() or not len(row)}
            sizes |= {(known or {}).get(role, 0)} - {0}
            if len(sizes) > 1:
                raise InputError(
                    f"{role} has {max(sizes)} values for one design and {min(sizes)} for another; "
                    "give a row of the same length for each"
                )
            counts[role] = max(sizes, default=0)
            columns[role] = [row[:1] if np.isnan(row).all() else row for row in columns[role]]
    columns["objective"] = [float(row[0]) for row in columns["objective"]]
    return [{role: rows[i] for role, rows in columns.items()} for i in range(count)], counts


def _are(values: Any, asked: Floats) -> bool:
    try:
        return np.array_equal(values, asked)
    except (TypeError, RuntimeError):  # reading them will say what is wrong
        return False


def _rows(name: str, given: Any, count: int) -> list[Any]:
    """A vector per design, in which None is NaN."""
    if given is None or isinstance(given, Mapping | Iterator | Set | ValuesView):
        raise InputError(
            f"{name} must be a list or an array in the order of the designs asked for, not "
            f"{type(given).__name__}; make it one, and tell again"
        )
    if hasattr(given, "sort_index"):  # pandas
        rows = list(given.index)
        if rows != list(range(count)) and set(rows) == set(range(count)):
            raise InputError(
                f"the index of {name} is out of order; use .sort_index() if it numbers the designs "
                "asked for, or .to_numpy() if the rows are in their order, and tell again"
            )
        given = np.where(given.isna(), np.nan, given.to_numpy(object)).tolist()
    if not isinstance(given, list | tuple):
        plain = np.asarray(given) if getattr(given, "dtype", None) == np.dtype(object) else None
        given = np.atleast_1d(as_numbers(name, given) if plain is None else plain)
    if len(given) != count:
        raise InputError(
            f"{name} has {len(given)} rows, but {count} designs were asked for; give one row for "
            "each, with None or NaN for one that failed, and tell again"
        )

    def vector(row: Any) -> Any:
        parts = row if isinstance(row, list | tuple) else [row]
        return as_vector(name, [np.nan if part is None else part for part in parts], np.float64, np)

    return [vector(row) for row in given]
