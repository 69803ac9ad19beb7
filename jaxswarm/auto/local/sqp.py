"""Sequential quadratic programming."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.auto.local.chart import Chart
from jaxswarm.auto.local.constraints import as_inequalities, constraints_of, softened
from jaxswarm.auto.local.derivatives import Derivatives
from jaxswarm.auto.local.model import StepPlan, learn_curvature, no_plan, plan_step
from jaxswarm.auto.local.progress import Progress, shortened
from jaxswarm.backend.batching import cache_batch, call_where
from jaxswarm.backend.precision import matmul
from jaxswarm.search.points import FAILED, RANKED, select
from jaxswarm.search.search import Search

_MOVE_LIMIT = 0.5  # of the box, per iteration
_RESETS = 2
_SINGLY_FROM = 16  # variables
_MENDS = 8  # points to try for feasibility at the end


class SQPState(NamedTuple):
    progress: Progress
    log_scaled: Array  # which chart is in use
    u: Array  # (dim,) the point in the chart's coordinates
    cost: Array
    constraints: Array  # (constraints,) the inequalities, then each equality with both signs
    root: Array  # (dim, dim) S, where S S' estimates the inverse Hessian of the Lagrangian
    plan: StepPlan
    weights: Array  # (constraints,) of the violations in the merit function
    price: Array  # the most that a unit of distance beyond the constraints costs
    stride: Array  # the share of the step to try next
    fresh: Array  # whether there is no estimate of the Hessian yet
    resets: Array
    mends: Array  # above 0, the cost is ignored and only feasibility is sought


class SQP:
    """Line-search SQP on an exact penalty function, with a BFGS Hessian.

    The price of a violation starts low and rises whenever progress stalls at infeasible points. So
    inconsistent linearisations do no harm, and a low `boldness` lets the cost lead at first.
    """

    name = "sqp"

    def start(
        self, search: Search, x: Array, boldness: ArrayLike = 1.0, log_scaled: ArrayLike = True
    ) -> SQPState:
        derivatives = Derivatives(search)
        constraints = jnp.zeros(derivatives.inequalities + 2 * derivatives.equalities, search.dtype)
        zero, none = jnp.zeros((), search.dtype), jnp.zeros((), jnp.int32)
        return SQPState(
            Progress.at(x),
            jnp.asarray(log_scaled),
            Chart(search, jnp.asarray(log_scaled)).to_unit(x),
            cost=zero,
            constraints=constraints,
            root=jnp.zeros((search.dim, search.dim), search.dtype),
            plan=no_plan(x, constraints),
            weights=constraints,
            price=zero + boldness,
            stride=zero,
            fresh=none == 0,
            resets=none,
            mends=none,
        )

    def step(self, search: Search, state: SQPState, asker: Derivatives | None = None) -> SQPState:
        chart, plan = Chart(search, state.log_scaled), state.plan
        derivatives = asker or Derivatives(search)
        u = jnp.clip(state.u + state.stride * plan.step, chart.lower, chart.upper)
        point, values = derivatives.at(chart.to_box(u))
        cost = jnp.where(state.mends > 0, 0, values[0])
        constraints = constraints_of(search, values, derivatives) + _margins(state, derivatives)
        constraints, flattening = softened(constraints, derivatives)

        over, left = _penalty(state, state.constraints), _unit_price(plan) * plan.unmet
        promise = state.stride * (plan.slope + left - over)
        change = cost - state.cost + _penalty(state, constraints) - over
        # Near a solution, curvature can raise the merit of a good step, but not the Lagrangian.
        priced = cost - state.cost + (plan.multipliers * (constraints - state.constraints)).sum()
        curved = (priced < 0) & (change < -2 * promise) & (state.stride == 1)
        wanted = (point.tier < FAILED) & (state.fresh | (change <= 1e-4 * promise) | curved)
        fine = state.progress.thorough | (state.resets > 0)
        jacobian = derivatives.jacobian(point.x, values, chart.slope(point.x), wanted, fine)
        accepted = wanted & jnp.isfinite(jacobian).all()

        slopes = state.stride * plan.slope, (jacobian[0] * (u - state.u)).sum()
        jumped = accepted & ~state.fresh & (state.mends == 0) & _is_jump(state.cost, cost, *slopes)
        normals = as_inequalities(jacobian, derivatives) * flattening[:, None]
        here = state._replace(u=u, cost=cost, constraints=constraints)
        moved = self._plan(search, here, jacobian[0], normals, -promise < 0.3 * left, accepted)
        stride = state.stride * shortened(promise, jnp.where(point.tier < FAILED, change, jnp.nan))
        stuck = stride < 1e-3  # forget the Hessian, and plan again from the same point
        resets = state.resets + stuck.astype(jnp.int32)
        again = state._replace(stride=jnp.where(stuck, 0, stride), fresh=stuck, resets=resets)
        lost = ~accepted & (state.fresh | (resets > _RESETS))
        state = select(accepted, moved, again)

        plan = state.plan
        gain = jnp.abs(plan.slope) + (plan.multipliers * jnp.abs(state.constraints)).sum()
        trapped = accepted & (state.price > 1e4 * jnp.linalg.norm(jacobian[0]))
        trapped &= plan.unmet > 0.9 * (state.constraints / plan.scales).max(initial=0)
        rising = state.price > here.price  # a search that waits for that has not settled
        slow, jumped = jnp.where(rising, 0, state.progress.slow), state.progress.jumped | jumped
        progress = state.progress._replace(slow=slow, jumped=jumped).after(
            search,
            point,
            accepted,
            jnp.where(plan.unmet > 0, jnp.inf, gain),
            jnp.abs(plan.step).max(),
            lost | trapped | ~jnp.isfinite(plan.step).all(),
        )
        return self._mend(search, state._replace(progress=progress), trapped)

    def _plan(
        self,
        search: Search,
        state: SQPState,
        gradient: Array,
        normals: Array,
        cornered: Array,
        wanted: Array,
    ) -> SQPState:
        """The state after a new point: its Hessian, its next step and its merit function."""
        chart, last = Chart(search, state.log_scaled), state.plan
        size = jnp.linalg.norm(gradient)
        size = jnp.where(size > 0, size, 1)
        gradient = jnp.where(state.mends > 0, 0, gradient)
        turn = gradient + matmul(last.multipliers, normals) - last.lagrangian
        root = jnp.where(
            state.fresh,
            jnp.diag(jnp.where(chart.free, jnp.sqrt(_MOVE_LIMIT / size), 0)),
            learn_curvature(state.root, state.stride * last.white, turn),
        )
        price = state.price * jnp.where(state.progress.tries == 0, size, jnp.where(cornered, 3, 1))
        room = jnp.concatenate([chart.upper - state.u, state.u - chart.lower])
        model = root, gradient, normals, state.constraints, jnp.minimum(room, _MOVE_LIMIT)
        batch = cache_batch(len(last.active) * search.dim // 2)
        if search.dim >= _SINGLY_FROM:  # in a batch, all take as many pivots as the longest needs
            batch = batch._replace(cpu=1)
        plan = call_where(plan_step, batch, wanted, *model, price, last.active)
        weights = jnp.maximum(1.1 * plan.multipliers, (state.weights + plan.multipliers) / 2)
        stride, fresh = jnp.ones_like(price), jnp.zeros((), bool)
        return state._replace(
            root=root, plan=plan, weights=weights, price=price, stride=stride, fresh=fresh
        )

    def _mend(self, search: Search, state: SQPState, trapped: Array) -> SQPState:
        """A search that ends slightly infeasible, at a promising cost, first seeks feasibility."""
        progress, mending = state.progress, state.mends > 0
        outside = (progress.point.tier != RANKED) & (progress.point.cost < search.leader.ceiling())
        begins = progress.ended & ~mending & outside & ~trapped
        goes_on = mending & outside & (state.mends < _MENDS)
        ended = jnp.where(mending, ~goes_on, progress.ended & ~begins)
        return state._replace(
            progress=progress._replace(ended=ended),
            stride=jnp.where(begins, 0, state.stride),
            fresh=state.fresh | begins,
            mends=state.mends + (begins | mending).astype(jnp.int32),
        )


def _margins(state: SQPState, derivatives: Derivatives) -> Array:
    """Mending aims a hair inside the inequalities, where rounding cannot push it out again."""
    hair = float(jnp.finfo(state.u.dtype).eps) ** 0.75 * state.plan.scales
    return jnp.where(state.mends > 0, hair, 0).at[derivatives.inequalities :].set(0)


def _is_jump(before: Array, after: Array, first: Array, last: Array) -> Array:
    """Whether a step's change of cost lies well outside what the slopes at its ends promise."""
    surprise = jnp.abs(after - before - (first + last) / 2)
    return surprise > jnp.abs(last - first) + 0.02 * jnp.abs(first) + 1e-4 * jnp.abs(after)


def _unit_price(plan: StepPlan) -> Array:
    return (plan.multipliers * plan.scales).sum()


def _penalty(state: SQPState, constraints: Array) -> Array:
    """The merit's share for violations: their largest while the plan leaves some, else a sum."""
    plan, violation = state.plan, jnp.maximum(constraints, 0)
    largest = _unit_price(plan) * (violation / plan.scales).max(initial=0)
    return jnp.where(plan.unmet > 0, largest, (state.weights * violation).sum())
