"""`minimize`: one run, with the arguments and result of SciPy's `differential_evolution`."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from scipy.optimize import OptimizeResult

from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.compat.scipy.arguments import Limits, read_args, read_space
from jaxswarm.compat.scipy.generations import Ending, Monitor
from jaxswarm.compat.scipy.objective import Objective, traceable
from jaxswarm.compat.scipy.plan import Options, make_plan
from jaxswarm.compat.scipy.polishing import Polisher
from jaxswarm.compat.scipy.search import Searcher
from jaxswarm.compat.scipy.starts import Cube, read_random
from jaxswarm.compat.scipy.workers import open_workers, with_args
from jaxswarm.errors import InputError, suggest, warn
from jaxswarm.runner.batch import Interrupted
from jaxswarm.runner.job import AlgorithmLike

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
        algorithm: any of jaxswarm's. By default `de` with SciPy's settings, or `auto` if you give
            `max_evals` and none of those.
        max_evals: the most designs to evaluate, of which a tenth is kept for polishing.
        black_box: whether to call the functions as plain Python. By default they are compiled
            only if they can be, and either they use JAX or you give `algorithm` or `max_evals`.
        fun: another name for `func`.

    Returns:
        SciPy's `OptimizeResult`. With `success`, every inequality holds strictly at `x`.

    Raises:
        Interrupted: on Ctrl-C, with the `OptimizeResult` so far.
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
    space, random = read_space(bounds, integrality, x0), read_random(rng, seed)
    polishes = bool(polish) and bool(space.continuous.any())
    plan = make_plan(algorithm, options, max_evals, x0, Cube(space), random, polishes)
    parallel = callable(workers) or workers != 1
    if parallel and vectorized:
        warn(_OVERRIDE.format("workers", "'vectorized'"))
    if (parallel or vectorized) and (updating == "immediate" or (plan.as_scipy and not updating)):
        reason = "workers" if parallel else "vectorized"
        warn(_OVERRIDE.format(reason, "updating='immediate'; pass updating='deferred'"))
    vectorized = bool(vectorized) and not parallel
    limits, args = Limits(constraints, vectorized), read_args(function, args)
    call = partial(with_args, function, args)
    monitor = Monitor(limits, plan.tolerances, callback, disp and plan.as_scipy)

    with precision(choose_dtype(None)), open_workers(workers, call) as spread:
        objective = Objective(call, vectorized, spread)
        searcher = Searcher(
            *(objective, limits, space, plan, options, monitor, random),
            seed=seed if rng is None else rng,
            traceable=traceable(function, args, vectorized),
            batches=parallel or vectorized,
            black_box=black_box,
            progress=disp and not plan.as_scipy,
        )
        last, ending = searcher.run()
        if ending != Ending.INTERRUPTED and (polishes or not last.black_box):
            polisher = Polisher(objective, limits, space, last, plan.most)
            try:
                polisher.run(polishes and polish)
            except KeyboardInterrupt:
                ending = Ending.INTERRUPTED
            last = polisher.outcome()
        result = monitor.result(last, ending)
    if ending == Ending.INTERRUPTED:
        result.best = OptimizeResult(result, feasible=not result.status, violation=result.maxcv)
        raise Interrupted(result)  # whose `.result.best` is there as it is after `solve`
    return result
