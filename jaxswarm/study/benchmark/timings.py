"""Timing `solve` at several numbers of seeds, and foreseeing how long that will take."""

import time
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxswarm.runner.library import as_algorithm, find_factory
from jaxswarm.runner.solve import solve
from jaxswarm.study.benchmark.rows import TimingRow

SEEDS = (30, 1_000, 10_000)
_MOST_CALLS = 3
_ENOUGH_SECONDS = 1.0  # of warm calls, after which no other is made
_MARGIN = 1.25  # on estimates, for the first call's own runs and for noise


class Workload(NamedTuple):
    algorithm: str
    problem: str
    options: dict[str, int]
    max_evals: int


WORKLOADS = {
    "goa, rastrigin": Workload("goa", "rastrigin", {"dim": 30, "shift": 1}, 3_000),
    "fhgwja, truss200": Workload("fhgwja", "truss200", {}, 300),
}


def timing_rows(dtypes: Sequence[str]) -> list[TimingRow]:
    return [
        TimingRow(name=name, dtype=dtype, seeds=seeds, max_evals=workload.max_evals)
        for name, workload in WORKLOADS.items()
        for seeds in SEEDS
        for dtype in dtypes
    ]


def cheapest_first(rows: Sequence[TimingRow]) -> list[TimingRow]:
    """Each workload costs about as much as the one before it does at the next size."""
    return sorted(rows, key=lambda row: SEEDS.index(row.seeds) + list(WORKLOADS).index(row.name))


def measure(row: TimingRow) -> None:
    """Fill in a row. The budget is an argument of the program, so a short call compiles it."""
    workload = WORKLOADS[row.name]
    problem = find_factory(workload.problem)(**workload.options)  # rows share no problem
    algorithm = as_algorithm(workload.algorithm)
    call = partial(solve, problem, algorithm, seeds=row.seeds, dtype=row.dtype, progress=False)
    row.compile_seconds = call(max_evals=algorithm.pop_size + 1).compile_seconds
    times: list[float] = []
    while len(times) < _MOST_CALLS and sum(times) < _ENOUGH_SECONDS:
        began = time.perf_counter()
        result = call(max_evals=row.max_evals)
        times.append(time.perf_counter() - began)
    row.seconds = min(times)
    row.analyses_per_second = int(result.nfev.sum(dtype=np.int64)) / row.seconds
    barren = np.count_nonzero(~np.isfinite(result.fun))
    row.status, row.note = ("failed", f"{barren} runs have no value") if barren else ("ok", "")


def estimate(row: TimingRow, rows: Sequence[TimingRow]) -> float | None:
    """The seconds that a row will take, from the most similar measured one, if there is any.

    Compiling is taken to cost the same at every size, and running to grow with the seeds. That is
    too much for a device that the smaller size did not fill.
    """
    measured = [other for other in rows if other.status == "ok" and other.seeds <= row.seeds]
    if not measured:
        return None
    like = max(measured, key=lambda r: (r.name == row.name, r.seeds, r.dtype == row.dtype))
    assert like.compile_seconds is not None
    assert like.seconds is not None
    running = like.seconds * row.seeds / like.seeds
    return _MARGIN * (like.compile_seconds + running) * (1 if like.name == row.name else 2)
