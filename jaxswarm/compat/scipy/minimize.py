"""`minimize`: one run, with the arguments and result of SciPy's `differential_evolution`."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult

from jaxswarm.backend.conversions import forget_other_precision, giving_back
from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.compat.scipy.arguments import read_args, read_random, read_space
from jaxswarm.compat.scipy.confirming import confirm
from jaxswarm.compat.scipy.constraints import Constraints
from jaxswarm.compat.scipy.monitor import Ending, Generation, Monitor
from jaxswarm.compat.scipy.objective import Objective
from jaxswarm.compat.scipy.polishing import Polisher
from jaxswarm.compat.scipy.settings import Options, Settings, needs_scipy, read_settings
from jaxswarm.compat.scipy.with_runner import AlgorithmLike, Interrupted, RunnerSearch
from jaxswarm.compat.scipy.with_scipy import ScipySearch
from jaxswarm.compat.scipy.workers import open_workers, with_args
from jaxswarm.errors import InputError, suggest, warn
from jaxswarm.problem.definition import Problem

_OVERRIDE = "as in differential_evolution: the {!r} keyword overrides {}"


def minimize(
    func: Callable[..., Any] | None = None,
    bounds: Any = None,
    args: Any = (),
    strategy: str | Callable[..., Any] | None = None,
    maxiter: int | None = None,
    popsize: int | None = None,
    tol: float | None = None,
    mutation: float | tuple[float, float] | None = None,
    recombination: float | None = None,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    polish: bool | Callable[..., Any] = True,
    init: Any = None,
    atol: float | None = None,
    updating: str | None = None,
    workers: Any = 1,
    constraints: Any = (),
    x0: Any = None,
    *,
    integrality: Any = None,
    vectorized: bool = False,
    seed: Any = None,
    algorithm: AlgorithmLike | None = None,
    max_evals: int | None = None,
    black_box: bool | None = None,
    recheck: bool = True,
    fun: Callable[..., Any] | None = None,
    **unknown: Any,
) -> OptimizeResult:
    """Minimise `func(x, *args)`. It stands in for `scipy.optimize.differential_evolution`.

    >>> import jaxswarm as js
    >>> from scipy.optimize import rosen
    >>> js.minimize(rosen, [(0, 2)] * 2, rng=0).x.round(4)
    array([1., 1.])

    SciPy's arguments mean the same and, unless you name an algorithm, have the same defaults.

    Args:
        algorithm: any of jaxswarm's. By default SciPy's own search runs, or `auto` if you give
            `max_evals` and none of the options that steer SciPy's.
        max_evals: the most designs to evaluate, of which a tenth is kept for polishing.
        black_box: whether to call the functions as plain Python. By default they are compiled
            only if `func` returns a JAX array and JAX can trace them.
        recheck: whether to confirm the answer by one more plain call, if the search was compiled,
            vectorized, run by workers or open to a callback's changes. A difference is warned of.
        fun: another name for `func`.

    Returns:
        SciPy's `OptimizeResult`. With `success`, every inequality holds strictly at `x`.

    Raises:
        Interrupted: on Ctrl-C, with the `OptimizeResult` so far. An exception from the callback
            reaches you with the same `.result`.
    """
    for name in sorted(unknown):
        known = list(inspect.signature(minimize).parameters)[:-1]
        raise InputError(f"minimize has no option {name!r}; {suggest(name, known)}")
    function = func if fun is None else fun
    if not callable(function) or not (fun is None or func is None):
        raise InputError("minimize needs one function of x, as its first argument")
    options = Options(
        strategy, mutation, recombination, updating, init, tol, atol, maxiter, popsize
    )
    space = read_space(bounds, integrality, x0)
    polishes = bool(polish) and bool(space.continuous.any())
    settings = read_settings(algorithm, options, max_evals, x0, space, polishes)
    parallel = callable(workers) or workers != 1
    if parallel and vectorized:
        warn(_OVERRIDE.format("workers", "'vectorized'"))
    if (parallel or vectorized) and (
        updating == "immediate" or (settings.as_scipy and not updating)
    ):
        reason = "workers" if parallel else "vectorized"
        warn(_OVERRIDE.format(reason, "updating='immediate'; pass updating='deferred'"))
    vectorized = bool(vectorized) and not parallel
    constraints = Constraints(constraints, vectorized)
    call = partial(with_args, function, read_args(function, args))
    monitor = Monitor(constraints, settings.tolerances, callback, disp and settings.as_scipy)

    with (
        giving_back(callees := (call, constraints)),
        precision(choose_dtype(None)),
        open_workers(workers, call) as spread,
    ):
        forget_other_precision(callees)
        objective = Objective(call, vectorized, spread, batches=parallel or vectorized)
        parts = objective, constraints, settings, monitor, partial(read_random, rng, seed)
        name, progress = getattr(function, "__name__", "problem"), disp and not settings.as_scipy
        runner = RunnerSearch(*parts, seed if rng is None else rng, name, progress, bool(recheck))
        found, ending = _search(ScipySearch(*parts), runner, objective, settings, black_box)
        last = found
        spare = bool(recheck and polishes and found.black_box and not objective.batches)
        spare &= callback is not None and objective.designs < settings.most
        if ending not in (Ending.INTERRUPTED, Ending.RAISED) and (polishes or not found.black_box):
            polisher = Polisher(objective, constraints, space, found, settings.most - spare)
            try:
                polisher.run(polishes and polish)
            except KeyboardInterrupt:
                ending = Ending.INTERRUPTED
            last = polisher.outcome()
        if recheck and found.black_box and ending != Ending.INTERRUPTED:
            try:
                confirm(objective, constraints, found, last, spare and ending != Ending.RAISED)
            except KeyboardInterrupt:
                ending = Ending.INTERRUPTED
        result = monitor.result(last._replace(nfev=objective.nfev), ending)
    if ending not in (Ending.INTERRUPTED, Ending.RAISED):
        return result
    # An exception's `.result.best` is there as it is after `solve`.
    result.best = OptimizeResult(result, feasible=not result.status, violation=result.maxcv)
    error = Interrupted(result) if monitor.error is None else monitor.error
    if not hasattr(error, "result"):  # the user's own exception may use that name
        vars(error)["result"] = result
    raise error


class _Compile(BaseException):
    """Leaves a search by plain calls, for a compiled search of this problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


def _search(
    scipy: ScipySearch,
    runner: RunnerSearch,
    objective: Objective,
    settings: Settings,
    black_box: bool | None,
) -> tuple[Generation, Ending]:
    """Begin with plain calls. If one returns a JAX array, begin again with a compiled search."""
    only_scipy = needs_scipy(settings.algorithm, settings.options)
    if black_box is False:
        if only_scipy:
            raise InputError(
                "a callable strategy and updating='immediate' cannot be compiled; "
                "drop black_box=False"
            )
        return runner.run(runner.traced_problem())

    def compile_if_possible() -> None:
        with suppress(InputError):  # JAX cannot trace the functions, so the plain calls go on
            raise _Compile(runner.traced_problem())

    if black_box is None and not (objective.batches or only_scipy):
        objective.on_jax = compile_if_possible
    try:
        return scipy.run() if settings.as_scipy or only_scipy else runner.run_black_box()
    except _Compile as switch:
        problem = switch.problem
    finally:
        objective.on_jax = None
    return runner.run(problem)
