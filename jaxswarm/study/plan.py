"""From a user's lists of problems and algorithms to checked jobs, each under a label."""

from dataclasses import replace
from typing import Any, NamedTuple

from jaxswarm.backend.precision import choose_dtype, read_dtype
from jaxswarm.errors import InputError
from jaxswarm.results.grid import Cell
from jaxswarm.results.protocols import FLOOR, Protocol
from jaxswarm.runner.job import Job, read_job, read_seeds
from jaxswarm.runner.userfiles import one_reading
from jaxswarm.search.defaults import DEFAULT_BUDGET
from jaxswarm.study.entries import (
    ProblemEntry,
    check_labels,
    read_algorithm,
    read_problems,
    tables,
)
from jaxswarm.study.protocols import under_protocol
from jaxswarm.study.rules import Rules

_SEEDS = 30


class StudyPlan(NamedTuple):
    problems: list[ProblemEntry]
    algorithms: list[str]
    seeds: list[int]
    jobs: dict[Cell, Job]
    protocol: Protocol | None = None
    platform: str = "cpu"  # of the devices that will run it

    def rules(self, label: str) -> Rules | None:
        """Those of a competition, for the problem with this label."""
        return next(entry.rules for entry in self.problems if entry.label == label)

    def on(self, platform: str, dtype: Any) -> "StudyPlan":
        """The plan for a platform, in its own precision unless another is asked for."""
        chosen, size = choose_dtype(dtype, platform), None
        if self.protocol is not None:
            size = self.protocol.cpu_chunk if platform == "cpu" else None
            if chosen.name != "float64":
                raise InputError(
                    f"the {self.protocol.title} protocol's errors of {FLOOR:g} are beyond float32; "
                    "remove dtype and use a device that has float64, or drop the protocol"
                )
        jobs = {
            cell: replace(job, dtype=chosen, chunk_size=job.chunk_size or size)
            for cell, job in self.jobs.items()
        }
        return self._replace(jobs=jobs, platform=platform)


def make_plan(
    problems: Any,
    algorithms: Any,
    seeds: Any,
    max_evals: Any,
    dtype: Any,
    chunk_size: int | None,
    protocol: Protocol | None = None,
) -> StudyPlan:
    """Check everything. Nothing is compiled or written."""
    with one_reading():
        if protocol is None:
            entries = [e for table in tables("problems", problems) for e in read_problems(**table)]
        else:
            entries, seeds = under_protocol(protocol, problems, seeds, max_evals)
        rivals = [read_algorithm(**table) for table in tables("algorithms", algorithms)]
    check_labels("problems", [entry.label for entry in entries])
    check_labels("algorithms", [rival.label for rival in rivals])
    listed = read_seeds(_SEEDS if seeds is None else seeds).tolist()
    if len(set(listed)) < len(listed):
        raise InputError("seeds holds a seed twice, which would count one run as two; remove it")
    if dtype is not None:
        read_dtype(dtype)
    jobs = {}
    for entry in entries:
        budget = entry.budget(DEFAULT_BUDGET if max_evals is None else max_evals)
        options = {
            "x0": entry.x0,
            "target": entry.rules and entry.success,
            "chunk_size": chunk_size,
        }
        for label, algorithm, polish in rivals:
            try:
                job = read_job(
                    entry.problem, algorithm, listed[:1], budget, polish=polish, **options
                )
            except InputError as error:
                raise InputError(f"{label} on {entry.label}: {error}") from None
            jobs[entry.label, label] = job
    return StudyPlan(entries, [rival.label for rival in rivals], listed, jobs, protocol)
