"""Linear buckling of the whole structure: the factors f at which K + f G becomes singular."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.truss.model.geometry import Bars, Geometry


class LinearBuckling:
    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry

    def factors(self, bars: Bars, forces: Array, count: int) -> Array:
        """(strength cases, count): the least positive factors on member forces (cases, members)."""
        geometry = self._geometry
        moved = geometry.at_nodes(jnp.eye(geometry.dofs, dtype=forces.dtype))
        apart = moved[:, geometry.ends[:, 1]] - moved[:, geometry.ends[:, 0]]
        along = (apart * bars.directions[None]).sum(axis=2)
        across = apart - along[:, :, None] * bars.directions[None]
        factor = jnp.linalg.cholesky(
            jnp.einsum("im,m,jm->ij", along, geometry.stiffnesses(bars), along)
        )
        across = jax.scipy.linalg.solve_triangular(
            factor, across.reshape(len(across), -1), lower=True
        ).reshape(across.shape)
        pulls = -forces[geometry.strength] / bars.lengths[None]
        values = jnp.linalg.eigvalsh(jnp.einsum("imd,cm,jmd->cij", across, pulls, across))
        return 1 / jnp.maximum(values[:, ::-1][:, :count], 0)
