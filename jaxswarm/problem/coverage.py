"""What "feasible" does and does not mean, in words and for JSON."""

from collections.abc import Sequence
from typing import Any

from jaxswarm.problem.internals import Coverage


def coverage_lines(rows: Sequence[Coverage]) -> list[str]:
    """A sentence of what was checked and by which rule, and one of what was not."""
    lines = []
    for title, wanted in (("Checked", True), ("Not checked", False)):
        items = [what + f" ({how})" * bool(how) for what, checked, how in rows if checked == wanted]
        lines += [f"{title}: {'; '.join(items)}."] * bool(items)
    return lines


def coverage_data(rows: Sequence[Coverage]) -> dict[str, Any]:
    """A key for JSON, unless there are no rows."""
    return {"coverage": [row._asdict() for row in rows]} if rows else {}
