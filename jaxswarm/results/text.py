"""The results of several algorithms on one problem, as text for a terminal or a notebook."""

import math
import re
import textwrap
from collections.abc import Sequence
from html import escape

import numpy as np

from jaxswarm.results.record import Record, Summary, standing

_DIGITS = 6
_DESIGN_LINES = 7
_NAME = 24  # the most characters of an algorithm's or a variable's name
_DISPENSABLE = ("std", "worst", "seconds", "analyses", "unpolished")  # in a narrow terminal


def render(
    results: Sequence[Record],
    limits: Sequence[str] | None,
    width: int = 80,
    max_seconds: float | None = None,
    patience: int | None = None,
    exact: str = "--out FILE",
) -> str:
    """A heading, a ranked row per algorithm, and the best design of all.

    Args:
        limits: those that the best design violates or, if it is feasible, that govern it, tightest
            first. None if they are not known.
        exact: where the reader finds every digit.
    """
    ranked, winner = sorted(results, key=_rank), min(results, key=standing)
    digits = _telling_digits([result.summary().median for result in ranked])
    parts = [
        _heading(results, _stops(max_seconds, patience), digits, width),
        _table(ranked, digits, width) + _remarks(ranked, width),
        _design(winner, limits, digits, width, exact),
    ]
    return "\n\n".join("\n".join(part) for part in parts)


def as_html(result: Record) -> str:
    """The statistics and the best design, for a notebook."""
    cells = _row(result, 8) | {"notes": _remark(result.summary())}
    rows = "".join(
        f"<tr><th>{escape(k)}</th><td>{escape(v)}</td></tr>" for k, v in cells.items() if v
    )
    caption = escape(f"{result.algorithm} on {result.problem}")
    design = escape(best_design(result, 100))
    return f"<table><caption>{caption}</caption>{rows}</table><pre>{design}</pre>"


def best_design(result: Record, width: int = 80) -> str:
    """Of a long design, only the first variables."""
    return "\n".join(_design(result, None, 8, width, ".best.x"))


def _rank(result: Record) -> tuple[float, float, tuple[bool, float]]:
    """By the share of feasible runs, then their median, then the best run."""
    summary = result.summary()
    median = (summary.median or 0) * (-1 if result.maximize else 1)
    return -summary.feasible / summary.runs, median, standing(result)


def _telling_digits(values: Sequence[float | None]) -> int:
    """The fewest digits that tell as many of the values apart as nine do."""
    return max(range(_DIGITS, 10), key=lambda n: len({_number(value, n) for value in values}))


def _stops(max_seconds: float | None, patience: int | None) -> list[str]:
    stops = (
        [] if max_seconds is None else [f"time: {max_seconds:g} s per algorithm, compiling aside"]
    )
    return stops + ([] if patience is None else [f"patience: {patience:,} analyses"])


def _heading(results: Sequence[Record], stops: list[str], digits: int, width: int) -> list[str]:
    first, runs = results[0], max(len(result.seeds) for result in results)
    goal = "maximise" if first.maximize else "minimise"
    task = f"{first.problem}: {goal} over {counted(first.x.shape[1], 'variable')}"
    if first.best_known is not None:
        task += f", best known {_number(first.best_known, digits)} {first.unit}"
    effort = (
        f"{counted(runs, 'run')}{' each' * (len(results) > 1)} of at most {first.max_evals:,} "
        f"analyses{', polished' * first.polish}, {first.dtype} on {first.device}"
    )
    return [part for line in (task, effort, "; ".join(stops)) for part in _wrap(line, width)]


def _table(ranked: Sequence[Record], digits: int, width: int) -> list[str]:
    rows = [_row(result, digits) for result in ranked]
    names = ["algorithm", *(_cut(result.algorithm, _NAME) for result in ranked)]
    columns = {
        label: [label, *(row[label] or "-" for row in rows)]
        for label in rows[0]
        if any(row[label] for row in rows)
    }

    def lines() -> list[str]:
        aligned = [_aligned(cells, ">") for cells in columns.values()]
        return ["  ".join(cells) for cells in zip(_aligned(names, "<"), *aligned, strict=True)]

    for label in _DISPENSABLE:
        if len(lines()[0]) > width:
            columns.pop(label, None)
    return lines()


def _row(result: Record, digits: int) -> dict[str, str]:
    """An algorithm's cells by heading. A column that is empty for all algorithms is left out."""
    summary, before = result.summary(), result.unpolished
    several, rough = summary.runs > 1, None
    if before is not None and before.feasible.any():
        rough = float(np.median(before.fun[before.feasible]))
    return {
        "best": _number(summary.best, digits),
        "median": _number(summary.median, digits) * several,
        "worst": _number(summary.worst, digits) * several,
        "std": _number(summary.std, 3),
        "unpolished": _number(rough, digits),
        "violation": "" if summary.feasible else _number(result.best.violation, 3),
        "feasible": f"{summary.feasible}/{summary.runs}",
        "analyses": f"{summary.nfev:,.0f}",
        "seconds": f"{result.seconds + result.compile_seconds:.1f}",
    }


def _remarks(ranked: Sequence[Record], width: int) -> list[str]:
    remarks = [(_cut(result.algorithm, _NAME), _remark(result.summary())) for result in ranked]
    shared = {text: [name for name, own in remarks if own == text] for _, text in remarks if text}
    lines = [f"{', '.join(names)}: {text}" for text, names in shared.items()]
    return [part for line in lines for part in _wrap(line, width)]


