"""`Search`: what an algorithm sees of its problem."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.draws import uniform
from jaxswarm.problem.box import INTEGER, LISTED
from jaxswarm.problem.violation import measure_violation
from jaxswarm.search import derivatives
from jaxswarm.search.evaluator import Evaluator, current_trace
from jaxswarm.search.points import UNSEEN, Points, joined
from jaxswarm.search.state import Status

T = TypeVar("T")

BUDGET_READS: ContextVar[list[bool]] = ContextVar("budget_reads")  # see `Algorithm.has_schedule`


class Search:
    """The handle that an algorithm's `init` and `step` receive.

    It clips, decodes, counts, enforces the budget, ranks failures last and keeps the best design.
    It lasts for one traced step and collects that step's changes to the run, which is why the
    bound `step(state, key)` is pure. Those changes cannot leave a JAX loop, `cond`, `vmap` or
    `jit`, so use `where=` for what is conditional, and `scan` to evaluate in turn.

    Algorithms always minimise, over continuous search coordinates.

    Attributes:
        dim: the number of variables.
        dtype: the floating-point type of the run.
        lower, upper: (dim,) the bounds, infinite where a variable is unbounded.
        box: (2, dim) the bounds, with the initial box standing in for infinite ones.
        width: (dim,) the size of `box`.
        discrete: (dim,) which variables are integers or come from a catalogue, as a NumPy array.
        model: the problem as compiled code knows it. This is for the built-in algorithms.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        box = evaluator.model.box
        self._evaluator, self.model = evaluator, evaluator.model
        self.dim = box.dim
        self.dtype = evaluator.state.goal.dtype
        self.lower, self.upper = box.search_bounds
        self.box, self.width = box.finite, box.width
        self.discrete = box.of_kind(INTEGER, LISTED)

    @property
    def signed(self) -> bool:
        """Whether any variable may be negative in the user's units."""
        signed = self.model.box.signed
        assert signed is not None, "an algorithm that reads this must say so in `reads_sign`"
        return signed

    @property
    def iteration(self) -> Array:
        """0 in `init`, 1 in the first step, and so on."""
        return self._evaluator.state.iteration

    @property
    def max_evals(self) -> Array:
        """The budget of evaluations. An algorithm that reads it is taken to have a schedule."""
        BUDGET_READS.get([]).append(True)
        return self._evaluator.state.max_evals - self._evaluator.since

    @property
    def nfev(self) -> Array:
        """Evaluations spent so far."""
        return self._evaluator.state.nfev - self._evaluator.since

    @property
    def leader(self) -> Points:
        """The best point evaluated so far, under the chosen constraint handling."""
        return self._evaluator.state.leader

    @property
    def x0(self) -> Array | None:
        """(n, dim) the user's starting points, until `sample` has taken them."""
        return self._evaluator.x0

    @property
    def active(self) -> Array:
        """Whether this step counts. A run that has stopped still steps along with its batch."""
        return self._evaluator.allowance > 0

    @property
    def can_evaluate(self) -> Array:
        """Whether the run is active and has budget left."""
        return self._evaluator.state.nfev < self._evaluator.allowance

    def sample(self, key: Array, count: int) -> Array:
        """(count, dim) uniform points of the initial box.

        The user's `x0`, if any, leads the first sample of a run.
        """
        low, high = self.model.box.start[:, None]
        x = low + (high - low) * uniform(key, (count, self.dim), self.dtype)
        if self.x0 is not None:
            given, self._evaluator.x0 = self.x0[:count], None
            x = x.at[: len(given)].set(given)
        return x

    def evaluate(self, x: Array, where: ArrayLike = True, sparse: bool = False) -> Points:
        """Clip points of shape (n, dim) to the bounds and evaluate them.

        Points outside `where`, or beyond the budget, are not evaluated and lose to all others.
        Say `sparse` if they are often most of the points, so that they cost no time.
        """
        x, sound = self._evaluator.confine(x)
        counted, found_at = self._evaluator.charge(where, len(x))
        cost = self._evaluator.cost(x, counted & sound, sparse)
        return self._evaluator.complete(x, cost, counted, found_at)

    def screen(self, x: Array, where: ArrayLike = True) -> Points:
        """Like `evaluate`, but find only the `cost`; `analyse` does the rest.

        This is counted apart, as an objective-only call. Without constraints the objective is the
        whole evaluation, so it is charged here and `analyse` is free.
        """
        if not self.model.constrained:
            return self.evaluate(x, where)
        x, sound = self._evaluator.confine(x)
        wanted = jnp.broadcast_to(where, len(x)) & self.can_evaluate
        self._evaluator.write(nobj=self._evaluator.state.nobj + wanted.sum(dtype=jnp.int32))
        return _unseen(x, self._evaluator.cost(x, wanted & sound))

    def analyse(self, screened: Points, where: ArrayLike = True) -> Points:
        """Evaluate the constraints of points from `screen`, at one evaluation each."""
        if not self.model.constrained:
            return screened.where(where, _unseen(screened.x, jnp.full_like(screened.cost, jnp.inf)))
        counted, found_at = self._evaluator.charge(where, len(screened))
        violation = self._evaluator.violation(screened, counted)
        return self._evaluator.complete(screened.x, screened.cost, counted, found_at, violation)

    def stop(self, when: ArrayLike, reason: Status = Status.CONVERGED) -> None:
        """End the run after this step if `when` holds. The first reason given stands."""
        stopping = jnp.asarray(when) & ~self._evaluator.state.done
        self._evaluator.write(status=jnp.where(stopping, int(reason), self._evaluator.state.status))

    def scan(
        self, f: Callable[[T, Any], tuple[T, Any]], init: T, xs: Any = None, length: Any = None
    ) -> tuple[T, Any]:
        """`jax.lax.scan` for a function `f(carry, x) -> (carry, y)` that evaluates points.

        Each turn sees the `leader` and `nfev` that the turns before it left. All turns are taken,
        but those beyond the budget evaluate nothing. A `sample` in a turn never holds `x0`.
        """
        evaluator = self._evaluator
        outside = vars(evaluator).copy()

        def turn(before: Any, x: Any) -> Any:
            evaluator.state, evaluator.noise, carry = before
            evaluator.trace, evaluator.x0, evaluator.waiting = current_trace(), None, None
            carry, y = f(carry, x)
            return (evaluator.state, evaluator.noise, carry), y

        try:
            after, ys = jax.lax.scan(turn, (evaluator.state, evaluator.noise, init), xs, length)
        finally:
            vars(evaluator).update(outside)
        state, evaluator.noise, carry = after
        evaluator.write(**vars(state))
        return carry, ys

    # The methods below serve the built-in algorithms, and may change between releases.

    def measure(self, x: Array, where: ArrayLike = True) -> tuple[Points, Array]:
        """Like `evaluate`, with a row of each point's cost, inequalities and equalities.

        The row of a point that failed holds no meaning. The objective must have no noise.
        """
        evaluator, model = self._evaluator, self.model
        x, sound = evaluator.confine(x)
        counted, found_at = evaluator.charge(where, len(x))
        designs, wanted = model.box.decode(x), counted & sound
        if model.black_box:
            cost = evaluator.cost(x, wanted)
            violation, constraints = model.constraints_on_host(designs, jnp.isfinite(cost))
            values = jnp.concatenate([cost[:, None], constraints], axis=1)
        else:
            values = derivatives.values(model, designs, wanted)
            cost = jnp.where(wanted & jnp.isfinite(values[:, 0]), values[:, 0], jnp.inf)
            violation = measure_violation(*jnp.split(values[:, 1:], model.counts[:1], axis=1))
        return evaluator.complete(x, cost, counted, found_at, violation), values

    def differentiate(self, x: Array, where: Array, weights: Any = None) -> tuple[Array, Array]:
        """The Jacobian of one point's row from `measure`, or the gradient of its weighted sum.

        It costs one evaluation. The second result says whether it was wanted and affordable.
        """
        paid = self._evaluator.charge(where[None])[0][0]
        self._evaluator.write(njev=self._evaluator.state.njev + paid.astype(jnp.int32))
        design = self.model.box.decode(x[None])[0]
        if weights is None:
            return derivatives.jacobian(self.model, design, paid), paid
        return derivatives.gradient(self.model, design, paid, weights), paid

    def foresee(self, batches: Sequence[Points]) -> Sequence[Points]:
        """Prepare equal batches from `screen` for calls of `analyse` that follow each other."""
        return self._evaluator.foresee(batches)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Track the batches of this block in one pass at its end. Till then the leader stays."""
        batches: list[Any] = []
        self._evaluator.waiting = batches
        yield
        self._evaluator.waiting = None
        self._evaluator.track(*joined(*batches))


def _unseen(x: Array, cost: Array) -> Points:
    return Points(x, cost, jnp.full(cost.shape, UNSEEN, jnp.int32), jnp.zeros_like(cost))
