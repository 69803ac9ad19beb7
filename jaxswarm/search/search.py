"""`Search`: what an algorithm sees of its problem."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.draws import uniform
from jaxswarm.search.evaluator import Evaluator
from jaxswarm.search.points import UNSEEN, Points
from jaxswarm.search.state import Status


class Search:
    """The handle that an algorithm's `init` and `step` receive.

    It clips, decodes, counts, enforces the budget, ranks failures last and keeps the best design.
    It lasts for one traced step and collects that step's changes to the ledger, which is why the
    bound `step(state, key)` is pure. Call its methods in the step itself, with `where=` for what
    is conditional, and not inside `lax.cond` or `lax.scan`, out of which its changes cannot come.

    Algorithms always minimise, over continuous search coordinates.

    Attributes:
        dim: the number of variables.
        dtype: the floating-point type of the run.
        lower, upper: (dim,) the bounds, infinite where a variable is unbounded.
        box: (2, dim) the bounds, with the initial box standing in for infinite ones.
        width: (dim,) the size of `box`.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        box = evaluator.model.box
        self.evaluator = evaluator  # no part of the public surface
        self.dim = box.dim
        self.dtype = evaluator.state.goal.dtype
        self.lower, self.upper = box.search_bounds
        self.box, self.width = box.finite, box.width

    @property
    def signed(self) -> bool:
        """Whether any variable may be negative in the user's units."""
        signed = self.evaluator.model.box.signed
        assert signed is not None, "the runner's `reads_sign` must name this algorithm"
        return signed

    @property
    def iteration(self) -> Array:
        """0 in `init`, 1 in the first step, and so on."""
        return self.evaluator.state.iteration

    @property
    def max_evals(self) -> Array:
        """The budget of analyses."""
        return self.evaluator.state.max_evals - self.evaluator.since

    @property
    def nfev(self) -> Array:
        """Analyses spent so far."""
        return self.evaluator.state.nfev - self.evaluator.since

    @property
    def leader(self) -> Points:
        """The best point evaluated so far, under the chosen constraint handling."""
        return self.evaluator.state.leader

    def sample(self, key: Array, count: int) -> Array:
        """(count, dim) uniform points of the initial box.

        The user's `x0`, if any, leads the first sample of a run.
        """
        low, high = self.evaluator.model.box.start[:, None]
        x = low + (high - low) * uniform(key, (count, self.dim), self.dtype)
        if self.evaluator.x0 is not None:
            given, self.evaluator.x0 = self.evaluator.x0[:count], None
            x = x.at[: len(given)].set(given)
        return x

    def evaluate(self, x: Array, where: ArrayLike = True, sparse: bool = False) -> Points:
        """Clip points of shape (n, dim) to the bounds and evaluate them, one analysis each.

        Points outside `where`, or beyond the budget, are not evaluated and lose to all others.
        Say `sparse` if they are often most of the points, so that they cost no time.
        """
        x, sound = self.evaluator.confine(x)
        counted, found_at = self.evaluator.charge(where, len(x))
        cost = self.evaluator.cost(x, counted & sound, sparse)
        return self.evaluator.complete(x, cost, counted, found_at)

    def screen(self, x: Array, where: ArrayLike = True) -> Points:
        """Like `evaluate`, but find only the `cost`; `analyse` does the rest.

        This is counted apart, as an objective-only call. Without constraints the objective is the
        whole analysis, so there it is charged here and `analyse` is free.
        """
        if not self.evaluator.model.constrained:
            return self.evaluate(x, where)
        x, sound = self.evaluator.confine(x)
        wanted = jnp.broadcast_to(where, len(x)) & (
            self.evaluator.state.nfev < self.evaluator.allowance
        )
        self.evaluator.write(nobj=self.evaluator.state.nobj + wanted.sum(dtype=jnp.int32))
        return _unseen(x, self.evaluator.cost(x, wanted & sound))

    def analyse(self, screened: Points, where: ArrayLike = True) -> Points:
        """Evaluate the constraints of points from `screen`, one analysis each."""
        if not self.evaluator.model.constrained:
            return screened.where(where, _unseen(screened.x, jnp.full_like(screened.cost, jnp.inf)))
        counted, found_at = self.evaluator.charge(where, len(screened))
        violation = self.evaluator.violation(screened, counted)
        return self.evaluator.complete(screened.x, screened.cost, counted, found_at, violation)

    def stop(self, when: ArrayLike, reason: Status = Status.CONVERGED) -> None:
        """End the run after this step if `when` holds. The first reason given stands."""
        stopping = jnp.asarray(when) & ~self.evaluator.state.done
        self.evaluator.write(status=jnp.where(stopping, int(reason), self.evaluator.state.status))


def _unseen(x: Array, cost: Array) -> Points:
    return Points(x, cost, jnp.full(cost.shape, UNSEEN, jnp.int32), jnp.zeros_like(cost))
