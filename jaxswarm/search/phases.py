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
    account = search.account
    part = replace(account, since=since, allowance=jnp.minimum(account.allowance, until))
    part.write(max_evals=jnp.asarray(until, jnp.int32))
    return Search(part)


def rejoin(search: Search, part: Search) -> Array:
    """Take over what a limited search has spent and found. Says whether it has ended."""
    account, ledger = search.account, part.account.ledger
    own = account.ledger
    account.ledger = replace(ledger, max_evals=own.max_evals, status=own.status)
    account.x0 = part.account.x0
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
    account, noise = search.account, search.account.split_noise()
    active &= ~account.ledger.done

    def step(carry: Any) -> Any:
        allowance = jnp.where(active, account.allowance, 0)  # other runs may be active
        whole = Search(replace(account, ledger=carry[0], noise=noise, allowance=allowance))
        part = limited(whole, *span)
        stepped = work(part, carry[1])
        ended = rejoin(whole, part)
        if method is not None:
            whole.account.write(methods=whole.account.ledger.methods | 1 << method)
        return whole.account.ledger, stepped, ended

    carry = account.ledger, state, jnp.zeros((), bool)
    if account.phase is None:
        carry = only_if(active, step, carry)
    elif account.phase in phases:  # the step of a run in another phase is discarded whole
        carry = step(carry)
    account.ledger, state, ended = carry
    return state, ended
