"""Keeping the state of one long `solve` in a file, from which the same call carries on."""

import os
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.devices import Devices
from jaxswarm.errors import InputError
from jaxswarm.files.archive import Arrays, pack, unpack
from jaxswarm.files.text import check_writable, write_file
from jaxswarm.runner.driver import Chunk
from jaxswarm.runner.identity import differences, digest, identify
from jaxswarm.runner.job import Job
from jaxswarm.runner.progress import Report

_VERSION = 1
_SHORTEST, _LONGEST = 1.0, 60.0  # seconds between saves; in between, a tenth of the time so far


class Checkpoint:
    """The file of a job. It is refused if it holds another job's runs."""

    def __init__(self, file: str | os.PathLike[str], job: Job) -> None:
        self._path = Path(file).expanduser()
        check_writable(self._path.parent)
        self._identity = {**identify(job), "seeds": digest(job.seeds.tolist())}
        self._header: dict[str, Any] = {}
        self._stored: Arrays = {}
        self._chunks: Sequence[Chunk] = ()
        if self._path.exists():
            self._header, self._stored = unpack(self._path, "checkpoint", _VERSION)
            self._refuse(differences(self._header["identity"], self._identity))

    def chunk_size(self, wanted: int | None) -> int | None:
        """The runs per device with which the file was begun; another size may round differently."""
        return self._header.get("chunk_size", wanted)

    def attach(self, chunks: Sequence[Chunk], layout: Any, size: int, devices: Devices) -> None:
        """Let the chunks start from their stored states, and keep theirs for saving."""
        leaves, structure = jax.tree.flatten(layout)
        shapes = digest([size, *(f"{leaf.dtype}{leaf.shape}" for leaf in leaves)])
        if self._header.get("shapes", shapes) != shapes:
            self._refuse(["the number of devices or the version of jaxswarm"])
        each = size // len(devices.members)
        self._header = {"identity": self._identity, "shapes": shapes, "chunk_size": each}
        self._chunks = chunks

        def restored(number: int) -> Any:
            arrays: Any = [self._stored[f"{number}.{i}"] for i in range(len(leaves))]
            typed = [
                jax.random.wrap_key_data(a) if _is_key(like) else a
                for a, like in zip(arrays, leaves, strict=True)
            ]
            return devices.put(jax.tree.unflatten(structure, typed))

        for number, chunk in enumerate(chunks):
            chunk.keeps_runs = True
            if f"{number}.0" in self._stored:
                chunk.start = partial(restored, number)

    def saving_with(self, report: Report) -> Report:
        """A progress report that also saves now and then."""
        began = saved = time.monotonic()

        def both(share: float) -> None:
            nonlocal saved
            report(share)
            if time.monotonic() - saved > np.clip((saved - began) / 10, _SHORTEST, _LONGEST):
                self.save()
                saved = time.monotonic()

        return both

    def save(self) -> None:
        for number, chunk in enumerate(self._chunks):
            for i, leaf in enumerate(jax.tree.leaves(chunk.runs)):
                data = jax.random.key_data(leaf) if _is_key(leaf) else leaf
                self._stored[f"{number}.{i}"] = np.asarray(data)
        write_file(self._path, pack("checkpoint", _VERSION, self._header, self._stored))

    def _refuse(self, changed: Sequence[str]) -> None:
        if changed:
            raise InputError(
                f"the checkpoint {self._path} is of another run, which differs in "
                f"{', '.join(changed)}; name another file or delete this one"
            )


def _is_key(leaf: Any) -> bool:
    return jax.numpy.issubdtype(leaf.dtype, jax.dtypes.prng_key)
