"""Evaluated points, and how they compare under any constraint handling."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.ordering import order_by_comparing, order_by_digits
from jaxswarm.backend.paths import by_platform, stored
from jaxswarm.problem.violation import Violation

T = TypeVar("T")
Handling = Literal["feasibility", "penalty", "death"]

# Tiers, best first. A point in a better tier wins whatever the scores.
RANKED, INFEASIBLE, FAILED, UNSEEN = range(4)

_FEW = 15  # points, whose comparisons with each other fuse into an accelerator's other kernels


def select(condition: ArrayLike, chosen: T, other: T) -> T:
    """`jnp.where` for whole pytrees; `condition` runs along their leading axes."""
    mask = jnp.asarray(condition)

    def pick(a: Array, b: Array) -> Array:
        if a is b and jnp.shape(a)[: mask.ndim] == mask.shape:
            return a
        if mask.ndim == 0 and mask.dtype == bool and jax.typeof(a) == jax.typeof(b):
            return jax.lax.select(mask, a, b)  # the same, and much quicker to trace
        extra = max(jnp.ndim(a), jnp.ndim(b)) - mask.ndim
        return jnp.where(mask.reshape(mask.shape + (1,) * extra), a, b)

    return jax.tree.map(pick, chosen, other)


def overwrite(condition: Array, new: T, old: T) -> T:
    """`select` for a part of the state, under a condition that was read from it.

    The wider arrays take the condition `stored`, so they need not read the old state again.
    """
    kept = stored(condition)
    return jax.tree.map(
        lambda a, b: select(kept if b.ndim > condition.ndim else condition, a, b), new, old
    )


def joined(*parts: T) -> T:
    """Pytrees of arrays, one after the other along their first axis."""

    def copied(*arrays: Array) -> Array:
        return jnp.concatenate(arrays)

    def looked_up(*arrays: Array) -> Array:
        """An accelerator can fuse this into whatever reads it, and seldom a concatenation."""
        whole, *others = [a for a in arrays if len(a)] or arrays[:1]
        rows, start = jnp.arange(sum(map(len, arrays)), dtype=jnp.int32), len(whole)
        whole = jnp.take(whole, rows, axis=0, mode="clip")
        for a in others:
            whole = select(rows < start, whole, jnp.take(a, rows - start, axis=0, mode="clip"))
            start += len(a)
        return whole

    cpu, other = (partial(jax.tree.map, way) for way in (copied, looked_up))
    return by_platform(*parts, cpu=cpu, other=other)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Points:
    """One evaluated point or a population of them. Index it like an array.

    Compare points with the methods, which follow the chosen constraint handling and put failed
    (NaN or infinite) and unevaluated points last.
    """

    x: Array  # (..., dim) search coordinates, inside the bounds
    cost: Array  # (...) the objective, negated when maximising; inf if failed or unevaluated
    tier: Array  # (...) 0 ranked by cost or penalised cost, 1 infeasible, 2 failed, 3 unevaluated
    score: Array  # (...) the order within a tier, lower is better; always finite

    def __getitem__(self, index: Any) -> "Points":
        return jax.tree.map(lambda a: a[index], self)

    def __len__(self) -> int:
        return len(self.cost)

    def join(self, other: "Points") -> "Points":
        """Both populations as one."""
        return joined(self, other)

    def where(self, condition: ArrayLike, other: "Points") -> "Points":
        """These points where `condition` holds, and `other` elsewhere."""
        return select(condition, self, other)

    def beats(self, other: "Points") -> Array:
        """Whether each point is strictly better than its counterpart in `other`."""
        return (self.tier < other.tier) | ((self.tier == other.tier) & (self.score < other.score))

    def argbest(self) -> Array:
        """The index of the best point; the first among equals."""
        return _foremost(self.tier, self.score, [])[0]

    def at_best(self, rows: T) -> T:
        """Of arrays with a row per point, the rows at `argbest`."""
        leaves, structure = jax.tree.flatten(rows)
        index, *numbers = _foremost(self.tier, self.score, [a for a in leaves if a.ndim == 1])
        chosen = [numbers.pop(0) if a.ndim == 1 else a[index] for a in leaves]
        return jax.tree.unflatten(structure, chosen)

    def argworst(self) -> Array:
        """The index of the worst point that did not fail; the first among equals."""
        return self._reversed().argbest()

    def at_worst(self, rows: T) -> T:
        """Of arrays with a row per point, the rows at `argworst`."""
        return self._reversed().at_best(rows)

    def _reversed(self) -> "Points":
        return Points(self.x, self.cost, jnp.where(self.tier < FAILED, -self.tier, 1), -self.score)

    def argsort(self) -> Array:
        """Indices from best to worst; equals keep their order."""
        rows = jax.lax.iota(jnp.int32, len(self))

        def by_sorting() -> Array:
            return order_by_comparing(self.tier, self.score)

        def by_ranks() -> Array:
            here = self.rank()[None] == rows[:, None]
            return jnp.where(here, rows[None], 0).sum(axis=1, dtype=jnp.int32)

        if len(self) <= _FEW:
            return by_platform(cpu=by_sorting, other=by_ranks)
        return by_platform(self.tier, self.score, cpu=order_by_digits, other=order_by_comparing)

    def rank(self) -> Array:
        """Each point's place in `argsort`, from 0, found without sorting."""
        rivals, own = self[None, :], self[:, None]
        earlier = jnp.tri(len(self), k=-1, dtype=bool)
        return (rivals.beats(own) | (earlier & ~own.beats(rivals))).sum(axis=1, dtype=jnp.int32)

    def ceiling(self) -> Array:
        """The cost that a new design must be below to have a chance of beating each point."""
        return jnp.where(self.tier == RANKED, self.score, jnp.inf)

    def fitness(self) -> Array:
        """One finite number per point of a population, lower is better, in the same order.

        It is the cost (the penalised cost under "penalty") wherever that decides. Infeasible
        points follow the worst such value by up to the spread of those values, in proportion to
        their violation, and failed points by twice the spread. So the numbers do not depend on
        the units of the constraints.
        """
        limit = jnp.finfo(self.score.dtype).max / 16  # sums and differences stay finite
        score = jnp.clip(self.score, -limit, limit)
        ranked, infeasible = self.tier == RANKED, self.tier == INFEASIBLE
        worst = jnp.where(ranked.any(), score.max(where=ranked, initial=-limit), 0)
        spread = worst - score.min(where=ranked, initial=limit)
        # A lone or collapsed group has no spread that would survive being added to `worst`.
        least = jnp.abs(worst) * jnp.sqrt(jnp.finfo(score.dtype).eps)
        spread = jnp.where(spread > least, spread, jnp.maximum(jnp.abs(worst), 1))
        largest = score.max(where=infeasible, initial=jnp.finfo(score.dtype).tiny)
        return jnp.where(ranked, score, worst + spread * jnp.where(infeasible, score / largest, 2))


