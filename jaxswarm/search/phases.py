"""Running one algorithm within another's run: on a span of the budget, or in another box."""
# ruff: noqa: SLF001  these functions make a `Search` from another, so they handle its evaluator

from collections.abc import Callable, Container
from dataclasses import replace
from typing import Any, TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.batching import only_if
from jaxswarm.problem.box import Box
from jaxswarm.search.points import select
from jaxswarm.search.search import Search

T = TypeVar("T")
Span = tuple[ArrayLike, ArrayLike]  # the run's evaluations before a phase, and at most after it


def run_on_span(search: Search, span: Span, work: Callable[[Search], T]) -> tuple[T, Array]:
    """The result of `work`, which sees the span as its whole budget, and whether it has ended.

    It ends when that span is spent or it calls `stop`, neither of which ends the run.
    """
    whole, (since, until) = search._evaluator, span
    part = replace(whole, since=since, allowance=jnp.minimum(whole.allowance, until))
    part.write(max_evals=jnp.asarray(until, jnp.int32))
    result = work(Search(part))
    whole.state = replace(part.state, max_evals=whole.state.max_evals, status=whole.state.status)
    whole.x0 = part.x0
    return result, part.state.done | (part.state.nfev >= part.state.max_evals)


def run_phase(
    search: Search,
    phases: Container[int],
    active: Array,
    work: Callable[[Search, T], T],
    state: T,
    span: Span,
    method: int | None = None,
) -> tuple[T, Array]:
    """`run_on_span` for one step of `work` from `state`, which is taken only if `active`.

    `phases` are those in which `active` can hold, and `method` is the index in the algorithm's
    `methods` under which results name the work.
    """
    evaluator, noise = search._evaluator, search._evaluator.split_noise()
    active &= ~evaluator.state.done

    def step(carry: Any) -> Any:
        allowance = jnp.where(active, evaluator.allowance, 0)  # other runs may be active
        inner = replace(evaluator, state=carry[0], noise=noise, allowance=allowance)
        stepped, ended = run_on_span(Search(inner), span, lambda part: work(part, carry[1]))
        if method is not None:
            inner.write(methods=inner.state.methods | 1 << method)
        return inner.state, stepped, ended

    carry = evaluator.state, state, jnp.zeros((), bool)
    if evaluator.phase is None:
        carry = only_if(active, step, carry)
    elif evaluator.phase in phases:  # the step of a run in another phase is discarded whole
        carry = step(carry)
    evaluator.state, state, ended = carry
    return state, ended


def in_box(search: Search, box: Box) -> Search:
    """A copy of the search in another box. What it evaluates reaches the run through `adopt`."""
    return Search(replace(search._evaluator, model=replace(search.model, box=box)))


def adopt(search: Search, view: Search, allowed: Array | None = None) -> None:
    """Take over what a copy from `in_box` has spent and found.

    For a copy that searches in the user's units, `allowed` says whether its designs may be kept.
    """
    old, new = search._evaluator.state, view._evaluator.state
    if allowed is not None:
        leader = replace(new.leader, x=search.model.box.locate(new.leader.x))
        best, reserve = select(allowed, (new.best, new.reserve), (old.best, old.reserve))
        leader = select(allowed & leader.beats(old.leader), leader, old.leader)
        new = replace(new, leader=leader, best=best, reserve=reserve)
    search._evaluator.state = new


def keep_unpolished(search: Search, where: Array | None = None) -> None:
    """Record the best design as the one from before polishing, always or only `where` it holds."""
    best, before = search._evaluator.state.best, search._evaluator.state.unpolished
    search._evaluator.write(unpolished=best if where is None else select(where, best, before))


def rank_by_feasibility(search: Search, first: Array) -> None:
    """Drop any penalty in this phase. In its `first` step, the best design becomes the leader."""
    evaluator, model = search._evaluator, search.model
    best = evaluator.state.best.standing(model.maximize)
    best = replace(best, x=model.box.locate(best.x))
    evaluator.handling = "feasibility"
    evaluator.write(leader=select(first, best, search.leader))
