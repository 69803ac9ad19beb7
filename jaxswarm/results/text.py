"""The results of several algorithms on one problem, as text for a terminal or a notebook."""

import math
import textwrap
from collections.abc import Sequence
from html import escape

import numpy as np

from jaxswarm.results.record import Record, Summary
from jaxswarm.search.ledger import Design, Status


def render(results: Sequence[Record], width: int = 80) -> str:
    """A heading, statistics with one column per algorithm, and each one's best design."""
    first = results[0]
    unit = f" {first.unit}" if first.unit else ""
    known = "" if first.best_known is None else f", best known {first.best_known:.9g}{unit}"
    goal = "maximise" if first.maximize else "minimise"
    heading = (
        f"{first.problem}: {goal} over {_count(first.x.shape[1], 'variable')}{known}\n"
        f"at most {first.max_evals:,} analyses per run, {first.dtype} on {first.device}"
    )
    return "\n\n".join([heading, *_tables(results, width), *(_design(r, width) for r in results)])


def as_html(result: Record) -> str:
    """The statistics and the best design, for a notebook."""
    cells = _column(result, result.summary())
    rows = "".join(
        f"<tr><th>{escape(k)}</th><td>{escape(v)}</td></tr>" for k, v in cells.items() if k and v
    )
    caption = escape(f"{result.algorithm} on {result.problem}")
    design = escape(_design(result, 100))
    return f"<table><caption>{caption}</caption>{rows}</table><pre>{design}</pre>"


def _tables(results: Sequence[Record], width: int) -> list[str]:
    """One table, or several if the columns do not fit side by side."""
    columns = [_column(result, result.summary()) for result in results]
    used = [label for column in columns for label, cell in column.items() if cell]
    labels = [label for label in columns[0] if label in used and not label.startswith("used")]
    labels[-2:-2] = dict.fromkeys(label for label in used if label.startswith("used"))
    margin = [label.ljust(max(map(len, labels))) for label in labels]
    tables: list[list[str]] = []
    for column in columns:
        cells = [column.get(label) or "-" for label in labels]
        size = max(map(len, cells)) + 2
        if not tables or len(tables[-1][0]) + size > width:
            tables.append(margin)
        tables[-1] = [line + cell.rjust(size) for line, cell in zip(tables[-1], cells, strict=True)]
    return ["\n".join(table) for table in tables]


def _column(result: Record, summary: Summary) -> dict[str, str]:
    """An algorithm's cells by row label. A row that is empty for all algorithms is left out."""

    def number(value: float | None, form: str = ".8g") -> str:
        return "-" if value is None else format(value, form)

    before = result.unpolished
    share = summary.feasible / summary.runs
    gap = "" if result.best_known is None else number(summary.gap, ".6g")
    if summary.relative_gap is not None:
        gap += f" ({summary.relative_gap:.2%})"
    return {
        "": result.algorithm + "+polish" * result.polish,
        "best": number(summary.best),
        "median": number(summary.median),
        "mean": number(summary.mean),
        "std": number(summary.std, ".4g"),
        "worst": number(summary.worst),
        "median before polish": "" if before is None else number(_median(before)),
        "feasible runs": f"{summary.feasible}/{summary.runs} ({share:.0%})",
        "gap to best known": gap,
        "analyses (median)": f"{summary.nfev:,.0f}",
        "of which derivatives": f"{summary.njev:,.0f}" if summary.njev else "",
        "objective-only calls": f"{summary.nobj:,.0f}" if summary.nobj else "",
        **{f"used {method}": str(runs) for method, runs in summary.method.items()},
        **{f"stopped: {s.label}": str(summary.status.get(s.label, "")) for s in Status},
        "seconds": f"{result.seconds:.2f}",
        "compile seconds": f"{result.compile_seconds:.2f}",
    }


def _median(designs: Design) -> float | None:
    return float(np.median(designs.fun[designs.feasible])) if designs.feasible.any() else None


def _design(result: Record, width: int) -> str:
    best = result.best
    if math.isnan(best.fun):
        return f"{result.algorithm} found no design: every evaluation gave NaN or infinity"
    value = f"{best.fun:.9g} {result.unit}".rstrip()
    if best.feasible:
        title = f"Best design of {result.algorithm} (seed {best.seed}): {value}"
    else:
        title = (
            f"{result.algorithm} found no feasible design. The closest (seed {best.seed}) "
            f"has violation {best.violation:.3g} and value {value}"
        )
    # Enough digits that a design at a limit is still feasible when it is typed in again.
    numbers = [repr(value) if best.violation else f"{value:.12g}" for value in best.x.tolist()]
    if result.names is None:
        return f"{title}\n{textwrap.indent(textwrap.fill(', '.join(numbers), width - 2), '  ')}"
    cells = [f"  {name} = {number}" for name, number in zip(result.names, numbers, strict=True)]
    size = max(map(len, cells))
    across = max(1, width // size)
    rows = [
        "".join(c.ljust(size) for c in cells[i : i + across]) for i in range(0, len(cells), across)
    ]
    return "\n".join([title, *map(str.rstrip, rows)])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
