"""`Evaluator`: the one place where points are evaluated, counted and ranked."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import jax.extend.core
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.draws import split
from jaxswarm.backend.paths import by_platform, known_platform, once
from jaxswarm.errors import InputError
from jaxswarm.problem.model import Model
from jaxswarm.problem.violation import Violation
from jaxswarm.search.points import FAILED, UNSEEN, Handling, Points, grade
from jaxswarm.search.state import RunState
from jaxswarm.search.tracker import Design

_PENALTY_PER_COST = 1e9  # the default penalty coefficient, per unit of typical |objective|
FLOAT32_SLACK = 1e-4  # more than float32 loses on a relative constraint

# It tells JAX's transformations apart. Older releases of JAX have it in `jax.core`.
_core: Any = jax.extend.core if hasattr(jax.extend.core, "get_opaque_trace_state") else jax.core
current_trace = partial(_core.get_opaque_trace_state, convention="nnx")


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
    allowance: Array  # the most that `nfev` may be after this step; 0 for a run at rest
    noise: Array | None  # a key, for a noisy objective
    x0: Array | None = None  # the user's designs, until a sample has taken them
    since: Any = 0  # in a phase of a run, the evaluations spent before it
    phase: int | None = None  # the only one being compiled, if not all are
    waiting: list[Any] | None = None  # inside `together`, the batches evaluated so far
    trace: Any = field(default_factory=current_trace, init=False)  # the only one that may write

    def write(self, **changes: Any) -> None:
        if current_trace() != self.trace:
            raise InputError(
                "search cannot evaluate or stop inside a JAX loop, cond, vmap, jit or grad, which "
                "would lose its counts and its best design; use search.scan to evaluate in turn, "
                "where= to evaluate on a condition, and one call for a whole batch of points"
            )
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
        """Spend the budget in row order: which rows it covers, and each one's evaluation number."""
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
        """An accelerator computes unwanted rows too, so it does all the batches in one go."""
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
        """Add the constraints to points whose cost is known, rank them and track the best."""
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
            self.track(*rivals)
        else:
            self.waiting.append(rivals)
        return points

    def track(self, *batch: Any) -> None:
        self.state = self.state.after(self.model, self.state.nfev, *batch)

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
