"""Natural frequencies and mode shapes by the solver that suits the truss, and their derivatives.

All values here are 1 / w^2, of M v = value K v, and all shapes have v' K v = 1.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.lapack import one_by_one
from jaxswarm.backend.precision import constant, matmul
from jaxswarm.errors import InputError
from jaxswarm.truss.model.geometry import Bars, Geometry
from jaxswarm.truss.modes.blocks import substitute
from jaxswarm.truss.modes.harmonics import Harmonics, sector_size, single_sector
from jaxswarm.truss.modes.lowest import block_size, lowest_modes
from jaxswarm.truss.modes.members import Members, end_masses, members_of
from jaxswarm.truss.modes.pencil import Layout, Pencil

MOST_DENSE = 10_000  # dofs
_ITERATING = 1e7  # what iterating costs at the least, where n dense dofs cost n^3
_MOST_ITERATED = 500  # modes


class NaturalModes:
    """Of the designs of one geometry."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._iterations: dict[tuple[int, bool], Callable[[Members], tuple[Array, Array]]] = {}

    def find(self, bars: Bars, count: int, shaped: bool) -> tuple[Array, Array]:
        """The lowest frequencies, in cycles per unit of time, and their shapes on the dofs.

        The frequencies are NaN if K is singular, or if they are not proved right and lowest. The
        shapes have a largest component of 1; unless `shaped` they are zeros, which saves time.
        """
        geometry = self._geometry
        members = members_of(geometry, bars)
        if shaped:
            values, shapes = self._pairs(count, members)
            parts = geometry.at_nodes(shapes).reshape(count, -1) if geometry.inclined else shapes
            peaks = jnp.take_along_axis(parts, jnp.abs(parts).argmax(axis=1)[:, None], axis=1)
            shapes /= jnp.where(peaks == 0, 1, peaks)
        else:
            values = self._values(count, members)
            shapes = jnp.zeros((count, geometry.dofs), values.dtype)
        massless = values <= 0
        frequencies = jax.lax.rsqrt(jnp.where(massless, 1, values)) / (2 * np.pi)
        return jnp.where(massless, jnp.inf, frequencies), shapes

    def numbers(self, count: int) -> int:
        """How many one analysis works on."""
        if direct := self.direct(count):
            return direct.numbers + len(self._geometry.ends)
        return self._layout.rows * (2 * self._layout.width + 12 * block_size(count))

    def direct(self, count: int) -> Harmonics | None:
        """The dense solver, unless iterating is quicker."""
        geometry = self._geometry
        size, cost = geometry.dofs, geometry.dofs**3
        if symmetry := geometry.symmetry:
            size = sector_size(geometry, symmetry)
            cost = 2 * symmetry.count * size**3
        if cost <= _ITERATING:
            return self._harmonics
        layout, block = self._layout, block_size(count)
        iterating = _ITERATING + layout.rows * (9 * layout.width**2 + 700 * block**2)
        if size <= MOST_DENSE and (cost <= iterating or 4 * block > geometry.dofs):
            return self._harmonics
        if size > MOST_DENSE and count > _MOST_ITERATED:
            raise InputError(
                f"a truss of over {MOST_DENSE:,} degrees of freedom gives its lowest "
                f"{_MOST_ITERATED} modes at the most, not {count:,}"
            )
        return None

    @cached_property
    def _harmonics(self) -> Harmonics:
        return Harmonics(self._geometry, self._geometry.symmetry or single_sector(self._geometry))

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self._geometry)

    def _iterate(self, count: int, polish: bool, members: Members) -> tuple[Array, Array]:
        geometry, layout = self._geometry, self._layout

        def lowest(members: Members) -> tuple[Array, Array]:
            heavy = np.isin(np.nonzero(geometry.free)[0], geometry.ends[geometry.mass_density > 0])
            finite = min(count, int((heavy | (geometry.masses > 0)).sum()))
            values, vectors = lowest_modes(Pencil(layout, members), count, finite, polish)
            return values, vectors[layout.row_of].T

        return self._iterations.setdefault((count, polish), one_by_one(lowest))(members)

    def _values(self, count: int, members: Members) -> Array:
        @jax.custom_jvp
        def values(members: Members) -> Array:
            direct = self.direct(count)
            return (
                direct.values(members, count) if direct else self._iterate(count, False, members)[0]
            )

        @values.defjvp
        def slopes(primals: Any, tangents: Any) -> tuple[Array, Array]:
            values, shapes = self._pairs(count, *primals)
            return values, jax.jvp(partial(self._balance, values, shapes), primals, tangents)[1]

        return values(members)

    def _pairs(self, count: int, members: Members) -> tuple[Array, Array]:
        @jax.custom_jvp
        def pairs(members: Members) -> tuple[Array, Array]:
            direct = self.direct(count)
            if not direct:
                return self._iterate(count, True, members)
            rough, shapes = direct.pairs(members, count)
            stiffness, mass = self._energies(shapes, members)
            return jnp.where(rough > 0, jax.lax.cummin(mass / stiffness), rough), shapes

        @pairs.defjvp
        def slopes(primals: Any, tangents: Any) -> Any:
            values, shapes = pairs(*primals)
            rates = jax.jvp(partial(self._balance, values, shapes), primals, tangents)[1]
            return (values, shapes), (rates, self._turning(values, shapes, *primals, *tangents))

        return pairs(members)

    def _energies(self, shapes: Array, members: Members) -> tuple[Array, Array]:
        """v' K v and v' M v of each shape, as sums over the members and springs."""
        geometry = self._geometry
        first, second = (geometry.at_nodes(shapes)[:, end] for end in geometry.ends.T)
        own, shared = end_masses(geometry)
        motion = (own * (first**2 + second**2) + 2 * shared * first * second).sum(axis=2)
        elongations = ((second - first) * members.directions[None]).sum(axis=2)
        added = matmul(shapes**2, constant(geometry.masses, shapes))
        stiffness = matmul(elongations**2, members.stiffness)
        if members.springs is not None:
            stiffness += matmul(shapes**2, members.springs)
        return stiffness, matmul(motion, members.masses) + added

    def _balance(self, values: Array, shapes: Array, members: Members) -> Array:
        """v' (M - value K) v, which changes with the members as the value does.

        That is finite where frequencies coincide, and exact for changes that keep them together.
        """
        stiffness, mass = self._energies(shapes, members)
        return mass - values * stiffness

    def _products(self, shapes: Array, members: Members) -> tuple[Array, Array]:
        """K v and M v of each shape."""

        def product(which: int) -> Array:
            return jax.grad(lambda v: self._energies(v, members)[which].sum() / 2)(shapes)

        return product(0), product(1)

    def _turning(self, values: Array, shapes: Array, members: Members, change: Members) -> Array:
        """The derivatives of the shapes, as sums over the other modes.

        Modes of one frequency may be mixed at will, so they have no derivative. The one given
        leaves their mixture as it is.
        """
        dofs, eps = self._geometry.dofs, float(jnp.finfo(values.dtype).eps)
        stiffer, heavier = jax.jvp(partial(self._products, shapes), (members,), (change,))[1]
        pushes = heavier - values[:, None] * stiffer
        every = dofs**3 <= _ITERATING or len(values) == dofs
        others, known = self._pairs(dofs, members) if every else (values, shapes)
        gaps = values[:, None] - others[None]
        apart = jnp.abs(gaps) > eps**0.6 * values[:, None] + 16 * eps * values[0]
        mixing = matmul(pushes, known.T) * jnp.where(apart, 1 / jnp.where(apart, gaps, 1), 0)
        mixing += matmul(stiffer, known.T) * jnp.where(apart, 0, -0.5).astype(values.dtype)
        turning = matmul(mixing, known)
        if every:
            return turning
        forces = self._products(shapes, members)[0]
        rest = self._beyond(values, members, pushes - matmul(matmul(pushes, shapes.T), forces))
        return turning + rest - matmul(matmul(rest, forces.T), shapes)

    def _beyond(self, values: Array, members: Members, pushes: Array) -> Array:
        """Solves (value K - M) u = push for each mode, among the modes that were not found.

        The matrix is singular, so its factor is taken at a slightly lower frequency. A series in
        s, which is that offset over the distance to another mode, makes up for it:
        1 / (1 - s) is nearly (1 - s^4)^2 / (1 - s), which leaves out a twin, where s = 1.
        """
        layout = self._layout
        offset = float(jnp.finfo(values.dtype).eps) ** (1 / 3)
        known = jax.lax.stop_gradient((values, members))

        def one(pencil: Pencil, value: Array, push: Array) -> Array:
            square = jnp.where(value > 0, 1 / value, 0)
            factor = pencil.factor(square * (1 - offset))
            right = jnp.zeros((layout.rows, 1), push.dtype).at[layout.row_of, 0].set(push)

            def term(u: Array, sign: Array) -> tuple[Array, None]:
                return substitute(factor, sign * right + offset * square * pencil.momenta(u)), None

            signs = constant([-1] * 4 + [1] * 4, push)
            return square * jax.lax.scan(term, jnp.zeros_like(right), signs)[0][layout.row_of, 0]

        def solve(_: Any, pushes: Array) -> Array:
            pencil = Pencil(layout, known[1])
            return jax.lax.map(lambda each: one(pencil, *each), (known[0], pushes))

        def product(u: Array) -> Array:
            forces, momenta = self._products(u, members)
            return values[:, None] * forces - momenta

        return jax.lax.custom_linear_solve(product, pushes, solve, symmetric=True)
