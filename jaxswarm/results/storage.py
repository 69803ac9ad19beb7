"""A result as a file. docs/studies.md describes the format."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxswarm.errors import describe
from jaxswarm.files.archive import DamagedError, pack, plain_value, unpack
from jaxswarm.results.record import Estimate, History, Record
from jaxswarm.search.tracker import Design, Marks

# Version 2 added the marks and 3 the estimate. A result gets the lowest version that holds it.
_VERSION = 3
_GROUPS: dict[str, Any] = {
    "history": History,
    "unpolished": Design,
    "marks": Marks,
    "estimate": Estimate,
}


def encode(result: Record, identity: Mapping[str, Any] | None = None) -> bytes:
    """A result's file. A study adds the `identity` of what it ran."""
    header, arrays = dict[str, Any](), dict[str, Any]()
    for name, value in vars(result).items():
        if name in _GROUPS:
            parts = {} if value is None else value._asdict()
            arrays |= {f"{name}.{part}": a for part, a in parts.items() if a is not None}
        elif isinstance(value, np.ndarray):
            arrays[name] = value
        else:
            header[name] = plain_value(value)
    version = 3 if result.estimate else 2 if result.marks else 1
    return pack("result", version, {**header, "identity": identity}, arrays)


def read_fields(source: Path | bytes) -> tuple[dict[str, Any], Any]:
    """A result's fields and its identity."""
    header, arrays = unpack(source, "result", _VERSION)
    try:
        fields = {
            "noisy": False,
            **header,
            **arrays,
            "names": header["names"] and tuple(header["names"]),
        }
        for name, group in _GROUPS.items():
            parts = {
                part: arrays[key] for part in group._fields if (key := f"{name}.{part}") in arrays
            }
            fields[name] = group(**parts) if parts or group is History else None
        known = {field.name: fields[field.name] for field in dataclasses.fields(Record)}
        return known, header["identity"]
    except (KeyError, TypeError) as error:
        raise DamagedError(f"{source!s} is damaged ({describe(error)})") from None
