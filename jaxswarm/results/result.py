"""`Result`: what `solve` returns, a record that can show and save itself."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxswarm.files.text import write_file
from jaxswarm.results.record import Estimate, History, Record, columns, variable_names
from jaxswarm.results.storage import encode, read_fields
from jaxswarm.results.text import as_html, best_design
from jaxswarm.search.tracker import Design, Marks

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """Each run's best feasible design or, if it found none, its least violating one."""

    def to_frame(self) -> "pd.DataFrame":
        """A row per run, with a column per variable. One named like another column gets "x: "."""
        import pandas as pd

        values = columns(self)
        return pd.DataFrame(values | dict(zip(variable_names(self, values), self.x.T, strict=True)))

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the whole result to one .npz file, which `load_result` and NumPy can read."""
        write_file(Path(file).expanduser(), encode(self))

    def _repr_html_(self) -> str:
        return as_html(self)

    def __repr__(self) -> str:
        return (
            f"<Result of {self.algorithm} on {self.problem}: best {self.best.fun:.8g}, "
            f"{self.feasible.sum()} of {len(self.seeds)} runs feasible>"
        )

    def __str__(self) -> str:
        return f"{self!r}\n{best_design(self)}"


def load_result(file: str | os.PathLike[str]) -> Result:
    """The result that `Result.save` wrote, or one shard of a study."""
    return decode(Path(file).expanduser())[0]


def decode(source: Path | bytes) -> tuple[Result, Any]:
    """The result in a file, and its identity."""
    fields, identity = read_fields(source)
    return Result(**fields), identity


def gather(results: Sequence[Result], rows: Any) -> Result:
    """Some rows of the runs of several results of one experiment, as one."""

    def take(*parts: Any) -> Any:
        if isinstance(parts[0], History):
            return History(parts[0].nfev, *map(take, *(part[1:] for part in parts)))
        if isinstance(parts[0], Design | Marks | Estimate):
            return type(parts[0])(*map(take, *parts))
        if isinstance(parts[0], np.ndarray):
            return (np.concatenate(parts) if len(parts) > 1 else parts[0])[rows]
        return parts[0]

    fields = {name: take(*(getattr(r, name) for r in results)) for name in vars(results[0])}
    for name in ("seconds", "compile_seconds"):
        fields[name] = sum(getattr(r, name) for r in results)
    return Result(**fields)
