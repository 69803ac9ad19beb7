"""What makes two runs the same experiment, in a form that can be stored and compared later."""

import dis
import functools
import hashlib
import inspect
import json
import sys
from collections.abc import Iterator, Mapping
from numbers import Number
from types import CodeType
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.compiler import Tuning, compile_with
from jaxswarm.backend.lapack import sole_lapack_user
from jaxswarm.backend.precision import precision
from jaxswarm.problem.definition import Problem
from jaxswarm.runner.job import Job

_PROBES = 8
_PYTHON = "{}.{}".format(*sys.version_info)  # compiled code differs between versions


def identify(job: Job) -> dict[str, Any]:
    """JSON that changes with anything that changes a seed's result, but not with a release."""
    algorithm, settings = job.algorithm, job.settings
    functions = {name: value for name, value in vars(algorithm).items() if callable(value)}
    methods = [
        m for cls in type(algorithm).__mro__ if not _is_library(cls) for m in vars(cls).values()
    ]
    return {
        **_identify_problem(job.problem),
        "algorithm": algorithm.name,
        "parameters": plain_value(vars(algorithm)),
        "algorithm's code": _code(
            [m for m in methods if inspect.isfunction(m)], list(functions.values())
        ),
        "max_evals": settings.max_evals,
        "target": None if np.isinf(settings.goal) else settings.goal,
        "x0": plain_value(settings.x0),
        "dtype": job.dtype.name,
        "polish": job.polish,
    }


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """In words, what differs. Entries that only one side has come from another release."""
    found = []
    for name in (name for name in new if name in old):
        a, b = old[name], new[name]
        if name == "problem's values" and len(a) == len(b):
            if not np.allclose(a, b, rtol=1e-7, atol=0):
                found.append(f"the {name}")
        elif isinstance(a, Mapping) and isinstance(b, Mapping) and a and b:
            inner = differences(a, b)
            found += inner if name == "parameters" else [f"the {name}"] * bool(inner)
        elif a != b:
            found.append(
                f"the {name}" if "'s " in name or name == "x0" else f"{name} ({a}, now {b})"
            )
    return found


def plain_value(value: Any) -> Any:
    """A value as JSON can hold it. A function becomes its name."""
    if isinstance(value, Mapping):
        return {str(key): plain_value(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain_value(item) for item in value]
    if isinstance(value, str | int | float | None):
        return value
    return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


@functools.lru_cache(maxsize=64)
def _identify_problem(problem: Problem) -> dict[str, Any]:
    space = problem._space
    variables = [space.bounds, space.init_bounds, space.integers, space.choices]
    goal = [problem.maximize, problem.noisy, problem.tolerance, problem.equality_tolerance]
    functions = [problem.objective, problem.constraints, problem.equalities]
    return {
        "problem's variables": digest(plain_value(variables)),
        "problem's goal or tolerances": goal,
        "problem's data": digest(plain_value(problem._data())),
        "problem's code": _code([f for f in functions if f is not None and not _is_library(f)]),
        "problem's values": [] if problem.black_box else _probe(problem),
    }


def _probe(problem: Problem) -> list[float]:
    """At fixed points, the objective and a weighted sum of each kind of constraint."""
    random, (low, high) = np.random.RandomState(0), problem._space.init_bounds.T
    x = low + (high - low) * random.random_sample((_PROBES, problem.dim))
    cpu = jax.local_devices(backend="cpu")[0]
    with precision(np.dtype("float64")), jax.default_device(cpu):
        evaluate = compile_with(jax.jit(problem.evaluate).lower(x), Tuning("least"), cpu)
        with sole_lapack_user():
            values = jax.device_get(evaluate(x))
    fun, *vectors = (
        np.clip(np.nan_to_num(a, nan=-1), -1e200, 1e200) for a in (values.fun, *values[3:])
    )
    sums = [np.abs(a - 0.1) @ (1 + random.random_sample(a.shape[1])) for a in vectors]
    return np.concatenate([fun, *sums]).tolist()


def _is_library(thing: Any) -> bool:
    module = getattr(thing, "__module__", None) or ""
    return module.partition(".")[0] in ("jaxswarm", "jax", "numpy", "scipy", "builtins")


def _code(*groups: list[Any]) -> dict[str, str]:
    """A digest of a user's functions, under the version of Python that it holds for."""
    seen: set[int] = set()
    parts = [part for group in groups for each in group for part in _contents(each, seen)]
    return {_PYTHON: digest(parts)} if parts else {}


def _contents(thing: Any, seen: set[int]) -> Iterator[str]:
    """Code and the constants that it reads. Lists and objects may be logs, and are passed over."""
    if isinstance(thing, Number | str | bytes | None):
        yield repr(thing)
    elif isinstance(thing, np.ndarray | jax.Array) and jax.numpy.issubdtype(thing.dtype, np.number):
        yield hashlib.sha256(np.asarray(thing).tobytes()).hexdigest()
    elif isinstance(thing, tuple):
        yield from (part for item in thing for part in _contents(item, seen))
    elif isinstance(thing, CodeType):
        yield from (thing.co_code.hex(), *thing.co_names, *_contents(thing.co_consts, seen))
    elif isinstance(thing, functools.partial):
        yield from _contents((thing.func, thing.args, tuple(thing.keywords.items())), seen)
    elif callable(thing) and id(thing) not in seen:
        seen.add(id(thing))
        function = inspect.unwrap(getattr(thing, "__func__", thing))
        if inspect.isfunction(function) and not _is_library(function):
            yield from _contents((function.__code__, function.__defaults__, _reads(function)), seen)


def _reads(function: Any) -> tuple[Any, ...]:
    """The values of the outer names that a function reads and does not assign."""
    variables = inspect.getclosurevars(function)
    assigned = {i.argval for i in dis.get_instructions(function) if i.opname.startswith("STORE_")}
    outer = {**variables.globals, **variables.nonlocals}
    return tuple(outer[name] for name in sorted(outer.keys() - assigned))
