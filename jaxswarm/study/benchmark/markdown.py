"""A benchmark's findings as Markdown that also reads well in a terminal."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from jaxswarm.study.benchmark.rows import Findings, Row
from jaxswarm.study.benchmark.timings import WORKLOADS

_WIDTH = 80
_COMPARISONS = {
    "device": "The checks compare the device with the CPU.",
    "paths": "The device is the CPU, so the checks say nothing about an accelerator. They compare "
    "the code paths for an accelerator, run on the CPU, with the CPU's own.",
    None: "The checks are left out, because JAX has no CPU backend to compare with. To get them, "
    "add it after the device, as in JAX_PLATFORMS=cuda,cpu, or unset JAX_PLATFORMS.",
}
_DIFFERENCES = (
    "Differences are relative: from float64 for functions and trusses, and from the same "
    "precision for steps."
)
_SAME_CODE = '"Same code" means that both sides are one program, so there is nothing to check.'


def as_markdown(findings: Findings) -> str:
    parts = ["### jaxswarm benchmark", _about(findings)]
    if findings.checks:
        parts += _checks(findings)
    if findings.timings:
        parts += _timings(findings)
    return "\n\n".join([*parts, _paragraph(*_verdict(findings))])


def _about(findings: Findings) -> str:
    device, memory = "none", "unknown"
    if facts := findings.device:
        device = f"{facts['count']} x {facts['kind']} ({facts['platform']})"
        if size := facts["memory_bytes"]:
            whose = "on the host" if facts["platform"] == "cpu" else "for JAX on each device"
            memory = f"{size / 2**30:.1f} GiB {whose}"
    lines = [
        f"Device: {device}",
        f"Memory: {memory}",
        "Host: {system} {architecture}, {cores} cores".format(**findings.host),
        "Python {python}, JAX {jax}, jaxlib {jaxlib}, jaxswarm {jaxswarm}".format(
            **findings.versions
        ),
    ]
    return "\n".join(f"- {line}" for line in lines)


def _checks(findings: Findings) -> list[str]:
    words = [_COMPARISONS[findings.comparison]]
    if findings.comparison is None:
        return [_paragraph(*words)]
    words.append(_DIFFERENCES)
    if any(row.status == "same code" for row in findings.checks):
        words.append(_SAME_CODE)
    rows = [
        [row.name, row.dtype, _number(row.difference, ".1e"), f"{row.tolerance:.0e}", _result(row)]
        for row in findings.checks
    ]
    return [_paragraph(*words), _table(["Check", "Type", "Difference", "Tolerance"], rows)]


def _timings(findings: Findings) -> list[str]:
    budgets = " and ".join(f"{w.max_evals:,} on {w.problem}" for w in WORKLOADS.values())
    words = (
        "Warm is a whole call of `solve` once it is compiled; sizes that share a program compile "
        f"once. Analyses per seed: {budgets}."
    )
    rows = [
        [
            *(row.name, row.dtype, f"{row.seeds:,}"),
            _number(row.compile_seconds, ".1f"),
            _number(row.seconds, ".3f"),
            _number(row.analyses_per_second, ",.0f"),
            _result(row),
        ]
        for row in findings.timings
    ]
    header = ["Timing", "Type", "Seeds", "Compile s", "Warm s", "Analyses/s"]
    return [_paragraph(words), _table(header, rows)]


def _verdict(findings: Findings) -> list[str]:
    words = ["Interrupted."] if findings.interrupted else []
    if findings.error:
        advice = "Check that JAX is installed for it, and that JAX_PLATFORMS, if set, names it."
        return [f"ERROR: JAX could not open its device ({findings.error}).", advice]
    for title, rows in (("Checks", findings.checks), ("Timings", findings.timings)):
        counts = Counter(row.status for row in rows)
        words.append(f"{title}: {', '.join(f'{n} {s}' for s, n in counts.items()) or 'none'}.")
    words.append(f"It took {findings.seconds:.0f} s of the {findings.seconds_allowed:g} s allowed.")
    if any(row.note.startswith(("no time", "needs about")) for row in findings.rows):
        words.append("A larger `--seconds` leaves out less.")
    return words


def _result(row: Row) -> str:
    status = row.status.upper() if row.status in ("failed", "error") else row.status
    return f"{status}: {row.note}".replace("|", r"\|") if row.note else status


def _number(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _paragraph(*sentences: str) -> str:
    return textwrap.fill(" ".join(sentences), _WIDTH, break_on_hyphens=False)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Two columns of words, then numbers, then a result that is not padded: it may be long."""
    widths = [max(len(row[i]) for row in (header, *rows)) for i in range(len(header))]
    rule = ["-" * width if i < 2 else "-" * (width - 1) + ":" for i, width in enumerate(widths)]

    def line(cells: Sequence[str]) -> str:
        padded = [(str.ljust if i < 2 else str.rjust)(cells[i], w) for i, w in enumerate(widths)]
        return "| " + " | ".join([*padded, cells[-1]])

    return "\n".join(map(line, [[*header, "Result"], [*rule, "------"], *rows]))
