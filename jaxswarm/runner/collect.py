"""From the outcomes of chunks to the per-seed fields of a result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxswarm.backend.devices import exact_device
from jaxswarm.problem.definition import Problem
from jaxswarm.results.record import History
from jaxswarm.runner.chunk import Chunk
from jaxswarm.runner.journals import with_calls
from jaxswarm.runner.loop import Shared
from jaxswarm.search.points import Points
from jaxswarm.search.state import Status
from jaxswarm.search.tracker import Design, Marks


def gather_chunks(chunks: Sequence[Chunk], shared: Shared, running: bool) -> Any:
    """The ledgers, the histories and any populations of chunks that started, with a row per run."""
    length = max(len(chunk.frames) for chunk in chunks)

    def rows(chunk: Chunk) -> Any:
        ledger, trace = with_calls(*chunk.outcome(), shared.model, shared.grid)
        reason = Status.RUNNING if running and chunk.reason != Status.TIME else chunk.reason
        status: Any = np.where(ledger.status, ledger.status, int(reason))
        ledger = replace(ledger, status=status)
        return ledger, trace, _reel(chunk.frames, length) if all(c.frames for c in chunks) else None

    return jax.tree.map(lambda *parts: np.concatenate(parts), *map(rows, chunks))


def collect(
    problem: Problem, outcome: Any, grid: NDArray[np.int32], methods: Sequence[str]
) -> dict[str, Any]:
    """The fields of `Result` that have one row per run, from some rows of `gather_chunks`."""
    ledger, trace, swarms = outcome
    rough = ledger.best.x.dtype == np.float32 and problem.constrained and not problem.black_box
    rough |= problem.internals.source.analysed_again

    def settle(design: Design) -> Any:
        return _confirm(problem, _restore(problem, design)) if rough else _restore(problem, design)

    best = settle(ledger.best)
    if rough and ledger.reserve is not None:
        reserve = settle(ledger.reserve)
        best = _choose(~best.feasible & reserve.feasible, reserve, best)

    nfev, columns = np.unique(grid, return_index=True)
    fun, violation = (a[:, columns].astype(np.float64) for a in (trace.fun, trace.violation))
    feasible = trace.feasible[:, columns]
    fun[:, -1], violation[:, -1], feasible[:, -1] = best.fun, best.violation, best.feasible
    film = () if swarms is None else _positions(problem, swarms)

    statuses = [Status(code).label for code in ledger.status]
    return {
        **best._asdict(),
        "nfev": ledger.nfev,
        "nobj": ledger.nobj,
        "njev": ledger.njev,
        "method": np.array([_used(methods, bits) for bits in ledger.methods]),
        "unpolished": ledger.unpolished and settle(ledger.unpolished),
        "nit": ledger.iteration,
        "status": np.array(statuses),
        "history": History(nfev, fun, violation, feasible, *film),
        "marks": ledger.marks and _completed(problem, ledger.marks, best),
    }


def _completed(problem: Problem, marks: Marks, best: Design) -> Marks:
    """As objectives. At the counts that a run has not come to, its best design stands."""
    sign = -1 if problem.maximize else 1
    last = np.where(best.feasible, sign * best.fun, np.inf)[:, None]
    costs = np.where(np.isnan(marks.best), last, marks.best)
    return marks._replace(
        best=sign * costs, levels=sign * marks.levels, reached=sign * marks.reached
    )


def _used(methods: Sequence[str], bits: int) -> str:
    return "+".join(method for i, method in enumerate(methods) if bits >> i & 1)


def _restore(problem: Problem, design: Any) -> Any:
    return design._replace(
        x=problem.internals.space.restore(design.x),
        fun=design.fun.astype(np.float64),
        violation=design.violation.astype(np.float64),
    )


def _confirm(problem: Problem, design: Any) -> Any:
    """Designs analysed again in float64; a truss's one by one, exactly as `check` does."""
    with jax.default_device(exact_device()):
        if problem.internals.source.analysed_again:
            again = jax.tree.map(lambda *a: np.stack(a), *map(problem.evaluate, design.x))
        else:
            again = problem.evaluate(design.x)
    fun = design.fun if problem.noisy else again.fun
    confirmed = design._replace(fun=fun, violation=again.violation, feasible=again.feasible)
    return _choose(np.isfinite(design.fun), confirmed, design)


def _choose(condition: NDArray[np.bool_], chosen: Any, other: Any) -> Any:
    return Design(*(np.where(condition, a.T, b.T).T for a, b in zip(chosen, other, strict=True)))


def _reel(frames: list[Points], length: int) -> Points:
    """(runs, length, ...): a chunk that ended early repeats its last frame."""
    padded = frames + frames[-1:] * (length - len(frames))
    return jax.tree.map(lambda *a: np.stack(a, axis=1), *padded)


def _positions(problem: Problem, swarms: Any) -> tuple[Any, Any]:
    rows, space = swarms.x.reshape(-1, problem.dim), problem.internals.space
    x = space.restore(np.asarray(space.box(rows.dtype).decode(rows))).reshape(swarms.x.shape)
    cost = np.where(np.isfinite(swarms.cost), swarms.cost, np.nan).astype(np.float64)
    return x, -cost if problem.maximize else cost
