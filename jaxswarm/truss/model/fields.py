"""The kinds of value that several parts of a truss's description share."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
)

from jaxswarm.files.schema import Lowered

AXES = "xyz"


def read_label(value: Any) -> Any:
    """The name of a node, member or group. 3, 3.0 and "3" are the same."""
    if isinstance(value, Real) and not isinstance(value, bool):
        value = str(value)
    if isinstance(value, str):
        value = value.strip()
        if re.fullmatch(r"\d{1,9}([.,]0+|[.,]\d+[eE]\+0\d)?", value):
            number = float(value.replace(",", "."))
            return str(int(number)) if number.is_integer() else value
    return value


def by_label(value: Any) -> Any:
    """A table by label. The entries of a list are numbered from 1."""
    if isinstance(value, list | tuple):
        value = dict(enumerate(value, 1))
    if not isinstance(value, Mapping):
        return value
    table = {}
    for key, entry in value.items():
        if (label := read_label(key)) in table:
            raise ValueError(f"{label} is given twice; keep one")
        table[label] = entry.tolist() if hasattr(entry, "tolist") else entry
    return table


def by_node(value: Any) -> Any:
    return by_label(value) if isinstance(value, Mapping) else value


def as_rows(value: Any) -> Any:
    """One vector is a list of one."""
    return (
        [value]
        if isinstance(value, list | tuple) and value and isinstance(value[0], Real)
        else value
    )


def _axes(text: str) -> str:
    if not re.fullmatch("[xyz]{1,3}", text):
        raise ValueError(f'{text!r} names no axes; write their letters, such as "y" or "xy"')
    return text


Label = Annotated[str, BeforeValidator(read_label), Field(min_length=1)]
Labels = Annotated[list[Label], Field(min_length=1)]
Axes = Annotated[str, AfterValidator(_axes), Lowered]
Axis = Annotated[Literal["x", "y", "z"], Lowered]
