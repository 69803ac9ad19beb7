"""For each design problem, the table that a paper prints: a column per algorithm."""

from typing import Any

from jaxswarm.report.tables import Table
from jaxswarm.results.grid import Grid, Terms, row_of
from jaxswarm.results.result import Result

_VALUES = ("best", "mean", "worst", "standard deviation")
_COUNTS = (
    "violation of the best design",
    "analyses to the best design",
    "mean analyses to a run's best",
    "mean analyses per run",
    "feasible runs",
    "runs",
)
_NOTE = (
    "Each algorithm's best design, and statistics over its feasible runs. Without any, the design "
    "is the least violating one. Each run had a budget of {:,} analyses."
)
_KNOWN = " The best known design is the best found before this study, and need not be the optimum."


def comparisons(study: Grid, terms: Terms) -> dict[str, Table]:
    """By problem, of those whose variables have names."""
    rows = {problem: row_of(study, problem) for problem in study.problems}
    return {
        problem: _comparison(problem, results, terms.designs[problem])
        for problem, results in rows.items()
        if results and all(result.names for result in results.values())
    }


def _comparison(problem: str, results: dict[str, Result], design: list[float] | None) -> Table:
    first = next(iter(results.values()))
    names, unit = first.names or (), f" ({first.unit})" * bool(first.unit)
    labels = [*names, *(label + unit for label in _VALUES), *_COUNTS]
    header, columns = ["quantity", *results], [labels, *map(_column, results.values())]
    note = _NOTE.format(first.max_evals)
    if first.best_known is not None:
        blank: list[Any] = [None] * len(names)
        known = [*(design if design and len(design) == len(names) else blank), first.best_known]
        columns.append(known + [None] * (len(labels) - len(known)))
        header.append("best known")
        note += _KNOWN
    return Table(f"Designs for {problem}", header, list(zip(*columns, strict=True)), note, digits=8)


def _column(result: Result) -> list[Any]:
    best, summary = result.best, result.summary()
    found = result.found_at[result.feasible]
    return [
        *best.x.tolist(),
        *(summary.best, summary.mean, summary.worst, summary.std),
        float(f"{best.violation:.2g}"),
        best.found_at,
        round(found.mean()) if len(found) else None,
        round(result.nfev.mean()),
        summary.feasible,
        summary.runs,
    ]
