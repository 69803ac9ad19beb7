"""The results of several algorithms on one problem, as JSON for scripts."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxswarm.results.record import Row
from jaxswarm.results.result import Result

_VERSION = 1
_SHARED = ("problem", "names", "unit", "maximize", "best_known", "max_evals", "dtype", "device")
_PER_RUN = Row._fields[2:]


def to_json(results: Sequence[Result]) -> str:
    first = results[0]
    document = {
        **_pick(first, *_SHARED),
        "dim": first.x.shape[1],
        "results": [
            {
                **_pick(result, "algorithm", "parameters", "polish", "seconds", "compile_seconds"),
                "summary": result.summary()._asdict(),
                "best": result.best._asdict(),
                "runs": {"seed": result.seeds, **_pick(result, *_PER_RUN)},
                "unpolished": result.unpolished and _pick(result.unpolished, *_PER_RUN[:3]),
            }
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
