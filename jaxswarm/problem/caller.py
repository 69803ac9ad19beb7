"""Calling a user's plain Python function: one design or a batch at a time, here or elsewhere."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.backend.devices import cpu_cores
from jaxswarm.errors import InputError, describe, notify
from jaxswarm.problem.outputs import as_numbers, split_outputs
from jaxswarm.problem.space import Floats


class Abandoned(BaseException):
    """No further call was begun, because the caller had been halted."""


class _Raised(NamedTuple):
    error: Exception


class Function(NamedTuple):
    role: str
    call: Callable[[Floats], Any]
    also: tuple[str, ...] = ()  # the roles whose values follow the objective's in its result


def is_remote(executor: Any) -> bool:
    """Whether an executor may make its calls in another process, which has its own data."""
    return not isinstance(executor, ThreadPoolExecutor | None)


class Caller:
    """How a black box is called. The arguments are those of `Problem`.

    Attributes:
        halted: is asked before each call.
    """

    def __init__(self, vectorized: bool, executor: Any, on_error: str) -> None:
        if on_error not in ("raise", "fail"):
            raise InputError(f"on_error must be 'raise' or 'fail', not {on_error!r}")
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
        self._vectorized, self._executor, self.forgiving = vectorized, executor, on_error == "fail"
        self._warned = False
        self.halted: Callable[[], bool] = bool

    @property
    def routes(self) -> tuple[str, ...]:
        """In which ways its calls are not plain ones."""
        return ("vectorized",) * self._vectorized + ("workers",) * is_remote(self._executor)

    def anew(self, here: bool) -> "Caller":
        """A copy. One for a plain call `here` stays in this process, and lets errors through."""
        executor = None if here and is_remote(self._executor) else self._executor
        return Caller(
            self._vectorized, executor, "fail" if self.forgiving and not here else "raise"
        )

    def results(self, function: Function, x: Floats) -> Iterator[tuple[int, Any]]:
        """Each design's number and what was returned for it, as they come; None if it raised."""
        if not self._vectorized:
            yield from self._singly(function, x)
            return
        workers = getattr(self._executor, "_max_workers", cpu_cores()) if self._executor else 1
        batches = np.array_split(np.arange(len(x)), min(workers, len(x)))
        for number, outcome in self._outcomes(function.call, [x[rows] for rows in batches]):
            rows = batches[number].tolist()
            if not isinstance(outcome, _Raised):
                yield from zip(rows, _rows(function, outcome, len(rows)), strict=True)
                continue
            for i, value in self._singly(function, x[rows, None]):  # to find the culprit
                yield rows[i], value
            if not self.forgiving:
                self._handle(function.role, outcome.error, x[rows])

    def report_failure(self, what: str, x: Floats) -> None:
        if not self._warned:
            self._warned = True
            notify(f"{what} for x = {x.tolist()}; such points count as failed")

    def _singly(self, function: Function, x: Floats) -> Iterator[tuple[int, Any]]:
        for i, outcome in self._outcomes(function.call, x):
            if isinstance(outcome, _Raised):
                self._handle(function.role, outcome.error, x[i].ravel())
                yield i, None
            else:
                yield i, _rows(function, outcome, 1)[0] if self._vectorized else outcome

    def _outcomes(self, call: Callable[..., Any], arguments: Any) -> Iterator[tuple[int, Any]]:
        if self._executor is not None:
            futures = [self._executor.submit(call, np.array(each)) for each in arguments]
            yield from self._awaited(futures)
            return
        for i, argument in enumerate(arguments):
            if self.halted():
                raise Abandoned
            yield i, _attempt(call, np.array(argument))

    def _awaited(self, futures: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Once halted, the calls that have begun are still waited for."""
        halted = False
        try:
            for i, future in enumerate(futures):
                if not halted and (halted := self.halted()):
                    for later in futures[:i:-1]:
                        later.cancel()
                with suppress(KeyboardInterrupt):  # which reaches a pool's processes too
                    outcome = _attempt(future.result)
                    if not (halted and isinstance(outcome, _Raised)):
                        yield i, outcome
                    continue
                halted = True
        finally:
            for future in futures:
                future.cancel()
        if halted:
            raise Abandoned

    def _handle(self, role: str, error: Exception, x: Floats) -> None:
        if self.forgiving:
            self.report_failure(f"the {role} raised {describe(error)}", x)
            return
        if isinstance(error, StopIteration):
            raise InputError(
                f"the {role} raised StopIteration; to end a run early, raise it in solve's callback"
            ) from error
        where = f"x = {x.tolist()}" if x.ndim == 1 else f"a batch of {len(x)}, but for none alone"
        error.add_note(f"The {role} raised this for {where}.")
        error.add_note("With Problem(..., on_error='fail') it counts as a failed evaluation.")
        raise error


def _attempt(call: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call(*arguments)
    except Exception as error:
        return _Raised(error)


def _rows(function: Function, values: Any, count: int) -> list[Any]:
    """A vectorized function's result by design."""
    if values is None:
        return [None] * count
    if function.also:
        parts = split_outputs(values, function.also).items()
        columns = [_rows(Function(role, function.call), part, count) for role, part in parts]
        return list(zip(*columns, strict=True))
    role, listed = function.role, isinstance(values, list | tuple)
    if role != "objective" and listed:
        raise InputError(
            f"vectorized {role} returned a list, which could hold rows or columns; return an "
            "array with one row per design, such as np.column_stack([g1, g2])"
        )
    rows = values if listed else as_numbers(f"the vectorized {role}", values)
    if (shape := (len(rows),) if listed else rows.shape)[:1] != (count,):
        if count == 1:  # whose axis `squeeze` has removed
            return [rows]
        raise InputError(
            f"the vectorized {role} returned shape {shape} for x of {count} rows; "
            "return one row per design, as x.sum(axis=1) does"
        )
    return list(rows)
