"""Running one algorithm as a phase of another's run."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import Any, TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.batching import only_if
from jaxswarm.search.search import Search

T = TypeVar("T")


def limited(search: Search, since: ArrayLike, until: ArrayLike) -> Search:
    """A copy of the search that sees the analyses from `since` to `until` as its whole budget."""
    evaluator = search.evaluator
    part = replace(evaluator, since=since, allowance=jnp.minimum(evaluator.allowance, until))
    part.write(max_evals=jnp.asarray(until, jnp.int32))
    return Search(part)


def rejoin(search: Search, part: Search) -> Array:
    """Take over what a limited search has spent and found. Says whether it has ended."""
    evaluator, ledger = search.evaluator, part.evaluator.state
    own = evaluator.state
    evaluator.state = replace(ledger, max_evals=own.max_evals, status=own.status)
    evaluator.x0 = part.evaluator.x0
    return ledger.done | (ledger.nfev >= ledger.max_evals)


def run_phase(
    search: Search,
    phases: Container[int],
    active: Array,
    work: Callable[[Search, T], T],
    state: T,
    span: tuple[ArrayLike, ArrayLike],
    method: int | None = None,
) -> tuple[T, Array]:
    """One step of `work` on a `span` of the budget, if `active`; and whether the phase has ended.

    It ends when that span is spent or `work` calls `stop`, neither of which ends the run. `phases`
    are those in which `active` can hold, and `method` is the index in the algorithm's `methods`
    under which results name the work.
    """
    evaluator, noise = search.evaluator, search.evaluator.split_noise()
    active &= ~evaluator.state.done

    def step(carry: Any) -> Any:
        allowance = jnp.where(active, evaluator.allowance, 0)  # other runs may be active
        whole = Search(replace(evaluator, state=carry[0], noise=noise, allowance=allowance))
        part = limited(whole, *span)
        stepped = work(part, carry[1])
        ended = rejoin(whole, part)
        if method is not None:
            whole.evaluator.write(methods=whole.evaluator.state.methods | 1 << method)
        return whole.evaluator.state, stepped, ended

    carry = evaluator.state, state, jnp.zeros((), bool)
    if evaluator.phase is None:
        carry = only_if(active, step, carry)
    elif evaluator.phase in phases:  # the step of a run in another phase is discarded whole
        carry = step(carry)
    evaluator.state, state, ended = carry
    return state, ended
