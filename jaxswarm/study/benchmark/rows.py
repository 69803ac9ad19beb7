"""What a benchmark has found. Each row is there from the start, and is filled in when it runs."""

from dataclasses import dataclass, field
from typing import Any, Literal

# "same code": the two sides of a check are one program on one device, so it could not fail.
Status = Literal["ok", "failed", "error", "same code", "left out"]


@dataclass(kw_only=True)
class Row:
    name: str
    dtype: str
    status: Status = "left out"
    note: str = ""

    @property
    def waiting(self) -> bool:
        return self.status == "left out" and not self.note


@dataclass(kw_only=True)
class CheckRow(Row):
    tolerance: float
    difference: float | None = None


@dataclass(kw_only=True)
class TimingRow(Row):
    seeds: int
    max_evals: int
    compile_seconds: float | None = None
    seconds: float | None = None  # of a whole warm call of `solve`
    analyses_per_second: float | None = None


@dataclass
class Findings:
    versions: dict[str, str]
    host: dict[str, Any]
    seconds_allowed: float
    seconds: float = 0.0
    device: dict[str, Any] | None = None
    error: str | None = None  # why JAX has no device
    comparison: Literal["device", "paths"] | None = None  # what the checks set against the CPU
    interrupted: bool = False
    checks: list[CheckRow] = field(default_factory=list)
    timings: list[TimingRow] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        return [*self.checks, *self.timings]

    @property
    def failed(self) -> bool:
        return bool(self.error) or any(row.status in ("failed", "error") for row in self.rows)
