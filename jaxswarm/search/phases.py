"""Running one algorithm as a phase of another's run."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.batching import only_if
from jaxswarm.search.search import Search

T = TypeVar("T")


def limited(search: Search, since: ArrayLike, until: ArrayLike) -> Search:
    """A copy of the search that sees the analyses from `since` to `until` as its whole budget."""
    part = copy.copy(search)
    part._since, part._allowance = since, jnp.minimum(search._allowance, until)
    part._write(max_evals=jnp.asarray(until, jnp.int32))
    return part


def rejoin(search: Search, part: Search) -> Array:
    """Take over what a limited search has spent and found. Says whether it has ended."""
    ledger, own = part._ledger, search._ledger
    search._ledger = replace(ledger, max_evals=own.max_evals, status=own.status)
    search._x0 = part._x0
    return ledger.done | (ledger.nfev >= ledger.max_evals)


def run_phase(
    search: Search,
    active: Array,
    work: Callable[[Search, T], T],
    state: T,
    since: ArrayLike,
    until: ArrayLike,
    method: int | None = None,
) -> tuple[T, Array]:
    """One step of `work` on a part of the budget, if `active`; and whether the phase has ended.

    It ends when that part is spent or `work` calls `stop`, neither of which ends the run. `method`
    is the index in the algorithm's `methods` under which results name it.
    """
    noise = None
    if search._noise is not None:
        search._noise, noise = jax.random.split(search._noise)
    active &= ~search._ledger.done

    def step(carry: Any) -> Any:
        whole = copy.copy(search)
        whole._ledger, whole._noise = carry[0], noise
        whole._allowance = jnp.where(active, search._allowance, 0)  # other runs may be active
        part = limited(whole, since, until)
        stepped = work(part, carry[1])
        ended = rejoin(whole, part)
        if method is not None:
            whole._write(methods=whole._ledger.methods | 1 << method)
        return whole._ledger, stepped, ended

    carry = search._ledger, state, jnp.zeros((), bool)
    search._ledger, state, ended = only_if(active, step, carry)
    return state, ended


def blank(search: Search, start: Callable[[Search], T]) -> T:
    """Zeros in the shape of the state that `start` would return. Nothing is evaluated."""
    shapes = jax.eval_shape(lambda: start(copy.copy(search)))
    return jax.tree.map(lambda a: jnp.zeros(a.shape, a.dtype), shapes)
