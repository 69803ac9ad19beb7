"""From the word after --design to a design."""

import csv
import io
import os
import re
from pathlib import Path
from typing import Any

from jaxswarm.cli.variables import Variables
from jaxswarm.errors import InputError
from jaxswarm.files.documents import read_document
from jaxswarm.files.headings import Role
from jaxswarm.files.names import normalise
from jaxswarm.files.tables import Table, alike
from jaxswarm.files.text import plain_text, read_text
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.space import Floats
from jaxswarm.report.data import RUN_COLUMNS

_ESTIMATE_COLUMNS = ["standard_error", "draws"]  # of a noisy problem's runs
_VALUE_HEADING = re.compile(r'(?:^|[,;\t|])[ "]*value\b(?!.*=)', re.IGNORECASE | re.MULTILINE)
_VERDICT = re.compile(
    r"^(?:Sections|Checked|Not checked|Linear [\w ]+|UNSTABLE):.*(?:\n  .*)*", re.MULTILINE
)


def read_design(word: str, problem: Problem) -> Floats:
    if normalise(word) == "bestknown":
        if problem.best_known_x is None:
            raise InputError(f"{problem.name} has no best known design; give the numbers")
        return problem.best_known_x
    path = Path(word).expanduser()
    if path.suffix.lower() == ".json":
        values = Variables(problem, path.name).match(*_from_json(path, problem.maximize))
    elif path.suffix.lower() in (".csv", ".txt") or os.path.isfile(path):
        text, variables = read_text(path), Variables(problem, path.name)
        if text.startswith(",".join(RUN_COLUMNS)):
            values = variables.match(*_from_runs(text, path.name, problem))
        elif _VALUE_HEADING.search(text):
            values = variables.match(*_from_table(path))
        else:
            values = variables.parse(_VERDICT.sub("", text))  # it may be pasted from `run`
    else:
        values = Variables(problem, "--design").parse(plain_text(word))
    return problem.internals.read_design("the design", values)


def _from_table(path: Path) -> tuple[list[str] | None, Any]:
    """The names and values in the design.csv of `check --csv`."""
    roles = {"value": Role(("value", ""), "length"), "name": Role(("variable|name", ""), "", False)}
    table = Table("design", path, roles)
    column = table.find("name")
    names = table.texts("name", column) if column else None
    return names, alike(table, ["value"])[:, 0].tolist()


def _from_runs(text: str, where: str, problem: Problem) -> tuple[list[str], list[float]]:
    """The names and the best design in the CSV of `run --out`."""
    header, *rows = filter(None, csv.reader(io.StringIO(text)))
    first = len(RUN_COLUMNS)
    if header[first : first + 2] == _ESTIMATE_COLUMNS and len(header) != first + problem.dim:
        first += 2
    try:
        runs = [
            {
                "fun": float(cells["fun"]),
                "violation": float(cells["violation"]),
                "feasible": cells["feasible"].lower() == "true",
                "x": [float(cell) for cell in row[first:]],
            }
            for row in rows
            if (cells := dict(zip(RUN_COLUMNS, row, strict=False)))["fun"]
        ]
        return header[first:], _best(runs, problem.maximize)
    except (KeyError, ValueError):
        raise InputError(f"{where} holds no design; give a list of numbers") from None


def _best(runs: list[Any], maximize: bool) -> list[float]:
    sign = -1 if maximize else 1
    best = min(runs, key=lambda b: (0, sign * b["fun"]) if b["feasible"] else (1, b["violation"]))
    return list(best["x"])


def _from_json(path: Path, maximize: bool) -> tuple[list[str] | None, Any]:
    """The names, if any, and values of a list, a mapping, `check --json` or `run --json`."""
    content = read_document(path)
    if isinstance(content, list):
        return None, content
    try:
        if content and all(isinstance(value, str | int | float) for value in content.values()):
            return list(content), list(content.values())
        if "x" in content:
            listed = [row["variable"] for row in content.get("design", ())]
            return listed or content.get("names"), list(content["x"])
        found = [
            result["best"] for result in content["results"] if result["best"]["fun"] is not None
        ]
        return content.get("names"), _best(found, maximize)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{path.name} holds no design; give a list of numbers") from None
