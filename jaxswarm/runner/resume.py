"""Starting a batch's chunks from a checkpoint, and saving them to it as they go."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np

from jaxswarm.errors import InputError, notify
from jaxswarm.runner.chunk import Chunk
from jaxswarm.runner.evidence import algorithm_changes, black_box_changes, rechecks, witness_among
from jaxswarm.runner.job import Job
from jaxswarm.runner.memory import ChunkPlan
from jaxswarm.runner.progress import Report
from jaxswarm.search.run import Run, Shared, Start
from jaxswarm.search.tracker import history_grid
from jaxswarm.store.checkpoint import Checkpoint
from jaxswarm.store.identity import traces_compare
from jaxswarm.store.snapshots import fits, resume, snapshot

_SHORTEST, _LONGEST = 1.0, 60.0  # seconds between saves; in between, a tenth of the time so far


class Saver:
    """Connects one job's chunks with its checkpoint.

    Attributes:
        failure: why the latest save failed, if it did. The runs go on all the same.
        unfinished: the evaluations of a warm start that was cut short, if one was. Only that
            number is then saved, since the same call would not have begun its runs there.
        replayed: that number, as an earlier call saved it.
    """

    def __init__(self, file: str | os.PathLike[str], job: Job) -> None:
        self._job = job
        self.checkpoint = Checkpoint(file, job, job.seeds)
        self.failure, self.unfinished = "", 0
        self.replayed: int = self.checkpoint.old_identity.get("warm start", 0)
        self._examine()

    def attach(
        self, chunks: Sequence[Chunk], plan: ChunkPlan, shared: Shared, layout: Run, report: Report
    ) -> Report:
        """Make the chunks begin where they stood. Gives a progress report that saves at times."""
        kept = self.checkpoint
        self._chunks, self._plan, self._shared = chunks, plan, shared
        self._changed = bool(kept.stored) and bool(kept.revised or not fits(kept.stored, layout))
        if self._changed and not kept.stored["state.status"].all():
            why = ", ".join(kept.revised) or f"the state that {self._job.algorithm.name} keeps"
            notify(
                f"{why} has changed since {kept.path} was written; "
                "its runs carry on from their stored designs"
            )
        for number, chunk in enumerate(chunks):
            chunk.begin = partial(self._resume, chunk, number * plan.size)
        if box := chunks[0].loops.black_box:
            box.recall(kept.calls)
        began = saved = time.monotonic()

        def both(share: float) -> None:
            nonlocal saved
            report(share)
            if time.monotonic() - saved > np.clip((saved - began) / 10, _SHORTEST, _LONGEST):
                self.save()
                saved = time.monotonic()

        return both

    def save(self) -> None:
        kept, size, box = self.checkpoint, self._plan.size, self._chunks[0].loops.black_box
        parts, calls = [], box.unused() if box else []
        for number, chunk in enumerate(self._chunks):
            runs, journal = chunk.latest()
            calls += journal
            if runs is not None and not self.unfinished:
                rows = np.arange(number * size, min(len(self._job.seeds), (number + 1) * size))
                arrays = {name: array[: len(rows)] for name, array in snapshot(runs).items()}
                parts.append(arrays | {"rows": rows})
        done = np.concatenate([np.zeros(0, int), *(part["rows"] for part in parts)])
        if (waiting := ~np.isin(kept.stored.get("rows", []), done)).any():
            if self._changed:  # one file cannot hold two kinds of state
                return
            parts.append({name: array[waiting] for name, array in kept.stored.items()})
        if box and not kept.identity.get("witness"):
            kept.identity["witness"] = dict(box.witness)
        if replay := max(self.unfinished, self.replayed):
            kept.identity["warm start"] = replay
        try:
            kept.write(parts, calls, self._plan.each)
            self.failure = ""
        except (InputError, OSError) as error:
            if not self.failure:
                notify(f"the checkpoint was not saved: {error}")
            self.failure = str(error)

    def _resume(self, chunk: Chunk, first: int, own: Start) -> Run:
        stored = self.checkpoint.stored
        rows = stored.get("rows", np.zeros(0, int)) - first
        found = (rows >= 0) & (rows < len(own.seed))
        if not found.any():
            return chunk.loops.start(own)
        stored = {name: array[found] for name, array in (stored | {"rows": rows}).items()}
        return chunk.loops.put(resume(chunk.loops.start, self._shared, stored, self._changed, own))

    def _examine(self) -> None:
        """Refuse stored runs that the identity lets pass, but whose values are not today's."""
        job, kept = self._job, self.checkpoint
        old, stored = kept.old_identity, kept.stored
        witness = old.get("witness")
        if stored and not witness:
            best = {name: stored[f"state.best.{name}"] for name in ("x", "fun", "violation")}
            witness = witness_among(SimpleNamespace(**best))
        if rechecks(job.problem) and witness:
            kept.refuse(black_box_changes(job.problem, witness, job.dtype.name))
            kept.identity["witness"] = old.get("witness")
        if stored and not (kept.revised or traces_compare(old, kept.identity, "algorithm")):
            grid = history_grid(job.algorithm.population(job.problem.dim), job.settings.max_evals)
            history = np.where(grid < stored["state.nfev"][:, None], stored["trace.fun"], np.inf)
            kept.refuse(
                algorithm_changes(replace(job, seeds=job.seeds[stored["rows"]]), grid, history)
            )
