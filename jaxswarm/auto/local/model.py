"""The quadratic model of SQP: learning it, and finding its best step.

The inverse Hessian is kept as a root S. In the white coordinates w, with step = S w, the Hessian is
the identity, so nothing needs to be factorised.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.auto.local.qp import nearest_point
from jaxswarm.backend.precision import matmul


class StepPlan(NamedTuple):
    step: Array  # (dim,)
    white: Array  # (dim,) the same in white coordinates
    multipliers: Array  # (constraints,)
    active: Array  # (constraints + 2 dim + 1,) the constraints and bounds that hold the step back
    scales: Array  # (constraints,) what turns each violation into a distance
    unmet: Array  # the largest such distance that the step is expected to leave
    lagrangian: Array  # (dim,) its gradient
    slope: Array  # of the cost along the step


def no_plan(x: Array, constraints: Array) -> StepPlan:
    """A plan to stay, for arrays of these shapes."""
    still, zero = jnp.zeros_like(x), jnp.zeros((), x.dtype)
    active = jnp.zeros(len(constraints) + 2 * len(x) + 1, bool)
    return StepPlan(
        still, still, 0 * constraints, active, jnp.ones_like(constraints), zero, still, zero
    )


def plan_step(
    root: Array,
    gradient: Array,
    normals: Array,
    constraints: Array,
    room: Array,
    price: Array,
    likely: Array,
) -> StepPlan:
    """Minimise the model within `room`. The largest violation costs `price` per unit of distance.

    The largest, because a sum has more false minima: it can fall by making fewer constraints worse.
    """
    scales = jnp.maximum(jnp.linalg.norm(normals, axis=1), jnp.maximum(constraints, 0))
    scales = jnp.where(scales > 0, scales, 1)
    # That distance is one more variable, in units in which its own curvature barely matters.
    unit = jnp.sqrt((constraints / scales).max(initial=0) / price)
    rows = jnp.concatenate([matmul(normals, root), root, -root, 0 * root[:1]])
    give = jnp.concatenate([unit * scales, 0 * room, jnp.ones_like(room[:1])])
    solution, multipliers = nearest_point(
        -jnp.append(matmul(gradient, root), price * unit),
        jnp.column_stack([rows, -give]),
        jnp.concatenate([-constraints, room, 0 * room[:1]]),
        likely.at[-1].set(True),
    )
    white, own = solution[:-1], multipliers[: len(constraints)]
    step, unmet = matmul(root, white), jnp.where(multipliers[-1] > 0, 0, unit * solution[-1])
    lagrangian = gradient + matmul(own, normals)
    return StepPlan(
        step, white, own, multipliers > 0, scales, unmet, lagrangian, (gradient * step).sum()
    )


def learn_curvature(root: Array, step: Array, turn: Array) -> Array:
    """The BFGS update of the root, from a white step and the change of gradient that it made."""
    turn = matmul(turn, root)
    square = (step * step).sum()
    along = (step * turn).sum() / square
    across = turn - along * step
    # A model that is too stiff here is likely too stiff everywhere.
    scale = jnp.clip(along, 0.5, 1)
    along, across = along / scale, across / scale
    # Powell's damping would keep all of the turn across the step, and soon ruin the conditioning.
    along, across = jnp.maximum(along, 0.2), jnp.clip(along / 0.2, 0, 1) * across
    change = (jnp.sqrt(along) - along) * step - across
    updated = (root + jnp.outer(matmul(root, step), change) / (along * square)) / jnp.sqrt(scale)
    return jnp.where(jnp.isfinite(updated).all(), updated, root)
