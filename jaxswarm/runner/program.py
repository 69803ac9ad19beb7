"""The compiled loop over a chunk of seeds."""

import functools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Jaxpr, jaxprs_in_params
from numpy.typing import NDArray

from jaxswarm.backend.compiler import Tuning, compile_with
from jaxswarm.backend.devices import Devices
from jaxswarm.backend.lapack import sole_lapack_user
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.family import Family
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.stepping import Settings, State, init_run, step_run

HISTORY_POINTS = 200
_SMALL_BYTES = 2**24  # of a chunk's largest array
_LONG = 2500  # equations, from which a program takes many seconds to compile

# Primitives whose kernels block a thread of XLA's pool while they wait for the others
_LIKE_LAPACK = (
    *("ffi", "fft", "cholesky", "lu", "qr", "geqrf", "geqp3", "householder", "svd"),
    *("eig", "eigh", "schur", "hessenberg", "tridiagonal", "triangular"),
)


class Shared(NamedTuple):
    """What all runs have in common."""

    goal: Any  # the target as a cost
    x0: Any
    grid: Any  # of the history
    member: Any  # which problem of the family; None for a problem that has none


class Start(NamedTuple):
    """What differs between runs. Each may have its own tunable numbers, which makes a sweep."""

    algorithm: Any
    max_evals: Any
    seed: Any  # as `key_data`


class Trace(NamedTuple):
    """The best design's values at each point of the history grid."""

    fun: Array
    violation: Array
    feasible: Array


class Run(NamedTuple):
    """All that the loop carries for one seed."""

    key: Array
    state: State
    trace: Trace


