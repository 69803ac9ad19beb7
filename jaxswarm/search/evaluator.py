"""`Evaluator`: the one place where points are evaluated, counted and ranked."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.draws import split
from jaxswarm.backend.paths import by_platform, known_platform, once
from jaxswarm.errors import InputError
from jaxswarm.problem.model import Model
from jaxswarm.problem.violation import Violation
from jaxswarm.search.points import FAILED, UNSEEN, Handling, Points, grade, joined, overwrite
from jaxswarm.search.state import RunState
from jaxswarm.search.tracker import Design, passing

_PENALTY_PER_COST = 1e9  # the default penalty coefficient, per unit of typical |objective|
FLOAT32_SLACK = 1e-4  # more than float32 loses on a relative constraint


@dataclass(frozen=True)
class _Foreseen(Points):
    """Screened points whose constraints an accelerator has evaluated, but not yet counted."""

    violation: Violation


@dataclass
class Evaluator:
    """What lies behind a `Search`. It lasts for one traced step, and collects its changes."""

    model: Model
    state: RunState
    handling: Handling
    penalty: ArrayLike | None  # the user's coefficient
    allowance: Array  # the analyses that may have been spent after this step; 0 for a run at rest
    noise: Array | None  # a key, for a noisy objective
    x0: Array | None = None  # the user's designs, until a sample has taken them
    since: Any = 0  # in a phase of a run, the analyses spent before it
    phase: int | None = None  # the only one being compiled, if not all are
    waiting: list[Any] | None = None  # inside `together`, the batches evaluated so far

    def write(self, **changes: Any) -> None:
        self.state = replace(self.state, **changes)

    def split_noise(self) -> Array | None:
        if self.noise is None:
            return None
        self.noise, key = split(self.noise)
        return key

    def confine(self, x: Array) -> tuple[Array, Array]:
        """Points inside the bounds, and which were sound: a NaN point fails unevaluated."""
        box = self.model.box
        if jnp.ndim(x) != 2 or x.shape[1] != box.dim:
            raise InputError(f"points must have shape (n, {box.dim}), not {jnp.shape(x)}")
        x = jnp.clip(
            jnp.asarray(x, self.state.goal.dtype), box.search_bounds[:1], box.search_bounds[1:]
        )
        finite = jnp.isfinite(x := once(x))
        return jnp.where(finite, x, box.finite[:1]), finite.all(axis=1)

    def charge(self, where: ArrayLike, rows: int = 1) -> tuple[Array, Array]:
        """Spend the budget in row order: which rows it covers, and each one's analysis number."""
        nfev, wanted = self.state.nfev, jnp.broadcast_to(where, rows)
        if jnp.ndim(where):
            places = jnp.cumsum(wanted, dtype=jnp.int32)
        else:
            places = jnp.where(wanted, jnp.arange(1, rows + 1, dtype=jnp.int32), 0)
        left = jnp.maximum(self.allowance - nfev, 0)
        counted = wanted & (places <= left)
        self.write(nfev=nfev + jnp.minimum(places[-1], left))
        return counted, jnp.where(counted, nfev + places, 0)

    def cost(self, x: Array, where: Array, sparse: bool = False) -> Array:
        model = self.model
        fun = model.functions.values(model.box.decode(x), where, self.split_noise(), sparse)
        return jnp.where(where & jnp.isfinite(fun), model.signed(fun), jnp.inf)

    def foresee(self, batches: Sequence[Points]) -> Sequence[Points]:
        """Prepare equal batches of screened points for being analysed one after the other.

        An accelerator computes the rows that are not wanted too, so it can do all in one go.
        """
        model = self.model
        if not model.constrained or model.black_box or known_platform() == "cpu":
            return batches
        x = jnp.concatenate([batch.x for batch in batches])
        whole = by_platform(
            x,
            cpu=lambda x: Violation(*jnp.zeros((len(Violation._fields), len(x)), x.dtype)),
            other=lambda x: model.violation(model.box.decode(x), jnp.ones(len(x), bool)),
        )
        parts = zip(*(jnp.split(values, len(batches)) for values in whole), strict=True)
        return [
            _Foreseen(**vars(batch), violation=Violation(*part))
            for batch, part in zip(batches, parts, strict=True)
        ]

    def violation(self, screened: Points, counted: Array) -> Violation:
        def measure() -> Violation:
            wanted = jnp.isfinite(screened.cost) & counted
            return self.model.violation(self.model.box.decode(screened.x), wanted)

        if isinstance(screened, _Foreseen):
            return by_platform(cpu=measure, other=lambda: screened.violation)
        return measure()

    def complete(
        self,
        x: Array,
        cost: Array,
        counted: Array,
        found_at: Array,
        violation: Violation | None = None,
    ) -> Points:
        """Add the constraints to points whose cost is known, rank them and keep the best."""
        model = self.model
        designs = model.box.decode(x)
        if violation is None:
            violation = model.violation(designs, jnp.isfinite(cost) & counted)
        sound = counted & jnp.isfinite(cost) & jnp.isfinite(violation.largest())
        feasible = sound & model.satisfied(violation) if model.constrained else sound

        penalty = self._coefficient(cost, sound)
        tier, score = grade(self.handling, penalty, cost, violation, feasible)
        points = Points(
            x,
            jnp.where(sound, cost, jnp.inf),
            jnp.where(sound, tier, jnp.where(counted, FAILED, UNSEEN)),
            jnp.where(sound, jnp.minimum(score, jnp.finfo(x.dtype).max), 0),
        )
        fun = jnp.where(sound, model.signed(cost), jnp.nan)
        batch = Design(
            designs, fun, jnp.where(sound, violation.largest(), jnp.inf), feasible, found_at
        )
        self.write(penalty=penalty)
        rivals = points, batch, feasible & (violation.inequality <= -FLOAT32_SLACK)
        if self.waiting is None:
            self._keep_best(*rivals)
        else:
            self.waiting.append(rivals)
        return points

    @contextmanager
    def together(self) -> Iterator[None]:
        """Look for the best of several batches in one pass. Till then the leader stays as it is."""
        self.waiting = []
        yield
        batches, self.waiting = self.waiting, None
        self._keep_best(*joined(*batches))

    def _keep_best(self, points: Points, batch: Design, has_slack: Array) -> None:
        """Let a batch challenge the ledger's designs, which give way only to better ones."""
        ledger, maximize = self.state, self.model.maximize
        if self.model.constrained:
            front, design = points.at_best(points), batch.standing(maximize).at_best(batch)
        else:  # the two orders are one
            front, design = points.at_best((points, batch))
        new = {"leader": front, "best": design}
        wins = {"leader": front.beats(ledger.leader), "best": design.beats(ledger.best, maximize)}
        if ledger.reserve is not None:
            safe = batch._replace(feasible=has_slack)
            new["reserve"] = safe = safe.standing(maximize).at_best(safe)
            wins["reserve"] = safe.beats(ledger.reserve, maximize)
        self.write(
            **{name: overwrite(wins[name], new[name], getattr(ledger, name)) for name in new}
        )
        if ledger.marks is not None:
            before, after, cost = map(self._feasible_cost, (ledger.best, self.state.best, batch))
            self.write(
                marks=passing(ledger.marks, before, after, ledger.nfev, cost, batch.found_at)
            )

    def _feasible_cost(self, design: Design) -> Array:
        return jnp.where(design.feasible, self.model.signed(design.fun), jnp.inf)

    def _coefficient(self, cost: Array, sound: Array) -> Array:
        """The user's penalty coefficient, or one scaled to the first sound evaluations."""
        if self.handling != "penalty":
            return self.state.penalty
        if self.penalty is not None:
            return jnp.asarray(self.penalty, cost.dtype)
        typical = jnp.abs(cost).mean(where=sound)
        scaled = _PENALTY_PER_COST * jnp.where(typical > 0, typical, 1)
        first = (self.state.penalty == 0) & sound.any()
        return jnp.where(first, jnp.nan_to_num(scaled), self.state.penalty)
