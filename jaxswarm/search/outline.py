"""A user's algorithm as it is now, told by its trace on a stand-in for the problem."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.backend.conversions import forget_conversions, trace_users
from jaxswarm.backend.fingerprint import Fingerprint
from jaxswarm.backend.paths import compiling_for
from jaxswarm.backend.precision import precision
from jaxswarm.backend.usercode import draws_random_numbers, reach
from jaxswarm.errors import InputError
from jaxswarm.problem.box import Box
from jaxswarm.problem.model import Model, Slot
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.run import Shared, Start, start_run, step_on


class Outline(NamedTuple):
    fingerprint: Fingerprint
    pinned: bool  # whether it needs the bounds as plain numbers, which are then part of its program


def users_parts(algorithm: Algorithm) -> tuple[Any, ...]:
    """The user's code in an algorithm: its class, or a function among its parameters."""
    own = () if type(algorithm).__module__.startswith("jaxswarm.") else (type(algorithm),)
    values = vars(algorithm).values()
    inner = [part for v in values if isinstance(v, Algorithm) for part in users_parts(v)]
    return (*own, *filter(callable, values), *inner)


def outline(algorithm: Algorithm, model: Model) -> Outline | None:
    """None for the project's own algorithms, which never change."""
    if not (parts := users_parts(algorithm)):
        return None
    stand_in = replace(model, functions=Slot(np.int32(0)))
    shared = Shared(stand_in, 0.0, None, np.zeros(1, np.int32))
    own = Start(jax.tree.map(np.array, algorithm), np.int32(0), np.zeros(2, np.uint32), None)

    found: list[Outline] = []

    def traced(box: Box | None) -> Outline:
        start = trace_users(with_box(start_run, box), shared, own)
        step = trace_users(with_box(step_on, box), shared, None, start.shapes)
        return Outline(Fingerprint(start.closed, step.closed), box is not None)

    def attempt() -> None:
        with suppress(Exception):  # a fault of any other kind is raised again
            return found.append(traced(None))
        found.append(traced(model.box))

    with precision(model.tolerances.dtype), compiling_for("cpu"):
        forget_conversions(reached := reach(*parts))
        if draws_random_numbers(attempt, reached):
            raise InputError(
                f"{algorithm.name} draws from NumPy's or Python's random generator, and compiling "
                "would freeze one draw for all iterations and seeds; use jax.random with the key"
            )
    return found[-1]


def with_box(function: Callable[..., Any], box: Box | None) -> Callable[..., Any]:
    """A function of `Shared` and more that sees this box, if any, in place of the traced one."""

    def call(shared: Shared, *others: Any) -> Any:
        model = shared.model if box is None else replace(shared.model, box=box)
        return function(shared._replace(model=model), *others)

    return call
