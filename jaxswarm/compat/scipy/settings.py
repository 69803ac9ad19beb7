"""From the options of `minimize` to an algorithm, its first population and its budget."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.algorithms.de import DE
from jaxswarm.compat.scipy.arguments import Random, read_init, read_x0, sample, widths
from jaxswarm.errors import InputError, finite_number, float_array, warn, whole_number
from jaxswarm.problem.space import Floats, Space
from jaxswarm.runner.userfiles import find_algorithm
from jaxswarm.search.algorithm import Algorithm, Phased
from jaxswarm.search.defaults import DEFAULT_BUDGET

_AS_SCIPY: dict[str, Any] = {"strategy": "best1bin", "weight": (0.5, 1), "crossover_rate": 0.7}


class Options(NamedTuple):
    """SciPy's options that steer the search. Each is None unless the user gave it."""

    strategy: Any
    mutation: Any
    recombination: Any
    updating: Any
    init: Any
    tol: Any
    atol: Any
    maxiter: Any
    popsize: Any

    def given(self, *names: str) -> list[str]:
        return [name for name in names or self._fields if getattr(self, name) is not None]


class Settings(NamedTuple):
    """The search that a call asks for."""

    space: Space
    options: Options
    algorithm: Algorithm
    as_scipy: bool  # whether what the user left open has SciPy's defaults
    size: int  # of the population
    init: str | Floats | None  # None if the algorithm draws its first population itself
    x0: Floats  # (n, dim) the designs that lead it
    budget: int  # the evaluations of the search
    most: float  # the evaluations of the search and of polishing together
    by_maxiter: bool  # whether running out of budget is SciPy's failure
    tolerances: tuple[float, float] | None  # `tol` and `atol`, if they can end the search

    def first_designs(self, random: Random) -> Floats:
        """The first population, not yet rounded, or only `x0` if the algorithm draws the rest."""
        init = self.x0 if self.init is None else self.init
        x = sample(init, self.size, self.space, random) if isinstance(init, str) else init
        return np.vstack([self.x0, x[len(self.x0) :]])


def read_settings(
    algorithm: Any, options: Options, max_evals: Any, x0: Any, space: Space, polish: bool
) -> Settings:
    if options.updating not in (None, "immediate", "deferred"):
        raise InputError(f"updating must be 'immediate' or 'deferred', not {options.updating!r}")
    maxiter = whole_number("maxiter", _or(options.maxiter, 1000), 0, 2**63)
    popsize = whole_number("popsize", _or(options.popsize, 15), 1)
    most = math.inf if max_evals is None else whole_number("max_evals", max_evals, 1)
    steered = set(options.given()) - {"maxiter", "popsize"}
    as_scipy = algorithm is None and (max_evals is None or bool(steered))
    chosen = DE(**_AS_SCIPY) if as_scipy else find_algorithm(_or(algorithm, "auto"))

    size = chosen.population(space.dim)
    if isinstance(chosen, DE):
        chosen = _tuned(chosen, options)
        if as_scipy or options.popsize is not None:
            size = max(5, popsize * max(1, int(np.count_nonzero(widths(space)))))
        if as_scipy and options.popsize is None and max_evals is not None:
            size = max(5, min(size, int(most) // 10))
    unused = [] if isinstance(chosen, DE) else options.given(*Options._fields[:4])
    if unused := unused + options.given("tol", "atol") * isinstance(chosen, Phased):
        warn(f"minimize ignores SciPy's {', '.join(unused)} for {chosen.name}")

    init, leading = None, read_x0(x0, space)
    if as_scipy or options.init is not None or needs_scipy(chosen, options):
        init, size = read_init(_or(options.init, "latinhypercube"), size, space.dim)
    if len(leading) > size:
        raise InputError(f"x0 holds {len(leading)} designs, more than one population of {size}")
    if size != chosen.population(space.dim):
        chosen = replace(chosen, pop_size=size)
    chosen.population(space.dim)  # which checks it

    if not as_scipy and max_evals is None:
        by_default = max(DEFAULT_BUDGET, 3000 * space.dim)
        sized = options.given("maxiter", "popsize")
        most = (maxiter + 1) * popsize * space.dim if sized else by_default
    budget = most if math.isinf(most) else max(most - most // 10 * polish, min(most, size))
    allowed = (maxiter + 1) * size
    by_maxiter = (
        as_scipy and allowed <= budget and (max_evals is None or options.maxiter is not None)
    )
    if by_maxiter:
        budget = min(allowed, 2_000_000_000)
    if budget < size:
        raise InputError(f"max_evals = {most} is less than one population of {size}; raise it")

    tolerances = None
    converges = as_scipy or (isinstance(chosen, DE) and max_evals is None)
    if (converges or options.given("tol", "atol")) and not isinstance(chosen, Phased):
        tol, atol = _or(options.tol, 0.01), _or(options.atol, 0)
        tolerances = _tolerance("tol", tol), _tolerance("atol", atol)
    ends = int(budget), most, by_maxiter, tolerances
    return Settings(space, options, chosen, as_scipy, size, init, leading, *ends)


def needs_scipy(algorithm: Algorithm, options: Options) -> bool:
    """Whether the options ask of `de` what its compiled step cannot do."""
    asked = callable(options.strategy) or options.updating == "immediate"
    return asked and isinstance(algorithm, DE)


def _tuned(de: DE, options: Options) -> DE:
    changes = {"strategy": options.strategy, "crossover_rate": options.recombination}
    if callable(options.strategy):
        del changes["strategy"]
    if options.mutation is not None:
        weights = float_array("mutation", options.mutation, "a number or (min, max)").ravel()
        if len(weights) not in (1, 2) or not ((weights >= 0) & (weights < 2)).all():
            raise InputError(f"mutation must be a number or (min, max) in [0, 2), not {weights}")
        changes["weight"] = (
            weights.item() if len(weights) == 1 else tuple(np.sort(weights).tolist())
        )
    if options.recombination is not None:
        rate = finite_number("recombination", options.recombination)
        changes["crossover_rate"] = min(max(rate, 0), 1)  # what SciPy makes of any other
    return replace(de, **{name: value for name, value in changes.items() if value is not None})


def _tolerance(name: str, value: Any) -> float:
    """A negative one, which nothing meets, is a common way to run all generations."""
    return float(value) if value in (math.inf, -math.inf) else finite_number(name, value)


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value
