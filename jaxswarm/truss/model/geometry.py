"""A truss model as index arrays, and the geometry, areas and loads of one design."""

from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.backend.precision import constant
from jaxswarm.truss.model.combinations import read_rows
from jaxswarm.truss.model.groups import read_groups
from jaxswarm.truss.model.schema import Model
from jaxswarm.truss.model.shapes import Placement
from jaxswarm.truss.model.sums import Sums
from jaxswarm.truss.model.supports import Supports
from jaxswarm.truss.model.symmetry import Symmetry, find_symmetry
from jaxswarm.truss.model.temperature import thermal_strains


class Bars(NamedTuple):
    """The members of one design."""

    sections: Array  # (groups,) the area of each group
    areas: Array  # (members,)
    lengths: Array  # (members,)
    directions: Array  # (members, dim) unit vectors from the first node to the second


def along(axes: NDArray[np.float64], vectors: Any) -> Any:
    """The components of vectors (..., dim), in NumPy or JAX, along the columns of `axes`."""
    turns = axes if isinstance(vectors, np.ndarray) else constant(axes, vectors)
    return (turns * vectors[..., None]).sum(axis=-2)


class Geometry:
    """The arrays that every design shares. Indices count from 0.

    A design holds the areas of the variable groups, then the shape variables. Degrees of freedom
    (dofs) are the node axes that are not fixed, in node order. A node on a roller has its own axes.
    Displacements on the dofs are measured from where the `settlements` put the nodes.

    Attributes:
        cases: the name of each row of the response: the combinations, or else the load cases.
        strength, service: the indices of the rows to which strength and stability apply, and of
            those to which displacement limits do.
        forces, settlements: (cases, nodes, dim) factored, along the global axes.
        strains: (cases, members) the factored thermal strains.
        strained: whether there is any settlement or thermal strain.
        axes: (nodes, dim, dim) each node's axes, as columns.
        inclined: whether any node has its own.
        free: (nodes, dim) which of those axes are dofs.
        springs: (dofs,) the stiffness of the spring on each, or 0.
        movable, reacts: (nodes, dim) along the global axes, where there can be a displacement, and
            where a reaction.
        supported: (nodes,) which have a fixed axis, a roller or a spring.
        symmetry: None unless the model repeats a sector and the stiffness and mass of every design
            have that symmetry: geometry, groups, supports, masses and shapes. Loads need not.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._node = {label: index for index, label in enumerate(model.nodes)}
        self.nodes = np.array(list(model.nodes.values()))  # (nodes, dim)
        self.ends = np.array([self.find(entry[:2]) for entry in model.members.values()], np.int32)
        self.at_ends = Sums(self.ends.ravel(), np.arange(self.ends.size), len(self.nodes))
        self._read_groups()
        self._read_shapes()
        self._read_loads()

        supports = Supports(model)
        self.axes, self.inclined, self.free = supports.axes, bool(model.rollers), supports.free
        self.reacts, self.supported = supports.reacts, np.asarray(supports.reacts.any(axis=1))
        self.movable = supports.moves | self.settlements.any(axis=0)
        self.dofs = int(self.free.sum())
        self.dof = np.full(self.nodes.shape, self.dofs, np.int32)  # `dofs` stands for a support
        self.dof[self.free] = np.arange(self.dofs)
        self.springs = supports.springs[self.free]
        self.masses = self._spread(model.masses)[self.free]
        self.symmetry = self._find_symmetry(supports)

    def _read_groups(self) -> None:
        groups = read_groups(self.model)
        fixed = [group for group in groups if group.area is not None]
        self.sized = [group for group in groups if group.area is None]
        self.groups = self.sized + fixed
        self._fixed_areas = np.array([group.area for group in fixed], float)
        owner = {member: i for i, group in enumerate(self.groups) for member in group.members}
        self.section = np.array([owner[member] for member in self.model.members], np.int32)
        materials = [group.material for group in self.groups]
        properties = [(m.modulus, m.density, m.mass_density or 0.0) for m in materials]
        self.modulus, self.density, self.mass_density = np.array(properties)[self.section].T

    def _read_shapes(self) -> None:
        self.rigid = not self.model.shapes
        self.bounds = np.array(
            [g.bounds for g in self.sized] + [s.bounds for s in self.model.shapes]
        )
        self._placement = Placement(self.model, len(self.sized))

    def _read_loads(self) -> None:
        rows, cases = read_rows(self.model), self.model.load_cases
        self.cases = rows.names
        self.strength, self.service = (np.array(r, np.int32) for r in (rows.strength, rows.service))

        def combined(tables: list[dict[str, list[float]]]) -> NDArray[np.float64]:
            each = np.reshape([self._spread(t) for t in tables], (len(cases), *self.nodes.shape))
            return np.einsum("rc,cnd->rnd", rows.factors, each)

        self.forces = combined([case.forces for case in cases])
        self.settlements = combined([case.settlements for case in cases])
        self.strains = np.einsum(
            "rc,cm->rm", rows.factors, thermal_strains(self.model, self.groups)
        )
        self.strained = bool(self.settlements.any() or self.strains.any())
        self._gravity = np.outer(rows.self_weight, self.model.self_weight or 0.0)

    def _find_symmetry(self, supports: Supports) -> Symmetry | None:
        # Coordinates are linear in the design, so one taken at random stands for all.
        x = np.random.default_rng(0).uniform(1, 2, len(self.bounds)) * np.abs(self.nodes).max()
        places, masses = self.coordinates(x), self._spread(self.model.masses)
        return find_symmetry(self.model, places, self.ends, self.section, supports, masses)

    def find(self, labels: Iterable[str]) -> list[int]:
        """The indices of nodes."""
        return [self._node[label] for label in labels]

    def coordinates(self, x: Any) -> Any:
        """(nodes, dim) of a design in NumPy or JAX."""
        return self._placement(x)

    def bars(self, x: Array) -> Bars:
        """The areas and geometry of one design."""
        sections = jnp.concatenate([x[: len(self.sized)], constant(self._fixed_areas, x)])
        if self.rigid:
            lengths, directions = (constant(a, x) for a in self.measure(self.nodes, np))
        else:
            lengths, directions = self.measure(self.coordinates(x), jnp)
        return Bars(sections, sections[self.section], lengths, directions)

    def measure(self, nodes: Any, xp: Any) -> tuple[Any, Any]:
        """The members' lengths and directions."""
        spans = nodes[self.ends[:, 1]] - nodes[self.ends[:, 0]]
        lengths = xp.sqrt((spans * spans).sum(axis=1))
        return lengths, spans / lengths[:, None]

    def compatibility(self, nodes: NDArray[np.float64]) -> Any:
        """The sparse (members, dofs) matrix that turns displacements into elongations."""
        from scipy.sparse import csc_array

        stretches = self.stretches(self.measure(nodes, np)[1], np)
        columns = self.dof[self.ends].reshape(len(self.ends), -1)
        rows = np.indices(columns.shape)[0]
        entries = stretches.ravel(), (rows.ravel(), columns.ravel())
        return csc_array(entries, shape=(len(self.ends), self.dofs + 1))[:, :-1]

    def stretches(self, directions: Any, xp: Any) -> Any:
        """(members, 2 * dim): the elongation per unit of movement along each axis of each end."""
        both = xp.concatenate([-directions, directions], axis=1)
        if not self.inclined:
            return both
        return along(self.axes[self.ends], both.reshape(len(both), 2, -1)).reshape(both.shape)

    def elongations(self, bars: Bars, moved: Array) -> Array:
        """(cases, members), from movements (cases, nodes, dim)."""
        first, second = self.ends.T
        parts = (moved[:, second] - moved[:, first]) * bars.directions[None]
        return reduce(jnp.add, jnp.unstack(parts, axis=2))  # a CPU's `sum` is slow on so few

    def stiffnesses(self, bars: Bars) -> Array:
        """(members,) E A / L."""
        return constant(self.modulus, bars.areas) / bars.lengths * bars.areas

    def weight(self, x: Array) -> Array:
        return self._weights(self.bars(x)).sum()

    def loads(self, bars: Bars) -> Array:
        """(cases, nodes, dim): the forces, and half of each member's own weight at each end."""
        forces = constant(self.forces, bars.areas)
        if self.model.self_weight is None:
            return forces
        carried = self.at_ends(jnp.repeat(self._weights(bars) / 2, 2))
        return forces + carried[None, :, None] * constant(self._gravity[:, None], forces)

    def locked_forces(self, bars: Bars) -> Array:
        """(cases, members): the forces from settlement and temperature while no dof moves."""
        settled = self.elongations(bars, constant(self.settlements, bars.areas))
        expanded = constant(self.strains, bars.areas) * bars.lengths[None]
        return self.stiffnesses(bars)[None] * (settled - expanded)

    def pulls(self, bars: Bars, forces: Array) -> Array:
        """(cases, nodes, dim): what member forces (cases, members) exert on the nodes."""
        pull = forces.T[:, :, None] * bars.directions[:, None]  # on the first node
        both = jnp.stack([pull, -pull], axis=1).reshape(self.ends.size, *pull.shape[1:])
        return self.at_ends(both).swapaxes(0, 1)

    def at_nodes(self, u: Array) -> Array:
        """Values per dof (cases, dofs) as (cases, nodes, dim), along the global axes."""
        values = jnp.pad(u, ((0, 0), (0, 1)))[:, self.dof]
        return along(self.axes.mT[None], values) if self.inclined else values

    def displacements(self, u: Array) -> Array:
        """(cases, nodes, dim): those on the dofs (cases, dofs), and the settlements."""
        moved = self.at_nodes(u)
        return moved + constant(self.settlements, u) if self.settlements.any() else moved

    def on_dofs(self, values: Any) -> Any:
        """Values (cases, nodes, dim) along the global axes as (cases, dofs), in NumPy or JAX."""
        values = along(self.axes[None], values) if self.inclined else values
        return values[:, *np.nonzero(self.free)]

    def _weights(self, bars: Bars) -> Array:
        return constant(self.density, bars.areas) * bars.lengths * bars.areas

    def _spread(self, by_node: Mapping[str, Any]) -> NDArray[np.float64]:
        values = np.zeros(self.nodes.shape)
        for node, value in by_node.items():
            values[self._node[node]] = value
        return values
