"""Computing the same things on the device and on the CPU, and measuring the difference."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.backend.compiler import Tuning, compile_with
from jaxswarm.backend.jaxprs import shapes_of
from jaxswarm.backend.lapack import sole_lapack_user
from jaxswarm.backend.paths import compiling_for
from jaxswarm.backend.precision import precision
from jaxswarm.problem.definition import Problem
from jaxswarm.problems.trusses import FILES
from jaxswarm.runner.library import as_algorithm, find_factory, get_problem
from jaxswarm.search.run import as_key, key_data
from jaxswarm.study.benchmark.machine import Machine
from jaxswarm.study.benchmark.rows import CheckRow
from jaxswarm.truss.analysis import Method
from jaxswarm.truss.problem import Truss

_DESIGNS = 16
_RUNS = 4
_FUNCTIONS: dict[str, dict[str, int]] = {
    "rastrigin": {"shift": 1, "rotate": 1},
    "ackley": {"shift": 1},
    "griewank": {},
    "schwefel-2-26": {},
    "rosenbrock": {},
    "cf4": {},
}


class Side(NamedTuple):
    """Where and how one half of a comparison is computed."""

    device: Any
    paths: str  # the platform whose code paths are taken
    dtype: str

    @contextmanager
    def context(self) -> Iterator[None]:
        dtype = np.dtype(self.dtype)
        with precision(dtype), jax.default_device(self.device), compiling_for(self.paths):
            yield

    def lower(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with self.context():  # a new function, because JAX's caches do not know of the paths
            return jax.jit(lambda *a: function(*a)).lower(*arguments)

    def run(self, lowered: Any, *arguments: Any) -> Any:
        with self.context(), sole_lapack_user():
            return jax.device_get(compile_with(lowered, Tuning("least"), self.device)(*arguments))


class Responses:
    """A function of fixed designs. Both precisions are held against the CPU's float64."""

    def __init__(self, function: Callable[[Any], Any], designs: Any, cpu: Any) -> None:
        self._function, self._designs = function, designs
        self._reference = Side(cpu, "cpu", "float64")
        self._lowered = self._reference.lower(function, designs)

    @cached_property
    def _expected(self) -> Any:
        return self._reference.run(self._lowered, self._designs)

    def compare(self, side: Side) -> dict[str, float] | None:
        designs = jax.tree.map(lambda a: a.astype(side.dtype), self._designs)
        lowered = side.lower(self._function, designs)
        if side.device == self._reference.device and lowered.as_text() == self._lowered.as_text():
            return None
        return _differences(side.run(lowered, designs), self._expected)


class Step:
    """One step from the CPU's first state, in one precision: each draws other random numbers."""

    def __init__(self, algorithm: str, problem: str, cpu: Any, **options: int) -> None:
        self._cpu, self._algorithm = cpu, as_algorithm(algorithm)
        self._build = partial(find_factory(problem), **options)

    def compare(self, side: Side) -> dict[str, float] | None:
        reference = Side(self._cpu, "cpu", side.dtype)
        with reference.context():
            begin, advance = self._algorithm.bind(self._build())
        first, second = key_data(np.arange(2 * _RUNS)).reshape(2, _RUNS, 2)
        init = reference.lower(jax.vmap(lambda key: begin(as_key(key))), first)
        step = jax.vmap(lambda state, key: advance(state, as_key(key)))
        ours, theirs = (s.lower(step, shapes_of(init.out_info), second) for s in (side, reference))
        if side.device == self._cpu and ours.as_text() == theirs.as_text():
            return None
        state = reference.run(init, first)
        return _differences(side.run(ours, state, second), reference.run(theirs, state, second))


def _designs(problem: Problem) -> Any:
    """Seeded designs that float32 holds exactly, from the middle of the box."""
    low, high = problem.bounds.T
    shares = np.random.default_rng(0).uniform(0.1, 0.9, (_DESIGNS, problem.dim))
    return (low + (high - low) * shares).astype(np.float32).astype(np.float64)


