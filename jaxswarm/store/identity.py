"""What makes two runs the same experiment, in a form that can be stored and compared later."""

import functools
import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.compiler import run_once
from jaxswarm.backend.devices import exact_device
from jaxswarm.backend.fingerprint import hash_arrays
from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.files.archive import digest, plain_value
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.tracing import fixed_key
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.outline import outline, users_parts
from jaxswarm.store.experiment import Experiment
from jaxswarm.store.revisions import revisions

_PROBES = 8
_OWNERS = "problem", "algorithm"
_IN_PART = ", in part"  # of a trace that calls back into Python
_APART = "revisions", "witness", "chosen"  # these are not simply equal or different


def identify_problem(problem: Problem, dtype: np.dtype[Any]) -> dict[str, Any]:
    """JSON that changes with the problem as it is now, but not with a release."""
    space = problem.internals.space
    variables = [space.bounds, space.init_bounds, space.integers, space.choices]
    goal = [problem.maximize, problem.noisy, problem.tolerance, problem.equality_tolerance]
    return {
        "problem's variables": digest(plain_value(variables)),
        "problem's goal or tolerances": goal,
        "problem's data": digest(plain_value(problem.internals.data)),
        "problem's trace": _problem_trace(problem, dtype),
        "problem's values": [] if problem.black_box else _probe(problem),
    }


def is_noisy(identity: Mapping[str, Any]) -> bool:
    return identity["problem's goal or tolerances"][1]


def identify_run(job: Experiment) -> dict[str, Any]:
    """The same for all else that changes a seed's result."""
    algorithm, settings = job.algorithm, job.settings
    return {
        "algorithm": algorithm.name,
        "parameters": plain_value(vars(algorithm)),
        "chosen": list(chosen_parameters(algorithm)),
        "revisions": revisions(algorithm, job.polish, job.warm_start),
        "algorithm's trace": _algorithm_trace(job),
        "max_evals": settings.max_evals,
        "target": None if np.isinf(settings.goal) else settings.goal,
        "x0": plain_value(settings.x0),
        "dtype": job.dtype.name,
        "polish": job.polish,
        "patience": job.patience,
    }


def chosen_parameters(algorithm: Algorithm) -> dict[str, Any]:
    """Those that differ from their defaults."""
    return {k: v for k, v in vars(algorithm).items() if v != getattr(type(algorithm), k, None)}


def identify(job: Experiment) -> dict[str, Any]:
    return identify_problem(job.problem, job.dtype) | identify_run(job)


def traces_compare(old: Mapping[str, Any], new: Mapping[str, Any], owner: str) -> bool:
    """Whether both hold a whole trace of the "problem" or "algorithm", by the same releases."""
    shared = old.get(f"{owner}'s trace", {}).keys() & new.get(f"{owner}'s trace", {}).keys()
    return any(not release.endswith(_IN_PART) for release in shared)


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """In words, what differs. Entries that only one side has come from another release."""
    if (before := old.get("protocol", "none")) != (now := new.get("protocol", "none")):
        return [f"the protocol ({before}, now {now})"]
    passed = list(_APART)
    if old.get("dtype") != new["dtype"]:  # which the traces would only repeat
        passed += [f"{owner}'s trace" for owner in _OWNERS]
    found = _differing(old, {name: value for name, value in new.items() if name not in passed})
    # A parameter that did not yet exist had, in effect, its default.
    added = [name for name in new.get("chosen", ()) if name not in old.get("parameters", (name,))]
    return found + [f"{name} (its default, now {new['parameters'][name]})" for name in added]


def _differing(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    found = []
    for name in (name for name in new if name in old):
        a, b = old[name], new[name]
        shown = f"the {name}".replace("'s trace", "'s code or the data that it reads")
        if name == "problem's values":
            if a and b and not (len(a) == len(b) and np.allclose(a, b, rtol=1e-7, atol=0)):
                found.append(shown)
        elif isinstance(a, Mapping) and isinstance(b, Mapping) and a and b:
            inner = _differing(a, b)
            found += inner if name == "parameters" else [shown] * bool(inner)
        elif a != b:
            found.append(shown if "'s " in name or name == "x0" else f"{name} ({a}, now {b})")
    return found


@functools.cache
def _release() -> str:
    """What a trace depends on besides the user's code: JAX, and the code of ours that it runs."""
    package, source = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        source.update(path.read_bytes())
    return f"jax {jax.__version__}, jaxswarm {source.hexdigest()[:8]}"


def _problem_trace(problem: Problem, dtype: np.dtype[Any]) -> dict[str, str]:
    if problem.black_box or problem.internals.facts["built_in"]:
        return {}
    functions: Any = problem.internals.model(dtype).functions
    prints = [each.func.fingerprint for each in (functions.objective, functions.constraints)]
    parts = [[each.digest for each in prints], hash_arrays(jax.tree.leaves(functions))]
    return {_release() + _IN_PART * any(each.objects for each in prints): digest(parts)}


def _algorithm_trace(job: Experiment) -> dict[str, str]:
    if users_parts(job.algorithm):
        with suppress(Exception):  # running it will say what is wrong with it
            if found := outline(job.algorithm, job.problem.internals.model(job.dtype)):
                trace = found.fingerprint
                return {_release() + _IN_PART * bool(trace.objects): trace.digest}
    return {}


def _probe(problem: Problem) -> list[float]:
    """At fixed points, the objective and a weighted sum of each kind of constraint."""
    random, (low, high) = np.random.RandomState(0), problem.internals.space.init_bounds.T
    x = low + (high - low) * random.random_sample((_PROBES, problem.dim))
    with jax.default_device(exact_device()), precision(dtype := choose_dtype(None)):
        if dtype != np.float64:
            return []
        values = run_once(_values, problem.internals.model(dtype).functions, x)
    fun, *vectors = (np.clip(np.nan_to_num(a, nan=-1), -1e200, 1e200) for a in values)
    sums = [np.abs(a - 0.1) @ (1 + random.random_sample(a.shape[1])) for a in vectors]
    return np.concatenate([fun, *sums]).tolist()


def _values(functions: Functions, x: Any) -> Any:
    keys = jax.random.split(fixed_key(), len(x))
    return functions.in_full(x, keys if functions.takes_key else None)
