"""The pure layer: one run of any algorithm as `init_run` and `step_run`."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxswarm.backend.draws import split
from jaxswarm.backend.paths import stored
from jaxswarm.errors import InputError, finite_number, whole_number
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.model import Model
from jaxswarm.search.evaluator import Evaluator
from jaxswarm.search.points import Handling, select
from jaxswarm.search.search import Search
from jaxswarm.search.state import RunState, Status, initial_state
from jaxswarm.search.tracker import Marks

_IDLE_LIMIT = 10_000  # steps in a row without an evaluation; a run must not loop for ever


class Steps(Protocol):
    """What a run needs of an `Algorithm`."""

    name: ClassVar[str]

    @property
    def constraint_handling(self) -> Handling: ...

    @property
    def penalty(self) -> float | None: ...

    def population(self, dim: int) -> int: ...

    def init(self, search: Search, key: Array) -> Any: ...


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class State(RunState):
    """A run between two steps: an immutable pytree of fixed shapes.

    Read `best.x`, `best.fun`, `best.violation`, `best.feasible`, `nfev`, `nobj`, `iteration`,
    `status` and `done`.
    """

    params: Any  # the algorithm, with its tunable numbers as arrays
    inner: Any  # what the algorithm's own `init` and `step` return


class Settings(NamedTuple):
    """The checked arguments of a run. All are traced, so new values compile nothing."""

    max_evals: Any
    goal: Any  # the target as a cost
    x0: Any  # (n, dim) search coordinates, or None
    marks: Marks | None = None  # blank ones, to be filled in


def check_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be a Problem, not a {type(problem).__name__}; "
            "use js.Problem(objective, bounds) or js.get_problem(name)"
        )
    return problem


def read_settings(
    algorithm: Steps,
    problem: Problem,
    max_evals: int,
    target: float | None,
    x0: ArrayLike | None,
) -> Settings:
    """Check a user's arguments."""
    check_problem(problem)
    max_evals, size = whole_number("max_evals", max_evals, 1), algorithm.population(problem.dim)
    if max_evals < size:
        raise InputError(
            f"max_evals = {max_evals} is less than one population of {algorithm.name} "
            f"(pop_size = {size}); raise max_evals or lower pop_size"
        )
    if algorithm.penalty is not None and algorithm.constraint_handling != "penalty":
        raise InputError("penalty has no effect unless constraint_handling is 'penalty'; set both")
    start = None if x0 is None else problem.internals.space.encode("x0", x0)
    if start is not None and len(start) > size:
        raise InputError(f"x0 holds {len(start)} designs, more than one population of {size}")
    sign = -1 if problem.maximize else 1
    goal = -np.inf if target is None else sign * finite_number("target", target)
    return Settings(max_evals, goal, start)


def init_run(
    model: Model, algorithm: Steps, settings: Settings, key: Array, spent: RunState | None = None
) -> State:
    """Start a run, in the model's precision, or carry one on from what it has `spent`."""
    dtype = model.tolerances.dtype

    def as_array(value: Any) -> Array:
        return jnp.asarray(value, jnp.int32 if jnp.isdtype(_dtype(value), "integral") else dtype)

    params = jax.tree.map(as_array, algorithm)
    run = spent or initial_state(model, settings.max_evals, settings.goal, dtype, settings.marks)
    evaluator, key = _open_evaluator(model, params, run, run.done, key)
    evaluator.x0 = None if settings.x0 is None else jnp.asarray(settings.x0, dtype)
    inner = params.init(Search(evaluator), key)
    if evaluator.x0 is not None and spent is None:
        raise InputError(
            f"{params.name} cannot use x0, because its init never calls search.sample "
            "outside search.scan"
        )
    return _firm(State(**vars(_close(model, evaluator.state)), params=params, inner=inner))


def step_run(model: Model, state: State, key: Array, phase: int | None = None) -> State:
    """Do one iteration of a run, or nothing if it has stopped or is not in the given `phase`."""
    opened = replace(state, iteration=state.iteration + 1)
    # As a number that reads the iteration, it shares a kernel with the others that do.
    resting = stored(jnp.where(at_rest(state, phase), 0, opened.iteration)) == 0
    evaluator, key = _open_evaluator(model, state.params, opened, resting, key)
    evaluator.phase, search = phase, Search(evaluator)
    inner = _firm(state.params.step(search, state.inner, key))
    _check_stable(state.params.name, state.inner, inner)
    idle = jnp.where(search.nfev > state.nfev, 0, state.idle + 1)
    stepped: Any = _close(model, replace(evaluator.state, idle=idle))
    return select(resting, state, replace(stepped, inner=inner))


def at_rest(state: State, phase: int | None) -> Array:
    """Whether a step that is compiled for this phase, or for all, would leave the run as it is."""
    return state.done if phase is None else state.done | (state.params.phase(state.inner) != phase)


def _open_evaluator(
    model: Model, params: Steps, run: RunState, resting: Array, key: Array
) -> tuple[Evaluator, Array]:
    noise = None
    if model.noisy is not None:
        own, noise = split(key)
        key = jax.lax.select(model.noisy, own, key)
    handling = params.constraint_handling if model.constrained else "feasibility"
    allowance = jnp.where(resting, 0, run.max_evals)
    return Evaluator(model, run, handling, params.penalty, allowance, noise), key


def _close(model: Model, run: RunState) -> RunState:
    """Apply the stopping rules that all algorithms share. Later lines take precedence."""
    best = run.best
    cost = model.signed(best.fun)
    status = jnp.where(run.idle >= _IDLE_LIMIT, int(Status.STALLED), run.status)
    status = jnp.where(run.nfev >= run.max_evals, int(Status.BUDGET), status)
    status = jnp.where(run.done, run.status, status)
    status = jnp.where(best.feasible & (cost <= run.goal), int(Status.TARGET), status)
    barren = (status != int(Status.RUNNING)) & jnp.isnan(best.fun)
    return replace(run, status=jnp.where(barren, int(Status.NO_FINITE_VALUE), status))


def _dtype(value: Any) -> Any:
    return jax.typeof(value).dtype


def _firm(tree: Any) -> Any:
    """Arrays with explicit dtypes: a weakly typed Python scalar would compile a second time."""
    return jax.tree.map(lambda a: jnp.asarray(a, _dtype(a)) if jax.typeof(a).weak_type else a, tree)


def _check_stable(name: str, before: Any, after: Any) -> None:
    structure: Any = jax.tree.structure(before)
    if structure != jax.tree.structure(after):
        raise InputError(
            f"{name}.step must return the same structure as init: it was given a "
            f"{type(before).__name__} and returned a {type(after).__name__} that differs from it"
        )
    for (path, old), new in zip(
        jax.tree.leaves_with_path(before), jax.tree.leaves(after), strict=True
    ):
        if (old.shape, old.dtype) != (new.shape, new.dtype):
            raise InputError(
                f"{name}.step changed state{jax.tree_util.keystr(path)} from {old.dtype}"
                f"{list(old.shape)} to {new.dtype}{list(new.shape)}; shapes and dtypes must stay"
            )
