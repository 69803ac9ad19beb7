"""The results of problems by algorithms, and their statistics as tables."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel

from jaxswarm.errors import InputError, suggest
from jaxswarm.problem.internals import Coverage
from jaxswarm.results import statistics
from jaxswarm.results.record import columns, standing
from jaxswarm.results.result import Result
from jaxswarm.results.ties import Floor, floor_for

Cell = tuple[str, str]  # the labels of a problem and an algorithm

_CELL = ["problem", "algorithm"]
_OUTCOMES = ["win", "tie", "loss"]


class Facts(BaseModel):
    """What a problem says of itself now. It may have said otherwise when its runs were stored."""

    name: str
    names: tuple[str, ...] | None
    unit: str
    best_known: float | None
    source: str = ""
    built_in: bool = False  # whether its functions are jaxswarm's, as those of any truss are
    tolerances: tuple[float | None, float | None] = None, None  # of inequalities and equalities
    started: bool = False  # whether its runs start from designs that the user gave
    options: dict[str, str] = {}  # those of its entry, except `dim`
    populations: dict[str, int] = {}  # by algorithm, the size of the first
    coverage: list[Coverage] = []  # what "feasible" does and does not mean, for a truss


class Terms(NamedTuple):
    """What a study asked for, and how it is to be judged."""

    title: str
    success: dict[str, float | None]  # by problem, the value that counts as solved, if one is given
    algorithms: list[str]
    runs: int  # per cell
    reference: str
    tolerance: float
    centred: bool  # whether every problem has its optimum at the centre
    designs: dict[str, list[float] | None]  # by problem, the best known, to show beside the runs'
    floor: float | None = None  # smaller differences are ties; None is the default, see `floor_of`
    protocol: str | None = None  # the competition whose rules it follows
    seeds: Sequence[int] = ()
    facts: Mapping[str, Facts] = MappingProxyType({})  # by problem, where they are known
    built_in: Sequence[str] | None = None  # the algorithms without the user's code, if known


class Grid:
    """The data of a `Study`, which is all that its tables and charts are made from."""

    def __init__(
        self, terms: Terms, results: dict[Cell, Result], failures: dict[Cell, str]
    ) -> None:
        self._terms, self.results, self.failures = terms, results, failures
        self.problems, self.algorithms = list(terms.success), list(terms.algorithms)

    def __getitem__(self, cell: Cell) -> Result:
        return self.results[cell]

    def _repr_html_(self) -> str:
        return self.summary().to_html(index=False, na_rep="-", float_format="{:.6g}".format)

    def to_frame(self) -> pd.DataFrame:
        """A row per run. Its design is an array in the column `x`."""
        frames = [
            pd.DataFrame({**dict(zip(_CELL, cell, strict=True)), **columns(r), "x": list(r.x)})
            for cell, r in self.results.items()
        ]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=_CELL)

    def summary(self) -> pd.DataFrame:
        """A row per cell. The objective's statistics use the feasible runs only.

        `feasible` and `success` are shares of the runs, and `evals_to_target` is the median over
        the successful ones.
        """
        values, rows = ["best", "mean", "median", "std", "worst"], []
        for cell, result in self.results.items():
            summary = result.summary()
            needed = statistics.evaluations_to(result, success_value(self, self._terms, cell[0]))
            reached = needed[np.isfinite(needed)]
            numbers = np.array([getattr(summary, name) for name in values], float)
            shares = summary.feasible / summary.runs, len(reached) / summary.runs
            rows.append([*cell, *numbers, *shares, np.median(reached) if len(reached) else np.nan])
        return pd.DataFrame(
            rows, columns=[*_CELL, *values, "feasible", "success", "evals_to_target"]
        )

    def normalised(self) -> pd.DataFrame:
        """Mean and std as in the GOA paper: on each problem, 0 for the best and 1 for the worst."""
        table = self.summary()[[*_CELL, "mean", "std"]].copy()
        table["mean"] *= [-1 if result.maximize else 1 for result in self.results.values()]
        for problem, rows in table.groupby("problem"):
            least = floor_of(self, self._terms, str(problem)).at(rows["mean"].min())
            for name in ("mean", "std"):
                above, below = rows[name] - rows[name].min(), rows[name].max() - rows[name]
                scaled = (above / (above.max() or 1)).mask(below < least, 1).mask(above < least, 0)
                table.loc[rows.index, name] = scaled
        return table

    def compare(self, reference: str | None = None) -> pd.DataFrame:
        """Wilcoxon's rank-sum test of the reference against each other algorithm on each problem.

        `p_holm` is corrected within the problem, `effect` is the chance that a run of the
        reference beats one of the other, and `outcome` is the reference's, at the 5% level.
        Runs that differ by less than the study's floor tie.
        """
        reference, rows = reference or self._terms.reference, []
        check_reference(reference, self.algorithms)
        for problem in self.problems:
            results = row_of(self, problem)
            if reference not in results:
                continue
            floor, own = floor_of(self, self._terms, problem), results.pop(reference)
            tests = {a: statistics.compare_runs(own, r, floor) for a, r in results.items()}
            corrected = statistics.holm([p for p, _ in tests.values()])
            for (other, (p, effect)), p_holm in zip(tests.items(), corrected, strict=True):
                outcome = "tie" if p_holm >= statistics.ALPHA else "win" if effect > 0.5 else "loss"
                rows.append([problem, other, p, p_holm, effect, outcome])
        return pd.DataFrame(rows, columns=[*_CELL, "p", "p_holm", "effect", "outcome"])

    def wins(self, reference: str | None = None) -> pd.DataFrame:
        """On how many problems the reference wins, ties and loses against each other algorithm."""
        groups = self.compare(reference).groupby("algorithm", sort=False)["outcome"]
        rows = [[name, *((group == each).sum() for each in _OUTCOMES)] for name, group in groups]
        return pd.DataFrame(rows, columns=["algorithm", *_OUTCOMES])

    def friedman(self) -> statistics.Friedman:
        """Ranks by the median run, over the problems on which every algorithm has results."""
        ranks = ranks_of(self, self._terms, self.algorithms)
        if len(self.algorithms) < 2 or ranks.empty:
            raise InputError(
                "Friedman's test needs a problem with results of all of two or more algorithms"
            )
        return statistics.friedman(ranks)


def check_reference(label: str, algorithms: Sequence[str]) -> None:
    if label not in algorithms:
        raise InputError(f"no algorithm has the label {label!r}; {suggest(label, algorithms)}")


def row_of(grid: Grid, problem: str) -> dict[str, Result]:
    """The results on one problem, by algorithm."""
    return {a: grid[problem, a] for a in grid.algorithms if (problem, a) in grid.results}


def floor_of(grid: Grid, terms: Terms, problem: str) -> Floor:
    """Of a problem that has results."""
    return floor_for(row_of(grid, problem).values(), terms.floor)


def ranks_of(grid: Grid, terms: Terms, algorithms: Sequence[str]) -> pd.DataFrame:
    """Some algorithms' ranks by the median run, on the problems where all of them have results."""
    ranks = {
        p: statistics.median_ranks([grid[p, a] for a in algorithms], floor_of(grid, terms, p))
        for p in grid.problems
        if all((p, a) in grid.results for a in algorithms)
    }
    return pd.DataFrame(list(ranks.values()), list(ranks), list(algorithms))


def success_value(grid: Grid, terms: Terms, problem: str) -> float:
    """As given, or near the best known value or, without one, the best that the study found."""
    if (given := terms.success[problem]) is not None:
        return given
    leader = min(row_of(grid, problem).values(), key=standing)
    if (goal := leader.best_known) is None:
        goal = leader.best.fun if leader.best.feasible else math.nan
    return goal + (-1 if leader.maximize else 1) * terms.tolerance * max(1, abs(goal))
