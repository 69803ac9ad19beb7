"""The design codes' curves for flexural buckling.

Each gives the yield stress over the allowable compression on the gross area, from the relative
slenderness sqrt(yield stress / Euler stress) of shape (axes, members). Every branch is finite on
the whole range, and so is its slope.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.truss.limits.local import BARRED
from jaxswarm.truss.limits.properties import Properties
from jaxswarm.truss.model.sizing import Rule

IMPERFECTIONS = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}  # of EN 1993's curves


def _aisc_1989(relative: Array, imperfection: Array, section: Properties) -> Array:
    """The allowable stress design of 1989, with its factor of safety of 5/3 to 23/12."""
    q = jnp.minimum(relative / 2**0.5, 1)  # the slenderness over Cc
    inelastic = (5 / 3 + 3 * q / 8 - q**3 / 8) / (1 - q**2 / 2)
    return _on_gross(jnp.where(q < 1, inelastic, 23 / 12 * relative**2), section)


def _aisc_360(factor: float, relative: Array, imperfection: Array, section: Properties) -> Array:
    """Equations E3-2 and E3-3, and E7-1 to E7-5 for slender walls."""
    square = relative**2
    weakening = jnp.where(square <= 2.25, 0.658 ** -jnp.minimum(square, 2.25), square / 0.877)
    if section.plates is not None and section.effective is not None:
        ratio, share, c1, c2 = section.plates[:, :, None]
        excess = ratio / jnp.sqrt(weakening)[None]
        root = c2 / jnp.maximum(excess, 1)  # sqrt(Fel / Fcr)
        lost = jnp.where(excess > 1, jnp.maximum(1 - (1 - c1 * root) * root, 0), 0)
        left = jnp.maximum(1 - (share * lost).sum(axis=0), BARRED)
        section = section._replace(effective=section.effective * left)
    return _on_gross(factor * weakening, section)


def _en_1993(relative: Array, imperfection: Array, section: Properties) -> Array:
    """1 / chi of clause 6.3.1.2, where class 4 has the slenderness of its effective area."""
    if section.effective is not None:
        relative *= jnp.sqrt(section.effective)
    phi = (1 + imperfection * (relative - 0.2) + relative**2) / 2
    reduction = jnp.maximum(1, phi + jnp.sqrt(phi - relative) * jnp.sqrt(phi + relative))
    return _on_gross(reduction, section)


def _on_gross(on_effective: Array, section: Properties) -> Array:
    return on_effective if section.effective is None else on_effective / section.effective


class Code(NamedTuple):
    curve: Callable[[Array, Array, Properties], Array]
    name: str
    buckling: str  # the clause for flexural buckling
    squash: str  # for a member that cannot buckle
    local: str  # for local buckling


CODES: dict[Rule, Code] = {
    "aisc-asd-1989": Code(_aisc_1989, "AISC ASD 1989", "E2", "E2", "Table B5.1"),
    "aisc-360-lrfd": Code(
        partial(_aisc_360, 1 / 0.9), "AISC 360-16 LRFD", "E3", "E3", "B4.1a and E7"
    ),
    "aisc-360-asd": Code(partial(_aisc_360, 1.67), "AISC 360-16 ASD", "E3", "E3", "B4.1a and E7"),
    "en-1993": Code(_en_1993, "EN 1993-1-1", "6.3.1", "6.2.4", "Table 5.2 and EN 1993-1-5 4.4"),
}
