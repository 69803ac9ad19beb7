"""Driving compiled chunks in short stretches, between which progress and Ctrl-C are handled."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.callbacks import abandoned, own_exceptions
from jaxswarm.errors import InputError
from jaxswarm.runner.loop import Run, Trace
from jaxswarm.runner.progress import Report
from jaxswarm.search.ledger import Ledger
from jaxswarm.search.points import Points

_STRETCH_SECONDS = 0.2

# Of a phase, some steps and the runs: the runs after them, and the phase that each is then in
Advance = Callable[[int | None, int, Run], tuple[Run, Any]]


class Chunk:
    """Some runs of a batch. Stretches are cut by the clock, which does not affect the results.

    Attributes:
        outcome: the runs' ledgers and histories, on the host; None if they never started.
        runs: if `keeps_runs`, their latest state.
        share: how much of the chunk's work is done.
        frames: if wanted, the population after each iteration.
    """

    def __init__(
        self, start: Callable[[], Run], advance: Advance, phase: int | None, film: bool
    ) -> None:
        self.start, self._advance, self._phase, self._film = start, advance, phase, film
        self.keeps_runs = False
        self.runs: Run | None = None
        self.outcome: tuple[Ledger, Trace] | None = None
        self.share = 0.0
        self.frames: list[Points] = []

    def drive(self, halt: threading.Event) -> None:
        """Run until every run has stopped or `halt` is set."""
        if halt.is_set():
            return
        runs, steps = jax.block_until_ready(self.start()), 1
        try:
            while not self._observe(runs) and not halt.is_set():
                began = time.perf_counter()
                runs, phases = jax.block_until_ready(self._advance(self._phase, steps, runs))
                if self._phase is not None and self._moves_on(runs, np.asarray(phases)):
                    steps = 1
                elif not self._film:
                    growth = min(16, _STRETCH_SECONDS / max(time.perf_counter() - began, 1e-6))
                    steps = int(np.clip(steps * growth, 1, 1_000_000))
        finally:  # Ctrl-C abandons a black box's stretch, and keeps what came before it
            self.outcome = jax.device_get((replace(runs.state, inner=None), runs.trace))

    def _moves_on(self, runs: Run, phases: Any) -> bool:
        """Once no run is left in this phase, take the next in which one waits."""
        waiting = sorted(set(phases[np.asarray(runs.state.status) == 0].tolist()))
        if not waiting or self._phase in waiting:
            return False
        self._phase = next((p for p in waiting if p > self._phase), waiting[0])
        return True

    def _observe(self, runs: Run) -> bool:
        """Note the progress, and say whether all runs have stopped."""
        state = runs.state
        status, nfev, budget = jax.device_get((state.status, state.nfev, state.max_evals))
        self.share = float(np.where(status, 1, nfev / np.maximum(budget, 1))[budget > 0].mean())
        self.runs = runs if self.keeps_runs else None
        if self._film:
            self.frames.append(jax.device_get(population(runs)))
        return bool(status.all())


def population(runs: Run) -> Points:
    """The first `Points` in an algorithm's own state."""
    parts = jax.tree.leaves(runs.state.inner, is_leaf=lambda part: isinstance(part, Points))
    for part in parts:
        if isinstance(part, Points):
            return part
    raise InputError(
        f"positions=True needs {runs.state.params.name} to keep its evaluated Points in its state"
    )


def drive_chunks(
    chunks: Sequence[Chunk],
    lanes: int,
    context: Callable[[], AbstractContextManager[Any]],
    report: Report,
) -> bool:
    """Drive all chunks, `lanes` at a time, each inside `context`. Returns False after Ctrl-C.

    The work runs in threads, so Ctrl-C lands here and never halfway through a chunk's update.
    """
    halt = threading.Event()

    def drive(chunk: Chunk) -> None:
        try:
            with context(), own_exceptions():
                chunk.drive(halt)
        except BaseException:
            halt.set()  # before this thread takes the next chunk
            raise

    pool = ThreadPoolExecutor(lanes, thread_name_prefix="jaxswarm")
    try:
        pending = {pool.submit(drive, chunk) for chunk in chunks}
        while pending:
            report(float(np.mean([chunk.share for chunk in chunks])))
            finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
            for future in finished:
                future.result()
    except KeyboardInterrupt:
        abandoned.set()
        return False
    finally:
        halt.set()
        try:
            pool.shutdown()
        finally:
            abandoned.clear()
    return True
