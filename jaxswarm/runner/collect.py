"""From the outcomes of chunks to the per-seed fields of a result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import jaxlib.version
import numpy as np
from numpy.typing import NDArray

from jaxswarm import __version__
from jaxswarm.backend.devices import exact_device
from jaxswarm.problem.definition import Problem
from jaxswarm.results.record import History
from jaxswarm.runner.checks import confirm_precision
from jaxswarm.runner.chunk import Chunk
from jaxswarm.runner.job import Job
from jaxswarm.runner.journals import with_calls
from jaxswarm.runner.rows import Rows
from jaxswarm.search.points import Points
from jaxswarm.search.run import WARM_BIT, Shared
from jaxswarm.search.state import Status
from jaxswarm.search.tracker import Design, Marks


def gather_chunks(chunks: Sequence[Chunk], shared: Shared, running: bool) -> Any:
    """The states, the histories and any populations of chunks that started, with a row per run."""
    length = max(len(chunk.populations) for chunk in chunks)

    def rows(chunk: Chunk) -> Any:
        state, trace = with_calls(*chunk.outcome(), shared.model, shared.grid)
        reason = Status.RUNNING if running and chunk.reason != Status.TIME else chunk.reason
        status: Any = np.where(state.status, state.status, int(reason))
        state = replace(state, status=status)
        return (
            state,
            trace,
            _stacked(chunk.populations, length) if all(c.populations for c in chunks) else None,
        )

    return jax.tree.map(lambda *parts: np.concatenate(parts), *map(rows, chunks))


def collect(job: Job, outcome: Any, rows: Rows, checked: bool) -> dict[str, Any]:
    """The fields of a job's `Result`, from its rows of `gather_chunks`. See `Batch.results`."""
    problem, (state, trace, swarms) = job.problem, outcome
    in_float32 = job.dtype == np.float32 and not problem.black_box
    rough = in_float32 or problem.internals.source.analysed_again

    def settle(design: Design) -> Any:
        return _again(problem, _restore(problem, design)) if rough else _restore(problem, design)

    best = settle(state.best)
    if checked and in_float32:
        confirm_precision(problem, _restore(problem, state.best), best, trace)
    if rough and state.reserve is not None:
        reserve = settle(state.reserve)
        best = _choose(~best.feasible & reserve.feasible, reserve, best)

    nfev, columns = np.unique(rows.shared.grid, return_index=True)
    fun, violation = (a[:, columns].astype(np.float64) for a in (trace.fun, trace.violation))
    feasible = trace.feasible[:, columns]
    fun[:, -1], violation[:, -1], feasible[:, -1] = best.fun, best.violation, best.feasible
    positions = () if swarms is None else _positions(problem, swarms)

    statuses = [Status(code).label for code in state.status]
    return {
        **_about(job),
        **best._asdict(),
        "nfev": state.nfev,
        "nobj": state.nobj,
        "njev": state.njev,
        "method": np.array([_used(job, rows.algorithm.methods, bits) for bits in state.methods]),
        "unpolished": state.unpolished and settle(state.unpolished),
        "nit": state.iteration,
        "status": np.array(statuses),
        "history": History(nfev, fun, violation, feasible, *positions),
        "marks": state.marks and _completed(problem, state.marks, best),
    }


def _about(job: Job) -> dict[str, Any]:
    problem, goal = job.problem, job.settings.goal
    return {
        "problem": problem.name,
        **{name: getattr(problem, name) for name in ("names", "unit", "maximize", "noisy")},
        "best_known": problem.best_known,
        "algorithm": job.algorithm.name,
        "parameters": dict(vars(job.algorithm)),
        "polish": job.polish,
        "max_evals": job.settings.max_evals,
        "target": None if np.isinf(goal) else (-1) ** problem.maximize * goal,
        "dtype": job.dtype.name,
        "versions": {
            "jaxswarm": __version__,
            "jax": jax.__version__,
            "jaxlib": jaxlib.version.__version__,
            "numpy": np.__version__,
        },
    }


def _completed(problem: Problem, marks: Marks, best: Design) -> Marks:
    """As objectives. At the counts that a run has not come to, its best design stands."""
    sign = -1 if problem.maximize else 1
    last = np.where(best.feasible, sign * best.fun, np.inf)[:, None]
    costs = np.where(np.isnan(marks.best), last, marks.best)
    return marks._replace(
        best=sign * costs, levels=sign * marks.levels, reached=sign * marks.reached
    )


def _used(job: Job, methods: Sequence[str], bits: int) -> str:
    first = [job.warm_start.method] if job.warm_start and bits & WARM_BIT else []
    return "+".join(first + [method for i, method in enumerate(methods) if bits >> i & 1])


def _restore(problem: Problem, design: Any) -> Any:
    return design._replace(
        x=problem.internals.space.restore(design.x),
        fun=design.fun.astype(np.float64),
        violation=design.violation.astype(np.float64),
    )


def _again(problem: Problem, design: Any) -> Any:
    """Designs evaluated again in float64; a truss's one by one, exactly as `check` does."""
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


def _stacked(populations: list[Points], length: int) -> Points:
    """(runs, length, ...): a chunk that ended early repeats its last population."""
    padded = populations + populations[-1:] * (length - len(populations))
    return jax.tree.map(lambda *a: np.stack(a, axis=1), *padded)


def _positions(problem: Problem, swarms: Any) -> tuple[Any, Any]:
    rows, space = swarms.x.reshape(-1, problem.dim), problem.internals.space
    x = space.restore(np.asarray(space.box(rows.dtype).decode(rows))).reshape(swarms.x.shape)
    cost = np.where(np.isfinite(swarms.cost), swarms.cost, np.nan).astype(np.float64)
    return x, -cost if problem.maximize else cost
