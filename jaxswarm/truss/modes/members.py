"""The stiffness and mass of the members of one design."""

from typing import NamedTuple

from jax import Array

from jaxswarm.backend.precision import constant
from jaxswarm.truss.model.geometry import Bars, Geometry


class Members(NamedTuple):
    """All that the natural modes of a design depend on."""

    stiffness: Array  # (members,) E A / L
    masses: Array  # (members,)
    directions: Array  # (members, dim)
    springs: Array | None = None  # (dofs,) if there are any


def members_of(geometry: Geometry, bars: Bars) -> Members:
    return Members(
        geometry.stiffnesses(bars),
        constant(geometry.mass_density, bars.areas) * bars.lengths * bars.areas,
        bars.directions,
        constant(geometry.springs, bars.areas) if geometry.springs.any() else None,
    )


def end_masses(geometry: Geometry) -> tuple[float, float]:
    """The shares of a member's mass on the diagonal of its matrix, and off it."""
    return (1 / 2, 0.0) if geometry.model.mass_matrix == "lumped" else (1 / 3, 1 / 6)