def _remark(summary: Summary) -> str:
    """What the columns do not say: early stops, the methods used and costs besides analyses."""

    def tally(counts: dict[str, int]) -> str:
        return ", ".join(f"{k} ({n})" if n < summary.runs else k for k, n in counts.items())

    early = {status: runs for status, runs in summary.status.items() if status != "budget"}
    parts = [
        f"stopped: {tally(early)}" * bool(early),
        f"used {tally(summary.method)}" * bool(summary.method),
        f"{summary.njev:,.0f} derivatives" * bool(summary.njev),
        f"{summary.nobj:,.0f} objective-only calls" * bool(summary.nobj),
    ]
    return "; ".join(filter(None, parts))


def _design(
    result: Record, limits: Sequence[str] | None, digits: int, width: int, exact: str
) -> list[str]:
    best, summary = result.best, result.summary()
    if math.isnan(best.fun):
        return _wrap("No design was found: every evaluation gave NaN or infinity.", width)
    value = f"{_number(best.fun, digits)} {result.unit}".rstrip()
    source = f"{_cut(result.algorithm, _NAME)}, seed {best.seed}"
    if best.feasible:
        title = f"Best design ({source}): {value}{_gap(summary, result.best_known)}"
    else:
        title = (
            f"NO FEASIBLE DESIGN. The closest ({source}): {value}, violation {best.violation:.3g}"
        )
    numbers = [f"{x:.0f}" if x.is_integer() and abs(x) < 1e15 else _number(x) for x in best.x]
    lines = [*_wrap(title, width), *_variables(result.names, numbers, width)]
    lines += _wrap(noise_note(result), width)
    if limits is not None:
        lines += _limits("Governing limits" if best.feasible else "Violated limits", limits, width)
    if any(float(number) != x for number, x in zip(numbers, best.x, strict=True)):
        risk = ", so it may break a limit" * best.feasible * (limits != [])
        lines += _wrap(f"Shown rounded{risk}; {exact} has the exact design.", width)
    elif any(re.match(r"  and [\d,]+ more", line) for line in lines):
        lines += _wrap(f"{exact} has the whole design.", width)
    return lines


def noise_note(result: Record) -> str:
    """What the best value of a noisy problem stands for."""
    if result.estimate is None:
        rule = "as is the rule for the literature's test functions, and no estimate of its mean"
        return f"The objective is noisy. This value is the best draw seen, {rule}." * result.noisy
    run = np.flatnonzero(result.seeds == result.best.seed)[0]
    error, draws, failed, luckiest = (column[run] for column in result.estimate)
    return (
        f"This value is the mean of {draws} fresh draws"
        + f", without the {failed} that failed" * bool(failed)
        + f", with a standard error of {error:.2g}. The search's luckiest draw was {luckiest:.6g}."
    )


def _gap(summary: Summary, known: float | None) -> str:
    gap, share = summary.gap, summary.relative_gap
    if gap is None or known is None:
        return ""
    if abs(gap) <= 1e-9 * abs(known):
        return ", the best known"
    amount = f"{100 * abs(share):.3g}%" if share and abs(share) < 9 else f"{abs(gap):.3g}"
    return f", {amount} {'worse' if gap > 0 else 'better'} than the best known"


def _variables(names: Sequence[str] | None, numbers: list[str], width: int) -> list[str]:
    """In columns, and of a long design only the first."""
    cells, unit = numbers, ""
    if names is not None:
        ending = re.search(r" \([^()]{1,12}\)$", names[0])
        if ending and len(names) > 1 and all(name.endswith(ending[0]) for name in names):
            unit = ending[0]
        bare = [shown_name(name.removesuffix(unit)) for name in names]
        cells = [f"{name} = {x}" for name, x in zip(bare, numbers, strict=True)]

    def grid(across: int) -> list[str]:
        shown = cells[: across * _DESIGN_LINES]
        sizes = [max(map(len, shown[i::across])) for i in range(across)]
        rows = [shown[i : i + across] for i in range(0, len(shown), across)]
        return ["  " + "  ".join(map(str.ljust, row, sizes)).rstrip() for row in rows]

    counts = range(1, min(len(cells), width) + 1)
    across = max((n for n in counts if max(map(len, grid(n))) <= width), default=1)
    hidden = len(cells) - across * _DESIGN_LINES
    lines = grid(across)
    if hidden > 0:
        lines[-1] = f"  and {hidden + across:,} more"
    note = f"  (all in {unit[2:]}" * bool(unit)
    if unit and len(lines[-1] + note) > width:
        return [*lines, note]
    return [*lines[:-1], lines[-1] + note]


def _limits(title: str, limits: Sequence[str], width: int) -> list[str]:
    """As many as fit in two lines."""
    for count in range(min(len(limits), width), 0, -1):
        more = f"; and {len(limits) - count:,} more" * (count < len(limits))
        whole = [limit.replace(" ", "\N{NO-BREAK SPACE}") for limit in limits[:count]]
        lines = _wrap(f"{title}: {'; '.join(whole)}{more}", width)
        if len(lines) <= 2 or count == 1:
            return [line.replace("\N{NO-BREAK SPACE}", " ") for line in lines]
    return []


def _number(value: float | None, digits: int = _DIGITS) -> str:
    return "" if value is None else f"{value + 0.0:.{digits}g}"


def _aligned(cells: Sequence[str], side: str) -> list[str]:
    size = max(map(len, cells))
    return [f"{cell:{side}{size}}" for cell in cells]


def _wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent="  ", break_on_hyphens=False)


def shown_name(name: str) -> str:
    """Of a variable, as the best design is printed."""
    return _cut(name, _NAME)


def _cut(name: str, most: int) -> str:
    """Long names often differ only at their ends."""
    name, half = " ".join(name.split()), most // 2 - 1
    return name if len(name) <= most else f"{name[:half]}..{name[-half:]}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
