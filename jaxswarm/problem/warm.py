"""A warm start: a problem's own way to a good design, from which a search then carries on."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from jaxswarm.problem.space import Floats


class Log(Protocol):
    """Is told of each evaluation. It ends the warm start by raising, so do not catch that."""

    def evaluated(self, x: Floats, fun: float, violation: float, feasible: bool) -> None:
        """Count a design of allowed values, in the user's units."""

    def differentiated(self) -> None:
        """Count a gradient or a Jacobian."""

    def compiling(self) -> AbstractContextManager[None]:
        """Stop the clock."""


class WarmStart(NamedTuple):
    """It depends on no seed, so all runs share it."""

    method: str  # as results name it
    run: Callable[[Floats, Log], None]  # is given the user's designs (n, dim), and evaluates each
