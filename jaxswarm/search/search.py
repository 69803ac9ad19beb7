"""`Search`: what an algorithm sees of its problem, and the one place where points are evaluated."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.draws import uniform
from jaxswarm.errors import InputError
from jaxswarm.problem.calls import call_constraints, call_objective
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.excess import Excess
from jaxswarm.search.ledger import Design, Ledger, Status
from jaxswarm.search.points import FAILED, UNSEEN, Handling, Points, grade

_PENALTY_PER_COST = 1e9  # the default penalty coefficient, per unit of typical |objective|
FLOAT32_SLACK = 1e-4  # more than float32 loses on a relative constraint


class Search:
    """The handle that an algorithm's `init` and `step` receive.

    It clips, decodes, counts, enforces the budget, ranks failures last and keeps the best design.
    It lasts for one traced step and collects that step's changes to the ledger, which is why the
    bound `step(state, key)` is pure. Call its methods in the step itself, with `where=` for what
    is conditional, and not inside `lax.cond` or `lax.scan`.

    Algorithms always minimise, over continuous search coordinates.

    Attributes:
        dim: the number of variables.
        dtype: the floating-point type of the run.
        lower, upper: (dim,) the bounds, infinite where a variable is unbounded.
        box: (2, dim) the bounds, with the initial box standing in for infinite ones.
        width: (dim,) the size of `box`.
        signed: whether any variable may be negative in the user's units.
    """

    def __init__(
        self,
        problem: Problem,
        ledger: Ledger,
        handling: Handling,
        penalty: ArrayLike | None,
        noise: Array | None,
        x0: Array | None = None,
    ) -> None:
        self._problem, self._ledger, self._noise, self._x0 = problem, ledger, noise, x0
        self._handling: Handling = handling if problem.constrained else "feasibility"
        self._penalty = penalty
        self._allowance = jnp.where(ledger.done, 0, ledger.max_evals)
        self._since: Any = 0  # in a phase of a run, the analyses spent before it
        self.dim = problem.dim
        self.dtype = ledger.goal.dtype
        self.lower, self.upper = problem._space.limits(self.dtype)
        self.box = problem._space.box(self.dtype)
        self.width = self.box[1] - self.box[0]
        self.signed = bool((problem.bounds < 0).any())

    @property
    def iteration(self) -> Array:
        """0 in `init`, 1 in the first step, and so on."""
        return self._ledger.iteration

    @property
    def max_evals(self) -> Array:
        """The budget of analyses."""
        return self._ledger.max_evals - self._since

    @property
    def nfev(self) -> Array:
        """Analyses spent so far."""
        return self._ledger.nfev - self._since

    @property
    def leader(self) -> Points:
        """The best point evaluated so far, under the chosen constraint handling."""
        return self._ledger.leader

    def sample(self, key: Array, count: int) -> Array:
        """(count, dim) uniform points of the initial box.

        The user's `x0`, if any, leads the first sample of a run.
        """
        low, high = self._problem._space.start(self.dtype)[:, None]
        x = low + (high - low) * uniform(key, (count, self.dim), self.dtype)
        if self._x0 is not None:
            given, self._x0 = self._x0[:count], None
            x = x.at[: len(given)].set(given)
        return x

    def evaluate(self, x: Array, where: ArrayLike = True, sparse: bool = False) -> Points:
        """Clip points of shape (n, dim) to the bounds and evaluate them, one analysis each.

        Points outside `where`, or beyond the budget, are not evaluated and lose to all others.
        Say `sparse` if they are often most of the points, so that they cost no time.
        """
        x, sound = self._confine(x)
        counted, found_at = self._charge(jnp.broadcast_to(where, len(x)))
        cost = self._cost(x, counted & sound, sparse)
        return self._complete(x, cost, counted, found_at)

    def screen(self, x: Array, where: ArrayLike = True) -> Points:
        """Like `evaluate`, but find only the `cost`; `analyse` does the rest.

        This is counted apart, as an objective-only call. Without constraints the objective is the
        whole analysis, so there it is charged here and `analyse` is free.
        """
        if not self._problem.constrained:
            return self.evaluate(x, where)
        x, sound = self._confine(x)
        wanted = jnp.broadcast_to(where, len(x)) & (self._ledger.nfev < self._allowance)
        self._write(nobj=self._ledger.nobj + wanted.sum(dtype=jnp.int32))
        return _unseen(x, self._cost(x, wanted & sound))

    def analyse(self, screened: Points, where: ArrayLike = True) -> Points:
        """Evaluate the constraints of points from `screen`, one analysis each."""
        if not self._problem.constrained:
            return screened.where(where, _unseen(screened.x, jnp.full_like(screened.cost, jnp.inf)))
        counted, found_at = self._charge(jnp.broadcast_to(where, len(screened)))
        return self._complete(screened.x, screened.cost, counted, found_at)

    def stop(self, when: ArrayLike, reason: Status = Status.CONVERGED) -> None:
        """End the run after this step if `when` holds. The first reason given stands."""
        stopping = jnp.asarray(when) & ~self._ledger.done
        self._write(status=jnp.where(stopping, int(reason), self._ledger.status))

    def _write(self, **changes: Any) -> None:
        self._ledger = replace(self._ledger, **changes)

    def _confine(self, x: Array) -> tuple[Array, Array]:
        """Points inside the bounds, and which were sound: a NaN point fails unevaluated."""
        if jnp.ndim(x) != 2 or x.shape[1] != self.dim:
            raise InputError(f"points must have shape (n, {self.dim}), not {jnp.shape(x)}")
        x = jnp.clip(jnp.asarray(x, self.dtype), self.lower[None], self.upper[None])
        finite = jnp.isfinite(x)
        return jnp.where(finite, x, self.box[:1]), finite.all(axis=1)

    def _charge(self, where: Array) -> tuple[Array, Array]:
        """Spend the budget in row order: which rows it covers, and each one's analysis number."""
        number = self._ledger.nfev + jnp.cumsum(where, dtype=jnp.int32)
        counted = where & (number <= self._allowance)
        self._write(nfev=self._ledger.nfev + counted.sum(dtype=jnp.int32))
        return counted, jnp.where(counted, number, 0)

    def _cost(self, x: Array, where: Array, sparse: bool = False) -> Array:
        key = None
        if self._noise is not None:
            self._noise, key = jax.random.split(self._noise)
        fun = call_objective(self._problem, self._problem._space.decode(x), where, key, sparse)
        return jnp.where(where & jnp.isfinite(fun), self._signed(fun), jnp.inf)

    def _signed(self, value: Array) -> Array:
        """An objective as a cost, or a cost as an objective."""
        return -value if self._problem.maximize else value

    def _complete(
        self, x: Array, cost: Array, counted: Array, found_at: Array, excess: Excess | None = None
    ) -> Points:
        """Add the constraints to points whose cost is known, rank them and keep the best."""
        problem, ledger = self._problem, self._ledger
        designs = problem._space.decode(x)
        if excess is None:
            excess = call_constraints(problem, designs, jnp.isfinite(cost) & counted)
        sound = counted & jnp.isfinite(cost) & jnp.isfinite(excess.largest())
        feasible = sound & problem._satisfied(excess)

        penalty = self._coefficient(cost, sound)
        tier, score = grade(self._handling, penalty, cost, excess, feasible)
        points = Points(
            x,
            jnp.where(sound, cost, jnp.inf),
            jnp.where(sound, tier, jnp.where(counted, FAILED, UNSEEN)),
            jnp.where(sound, jnp.minimum(score, jnp.finfo(self.dtype).max), 0),
        )
        front = points[points.argbest()]

        fun = jnp.where(sound, self._signed(cost), jnp.nan)
        batch = Design(
            designs, fun, jnp.where(sound, excess.largest(), jnp.inf), feasible, found_at
        )
        self._write(
            penalty=penalty,
            leader=front.where(front.beats(ledger.leader), ledger.leader),
            best=ledger.best.challenged_by(batch, problem.maximize),
        )
        if ledger.reserve is not None:
            safe = batch._replace(feasible=feasible & (excess.inequality <= -FLOAT32_SLACK))
            self._write(reserve=ledger.reserve.challenged_by(safe, problem.maximize))
        return points

    def _coefficient(self, cost: Array, sound: Array) -> Array:
        """The user's penalty coefficient, or one scaled to the first sound evaluations."""
        if self._handling != "penalty":
            return self._ledger.penalty
        if self._penalty is not None:
            return jnp.asarray(self._penalty, self.dtype)
        typical = jnp.abs(cost).mean(where=sound)
        scaled = _PENALTY_PER_COST * jnp.where(typical > 0, typical, 1)
        first = (self._ledger.penalty == 0) & sound.any()
        return jnp.where(first, jnp.nan_to_num(scaled), self._ledger.penalty)


def _unseen(x: Array, cost: Array) -> Points:
    return Points(x, cost, jnp.full(cost.shape, UNSEEN, jnp.int32), jnp.zeros_like(cost))
