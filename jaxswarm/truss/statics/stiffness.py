"""The stiffness method: the static response of any truss."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant
from jaxswarm.truss.model.geometry import Bars, Geometry
from jaxswarm.truss.model.sums import Sums
from jaxswarm.truss.statics.accuracy import refined
from jaxswarm.truss.statics.band import Band, BandFactor
from jaxswarm.truss.statics.cholesky import any_lost, factorise, solve


class StiffnessMethod:
    """Assembles K on the dofs, and solves K u = f."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        dofs = geometry.dof[geometry.ends].reshape(len(geometry.ends), -1).astype(np.int64)
        rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
        (terms,) = np.nonzero(((rows < geometry.dofs) & (columns < geometry.dofs)).ravel())
        (sprung,) = np.nonzero(geometry.springs)  # their terms follow those of the members
        i, j = (np.append(index.ravel()[terms], sprung) for index in (rows, columns))
        terms = np.append(terms, rows.size + sprung)
        self._sums = Sums(i * geometry.dofs + j, terms, geometry.dofs**2)
        self.band = Band(i, j, terms, geometry.dofs)

    def factor(self, bars: Bars, banded: bool) -> tuple[Any, Array]:
        """The dense Cholesky factor of K or its banded one, and whether K is singular."""
        geometry = self._geometry
        stiffness, stretch = geometry.stiffnesses(bars), geometry.stretches(bars.directions, jnp)
        terms = (stiffness[:, None, None] * stretch[:, :, None] * stretch[:, None, :]).ravel()
        if geometry.springs.any():
            terms = jnp.concatenate([terms, constant(geometry.springs, terms)])
        if not banded:
            matrix = self._sums(terms).reshape(geometry.dofs, -1)
            return factorise(matrix, self._pivot_scale(bars))
        factor = self.band.factorise(jax.lax.stop_gradient(terms))
        return factor, any_lost(factor.pivots, self._pivot_scale(bars)[self.band.order])

    def respond(self, bars: Bars, factor: Any) -> tuple[Array, Array, Array]:
        """Member forces (cases, members), displacements (cases, dofs), and whether in doubt."""
        geometry, scale = self._geometry, self._pivot_scale(bars)
        if isinstance(factor, BandFactor):
            pivots = factor.pivots / scale[self.band.order]
        else:
            pivots = jnp.diagonal(factor) ** 2 / scale
        if geometry.strained:
            locked = geometry.locked_forces(bars)
            loads = geometry.loads(bars) + geometry.pulls(bars, locked)
            forces, u = self._under(bars, factor, geometry.on_dofs(loads))
            first = locked + forces, u
        else:
            first = self._under(bars, factor, geometry.on_dofs(geometry.loads(bars)))
        again = partial(self._under, *jax.lax.stop_gradient((bars, factor)))
        return refined(geometry, bars, geometry.stiffnesses(bars), first, again, pivots.min())

    def _under(self, bars: Bars, factor: Any, loads: Array) -> tuple[Array, Array]:
        geometry, axial = self._geometry, self._geometry.stiffnesses(bars)[None]
        springs = constant(geometry.springs[None], loads) if geometry.springs.any() else None

        def forces(u: Array) -> Array:
            return axial * geometry.elongations(bars, geometry.at_nodes(u))

        def product(u: Array) -> Array:
            resisted = -geometry.on_dofs(geometry.pulls(bars, forces(u)))
            return resisted if springs is None else resisted + springs * u

        how = [self.band.solve] if isinstance(factor, BandFactor) else []
        u = solve(product, factor, loads, *how)
        return forces(u), u

    def _pivot_scale(self, bars: Bars) -> Array:
        """Pivots are measured against their spring, and all the members at their node."""
        geometry = self._geometry
        at_nodes = geometry.at_ends(jnp.repeat(geometry.stiffnesses(bars), 2))
        scale = at_nodes[np.nonzero(geometry.free)[0]]
        return scale + constant(geometry.springs, scale) if geometry.springs.any() else scale