def _functions(cpu: Any) -> Responses:
    problems = {name: get_problem(name, **options) for name, options in _FUNCTIONS.items()}

    def values(designs: Any) -> Any:
        return {name: problem.evaluate(designs[name]).fun for name, problem in problems.items()}

    return Responses(values, {name: _designs(problem) for name, problem in problems.items()}, cpu)


def _truss(name: str, method: Method, parts: tuple[str, ...], cpu: Any) -> Responses:
    truss = Truss.from_file(FILES[name], method)

    def response(designs: Any) -> Any:
        analysis = truss.analyse(designs)
        return {part: getattr(analysis, part) for part in parts}

    return Responses(response, _designs(truss), cpu)


class Check(NamedTuple):
    prepare: Callable[[Any], Responses | Step]  # given the CPU
    float64: float  # the tolerances
    float32: float


_STATIC = ("weight", "forces", "displacements", "reactions")
CHECKS = {
    f"{len(_FUNCTIONS)} functions": Check(_functions, 1e-11, 1e-4),
    "truss200, force method": Check(partial(_truss, "truss200", "force", _STATIC), 1e-9, 1e-3),
    "truss72, stiffness method": Check(
        partial(_truss, "truss72", "stiffness", _STATIC), 1e-9, 1e-3
    ),
    "truss37, frequencies": Check(partial(_truss, "truss37", "auto", ("frequencies",)), 1e-9, 1e-3),
    "goa step": Check(lambda cpu: Step("goa", "rastrigin", cpu, shift=1), 1e-9, 1e-3),
    "hgoa step": Check(lambda cpu: Step("hgoa", "rastrigin", cpu, shift=1), 1e-9, 1e-3),
    "fhgwja step": Check(partial(Step, "fhgwja", "truss10"), 1e-9, 1e-3),
    "cmfoa step": Check(lambda cpu: Step("cmfoa", "rastrigin", cpu, shift=1), 1e-9, 1e-3),
}


def check_rows(dtype: str) -> list[CheckRow]:
    return [
        CheckRow(name=name, dtype=dtype, tolerance=getattr(check, dtype))
        for name, check in CHECKS.items()
    ]


class Checker:
    """Fills in rows. Where the device is the CPU, it takes an accelerator's code paths there."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._prepared: dict[str, Responses | Step] = {}

    def __call__(self, row: CheckRow) -> None:
        device, cpu = self._machine.device, self._machine.cpu
        if row.name not in self._prepared:
            with jax.default_device(cpu):
                self._prepared[row.name] = CHECKS[row.name].prepare(cpu)
        side = Side(device, "gpu" if self._machine.on_cpu else device.platform, row.dtype)
        found = self._prepared[row.name].compare(side)
        if found is None:
            row.status = "same code"
            return
        worst, row.difference = max(found.items(), key=lambda item: item[1])
        row.status, row.note = ("ok", "") if row.difference <= row.tolerance else ("failed", worst)


def _differences(found: Any, expected: Any) -> dict[str, float]:
    """Of each array in two pytrees, by name."""
    pairs = zip(jax.tree.leaves_with_path(found), jax.tree.leaves(expected), strict=True)
    return {
        jax.tree_util.keystr(path, simple=True, separator="."): difference(ours, theirs)
        for (path, ours), theirs in pairs
    }


def difference(found: Any, expected: Any) -> float:
    """The largest difference, over the largest magnitude of that design or run (the first axis).

    It is infinite if counts, flags or values that are not finite disagree at all.
    """
    rounded = np.isfinite(expected) & np.isfinite(found) & (expected.dtype.kind == "f")
    if not np.array_equal(found[~rounded], expected[~rounded], equal_nan=True):
        return np.inf
    ours, theirs = (
        np.where(rounded, a, 0).astype(np.float64).reshape(len(a), -1) for a in (found, expected)
    )
    gap = np.abs(ours - theirs).max(axis=1, initial=0)
    scale = np.maximum(np.abs(ours), np.abs(theirs)).max(axis=1, initial=0)
    return float((gap / np.where(scale > 0, scale, 1)).max())
