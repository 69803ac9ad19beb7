"""`auto`: the default, which chooses its methods from the problem's structure and behaviour."""

from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.auto import axes, diagonal, evolution, profile, rules, strategy
from jaxswarm.auto.discrete import relaxation, swaps
from jaxswarm.auto.local import METHODS, choose_local, multistart
from jaxswarm.auto.rules import Stage
from jaxswarm.auto.scale import decades
from jaxswarm.problem.model import Model
from jaxswarm.search.algorithm import Phased
from jaxswarm.search.parameters import Positive
from jaxswarm.search.phases import run_phase
from jaxswarm.search.points import Points, select
from jaxswarm.search.search import Search
from jaxswarm.search.state import Status

_MODULES: dict[Stage, Any] = {
    Stage.PROFILE: profile,
    Stage.RELAXATION: relaxation,
    Stage.SWAPS: swaps,
    Stage.AXES: axes,
    Stage.CMAES: strategy,
    Stage.DIAGONAL: diagonal,
    Stage.LSHADE: evolution,
}


class AutoState(NamedTuple):
    sample: Points  # the first population
    stage: Array
    since: Array  # evaluations spent before this stage
    begun: Array  # whether its first step has been taken
    sure: Array  # whether the best design is taken for the optimum
    parts: dict[int, Any]  # the state of each stage that can apply to the problem


