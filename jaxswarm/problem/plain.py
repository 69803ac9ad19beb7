"""Calling traced functions plainly, as their author would, to compare them with their trace."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswarm.backend.devices import exact_device
from jaxswarm.backend.precision import choose_dtype, full_products, precision
from jaxswarm.errors import InputError, describe
from jaxswarm.problem.confirm import differs, shown
from jaxswarm.problem.space import Floats
from jaxswarm.problem.tracing import Statement, Traced, fixed_key

_FEW_OPERATIONS = 250  # which take less time one by one than compiling them does


class _Guarded(np.ndarray[Any, Any]):
    """A design, or a value computed from it, that cannot be written into another array.

    `residual -= x` makes a new array in JAX, but in NumPy it would overwrite the user's data.
    """

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            return NotImplemented
        plain = (np.asarray(each) if isinstance(each, _Guarded) else each for each in inputs)
        return jax.tree.map(_guarded, getattr(ufunc, method)(*plain, **options))

    def __getitem__(self, index: Any) -> Any:
        return _guarded(np.asarray(self)[index])


def _guarded(values: Any) -> Any:
    return np.array(values).view(_Guarded)


class PlainCalls(NamedTuple):
    """A user's functions, and what their latest trace tells about calling them."""

    statement: Statement
    eps: float  # of the coarsest type of float that they compute in
    sorts: bool
    stepwise: bool  # whether to run them without `jit`, which would compile again at each call
    spoils: bool  # whether a call leaves a conversion of an array in JAX's caches

    @classmethod
    def of(cls, statement: Statement, traced: Traced) -> "PlainCalls":
        codes: Any = traced.functions.objective.func, traced.functions.constraints.func
        short = sum(code.operations for code in codes) <= _FEW_OPERATIONS
        sorts, loops = (any(getattr(code, name) for code in codes) for name in ("sorts", "loops"))
        eps, stepwise = max(code.eps for code in codes), short and (loops or traced.cached)
        return cls(statement, eps, sorts, stepwise, traced.cached and not stepwise)

    @property
    def dtype(self) -> str:
        return "float32" if self.eps > 1e-10 else "float64"

    @contextmanager
    def context(self) -> Iterator[None]:
        """For all calls: in float64 where any device has it, and without warnings."""
        with (
            jax.default_device(exact_device()),
            precision(choose_dtype(None)),
            full_products(),
            jax.disable_jit() if self.stepwise else nullcontext(),
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="ignore"),
        ):
            try:
                yield
            finally:
                if self.spoils:
                    jax.clear_caches()

    def value(self, role: str, x: Floats, numpy: bool = True) -> Any:
        """For a NumPy array or, in code such as `x.at[0]`, for a JAX array."""
        key = fixed_key() if self.statement.noisy else None
        try:
            return self.statement.call(
                role, (_guarded if numpy else jax.device_put)(x), key, "f8", np
            )
        except Exception as error:
            if type(error) is IndexError and "out of bounds" in str(error):
                raise InputError(
                    f"the {role} raised {describe(error)} for x = {shown(x)}, where JAX would "
                    "silently read another entry; give one pair of bounds per variable, or "
                    "correct the index"
                ) from error
            if not numpy:
                raise
        return self.value(role, x, numpy=False)

    def differing(self, value: Callable[..., Any], x: Floats, found: Any, slack: Any) -> Any:
        """`value(x)`, if it differs from `found` by more than rounding can explain; else None."""
        dtype = self.dtype
        if not differs(found, value(x), dtype, slack):
            return None
        if self.sorts and not differs(found, value(x, numpy=False), dtype, slack):
            return None  # NumPy leaves the order of ties open
        jax.clear_caches()  # a jitted helper may remember a global that has changed since
        step = 4 * float(np.finfo(dtype).eps)
        plain, *beside, again = (value(x * (1 + side * step)) for side in (0, -1, 1, 0))
        if np.array_equal(plain, again, equal_nan=True):  # or else it keeps a state
            # A chaotic or ill-conditioned function magnifies rounding.
            swings = [np.abs(b - plain) for b in beside if np.shape(b) == np.shape(plain)]
            slack = slack + 100 * np.nan_to_num(np.max([0 * plain, *swings], axis=0))
        return plain if differs(found, plain, dtype, slack) else None
