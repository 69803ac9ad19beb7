"""Driving chunks in short segments, between which progress, the clock and Ctrl-C are handled."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.backend.threads import in_background
from jaxswarm.problem.caller import Abandoned
from jaxswarm.runner.chunk import Chunk
from jaxswarm.runner.progress import Report
from jaxswarm.search.state import Status

_SEGMENT_SECONDS = 0.2
_PATIENCE_SECONDS = 2.0  # after Ctrl-C, for a compiled segment other than the first to end
_POLL_SECONDS = 0.05


class Steering(NamedTuple):
    """What may end runs from outside them."""

    seconds: float = math.inf  # of work, without compiling
    # Is called after each segment, which for a black box is then one iteration. True stops all.
    watch: Callable[[Sequence[Chunk]], bool] | None = None
    stepwise: bool = False  # whether every segment is one iteration


class Driver:
    """Drives chunks, several at a time, each inside `context`.

    The work runs in threads, so Ctrl-C lands in the caller's and never halfway through an update.

    Attributes:
        waited: the seconds for which the work stood still while XLA compiled.
    """

    def __init__(
        self,
        chunks: Sequence[Chunk],
        threads: int,
        context: Callable[[], AbstractContextManager[Any]],
        steering: Steering,
        keep: bool,
    ) -> None:
        self._chunks, self._waiting = chunks, deque(chunks)
        self._threads, self._context = min(threads, len(chunks)), context
        self._steering, self._keep = steering, keep
        self._halt, self._moving = threading.Event(), False
        self._requests = queue.SimpleQueue[threading.Event | None]()  # to be watched, or None
        self.waited = 0.0

    def drive(self, report: Report) -> None:
        """Until all runs have stopped. An exception waits for the threads to come to rest."""
        threads: list[Future[None]] = []
        try:
            for _ in range(self._threads):
                threads.append(in_background(self._thread))
                threads[-1].add_done_callback(lambda _: self._requests.put(None))
            while not all(thread.done() for thread in threads):
                with suppress(queue.Empty):
                    if request := self._requests.get(timeout=0.1):
                        self._show(request)
                if self._moving:
                    report(float(np.mean([chunk.share for chunk in self._chunks])))
            for thread in threads:
                thread.result()
        finally:
            self._halt.set()
            first = self._chunks[0]
            precious = first.loops.black_box is not None or not first.started
            with suppress(KeyboardInterrupt):  # a second one does not wait
                wait(threads, None if precious else _PATIENCE_SECONDS)

    def _show(self, request: threading.Event) -> None:
        watch = self._steering.watch
        if watch is not None and not self._halt.is_set() and watch(self._chunks):
            for chunk in self._chunks:
                chunk.reason = Status.CALLBACK
            self._halt.set()
        request.set()

    def _thread(self) -> None:
        left = self._steering.seconds
        try:
            with self._context():
                while not self._halt.is_set() and (chunk := self._next()):
                    turns = 1 + len(self._waiting) // self._threads
                    left -= self._work(chunk, left / turns)
                    if not self._halt.is_set():
                        chunk.reason = Status.TIME
                    if not self._keep:
                        chunk.release()
        except BaseException:
            self._halt.set()
            raise
        finally:  # a black box is reached from a global table, and must not lead back to its slot
            if box := self._chunks[0].loops.black_box:
                box.caller.halted = bool

    def _next(self) -> Chunk | None:
        with suppress(IndexError):
            return self._waiting.popleft()
        return None

    def _work(self, chunk: Chunk, seconds: float) -> float:
        """Until its runs stop, the seconds are up or all are halted. Gives the seconds it took."""
        box, watched = chunk.loops.black_box, self._steering.watch is not None
        steps, spent, began = 1, 0.0, 0.0

        def halted() -> bool:
            late = spent + time.perf_counter() - began >= seconds
            return self._halt.is_set() or (late and chunk.started)

        if box is not None:
            box.caller.halted, box.in_turns = halted, seconds < math.inf
        while not chunk.done and (spent < seconds or not chunk.started) and self._compiled(chunk):
            began, phase, iterating = time.perf_counter(), chunk.phase, chunk.runs is not None
            self._moving |= iterating or box is not None
            try:
                chunk.advance(steps)
            except Abandoned:
                if box is not None and chunk.runs is None:
                    box.caller.halted = self._halt.is_set
                    with suppress(Abandoned):
                        box.complete_one_each(chunk.loops.shared.model.signed)
                return spent + time.perf_counter() - began
            lasted = max(time.perf_counter() - began, 1e-6)
            if iterating and watched:
                self._requests.put(seen := threading.Event())
                while not (seen.wait(_POLL_SECONDS) or self._halt.is_set()):
                    pass
            spent += time.perf_counter() - began
            growth = min(16, min(_SEGMENT_SECONDS, seconds - spent) / lasted)
            single = chunk.positions or self._steering.stepwise or (watched and box is not None)
            anew = single or not iterating or chunk.phase != phase
            steps = 1 if anew else int(np.clip(steps * growth, 1, 1e6))
        return spent

    def _compiled(self, chunk: Chunk) -> bool:
        """Wait for the code of its next segment. False if all are halted first."""
        began, code = time.perf_counter(), chunk.code()
        while not (code.done() or self._halt.is_set()):
            wait([code], _POLL_SECONDS)
        self.waited += (time.perf_counter() - began) / self._threads
        return not self._halt.is_set()
