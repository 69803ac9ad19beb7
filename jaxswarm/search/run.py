"""What is compiled: the start of one run, its step, and the loop over a chunk of runs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.backend.batching import over_runs
from jaxswarm.backend.draws import fold_in
from jaxswarm.problem.model import Model
from jaxswarm.search.algorithm import Phased
from jaxswarm.search.state import RunState, Status, initial_state
from jaxswarm.search.stepping import Settings, State, at_rest, init_run, step_run
from jaxswarm.search.tracker import Design, Marks, RunHistory

ACCELERATOR_BLOCK = 32  # iterations between two looks at whether all runs have stopped
WARM_BIT = 1 << 30  # in `methods`, of a run that began with a warm start


class Shared(NamedTuple):
    """What all runs have in common."""

    model: Model
    goal: Any  # the target as a cost
    x0: Any
    grid: Any  # of the history
    patience: Any = None  # the evaluations without a better design after which a run stops


class Place(Protocol):
    """What sets one run's problem apart from the others of its batch. It is a pytree."""

    def apply(self, model: Model) -> Model: ...


class Warm(NamedTuple):
    """What a problem's warm start has spent and found before a run begins."""

    nfev: Any
    njev: Any
    best: Design
    trace: RunHistory


class Start(NamedTuple):
    """What differs between runs. Each may have its own tunable numbers, which makes a sweep."""

    algorithm: Any
    max_evals: Any
    seed: Any  # as `key_data`
    place: Place | None
    marks: Marks | None = None  # their last level is the run's goal
    warm: Warm | None = None


class Run(NamedTuple):
    """All that the loop carries for one seed."""

    key: Array
    state: State
    trace: RunHistory


def key_data(seeds: NDArray[np.integer[Any]]) -> NDArray[np.uint32]:
    """The two words of `jax.random.key(seed)`, which is then the same in either precision."""
    return np.stack([seeds >> 32, seeds & 0xFFFFFFFF], axis=-1).astype(np.uint32)


def as_key(data: Any) -> Array:
    return jax.random.wrap_key_data(data, impl="threefry2x32")


def start_run(shared: Shared, own: Start) -> Run:
    goal = shared.goal if own.marks is None else own.marks.levels[-1]
    key, settings = as_key(own.seed), Settings(own.max_evals, goal, shared.x0, own.marks)
    model = _placed(shared.model, own.place)
    spent = None
    if (warm := own.warm) is not None:  # it has evaluated the user's designs, and takes their place
        settings = settings._replace(x0=model.box.locate(warm.best.x)[None])
        spent = _after(warm, model, settings, shared.patience)
    state = init_run(model, own.algorithm, settings, jax.random.fold_in(key, 0), spent)
    best = state.best
    blank = RunHistory(best.fun * jnp.nan, best.violation + jnp.inf, jnp.zeros((), bool))
    before = blank if warm is None else warm.trace
    return Run(key, state, before.extended(best, state.nfev, shared.grid))


def _after(warm: Warm, model: Model, settings: Settings, patience: Any) -> RunState:
    """The state of a run whose warm start has just ended."""
    state = initial_state(model, settings.max_evals, settings.goal, warm.best.x.dtype, None)
    reached = warm.best.feasible & (model.signed(warm.best.fun) <= state.goal)
    tired = patience is not None and warm.nfev - warm.best.found_at >= patience
    status = jnp.where(tired, int(Status.PATIENCE), state.status)
    return replace(
        state,
        nfev=warm.nfev,
        njev=warm.njev,
        leader=replace(warm.best.standing(model.maximize), x=settings.x0[0]),
        best=warm.best,
        methods=state.methods + WARM_BIT,
        status=jnp.where(reached, int(Status.TARGET), status),
    )


def step_on(shared: Shared, place: Place | None, run: Run, phase: int | None = None) -> Run:
    """Iteration i draws from `fold_in(key(seed), i)`, so a run depends on its seed alone."""
    key = fold_in(run.key, run.state.iteration + 1)
    state = step_run(_placed(shared.model, place), run.state, key, phase)
    if shared.patience is not None:
        tired = ~state.done & (state.nfev - state.best.found_at >= shared.patience)
        state = replace(state, status=jnp.where(tired, int(Status.PATIENCE), state.status))
    return Run(run.key, state, run.trace.extended(state.best, state.nfev, shared.grid))


def advance(
    step: Callable[..., Run],
    phase: int | None,
    block: int,
    shared: Shared,
    steps: Array,
    places: Place | None,
    runs: Run,
) -> tuple[Run, Any]:
    """About `steps` iterations, or fewer once no run is left in this phase; and each run's phase.

    On a GPU a loop of unknown length waits for the host on every trip, and one of fixed length
    does not. So it goes by blocks, in which a run that has stopped stays as it is.
    """

    def unfinished(carry: tuple[Array, Run]) -> Array:
        return (carry[0] > 0) & ~at_rest(carry[1].state, phase).all()

    def iterate(runs: Run, _: None = None) -> tuple[Run, None]:
        return over_runs(step)(shared, places, runs), None

    def one_block(carry: tuple[Array, Run]) -> tuple[Array, Run]:
        after = iterate(carry[1]) if block == 1 else jax.lax.scan(iterate, carry[1], length=block)
        return carry[0] - block, after[0]

    runs = jax.lax.while_loop(unfinished, one_block, (steps, runs))[1]
    algorithm = runs.state.params
    return runs, algorithm.phase(runs.state.inner) if isinstance(algorithm, Phased) else None


def _placed(model: Model, place: Place | None) -> Model:
    return model if place is None else place.apply(model)