class Auto(Phased, name="auto"):
    """Chooses its methods from the problem, and needs no tuning.

    Local searches come first, on exact derivatives or on differences, and the run converges once
    so many have agreed that more are unlikely to pay. Discrete variables are relaxed and rounded.
    Where that does not settle it, evolution takes over, and a last local search refines the best
    design. docs/algorithms.md has the rules, and `result.method` says what each run used.

    An exact Jacobian or gradient costs one evaluation and is counted in `njev`; each point of a
    difference costs one too. Under constraints L-SHADE screens trials by their objective, counted
    in `nobj`, unless the problem is a black box. A function that JAX can differentiate may be
    called between the values of its discrete variables; a black box never is. The problem's name
    and best known value are not read.

    Args:
        pop_size: the first random sample, whose best point starts the first search.
        persistence: a factor on the number of local searches, and of cycles of relaxing and
            rounding, that may find no better value.
        warm_start: begin with the problem's own method, if it has one. A truss of stock sections
            is resized first. `bind` has no warm start.
    """

    methods = METHODS
    pop_size: Annotated[int, Field(ge=1)] = 10
    constraint_handling: Literal["feasibility"] = "feasibility"
    persistence: Positive = 1.0
    warm_start: bool = True

    @property
    def takes_warm_start(self) -> bool:
        return self.warm_start

    def has_schedule(self, model: Model) -> bool:
        return False  # it reads the budget only to share it among its methods

    def phase(self, state: AutoState) -> Array:
        return jnp.where(state.stage >= Stage.AGAIN.value, Stage.RESTARTS.value, state.stage)

    def expected_phases(self, model: Model, budget: int) -> tuple[int, ...]:
        stages = rules.worthwhile(model, budget - self.pop_size)
        first = min(
            (stage for stage in stages if stages[stage]), default=min(stages, default=Stage.DONE)
        )
        return (first.value if first < Stage.AGAIN else Stage.RESTARTS.value,)

    def init(self, search: Search, key: Array) -> AutoState:
        model, given = search.model, search.x0
        if not rules.worthwhile(model, search.max_evals):  # a warm start has done all there is
            last = _first_after(-1, {})
            return AutoState(search.leader[None], last, search.nfev, last < 0, last > 0, {})
        x, rows = search.sample(key, self.pop_size), jnp.arange(self.pop_size, dtype=jnp.int32)
        logarithmic = (rows % 2 == 1) & (rows >= (0 if given is None else len(given)))
        sample = search.evaluate(select(logarithmic, decades(search).spread(search, x), x))
        stages = rules.worthwhile(model, search.max_evals - search.nfev)
        parts = {
            stage.value: _MODULES[stage].start(search) for stage in stages if stage in _MODULES
        }
        if (local := choose_local(model)) is not None:
            first = sample.x[sample.argbest() if given is None else 0]
            parts[Stage.RESTARTS.value] = multistart.start(local, search, first)
        stage = _first_after(-1, stages)
        sure = jnp.asarray(rules.left_to_warm_start(model))
        return AutoState(sample, stage, search.nfev, stage < 0, sure, parts)

    def step(self, search: Search, state: AutoState, key: Array) -> AutoState:
        model, budget, parts = search.model, search.max_evals, dict(state.parts)
        reserve, sure, ended = rules.reserve(model, budget), state.sure, state.stage < 0
        # What local searches found needs little refining.
        kept = jnp.where(state.stage == Stage.RESTARTS.value, reserve // 4, reserve)
        span = state.since, budget - jnp.where(state.stage == Stage.FINISH.value, 0, kept)
        local: Any = choose_local(model)
        for number, part in state.parts.items():
            work = partial(self._work, stage := Stage(number), state, key)
            method = METHODS.index(local.name if stage == Stage.RESTARTS else stage.name.lower())
            active = self.phase(state) == number
            both, over = run_phase(search, [number], active, work, (part, sure), span, method)
            (parts[number], sure), ended = both, ended | over

        jumps = Stage.RESTARTS in parts and rules.has_jumps(parts[Stage.RESTARTS].tally)
        stages = rules.worthwhile(model, budget - reserve - search.nfev, sure, jumps)
        following = jnp.where(ended, _first_after(state.stage, stages), state.stage)
        done = following == Stage.DONE.value
        search.stop(done & sure & (search.nfev < budget))
        search.stop(done, Status.BUDGET)
        since = jnp.where(ended, search.nfev, state.since)
        return AutoState(state.sample, following, since, ~ended, sure, parts)

    def _work(self, stage: Stage, state: AutoState, key: Array, search: Search, both: Any) -> Any:
        """One step of a stage, which ends by stopping its search; and whether the run is sure."""
        part, sure = both
        if stage == Stage.RESTARTS:
            return self._restart(search, state, key)
        if stage == Stage.CMAES:
            part = strategy.step(search, part, key, checking=sure)
            sure &= ~part.paid
            restarts = state.parts.get(Stage.RESTARTS)
            yields = rules.cmaes_yields(search, part, restarts and restarts.tally)
            search.stop((part.clock == 0) & (sure | yields))
            return part, sure & ((part.clock == 0) | (search.nfev < search.max_evals))
        part = _MODULES[stage].step(search, part, key)
        if stage == Stage.RELAXATION:
            search.stop(rules.relaxation_ends(search, part, self.persistence))
        if stage == Stage.PROFILE:
            search.stop(cut_short := search.nfev - state.since > search.max_evals // 5)
            sure &= ~cut_short & (search.nfev < search.max_evals)
        return part, sure

    def _restart(self, search: Search, state: AutoState, key: Array) -> tuple[Any, Array]:
        local, part = choose_local(search.model), state.parts[Stage.RESTARTS]
        first, last = state.stage == Stage.RESTARTS.value, state.stage == Stage.FINISH.value
        current = select(last & ~state.begun, multistart.finishing(local, search), part.local)
        stepped = multistart.step(local, search, part._replace(local=current), key)
        ended = stepped.tally.searches > part.tally.searches
        agree = ended & rules.restarts_agree(search, stepped.tally, self.persistence)
        search.stop(ended & (last | (first & (agree | rules.restarts_fail(search, stepped.tally)))))
        return stepped, jnp.where(first, agree, state.sure)


def _first_after(stage: Any, stages: dict[Stage, Any]) -> Array:
    following = jnp.asarray(Stage.DONE.value, jnp.int32)
    for later in sorted(stages, reverse=True):
        following = jnp.where((later.value > stage) & stages[later], later.value, following)
    return following