def history_grid(first: int, max_evals: int) -> NDArray[np.int32]:
    """Evaluation counts at which to record: half evenly spaced, half on a log scale."""
    halves = [space(first, max_evals, HISTORY_POINTS // 2) for space in (np.linspace, np.geomspace)]
    return np.sort(np.concatenate(halves)).round().astype(np.int32)


def key_data(seeds: NDArray[np.int64]) -> NDArray[np.uint32]:
    """The two words of `jax.random.key(seed)`, which is then the same in either precision."""
    return np.stack([seeds >> 32, seeds & 0xFFFFFFFF], axis=-1).astype(np.uint32)


class Program:
    """One algorithm on one problem or family, traced once and compiled once per chunk size.

    Iteration i of a run draws from `fold_in(key(seed), i)`, so its random stream depends on its
    seed alone. Create and use it inside `precision(dtype)`.

    Attributes:
        layout: the shapes of one `Run`.
        footprint: an upper estimate of the bytes one run needs.
        calls_python, calls_lapack: whether it does; then one chunk runs at a time.
    """

    def __init__(self, problems: tuple[Problem, ...], algorithm: Algorithm, shared: Shared) -> None:
        family = None if shared.member is None else Family(problems)

        def problem(shared: Shared) -> Problem:
            return family.member(shared.member) if family else problems[0]

        def start(shared: Shared, own: Start) -> Run:
            key = jax.random.wrap_key_data(own.seed, impl="threefry2x32")
            settings = Settings(own.max_evals, shared.goal, shared.x0)
            state = init_run(problem(shared), own.algorithm, settings, jax.random.fold_in(key, 0))
            best = state.best
            blank = Trace(best.fun * jnp.nan, best.violation + jnp.inf, jnp.zeros((), bool))
            return Run(key, state, _record(blank, state, shared.grid))

        def step(run: Run, shared: Shared) -> Run:
            key = jax.random.fold_in(run.key, run.state.iteration + 1)
            state = step_run(problem(shared), run.state, key)
            return Run(run.key, state, _record(run.trace, state, shared.grid))

        self._start, self._step = jax.jit(start), jax.jit(step)
        self._compiled: dict[Any, tuple[Any, Any]] = {}
        own = Start(jax.tree.map(np.array, algorithm), np.int32(0), np.zeros(2, np.uint32))
        first = self._start.trace(shared, own)
        self.layout: Run = first.out_info
        traced = first, self._step.trace(self.layout, shared)
        equations = [eqn for part in traced for eqn in _equations(part.jaxpr.jaxpr)]
        self.footprint = sum(_bytes(var.aval) for eqn in equations for var in eqn.outvars)
        # How a family is compiled must not depend on its members, whose rounding it would change.
        tuned = [e for part in traced for e in _equations(part.jaxpr.jaxpr, branches=not family)]
        self._long = len(tuned) > _LONG
        self._largest = max(_bytes(var.aval) for eqn in tuned for var in eqn.outvars)
        names = " ".join({f"_{eqn.primitive.name}_" for eqn in equations})
        self.calls_python = any(f"_{word}_" in names for word in ("callback", "print"))
        self.calls_lapack = any(f"_{word}_" in names for word in _LIKE_LAPACK)

    def compile(self, devices: Devices, shared: Shared, first: Start) -> tuple[Any, Any]:
        """The functions `start(shared, starts)` and `advance(shared, steps, runs)` of a chunk."""
        layout = devices, len(first.seed)
        if layout not in self._compiled:
            start = devices.spread(jax.vmap(self._start, (None, 0)), 1).lower(shared, first)
            small = self._largest * len(first.seed) < _SMALL_BYTES * len(devices.members)
            tuning = Tuning(
                "moderate" if self._long else "full", small, small and not self.calls_lapack
            )
            with ThreadPoolExecutor(1) as pool:  # XLA compiles one while Python traces the other
                starting = pool.submit(compile_with, start, Tuning("least"), devices.members[0])
                loop = devices.spread(self._advance, 2).lower(shared, np.int32(0), start.out_info)
                advance = compile_with(loop, tuning, devices.members[0])
            both = starting.result(), advance
            if self.calls_lapack and not self.calls_python and devices.members[0].platform == "cpu":
                both = _taking_turns(both[0]), _taking_turns(both[1])
            self._compiled[layout] = both
        return self._compiled[layout]

    def _advance(self, shared: Shared, steps: Array, runs: Run) -> Run:
        """Up to `steps` iterations of every run; fewer once all have stopped."""

        def unfinished(carry: tuple[Array, Run]) -> Array:
            return (carry[0] > 0) & ~carry[1].state.done.all()

        def iterate(carry: tuple[Array, Run]) -> tuple[Array, Run]:
            return carry[0] - 1, jax.vmap(self._step, (0, None))(carry[1], shared)

        return jax.lax.while_loop(unfinished, iterate, (steps, runs))[1]


def get_program(
    problems: tuple[Problem, ...], algorithm: Algorithm, shared: Shared, *context: Any
) -> Program:
    """The kept program for these shapes and static parameters, in a `context` such as the dtype."""
    slot = _slot(problems, jax.tree.structure((algorithm, shared)), np.shape(shared.x0), *context)
    if not slot:
        slot.append(Program(problems, algorithm, shared))
    return slot[0]


@functools.lru_cache(maxsize=32)
def _slot(*identity: Any) -> list[Program]:
    return []


def _taking_turns(function: Any) -> Any:
    def call(*arguments: Any) -> Any:
        with sole_lapack_user():
            return jax.block_until_ready(function(*arguments))

    return call


def _record(trace: Trace, state: State, grid: Array) -> Trace:
    """Write the best design to every grid point that the run has not passed yet."""
    now = Trace(state.best.fun, state.best.violation, state.best.feasible)
    return jax.tree.map(lambda new, old: jnp.where(grid >= state.nfev, new, old), now, trace)


def _equations(jaxpr: Jaxpr, branches: bool = True) -> Iterator[Any]:
    for equation in jaxpr.eqns:
        yield equation
        if branches or equation.primitive.name != "cond":
            for inner in jaxprs_in_params(equation.params):
                yield from _equations(inner, branches)


def _bytes(aval: Any) -> int:
    return math.prod(aval.shape) * aval.dtype.itemsize if hasattr(aval, "shape") else 0
