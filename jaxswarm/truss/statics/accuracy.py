"""Keeping the stiffness method's forces right to `ACCURACY` of the largest, or saying they are not.

A force is a stiffness times a difference of displacements, so it loses digits where a stiff member
moves far, and a nearly singular K loses more. What upsets equilibrium is mended by solving again
for the unbalanced loads. What does not, a false self-stress, can only be bounded.

Settlement and temperature may leave no force at all, so "the largest" includes the forces that they
cause while no node can move. It includes the forces in springs too.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.backend.batching import only_if
from jaxswarm.backend.precision import constant
from jaxswarm.truss.model.geometry import Bars, Geometry

ACCURACY = 1e-7  # in float64
_MARGIN = 4  # between an estimate and the accuracy
_REFINEMENTS = 2
_CANCELLED = 1e-12  # the share of a locked force that rounding leaves in a member that is free


def refined(
    geometry: Geometry,
    bars: Bars,
    axial: Array,
    response: tuple[Array, Array],
    respond: Callable[[Array], tuple[Array, Array]],
    least_pivot: Array,
) -> tuple[Array, Array, Array]:
    """Forces and displacements, and whether they are in doubt. Derivatives pass through.

    Args:
        geometry: the truss.
        bars: its members in this design.
        axial: their stiffnesses.
        response: the forces (cases, members) and displacements (cases, dofs) of one solve.
        respond: gives the same for other loads on the dofs, and holds no derivative.
        least_pivot: of K, as a share of the stiffness at its node.
    """
    if axial.dtype != jnp.float64 or not geometry.cases:
        return *response, jnp.zeros((), bool)
    bars, axial, (forces, u), least_pivot = jax.lax.stop_gradient(
        (bars, axial, response, least_pivot)
    )
    eps, largest = float(jnp.finfo(axial.dtype).eps), jnp.abs(forces).max(axis=1)
    if geometry.strained:
        locked = jnp.abs(geometry.locked_forces(bars)).max(axis=1)
        largest = jnp.maximum(largest, locked)
    if sprung := geometry.springs.any():
        springs = constant(geometry.springs[None], u)
        largest = jnp.maximum(largest, jnp.abs(springs * u).max(axis=1))
    motion = jnp.abs(geometry.at_nodes(u)).sum(axis=2)
    rounding = eps * (
        axial[None] * (motion[:, geometry.ends[:, 0]] + motion[:, geometry.ends[:, 1]])
    )
    rounding, allowed = rounding.max(axis=1), ACCURACY / _MARGIN * largest
    # How far a slender or nearly flat truss may magnify the loads that rounding leaves unbalanced
    leverage = motion.max(axis=1) / jnp.abs(forces / axial[None]).max(axis=1)
    leverage = jnp.fmax(leverage, least_pivot**-0.5)

    def correct(_: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        unbalanced = geometry.on_dofs(
            geometry.pulls(bars, forces + carry[0]) + geometry.loads(bars)
        )
        if sprung:
            unbalanced -= springs * (u + carry[1])
        more_force, more_u = respond(unbalanced)
        return carry[0] + more_force, carry[1] + more_u, jnp.abs(more_force).max(axis=1)

    more_force, more_u, last_change = only_if(
        (rounding * leverage > allowed).any(),
        lambda carry: jax.lax.fori_loop(0, _REFINEMENTS, correct, carry),
        (jnp.zeros_like(forces), jnp.zeros_like(u), jnp.zeros_like(largest)),
    )
    in_doubt = ~(jnp.maximum(rounding, last_change) <= allowed).all()
    if geometry.strained:
        cancelled = jnp.abs(forces + more_force) < _CANCELLED * locked[:, None]
        more_force = jnp.where(cancelled, -forces, more_force)
    return response[0] + more_force, response[1] + more_u, in_doubt
