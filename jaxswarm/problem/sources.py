"""Where a problem's functions come from each time they are needed, and how they are confirmed."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxswarm.backend.callbacks import open_slot
from jaxswarm.backend.compiler import limit_jaxs_caches
from jaxswarm.backend.conversions import forget_other_precision
from jaxswarm.backend.fingerprint import hash_samples
from jaxswarm.backend.jaxprs import holds_tracer
from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.backend.processes import refuse_forked_child
from jaxswarm.errors import warn
from jaxswarm.problem.blackbox import CONSTRAINTS, BlackBox
from jaxswarm.problem.confirm import cancellation, computed_in, differs
from jaxswarm.problem.family import kind_of
from jaxswarm.problem.fidelity import POINTS, compare, compiled_values, float32_warnings
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.model import Slot
from jaxswarm.problem.plain import PlainCalls
from jaxswarm.problem.space import Floats, Space
from jaxswarm.problem.tracing import Statement, trace_built_in, trace_statement
from jaxswarm.problem.violation import measure_violation


class Source:
    """The base class suits the project's own functions, which need no plain call.

    Attributes:
        routes: how a search reaches the functions, unless by plain calls; see `confirm.CAUSES`.
        recheck: whether a design may be evaluated once more to check it.
        analysed_again: whether a run's designs are confirmed, each alone, by `evaluate`.
    """

    routes: tuple[str, ...] = ()
    recheck = analysed_again = False

    def functions(self, dtype: np.dtype[Any]) -> Functions | Slot:
        """The functions with the data that they read now."""
        raise NotImplementedError

    def differing(self, x: Floats, found: Floats, dtype: str, typical: Floats) -> Any:
        """The objective and the violation by a plain call, if they differ from those `found`.

        `typical` holds their sizes at the start of the search.
        """
        return None


class BlackBoxSource(Source):
    def __init__(self, black_box: BlackBox, recheck: bool) -> None:
        self._black_box, self.recheck, self.routes = black_box, recheck, black_box.caller.routes

    def functions(self, dtype: np.dtype[Any]) -> Slot:
        with precision(dtype):
            forget_other_precision(self._black_box)
        return Slot(open_slot(self._black_box.anew()))

    def differing(self, x: Floats, found: Floats, dtype: str, typical: Floats) -> Any:
        box = self._black_box.anew(here=True)
        with precision(np.dtype(np.float64)):
            forget_other_precision(box)
            plain = _summary(box.objective(x[None])[0], *(a[0] for a in box.constraints(x[None])))
        own = computed_in([*found, *plain], dtype)
        return plain if differs(found, plain, own, slack_for(typical, own)) else None


class BuiltInSource(Source):
    """The project's own functions, which never change."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement

    def functions(self, dtype: np.dtype[Any]) -> Functions:
        return _kept(self, dtype)


@functools.lru_cache(maxsize=256)
def _kept(source: BuiltInSource, dtype: np.dtype[Any]) -> Functions:
    return trace_built_in(source.statement, dtype)


class UsersSource(Source):
    """A user's functions. They are traced each time, so that edits to their data are seen."""

    routes = ("compiled",)

    def __init__(self, statement: Statement, space: Space, recheck: bool) -> None:
        refuse_forked_child()
        self._statement, self.recheck = statement, recheck
        self._points = space.samples(POINTS).astype(dtype := choose_dtype(None))
        self._plain: PlainCalls
        self._warnings: tuple[Any, list[str]] = None, []  # for the data with this hash
        if not holds_tracer(functions := self.functions(dtype)):
            compare(self._plain, functions, self._points)

    def functions(self, dtype: np.dtype[Any]) -> Functions:
        traced = trace_statement(self._statement, dtype)
        if dtype == self._points.dtype and not holds_tracer(traced.functions):
            self._plain = PlainCalls.of(self._statement, traced)
            if (data := hash_samples(traced.functions)) != self._warnings[0]:
                limit_jaxs_caches(kind_of(traced.functions))
                self._warnings = data, list(float32_warnings(traced.functions, self._points))
            for message in self._warnings[1]:
                warn(message)
        return traced.functions

    def differing(self, x: Floats, found: Floats, dtype: str, typical: Floats) -> Any:
        if self._statement.noisy:  # the search's key is gone, so both sides get one fixed key
            functions = self.functions(self._points.dtype)
            fun = compiled_values(functions, x[None].astype(self._points.dtype))[0][0]
            found = np.array([fun, found[1]])

        def value(x: Floats, numpy: bool = True) -> Floats:
            call: Callable[[str], Any] = functools.partial(self._plain.value, x=x, numpy=numpy)
            return _summary(call("objective"), *map(call, CONSTRAINTS))

        with self._plain.context():
            return self._plain.differing(value, x, found, slack_for(typical, self._plain.dtype))


def slack_for(typical: Floats, dtype: Any, **limit: float) -> Any:
    """For the objective and the violation. A violation is often 0 from the start."""
    return cancellation(typical, dtype, **limit) + np.array([0, float(np.finfo(dtype).eps) ** 0.4])


def _summary(fun: Any, g: Floats, h: Floats) -> Floats:
    return np.array([fun, measure_violation(g[None], h[None], np).largest(np)[0]])
