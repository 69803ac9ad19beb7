"""The file that keeps the state of one long `solve`. docs/studies.md describes the format."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxswarm.errors import InputError
from jaxswarm.files.archive import Arrays, digest, pack, unpack
from jaxswarm.files.text import check_writable, write_file
from jaxswarm.problem.blackbox import Call
from jaxswarm.store.experiment import Experiment
from jaxswarm.store.identity import differences, identify
from jaxswarm.store.revisions import changes_since
from jaxswarm.store.snapshots import from_version_1

_VERSION = 2


class Checkpoint:
    """It is refused if it holds the runs of another experiment. The attributes are as first read.

    Attributes:
        identity, old_identity: of the experiment now, and in the file.
        stored: the runs' states, by the name of a leaf of `Run`; "rows" says of which runs.
        calls: a black box's calls since those states.
        revised: in words, the built-in algorithms that have changed since.
        chunk_size: the runs per device with which it was begun; another size may round differently.
    """

    def __init__(self, file: str | os.PathLike[str], experiment: Experiment, seeds: Any) -> None:
        self.path = Path(file).expanduser()
        check_writable(self.path.parent)
        self.identity = {**identify(experiment), "seeds": digest(seeds.tolist())}
        self.stored: Arrays = {}
        header: Any = {"identity": self.identity, "chunk_size": None}
        if self.path.exists():
            header, self.stored = unpack(self.path, "checkpoint", _VERSION)
        self.old_identity, self.chunk_size = header["identity"], header["chunk_size"]
        self.refuse(differences(self.old_identity, self.identity))
        if "shapes" in header:  # which only version 1 has
            self.stored = from_version_1(self.stored, experiment, len(seeds))
        self.calls = [Call(*call) for call in header.get("calls", [])]
        revisions = self.old_identity.get("revisions", {})
        self.revised = changes_since(revisions, self.identity["revisions"])

    def refuse(self, changed: Sequence[str]) -> None:
        if changed:
            raise InputError(
                f"the checkpoint {self.path} is of another run, which differs in "
                f"{', '.join(changed)}; name another file or delete this one"
            )

    def write(self, parts: Sequence[Arrays], calls: Sequence[Call], chunk_size: int) -> None:
        """`parts` are the states of some runs each."""
        names = parts[0] if parts else ()
        arrays = {name: np.concatenate([part[name] for part in parts]) for name in names}
        plain = [call.plain() for call in calls]
        header = {"identity": self.identity, "chunk_size": chunk_size, "calls": plain}
        write_file(self.path, pack("checkpoint", _VERSION, header, arrays))
