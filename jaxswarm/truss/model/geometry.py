"""A truss model as index arrays, and the geometry, areas and loads of one design."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.backend.precision import constant
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.groups import read_groups
from jaxswarm.truss.model.schema import LoadCase, Model
from jaxswarm.truss.model.shapes import Placement
from jaxswarm.truss.model.sums import Sums
from jaxswarm.truss.model.symmetry import Symmetry, find_symmetry


class Bars(NamedTuple):
    """The members of one design."""

    sections: Array  # (groups,) the area of each group
    areas: Array  # (members,)
    lengths: Array  # (members,)
    directions: Array  # (members, dim) unit vectors from the first node to the second


class Geometry:
    """The arrays that every design shares. Indices count from 0.

    A design holds the areas of the variable groups, then the shape variables. Degrees of freedom
    (dofs) are the unsupported node axes, in node order.

    Attributes:
        cases: the name of each row of the response: the combinations, or else the load cases.
        strength, service: the indices of the rows to which strength and stability apply, and of
            those to which displacement limits do.
        springs: (dofs,) the stiffness of the spring on each, or 0.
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

        self.free = np.ones(self.nodes.shape, bool)
        for node, axes in model.supports.items():
            self.free[self._node[node], [AXES.index(axis) for axis in axes]] = False
        self.dofs = int(self.free.sum())
        self.dof = np.full(self.nodes.shape, self.dofs, np.int32)  # `dofs` stands for a support
        self.dof[self.free] = np.arange(self.dofs)

        cases = model.load_cases
        if model.self_weight and not cases:
            cases = [LoadCase(name="self-weight", forces={})]
        self.cases = [case.name or str(number) for number, case in enumerate(cases, 1)]
        forces = [self._spread(case.forces) for case in cases]
        self.forces = np.reshape(forces, (len(cases), *self.nodes.shape))  # (cases, nodes, dim)
        self.strength = self.service = np.arange(len(self.cases), dtype=np.int32)
        self.springs = np.zeros(self.dofs)
        self.masses = self._spread(model.masses)[self.free]
        self.symmetry = self._find_symmetry()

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

    def _find_symmetry(self) -> Symmetry | None:
        # Coordinates are linear in the design, so one taken at random stands for all.
        x = np.random.default_rng(0).uniform(1, 2, len(self.bounds)) * np.abs(self.nodes).max()
        free, masses = self.free.astype(float), self._spread(self.model.masses)
        return find_symmetry(self.model, self.coordinates(x), self.ends, self.section, free, masses)

    def find(self, labels: Iterable[str]) -> list[int]:
        """The indices of nodes."""
        return [self._node[label] for label in labels]

    def section_names(self, x: Iterable[float]) -> dict[int, str]:
        """By the place of each group's variable, where its area is that of a named section."""
        return {
            place: section.name
            for place, (group, area) in enumerate(zip(self.sized, x, strict=False))
            for section in group.sections
            if section.name and np.isclose(section.area, area, rtol=1e-6, atol=0)
        }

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

        directions = self.measure(nodes, np)[1]
        columns = self.dof[self.ends].reshape(len(self.ends), -1)
        rows = np.indices(columns.shape)[0]
        entries = np.hstack([-directions, directions]).ravel(), (rows.ravel(), columns.ravel())
        return csc_array(entries, shape=(len(self.ends), self.dofs + 1))[:, :-1]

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
        return forces + jnp.outer(carried, constant(self.model.self_weight, forces))[None]

    def pulls(self, bars: Bars, forces: Array) -> Array:
        """(cases, nodes, dim): what member forces (cases, members) exert on the nodes."""
        pull = forces.T[:, :, None] * bars.directions[:, None]  # on the first node
        both = jnp.stack([pull, -pull], axis=1).reshape(self.ends.size, *pull.shape[1:])
        return self.at_ends(both).swapaxes(0, 1)

    def at_nodes(self, u: Array) -> Array:
        """Values per dof (cases, dofs) as (cases, nodes, dim), with zeros at the supports."""
        return jnp.pad(u, ((0, 0), (0, 1)))[:, self.dof]

    def on_dofs(self, values: Any) -> Any:
        """Values (cases, nodes, dim) as (cases, dofs)."""
        return values[:, *np.nonzero(self.free)]

    def _weights(self, bars: Bars) -> Array:
        return constant(self.density, bars.areas) * bars.lengths * bars.areas

    def _spread(self, by_node: Mapping[str, Any]) -> NDArray[np.float64]:
        values = np.zeros(self.nodes.shape)
        for node, value in by_node.items():
            values[self._node[node]] = value
        return values
