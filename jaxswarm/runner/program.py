"""Tracing and compiling the loop once for all problems and data of the same shapes."""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.backend.batching import over_runs
from jaxswarm.backend.compiler import Tuning, compile_with
from jaxswarm.backend.conversions import trace_users
from jaxswarm.backend.devices import Devices
from jaxswarm.backend.jaxprs import as_function, equations, shapes_of, size
from jaxswarm.backend.lapack import one_blas_thread, sole_lapack_user, taken_singly
from jaxswarm.backend.lifting import Code
from jaxswarm.backend.precision import full_products
from jaxswarm.backend.threads import in_background
from jaxswarm.problem.family import Family
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.model import Slot
from jaxswarm.runner.loop import Run, Shared, Start, advance, start_run, step_on
from jaxswarm.runner.outline import outline, users_parts, with_box

_SMALL_BYTES = 2**24  # of a chunk's largest array
_TINY_BYTES = 400  # per equation, below which calling the kernels takes longer than their work
_LONG = 2500  # equations, from which a program takes many seconds to compile

# Primitives whose kernels block a thread of XLA's pool while they wait for the others
_LIKE_LAPACK = (
    *("ffi", "fft", "cholesky", "lu", "qr", "geqrf", "geqp3", "householder", "svd"),
    *("eig", "eigh", "schur", "hessenberg", "tridiagonal", "triangular"),
)


class Piece(NamedTuple):
    """A traced function of one run."""

    function: Callable[..., Any]
    footprint: int  # an upper estimate of the bytes that it needs
    largest: int  # the bytes of its largest array
    length: int  # in equations
    calls_python: bool
    calls_lapack: bool
    batches_lapack: bool  # which two programs must not do at once


