"""Finishing any algorithm's runs by local refinement, within the same budget."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.cmaes import CMAES
from jaxswarm.auto.local import METHODS, choose_local, multistart
from jaxswarm.auto.local.derivatives import differentiable
from jaxswarm.problem.model import Model
from jaxswarm.search.algorithm import Algorithm, Phased
from jaxswarm.search.phases import limited, rejoin, run_phase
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

    The reserve is a tenth of the budget, or up to half if that is less than 20 analyses per
    variable, and the search also gets whatever the algorithm leaves.
    """

    methods = METHODS
    inner: Algorithm

    def population(self, dim: int) -> int:
        return self.inner.population(dim)

    def phase(self, state: PolishState) -> Array:
        own = self.inner.phase(state.own) if isinstance(self.inner, Phased) else 0
        return jnp.where(state.steps < 0, own, _REFINEMENT)

    def expected_phases(self, model: Model, budget: int) -> tuple[int, ...]:
        own = self.inner.expected_phases(model, budget) if isinstance(self.inner, Phased) else (0,)
        return (*own, _REFINEMENT)

    def init(self, search: Search, key: Array) -> PolishState:
        part = limited(search, 0, self._share(search))
        own = self.inner.init(part, key)
        ended = rejoin(search, part)
        search.evaluator.write(unpolished=search.evaluator.state.best)
        return PolishState(own, jnp.where(ended, 0, -1).astype(jnp.int32), _start(search))

    def step(self, search: Search, state: PolishState, key: Array) -> PolishState:
        local, running = _local(search), state.steps < 0

        def iterate(part: Search, own: Any) -> Any:
            return self.inner.step(part, own, key)

        span = 0, self._share(search)
        own, ended = run_phase(search, range(_REFINEMENT), running, iterate, state.own, span)
        search.evaluator.write(
            unpolished=select(
                running, search.evaluator.state.best, search.evaluator.state.unpolished
            )
        )

        def refine(part: Search, refinement: Any) -> Any:
            part.evaluator.handling = "feasibility"
            part.evaluator.write(leader=select(state.steps == 0, _reported(part), part.leader))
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


def _reported(search: Search) -> Any:
    """The design that the run would report, which a penalty may not have made its leader."""
    best = search.evaluator.state.best.standing(search.evaluator.model.maximize)
    return replace(best, x=search.evaluator.model.box.locate(best.x))


def _local(search: Search) -> Any:
    model = search.evaluator.model
    return choose_local(model) if differentiable(model) else None


def _start(search: Search) -> Any:
    local, x = _local(search), search.leader.x
    return _NEARBY.begin(search, x) if local is None else multistart.finishing(local, search)
