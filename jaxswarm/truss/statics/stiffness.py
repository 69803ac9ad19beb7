"""The stiffness method: the static response of any truss."""

from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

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
        self._sums = Sums((rows * geometry.dofs + columns).ravel()[terms], terms, geometry.dofs**2)
        self.band = Band(rows.ravel()[terms], columns.ravel()[terms], terms, geometry.dofs)

    def factor(self, bars: Bars, banded: bool) -> tuple[Any, Array]:
        """The dense Cholesky factor of K or its banded one, and whether K is singular."""
        stiffness = self._geometry.stiffnesses(bars)
        stretch = jnp.concatenate([-bars.directions, bars.directions], axis=1)
        blocks = stiffness[:, None, None] * stretch[:, :, None] * stretch[:, None, :]
        if not banded:
            matrix = self._sums(blocks.ravel()).reshape(self._geometry.dofs, -1)
            return factorise(matrix, self._pivot_scale(bars))
        factor = self.band.factorise(jax.lax.stop_gradient(blocks.ravel()))
        return factor, any_lost(factor.pivots, self._pivot_scale(bars)[self.band.order])

    def respond(self, bars: Bars, factor: Any) -> tuple[Array, Array, Array]:
        """Member forces (cases, members), displacements (cases, dofs), and whether in doubt."""
        geometry, scale = self._geometry, self._pivot_scale(bars)
        if isinstance(factor, BandFactor):
            pivots = factor.pivots / scale[self.band.order]
        else:
            pivots = jnp.diagonal(factor) ** 2 / scale
        first = self._under(bars, factor, geometry.on_dofs(geometry.loads(bars)))
        again = partial(self._under, *jax.lax.stop_gradient((bars, factor)))
        return refined(geometry, bars, geometry.stiffnesses(bars), first, again, pivots.min())

    def _under(self, bars: Bars, factor: Any, loads: Array) -> tuple[Array, Array]:
        geometry, axial = self._geometry, self._geometry.stiffnesses(bars)[None]

        def product(u: Array) -> Array:
            return -geometry.on_dofs(geometry.pulls(bars, axial * self._elongations(bars, u)))

        how = [self.band.solve] if isinstance(factor, BandFactor) else []
        u = solve(product, factor, loads, *how)
        return axial * self._elongations(bars, u), u

    def _pivot_scale(self, bars: Bars) -> Array:
        """Pivots are measured against all the members at their node, whatever their direction."""
        geometry = self._geometry
        return geometry.at_ends(jnp.repeat(geometry.stiffnesses(bars), 2))[
            np.nonzero(geometry.free)[0]
        ]

    def _elongations(self, bars: Bars, u: Array) -> Array:
        moved, (first, second) = self._geometry.at_nodes(u), self._geometry.ends.T
        parts = (moved[:, second] - moved[:, first]) * bars.directions[None]
        return reduce(jnp.add, jnp.unstack(parts, axis=2))  # a CPU's `sum` is slow on so few
