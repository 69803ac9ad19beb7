"""Variables as the users of other libraries write them: read where clear, else questioned."""

from collections.abc import Iterable, Iterator, Mapping, Sized
from typing import Any

import numpy as np

from jaxswarm.errors import InputError, suggest, warn
from jaxswarm.problem.space import APART, Space

Names = tuple[str, ...] | None

_ENDS = [
    {"lb", "ub"},
    {"xl", "xu"},
    {"lower", "upper"},
    {"low", "high"},
    {"min", "max"},
    {"lower_bound", "upper_bound"},
    {"lower_bounds", "upper_bounds"},
]


def read_variables(
    bounds: Any, init_bounds: Any, integers: Any, choices: Any, names: Any
) -> tuple[Space, Names]:
    """The arguments are those of `Problem`."""
    if isinstance(bounds, Mapping):
        if {str(key).lower() for key in bounds} in _ENDS:
            raise InputError(f"a dict of bounds maps each variable's name to (low, high){APART}")
        if names is not None and list(names := _listed(names)) != list(map(str, bounds)):
            raise InputError("the keys of bounds already name the variables; drop names")
        names = tuple(map(str, bounds))
    names = None if names is None else _listed(names)
    pairs, start = _pairs(bounds, names), _pairs(init_bounds, names)
    dim = len(pairs) if isinstance(pairs, Sized) and getattr(pairs, "shape", None) != () else 0
    if isinstance(choices, Mapping):
        choices = {_index("choices", key, names): values for key, values in choices.items()}
    space = Space(pairs, start, _indices(integers, names, dim), choices)
    if names is not None and not len(names) == len(set(names)) == space.dim:
        raise InputError(f"names must be a list of {space.dim} different names, one per variable")
    if space.dim == 2 and pairs is bounds and _looks_apart(bounds, space.bounds):
        first, second = (f"[{low:g}, {high:g}]" for low, high in space.bounds)
        warn(
            f"bounds holds one (low, high) pair per variable, so x[0] lies in {first} and x[1] in "
            f"{second}{APART}. If that is what you meant, write a list of tuples"
        )
    return space, names


def _listed(names: Any) -> tuple[str, ...]:
    return (
        tuple(map(str, names)) if isinstance(names, Iterable) and not isinstance(names, str) else ()
    )


def _pairs(box: Any, names: Names) -> Any:
    if hasattr(box, "lb") and hasattr(box, "ub"):  # SciPy's Bounds
        ends = np.broadcast_arrays(box.lb, box.ub)
        pairs = np.column_stack([np.ravel(end) for end in ends])
        return np.tile(pairs, (len(names), 1)) if names and len(pairs) == 1 else pairs
    if hasattr(box, "columns") and {str(row).lower() for row in box.index} in _ENDS:
        raise InputError("a table of bounds needs a row per variable; transpose it with .T")
    if not isinstance(box, Mapping):
        return list(box) if isinstance(box, Iterator) else box
    by_name = {str(name): pair for name, pair in box.items()}
    if names is None or by_name.keys() != set(names):
        raise InputError("a dict of init_bounds needs the same names as the variables")
    for name, pair in by_name.items():
        if isinstance(pair, range) and pair:
            raise InputError(
                f"the bounds of {name!r} must be (low, high); for {pair} write "
                f"{(min(pair[0], pair[-1]), max(pair[0], pair[-1]))} and name it in "
                + ("integers" if abs(pair.step) == 1 else "choices")
            )
        if isinstance(pair, str | Mapping | set) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"the bounds of {name!r} must be (low, high), not {pair!r}")
    return [by_name[name] for name in names]


def _looks_apart(given: Any, box: Any) -> bool:
    """Whether two pairs may well be the two lower and the two upper bounds."""
    fixed = box[:, 0] == box[:, 1]
    if not (box[0] < box[1]).all() or (
        isinstance(given, list) and isinstance(given[0], tuple) and not fixed.all()
    ):
        return False
    arrays = isinstance(given, tuple | list) and all(hasattr(part, "shape") for part in given)
    return bool(arrays or fixed.any() or (isinstance(given, tuple) and isinstance(given[0], list)))


def _index(role: str, key: Any, names: Names) -> Any:
    if not isinstance(key, str):
        return key
    if key not in (names or ()):
        raise InputError(f"{role} names {key!r}, which is no variable; {suggest(key, names or ())}")
    return (names or ()).index(key)


def _indices(integers: Any, names: Names, dim: int) -> Any:
    if not isinstance(integers, Iterable):
        return integers
    if isinstance(integers, Mapping):
        if any(isinstance(value, str | type) for value in integers.values()):
            raise InputError("integers takes no types; list only the whole-number variables")
        integers = [key for key, value in integers.items() if np.ndim(value) or value]
    listed: list[Any] = [integers] if isinstance(integers, str) else list(integers)
    listed = [each.item() if getattr(each, "shape", None) == () else each for each in listed]
    if listed and all(np.isscalar(each) and each in (0, 1) for each in listed):
        marked = [i for i, each in enumerate(listed) if each]
        if all(isinstance(each, bool) for each in listed):
            if dim and len(listed) != dim:
                raise InputError(f"a mask as integers needs {dim} entries, not {len(listed)}")
            return marked
        message = f"integers takes indices, but {listed} looks like a mask; for that write {marked}"
        repeats = len(set(listed)) < len(listed)
        if len(listed) == dim and (repeats or listed == [1]):
            raise InputError(message)
        if repeats:
            warn(f"{message}. As it is, it means {sorted(set(listed))}")
        elif listed == [1, 0] and dim == 2:
            warn(f"{message}. As it is, both variables are whole numbers")
    return [_index("integers", each, names) for each in listed]
