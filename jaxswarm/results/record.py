"""The fields of a result: plain NumPy data, one row per seed."""

from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxswarm.search.tracker import Design, Marks

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]


class History(NamedTuple):
    """The best design so far against evaluations, at no more than 200 counts shared by all runs.

    Column k shows a run after its last iteration that ended within `nfev[k]` analyses. Until a
    feasible design is found, the best is the least violating one, so `fun` may get worse.
    """

    nfev: Ints  # (points,)
    fun: Floats  # (seeds, points)
    violation: Floats  # (seeds, points)
    feasible: NDArray[np.bool_]  # (seeds, points)
    # With positions=True: the first population, then the one after each iteration. A run that
    # has stopped repeats its last.
    positions: Floats | None = None  # (seeds, iterations + 1, agents, dim)
    values: Floats | None = None  # (seeds, iterations + 1, agents); NaN if failed or unevaluated


class Estimate(NamedTuple):
    """How the `fun` of a noisy problem was found: as the mean of fresh draws at each design."""

    standard_error: Floats  # of that mean
    draws: Ints  # what it cost. A black box's are part of `nfev`, and all others are extra.
    failed: Ints  # the draws without a finite value, which the mean leaves out
    luckiest: Floats  # the value by which the search chose the design


class Row(NamedTuple):
    """One run of a result."""

    seed: int
    x: Floats
    fun: float
    violation: float
    feasible: bool
    nfev: int
    nobj: int
    njev: int
    nit: int
    found_at: int
    status: str
    method: str


PER_RUN = Row._fields[2:]  # besides the seed and the design


class Summary(NamedTuple):
    """Statistics over the runs. Those of the objective use feasible runs only, or are None."""

    runs: int
    feasible: int  # how many runs found a feasible design
    best: float | None
    median: float | None
    mean: float | None
    std: float | None  # the sample standard deviation; needs two feasible runs
    worst: float | None
    gap: float | None  # how much worse `best` is than the best known value
    relative_gap: float | None  # gap / |best known value|, unless that is 0
    nfev: float  # the median number of analyses
    nobj: float  # the median number of objective-only calls
    njev: float  # the median number of derivative evaluations
    method: dict[str, int]  # how many runs used each combination of methods
    status: dict[str, int]  # how many runs stopped for each reason


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The data of a `Result`, which is all that its file and its text are made from."""

    seeds: Ints
    x: Floats  # (seeds, dim) in the user's units
    fun: Floats  # the raw objective; NaN for a run without one finite value
    violation: Floats  # the largest excess over a constraint
    feasible: NDArray[np.bool_]
    nfev: Ints  # analyses spent
    nobj: Ints  # objective-only calls
    njev: Ints  # derivative evaluations, which `nfev` includes
    nit: Ints  # iterations after the first population
    found_at: Ints  # the analysis that found x
    status: NDArray[np.str_]  # why the run stopped: a Status label
    method: NDArray[np.str_]  # what `auto` or polishing chose, such as "lbfgs+cmaes"; else empty
    history: History
    unpolished: Design | None  # with polish=True: x, fun, violation and feasible from before it

    problem: str
    names: tuple[str, ...] | None  # of the variables
    unit: str
    maximize: bool
    best_known: float | None
    algorithm: str
    parameters: dict[str, Any]
    polish: bool
    max_evals: int
    target: float | None
    dtype: str  # the precision of the search
    device: str
    devices: int  # how many the seeds were spread over
    versions: dict[str, str]  # of the libraries
    seconds: float  # wall time, without `compile_seconds`
    compile_seconds: float
    marks: Marks | None = None  # under a competition's protocol
    noisy: bool = False  # whether the objective is random
    estimate: Estimate | None = None  # without one, a noisy `fun` is the best value seen

    @property
    def best(self) -> Row:
        """The best run: feasible ones by objective, then the others by violation."""
        score = np.where(self.feasible, -self.fun if self.maximize else self.fun, self.violation)
        i = np.lexsort((score, ~self.feasible))[0]
        scalars = [getattr(self, name)[i].item() for name in PER_RUN]
        return Row(int(self.seeds[i]), self.x[i], *scalars)

    def summary(self) -> Summary:
        """Best, median, mean, standard deviation and worst, with the costs of the runs."""
        sign = -1 if self.maximize else 1
        values = sign * np.sort(sign * self.fun[self.feasible])  # best first
        found, known = len(values), self.best_known
        gap = float(sign * (values[0] - known)) if found and known is not None else None
        return Summary(
            runs=len(self.seeds),
            feasible=found,
            best=float(values[0]) if found else None,
            median=float(np.median(values)) if found else None,
            mean=float(values.mean()) if found else None,
            std=deviation(values) if found > 1 else None,
            worst=float(values[-1]) if found else None,
            gap=gap,
            relative_gap=gap / abs(known) if gap is not None and known else None,
            nfev=float(np.median(self.nfev)),
            nobj=float(np.median(self.nobj)),
            njev=float(np.median(self.njev)),
            method=dict(Counter(filter(None, self.method.tolist())).most_common()),
            status=dict(Counter(self.status.tolist()).most_common()),
        )


def standing(result: Record) -> tuple[bool, float]:
    """Orders results by their best runs."""
    best = result.best
    cost = -best.fun if result.maximize else best.fun
    return not best.feasible, cost if best.feasible else best.violation


def columns(result: Record) -> dict[str, Any]:
    """The values that are one number or word per run."""
    values = {"seed": result.seeds, **{name: getattr(result, name) for name in PER_RUN}}
    return (
        values
        | ({"unpolished": result.unpolished.fun} if result.unpolished else {})
        | errors(result)
    )


def errors(result: Record) -> dict[str, Any]:
    """The further columns of a result with an estimate."""
    own = result.estimate
    return {"standard_error": own.standard_error, "draws": own.draws} if own else {}


def variable_names(result: Record, taken: Container[str] = ()) -> list[str]:
    """As headings. One that is `taken` by another column gets "x: "."""
    names = result.names or [f"x[{i}]" for i in range(result.x.shape[1])]
    return [f"x: {name}" if name in taken else name for name in names]


def deviation(values: Floats) -> float:
    """Of a sample. Scaled first: the squares of 1e-200 or 1e200 do not fit in a float."""
    scale = np.abs(values).max() or 1.0
    return float(scale * np.std(values / scale, ddof=1))
