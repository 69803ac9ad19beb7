"""A black box's values, and the journal of its calls by which none is lost or made twice."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.errors import InputError
from jaxswarm.problem.caller import Caller, Function
from jaxswarm.problem.outputs import as_scalar, as_vector, split_outputs
from jaxswarm.problem.space import Floats

CONSTRAINTS = "constraints", "equalities"


class Call(NamedTuple):
    """One that has finished."""

    role: str
    run: int  # its place in its chunk
    x: Any
    values: dict[str, Any]  # by role: a float, or a vector that is [NaN] if the call failed

    def plain(self) -> list[Any]:
        """As JSON holds it. `Call(*plain)` reads that again."""
        values = {role: np.asarray(value).tolist() for role, value in self.values.items()}
        return [self.role, self.run, np.asarray(self.x).tolist(), values]


class BlackBox:
    """A problem's plain Python functions, by role. A role that is True comes with the objective.

    Attributes:
        journal: if it is a list, each finished call is added to it.
        witness: the first design that `objective` found a finite value for, as "x", with that
            "fun", and its "constraints" and "equalities" once they are known.
    """

    def __init__(self, functions: Mapping[str, Any], caller: Caller) -> None:
        self._functions, self.caller = functions, caller
        self._also = tuple(role for role in CONSTRAINTS if functions[role] is True)
        self._known: dict[tuple[str, bytes], deque[Call]] = {}
        self._spare: dict[bytes, dict[str, Any]] = {}  # the constraints that came with an objective
        self._sizes: dict[str, int] = {}
        self.journal: list[Call] | None = None
        self.witness: dict[str, Any] = {}

    def anew(self, here: bool = False) -> "BlackBox":
        """The same functions, with nothing remembered of their calls."""
        return BlackBox(self._functions, self.caller.anew(here))

    def begin(self, journal: list[Call]) -> None:
        """Between two iterations: keep this journal from now on."""
        self.journal, self._spare = journal, {}

    def recall(self, calls: Iterable[Call]) -> None:
        """Each of these calls, and no others, will once be answered without being made."""
        self._known = {}
        for call in calls:
            key = call.role, np.asarray(call.x, np.float64).tobytes()
            self._known.setdefault(key, deque()).append(call)

    def unused(self) -> list[Call]:
        """Of the calls to `recall`."""
        return [call for calls in list(self._known.values()) for call in list(calls)]

    def objective(self, x: Floats, runs: Sequence[int] = ()) -> Floats:
        """(n,) for designs (n, dim); NaN where a call failed."""
        found = self._values("objective", x, runs)
        if self._also:
            self._spare |= {row.tobytes(): each for row, each in zip(x, found, strict=True)}
        fun = np.array([each["objective"] for each in found], np.float64)
        for first in () if self.witness else np.flatnonzero(np.isfinite(fun))[:1]:
            self.witness = {"x": x[first].tolist(), "fun": float(fun[first])}
        return fun

    def constraints(self, x: Floats, runs: Sequence[int] = ()) -> tuple[Floats, Floats]:
        """(n, count) each: the inequalities and the equalities; NaN where a call failed."""
        if self._also and (gone := [i for i, r in enumerate(x) if r.tobytes() not in self._spare]):
            self.objective(x[gone], [runs[i] for i in gone] if len(runs) else ())
        g, h = (self._vectors(role, x, runs) for role in CONSTRAINTS)
        if self.witness and "constraints" not in self.witness:
            for row in np.flatnonzero((x == self.witness["x"]).all(axis=1))[:1]:
                self.witness |= {"constraints": g[row].tolist(), "equalities": h[row].tolist()}
        return g, h

    def _vectors(self, role: str, x: Floats, runs: Sequence[int]) -> Floats:
        if self._functions[role] is None:
            return x[:, :0]
        joint = role in self._also
        found = [self._spare[row.tobytes()] for row in x] if joint else self._values(role, x, runs)
        rows = [np.asarray(each[role], np.float64) for each in found]
        for size in {len(row) for row in rows if not (len(row) == 1 and np.isnan(row[0]))}:
            if (known := self._sizes.setdefault(role, size)) != size:
                raise InputError(
                    f"{role} returned {known} values for one design and {size} for another; "
                    "always return the same number"
                )
        size = max(self._sizes.get(role, 1), *map(len, rows))
        return np.array([np.resize(row, size) if len(row) else np.zeros(size) for row in rows])

    def _values(self, role: str, x: Floats, runs: Sequence[int]) -> list[Any]:
        found: list[Any] = [None] * len(x)

        def note(i: int, values: dict[str, Any]) -> None:
            found[i] = values
            if self.journal is not None:
                self.journal.append(Call(role, runs[i], x[i], values))

        for i, row in enumerate(x) if self._known else ():
            if calls := self._known.get((role, row.tobytes())):
                note(i, calls.popleft().values)
        if rows := [i for i, values in enumerate(found) if values is None]:
            function = Function(role, self._functions[role], self._also * (role == "objective"))
            with closing(self.caller.results(function, x[rows])) as results:  # type: ignore[type-var]
                for number, value in results:
                    note(rows[number], self._read(function, value, x[rows[number]]))
        return found

    def _read(self, function: Function, value: Any, x: Floats) -> dict[str, Any]:
        if isinstance(value, float) and function.role == "objective" and not function.also:
            return {"objective": value}
        parts = dict.fromkeys((function.role, *function.also), value)
        failed = value is None or (isinstance(value, float) and not np.isfinite(value))
        if function.also and not failed:
            parts = split_outputs(value, function.also)
        for role, part in parts.items():
            items = part if isinstance(part, list | tuple) and role != "objective" else [part]
            if self.caller.forgiving and any(item is None for item in items):
                self.caller.report_failure(f"the {function.role} returned None", x)
                part = np.nan
            elif function.also and failed and part is not None:
                part = np.nan
            read = as_scalar if role == "objective" else lambda *a, own=role: as_vector(own, *a)
            parts[role] = read(part, np.float64, np)
        return parts
