"""Natural modes from dense matrices: those of a small truss, or of one sector of a large one.

Where N sectors repeat, a mode moves the nodes of sector k by R^k z exp(2 pi i h k / N), with R the
turn by one sector and z a complex movement of the first sector. Each harmonic h from 0 to N / 2 is
thus a problem of one sector's size. The real and imaginary parts of a solution are two modes of one
frequency, except where the phases are real. A truss without symmetry is its own single sector.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.backend.lapack import one_by_one
from jaxswarm.backend.paths import by_platform
from jaxswarm.backend.precision import constant, matmul
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.sums import Sums
from jaxswarm.truss.model.symmetry import Symmetry
from jaxswarm.truss.modes.eigenvalues import eigenpairs, largest_eigenvalues, screen
from jaxswarm.truss.modes.members import Members, end_masses

T = TypeVar("T")


class _Parts(NamedTuple):
    """A harmonic's K and M are sums of these, one for each distance in sectors, times phases."""

    stiffness: Array  # (distances, size, size)
    mass: Array
    scale: Array  # (size,) the stiffness of each row's spring, and of all the members at its node


def single_sector(geometry: Geometry) -> Symmetry:
    nodes, members = (np.arange(len(a), dtype=np.int32) for a in (geometry.nodes, geometry.ends))
    return Symmetry(
        1, np.eye(geometry.model.dim), nodes[None], nodes[:0], members[None], members[:0]
    )


def sector_size(geometry: Geometry, symmetry: Symmetry) -> int:
    """The dofs of the first sector and the hub."""
    return int(geometry.free[symmetry.nodes[0]].sum() + geometry.free[symmetry.hub].sum())


