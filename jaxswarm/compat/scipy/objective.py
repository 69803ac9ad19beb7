"""The function that `minimize` was given, called as SciPy calls it."""

import math
from collections.abc import Callable, Iterator
from statistics import median_low
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxswarm.compat.scipy.arguments import ShapeError
from jaxswarm.compat.scipy.workers import Map
from jaxswarm.problem.outputs import as_numbers
from jaxswarm.problem.space import Floats


class Objective:
    """NaN or infinity is a failed evaluation, and comes back as inf.

    Attributes:
        batches: whether it takes a population at a time.
        designs: how many designs it has been given.
        nfev: the same as SciPy counts it, so that a vectorized call is one.
        float32: whether it has returned numbers of less precision than float64.
        typical: the size of its first values for a batch.
        on_jax: is called once, when the function first returns one of JAX's arrays.
    """

    def __init__(
        self, function: Callable[[Any], Any], vectorized: bool, spread: Map, batches: bool
    ) -> None:
        self.function, self.vectorized, self.spread = function, vectorized, spread
        self.batches, self.designs, self.nfev, self.float32 = batches, 0, 0, False
        self.typical = 0.0
        self.on_jax: Callable[[], None] | None = None

    def __call__(self, x: Floats) -> float:
        """The value at one design."""
        if self.vectorized or self.spread is not map:
            return self.batch(x[None])[0]
        try:
            value = self.function(x.copy())
        except AttributeError as error:
            if error.name != "at" or not isinstance(error.obj, np.ndarray):
                raise
            value = self.function(jnp.asarray(x))  # only JAX's arrays have `.at`
        return self._read(value)

    def plainly(self, x: Floats) -> float:
        """The value at one design alone, from a call in this process and outside the budget."""
        self.nfev += self.vectorized  # as SciPy then counts calls, and not designs
        given = x[:, None] if self.vectorized else x
        return self._numbers(self.function(given.copy())).item()

    def batch(self, x: Floats) -> list[float]:
        return list(self.each(x))

    def each(self, x: Floats) -> Iterator[float]:
        """The values at designs (n, dim), as they come."""
        values = []
        for value in (self._together if self.vectorized else self._mapped)(x) if len(x) else ():
            values.append(value)
            yield value
        if not self.typical and (sizes := {abs(value) for value in values} - {math.inf}):
            self.typical = median_low(sizes)

    def _together(self, x: Floats) -> Iterator[float]:
        values = self._numbers(self.function(x.T.copy()))
        if values.size != len(x):
            raise ShapeError(
                f"The vectorized function returned shape {values.shape} for x of shape "
                f"{x.T.shape}; return one number per column, as x.sum(axis=0) does"
            )
        self.designs, self.nfev = self.designs + len(x), self.nfev + 1
        yield from np.where(np.isfinite(values), values, np.inf).ravel().tolist()

    def _mapped(self, x: Floats) -> Iterator[float]:
        due = self.designs + len(x)
        for value in self.spread(self.function, x.copy()):
            number = self._read(value)
            if self.designs <= due:
                yield number
        if self.designs != due:
            raise ShapeError("workers(func, designs) must give one value per design, as map does")

    def _numbers(self, value: Any) -> Floats:
        """What the function returned, in float64."""
        numbers = as_numbers("the objective", value)
        self.float32 |= numbers.dtype in (np.float32, np.float16)
        return numbers.astype(float)

    def _read(self, value: Any) -> float:
        if not isinstance(value, float):
            parts = value if isinstance(value, list | tuple) else [value]
            if self.on_jax and any(isinstance(part, jax.Array) for part in parts):
                on_jax, self.on_jax = self.on_jax, None
                on_jax()
            numbers = self._numbers(value)
            if numbers.size != 1:
                raise ShapeError(
                    f"func(x, *args) must return a scalar value, but returned shape "
                    f"{numbers.shape}; return one number, such as (r**2).sum() for residuals r"
                )
            value = numbers.item()
        self.designs, self.nfev = self.designs + 1, self.nfev + 1
        return value if math.isfinite(value) else math.inf

    def traceable(self, x: Any) -> Any:
        """The value at one design, for JAX to trace."""
        value = self.function(x[:, None] if self.vectorized else x)
        if isinstance(value, list | tuple) and len(value) == 1:
            value = value[0]
        return value.reshape(()) if getattr(value, "size", None) == 1 else value
