"""How far designs exceed their constraints."""

from typing import Any, NamedTuple

import jax.numpy as jnp


class Violation(NamedTuple):
    """Constraint vectors reduced to what any ranking needs. A NaN constraint counts as inf."""

    inequality: Any  # the largest g, negative when all have slack
    equality: Any  # the largest |h|
    total: Any  # sum of max(0, g) and |h|
    squares: Any  # sum of their squares

    def largest(self, xp: Any = jnp) -> Any:
        """The reported violation."""
        return xp.maximum(self.inequality, self.equality)


def measure_violation(g: Any, h: Any, xp: Any = jnp) -> Violation:
    """Reduce inequalities g and equalities h along their last axis, with NumPy or JAX as `xp`."""
    g = xp.where(xp.isnan(g), xp.inf, g)
    h = xp.where(xp.isnan(h), xp.inf, xp.abs(h))
    over = xp.concatenate([xp.maximum(g, 0), h], axis=-1)
    return Violation(
        g.max(axis=-1, initial=-xp.inf),
        h.max(axis=-1, initial=0),
        over.sum(axis=-1),
        (over * over).sum(axis=-1),
    )
