"""The stiffness method: static response and natural modes of any truss."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular

from jaxswarm.backend.precision import constant, matmul
from jaxswarm.truss.band import Band, BandFactor
from jaxswarm.truss.cholesky import any_lost, factorise, solve
from jaxswarm.truss.eigenvalues import largest_eigenvalues
from jaxswarm.truss.frame import Bars, Frame
from jaxswarm.truss.sums import Sums


class StiffnessMethod:
    """Assembles K and M on the dofs, and solves K u = f and K v = w^2 M v."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        dofs = frame.dof[frame.ends].reshape(len(frame.ends), -1).astype(np.int64)
        rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
        (terms,) = np.nonzero(((rows < frame.dofs) & (columns < frame.dofs)).ravel())
        self._sums = Sums((rows * frame.dofs + columns).ravel()[terms], terms, frame.dofs**2)
        self.band = Band(rows.ravel()[terms], columns.ravel()[terms], terms, frame.dofs)
        lumped = frame.model.mass_matrix == "lumped"
        self._end_masses = np.eye(2) / 2 if lumped else np.array([[2, 1], [1, 2]]) / 6

    def factor(self, bars: Bars, banded: bool) -> tuple[Any, Array]:
        """The dense Cholesky factor of K or its banded one, and whether K is singular."""
        frame, stiffness = self._frame, self._axial(bars)
        stretch = jnp.concatenate([-bars.directions, bars.directions], axis=1)
        blocks = stiffness[:, None, None] * stretch[:, :, None] * stretch[:, None, :]
        # Pivots are measured against all the members at their node, whatever their direction.
        at_node = frame.at_ends(jnp.repeat(stiffness, 2))[np.nonzero(frame.free)[0]]
        if not banded:
            return factorise(self._assemble(blocks), at_node)
        factor = self.band.factorise(jax.lax.stop_gradient(blocks.ravel()))
        return factor, any_lost(factor.pivots, at_node[self.band.order])

    def respond(self, bars: Bars, factor: Any) -> tuple[Array, Array]:
        """Member forces (cases, members) and displacements (cases, dofs)."""
        frame, axial = self._frame, self._axial(bars)[None]

        def loads(u: Array) -> Array:
            return -frame.on_dofs(frame.pulls(bars, axial * self._elongations(bars, u)))

        how = [self.band.solve] if isinstance(factor, BandFactor) else []
        u = solve(loads, factor, frame.on_dofs(frame.loads(bars)), *how)
        return axial * self._elongations(bars, u), u

    def modes(self, bars: Bars, factor: Array, count: int, shaped: bool) -> tuple[Array, Array]:
        """The lowest natural frequencies, in cycles per unit of time, and their shapes on the dofs.

        Unless `shaped`, the shapes are zeros, which halves the time. Derivatives come from the
        Rayleigh quotients, which cost a sum over the members and stay finite where two frequencies
        coincide.
        """

        @jax.custom_jvp
        def eigenvalues(bars: Bars, factor: Array, known: Any) -> Array:
            return known[0] if shaped else largest_eigenvalues(self._reduced(bars, factor), count)

        @eigenvalues.defjvp
        def slopes(primals: Any, tangents: Any) -> tuple[Array, Array]:
            bars, factor, known = primals
            values, shapes = known or self._eigenpairs(bars, factor, count)
            return values, jax.jvp(partial(self._quotients, shapes), (bars,), (tangents[0],))[1]

        known, shapes = None, jnp.zeros((count, len(factor)), factor.dtype)
        if shaped:
            known = _, shapes = self._eigenpairs(bars, factor, count)
            shapes /= jnp.take_along_axis(shapes, jnp.abs(shapes).argmax(axis=1)[:, None], axis=1)
        return 1 / (2 * jnp.pi * jnp.sqrt(jnp.maximum(eigenvalues(bars, factor, known), 0))), shapes

    def _reduced(self, bars: Bars, factor: Array) -> Array:
        """inv(L) M inv(L'), with K = L L'. Its eigenvalues are 1 / w^2.

        The lowest modes are then the largest and most accurate, and dofs without mass do no harm.
        """
        frame = self._frame
        pattern = constant(np.kron(self._end_masses, np.eye(frame.nodes.shape[1])), factor)
        mass = self._assemble(self._masses(bars)[:, None, None] * pattern[None])
        mass += jnp.diag(constant(frame.masses, factor))
        return solve_triangular(factor, solve_triangular(factor, mass, lower=True).T, lower=True)

    def _eigenpairs(self, bars: Bars, factor: Array, count: int) -> tuple[Array, Array]:
        values, vectors = jnp.linalg.eigh(self._reduced(bars, factor))
        shapes = solve_triangular(factor, vectors[:, ::-1][:, :count], lower=True, trans=1).T
        return values[::-1][:count], shapes

    def _quotients(self, shapes: Array, bars: Bars) -> Array:
        """v' M v / v' K v of each shape."""
        frame = self._frame
        first, second = (frame.at_nodes(shapes)[:, end] for end in frame.ends.T)
        own, shared = self._end_masses[0].tolist()
        motion = (own * (first**2 + second**2) + 2 * shared * first * second).sum(axis=2)
        inertia = matmul(motion, self._masses(bars)) + matmul(
            shapes**2, constant(frame.masses, shapes)
        )
        return inertia / matmul(self._elongations(bars, shapes) ** 2, self._axial(bars))

    def _elongations(self, bars: Bars, u: Array) -> Array:
        moved, (first, second) = self._frame.at_nodes(u), self._frame.ends.T
        return ((moved[:, second] - moved[:, first]) * bars.directions[None]).sum(axis=2)

    def _masses(self, bars: Bars) -> Array:
        return constant(self._frame.mass_density, bars.areas) * bars.areas * bars.lengths

    def _axial(self, bars: Bars) -> Array:
        return constant(self._frame.modulus, bars.areas) / bars.lengths * bars.areas

    def _assemble(self, blocks: Array) -> Array:
        return self._sums(blocks.ravel()).reshape(self._frame.dofs, -1)
