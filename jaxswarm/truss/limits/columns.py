"""The design codes' curves for flexural buckling.

Each gives the yield stress over the allowable compression, from the relative slenderness
sqrt(yield stress / Euler stress). Every branch is finite on the whole range, and so is its slope.
"""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
from jax import Array

from jaxswarm.truss.model.sizing import Buckling

Curve = Callable[[Array], Array]


def _aisc_1989(relative: Array) -> Array:
    """The allowable stress design of 1989, with its factor of safety of 5/3 to 23/12."""
    q = jnp.minimum(relative / 2**0.5, 1)  # the slenderness over Cc
    inelastic = (5 / 3 + 3 * q / 8 - q**3 / 8) / (1 - q**2 / 2)
    return jnp.where(q < 1, inelastic, 23 / 12 * relative**2)


def _aisc_360(factor: float, relative: Array) -> Array:
    """Equations E3-2 and E3-3."""
    square = relative**2
    return factor * jnp.where(square <= 2.25, 0.658 ** -jnp.minimum(square, 2.25), square / 0.877)


def _en_1993(imperfection: float, relative: Array) -> Array:
    """1 / chi of clause 6.3.1.2."""
    phi = (1 + imperfection * (relative - 0.2) + relative**2) / 2
    return jnp.maximum(1, phi + jnp.sqrt(phi - relative) * jnp.sqrt(phi + relative))


_IMPERFECTIONS = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}
_CURVES: dict[tuple[str, str | None], Curve] = {
    ("aisc-asd-1989", None): _aisc_1989,
    ("aisc-360-lrfd", None): partial(_aisc_360, 1 / 0.9),
    ("aisc-360-asd", None): partial(_aisc_360, 1.67),
    **{("en-1993", name): partial(_en_1993, alpha) for name, alpha in _IMPERFECTIONS.items()},
}


def curve_of(buckling: Buckling) -> Curve | None:
    """None for Euler's load, which knows no yield stress."""
    return None if buckling.rule == "euler" else _CURVES[buckling.rule, buckling.curve]
