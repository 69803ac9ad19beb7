"""Keeping the state of one long `solve` in a file, from which the same call carries on."""

import os
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from jaxswarm.errors import InputError, notify
from jaxswarm.files.archive import Arrays, digest, pack, unpack
from jaxswarm.files.text import check_writable, write_file
from jaxswarm.problem.blackbox import Call
from jaxswarm.runner.chunk import Chunk
from jaxswarm.runner.chunks import Plan
from jaxswarm.runner.evidence import algorithm_changes, black_box_changes, rechecks, witness_among
from jaxswarm.runner.identity import differences, identify, traces_compare
from jaxswarm.runner.job import Job
from jaxswarm.runner.loop import Run, Shared, Start
from jaxswarm.runner.progress import Report
from jaxswarm.runner.revisions import changes_since
from jaxswarm.runner.snapshots import fits, from_version_1, resume, snapshot
from jaxswarm.search.tracker import history_grid

_VERSION = 2
_SHORTEST, _LONGEST = 1.0, 60.0  # seconds between saves; in between, a tenth of the time so far


class Checkpoint:
    """The file of a job. It is refused if it holds another job's runs.

    Attributes:
        chunk_size: the runs per device with which it was begun; another size may round differently.
    """

    def __init__(self, file: str | os.PathLike[str], job: Job) -> None:
        self._path, self._job = Path(file).expanduser(), job
        check_writable(self._path.parent)
        self._identity = {**identify(job), "seeds": digest(job.seeds.tolist())}
        self._stored: Arrays = {}  # by the name of a leaf of `Run`; "rows" says of which runs
        self._calls: list[Any] = []  # of a black box, since those states
        self._revised: list[str] = []
        self._chunks: Sequence[Chunk] = ()
        self.chunk_size: int | None = None
        if self._path.exists():
            header, self._stored = unpack(self._path, "checkpoint", _VERSION)
            self.chunk_size = header["chunk_size"]
            self._refuse(differences(header["identity"], self._identity))
            if "shapes" in header:  # which only version 1 has
                self._stored = from_version_1(self._stored, job)
            self._calls = header.get("calls", [])
            self._examine(header["identity"])

    def attach(
        self, chunks: Sequence[Chunk], plan: Plan, shared: Shared, layout: Run, report: Report
    ) -> Report:
        """Keep the chunks' states for saving. Gives a progress report that saves now and then."""
        self._chunks, self._size, self.chunk_size = chunks, plan.size, plan.each
        self._shared, self._earlier = shared, self._stored
        self._changed = bool(self._stored) and bool(self._revised or not fits(self._stored, layout))
        if self._changed and not self._stored["state.status"].all():
            why = ", ".join(self._revised) or f"the state that {self._job.algorithm.name} keeps"
            notify(
                f"{why} has changed since {self._path} was written; "
                "its runs carry on from their stored designs"
            )
        for number, chunk in enumerate(chunks):
            chunk.begin = partial(self._resume, chunk, number * plan.size)
        if box := chunks[0].loops.black_box:
            box.recall(Call(*call) for call in self._calls)
        began = saved = time.monotonic()

        def both(share: float) -> None:
            nonlocal saved
            report(share)
            if time.monotonic() - saved > np.clip((saved - began) / 10, _SHORTEST, _LONGEST):
                self.save()
                saved = time.monotonic()

        return both

    def _resume(self, chunk: Chunk, first: int, own: Start) -> Run:
        rows = self._earlier.get("rows", np.zeros(0, int)) - first
        found = (rows >= 0) & (rows < len(own.seed))
        if not found.any():
            return chunk.loops.start(own)
        stored = {name: array[found] for name, array in (self._earlier | {"rows": rows}).items()}
        return chunk.loops.put(resume(chunk.loops.start, self._shared, stored, self._changed, own))

    def save(self) -> None:
        count, parts, box = len(self._job.seeds), [], self._chunks[0].loops.black_box
        calls = box.unused() if box else []
        for number, chunk in enumerate(self._chunks):
            runs, journal = chunk.latest()
            calls += journal
            if runs is not None:
                rows = np.arange(number * self._size, min(count, (number + 1) * self._size))
                parts.append(
                    {k: a[: len(rows)] for k, a in snapshot(runs).items()} | {"rows": rows}
                )
        done = np.concatenate([np.zeros(0, int), *(part["rows"] for part in parts)])
        waiting = ~np.isin(self._earlier.get("rows", []), done)
        if waiting.any() and self._changed:  # one file cannot hold two kinds of state
            return
        if waiting.any():
            parts.append(
                {name: self._earlier[name][waiting] for name in (parts or [self._earlier])[0]}
            )
        if parts:
            self._stored = {
                name: np.concatenate([part[name] for part in parts]) for name in parts[0]
            }
            self._revised = []
        if box and not self._identity.get("witness"):
            self._identity["witness"] = dict(box.witness)
        self._calls = [call.plain() for call in calls]
        header = {"identity": self._identity, "chunk_size": self.chunk_size, "calls": self._calls}
        write_file(self._path, pack("checkpoint", _VERSION, header, self._stored))

    def _examine(self, old: dict[str, Any]) -> None:
        job, stored = self._job, self._stored
        self._revised = changes_since(old.get("revisions", {}), self._identity["revisions"])
        witness = old.get("witness")
        if stored and not witness:
            best = {name: stored[f"state.best.{name}"] for name in ("x", "fun", "violation")}
            witness = witness_among(SimpleNamespace(**best))
        if rechecks(job.problem) and witness:
            self._refuse(black_box_changes(job.problem, witness, job.dtype.name))
            self._identity["witness"] = old.get("witness")
        if stored and not (self._revised or traces_compare(old, self._identity, "algorithm")):
            grid = history_grid(job.algorithm.population(job.problem.dim), job.settings.max_evals)
            history = np.where(grid < stored["state.nfev"][:, None], stored["trace.fun"], np.inf)
            self._refuse(algorithm_changes(job, job.seeds[stored["rows"]], grid, history))

    def _refuse(self, changed: Sequence[str]) -> None:
        if changed:
            raise InputError(
                f"the checkpoint {self._path} is of another run, which differs in "
                f"{', '.join(changed)}; name another file or delete this one"
            )
