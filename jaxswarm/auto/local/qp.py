"""The quadratic subproblem of SQP, in fixed shapes and without a factorisation."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.backend.precision import matmul


class _Rows(NamedTuple):
    """Constraints a @ w <= b, with normals of length 1."""

    a: Array
    b: Array
    priority: Array
    ids: Array
    noise: Array  # of rounding, in b

    def urgency(self, w: Array) -> Array:
        """Positive for the violated rows."""
        rounding = float(jnp.finfo(w.dtype).eps) ** 0.7 * jnp.linalg.norm(w)
        violation = matmul(self.a, w) - self.b - self.noise - rounding
        return jnp.where(violation > 0, violation * self.priority, violation / self.priority)

    def most_violated(self, w: Array) -> Array:
        urgency = self.urgency(w)
        return jnp.where(urgency.max() > 0, jax.lax.argmax(urgency, 0, jnp.int32), -1)


class _ActiveSet(NamedTuple):
    w: Array  # (n,) the solution for the active rows
    free: Array  # (n, n) the projector onto the directions that they leave free
    inverse: Array  # (n, n) the pseudo-inverse of their normals, a row per slot
    ids: Array  # (n,) the row in each slot, or -1
    prices: Array  # (n,) its multiplier
    entering: Array  # the violated row being added, or -1 when there is none
    price: Array  # its multiplier so far
    left: Array  # pivots

    def unfinished(self) -> Array:
        return (self.entering >= 0) & (self.left > 0)


def nearest_point(goal: Array, a: Array, b: Array, likely: Array) -> tuple[Array, Array]:
    """The w nearest to `goal` with a @ w <= b, and the rows' multipliers.

    This is the dual active-set method of Goldfarb and Idnani: it adds one violated row at a time,
    and drops any whose multiplier would turn negative. Rows marked `likely` are tried first.
    """
    n, norms = len(goal), jnp.linalg.norm(a, axis=1)
    lengths = jnp.where(norms > 0, norms, 1)
    rows = _Rows(
        a / lengths[:, None],
        jnp.where(norms > 0, b / lengths, jnp.inf),
        jnp.where(likely, 1e3, 1).astype(a.dtype),
        jnp.arange(len(b), dtype=jnp.int32),
        jnp.full_like(b, 10 * jnp.finfo(b.dtype).eps * jnp.linalg.norm(goal)),
    )

    def solve(rows: _Rows, s: _ActiveSet) -> _ActiveSet:
        s = s._replace(entering=rows.most_violated(s.w))
        return jax.lax.while_loop(_ActiveSet.unfinished, partial(_pivot, rows), s)

    def sweep(s: _ActiveSet) -> _ActiveSet:
        """Pivot among the most urgent rows alone, which is much cheaper when there are many."""
        urgent = jax.lax.top_k(rows.urgency(s.w).astype(jnp.float32), 3 * n)[1]
        after = solve(_Rows(*(each[urgent] for each in rows)), s)
        return after._replace(entering=jnp.where(after.left < s.left, 0, -1).astype(jnp.int32))

    eye, zeros, empty = jnp.eye(n, dtype=a.dtype), 0 * goal, jnp.full(n, -1, jnp.int32)
    s = _ActiveSet(
        goal, eye, 0 * eye, empty, zeros, jnp.int32(0), zeros[0], jnp.int32(10 * n + 100)
    )
    s = jax.lax.while_loop(_ActiveSet.unfinished, sweep, s) if len(b) > 12 * n else solve(rows, s)
    places = jnp.where(s.ids < 0, len(b), s.ids)
    return s.w, jnp.zeros_like(b).at[places].max(s.prices, mode="drop") / lengths


def _pivot(rows: _Rows, s: _ActiveSet) -> _ActiveSet:
    """Raise the entering row's multiplier until the row is met or another must leave."""
    eps = float(jnp.finfo(s.w.dtype).eps)
    normal, vacant = rows.a[s.entering], jax.lax.argmin(s.ids, 0, jnp.int32)
    z, r = matmul(s.free, matmul(s.free, normal)), matmul(s.inverse, normal)
    independent = ((z * z).sum() > eps**1.3) & (s.ids.min() < 0)
    to_zero = jnp.where((s.ids >= 0) & (r > eps**0.65), s.prices / r, jnp.inf)
    leaving = jax.lax.argmin(to_zero, 0, jnp.int32)
    violation = (normal * s.w).sum() - rows.b[s.entering]
    to_meet = jnp.where(independent, violation / (z * z).sum(), jnp.inf)
    adds, stride = to_meet <= to_zero.min(), jnp.minimum(to_meet, to_zero.min())
    moves = jnp.isfinite(stride)
    stride = jnp.where(moves, jnp.maximum(stride, 0), 0)

    # Adding and dropping are both updates of rank one.
    v = jnp.where(adds, z, s.inverse[leaving])
    unit = v / (v * v).sum()
    chosen = (jnp.arange(len(v), dtype=jnp.int32) == jnp.where(adds, vacant, leaving)) & moves
    inverse = s.inverse - jnp.outer(jnp.where(adds, r, matmul(s.inverse, v)), unit)
    w, prices = s.w - jnp.where(independent, stride, 0) * z, s.prices - stride * r
    return _ActiveSet(
        w,
        s.free + jnp.outer(jnp.where(adds, -v, v), unit),
        jnp.where(chosen[:, None], jnp.where(adds, unit, 0)[None], inverse),
        jnp.where(chosen, jnp.where(adds, rows.ids[s.entering], -1), s.ids),
        jnp.where(chosen, jnp.where(adds, s.price + stride, 0), jnp.maximum(prices, 0)),
        jnp.where(adds, rows.most_violated(w), s.entering),
        jnp.where(adds, 0, s.price + stride),
        jnp.where(moves, s.left - 1, 0),
    )
