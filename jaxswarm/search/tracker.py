"""What a run records of its evaluations: its best designs, its history and recorded budgets."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.backend.batching import in_any_run
from jaxswarm.backend.paths import by_platform
from jaxswarm.problem.model import Model
from jaxswarm.search.points import FAILED, INFEASIBLE, RANKED, UNSEEN, Points, overwrite

_HISTORY_POINTS = 200


class Design(NamedTuple):
    """A design as it is reported, whatever penalty steered the search."""

    x: Array  # (dim,) in the user's units
    fun: Array  # the raw objective; NaN if the evaluation failed
    violation: Array  # the largest constraint violation
    feasible: Array
    found_at: Array  # how many evaluations had been spent when it was found; 0 if it is none

    def standing(self, maximize: bool) -> Points:
        """Feasible designs by objective, then the others by violation."""
        failed = jnp.isnan(self.fun)
        tier = jnp.where(self.feasible, RANKED, jnp.where(failed, FAILED, INFEASIBLE))
        tier = jnp.where(self.found_at > 0, tier, UNSEEN)
        cost = -self.fun if maximize else self.fun
        score = jnp.where(self.feasible, cost, jnp.where(failed, 0, self.violation))
        return Points(self.x, cost, tier, score)

    def beats(self, other: "Design", maximize: bool) -> Array:
        return self.standing(maximize).beats(other.standing(maximize))


class RunHistory(NamedTuple):
    """The best design's values at each evaluation count of the history grid."""

    fun: Array
    violation: Array
    feasible: Array

    def extended(self, best: Design, nfev: Array, grid: Array) -> "RunHistory":
        """Write the best design to every count of the grid that the run has not passed yet."""
        now = RunHistory(best.fun, best.violation, best.feasible)
        return jax.tree.map(lambda new, old: jnp.where(grid >= nfev, new, old), now, self)


def history_grid(first: int, max_evals: int) -> NDArray[np.int32]:
    """Evaluation counts at which to record: half evenly spaced, half on a log scale."""
    halves = [
        space(first, max_evals, _HISTORY_POINTS // 2) for space in (np.linspace, np.geomspace)
    ]
    return np.sort(np.concatenate(halves)).round().astype(np.int32)


class Marks(NamedTuple):
    """The best feasible value within some budgets, and the first evaluation to reach some levels.

    In a run the values are costs. In a result they are objectives, with a row per run.
    """

    counts: Any  # (counts,) rising
    best: Any  # (counts,) within exactly that many evaluations; NaN until the run has spent them
    levels: Any  # (levels,) falling; the run stops once it has reached the last
    reached_at: Any  # (levels,) the first evaluation that was as good; 0 if none was
    reached: Any  # (levels,) its value


def blank_marks(counts: Any, levels: Any, dtype: Any) -> Marks:
    counts, levels = np.asarray(counts, np.int32), np.asarray(levels, dtype)
    unknown = [np.full(a.shape, np.nan, dtype) for a in (counts, levels)]
    return Marks(counts, unknown[0], levels, np.zeros(levels.shape, np.int32), unknown[1])


@dataclass(frozen=True)
class Tracker:
    """The part of a run's state that holds what it has found."""

    leader: Points  # the best point seen, by the constraint handling that steers the search
    best: Design  # the best feasible design seen, or else the least violating one
    reserve: Design | None  # float32 only: the best with slack, in case float64 rejects `best`
    unpolished: Design | None  # with polishing: the best when the algorithm itself ended
    marks: Marks | None  # under a competition's protocol

    def after(self, model: Model, nfev: Array, points: Points, batch: Design, slack: Array) -> Self:
        """The records after a batch. Each design gives way only to a strictly better one.

        Args:
            nfev: the evaluations spent, including the batch.
            points, batch: the batch as the search ranks it, and as a result would report it.
            slack: which of its designs are feasible by more than float32 can lose.
        """
        maximize = model.maximize
        if model.constrained:
            front, design = points.at_best(points), batch.standing(maximize).at_best(batch)
        else:  # the two orders are one
            front, design = points.at_best((points, batch))
        new: dict[str, Any] = {"leader": front, "best": design}
        wins = {"leader": front.beats(self.leader), "best": design.beats(self.best, maximize)}
        if self.reserve is not None:
            safe = batch._replace(feasible=slack)
            new["reserve"] = safe = safe.standing(maximize).at_best(safe)
            wins["reserve"] = safe.beats(self.reserve, maximize)
        new = {name: overwrite(wins[name], new[name], getattr(self, name)) for name in new}
        if self.marks is not None:
            designs = self.best, new["best"], batch
            old, now, cost = (jnp.where(d.feasible, model.signed(d.fun), jnp.inf) for d in designs)
            new["marks"] = _passing(self.marks, old, now, nfev, cost, batch.found_at)
        return replace(self, **new)


def _passing(
    marks: Marks, before: Array, after: Array, nfev: Array, cost: Array, found_at: Array
) -> Marks:
    """The marks after a batch, which on a CPU costs next to nothing unless it passes one.

    Args:
        before, after: the run's least feasible cost without the batch and with it, or inf.
        nfev: the evaluations spent, with the batch.
        cost, found_at: (n,) each point's cost, inf unless feasible, and its evaluation's number.
    """
    spent = jnp.isnan(marks.best) & (marks.counts <= nfev)
    beaten = (marks.reached_at == 0) & (after <= marks.levels)

    def write(marks: Marks) -> Marks:
        within = jnp.where(found_at[None] <= marks.counts[:, None], cost[None], jnp.inf)
        good = cost[None] <= marks.levels[:, None]
        first = jnp.where(good, found_at[None], np.iinfo(np.int32).max).argmin(axis=1)
        return marks._replace(
            best=jnp.where(spent, jnp.minimum(before, within.min(axis=1)), marks.best),
            reached_at=jnp.where(beaten, found_at[first], marks.reached_at),
            reached=jnp.where(beaten, cost[first], marks.reached),
        )

    def write_if_due(marks: Marks) -> Marks:
        (due,) = in_any_run(jnp.concatenate([spent, beaten]).any())
        return jax.lax.switch(due, [lambda marks: marks, write], marks)

    return by_platform(marks, cpu=write_if_due, other=write)
