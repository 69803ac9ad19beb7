"""`auto`: the default, which chooses its methods from the problem's structure and behaviour."""

from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.cmaes import CMAES
from jaxswarm.auto import evolution
from jaxswarm.auto.local import METHODS, choose_local, multistart
from jaxswarm.problem.model import Model
from jaxswarm.search.algorithm import Phased
from jaxswarm.search.ledger import Status
from jaxswarm.search.parameters import Positive
from jaxswarm.search.phases import run_phase
from jaxswarm.search.points import Points, select
from jaxswarm.search.search import Search

_RESTARTS, _CMAES, _LSHADE, _FINISH, _DONE = range(5)
_LOCAL = _RESTARTS  # the phase of both kinds of local search, for compiling
_FEW_COMBINATIONS = 16  # of discrete values, which random restarts can then cover


class AutoState(NamedTuple):
    sample: Points  # the first population
    phase: Array
    since: Array  # analyses spent before this phase
    begun: Array  # whether its first step has been taken
    restarts: Any  # the state of each method; None if it cannot apply to the problem
    cmaes: Any
    lshade: Any


class Auto(Phased, name="auto"):
    """Chooses its methods from the problem, and needs no tuning.

    1. If JAX can differentiate the problem, local searches on exact derivatives start from random
       points: SQP under constraints, L-BFGS with only bounds or over 300 variables. The run
       converges once so many have ended without a better optimum that one is unlikely.
    2. If their ends keep differing, or their derivatives are useless, or the problem is noisy, a
       black box or mostly discrete, evolution takes over: CMA-ES and then L-SHADE with only bounds,
       L-SHADE alone under constraints. Once L-SHADE has converged it restarts, and beside it the
       best design's discrete variables are moved in pairs.
    3. A last local search refines the continuous variables of the best design.

    `result.method` says what each run used. A Jacobian or gradient is charged one analysis and
    counted in `njev`. Under constraints L-SHADE screens trials by their objective, counted in
    `nobj`, unless the problem is a black box. The problem's name and best known value are not read.

    Args:
        pop_size: the first random sample, whose best point starts the first search.
        persistence: a factor on the number of local searches needed to converge.
    """

    methods = METHODS
    pop_size: Annotated[int, Field(ge=1)] = 10
    constraint_handling: Literal["feasibility"] = "feasibility"
    persistence: Positive = 1.0

    def phase(self, state: AutoState) -> Array:
        return jnp.where(state.phase >= _FINISH, _LOCAL, state.phase)

    def expected_phases(self, model: Model) -> tuple[int, ...]:
        local = (_LOCAL,) * (choose_local(model) is not None)
        if local and model.box.combinations <= _FEW_COMBINATIONS:
            return local
        return (_CMAES,) * (not model.constrained) + (_LSHADE, *local)

    def init(self, search: Search, key: Array) -> AutoState:
        model = search.account.model
        given, local = search.account.x0 is not None, choose_local(model)
        sample = search.evaluate(search.sample(key, self.pop_size))
        best, restarts = sample[sample.argbest()], None
        if local is not None:
            spread = jnp.abs(jnp.nan_to_num(sample[sample.argworst()].cost - best.cost, posinf=0))
            restarts = multistart.start(local, search, sample.x[0] if given else best.x, spread)
        cmaes = None if model.constrained else CMAES().begin(search, best.x)
        smooth = local is not None and model.box.combinations <= _FEW_COMBINATIONS
        phase = jnp.where(smooth, _RESTARTS, _evolution(cmaes)).astype(jnp.int32)
        lshade = evolution.start(search)
        return AutoState(sample, phase, search.nfev, phase < 0, restarts, cmaes, lshade)

    def step(self, search: Search, state: AutoState, key: Array) -> AutoState:
        phase, since, budget = state.phase, state.since, search.max_evals
        local, following = choose_local(search.account.model), phase
        reserve = 0 if local is None else jnp.minimum(budget // 10, 100 + 20 * search.dim)

        def run(own: int, method: str, step: Any, inner: Any, until: Array) -> Any:
            active, work = self.phase(state) == own, partial(step, key=key)
            span, number = (since, until), METHODS.index(method)
            return run_phase(search, [own], active, work, inner, span, number)

        if local is not None:
            refine = partial(_refine, local, (phase == _FINISH) & ~state.begun)
            restarts, ended = run(_LOCAL, local.name, refine, state.restarts, budget)
            sure, rugged = self._judge(search, restarts.tally)
            after = jnp.where(rugged, _evolution(state.cmaes), _RESTARTS)
            after = jnp.where(sure | (search.nfev >= budget - reserve), _FINISH, after)
            following = jnp.where(ended, _DONE, jnp.where(phase == _RESTARTS, after, phase))
            state = state._replace(restarts=restarts)

        if state.cmaes is not None:
            until = since + (budget - since) // 3
            cmaes, ended = run(_CMAES, "cmaes", CMAES().step, state.cmaes, until)
            following, state = jnp.where(ended, _LSHADE, following), state._replace(cmaes=cmaes)

        until = budget - reserve
        lshade, ended = run(_LSHADE, "lshade", evolution.step, state.lshade, until)
        following = jnp.where(ended, _DONE if local is None else _FINISH, following)

        search.stop(
            search.nfev >= budget - jnp.where(following == _DONE, reserve, 0), Status.BUDGET
        )
        search.stop(following == _DONE)
        since = jnp.where(following == phase, since, search.nfev)
        return state._replace(phase=following, since=since, begun=following == phase, lshade=lshade)

    def _judge(self, search: Search, tally: multistart.Tally) -> tuple[Array, Array]:
        """Whether the local searches have found the optimum, and whether they should give way."""
        searches, hits, left = tally.searches, tally.hits, search.max_evals - search.nfev

        def many(count: Array, least: int) -> Array:
            return count.astype(search.dtype) >= least * self.persistence

        useless = searches >= 12 * (1 + tally.sound)
        agreed = many(hits, 20) & (hits == searches)
        affordable = left > 150 * search.dim  # for evolution to be of use
        if search.account.model.constrained:
            sure = (hits >= 3) & many(tally.since_best * jnp.minimum(hits, 10), 600)
            rugged = (searches >= 100) & (hits < 3) & (search.nfev > search.max_evals // 4)
        else:
            sure = (2 * hits > searches) & many(tally.since_best, 60)
            rugged = (searches >= 3) & (2 * hits <= searches)
            rugged &= search.nfev > search.max_evals // 10
        return agreed | sure, useless | (affordable & rugged)


def _refine(local: Any, begin_last: Array, search: Search, state: Any, key: Array) -> Any:
    """A step of the local searches. The end of the last one ends the phase."""
    current = select(begin_last, multistart.finishing(local, search), state.local)
    stepped = multistart.step(local, search, state._replace(local=current), key)
    search.stop(current.progress.thorough & (stepped.tally.searches > state.tally.searches))
    return stepped


def _evolution(cmaes: Any) -> int:
    """The first phase of evolution."""
    return _LSHADE if cmaes is None else _CMAES
