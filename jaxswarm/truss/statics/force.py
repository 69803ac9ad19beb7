"""The force method: static response of a truss whose geometry is fixed."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.lapack import sole_lapack_user
from jaxswarm.backend.precision import constant, datum, matmul
from jaxswarm.truss.model.geometry import Bars, Geometry
from jaxswarm.truss.model.sums import places_of
from jaxswarm.truss.statics.accuracy import ACCURACY
from jaxswarm.truss.statics.band import Band
from jaxswarm.truss.statics.cholesky import any_lost, factorise, solve
from jaxswarm.truss.statics.states import local_states

_WIDEST = 32  # a wider band is no quicker than LAPACK
_MOST_STORED = 2**22  # numbers in the per-group matrices


class ForceMethod:
    """Solves for the redundants, of which there are often far fewer than dofs.

    With B the compatibility matrix (elongations = B u), member forces in equilibrium are
    q = q0 + N r, where B' q0 = f and the columns of N span the null space of B'. Compatibility
    gives (N' F N) r = -N' F q0, with F = diag(L / EA). Both sides are linear in the groups'
    1 / area, so each group's share is computed once, unless self-weight makes q0 vary. With
    `local_states` as N the system is usually banded.

    Attributes:
        band: the pattern of that system, if it is narrow enough to be solved within it.
        widest_ratio: of the largest area to the least, up to which the forces are accurate.
    """

    def __init__(self, geometry: Geometry, order: Any) -> None:
        self._geometry, compatibility = geometry, geometry.compatibility(geometry.nodes).toarray()
        with sole_lapack_user():
            left, values, right = np.linalg.svd(compatibility)
            count = len(left) - geometry.dofs
            local = local_states(compatibility, order) if count else None
        self._compliance = geometry.measure(geometry.nodes, np)[0] / geometry.modulus
        self._inverse = (left[:, : geometry.dofs] / values) @ right  # (members, dofs): u = e @ this
        self._base = geometry.on_dofs(geometry.forces) @ self._inverse.T  # (cases, members): q0
        self._states = left[:, geometry.dofs :].T if local is None else local  # N'
        self._pairs = places_of(np.tril(np.abs(self._states) @ np.abs(self._states).T))
        self.band, self._shares = None, None
        lost = np.finfo(float).eps * values[0] / values[-1]  # in q0, and then in N and N' F N
        if count:
            lost += np.abs(self._states @ compatibility).max() / values[-1]
            lost += np.finfo(float).eps * np.linalg.cond(self._states) ** 2
            band = Band(self._pairs[0], self._pairs[1], np.arange(len(self._pairs[0])), count)
            self.band = band if band.width <= _WIDEST else None
        self.widest_ratio = ACCURACY / lost * self._compliance.min() / self._compliance.max()
        if len(geometry.groups) * count * (count + len(self._base)) <= _MOST_STORED:
            rows = np.concatenate([self._states, self._base]) * self._compliance
            groups = [geometry.section == index for index in range(len(geometry.groups))]
            self._shares = np.stack([rows[:, g] @ self._states[:, g].T for g in groups])

    @property
    def scales_states(self) -> bool:
        """Whether each design needs a scaled copy of N, for want of the groups' shares."""
        return self._shares is None

    def respond(self, bars: Bars, banded: bool) -> tuple[Array, Array, Array]:
        """Member forces (cases, members), displacements (cases, dofs), and whether singular."""
        like = bars.areas
        flexibility = constant(self._compliance, like) / bars.areas
        forces, singular = constant(self._base, like), jnp.zeros((), bool)
        if like.dtype == jnp.float64:
            least, largest = _extremes(jax.lax.stop_gradient(bars.sections))
            singular = largest > datum(self.widest_ratio, like) * least
        if self._geometry.model.self_weight is not None:
            loads = self._geometry.on_dofs(self._geometry.loads(bars))
            forces = matmul(loads, constant(self._inverse.T, like))
        if len(self._states):
            redundants, unsolved = self._redundants(bars, forces, flexibility, banded)
            singular |= unsolved
            forces -= matmul(redundants, constant(self._states, like))
        return forces, matmul(forces * flexibility[None], constant(self._inverse, like)), singular

    def _redundants(
        self, bars: Bars, forces: Array, flexibility: Array, banded: bool
    ) -> tuple[Array, Array]:
        states, count = constant(self._states, forces), len(self._states)

        def gaps(forces: Array) -> Array:
            return matmul(forces * flexibility[None], states.T)

        def entries(*index: Any) -> Array:
            """Of N' F N, and below it of the gaps that q0 leaves."""
            if self._shares is None:
                return gaps(jnp.concatenate([states, forces]))[index]
            shares = self._shares[:, *index]
            flat = constant(shares.reshape(len(shares), -1), forces)
            return matmul(1 / bars.sections, flat).reshape(shares.shape[1:])

        right = entries(np.s_[count:]) if self._geometry.model.self_weight is None else gaps(forces)
        scale = entries(*np.diag_indices(count))
        if banded and self.band is not None:
            factor = self.band.factorise(jax.lax.stop_gradient(entries(*self._pairs)))
            redundants = solve(lambda r: gaps(matmul(r, states)), factor, right, self.band.solve)
            return redundants, any_lost(factor.pivots, scale[self.band.order])
        system = entries(np.s_[:count])
        dense, singular = factorise(system, scale)
        return solve(lambda r: matmul(r, system), dense, right), singular


def _extremes(values: Array) -> Any:
    """The least and the largest, in one kernel."""

    def wider(a: Any, b: Any) -> Any:
        return jnp.minimum(a[0], b[0]), jnp.maximum(a[1], b[1])

    return jax.lax.reduce((values, values), (np.inf, -np.inf), wider, (0,))
