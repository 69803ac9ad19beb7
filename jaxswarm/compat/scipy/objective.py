"""The function that `minimize` was given, called as SciPy calls it."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from jaxswarm.compat.scipy.arguments import ShapeError
from jaxswarm.compat.scipy.workers import Map
from jaxswarm.problem.outputs import as_numbers
from jaxswarm.problem.space import Floats


class Objective:
    """NaN or infinity is a failed evaluation, and comes back as inf.

    Attributes:
        designs: how many it has been given.
        nfev: as SciPy counts, so that a vectorized call is one.
        uses_jax: whether it has returned one of JAX's arrays.
    """

    def __init__(self, function: Callable[[Any], Any], vectorized: bool, spread: Map) -> None:
        self.function, self.vectorized, self._spread = function, vectorized, spread
        self.designs, self.nfev, self.uses_jax = 0, 0, False

    def __call__(self, x: Floats) -> float:
        """Of one design."""
        if self.vectorized or self._spread is not map:
            return self.batch(x[None])[0]
        return self._read(self.function(x.copy()))

    def batch(self, x: Floats) -> list[float]:
        return list(self.each(x))

    def each(self, x: Floats) -> Iterator[float]:
        """Of designs (n, dim), as they come."""
        if not len(x):
            return
        if self.vectorized:
            values = as_numbers("the objective", self.function(x.T.copy())).astype(float)
            if values.size != len(x):
                raise ShapeError(
                    f"The vectorized function returned shape {values.shape} for x of shape "
                    f"{x.T.shape}; return one number per column, as x.sum(axis=0) does"
                )
            self.designs, self.nfev = self.designs + len(x), self.nfev + 1
            yield from np.where(np.isfinite(values), values, np.inf).ravel().tolist()
            return
        due = self.designs + len(x)
        for value in self._spread(self.function, x.copy()):
            number = self._read(value)
            if self.designs <= due:
                yield number
        if self.designs != due:
            raise ShapeError("workers(func, designs) must give one value per design, as map does")

    def _read(self, value: Any) -> float:
        if not isinstance(value, float):
            self.uses_jax |= isinstance(value, jax.Array)
            numbers = as_numbers("the objective", value)
            if numbers.size != 1:
                raise ShapeError(
                    f"func(x, *args) must return a scalar value, but returned shape "
                    f"{numbers.shape}; reduce it to one number, for example with .sum()"
                )
            value = float(numbers.item())
        self.designs, self.nfev = self.designs + 1, self.nfev + 1
        return value if math.isfinite(value) else math.inf


def traceable(function: Callable[..., Any], args: tuple[Any, ...], vectorized: bool) -> Any:
    """The objective of a `Problem` that JAX traces."""

    def objective(x: Any) -> Any:
        value = function(x[:, None] if vectorized else x, *args)
        if isinstance(value, list | tuple) and len(value) == 1:
            value = value[0]
        return value.reshape(()) if getattr(value, "size", None) == 1 else value

    objective.__name__ = getattr(function, "__name__", "problem")
    return objective
