"""The continuous box in which algorithms search, as compiled code sees it."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

CONTINUOUS, FIXED, INTEGER, LISTED = range(4)


def static(**options: Any) -> Any:
    """A field that shapes the compiled program. All others are its arguments."""
    return field(metadata={"static": True}, **options)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Box:
    """A `Space` in one precision. Its numbers may be traced, so new bounds compile nothing."""

    search_bounds: Any  # (2, dim) the lower and upper search coordinates, which may be infinite
    start: Any  # (2, dim) the initial box
    finite: Any  # (2, dim) the search bounds, with the initial box standing in for infinite ones
    width: Any  # (dim,) of `finite`
    bounds: Any  # (2, dim) in the user's units
    whole: Any  # (2, dim) the first and last whole coordinate; None without discrete variables
    catalogues: Any  # (dim, longest) padded with NaN; None without any
    combinations: Any  # how many values the discrete variables can take together
    signed: bool | None = static()  # whether a bound is negative; None if that must not matter
    kinds: bytes = static()  # of each variable

    @property
    def dim(self) -> int:
        return len(self.kinds)

    def of_kind(self, *kinds: int) -> NDArray[np.bool_]:
        return np.isin(np.frombuffer(self.kinds, np.uint8), kinds)

    def decode(self, z: Array) -> Array:
        """Search coordinates of shape (n, dim), inside the search bounds, to the user's units."""
        if self.whole is None:
            return z
        rounded = jnp.clip(jnp.floor(z + 0.5), self.whole[:1], self.whole[1:])
        x = jnp.where(self.of_kind(INTEGER, LISTED)[None], rounded, z)
        if self.catalogues is None:
            return x
        columns, listed = np.arange(self.dim, dtype=np.int32)[None], self.of_kind(LISTED)[None]
        places = jnp.where(listed, x - 1, 0).astype(jnp.int32)
        return jnp.where(listed, jnp.asarray(self.catalogues)[columns, places], x)

    def locate(self, x: Array) -> Array:
        """The search coordinates of one decoded design."""
        if self.catalogues is None:
            return x
        places = (self.catalogues <= x[:, None]).sum(axis=1).astype(x.dtype)
        return jnp.where(self.of_kind(LISTED), places, x)

    def allows(self, x: Any, xp: Any = jnp) -> Any:
        """(n, dim): whether each value, in the user's units, is one its variable may take."""
        inside = xp.isfinite(x) & (self.bounds[:1] <= x) & (x <= self.bounds[1:])
        allowed = inside & (~self.of_kind(INTEGER)[None] | (x == xp.round(x)))
        if self.catalogues is None:
            return allowed
        listed = xp.isclose(x[:, :, None], self.catalogues[None], rtol=1e-12, atol=0).any(axis=2)
        return allowed & (listed | ~self.of_kind(LISTED)[None])
