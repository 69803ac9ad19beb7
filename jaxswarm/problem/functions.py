"""A problem's functions as compiled code calls them: an argument of the program, like its data."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import jax
from jax import Array
from jax.tree_util import Partial

from jaxswarm.backend.batching import BatchSize, cache_batch, map_batches, map_where
from jaxswarm.backend.draws import split_into
from jaxswarm.problem.box import static
from jaxswarm.problem.designs import Work
from jaxswarm.problem.violation import Violation, measure_violation

T = TypeVar("T")

_HEAVY = 2**16  # numbers per design, from which a whole population at once wastes memory


@dataclass(frozen=True)
class Keyed:
    """A function of the project's own that keeps its data, and is known by a key to both."""

    key: Hashable
    function: Callable[..., Any] = field(compare=False)

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Functions:
    """Functions that JAX can trace. Each takes one design, in the user's units."""

    objective: Partial  # (x, key) -> scalar; the key is None without noise
    constraints: Partial  # x -> the vectors of the inequalities and of the equalities
    takes_key: bool = static()
    counts: tuple[int, int] = static()  # of the inequalities and of the equalities
    objective_size: int = static()  # the numbers that each works on at a time
    constraints_size: int = static()
    sparing: bool = static()  # whether the constraints cost enough to be worth skipping
    work: Work = static()  # of a CPU
    # What the constraints work on at a time on an accelerator, if that is more
    accelerator_size: int = static(default=0)

    def each(self, fn: Callable[..., T], *arguments: Any) -> T:
        """`fn(functions, *arguments)`. A family passes the functions of the run's own problem."""
        return fn(self, *arguments)

    def values(self, x: Array, where: Array, key: Array | None, sparse: bool = False) -> Array:
        """(n,) objective values of designs (n, dim). Rows outside `where` hold no meaning.

        With `sparse` they are not computed, which pays when they are many.
        """
        keys = split_into(key, len(x)) if self.takes_key and key is not None else None
        if sparse or self.objective_size > _HEAVY:
            size = cache_batch(max(128 * x.shape[1], self.objective_size))
            return map_where(self.objective, size, where, x, keys)
        return jax.vmap(self.objective)(x, keys)

    def violation(self, x: Array, where: Array) -> Violation:
        """Of designs (n, dim). Rows outside `where` hold no meaning."""
        if size := self._constraints_batch():
            return map_where(Partial(_violation, self.constraints), size, where, x)
        return measure_violation(*jax.vmap(self.constraints)(x))

    def in_full(self, x: Array, keys: Array | None) -> tuple[Array, Array, Array]:
        """The objective, inequalities and equalities of designs (n, dim). Differentiable."""
        g, h = map_batches(self.constraints, self._constraints_batch(), x)
        size = cache_batch(self.objective_size) if self.objective_size > _HEAVY else None
        return map_batches(self.objective, size, x, keys), g, h

    def _constraints_batch(self) -> BatchSize | None:
        heavy = self.sparing or self.constraints_size > _HEAVY
        return cache_batch(self.constraints_size, self.accelerator_size) if heavy else None


def _violation(constraints: Partial, x: Array) -> Violation:
    return measure_violation(*constraints(x))
