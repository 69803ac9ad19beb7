"""Whether a truss of repeated sectors has their symmetry, whatever the design."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.schema import Model
from jaxswarm.truss.model.sectors import copy_of, rotation
from jaxswarm.truss.model.supports import Supports

Indices = NDArray[np.int32]


class Symmetry(NamedTuple):
    """A turn by one sector maps the stiffness and mass of every design onto themselves.

    It takes `nodes[k, i]` to `nodes[k + 1, i]`, and `members[k, j]` to `members[k + 1, j]` with
    its ends in order; after the last sector comes the first. Every node is in `nodes` or `hub`,
    and every member in `members` or `axial`. A member may reach into any other sector.

    A node's free axes span a space that `rotation` takes to that of the next copy, though not
    always axis by axis. Loads need not be symmetric.
    """

    count: int  # type: ignore[assignment]
    rotation: Floats  # (dim, dim): a vector v in one sector is rotation @ v in the next
    nodes: Indices  # (count, n)
    hub: Indices  # the nodes on the axis
    members: Indices  # (count, m)
    axial: Indices  # the members between nodes of the hub


def find_symmetry(
    model: Model,
    places: Floats,
    ends: Indices,
    section: Indices,
    supports: Supports,
    masses: Floats,
) -> Symmetry | None:
    """The labels say what should correspond, and the numbers decide.

    Args:
        model: expanded.
        places: (nodes, dim) of a design in general position.
        ends, section: of each member, its nodes and its group.
        supports: of the nodes.
        masses: (nodes, dim) the added mass.
    """
    if model.sectors is None:
        return None
    count = model.sectors.count
    turn = rotation(model.sectors.axis, 360 / count, model.dim)
    nodes, hub, next_node = _orbits(model.nodes, count)
    members, axial, next_member = _orbits(model.members, count)
    offsets = places - (model.sectors.centre or 0)

    def repeats(along: Floats) -> bool:
        """Of values along each node's own axes."""
        tensors = (supports.axes * along[:, None]) @ supports.axes.mT
        errors = np.abs(tensors[next_node] - turn @ tensors @ turn.T)
        least = np.where(along > 0, along, along.max(axis=1, keepdims=True)).min(axis=1)
        return bool((errors.max(axis=(1, 2)) <= 1e-11 * least).all())

    holds = (
        np.abs(offsets[next_node] - offsets @ turn.T).max() <= 1e-13 * np.abs(places).max()
        and repeats(supports.free.astype(float))
        and repeats(supports.springs)
        and (masses[next_node] == masses).all()
        and (ends[next_member] == next_node[ends]).all()
        and (section[next_member] == section).all()
    )
    return Symmetry(count, turn, nodes, hub, members, axial) if holds else None


def _orbits(labels: Iterable[str], count: int) -> tuple[Indices, Indices, Indices]:
    """Those with a copy in every sector (count, n), the others, and what a turn makes of each."""
    index = {label: i for i, label in enumerate(labels)}
    firsts = [label.removesuffix("@1") for label in index if label.endswith("@1")]
    rows = [[index.get(copy_of(label, k), -1) for label in firsts] for k in range(count)]
    table = np.array(rows, np.int32)
    table = table[:, (table >= 0).all(axis=0)]
    following = np.arange(len(index), dtype=np.int32)
    others = np.setdiff1d(following, table)
    following[table] = np.roll(table, -1, axis=0)
    return table, others, following
