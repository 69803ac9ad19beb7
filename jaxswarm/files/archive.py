"""Arrays with a JSON header in one .npz file, which NumPy opens without pickle."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxswarm.errors import InputError, describe

Arrays = dict[str, NDArray[Any]]


class DamagedError(InputError):
    """A stored file that cannot be read whole."""


def plain_value(value: Any) -> Any:
    """A value as JSON can hold it. A function becomes its name."""
    if isinstance(value, Mapping):
        return {str(key): plain_value(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain_value(item) for item in value]
    if isinstance(value, str | int | float | None):
        return value
    return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"


def pack(kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> bytes:
    text = json.dumps({"format": f"jaxswarm {kind}", "version": version, **header})
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def unpack(source: Path | bytes, kind: str, newest: int) -> tuple[dict[str, Any], Arrays]:
    """The header and the arrays. The archive's checksums reveal any damage."""
    name = str(source) if isinstance(source, Path) else "the data"
    try:
        content = source.read_bytes() if isinstance(source, Path) else source
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}; check the path") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            arrays = {
                member.removesuffix(".npy"): np.load(
                    io.BytesIO(archive.read(member)), allow_pickle=False
                )
                for member in archive.namelist()
            }
        header = json.loads(arrays.pop("header").tobytes())
        found, version = header.pop("format"), int(header.pop("version"))
    except (
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        EOFError,
        RuntimeError,
        OSError,
    ) as error:
        raise DamagedError(f"{name} is damaged or is no {kind} ({describe(error)})") from None
    if found != f"jaxswarm {kind}":
        raise InputError(f"{name} holds a {found}, not a {kind}")
    if version > newest:
        raise InputError(
            f"{name} has version {version}, but this jaxswarm reads up to {newest}; upgrade it"
        )
    return header, arrays


def digest(content: Any) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
