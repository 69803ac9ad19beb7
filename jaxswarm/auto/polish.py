"""Finishing any algorithm's runs by local refinement, within the same budget."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.cmaes import CMAES
from jaxswarm.auto.local import METHODS, choose_local, multistart
from jaxswarm.problem.model import Model
from jaxswarm.search.algorithm import Algorithm, Phased
from jaxswarm.search.derivatives import differentiable
from jaxswarm.search.phases import keep_unpolished, rank_by_feasibility, run_on_span, run_phase
from jaxswarm.search.points import select
from jaxswarm.search.search import Search
from jaxswarm.search.state import Status

_NEARBY = CMAES(sigma=0.02, restarts=False)  # where there are no derivatives
_REFINEMENT = 9  # its phase, which follows those of the algorithm


class PolishState(NamedTuple):
    own: Any  # the algorithm's
    steps: Array  # of refinement so far; -1 while the algorithm runs
    refinement: Any


class Polished(Phased):
    """An algorithm on all but a reserve of the budget, then one local search from its best design.

    The reserve is a tenth of the budget, or up to half if that is less than 20 evaluations per
    variable, and the search also gets whatever the algorithm leaves.
    """

    methods = METHODS
    inner: Algorithm

    def population(self, dim: int) -> int:
        return self.inner.population(dim)

    @property
    def reads_sign(self) -> bool:
        return self.inner.reads_sign

    def has_schedule(self, model: Model) -> bool:
        return self.inner.has_schedule(model)

    def phase(self, state: PolishState) -> Array:
        own = self.inner.phase(state.own) if isinstance(self.inner, Phased) else 0
        return jnp.where(state.steps < 0, own, _REFINEMENT)

    def expected_phases(self, model: Model, budget: int) -> tuple[int, ...]:
        own = self.inner.expected_phases(model, budget) if isinstance(self.inner, Phased) else (0,)
        return (*own, _REFINEMENT)

    def init(self, search: Search, key: Array) -> PolishState:
        span = 0, self._share(search)
        own, ended = run_on_span(search, span, lambda part: self.inner.init(part, key))
        keep_unpolished(search)
        return PolishState(own, jnp.where(ended, 0, -1).astype(jnp.int32), _start(search))

    def step(self, search: Search, state: PolishState, key: Array) -> PolishState:
        local, running = _local(search), state.steps < 0

        def iterate(part: Search, own: Any) -> Any:
            return self.inner.step(part, own, key)

        span = 0, self._share(search)
        own, ended = run_phase(search, range(_REFINEMENT), running, iterate, state.own, span)
        keep_unpolished(search, running)

        def refine(part: Search, refinement: Any) -> Any:
            rank_by_feasibility(part, first=state.steps == 0)
            refinement = select(state.steps == 0, _start(part), refinement)
            if local is None:
                return _NEARBY.step(part, refinement, key)
            refinement = local.step(part, refinement)
            part.stop(refinement.progress.ended)
            return refinement

        method = METHODS.index("cmaes" if local is None else local.name)
        refinement, done = run_phase(
            search, [_REFINEMENT], ~running, refine, state.refinement, (0, search.max_evals), method
        )
        search.stop(search.nfev >= search.max_evals, Status.BUDGET)
        search.stop(done)
        return PolishState(own, state.steps + (~running | ended).astype(jnp.int32), refinement)

    def _share(self, search: Search) -> Array:
        budget = search.max_evals
        reserve = jnp.maximum(budget // 10, jnp.minimum(20 * search.dim, budget // 2))
        return jnp.maximum(budget - reserve, self.population(search.dim))


def polished(algorithm: Algorithm) -> Polished:
    return Polished(
        inner=algorithm,
        constraint_handling=algorithm.constraint_handling,
        penalty=algorithm.penalty,
    )


def _local(search: Search) -> Any:
    return choose_local(search.model) if differentiable(search.model) else None


def _start(search: Search) -> Any:
    local, x = _local(search), search.leader.x
    return _NEARBY.begin(search, x) if local is None else multistart.finishing(local, search)
