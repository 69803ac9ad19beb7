"""K and M of a large truss: their products with vectors, and factors of K - shift M."""

import functools
import operator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.backend.precision import constant, matmul
from jaxswarm.truss.model.geometry import Geometry, along
from jaxswarm.truss.model.sums import Sums
from jaxswarm.truss.modes.blocks import BlockFactor, factorise
from jaxswarm.truss.modes.levels import find_levels
from jaxswarm.truss.modes.members import Members, end_masses

_MOST_UNROLLED = 12


class _Stars:
    """Sums over the members at each node, in a fixed order.

    Every node looks up as many members as most have. Only the hubs look up more.
    """

    def __init__(self, nodes: NDArray[Any], ends: NDArray[Any], count: int) -> None:
        """`ends[i]`, which is 2 * member or 2 * member + 1, lies at `nodes[i]`."""
        order, degrees = np.argsort(nodes, kind="stable"), np.bincount(nodes, minlength=count)
        table = np.full((count, degrees.max()), -1, np.int32)
        first = np.cumsum(degrees) - degrees
        table[nodes[order], np.arange(len(nodes)) - first[nodes[order]]] = ends[order]
        usual = min(_MOST_UNROLLED, max(1, int(np.quantile(degrees, 0.95))))
        self._hubs = np.flatnonzero(degrees > usual).astype(np.int32)
        self._usual, self._rest = table[:, :usual].T, table[self._hubs, usual:]

    def __call__(self, weights: Array, values: Array, sources: NDArray[np.int32]) -> Array:
        """(nodes, a, b): the sums of `weights[end] * values[sources[end]]`, which broadcast."""

        def terms(table: NDArray[np.int32]) -> Array:
            real = constant(table >= 0, weights)[..., None, None]
            return real * _look_up(weights, table % len(weights)) * _look_up(values, sources[table])

        sums = functools.reduce(operator.add, map(terms, self._usual))
        if not len(self._hubs):
            return sums
        return sums.at[self._hubs].add(terms(self._rest).sum(axis=1), unique_indices=True)


def _look_up(values: Array, index: NDArray[Any]) -> Array:
    """`values[index]`, in one equation where JAX's indexing takes five."""
    rest = tuple(range(index.ndim, index.ndim + values.ndim - 1))
    numbers = jax.lax.GatherDimensionNumbers(rest, (0,), (0,))
    return jax.lax.gather(
        values, index[..., None], numbers, (1, *values.shape[1:]), mode="promise_in_bounds"
    )


