"""Projected L-BFGS, on an augmented Lagrangian if there are constraints."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.auto.local.chart import Chart
from jaxswarm.auto.local.constraints import constraints_of
from jaxswarm.auto.local.derivatives import Derivatives
from jaxswarm.auto.local.progress import Progress, shortened
from jaxswarm.search.points import FAILED, select
from jaxswarm.search.search import Search

_ROUND = 40  # points between updates of the multipliers


class Penalty(NamedTuple):
    """The terms sum of max(0, multiplier + stiffness (constraint + margin))^2 / (2 stiffness)."""

    multipliers: Array  # (constraints,)
    stiffness: Array
    margin: Array  # keeps the iterates, which come from outside, reaching feasible designs
    violation: Array  # the largest constraint + margin at the last update


class LBFGSState(NamedTuple):
    progress: Progress
    log_scaled: Array  # which chart is in use
    u: Array  # (dim,) the point in the chart's coordinates
    merit: Array
    gradient: Array  # (dim,) of the merit, and 0 where a bound holds the variable
    step: Array  # (dim,)
    stride: Array  # the share of the step to try next
    memory: Any  # optax's
    scale: Array  # on the gradients in the memory
    fresh: Array  # whether the memory is void
    penalty: Penalty


def _transform(dim: int) -> Any:
    import optax  # slow to import

    return optax.scale_by_lbfgs(memory_size=min(max(2 * dim, 5), 20))


class LBFGS:
    """optax's L-BFGS directions, projected on the bounds, with a backtracking line search.

    It needs only one gradient per iteration and no matrix, so with the method of multipliers it
    also serves constrained problems that are too large for SQP.
    """

    name = "lbfgs"

    def start(
        self, search: Search, x: Array, boldness: ArrayLike = 1.0, log_scaled: ArrayLike = True
    ) -> LBFGSState:
        derivatives, log_scaled = Derivatives(search), jnp.asarray(log_scaled)
        constraints = jnp.zeros(derivatives.inequalities + 2 * derivatives.equalities, search.dtype)
        u, zero = Chart(search, log_scaled).to_unit(x), jnp.zeros((), search.dtype)
        return LBFGSState(
            Progress.at(x),
            log_scaled,
            u,
            merit=zero,
            gradient=jnp.zeros_like(x),
            step=jnp.zeros_like(x),
            stride=zero,
            memory=_transform(search.dim).init(u),
            scale=zero,
            fresh=zero == 0,
            penalty=Penalty(constraints, zero, zero, zero + jnp.inf),
        )

    def step(self, search: Search, state: LBFGSState) -> LBFGSState:
        chart, derivatives = Chart(search, state.log_scaled), Derivatives(search)
        u = jnp.clip(state.u + state.stride * state.step, chart.lower, chart.upper)
        point, values = derivatives.at(chart.to_box(u))
        penalty, constrained = state.penalty, len(values) > 1
        if constrained:
            penalty = select(state.fresh, _updated(search, penalty, values), penalty)
        merit, weights = jax.value_and_grad(_merit)(values, penalty, search)
        promise, change = (state.gradient * (u - state.u)).sum(), merit - state.merit
        wanted = (point.tier < FAILED) & (state.fresh | (change < 1e-4 * jnp.minimum(promise, 0)))
        asked = chart.slope(point.x), wanted, state.progress.thorough
        gradient = derivatives.gradient(point.x, values, *asked, weights)
        accepted = wanted & jnp.isfinite(gradient).all()

        held = jnp.where(gradient > 0, u <= chart.lower, u >= chart.upper)
        gradient = jnp.where(held, 0, gradient)
        moved = self._turn(state, u, gradient, held)._replace(merit=merit, penalty=penalty)
        stride = state.stride * shortened(promise, jnp.where(point.tier < FAILED, change, jnp.nan))
        lost = ~accepted & (state.fresh | (stride < 1e-9))
        state = select(accepted, moved, state._replace(stride=stride))

        gain, reach = -(state.gradient * state.step).sum(), jnp.abs(state.step).max()
        if not constrained:
            progress = state.progress.after(search, point, accepted, gain, reach, lost, patience=2)
            return state._replace(progress=progress)
        unknown = jnp.full_like(gain, jnp.inf)
        progress = state.progress.after(
            search, point, accepted, unknown, unknown, lost & state.fresh, 10
        )
        anew = lost | (progress.tries % _ROUND == 0)
        return state._replace(
            progress=progress, fresh=anew, stride=jnp.where(anew, 0, state.stride)
        )

    def _turn(self, state: LBFGSState, u: Array, gradient: Array, held: Array) -> LBFGSState:
        """The state at a new point. Without positive curvature, the memory starts again."""
        transform, travelled = _transform(len(u)), jnp.linalg.norm(u - state.u)
        fresh = state.fresh | (((gradient - state.gradient) * (u - state.u)).sum() <= 0)
        length = jnp.where(state.fresh, 0.1, jnp.minimum(2 * travelled, 1))
        size = jnp.linalg.norm(gradient)
        scale = jnp.where(fresh, length / jnp.where(size > 0, size, 1), state.scale)
        with jax.numpy_dtype_promotion("standard"):
            memory = select(fresh, transform.init(u), state.memory)
            direction, memory = transform.update(scale * gradient, memory, u)
        step = jnp.where(held, 0, -direction)
        stride = jnp.minimum(1, 1 / jnp.abs(step).max())
        return state._replace(
            u=u,
            gradient=gradient,
            step=step,
            stride=stride,
            memory=memory,
            scale=scale,
            fresh=fresh & False,
        )


def _pressures(search: Search, penalty: Penalty, values: Array) -> tuple[Array, Array]:
    """The constraints with their margin, and the multipliers that they call for."""
    derivatives = Derivatives(search)
    constraints = (
        constraints_of(search, values, derivatives)
        .at[: derivatives.inequalities]
        .add(penalty.margin)
    )
    constraints = jnp.where(constraints > 0, jnp.log1p(jnp.maximum(constraints, 0)), constraints)
    return constraints, jnp.maximum(penalty.multipliers + penalty.stiffness * constraints, 0)


def _merit(values: Array, penalty: Penalty, search: Search) -> Array:
    if len(values) == 1:
        return values[0]
    return values[0] + (_pressures(search, penalty, values)[1] ** 2).sum() / (2 * penalty.stiffness)


def _updated(search: Search, penalty: Penalty, values: Array) -> Penalty:
    constraints, multipliers = _pressures(search, penalty, values)
    violation = jnp.maximum(constraints.max(), 0)
    first = jnp.where(values[0] == 0, 1, jnp.abs(values[0])) / len(constraints)
    stiffer = penalty.stiffness * jnp.where(violation > 0.7 * penalty.violation, 2, 1)
    margin = jnp.minimum(violation, 0.01) / 2 + penalty.margin / 2
    return Penalty(multipliers, jnp.where(penalty.stiffness > 0, stiffer, first), margin, violation)