class Harmonics:
    """A sector carries its own members, springs and masses, and its share of the hub's."""

    def __init__(self, geometry: Geometry, symmetry: Symmetry) -> None:
        count, dim = symmetry.count, geometry.model.dim
        self._geometry, self._sectors = geometry, count
        self._size = size = sector_size(geometry, symmetry)
        own = np.concatenate([symmetry.nodes[0], symmetry.hub])
        free, share = geometry.free[own], np.where(np.isin(own, symmetry.hub), 1 / count, 1)
        # Of every node: its sector, and the unknowns of its counterpart in the first.
        sector, slot = np.zeros((2, len(geometry.nodes)), int)
        sector[symmetry.nodes], slot[symmetry.nodes] = np.indices(symmetry.nodes.shape)
        slot[own] = np.arange(len(own))
        unknowns = np.where(free, free.cumsum().reshape(free.shape) - 1, size)[slot]
        by_sector = np.stack([np.linalg.matrix_power(symmetry.rotation, k) for k in range(count)])
        turns = by_sector[sector] @ geometry.axes[own][slot]  # from the unknowns to global axes
        self._every = harmonics = np.arange(count // 2 + 1, dtype=np.int32)
        self._repeats = np.where(2 * harmonics % count == 0, 1, 2)
        phases = np.exp(
            2j * np.pi * (np.outer(harmonics, np.arange(count, dtype=np.int64)) % count) / count
        )
        phases.imag[self._repeats == 1] = 0
        self._phases = phases = phases if count > 2 else phases.real

        self._members = np.concatenate([symmetry.members[0], symmetry.axial])
        self._shares = np.where(np.isin(self._members, symmetry.axial), 1 / count, 1)
        ends = geometry.ends[self._members]
        self._turns = turns[ends] * np.array([-1, 1])[:, None, None]  # (members, 2, dim, dim)
        diagonal, beside = end_masses(geometry)
        shares = np.array([[diagonal, beside], [beside, diagonal]])
        inertia = np.einsum("ab,maki,mbkj->maibj", shares, turns[ends], turns[ends])
        self._inertia = inertia.reshape(len(ends), -1)
        rows, sectors = unknowns[ends].reshape(-1, 2 * dim), np.repeat(sector[ends], dim, axis=1)
        steps, step = np.unique(
            (sectors[:, None] - sectors[..., None]) % count, return_inverse=True
        )
        step = step.reshape(-1, 2 * dim, 2 * dim)
        targets = (step * size + rows[..., None]) * size + rows[:, None]
        (terms,) = np.nonzero(((rows < size)[..., None] & (rows < size)[:, None]).ravel())
        targets, entries = targets.ravel(), len(steps) * size**2
        self._stiffness = Sums(targets[terms], terms, entries)
        terms, on_diagonal = terms[self._inertia.ravel()[terms] != 0], np.arange(size)
        self._mass = Sums(
            np.append(targets[terms], on_diagonal * (size + 1)),
            np.append(terms, len(targets) + on_diagonal),
            entries,
        )
        self._steps = phases[:, steps]
        self._at_nodes = Sums(slot[ends].ravel(), np.arange(ends.size) // 2, len(own))
        self._node = np.nonzero(free)[0].astype(np.int32)
        self._dofs, self._dof_shares = geometry.dof[own][free], share[self._node]
        self._added = geometry.masses[self._dofs] * self._dof_shares
        self._hub = self._hub_movements(by_sector, symmetry.hub)

        node, axis = np.nonzero(geometry.free)
        self._sources = np.minimum(unknowns[node], size - 1).astype(np.int32)  # (dofs, dim)
        self._weights = (geometry.axes.mT @ turns)[node, axis] * (unknowns[node] < size)
        self._sector_of = sector[node].astype(np.int32)
        self.numbers = len(harmonics) * size**2 * min(count, 2)

    def values(self, members: Members, count: int) -> Array:
        """The largest values of 1 / w^2; NaN if K is singular."""

        def every(parts: _Parts) -> Array:
            return largest_eigenvalues(*self._stack(parts, self._every), self._repeats, count)

        def few(parts: _Parts) -> Array:
            return self._screen(parts, count, rough=False)[0]

        return self._choose(members, count, few, every)

    def pairs(self, members: Members, count: int) -> tuple[Array, Array]:
        """The same, roughly, and their shapes (count, dofs) with v' K v = 1."""

        def every(parts: _Parts) -> tuple[Array, Array]:
            return self._pairs(parts, self._every, count)

        def few(parts: _Parts) -> tuple[Array, Array]:
            found, chosen = self._screen(parts, count, rough=True)
            values, shapes = self._pairs(parts, chosen, count)
            return jnp.where(jnp.isnan(found), jnp.nan, values), shapes

        return self._choose(members, count, few, every)

    def _choose(
        self, members: Members, count: int, few: Callable[[_Parts], T], every: Callable[[_Parts], T]
    ) -> T:
        """Only `count` harmonics can hold a wanted mode. A GPU would wait to learn which."""
        parts = self._parts(members)
        if count < min(len(self._repeats) // 2, self._size - self._hub.shape[1]):
            return by_platform(parts, cpu=few, other=every)
        return every(parts)

    def _screen(self, parts: _Parts, count: int, rough: bool) -> tuple[Array, Array]:
        def of_one(parts: _Parts) -> tuple[Array, Array]:
            return screen(partial(self._matrix, parts), parts.scale, self._repeats, count, rough)

        return one_by_one(of_one)(parts)

    def _pairs(self, parts: _Parts, chosen: Any, count: int) -> tuple[Array, Array]:
        """From the harmonics `chosen`, which may name one more than once."""
        stiffness, mass, scale = self._stack(parts, chosen)
        values, vectors = jax.vmap(eigenpairs, (0, 0, None))(stiffness, mass, scale)
        values, vectors = values[:, :count], vectors[:, :count]
        values = jnp.where(jnp.isnan(values).any(), jnp.nan, values)
        if self._sectors == 1:
            return values[0], vectors[0]

        repeats = constant(self._repeats, scale)[chosen]
        new = ~jnp.tril(chosen[:, None] == chosen[None], -1).any(axis=1)
        real = jnp.stack([new, new & (repeats > 1)], axis=1)
        twins = jnp.where(real[:, None], jnp.nan_to_num(values)[..., None], -jnp.inf)
        best = jnp.argsort(-twins.ravel(), stable=True)[:count].astype(jnp.int32)
        harmonic, index, twin = jnp.unravel_index(best, twins.shape)
        z = vectors[harmonic, index]
        largest = jnp.take_along_axis(z, jnp.abs(z).argmax(axis=1)[:, None], axis=1)
        norms = jnp.sqrt(repeats / self._sectors)[harmonic, None]
        z *= (norms * jnp.abs(largest)).astype(z.dtype) / largest  # real, if the phases are
        moved = (z[:, self._sources] * constant(self._weights, z)[None]).sum(axis=2)
        moved *= constant(self._phases, z)[jnp.asarray(chosen)[harmonic]][:, self._sector_of]
        return values[harmonic, index], jnp.where(twin[:, None] == 0, moved.real, moved.imag)

    def _parts(self, members: Members) -> _Parts:
        like = members.masses
        if self._sectors == 1:
            stiffness, masses, directions = members[:3]
            stretch = self._geometry.stretches(directions, jnp)
        else:
            stiffness, masses, directions = (a[self._members] for a in members[:3])
            stiffness, masses = (constant(self._shares, like) * a for a in (stiffness, masses))
            stretch = (directions[:, None, :, None] * constant(self._turns, like)).sum(axis=2)
            stretch = stretch.reshape(len(stretch), -1)
        blocks = stiffness[:, None, None] * stretch[:, :, None] * stretch[:, None]
        inertia = masses[:, None] * constant(self._inertia, like)
        inertia = jnp.concatenate([inertia.ravel(), constant(self._added, like)])
        shape = -1, self._size, self._size
        parts = _Parts(
            self._stiffness(blocks.ravel()).reshape(shape),
            self._mass(inertia).reshape(shape),
            self._at_nodes(stiffness)[self._node],
        )
        if members.springs is None:
            return parts
        springs = members.springs[self._dofs] * constant(self._dof_shares, like)
        return parts._replace(
            stiffness=parts.stiffness.at[0].add(jnp.diag(springs)), scale=parts.scale + springs
        )

    def _stack(self, parts: _Parts, harmonics: Any) -> tuple[Array, Array, Array]:
        """K and M of these harmonics, and the scale of their rows."""
        if self._sectors == 1:
            return parts
        each = jax.vmap(partial(self._matrix, parts), (0, None, None))
        return each(harmonics, 1, 0), each(harmonics, 0, 1), parts.scale

    def _matrix(self, parts: _Parts, harmonic: Array, a: Any, b: Any) -> Array:
        """a K + b M."""
        terms = (a * parts.stiffness + b * parts.mass).reshape(len(parts.mass), -1)
        phases = constant(np.stack([self._steps.real, self._steps.imag], 1), terms)[harmonic]
        real, imaginary = matmul(phases, terms).reshape(2, self._size, self._size)
        matrix = jax.lax.complex(real, imaginary) if np.iscomplexobj(self._steps) else real
        if not (hub := self._hub.shape[1]):
            return matrix
        allowed = constant(self._hub, matrix)[harmonic]
        matrix = matrix.at[-hub:].set(matmul(allowed, matrix[-hub:]))
        matrix = matrix.at[:, -hub:].set(matmul(matrix[:, -hub:], allowed))
        # What the hub cannot do in a harmonic keeps some stiffness, and no mass.
        barred = constant(np.eye(hub), matrix) - allowed
        return matrix.at[-hub:, -hub:].add(
            barred * (a * parts.scale[None, -hub:]).astype(matrix.dtype)
        )

    def _hub_movements(self, turns: NDArray[Any], hub: NDArray[Any]) -> NDArray[Any]:
        """For each harmonic, the projector on to the hub's movements that all sectors agree on."""
        node, axis = np.nonzero(self._geometry.free[hub])
        directions = self._geometry.axes[hub[node], :, axis]
        mean = directions @ np.tensordot(self._phases, turns, 1) @ directions.T / len(turns)
        return np.where((np.abs(mean) > 1e-9) & (node[:, None] == node), mean, 0)
