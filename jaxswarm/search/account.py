"""`Account`: the one place where points are evaluated, counted and ranked."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.errors import InputError
from jaxswarm.problem.excess import Excess
from jaxswarm.problem.model import Model
from jaxswarm.search.ledger import Design, Ledger
from jaxswarm.search.points import FAILED, UNSEEN, Handling, Points, grade

_PENALTY_PER_COST = 1e9  # the default penalty coefficient, per unit of typical |objective|
FLOAT32_SLACK = 1e-4  # more than float32 loses on a relative constraint


@dataclass
class Account:
    """What lies behind a `Search`. It lasts for one traced step, and collects its changes."""

    model: Model
    ledger: Ledger
    handling: Handling
    penalty: ArrayLike | None  # the user's coefficient
    allowance: Array  # the analyses that may have been spent after this step; 0 for a run at rest
    noise: Array | None  # a key, for a noisy objective
    x0: Array | None = None  # the user's designs, until a sample has taken them
    since: Any = 0  # in a phase of a run, the analyses spent before it
    phase: int | None = None  # the only one being compiled, if not all are

    def write(self, **changes: Any) -> None:
        self.ledger = replace(self.ledger, **changes)

    def split_noise(self) -> Array | None:
        if self.noise is None:
            return None
        self.noise, key = jax.random.split(self.noise)
        return key

    def confine(self, x: Array) -> tuple[Array, Array]:
        """Points inside the bounds, and which were sound: a NaN point fails unevaluated."""
        box = self.model.box
        if jnp.ndim(x) != 2 or x.shape[1] != box.dim:
            raise InputError(f"points must have shape (n, {box.dim}), not {jnp.shape(x)}")
        x = jnp.clip(jnp.asarray(x, self.ledger.goal.dtype), box.limits[:1], box.limits[1:])
        finite = jnp.isfinite(x)
        return jnp.where(finite, x, box.finite[:1]), finite.all(axis=1)

    def charge(self, where: Array) -> tuple[Array, Array]:
        """Spend the budget in row order: which rows it covers, and each one's analysis number."""
        number = self.ledger.nfev + jnp.cumsum(where, dtype=jnp.int32)
        counted = where & (number <= self.allowance)
        self.write(nfev=self.ledger.nfev + counted.sum(dtype=jnp.int32))
        return counted, jnp.where(counted, number, 0)

    def cost(self, x: Array, where: Array, sparse: bool = False) -> Array:
        model = self.model
        fun = model.functions.values(model.box.decode(x), where, self.split_noise(), sparse)
        return jnp.where(where & jnp.isfinite(fun), model.signed(fun), jnp.inf)

    def complete(
        self, x: Array, cost: Array, counted: Array, found_at: Array, excess: Excess | None = None
    ) -> Points:
        """Add the constraints to points whose cost is known, rank them and keep the best."""
        model, ledger = self.model, self.ledger
        designs = model.box.decode(x)
        if excess is None:
            excess = model.excess(designs, jnp.isfinite(cost) & counted)
        sound = counted & jnp.isfinite(cost) & jnp.isfinite(excess.largest())
        feasible = sound & model.satisfied(excess) if model.constrained else sound

        penalty = self._coefficient(cost, sound)
        tier, score = grade(self.handling, penalty, cost, excess, feasible)
        points = Points(
            x,
            jnp.where(sound, cost, jnp.inf),
            jnp.where(sound, tier, jnp.where(counted, FAILED, UNSEEN)),
            jnp.where(sound, jnp.minimum(score, jnp.finfo(x.dtype).max), 0),
        )
        front = points[points.argbest()]

        fun = jnp.where(sound, model.signed(cost), jnp.nan)
        batch = Design(
            designs, fun, jnp.where(sound, excess.largest(), jnp.inf), feasible, found_at
        )
        self.write(
            penalty=penalty,
            leader=front.where(front.beats(ledger.leader), ledger.leader),
            best=ledger.best.challenged_by(batch, model.maximize),
        )
        if ledger.reserve is not None:
            safe = batch._replace(feasible=feasible & (excess.inequality <= -FLOAT32_SLACK))
            self.write(reserve=ledger.reserve.challenged_by(safe, model.maximize))
        return points

    def _coefficient(self, cost: Array, sound: Array) -> Array:
        """The user's penalty coefficient, or one scaled to the first sound evaluations."""
        if self.handling != "penalty":
            return self.ledger.penalty
        if self.penalty is not None:
            return jnp.asarray(self.penalty, cost.dtype)
        typical = jnp.abs(cost).mean(where=sound)
        scaled = _PENALTY_PER_COST * jnp.where(typical > 0, typical, 1)
        first = (self.ledger.penalty == 0) & sound.any()
        return jnp.where(first, jnp.nan_to_num(scaled), self.ledger.penalty)
