"""A study's folder: an index, and a file for each finished shard. See docs/studies.md."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from jaxswarm.backend.locks import sole_user
from jaxswarm.errors import InputError, notify
from jaxswarm.files.archive import DamagedError
from jaxswarm.files.labels import file_name
from jaxswarm.files.text import check_writable, write_file
from jaxswarm.results.grid import Cell, Facts
from jaxswarm.results.result import Result, decode

_VERSION = 2
_INDEX = "jaxswarm-study.json"


class ProblemNote(BaseModel):
    label: str
    success: float | None  # the value that counts as solved, if the user gave one
    centred: bool
    best_known_x: list[float] | None = None  # of a problem whose variables have names
    facts: Facts | None = None  # version 1 had none


class Index(BaseModel):
    """The latest request. Shards outside it stay in the folder, and are passed over."""

    title: str
    problems: list[ProblemNote]
    algorithms: list[str]
    seeds: list[int]
    reference: str
    tolerance: float
    diagnostics: bool
    failures: list[tuple[str, str, str]] = []  # problem, algorithm, message
    floor: float | None = None
    protocol: str | None = None
    built_in: list[str] | None = None  # the algorithms that hold no code of the user's


class Shard(NamedTuple):
    path: Path
    result: Result
    identity: Any


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only process at work here. The system frees the lock if this one dies."""
        check_writable(self.folder)
        with sole_user(self.folder) as alone:
            for draft in self.folder.glob("runs/*/*/.*.part") if alone else ():
                draft.unlink()  # of a process that was killed
            yield

    def read_index(self) -> Index:
        path = self.folder / _INDEX
        try:
            content = json.loads(path.read_bytes())
            if (version := content["version"]) <= _VERSION:
                return Index.model_validate(content)
        except (FileNotFoundError, NotADirectoryError):
            raise DamagedError(
                f"{self.folder} holds no study; name the --out folder of one"
            ) from None
        except (OSError, ValueError, KeyError, TypeError, ValidationError):
            raise DamagedError(
                f"{path} is damaged; run the study again, which keeps its runs"
            ) from None
        raise InputError(
            f"{path} has version {version}, but this jaxswarm reads up to {_VERSION}; upgrade it"
        )

    def write_index(self, index: Index) -> None:
        write_file(self.folder / _INDEX, json.dumps({"version": _VERSION, **index.model_dump()}))

    def shards(self, cell: Cell, tidy: bool = False) -> list[Shard]:
        """The sound shards of a cell. A damaged one is named and, if `tidy`, set aside."""
        found = []
        for path in sorted(self._home(cell).glob("seeds-*.npz")):
            try:
                shard = Shard(path, *decode(path))
                if not shard.identity or shard.identity.get("cell") != list(cell):
                    raise DamagedError(f"{path} does not belong to {cell[1]} on {cell[0]}")
                found.append(shard)
            except DamagedError as error:
                notify(
                    f"{error}; " + ("its runs are done again" if tidy else "run the study again")
                )
                if tidy:
                    self.set_aside(path)
        return found

    def add(self, cell: Cell, seeds: list[int], content: bytes) -> None:
        write_file(self._home(cell) / f"seeds-{seeds[0]}-{seeds[-1]}.npz", content)

    def set_aside(self, path: Path) -> None:
        """Take a shard out of the study without deleting it."""
        new = self.folder / "set-aside" / path.relative_to(self.folder / "runs")
        check_writable(new.parent)
        path.rename(new.with_suffix(f".{secrets.token_hex(4)}.npz"))

    def _home(self, cell: Cell) -> Path:
        return self.folder / "runs" / file_name(cell[0]) / file_name(cell[1])
