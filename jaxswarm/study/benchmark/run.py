"""Sharing the time allowed between the checks and the timings."""

import statistics
from collections.abc import Callable
from typing import TypeVar

from jaxswarm.runner.progress import Report, progress_bar
from jaxswarm.study.benchmark.checks import Checker, check_rows
from jaxswarm.study.benchmark.machine import Machine, anonymous, find_machine, host, versions
from jaxswarm.study.benchmark.rows import Findings, Row, TimingRow
from jaxswarm.study.benchmark.timings import cheapest_first, estimate, measure, timing_rows

R = TypeVar("R", bound=Row)

_DTYPES = ("float64", "float32")
_CHECKS_FIRST = 0.6  # of the time; checks that do not fit get what the timings leave


def run_benchmark(seconds: float, elapsed: Callable[[], float]) -> Findings:
    """Start the rows that should end before `elapsed()` reaches `seconds`; none is cut short."""
    findings = Findings(versions(), host(), seconds)
    try:
        if machine := _open(findings):
            _plan(findings, machine)
            with progress_bar("benchmark", True) as report:
                _Schedule(findings, machine, elapsed, report).run()
    except KeyboardInterrupt:
        findings.interrupted = True
    for row in findings.rows:
        if row.waiting:
            row.note = "interrupted" if findings.interrupted else "no time"
    findings.seconds = elapsed()
    return findings


def _open(findings: Findings) -> Machine | None:
    try:
        machine = find_machine()
        findings.device = machine.facts()
    except Exception as error:
        findings.error = anonymous(error)
        return None
    return machine


def _plan(findings: Findings, machine: Machine) -> None:
    findings.checks = [row for dtype in _DTYPES for row in check_rows(dtype)]
    findings.timings = timing_rows(_DTYPES)
    if machine.cpu is None:
        for check in findings.checks:
            check.note = "no CPU backend"
    else:
        findings.comparison = "paths" if machine.on_cpu else "device"
    for row in findings.rows:
        if row.dtype == "float64" and not machine.has_float64:
            row.note = "the device has no float64"


class _Schedule:
    def __init__(
        self, findings: Findings, machine: Machine, elapsed: Callable[[], float], report: Report
    ) -> None:
        self._findings, self._elapsed, self._report = findings, elapsed, report
        self._allowed = findings.seconds_allowed
        self._checker = Checker(machine)
        self._check_seconds: list[float] = []

    def run(self) -> None:
        self._check_until(_CHECKS_FIRST * self._allowed)
        for row in cheapest_first(self._findings.timings):
            if row.waiting:
                self._time(row)
        self._check_until(self._allowed)

    def _usual_check(self) -> float:
        return statistics.fmean(self._check_seconds or [0])

    def _check_until(self, deadline: float) -> None:
        for row in self._findings.checks:
            if row.waiting and self._elapsed() + self._usual_check() < deadline:
                self._check_seconds.append(self._attempt(self._checker, row))

    def _time(self, row: TimingRow) -> None:
        rows, left = self._findings.timings, self._allowed - self._elapsed()
        series = [r for r in rows if (r.name, r.dtype) == (row.name, row.dtype)]
        smaller = [r.status for r in series if r.seeds < row.seeds]
        if {"failed", "error"} & set(smaller):
            row.note = "a smaller size failed"
            return
        needed = estimate(row, rows)
        if "left out" not in smaller and (needed or self._usual_check()) < left:
            self._attempt(measure, row)
        elif needed and any(r.name == row.name and r.status == "ok" for r in rows):
            row.note = f"needs about {needed:,.0f} s"

    def _attempt(self, fill: Callable[[R], None], row: R) -> float:
        """Fill in a row, if only with an exception, and give the seconds that it took."""
        began = self._elapsed()
        self._report(began / self._allowed)
        try:
            fill(row)
        except Exception as error:
            row.status, row.note = "error", anonymous(error)
        return self._elapsed() - began