@jax.custom_jvp
def _foremost(tier: Array, score: Array, columns: list[Array]) -> list[Array]:
    """The first index of the least tier and score, and the columns' values there, in one pass."""

    def earlier(a: Any, b: Any) -> Any:
        wins = (a[0] < b[0]) | (a[0] == b[0]) & ((a[1] < b[1]) | (a[1] == b[1]) & (a[2] < b[2]))
        return [jax.lax.select(wins, *pair) for pair in zip(a, b, strict=True)]

    operands = [tier, score, jax.lax.iota(jnp.int32, len(tier)), *columns]
    last = [np.array(0 if i else np.iinfo(np.int32).max, a.dtype) for i, a in enumerate(operands)]
    return jax.lax.reduce(operands, last, earlier, (0,))[2:]


@_foremost.defjvp
def _foremost_slopes(primals: Any, tangents: Any) -> Any:
    index = _foremost(*primals[:2], [])[0]
    return jax.jvp(lambda columns: [index, *(a[index] for a in columns)], primals[2:], tangents[2:])


def grade(
    handling: Handling, penalty: Array, cost: Array, violation: Violation, feasible: Array
) -> tuple[Array, Array]:
    """The tier and score of points whose evaluation did not fail."""
    if handling == "penalty":
        return jnp.full(cost.shape, RANKED, jnp.int32), cost + penalty * violation.squares
    behind = violation.total if handling == "feasibility" else jnp.ones_like(cost)
    tier = jnp.where(feasible, RANKED, INFEASIBLE).astype(jnp.int32)
    return tier, jnp.where(feasible, cost, behind)
