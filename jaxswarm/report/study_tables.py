"""The tables of a study."""

import math
from typing import Any

from jaxswarm.report.tables import Table
from jaxswarm.results.grid import Grid, Terms, row_of
from jaxswarm.results.record import standing
from jaxswarm.results.result import Result
from jaxswarm.results.statistics import Friedman

_SIGNS = {"win": " (+)", "tie": " (=)", "loss": " (-)"}


def from_frame(title: str, frame: Any, note: str = "", keys: int = 1) -> Table:
    return Table(title, list(frame.columns), frame.astype(object).to_numpy().tolist(), note, keys)


def result_tables(study: Grid, terms: Terms) -> dict[str, Table]:
    note = (
        "Values are over the feasible runs. feasible and success are shares of all runs. Unless "
        f"the study set a value, a run succeeds within {terms.tolerance:g} times max(1, |f|) of "
        "the best known value f, or of the study's best if none is known. evals_to_target is the "
        "median over the successful runs."
    )
    return {
        "means": _means(study, terms),
        "summary": from_frame("Statistics", study.summary(), note, keys=2),
        "normalised": _normalised(study),
    }


def test_tables(study: Grid, terms: Terms, friedman: Friedman | None) -> dict[str, Table]:
    reference = terms.reference
    note = (
        "Two-sided, with Holm's correction within each problem. effect is the chance that a run "
        f"of {reference} beats one of the other. Infeasible runs rank behind feasible ones."
    )
    tables = {
        "wins": from_frame(
            f"Wins, ties and losses of {reference}", study.wins(), "At the 5% level."
        ),
        "wilcoxon": from_frame(f"Rank-sum tests of {reference}", study.compare(), note, keys=2),
    }
    if friedman is not None:
        verdict = f"Friedman's test over {len(friedman.ranks)} problems gives p = {friedman.p:.3g}."
        rows = list(friedman.mean_ranks.items())
        note = f"By each problem's median run; 1 is best. {verdict}"
        tables["ranks"] = Table("Mean ranks", ["algorithm", "mean rank"], rows, note)
        rows = [[name, *row] for name, row in friedman.nemenyi.iterrows()]
        tables["nemenyi"] = Table("Nemenyi's post-hoc p-values", ["", *friedman.nemenyi], rows)
    return tables


def best_designs(study: Grid) -> Table:
    rows = []
    for problem in study.problems:
        if results := row_of(study, problem):
            name, result = winner(results)
            best = result.best
            names = result.names or [f"x[{i}]" for i in range(len(best.x))]
            values = {"objective": best.fun, "violation": best.violation}
            pairs = [*values.items(), *zip(names, best.x.tolist(), strict=True)]
            rows += [[problem, name, best.seed, *pair] for pair in pairs]
    return Table(
        "Best designs", ["problem", "algorithm", "seed", "quantity", "value"], rows, keys=2
    )


def all_runs(study: Grid) -> Table:
    frame = study.to_frame()
    frame["x"] = [f"[{', '.join(map(repr, x.tolist()))}]" for x in frame["x"]]
    return from_frame("Runs", frame)


def winner(results: dict[str, Result]) -> tuple[str, Result]:
    return min(results.items(), key=lambda item: standing(item[1]))


def _means(study: Grid, terms: Terms) -> Table:
    signs = {
        (row.problem, row.algorithm): _SIGNS[str(row.outcome)]
        for row in study.compare().itertuples()
    }
    rows, marked = [], set()
    for i, problem in enumerate(study.problems):
        cells, standings = dict.fromkeys(study.algorithms, "failed"), {}
        for name, result in row_of(study, problem).items():
            s = result.summary()
            cells[name] = "none feasible" if s.mean is None else f"{s.mean:.6g}"
            cells[name] += "" if s.std is None else f" ± {s.std:.2g}"
            cells[name] += f" [{s.feasible}/{s.runs}]" * (0 < s.feasible < s.runs)
            cells[name] += signs.get((problem, name), "")
            if s.mean is not None:
                standings[name] = -s.feasible, -s.mean if result.maximize else s.mean
        best = [name for name in standings if standings[name] == min(standings.values())]
        marked |= {(i, 1 + study.algorithms.index(name)) for name in best}
        rows.append([problem, *cells.values()])
    note = (
        "Over the feasible runs, which brackets count if some were not. Bold is the best mean "
        f"among those with most feasible runs. (+), (=) and (-): {terms.reference} is "
        "significantly better, no different, or worse."
    )
    return Table("Mean ± standard deviation", ["problem", *study.algorithms], rows, note, 1, marked)


def _normalised(study: Grid) -> Table:
    values = study.normalised().set_index(["problem", "algorithm"]).round(4)
    rows = [
        [problem, name, *(values[name].get((problem, a), math.nan) for a in study.algorithms)]
        for problem in study.problems
        for name in ("mean", "std")
    ]
    note = "On each problem 0 is the best and 1 the worst, as in the GOA paper."
    return Table("Normalised results", ["problem", "statistic", *study.algorithms], rows, note, 2)
