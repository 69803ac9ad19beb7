"""A checked request for runs: what `solve`, sweeps and studies hand to the runner."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jax.typing import ArrayLike, DTypeLike
from numpy.typing import NDArray

from jaxswarm.backend.precision import choose_dtype
from jaxswarm.errors import InputError, whole_number
from jaxswarm.problem.definition import Problem
from jaxswarm.runner.userfiles import find_algorithm, find_problem, one_reading
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.stepping import check_problem, read_settings
from jaxswarm.store.experiment import Experiment

ProblemLike = Problem | str | os.PathLike[str]
AlgorithmLike = Algorithm | type[Algorithm] | str

LARGEST_SEED = 2**63 - 1
_MOST_SEEDS = 10_000_000


@dataclass(frozen=True, eq=False)
class Job(Experiment):
    seeds: NDArray[np.integer[Any]]
    chunk_size: int | None


def read_job(
    problem: ProblemLike,
    algorithm: AlgorithmLike,
    seeds: int | Iterable[int],
    max_evals: int,
    *,
    target: float | None = None,
    x0: ArrayLike | None = None,
    dtype: DTypeLike | None = None,
    polish: bool = False,
    chunk_size: int | None = None,
    patience: int | None = None,
) -> Job:
    """Check the arguments of `solve`."""
    with one_reading():
        problem, algorithm = as_problem(problem), find_algorithm(algorithm)
    settings = read_settings(algorithm, problem, max_evals, target, x0)
    if chunk_size is not None:
        chunk_size = whole_number("chunk_size", chunk_size, 1, _MOST_SEEDS)
    if patience is not None:
        patience = whole_number("patience", patience, 1)
    listed, chosen = read_seeds(seeds), choose_dtype(dtype)
    return Job(problem, algorithm, settings, chosen, bool(polish), patience, listed, chunk_size)


def as_problem(problem: ProblemLike) -> Problem:
    if isinstance(problem, str | os.PathLike):
        return find_problem(os.fspath(problem))
    return check_problem(problem)


def read_seeds(seeds: Any) -> NDArray[np.int64]:
    """A count or a list of seeds, as an array."""
    if isinstance(seeds, str) or not isinstance(seeds, Iterable) or getattr(seeds, "ndim", 1) == 0:
        return np.arange(whole_number("seeds", seeds, 1, _MOST_SEEDS), dtype=np.int64)
    listed = [whole_number("a seed", seed, 0, LARGEST_SEED) for seed in seeds]
    if not listed:
        raise InputError("seeds is empty; give a count, such as 30, or a list of seeds")
    return np.array(listed, np.int64)
