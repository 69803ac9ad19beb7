"""What a run has spent and found."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.problem.model import Model
from jaxswarm.search.points import UNSEEN, Points
from jaxswarm.search.tracker import Design, Marks, Tracker


class Status(IntEnum):
    """Why a run stopped. Results hold the `label`."""

    RUNNING = 0
    BUDGET = 1  # no further iteration fits in max_evals
    TARGET = 2  # a feasible design reached the target value
    CONVERGED = 3  # the algorithm's own convergence rule
    ITERATIONS = 4  # the algorithm's own iteration limit
    STALLED = 5  # the algorithm stopped asking for evaluations
    NO_FINITE_VALUE = 6  # every evaluation gave NaN or infinity
    INTERRUPTED = 7  # Ctrl-C
    TIME = 8  # max_seconds had passed
    PATIENCE = 9  # that many evaluations brought no better design
    CALLBACK = 10  # the callback asked for it

    @property
    def label(self) -> str:
        """As in a result's `status`, such as "no-finite-value"."""
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True)
class _Counters:
    """What a run may spend and has spent. All are scalars, and the counts are int32."""

    max_evals: Array
    goal: Array  # the target as a cost; -inf if there is none
    penalty: Array  # the penalty coefficient in use
    iteration: Array  # steps taken since `init`
    idle: Array  # steps since the last evaluation
    nfev: Array  # evaluations
    nobj: Array  # objective-only calls
    njev: Array  # derivative evaluations, each also charged as an evaluation
    methods: Array  # a bit for each of the algorithm's `methods` that the run has used
    status: Array  # a Status


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RunState(Tracker, _Counters):
    """The part of a run's state that only `Search` writes: its counters, then its tracker."""

    @property
    def done(self) -> Array:
        """Whether the run has stopped. A further `step` changes nothing."""
        return self.status != int(Status.RUNNING)


def initial_state(
    model: Model, max_evals: Any, goal: Any, dtype: Any, marks: Marks | None
) -> RunState:
    """The state of a run that has evaluated nothing."""
    zero, inf = jnp.zeros((), jnp.int32), jnp.full((), jnp.inf, dtype)
    corner = jnp.asarray(model.box.finite[0])
    nothing = Design(corner, jnp.full((), jnp.nan, dtype), inf, jnp.zeros((), bool), zero)
    return RunState(
        max_evals=jnp.asarray(max_evals, jnp.int32),
        goal=jnp.asarray(goal, dtype),
        penalty=jnp.zeros((), dtype),
        iteration=zero,
        idle=zero,
        nfev=zero,
        nobj=zero,
        njev=zero,
        methods=zero,
        status=zero,
        leader=Points(corner, inf, zero + UNSEEN, jnp.zeros((), dtype)),
        best=nothing,
        reserve=nothing if model.has_inequalities and dtype == jnp.float32 else None,
        unpolished=None,
        marks=marks,
    )
