"""Evaluated points, and how they compare under any constraint handling."""

from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.problem.excess import Excess

T = TypeVar("T")
Handling = Literal["feasibility", "penalty", "death"]

# Tiers, best first. A point in a better tier wins whatever the scores.
RANKED, INFEASIBLE, FAILED, UNSEEN = range(4)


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
        return jax.tree.map(lambda a, b: jnp.concatenate([a, b]), self, other)

    def where(self, condition: ArrayLike, other: "Points") -> "Points":
        """These points where `condition` holds, and `other` elsewhere."""
        return select(condition, self, other)

    def beats(self, other: "Points") -> Array:
        """Whether each point is strictly better than its counterpart in `other`."""
        return (self.tier < other.tier) | ((self.tier == other.tier) & (self.score < other.score))

    def argbest(self) -> Array:
        """The index of the best point; the first among equals."""
        return jnp.argmin(jnp.where(self.tier == self.tier.min(), self.score, jnp.inf))

    def argworst(self) -> Array:
        """The index of the worst point that did not fail; the first among equals."""
        tier = jnp.where(self.tier < FAILED, self.tier, -1)
        return jnp.argmax(jnp.where(tier == tier.max(), self.score, -jnp.inf))

    def argsort(self) -> Array:
        """Indices from best to worst; equals keep their order."""
        return jnp.lexsort((self.score, self.tier))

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


def grade(
    handling: Handling, penalty: Array, cost: Array, excess: Excess, feasible: Array
) -> tuple[Array, Array]:
    """The tier and score of points whose evaluation did not fail."""
    if handling == "penalty":
        return jnp.full(cost.shape, RANKED, jnp.int32), cost + penalty * excess.squares
    behind = excess.total if handling == "feasibility" else jnp.ones_like(cost)
    tier = jnp.where(feasible, RANKED, INFEASIBLE).astype(jnp.int32)
    return tier, jnp.where(feasible, cost, behind)
