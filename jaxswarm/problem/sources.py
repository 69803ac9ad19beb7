"""Where the functions of a problem's model come from, each time that one is needed."""

import functools
from collections.abc import Hashable
from typing import Any

import jax
import numpy as np

from jaxswarm.backend.callbacks import open_slot
from jaxswarm.backend.jaxprs import holds_tracer
from jaxswarm.backend.precision import choose_dtype
from jaxswarm.backend.processes import refuse_forked_child
from jaxswarm.errors import warn
from jaxswarm.problem.blackbox import BlackBox
from jaxswarm.problem.fidelity import POINTS, check_steady, compare, float32_warnings, sketch
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.model import Slot
from jaxswarm.problem.space import Floats, Space
from jaxswarm.problem.tracing import Statement, Traced, trace_built_in, trace_users


class Source:
    analysed_again = False  # whether a run's designs are confirmed, each alone, by `evaluate`

    def functions(self, dtype: np.dtype[Any]) -> Functions | Slot:
        """As they are now."""
        raise NotImplementedError

    def confirm(self, x: Floats) -> None:
        """Refuse designs (n, dim) that a run found for other functions than the written ones."""


class BlackBoxSource(Source):
    def __init__(self, black_box: BlackBox, recheck: bool) -> None:
        self._black_box, self.recheck = black_box, recheck

    def functions(self, dtype: np.dtype[Any]) -> Slot:
        return Slot(open_slot(self._black_box.anew()))


class BuiltInSource(Source):
    """The project's own functions, which never change and need no check."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement

    def functions(self, dtype: np.dtype[Any]) -> Functions:
        return _kept(self, dtype)


@functools.lru_cache(maxsize=256)
def _kept(source: BuiltInSource, dtype: np.dtype[Any]) -> Functions:
    return trace_built_in(source.statement, dtype)


class UsersSource(Source):
    """A user's functions: traced each time, and compared with plain calls.

    Attributes:
        records: whether they keep their arguments or results, as a log does.
    """

    def __init__(self, statement: Statement, space: Space) -> None:
        refuse_forked_child()
        self._statement, self._space = statement, space
        dtype = choose_dtype(None)
        first = trace_users(statement, dtype)
        self._seen: tuple[Hashable, list[str]] = None, []  # the last sketch, and its warnings
        self.records, self._guarded = first.records, first.guarded
        self._check(first, dtype)

    def functions(self, dtype: np.dtype[Any]) -> Functions:
        traced = trace_users(self._statement, dtype)
        self._guarded, exact = traced.guarded, choose_dtype(None)
        self._check(traced if dtype == exact else trace_users(self._statement, exact), exact)
        return traced.functions

    def confirm(self, x: Floats) -> None:
        if self._guarded:
            dtype = choose_dtype(None)
            compare(self._statement, trace_users(self._statement, dtype), x[:POINTS].astype(dtype))

    def _check(self, traced: Traced, dtype: np.dtype[Any]) -> None:
        """Plain calls may compile, so code that has passed once is trusted with other data.

        Not so code that handles exceptions: what it hides has left no mark in the trace.
        """
        statement, functions = self._statement, traced.functions
        changed = (now := sketch(functions)) != self._seen[0]
        if changed:
            check_steady(functions, trace_users(statement, dtype).functions)
        if holds_tracer(functions):  # the data of the user's own transformation
            return
        passed = _passed(jax.tree.structure(functions))
        if traced.guarded or not passed:
            compare(statement, traced, self._points(dtype))
            passed[:] = [True]
        if changed:
            self._seen = now, list(float32_warnings(statement, functions, self._points(dtype)))
        for message in self._seen[1]:
            warn(message)

    def _points(self, dtype: np.dtype[Any]) -> Floats:
        return self._space.samples(POINTS).astype(dtype)


@functools.lru_cache(maxsize=256)
def _passed(code: Any) -> list[bool]:
    return []
