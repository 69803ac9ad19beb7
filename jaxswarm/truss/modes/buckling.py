"""Linear buckling of the whole structure: the load factors f at which K - f G becomes singular.

K - f G is positive definite exactly below the critical factor, so bisection on its pivots cannot
miss a mode. Inverse iteration just below that factor then gives the lowest modes. Their factors are
Rayleigh quotients, which have derivatives even where two of them coincide.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.lapack import one_by_one
from jaxswarm.backend.precision import constant, matmul
from jaxswarm.truss.model.geometry import Bars, Geometry
from jaxswarm.truss.statics.band import Band

_STRAINS = 1e-12, 1e4  # of the most strained member at the least and the largest factor sought
_HALVINGS = 22  # of that range's logarithm, which leave 1e-5 of the factor
_ITERATIONS, _SPARE_MODES = 6, 4


class LinearBuckling:
    """Of the designs of one geometry. The members stay straight; their own buckling is apart."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry, size = geometry, geometry.dofs
        dofs = geometry.dof[geometry.ends].reshape(len(geometry.ends), -1).astype(np.int64)
        pairs = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
        rows, columns = (np.r_[part.ravel(), np.arange(size)] for part in pairs)  # then the springs
        (terms,) = np.nonzero((rows < size) & (columns < size))
        self._band = Band(rows[terms], columns[terms], terms, size)

    def numbers(self) -> int:
        """How many one design's buckling works on."""
        geometry = self._geometry
        held = 2 * geometry.dofs * self._band.width + 100 * len(geometry.ends)
        return held * len(geometry.strength)

    def factors(self, bars: Bars, forces: Array, count: int) -> Array:
        """(strength cases, count): the least factors on the member forces; inf if there is none."""
        inverses = self.inverse_factors(bars, forces, count)
        strain = self._largest_strain(bars, forces[self._geometry.strength])[:, None]
        none = inverses <= strain / _STRAINS[1]
        return jnp.where(none, jnp.inf, 1 / jnp.where(none, 1, inverses))

    def inverse_factors(self, bars: Bars, forces: Array, count: int) -> Array:
        """1 over the `factors`, which passes smoothly through 0 where a mode ceases to buckle.

        The first is right to 1e-5 at worst. The others are that good only if they are close to it.
        """

        def of_case(forces: Array) -> Array:
            shapes = self._shapes(*jax.lax.stop_gradient((bars, forces)), count)
            stiffness, softening = self._energies(bars, forces, shapes)
            return jnp.diagonal(softening) / jnp.diagonal(stiffness)

        if not len(self._geometry.strength):
            return jnp.zeros((0, count), forces.dtype)
        return jax.vmap(of_case)(forces[self._geometry.strength])

    def _shapes(self, bars: Bars, forces: Array, count: int) -> Array:
        """(count, dofs): the modes of one case with the least factors."""
        geometry, (stiffness, softening) = self._geometry, self._terms(bars, forces)
        strain = self._largest_strain(bars, forces)

        def halve(stable: Array, ratio: Array) -> tuple[Array, None]:
            pivots = self._band.factorise(stiffness - stable * ratio * softening).pivots
            return jnp.where((pivots > 0).all(), stable * ratio, stable), None

        ratios = (_STRAINS[1] / _STRAINS[0]) ** 0.5 ** np.arange(1, _HALVINGS + 1)
        least = _STRAINS[0] / jnp.where(strain > 0, strain, 1)
        stable = jax.lax.scan(halve, least, constant(ratios, forces))[0]
        margin = 1 - float(jnp.finfo(forces.dtype).eps) ** 0.4  # so that no pivot is mere rounding
        factor = self._band.factorise(stiffness - margin * stable * softening)

        def iterate(shapes: Array, _: None) -> tuple[Array, None]:
            pushes = self._across(bars, shapes) * (forces / bars.lengths)[None, :, None]
            ends = jnp.stack([pushes, -pushes], axis=2).reshape(len(shapes), -1, pushes.shape[2])
            loads = geometry.on_dofs(geometry.at_ends(ends.swapaxes(0, 1)).swapaxes(0, 1))
            return _orthonormal(self._band.solve(factor, loads)), None

        size = min(geometry.dofs, count + _SPARE_MODES), geometry.dofs
        start = constant(np.random.default_rng(0).normal(size=size), forces)
        shapes = jax.lax.scan(iterate, start, length=_ITERATIONS)[0]
        return matmul(_mixtures(*self._energies(bars, forces, shapes))[:count], shapes)

    def _terms(self, bars: Bars, forces: Array) -> tuple[Array, Array]:
        """Those that add up to K and to G, in the order that the band expects."""
        geometry = self._geometry
        stretches = geometry.stretches(bars.directions, jnp)
        axial = stretches[:, :, None] * stretches[:, None]
        first, second = geometry.axes.mT[geometry.ends.T]
        apart = np.concatenate([-first, second], axis=1)  # of the ends, per unit of each dof
        lateral = constant(apart @ apart.mT, forces) - axial
        springs = constant(geometry.springs, forces)
        stiffness = geometry.stiffnesses(bars)[:, None, None] * axial
        softening = (-forces / bars.lengths)[:, None, None] * lateral
        return jnp.r_[stiffness.ravel(), springs], jnp.r_[softening.ravel(), 0 * springs]

    def _energies(self, bars: Bars, forces: Array, shapes: Array) -> tuple[Array, Array]:
        """V K V' and V G V', for shapes V, as sums over the members."""
        geometry = self._geometry
        along = geometry.elongations(bars, geometry.at_nodes(shapes))
        stiffness = matmul(along * geometry.stiffnesses(bars)[None], along.T)
        stiffness += matmul(shapes * constant(geometry.springs, shapes)[None], shapes.T)
        across = self._across(bars, shapes)
        pushes = across * (-forces / bars.lengths)[None, :, None]
        flat = partial(jnp.reshape, shape=(len(shapes), -1))
        return stiffness, matmul(flat(pushes), flat(across).T)

    def _across(self, bars: Bars, shapes: Array) -> Array:
        """(shapes, members, dim): the movement between each member's ends that turns it."""
        moved, (first, second) = self._geometry.at_nodes(shapes), self._geometry.ends.T
        along = self._geometry.elongations(bars, moved)[:, :, None] * bars.directions[None]
        return moved[:, second] - moved[:, first] - along

    def _largest_strain(self, bars: Bars, forces: Array) -> Array:
        rigidity = jnp.broadcast_to(self._geometry.stiffnesses(bars) * bars.lengths, forces.shape)
        return jnp.abs(forces / rigidity).max(axis=-1)


@one_by_one
def _orthonormal(rows: Array) -> Array:
    return jnp.linalg.qr(rows.T)[0].T


@one_by_one
def _mixtures(stiffness: Array, softening: Array) -> Array:
    """The eigenvectors of G v = value K v as rows, with the largest value first."""
    divide = partial(jax.scipy.linalg.solve_triangular, jnp.linalg.cholesky(stiffness), lower=True)
    return divide(jnp.linalg.eigh(divide(divide(softening).T))[1], trans=1).T[::-1]
