"""From the word after --design to a design."""

import csv
import io
import os
import re
from pathlib import Path
from typing import Any

from jaxswarm.errors import InputError
from jaxswarm.files.documents import read_document
from jaxswarm.files.names import normalise
from jaxswarm.files.tables import read_numbers
from jaxswarm.files.text import read_text
from jaxswarm.problem.definition import Problem
from jaxswarm.problem.space import Floats
from jaxswarm.report.data import RUN_COLUMNS


def read_design(word: str, problem: Problem) -> Floats:
    if normalise(word) == "bestknown":
        if problem.best_known_x is None:
            raise InputError(f"{problem.name} has no best known design; give the numbers")
        return problem.best_known_x
    path = Path(word).expanduser()
    if path.suffix.lower() == ".json":
        values = _from_json(path, problem.maximize)
    elif path.suffix.lower() in (".csv", ".txt") or os.path.isfile(path):
        text = read_text(path)
        if text.startswith(",".join(RUN_COLUMNS)):
            values = _from_runs(text, path.name, problem.maximize)
        elif re.search(r"\bvalue\b", text, re.IGNORECASE):  # as check --csv writes it
            values = read_numbers("design", path, {"value": ()})[:, 0]
        else:
            values = _numbers(text, path.name)
    else:
        values = _numbers(word, "--design")
    return problem.internals.read_design("the design", values)


def _numbers(text: str, where: str) -> list[float]:
    """Numbers as typed or as `run` prints them. Beside semicolons, a comma is a decimal mark."""
    text = text.replace(",", ".") if ";" in text else text
    words = re.findall(r"= *([-+.\d][^\s,;]*)" if "=" in text else r"[^\s,;\[\]()\"]+", text)
    try:
        return [float(word) for word in words]
    except ValueError as error:
        word = str(error).rpartition(": ")[2]
        raise InputError(f"{where} holds {word}, which is not a number; write 0.79,0.41") from None


def _from_runs(text: str, where: str, maximize: bool) -> list[float]:
    """The best design in the CSV of `run --out`."""
    _, *rows = filter(None, csv.reader(io.StringIO(text)))
    try:
        runs = [
            {
                "fun": float(cells["fun"]),
                "violation": float(cells["violation"]),
                "feasible": cells["feasible"].lower() == "true",
                "x": [float(cell) for cell in row[len(RUN_COLUMNS) :]],
            }
            for row in rows
            if (cells := dict(zip(RUN_COLUMNS, row, strict=False)))["fun"]
        ]
        return _best(runs, maximize)
    except (KeyError, ValueError):
        raise InputError(f"{where} holds no design; give a list of numbers") from None


def _best(runs: list[Any], maximize: bool) -> list[float]:
    sign = -1 if maximize else 1
    best = min(runs, key=lambda b: (0, sign * b["fun"]) if b["feasible"] else (1, b["violation"]))
    return list(best["x"])


def _from_json(path: Path, maximize: bool) -> Any:
    """A list, the design of `check --json`, or the best design of `run --json`."""
    content = read_document(path)
    if isinstance(content, list):
        return content
    try:
        if "x" in content:
            return content["x"]
        found = [
            result["best"] for result in content["results"] if result["best"]["fun"] is not None
        ]
        return _best(found, maximize)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path.name} holds no design; give a list of numbers") from None
