"""When a local search should end."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.search.points import FAILED, RANKED, Points
from jaxswarm.search.search import Search

NOTABLE = 3e-5  # a relative change of cost that keeps an exploring search going


class Progress(NamedTuple):
    point: Points  # the current one
    tries: Array  # points evaluated
    moves: Array  # those to which it moved, the first included
    first: Array  # the cost there
    anchor: Array  # the cost when it last changed notably
    slow: Array  # points evaluated since then
    hopeless: Array  # iterations in a row that promised far less than the gap to the best design
    ended: Array
    thorough: Array  # whether it is the last refinement, and not one search of many
    sound: Array  # whether it ended by settling, and not by breaking down or running too long
    jumped: Array  # whether the cost changed in a way that its slopes cannot explain

    @staticmethod
    def at(x: Array) -> "Progress":
        zero, none = jnp.zeros((), x.dtype), jnp.zeros((), jnp.int32)
        point = Points(x, zero + jnp.inf, none + FAILED, zero)
        return Progress(point, none, none, zero, zero + jnp.inf, none, none, *[none > 0] * 4)

    def after(
        self,
        search: Search,
        trial: Points,
        accepted: Array,
        gain: Array,
        step: Array,
        lost: Array,
        patience: int = 1,
    ) -> "Progress":
        """The progress after one more point.

        Args:
            trial, accepted: the point, and whether the search moved to it.
            gain, step: what the next step promises, and its size in units of the box.
            lost: whether the search has broken down.
            patience: a factor on the most iterations allowed, for slower methods.
        """
        eps = float(jnp.finfo(search.dtype).eps)
        point = trial.where(accepted, self.point)
        size, gap = jnp.abs(point.cost), jnp.maximum(point.cost - search.leader.ceiling(), 0)
        exact = accepted & (point.tier == RANKED) & ((step < eps**0.8) | (gain <= eps**0.7 * size))
        share = jnp.where(self.thorough, eps**0.5, max(eps**0.5, NOTABLE)).astype(size.dtype)
        notable = jnp.abs(point.cost - self.anchor) > jnp.maximum(share * size, gap / 2.5)
        slow = jnp.where(notable, 0, self.slow + 1)
        hopeless = jnp.where(
            accepted, jnp.where(20 * gain < gap, self.hopeless + 1, 0), self.hopeless
        )
        settled = (
            exact | (slow > jnp.where(self.thorough, 20, 8) * patience) | (hopeless >= 3 * patience)
        )
        ended = settled | lost | (self.tries > patience * (100 + 10 * search.dim))
        anchor = jnp.where(notable, point.cost, self.anchor)
        return Progress(
            point,
            self.tries + 1,
            self.moves + accepted.astype(jnp.int32),
            jnp.where(self.moves == 0, point.cost, self.first),
            anchor,
            slow,
            hopeless,
            ended,
            self.thorough,
            self.sound | settled,
            self.jumped,
        )


def shortened(promise: Array, change: Array) -> Array:
    """The factor on a rejected step, from the parabola through what it promised and what it did."""
    factor = jnp.clip(promise / (2 * (promise - change)), 0.1, 0.5)
    return jnp.where(jnp.isfinite(factor), factor, 0.3)
