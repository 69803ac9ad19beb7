"""`minimize`: one run, with the arguments and result of SciPy's `differential_evolution`."""

import warnings
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize
from scipy.optimize import OptimizeResult

from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.errors import InputError, suggest, whole_number
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.from_scipy import read_bounds, read_constraints
from jaxswarm.problem.model import Evaluation
from jaxswarm.problem.sources import UsersSource
from jaxswarm.problem.space import Floats
from jaxswarm.results.record import Row
from jaxswarm.runner.job import AlgorithmLike
from jaxswarm.runner.solve import solve
from jaxswarm.search.defaults import DEFAULT_BUDGET

_IGNORED = (
    *("strategy", "mutation", "recombination", "init", "updating"),
    *("tol", "atol", "workers", "callback"),
)


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    *,
    algorithm: AlgorithmLike = "auto",
    constraints: Any = (),
    integrality: Any = None,
    x0: Any = None,
    rng: Any = None,
    seed: Any = None,
    max_evals: int | None = None,
    maxiter: int | None = None,
    popsize: int | None = None,
    polish: bool = True,
    vectorized: bool = False,
    disp: bool = False,
    black_box: bool | None = None,
    **ignored: Any,
) -> OptimizeResult:
    """Minimise `fun(x, *args)`. It stands in for `scipy.optimize.differential_evolution`.

    >>> import jaxswarm as js
    >>> from scipy.optimize import rosen
    >>> js.minimize(rosen, [(0, 2)] * 2, algorithm="de", max_evals=3000, rng=0).x.round(4)
    array([1., 1.])

    `bounds`, `constraints`, `integrality`, `x0`, `rng`, `seed` and `vectorized` are as in SciPy.
    The options that steer SciPy's own algorithm, such as `mutation`, are ignored with a warning.

    Args:
        max_evals: the budget. By default (maxiter + 1) * popsize per variable if either is given,
            and otherwise 3,000 per variable and at least 15,000.
        polish: keep a tenth of the budget for SciPy's SLSQP, which refines the best design.
        disp: show a progress bar.
        black_box: whether to call the functions as plain Python. By default they are compiled if
            their trace agrees with plain calls, and they keep no log of their points or values.

    Returns:
        SciPy's `OptimizeResult`. `success` says that `x` is feasible, and `maxcv` is its violation.
    """
    for name in sorted(ignored.keys() - {*_IGNORED}):
        known = [*_IGNORED, *minimize.__kwdefaults__]  # type: ignore[misc]
        raise InputError(f"minimize has no option {name!r}; {suggest(name, known)}")
    if ignored:
        warnings.warn(f"minimize ignores SciPy's {', '.join(ignored)}", stacklevel=2)
    box, extra = read_bounds(bounds, x0), tuple(args) if isinstance(args, list | tuple) else (args,)

    def call(function: Callable[..., Any], x: Any, *more: Any) -> Any:
        return function(x[:, None] if vectorized else x, *more)

    def objective(x: Any) -> Any:
        value = call(fun, x, *extra)
        return value.reshape(()) if getattr(value, "size", None) == 1 else value

    options: dict[str, Any] = read_constraints(constraints, call)
    options["name"] = getattr(fun, "__name__", None)
    if integrality is not None:
        options["integers"] = np.flatnonzero(np.resize(integrality, len(box))).tolist()
    plain = Problem(objective, box, black_box=True, **options)
    budget = _budget(plain.dim, max_evals, maxiter, popsize)
    reserve = budget // 10 if polish and plain.internals.space.continuous.any() else 0
    seeds = [_seed(seed if rng is None else rng)]
    run = partial(solve, algorithm=algorithm, seeds=seeds, max_evals=budget - reserve, x0=x0)

    problem, result = plain, None
    if not black_box:
        with suppress(InputError) if black_box is None else nullcontext():
            traced = Problem(objective, box, **options)
            source = traced.internals.source
            # A function that keeps a log is meant to see every point.
            if black_box is False or not (isinstance(source, UsersSource) and source.records):
                problem, result = traced, run(traced, progress=disp)
    best = (result or run(plain, progress=disp)).best
    if reserve and np.isfinite(best.fun):
        best = _polish(plain, best, reserve)
    return OptimizeResult(
        x=best.x,
        fun=best.fun,
        success=best.feasible,
        status=int(not best.feasible),
        message=f"{'A' if best.feasible else 'No'} feasible design was found ({best.status}).",
        maxcv=best.violation,
        constr_violation=best.violation,
        nfev=best.nfev,
        njev=best.njev,
        nit=best.nit,
        black_box=problem.black_box,
    )


def _budget(dim: int, max_evals: int | None, maxiter: int | None, popsize: int | None) -> int:
    if max_evals is not None:
        return whole_number("max_evals", max_evals, 1)
    if maxiter is None and popsize is None:
        return max(DEFAULT_BUDGET, 3000 * dim)
    iterations = 1 + whole_number("maxiter", 1000 if maxiter is None else maxiter, 0)
    return iterations * dim * whole_number("popsize", 15 if popsize is None else popsize, 1)


def _seed(rng: Any) -> int:
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**31))
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**31))
    return whole_number("the seed", rng, 0, 2**63 - 1)


class _SpentError(Exception):
    pass


def _polish(problem: Problem, best: Row, budget: int) -> Row:
    """The best of the given design and those that SLSQP tries on the continuous variables."""
    free, seen = problem.internals.space.continuous, dict[bytes, tuple[Floats, Evaluation]]()
    box = problem.bounds[free]

    def values(part: Floats) -> Evaluation:
        x = best.x.copy()
        x[free] = np.clip(part, *box.T)
        if x.tobytes() not in seen:
            if len(seen) == budget or not np.isfinite(x).all():
                raise _SpentError
            with precision(choose_dtype(None)):
                seen[x.tobytes()] = x, problem.evaluate(x)
        return seen[x.tobytes()][1]

    limits = [
        {"type": "ineq", "fun": lambda part: -values(part).constraints},
        {"type": "eq", "fun": lambda part: values(part).equalities},
    ]
    with suppress(_SpentError), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        scipy.optimize.minimize(
            lambda part: values(part).fun / max(1, abs(best.fun)),
            best.x[free],
            method="SLSQP",
            bounds=box,
            constraints=limits,
            options={"ftol": 1e-12},
        )
    best = best._replace(nfev=best.nfev + len(seen))
    tried = [
        best._replace(
            x=x, fun=float(e.fun), violation=float(e.violation), feasible=bool(e.feasible)
        )
        for x, e in seen.values()
        if np.isfinite(e.fun)
    ]
    return min([best, *tried], key=lambda r: (not r.feasible, r.fun if r.feasible else r.violation))
