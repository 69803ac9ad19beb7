"""Calling a user's plain Python functions: one design or a batch at a time, here or elsewhere."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.backend.callbacks import check_not_abandoned
from jaxswarm.backend.devices import cpu_cores
from jaxswarm.errors import InputError, describe, notify
from jaxswarm.problem.outputs import as_scalar, as_vector
from jaxswarm.problem.space import Floats

Function = Callable[[Floats], Any]


class _Raised(NamedTuple):
    error: Exception


class BlackBox:
    """A problem's functions, and how they are called. The arguments are those of `Problem`.

    Attributes:
        witness: the first design that `objective` found a finite value for, as "x", with that
            "fun", and its "constraints" and "equalities" once they are known.
    """

    def __init__(
        self, functions: Mapping[str, Any], vectorized: bool, executor: Any, on_error: str
    ) -> None:
        if on_error not in ("raise", "fail"):
            raise InputError(f"on_error must be 'raise' or 'fail', not {on_error!r}")
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
        self._functions, self._vectorized = functions, vectorized
        self._executor, self._on_error = executor, on_error
        self._warned = False
        self.witness: dict[str, Any] = {}

    def anew(self) -> "BlackBox":
        """The same functions, with nothing remembered of their calls."""
        return BlackBox(self._functions, self._vectorized, self._executor, self._on_error)

    def objective(self, x: Floats) -> Floats:
        """(n,) for designs (n, dim); NaN where a call failed."""
        values = self._values("objective", self._functions["objective"], x)
        fun = np.array([v if isinstance(v, float) else as_scalar(v, float, np) for v in values])
        for first in () if self.witness else np.flatnonzero(np.isfinite(fun))[:1]:
            self.witness = {"x": x[first].tolist(), "fun": float(fun[first])}
        return fun

    def limits(self, x: Floats) -> tuple[Floats, Floats]:
        """(n, count) each: the inequalities and the equalities; NaN where a call failed."""
        g, h = self._vectors("constraints", x), self._vectors("equalities", x)
        if self.witness and "constraints" not in self.witness:
            for row in np.flatnonzero((x == self.witness["x"]).all(axis=1))[:1]:
                self.witness |= {"constraints": g[row].tolist(), "equalities": h[row].tolist()}
        return g, h

    def _vectors(self, role: str, x: Floats) -> Floats:
        if (function := self._functions[role]) is None:
            return x[:, :0]
        rows = [as_vector(role, value, np.float64, np) for value in self._values(role, function, x)]
        sizes = {len(row) for row in rows if not (len(row) == 1 and np.isnan(row[0]))} or {1}
        if len(sizes) > 1:
            raise InputError(
                f"{role} returned {min(sizes)} values for one design and {max(sizes)} for another; "
                "always return the same number"
            )
        return np.array([np.resize(row, max(sizes)) for row in rows])

    def _values(self, role: str, function: Function, x: Floats) -> list[Any]:
        """What the function returns for each design."""
        if not self._vectorized:
            return self._singly(role, function, x)
        workers = getattr(self._executor, "_max_workers", cpu_cores()) if self._executor else 1
        batches, values = np.array_split(x, min(workers, len(x))), []
        with closing(self._outcomes(function, batches)) as outcomes:
            for batch, outcome in zip(batches, outcomes, strict=True):
                if not isinstance(outcome, _Raised):
                    values += _rows(role, outcome, len(batch))
                    continue
                values += self._singly(role, function, batch[:, None])  # to find the culprit
                if self._on_error == "raise":
                    self._handle(role, outcome.error, batch)
        return values

    def _singly(self, role: str, function: Function, x: Floats) -> list[Any]:
        values = []
        with closing(self._outcomes(function, x)) as outcomes:
            for design, outcome in zip(x, outcomes, strict=True):
                if isinstance(outcome, _Raised):
                    self._handle(role, outcome.error, design.ravel())
                    values.append(np.nan)
                else:
                    values.append(_rows(role, outcome, 1)[0] if self._vectorized else outcome)
        return values

    def _outcomes(self, function: Function, arguments: Any) -> Any:
        """A generator of the results in order. Closing it cancels the calls not yet begun."""
        if self._executor is None:
            return _attempts(function, map(np.array, arguments))
        return _awaited([self._executor.submit(function, np.array(each)) for each in arguments])

    def _handle(self, role: str, error: Exception, x: Floats) -> None:
        where = f"x = {x.tolist()}" if x.ndim == 1 else f"a batch of {len(x)}, but for none alone"
        if self._on_error == "raise":
            error.add_note(f"The {role} raised this for {where}.")
            error.add_note("With Problem(..., on_error='fail') it counts as a failed evaluation.")
            raise error
        if not self._warned:
            self._warned = True
            notify(f"the {role} raised {describe(error)} for {where}; such points count as failed")


def _attempts(function: Callable[[Any], Any], arguments: Any) -> Iterator[Any]:
    for argument in arguments:
        check_not_abandoned()
        try:
            outcome = function(argument)
        except Exception as error:
            outcome = _Raised(error)
        yield outcome


def _awaited(futures: list[Any]) -> Iterator[Any]:
    try:
        yield from _attempts(lambda future: future.result(), futures)
    finally:
        for future in futures:
            future.cancel()


def _rows(role: str, values: Any, count: int) -> list[Any]:
    """A vectorized function's result by design."""
    if role != "objective" and isinstance(values, list | tuple):
        raise InputError(
            f"vectorized {role} returned a list, which could hold rows or columns; return an "
            "array with one row per design, such as np.column_stack([g1, g2])"
        )
    if np.shape(values)[:1] != (count,):
        raise InputError(
            f"the vectorized {role} returned shape {np.shape(values)} for x of {count} rows; "
            "return one row per design, as x.sum(axis=1) does"
        )
    return list(values)