class Layout:
    """The rows of a pencil: every axis of each node that can move, level by level.

    Rows of supported axes, and those that fill the last level, are idle: vectors are zero there.

    Attributes:
        width, rows: how many rows a level has, and all of them.
        row_of: (dofs,) the row of each dof.
        axes: (nodes, dim, dim) in the order of the rows, if any node has axes of its own.
    """

    def __init__(self, geometry: Geometry) -> None:
        self.dim, self.shares = geometry.nodes.shape[1], end_masses(geometry)
        (moving,) = np.nonzero(geometry.free.any(axis=1))
        joins = np.isin(geometry.ends, moving).all(axis=1)
        order, size = find_levels(
            np.searchsorted(moving, geometry.ends[joins]), geometry.nodes[moving]
        )
        count = -(-len(moving) // size) * size
        self.width, self.rows = size * self.dim, count * self.dim
        place = np.zeros(len(geometry.nodes), np.int32)
        place[moving[order]] = np.arange(len(moving))
        rows = place[:, None] * self.dim + np.arange(self.dim)
        self.row_of = rows[geometry.free].astype(np.int32)
        self.active, self.added = np.zeros((2, self.rows))
        self.active[self.row_of], self.added[self.row_of] = 1, geometry.masses
        self.axes = None
        if geometry.inclined:
            self.axes = np.tile(np.eye(self.dim), (count, 1, 1))
            self.axes[place[moving]] = geometry.axes[moving]

        self.ends, self.end_free = place[geometry.ends], geometry.free[geometry.ends]
        (held,) = np.nonzero(self.end_free.any(axis=2).ravel())
        self.joins = joins
        self.at_ends = Sums(self.ends.ravel()[held], held // 2, count)
        self.stars = _Stars(self.ends.ravel()[held], held, count)
        self.member_of = np.arange(self.ends.size, dtype=np.int32) // 2
        # Each level's blocks look up a node's own entry, that of a pair of nodes, or a zero.
        low, high = np.sort(self.ends[joins].astype(np.int64), axis=1).T
        keys, pair = np.unique(low * count + high, return_inverse=True)
        self.at_pairs = Sums(pair, np.flatnonzero(joins), len(keys) + 1)
        table = np.full((count, 2 * size), count + len(keys), np.int32)
        low, high = np.divmod(keys, count)
        nodes, entries = np.arange(count), count + np.arange(len(keys))
        for i, j, entry in ((nodes, nodes, nodes), (high, low, entries), (low, high, entries)):
            column = j - (i // size - 1) * size
            table[i[column < 2 * size], column[column < 2 * size]] = entry[column < 2 * size]
        self.table = table.reshape(-1, size, 2, size)


class Pencil:
    """Of one design. Vectors are the columns of (rows, n)."""

    def __init__(self, layout: Layout, members: Members) -> None:
        self.layout, self._members = layout, members
        like = members.masses
        self.active = constant(layout.active, like)
        signs = constant(layout.end_free * np.array([-1, 1])[:, None], like)
        stretch = (jnp.sqrt(members.stiffness)[:, None] * members.directions)[:, None]
        if layout.axes is not None:
            stretch = along(layout.axes[layout.ends], stretch)
        self._stretch = signs * stretch  # (members, 2, dim)
        self._springs = None  # (rows,)
        if members.springs is not None:
            self._springs = jnp.zeros_like(self.active).at[layout.row_of].set(members.springs)
        carried = layout.shares[0] * layout.at_ends(like)
        self._lumped = jnp.repeat(carried, layout.dim) * self.active + constant(layout.added, like)
        self._shared = constant(layout.shares[1] * layout.joins, like) * like

    @property
    def scale(self) -> Array:
        """(rows,) the stiffness of a row's spring and its node's members; 1 in an idle row."""
        at_node = jnp.repeat(self.layout.at_ends(self._members.stiffness), self.layout.dim)
        if self._springs is not None:
            at_node += self._springs
        return jnp.where(self.active > 0, at_node, 1)

    def strains(self, vectors: Array) -> Array:
        """S v, where K = S' S. Energies summed from these lose no digits.

        It has a row for each member, and then, if there are springs, one for each row of v.
        """
        moved = self._by_node(vectors)
        terms = (
            self._stretch[:, end, axis, None] * _look_up(moved[:, axis], self.layout.ends[:, end])
            for end, axis in np.ndindex(2, self.layout.dim)
        )
        strains = functools.reduce(operator.add, terms)
        if self._springs is None:
            return strains
        return jnp.concatenate([strains, jnp.sqrt(self._springs)[:, None] * vectors])

    def forces(self, strains: Array) -> Array:
        """K v, from the strains of v."""
        layout = self.layout
        weights = self._stretch.reshape(-1, layout.dim, 1)
        forces = layout.stars(weights, strains[:, None], layout.member_of).reshape(layout.rows, -1)
        if self._springs is None:
            return forces
        return forces + jnp.sqrt(self._springs)[:, None] * strains[-layout.rows :]

    def momenta(self, vectors: Array) -> Array:
        """M v."""
        layout, own = self.layout, self._lumped[:, None] * vectors
        if not layout.shares[1]:
            return own
        weights = jnp.repeat(self._shared, 2)[:, None, None]
        moved, others = self._by_node(vectors), layout.ends[:, ::-1].ravel()
        if layout.axes is None:
            shared = layout.stars(weights, moved, others)
        else:
            axes = constant(layout.axes, moved)
            shared = matmul(axes.mT, layout.stars(weights, matmul(axes, moved), others))
        return own + self.active[:, None] * shared.reshape(own.shape)

    def factor(self, shift: Array) -> BlockFactor:
        """Of K - shift M, with ones on the diagonal in the idle rows."""
        layout, (stiffness, _, directions, _) = self.layout, self._members
        eye = jnp.eye(layout.dim, dtype=stiffness.dtype)[None]
        each = stiffness[:, None, None] * directions[:, :, None] * directions[:, None]
        pairs = layout.at_pairs(-each - shift * self._shared[:, None, None] * eye)
        entries = jnp.concatenate([layout.at_ends(each), pairs])
        diagonals = 1 - self.active - shift * self._lumped  # along each node's own axes
        if self._springs is not None:
            diagonals += self._springs

        def blocks(level: Any) -> tuple[Array, Array]:
            table, before, active, diagonal, axes = level
            both = entries[table]  # (nodes, 2, nodes, dim, dim), along the global axes
            if axes is not None:
                both = matmul(matmul(axes[1].mT[:, None, None], both), axes[None])
            both = both.transpose(1, 0, 3, 2, 4).reshape(2, layout.width, layout.width)
            both *= active[None, :, None] * jnp.stack([before, active])[:, None]
            return both[0], both[1] + jnp.diag(diagonal)

        active, diagonals = (rows.reshape(-1, layout.width) for rows in (self.active, diagonals))
        axes = None
        if layout.axes is not None:  # of the level before, and of each level itself
            turns = layout.axes.reshape(len(active), -1, layout.dim, layout.dim)
            axes = constant(np.stack([np.roll(turns, 1, axis=0), turns], axis=1), active)
        before = jnp.roll(active, 1, axis=0)
        return factorise(blocks, (jnp.asarray(layout.table), before, active, diagonals, axes))

    def _by_node(self, vectors: Array) -> Array:
        return vectors.reshape(-1, self.layout.dim, vectors.shape[1])
