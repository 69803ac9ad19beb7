"""The results of several algorithms on one problem, as JSON and CSV, with every digit."""

import json
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxswarm.errors import InputError
from jaxswarm.files.text import check_writable
from jaxswarm.report.tables import Table
from jaxswarm.results.record import PER_RUN, columns, errors, variable_names
from jaxswarm.results.result import Result

_VERSION = 1
_SHARED = ("problem", "names", "unit", "maximize", "best_known", "max_evals", "dtype", "device")
RUN_COLUMNS = ("algorithm", "seed", *PER_RUN)  # of the CSV, before one per variable


def choose_format(file: Path, **settings: Any) -> Callable[[Sequence[Result]], str]:
    """What gives the content of a file, by its ending. A file that cannot be written is refused."""
    formats: dict[str, Any] = {".json": partial(to_json, **settings), ".csv": _to_csv}
    if file.suffix.lower() not in formats:
        raise InputError(f"cannot save the results as {file}; end it in .json or .csv")
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder; give the name of a file")
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}; choose another name") from None
    check_writable(file.parent)
    return formats[file.suffix.lower()]


def _to_csv(results: Sequence[Result]) -> str:
    """A row per run, with a column per variable."""
    # An algorithm that was interrupted has no estimate.
    names = [*RUN_COLUMNS, *(errors(results[0]) if all(r.estimate for r in results) else ())]
    header, rows = [*names, *variable_names(results[0], names)], []
    for result in results:
        values = zip(*(columns(result)[name].tolist() for name in names[1:]), strict=False)
        rows += [[result.algorithm, *a, *x] for a, x in zip(values, result.x.tolist(), strict=True)]
    return Table("Runs", header, rows).csv()


def to_json(results: Sequence[Result], **settings: Any) -> str:
    first = results[0]
    document = {
        **_pick(first, *_SHARED),
        **settings,
        "dim": first.x.shape[1],
        "results": [
            {
                **_pick(result, "algorithm", "parameters", "polish", "seconds", "compile_seconds"),
                "summary": result.summary()._asdict(),
                "best": result.best._asdict(),
                "runs": {"seed": result.seeds, **_pick(result, "x", *PER_RUN)},
                "unpolished": result.unpolished and _pick(result.unpolished, *PER_RUN[:3]),
            }
            | ({"estimate": result.estimate._asdict()} if result.estimate else {})
            for result in results
        ],
    }
    return dump_json(document)


def dump_json(document: dict[str, Any]) -> str:
    """Strict JSON with a version. A number that is missing or not finite is null."""
    return json.dumps(
        _plain({"version": _VERSION, **document}), indent=2, allow_nan=False, default=repr
    )


def _pick(result: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
