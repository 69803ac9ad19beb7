"""`Chunk`: some runs of a batch, advanced a segment at a time."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.backend.callbacks import own_exceptions
from jaxswarm.errors import InputError
from jaxswarm.problem.blackbox import BlackBox, Call
from jaxswarm.search.points import Points
from jaxswarm.search.run import Run, Shared, Start
from jaxswarm.search.state import RunState, Status
from jaxswarm.search.tracker import RunHistory


class Loops(NamedTuple):
    """The compiled code of a batch's chunks."""

    shared: Shared  # on the devices
    put: Callable[[Any], Any]  # places arrays with a row per run there
    starter: Future[Any]
    advancer: Callable[[int | None], Future[Any]]  # of a phase
    first_phase: int | None
    black_box: BlackBox | None

    def start(self, own: Start) -> Run:
        return self.starter.result()(self.shared, self.put(own))


class Outcome(NamedTuple):
    """How far some runs have got, on the host."""

    state: RunState
    trace: RunHistory


class Chunk:
    """Runs that advance together. How the work is cut into segments does not affect the results.

    Attributes:
        begin: gives the first state, from what the runs start from.
        runs: the latest state, from the first segment until `release`.
        journal: a black box's calls since that state.
        populations: if `positions`, the population after each iteration.
        share: how much of the work is done.
        values: the objective of the best feasible design of each run that has one.
        done: whether all its runs have stopped.
        reason: the status of those that have not.
    """

    def __init__(self, loops: Loops, own: Start, positions: bool) -> None:
        self.loops, self.own, self.positions = loops, own, positions
        self.begin: Callable[[Start], Run] = loops.start
        self.phase, self._places = loops.first_phase, loops.put(own.place)
        self._latest: tuple[Run | None, list[Call]] = None, []
        self._outcome: Outcome | None = None
        self.populations: list[Points] = []
        self.values = np.zeros(0)
        self.share, self.done, self.reason = 0.0, False, Status.INTERRUPTED

    @property
    def runs(self) -> Run | None:
        return self._latest[0]

    @property
    def journal(self) -> list[Call]:
        return self._latest[1]

    def latest(self) -> tuple[Run | None, list[Call]]:
        """`runs` and `journal` of one moment, whatever another thread is doing."""
        runs, journal = self._latest
        return runs, list(journal)

    @property
    def started(self) -> bool:
        return self._outcome is not None or self.runs is not None or bool(self.journal)

    def code(self) -> Future[Any]:
        """What the next segment needs compiled."""
        return self.loops.starter if self.runs is None else self.loops.advancer(self.phase)

    def advance(self, steps: int) -> None:
        """Start the runs or, once they have started, do about this many iterations."""
        runs, phases = self.runs, None
        self._latest = runs, []
        if self.loops.black_box is not None:
            self.loops.black_box.begin(self.journal)
        with own_exceptions():
            if runs is None:
                runs = self.begin(self.own)
            else:
                loop = self.code().result()
                runs, phases = loop(self.loops.shared, np.int32(steps), self._places, runs)
            state = jax.block_until_ready(runs).state
        wanted = state.status, state.nfev, state.max_evals, state.best.fun, state.best.feasible
        status, nfev, budget, fun, feasible = jax.device_get(wanted)
        self.values = fun[feasible & np.isfinite(fun) & (nfev > 0)]
        if self.positions:
            self.populations.append(jax.device_get(population(runs)))
        self._latest, self.done = (runs, []), bool(status.all())
        self.share = (
            float(np.where(status, 1, nfev / np.maximum(budget, 1))[budget > 0].mean())
            if budget.any()
            else 1.0
        )
        if self.phase is not None and phases is not None:
            waiting = sorted(set(np.asarray(phases)[status == 0].tolist()))
            self.phase = next((p for p in waiting if p >= self.phase), [*waiting, self.phase][0])

    def outcome(self) -> tuple[Outcome, list[Call]]:
        """Of a chunk that has `started`; and the calls that it does not include."""
        runs, journal = self.latest()
        if self._outcome is not None:
            return self._outcome, journal
        blank = runs is None
        if runs is None:  # not even the first population is whole
            runs = self.loops.start(self.own._replace(max_evals=0 * self.own.max_evals))
        state, trace = jax.device_get((replace(runs.state, inner=None, params=None), runs.trace))
        if blank:
            state = replace(state, status=0 * state.status, max_evals=self.own.max_evals)
        return Outcome(state, trace), journal

    def release(self) -> None:
        """Keep the outcome alone, and free the device's memory."""
        if self.runs is not None:
            self._outcome = self.outcome()[0]
            self._latest = None, self.journal


def population(runs: Run) -> Points:
    """The first `Points` in an algorithm's own state."""
    parts = jax.tree.leaves(runs.state.inner, is_leaf=lambda part: isinstance(part, Points))
    for part in parts:
        if isinstance(part, Points):
            return part
    raise InputError(
        f"positions=True needs {runs.state.params.name} to keep its evaluated Points in its state"
    )
