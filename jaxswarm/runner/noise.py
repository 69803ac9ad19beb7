"""Estimating the mean of a noisy objective at each run's design, from fresh draws.

The best value that a run saw is its luckiest draw, which favours whichever design is noisiest.
"""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.callbacks import in_slot
from jaxswarm.backend.compiler import run_once
from jaxswarm.backend.devices import exact_device
from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.errors import InputError
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.model import Slot
from jaxswarm.results.record import Estimate, Floats
from jaxswarm.results.result import Result
from jaxswarm.search.run import as_key, key_data
from jaxswarm.store.experiment import Experiment

_FEWEST, _MOST = 4, 100  # draws for one design; in between, a twentieth of the run's evaluations
_OWN_STREAM = 2**32 - 1  # of a seed's random numbers, which no iteration uses


def draws_for(evaluations: Any) -> Any:
    return np.clip(evaluations // 20, _FEWEST, _MOST)


def reserved_draws(job: Experiment) -> int:
    """The part of the budget that the search must leave. Only a black box's draws are charged."""
    if not (job.problem.noisy and job.problem.black_box):
        return 0
    budget, first = job.settings.max_evals, job.algorithm.population(job.problem.dim)
    if budget < first + _FEWEST:
        raise InputError(
            f"a noisy black box needs {_FEWEST} calls after its first {first} to estimate the "
            f"answer's mean value; raise max_evals to {first + _FEWEST} or more"
        )
    return min(int(draws_for(budget)), budget - first)


def lacks_estimate(problem: Problem, result: Result) -> bool:
    """The papers' and competitions' noisy functions keep their own rule, the best value seen."""
    return problem.noisy and result.estimate is None and not problem.internals.facts["built_in"]


def with_estimate(problem: Problem, result: Result) -> Result:
    """The result with the mean of fresh draws as its `fun`, if it `lacks_estimate`."""
    if not lacks_estimate(problem, result):
        return result
    draws, values = _draw(problem, result)
    counts = np.isfinite(values).sum(axis=1)
    values = np.where(np.isfinite(values), values, np.nan)
    with np.errstate(all="ignore"):
        mean = np.nansum(values, axis=1) / counts
        error = np.sqrt(np.nansum((values - mean[:, None]) ** 2, axis=1) / (counts - 1) / counts)
    feasible = result.feasible & np.isfinite(mean)
    history = result.history._replace(
        fun=np.column_stack([result.history.fun[:, :-1], mean]),
        feasible=np.column_stack([result.history.feasible[:, :-1], feasible]),
    )
    return replace(
        result,
        fun=mean,
        feasible=feasible,
        nfev=result.nfev + (draws * problem.black_box).astype(result.nfev.dtype),
        history=history,
        noisy=True,
        estimate=Estimate(error, draws, draws - counts, result.fun),
    )


def _draw(problem: Problem, result: Result) -> tuple[Any, Floats]:
    """How many draws each run makes, and their values (runs, most draws), padded with NaN."""
    count = int(draws_for(result.max_evals))
    most = np.minimum(count, result.max_evals - result.nfev) if problem.black_box else count
    draws = np.minimum(draws_for(result.nfev + count), most) * np.isfinite(result.fun)
    wanted = np.arange(count) < draws[:, None]
    with jax.default_device(exact_device()), precision(dtype := choose_dtype(None)):
        functions = problem.internals.source.functions(dtype)
        if isinstance(functions, Slot):
            values = np.empty(wanted.shape)
            values[wanted] = in_slot(functions.number).objective(np.repeat(result.x, draws, axis=0))
        else:
            arguments = result.x.astype(dtype), key_data(result.seeds), np.arange(count)
            values = run_once(_traced_draws, functions, *arguments)
    return draws, np.where(wanted, values, np.nan).astype(np.float64)


def _traced_draws(functions: Functions, x: Any, seeds: Any, numbers: Any) -> Any:
    def of_run(run: Any) -> Any:
        key = jax.random.fold_in(as_key(run[1]), np.uint32(_OWN_STREAM))
        return functions.values(jax.numpy.tile(run[0], (len(numbers), 1)), numbers >= 0, key)

    return jax.lax.map(of_run, (x, seeds))
