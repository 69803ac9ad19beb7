"""When `auto` uses each method, and when it moves on. docs/algorithms.md gives the reasons."""

from enum import IntEnum
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswarm.auto.discrete.relaxation import RelaxationState
from jaxswarm.auto.local import SQP_UP_TO, choose_local
from jaxswarm.auto.local.multistart import Tally
from jaxswarm.auto.strategy import StrategyState
from jaxswarm.problem.box import INTEGER, LISTED
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.model import Model
from jaxswarm.search.derivatives import differentiable
from jaxswarm.search.search import Search

_FEW_COMBINATIONS = 16  # of discrete values, which random restarts can then cover
_CMAES_UP_TO = 150  # variables
_LSHADE_NEEDS = 3000  # evaluations per variable, to match CMA-ES within plain bounds
_RESTARTS = 20  # that find nothing better; a basin of a quarter of the box is missed 1 time in 300
_EXPENSIVE = 100_000  # numbers in the work of a Jacobian, from which fewer restarts must do
_LARGE = 50, 1000  # variables or constraints, past which a search adds little to a warm start


class Stage(IntEnum):
    """In the order that a run passes those that suit it. AGAIN and FINISH are restarts too."""

    RESTARTS, PROFILE, RELAXATION, SWAPS, AXES, CMAES, DIAGONAL, LSHADE = range(8)
    AGAIN, FINISH, DONE = 8, 9, 10


def worthwhile(model: Model, left: Any, sure: Any = False, jumps: Any = False) -> dict[Stage, Any]:
    """The stages that can apply to a problem, and whether each is worth the evaluations `left`.

    Args:
        sure: whether the restarts have agreed on an optimum.
        jumps: whether they met a jump of the objective.
    """
    dim, exact, quiet = model.box.dim, differentiable(model), model.noisy is None
    discrete, unsure = model.box.of_kind(INTEGER, LISTED).any(), (sure ^ True) & (left > 0)
    local, bounded = choose_local(model) is not None, not model.constrained
    restarts = (model.box.combinations <= _FEW_COMBINATIONS) & (exact | (left >= 10 * dim))
    ample = discrete | model.constrained | (left >= _LSHADE_NEEDS * dim)
    small = dim <= _CMAES_UP_TO
    if left_to_warm_start(model):
        return {Stage.FINISH: True} if local and not discrete and dim <= SQP_UP_TO else {}
    table = {  # whether it can apply, and whether it is worth starting
        Stage.RESTARTS: (local, restarts),
        Stage.PROFILE: (local and not bounded and dim <= 30, jumps & (left > 0)),
        Stage.RELAXATION: (discrete and exact and dim <= SQP_UP_TO, unsure),
        Stage.SWAPS: (
            discrete and quiet and not bounded and dim <= 100,
            unsure & (left >= 60 * dim),
        ),
        Stage.AXES: (bounded and quiet and 1 < dim <= 500, unsure & (left >= 200 * dim)),
        Stage.CMAES: (bounded and small, unsure if exact else left > 0),
        Stage.DIAGONAL: (bounded and not small, unsure),
        Stage.LSHADE: (small or not bounded, unsure & ample),
        Stage.AGAIN: (local and bounded and small, unsure),
        Stage.FINISH: (local, True),
    }
    return {stage: worth for stage, (applies, worth) in table.items() if applies}


def left_to_warm_start(model: Model) -> bool:
    """Whether the problem is so large that its own warm start has the last word."""
    return model.warm_started and (model.box.dim > _LARGE[0] or sum(model.counts) > _LARGE[1])


def reserve(model: Model, budget: Array) -> Any:
    """The evaluations that are kept for the last refinement."""
    dim = model.box.dim
    if choose_local(model) is None:
        return 0
    if differentiable(model):
        return jnp.minimum(budget // 10, 100 + 20 * dim)
    return jnp.where(budget >= 100 * dim, jnp.minimum(budget // 10, 100 + 80 * dim), 0)


def restarts_agree(search: Search, tally: Tally, persistence: Any) -> Array:
    """Whether more local searches are unlikely to pay.

    The fewer end near the best, the more are needed: basins are then small, and may differ much.
    """
    functions, thrift = search.model.functions, 1.0
    if isinstance(functions, Functions):
        work = max(functions.objective_size, functions.constraints_size) * search.dim
        thrift = min(1, max(0.3, _EXPENSIVE / work))
    counts = jnp.stack([tally.since_best + 1, tally.close, tally.searches])
    futile, close, searches = counts.astype(search.dtype)
    enough = futile * close >= _RESTARTS * thrift * persistence * searches
    return enough & (tally.hits >= 3) & ~_blind(tally) & ~_rugged(search, tally)


def restarts_fail(search: Search, tally: Tally) -> Array:
    """Whether the local searches should give way to evolution."""
    model = search.model
    useless = _blind(tally) | (tally.searches >= 12 * (1 + tally.sound))
    share = search.max_evals // (4 if model.constrained else 10)
    lost = _rugged(search, tally) & (search.nfev > share)
    if not model.constrained and not differentiable(model):  # the gradients are expensive
        lost = search.nfev > share
    return useless | (lost & (search.max_evals - search.nfev > 150 * search.dim))


def has_jumps(tally: Tally) -> Array:
    """A single search that seems to meet a jump may only have met rounding."""
    return 8 * tally.jumps > tally.searches


def _blind(tally: Tally) -> Array:
    """Noise or steps: the derivatives lead nowhere."""
    return (tally.blind >= 3) & (4 * tally.blind > 3 * tally.searches)


def _rugged(search: Search, tally: Tally) -> Array:
    if search.model.constrained:
        return (tally.hits < 3) & (tally.searches >= (100 if differentiable(search.model) else 3))
    return (tally.searches >= 3) & (2 * tally.hits <= tally.searches)


def relaxation_ends(search: Search, state: RelaxationState, persistence: Any) -> Array:
    futile = state.futile.astype(search.dtype) >= 10 * search.dim * persistence
    return futile | (search.nfev - state.paid_at > search.max_evals // 2)


def cmaes_yields(search: Search, state: StrategyState, tally: Tally | None) -> Array:
    """Between two of its runs: to L-SHADE, or back to the local searches if they did better."""
    left = search.max_evals - search.nfev
    had_its_turn = ~state.paid & (search.nfev >= search.max_evals // 3)
    ample = worthwhile(search.model, left)[Stage.LSHADE]
    if tally is None:
        return had_its_turn & ample
    outdone = ~state.first_paid & (state.runs >= 2) & (tally.searches > 2 * tally.blind)
    return jnp.where(ample, had_its_turn, outdone)
