"""Natural modes from dense matrices: those of a small truss, or of one sector of a large one.

Where N sectors repeat, a mode moves the nodes of sector k by R^k z exp(2 pi i h k / N), with R the
turn by one sector and z a complex movement of the first sector. Each harmonic h from 0 to N / 2 is
thus a problem of one sector's size. The real and imaginary parts of a solution are two modes of one
frequency, except where the phases are real. A truss without symmetry is its own single sector.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.backend.precision import constant, matmul
from jaxswarm.truss.eigenvalues import eigenpairs, largest_eigenvalues
from jaxswarm.truss.frame import Frame
from jaxswarm.truss.members import Members, end_masses
from jaxswarm.truss.sums import Sums
from jaxswarm.truss.symmetry import Symmetry


def single_sector(frame: Frame) -> Symmetry:
    nodes, members = (np.arange(len(a), dtype=np.int32) for a in (frame.nodes, frame.ends))
    return Symmetry(1, np.eye(frame.model.dim), nodes[None], nodes[:0], members[None], members[:0])


def sector_size(frame: Frame, symmetry: Symmetry) -> int:
    """The dofs of the first sector and the hub."""
    return int(frame.free[symmetry.nodes[0]].sum() + frame.free[symmetry.hub].sum())


class Harmonics:
    """A sector carries its own members and masses, and its share of the hub's."""

    def __init__(self, frame: Frame, symmetry: Symmetry) -> None:
        count, dim = symmetry.count, frame.model.dim
        self._size = size = sector_size(frame, symmetry)
        own = np.concatenate([symmetry.nodes[0], symmetry.hub])
        free, share = frame.free[own], np.where(np.isin(own, symmetry.hub), 1 / count, 1)
        # Of every node: its sector, and the unknowns of its counterpart in the first.
        sector, slot = np.zeros((2, len(frame.nodes)), int)
        sector[symmetry.nodes], slot[symmetry.nodes] = np.indices(symmetry.nodes.shape)
        slot[own] = np.arange(len(own))
        unknowns = np.where(free, free.cumsum().reshape(free.shape) - 1, size)[slot]
        turns = np.stack([np.linalg.matrix_power(symmetry.rotation, k) for k in range(count)])[
            sector
        ]
        harmonics = np.arange(count // 2 + 1)
        self._repeats = np.where(2 * harmonics % count == 0, 1, 2)
        phases = np.exp(2j * np.pi * (np.outer(harmonics, np.arange(count)) % count) / count)
        phases.imag[self._repeats == 1] = 0
        self._phases = phases = phases if count > 2 else phases.real

        self._members = np.concatenate([symmetry.members[0], symmetry.axial])
        self._shares = np.where(np.isin(self._members, symmetry.axial), 1 / count, 1)
        ends = frame.ends[self._members]
        self._turns = turns[ends] * np.array([-1, 1])[:, None, None]  # (members, 2, dim, dim)
        diagonal, beside = end_masses(frame)
        shares = np.array([[diagonal, beside], [beside, diagonal]])
        self._inertia = np.einsum("ab,maki,mbkj->maibj", shares, turns[ends], turns[ends])
        # K is the sum of real matrices, one for each distance in sectors, times their phases.
        rows, sectors = unknowns[ends].reshape(-1, 2 * dim), np.repeat(sector[ends], dim, axis=1)
        steps, step = np.unique(
            (sectors[:, None] - sectors[..., None]) % count, return_inverse=True
        )
        targets = (step.reshape(-1, 2 * dim, 2 * dim) * size + rows[..., None]) * size + rows[
            :, None
        ]
        (terms,) = np.nonzero(((rows < size)[..., None] & (rows < size)[:, None]).ravel())
        self._sums = Sums(targets.ravel()[terms], terms, len(steps) * size**2)
        self._steps = phases[:, steps]
        self._at_nodes = Sums(slot[ends].ravel(), np.arange(ends.size) // 2, len(own))
        self._node = np.nonzero(free)[0].astype(np.int32)
        self._added = (np.append(frame.masses, 0)[frame.dof[own]] * share[:, None])[free]
        self._allowed = self._hub_movements(symmetry, unknowns[symmetry.hub])

        node, axis = np.nonzero(frame.free)
        self._sources = np.minimum(unknowns[node], size - 1).astype(np.int32)  # (dofs, dim)
        self._weights = turns[node, axis] * (unknowns[node] < size)
        self._sector = sector[node].astype(np.int32)
        self.numbers = len(harmonics) * size**2 * min(count, 2)

    def values(self, members: Members, count: int) -> Array:
        """The largest values of 1 / w^2; NaN if K is singular."""
        return largest_eigenvalues(*self._matrices(members), self._repeats, count)

    def pairs(self, members: Members, count: int) -> tuple[Array, Array]:
        """The same, roughly, and their shapes (count, dofs) with v' K v = 1."""
        stiffness, mass, scale = self._matrices(members)
        chosen: Any = jnp.arange(len(mass), dtype=jnp.int32)
        singular = jnp.zeros((), bool)
        if 2 * count < len(mass):  # only so many harmonics can hold a wanted mode

            def top(stiffness: Array, mass: Array) -> Array:
                return largest_eigenvalues(
                    stiffness[None], mass[None], scale, np.ones(1, int), 1, rough=True
                )

            tops = jax.vmap(top)(stiffness, mass)[:, 0]
            chosen, singular = jax.lax.top_k(tops, count)[1], jnp.isnan(tops).any()
            stiffness, mass = stiffness[chosen], mass[chosen]
        values, vectors = jax.vmap(eigenpairs, (0, 0, None))(stiffness, mass, scale)
        values, vectors = values[:, :count], vectors[:, :count]
        values = jnp.where(singular | jnp.isnan(values).any(), jnp.nan, values)
        if self._phases.shape[1] == 1:
            return values[0], vectors[0]

        repeats = constant(self._repeats, scale)[chosen]
        twins = jnp.stack([values, jnp.where(repeats[:, None] > 1, values, -jnp.inf)], axis=2)
        best = jnp.argsort(-twins.ravel(), stable=True)[:count].astype(jnp.int32)
        harmonic, index, twin = jnp.unravel_index(best, twins.shape)
        z = vectors[harmonic, index]
        largest = jnp.take_along_axis(z, jnp.abs(z).argmax(axis=1)[:, None], axis=1)
        norms = jnp.sqrt(repeats / self._phases.shape[1])[harmonic, None]
        z *= (norms * jnp.abs(largest)).astype(z.dtype) / largest  # real, if the phases are
        moved = (z[:, self._sources] * constant(self._weights, z)[None]).sum(axis=2)
        moved *= constant(self._phases, z)[chosen[harmonic]][:, self._sector]
        return values[harmonic, index], jnp.where(twin[:, None] == 0, moved.real, moved.imag)

    def _matrices(self, members: Members) -> tuple[Array, Array, Array]:
        """K and M of each harmonic, and the stiffness of all the members at each row's node."""
        like, repeated = members.masses, self._phases.shape[1] > 1
        stiffness, masses, directions = (a[self._members] if repeated else a for a in members)
        stiffness, masses = (constant(self._shares, like) * a for a in (stiffness, masses))
        stretch = (directions[:, None, :, None] * constant(self._turns, like)).sum(axis=2)
        stretch = stretch.reshape(len(stretch), -1)
        blocks = stiffness[:, None, None] * stretch[:, :, None] * stretch[:, None]
        inertia = masses[:, None] * constant(self._inertia.reshape(len(stretch), -1), like)
        scale = self._at_nodes(stiffness)[self._node]
        stiffness, mass = (self._assemble(terms) for terms in (blocks, inertia))
        mass += constant(np.diag(self._added), mass)[None]
        if self._allowed is not None:
            allowed = constant(self._allowed, mass)
            stiffness, mass = (matmul(allowed, matmul(a, allowed)) for a in (stiffness, mass))
            # What the hub cannot do in a harmonic keeps some stiffness, and no mass.
            barred = constant(np.eye(self._size) - self._allowed, mass)
            stiffness += barred * scale.astype(mass.dtype)[None, None]
        return stiffness, mass, scale

    def _assemble(self, terms: Array) -> Array:
        sums = self._sums(terms.ravel()).reshape(-1, self._size**2)
        if self._phases.shape[1] > 1:
            parts = [matmul(constant(a, sums), sums) for a in (self._steps.real, self._steps.imag)]
            sums = jax.lax.complex(*parts) if np.iscomplexobj(self._steps) else parts[0]
        return sums.reshape(-1, self._size, self._size)

    def _hub_movements(self, symmetry: Symmetry, unknowns: NDArray[Any]) -> NDArray[Any] | None:
        """(harmonics, size, size): projectors on to the movements that all sectors agree on."""
        if not (unknowns < self._size).any():
            return None
        turns = [np.linalg.matrix_power(symmetry.rotation, k) for k in range(symmetry.count)]
        mean = np.tensordot(self._phases, turns, 1) / symmetry.count
        allowed = np.tile(np.eye(self._size + 1, dtype=mean.dtype), (len(mean), 1, 1))
        for node in unknowns:
            allowed[:, node[:, None], node] = np.where(np.abs(mean) > 1e-9, mean, 0)
        return allowed[:, :-1, :-1]
