"""The states of runs as named arrays, and carrying on from them, even if of another layout."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from itertools import count, takewhile
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxswarm.backend.callbacks import own_exceptions
from jaxswarm.backend.jaxprs import is_key
from jaxswarm.files.archive import Arrays
from jaxswarm.search.run import Run, Shared, Start
from jaxswarm.search.state import RunState, Status
from jaxswarm.search.stepping import Settings, init_run
from jaxswarm.store.experiment import Experiment

_INNER, _PARAMETERS = "state.inner", "state.params"
# The order in which version 1 numbered a run's arrays; parameters and inner state came next.
_COUNTERS = "max_evals goal penalty iteration idle nfev nobj njev methods status"
_POINTS, _DESIGN = "x cost tier score", "x fun violation feasible found_at"


def snapshot(runs: Run) -> Arrays:
    """The algorithm's own arrays are numbered, and all others named."""
    return {
        name: np.asarray(jax.random.key_data(leaf) if is_key(leaf) else leaf)
        for name, leaf in _named(runs).items()
        if not name.startswith(_PARAMETERS)
    }


def fits(stored: Arrays, layout: Run) -> bool:
    """Whether the stored state of the algorithm has the shapes of today's."""
    wanted = {name: leaf for name, leaf in _named(layout).items() if name.startswith(_INNER)}
    return wanted.keys() == {name for name in stored if name.startswith(_INNER)} and all(
        is_key(leaf) or (leaf.shape, leaf.dtype) == (stored[name].shape[1:], stored[name].dtype)
        for name, leaf in wanted.items()
    )


def resume(
    start: Callable[[Start], Run], shared: Shared, stored: Arrays, changed: bool, own: Start
) -> Run:
    """A chunk's first state: as stored in its "rows", and else new.

    If the algorithm or its state has `changed`, the stored runs carry on from their designs.
    """
    rows, budgets = stored["rows"], own.max_evals.copy()
    budgets[rows] = 0
    runs = _overlay(start(own._replace(max_evals=budgets)), rows, stored, changed)
    return _restart(shared, runs, rows, stored) if changed else runs


def _overlay(runs: Run, rows: NDArray[Any], stored: Mapping[str, Any], changed: bool) -> Run:
    """The runs with some rows as stored; if the algorithm has `changed`, all but its own state."""

    def merged(name: str, leaf: Any) -> Any:
        if name not in stored or (changed and name.startswith(_INNER)):
            return leaf
        array: Any = np.array(jax.random.key_data(leaf) if is_key(leaf) else leaf)
        array[rows] = stored[name]
        impl = jax.random.key_impl(leaf) if is_key(leaf) else None
        return array if impl is None else jax.random.wrap_key_data(array, impl=impl)

    leaves = [merged(name, leaf) for name, leaf in _named(runs).items()]
    return jax.tree.unflatten(jax.tree.structure(runs), leaves)


def _restart(shared: Shared, runs: Run, rows: NDArray[Any], stored: Arrays) -> Run:
    """Begin the algorithm again in these rows, from their designs and with what they have spent."""
    leader = stored["state.leader.x"][:, None]
    swarms = [a for name, a in stored.items() if name.startswith(_INNER) and a.ndim == 3]
    swarms = [a for a in swarms if a.shape[2] == leader.shape[2] and a.dtype == leader.dtype]
    designs = np.concatenate([leader, *swarms[:1]], axis=1)
    x0 = np.zeros((len(runs.key), *designs.shape[1:]), designs.dtype)
    x0[rows] = designs
    wanted = np.isin(np.arange(len(x0)), rows) & (np.asarray(runs.state.status) == 0)

    def again(run: Run, x0: Any, wanted: Any) -> Run:
        spent = RunState(
            **{field.name: getattr(run.state, field.name) for field in fields(RunState)}
        )
        spent = replace(spent, status=jax.numpy.where(wanted, spent.status, int(Status.BUDGET)))
        key = jax.random.fold_in(jax.random.fold_in(run.key, spent.iteration), 0)
        state = init_run(shared.model, run.state.params, Settings(None, None, x0), key, spent)
        new = Run(run.key, state, run.trace.extended(state.best, state.nfev, shared.grid))
        return jax.tree.map(lambda a, b: jax.lax.select(wanted, a, b), new, run)

    with own_exceptions():
        return jax.block_until_ready(jax.jit(jax.vmap(again))(runs, x0, wanted))


def from_version_1(arrays: Arrays, job: Experiment, seeds: int) -> Arrays:
    """Version 1 named an array by its chunk and its place among the leaves of a `Run`."""
    has_reserve = job.problem.constraints is not None and job.dtype == np.float32
    designs = ["best", *["reserve"] * has_reserve, *["unpolished"] * job.polish]
    names = [
        "key",
        *(f"state.{name}" for name in _COUNTERS.split()),
        *(f"state.leader.{name}" for name in _POINTS.split()),
        *(f"state.{design}.{name}" for design in designs for name in _DESIGN.split()),
    ]
    parts = []
    for chunk in sorted({int(name.partition(".")[0]) for name in arrays}):
        numbers = takewhile(arrays.__contains__, (f"{chunk}.{i}" for i in count()))
        leaves = [arrays[name] for name in numbers]
        # Polishing wraps the algorithm's parameters, and repeats its penalty.
        skipped = len(jax.tree.leaves([job.algorithm, *[job.algorithm.penalty] * job.polish]))
        inner = leaves[len(names) + skipped : -3]
        part = dict(zip(names, leaves, strict=False))
        part |= {f"{_INNER}.{i}": leaf for i, leaf in enumerate(inner)}
        part |= dict(
            zip(("trace.fun", "trace.violation", "trace.feasible"), leaves[-3:], strict=True)
        )
        part["rows"] = chunk * len(leaves[0]) + np.arange(len(leaves[0]))
        parts.append({name: a[part["rows"] < seeds] for name, a in part.items()})
    return {name: np.concatenate([p[name] for p in parts]) for part in parts[:1] for name in part}


def _named(runs: Run) -> dict[str, Any]:
    numbers = {_INNER: count(), _PARAMETERS: count()}

    def name(path: Any) -> str:
        whole = jax.tree_util.keystr(path, simple=True, separator=".")
        group = ".".join(whole.split(".")[:2])
        return f"{group}.{next(numbers[group])}" if group in numbers else whole

    return {name(path): leaf for path, leaf in jax.tree.leaves_with_path(runs)}