class Program:
    """One algorithm on one shape of model. Each phase is traced and compiled when it is needed.

    Create and use it inside `precision` and `compiling_for`.

    Attributes:
        layout: the shapes of one `Run`.
    """

    def __init__(self, shared: Shared, own: Start, pinned: bool) -> None:
        self._shared, self._own = shapes_of((shared, own))
        self._box = shared.model.box if pinned else None
        self._parts = users_parts(own.algorithm)
        self._lock = threading.RLock()
        self._steps: dict[int | None, Piece] = {}
        self._compiled: dict[Any, Future[Any]] = {}
        self.first, self.layout = self._trace(start_run, self._own)

    def step(self, phase: int | None) -> Piece:
        with self._lock:
            if phase not in self._steps:
                step = partial(step_on, phase=phase)
                self._steps[phase] = self._trace(step, self._own.place, self.layout)[0]
            return self._steps[phase]

    def starter(self, devices: Devices, runs: int) -> Future[Any]:
        """`start(shared, starts)` of a chunk, which XLA compiles while Python goes on."""

        def lower() -> tuple[Any, Tuning]:
            start = devices.spread(over_runs(self.first.function), 1)
            return start.lower(self._shared, devices.rows(self._own, runs)), Tuning("least")

        return self._compile(("start", devices, runs), lower, self.first, devices)

    def advancer(self, devices: Devices, runs: int, phase: int | None, block: int) -> Future[Any]:
        """`advance(shared, steps, places, runs)` of a chunk, likewise."""
        step = self.step(phase)

        def lower() -> tuple[Any, Tuning]:
            tuning = self._tuning(step, runs // len(devices.members), phase)
            return self.lower_loop(devices, runs, phase, block), tuning

        return self._compile((phase, block, devices, runs), lower, step, devices)

    def lower_loop(self, devices: Devices, runs: int, phase: int | None, block: int) -> Any:
        loop = partial(advance, self.step(phase).function, phase, block)
        rows = devices.rows((self._own.place, self.layout), runs)
        return devices.spread(loop, 2, "advance").lower(self._shared, np.int32(0), *rows)

    def _tuning(self, step: Piece, runs: int, phase: int | None) -> Tuning:
        """It depends on the shapes alone, so that one program serves every budget."""
        small = step.largest * runs < _SMALL_BYTES
        tuning = Tuning("full", small, small and not step.calls_lapack)
        tiny = _TINY_BYTES * (10 if step.calls_python else 1)
        if step.footprint * runs < tiny * step.length and _is_brief(self._shared.model.functions):
            return tuning._replace(effort="least")
        return (
            tuning if phase is None and step.length <= _LONG else tuning._replace(effort="moderate")
        )

    def _compile(self, key: Any, lower: Any, piece: Piece, devices: Devices) -> Future[Any]:
        device = devices.members[0]
        guarded = piece.calls_lapack and not piece.calls_python and device.platform == "cpu"

        def finish(lowered: Any, tuning: Tuning) -> Any:
            compiled = compile_with(lowered, tuning, device)
            return _Guarded(compiled, piece.batches_lapack) if guarded else compiled

        with self._lock:
            earlier = self._compiled.get(key)
            if earlier is None or (earlier.done() and earlier.exception()):
                self._compiled[key] = in_background(finish, *lower())
            return self._compiled[key]

    def _trace(self, function: Callable[..., Any], *shapes: Any) -> tuple[Piece, Run]:
        call = with_box(function, self._box)
        if self._parts:
            closed, out, _ = trace_users(call, self._shared, *shapes)
        else:
            with full_products():  # in the user's own derivative rules, which are traced only now
                closed, out = jax.make_jaxpr(call, return_shape=True)(self._shared, *shapes)

        def sizes(some: Any) -> list[int]:
            return [
                size(v.aval) * v.aval.dtype.itemsize
                for e in some
                for v in e.outvars
                if size(v.aval)
            ]

        every = list(equations(closed))
        # How a family is compiled must not depend on its members, whose rounding it would change.
        family = isinstance(self._shared.model.functions, Family)
        tuned = list(equations(closed, branches=False)) if family else every
        names = " ".join({f"_{eqn.primitive.name}_" for eqn in every})
        calls, singly = _lapack_calls(every), filter(taken_singly, every)
        return Piece(
            as_function(closed, out),
            footprint=sum(sizes(every)),
            largest=max(sizes(tuned)),
            length=len(tuned),
            calls_python=any(f"_{word}_" in names for word in ("callback", "print")),
            calls_lapack=calls > 0,
            batches_lapack=calls > sum(_lapack_calls(equations(e.params["jaxpr"])) for e in singly),
        ), shapes_of(out)


def _lapack_calls(some: Any) -> int:
    return sum(any(word in _LIKE_LAPACK for word in e.primitive.name.split("_")) for e in some)


def _is_brief(functions: Any) -> bool:
    """Whether a step's size shows the whole cost of the problem's functions."""
    if not isinstance(functions, Functions):
        return isinstance(functions, Slot)
    codes = functions.objective.func, functions.constraints.func
    return all(isinstance(code, Code) and not code.loops for code in codes)


def get_program(shared: Shared, own: Start, platform: str) -> Program:
    """The kept program for this code and these shapes, whichever objects they belong to."""
    found = outline(own.algorithm, shared.model)
    leaves, structure = jax.tree.flatten(shapes_of((shared, own)))
    slot = _slot(structure, tuple(leaves), found, platform)
    if not slot:
        slot.append(Program(shared, own, bool(found and found.pinned)))
    return slot[0]


@functools.lru_cache(maxsize=32)
def _slot(*identity: Any) -> list[Program]:
    return []


class _Guarded(NamedTuple):
    compiled: Any
    takes_turns: bool

    def __call__(self, *arguments: Any) -> Any:
        with sole_lapack_user() if self.takes_turns else one_blas_thread:
            return jax.block_until_ready(self.compiled(*arguments))

    def memory_analysis(self) -> Any:
        return self.compiled.memory_analysis()
