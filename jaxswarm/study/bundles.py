"""Cutting what a study lacks into shards, and grouping those that share a compiled program."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.backend.batching import even_size
from jaxswarm.problem.definition import BuiltIn
from jaxswarm.results.grid import Cell
from jaxswarm.runner.job import Job
from jaxswarm.search.algorithm import Phased
from jaxswarm.search.outline import outline, users_parts
from jaxswarm.study.families import Layout
from jaxswarm.study.plan import StudyPlan

# On a CPU, runs per batch are fixed, so that no result depends on other seeds or a worker's cores.
CPU_CHUNK = 15
_CHUNKS_PER_SHARD = 8
_ACCELERATOR_SHARD = 1024  # seeds at most
_MOST_VARIABLES = 100  # beyond this the function's own size decides how it is best compiled


class Task(NamedTuple):
    """One shard to run."""

    cell: Cell
    job: Job
    identity: dict[str, Any]
    layout: Layout


def bundle(
    plan: StudyPlan,
    missing: Mapping[Cell, Sequence[int]],
    identities: Mapping[Cell, Any],
    most: int,
) -> Iterator[list[Task]]:
    """Tasks on one family of up to `most` problems each, for the `missing` seeds of each cell.

    On an accelerator the tasks of a bundle share one batch, whose shape may affect the rounding.
    So there the families and the batch follow from the whole plan, whatever is missing of it.
    """
    on_cpu, groups = plan.platform == "cpu", dict[Hashable, list[Cell]]()
    wanted = {cell[1] for cell, seeds in missing.items() if seeds}
    for cell, job in plan.jobs.items():
        if missing[cell] or (cell[1] in wanted and not on_cpu):
            shape = _shape_of(job, on_cpu)
            groups.setdefault(cell if shape is None else (cell[1], shape, None), []).append(cell)
    for kind, cells in groups.items():
        size, given = even_size(len(cells), most), plan.jobs[cells[0]].chunk_size
        room = even_size(len(plan.seeds), _ACCELERATOR_SHARD) * (not on_cpu and given is None)
        room *= not (plan.protocol and plan.protocol.by_instance)  # whose runs are never mixed
        shard = room or _CHUNKS_PER_SHARD * (given or CPU_CHUNK)
        if plan.jobs[cells[0]].problem.black_box:  # its runs are costly, so each chunk is kept
            room, shard = 0, given or CPU_CHUNK
        for some in (cells[first : first + size] for first in range(0, len(cells), size)):
            family = () if kind in plan.jobs else tuple({plan.jobs[c].problem: 0 for c in some})
            shards = [
                [
                    Task(
                        c,
                        replace(plan.jobs[c], seeds=seeds),
                        identities[c],
                        Layout(plan.rules(c[0]), family, room=room),
                    )
                    for seeds in _cut(missing[c], shard)
                ]
                for c in some
            ]
            yield from ([task for task in row if task] for row in zip_longest(*shards))


def _cut(seeds: Sequence[int], size: int) -> list[Any]:
    return [np.array(seeds[first : first + size], np.int64) for first in range(0, len(seeds), size)]


def _shape_of(job: Job, on_cpu: bool) -> Hashable:
    """What the members of a family have in common; None for a job that cannot be in one.

    There a function alone is a family too, so that on a CPU no result depends on its company.
    """
    problem, phased = job.problem, job.polish or isinstance(job.algorithm, Phased)
    plain = type(problem) is BuiltIn or not (on_cpu or phased or problem.black_box)
    free = problem.internals.space.continuous.all() and job.settings.x0 is None
    small = problem.dim <= _MOST_VARIABLES and not problem.constrained
    if not (plain and free and small and _takes_traced_bounds(job)):
        return None
    signed = job.algorithm.reads_sign and bool((problem.bounds < 0).any())
    noisy = problem.noisy and (on_cpu or phased)
    return problem.dim, problem.maximize, noisy, signed, on_cpu or job.settings.max_evals


def _takes_traced_bounds(job: Job) -> bool:
    if not users_parts(job.algorithm):
        return True
    with suppress(Exception):  # running it will say what is wrong with it
        found = outline(job.algorithm, job.problem.internals.model(job.dtype))
        return not (found and found.pinned)
    return False
