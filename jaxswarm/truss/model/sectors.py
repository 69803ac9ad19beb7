"""A sector repeated round an axis, written out as a whole truss.

The copy of node or member 3 in sector 5 is `3@5`. In a model, a plain label stands for every copy,
and what it carries turns with the sector; `3+` and `3-2` are node 3 one sector on and two back.
Whatever names a node with `@` is taken as written, unturned: `3@5` is one copy and `3@*` all.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxswarm.errors import InputError
from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.checks import (
    MOST_MEMBERS,
    check_coordinates,
    check_nodes,
    check_vector,
    unknown,
)
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.schema import LoadCase, Model, Sectors, Shape

_SAME_PLACE = 1e-5  # of the truss's size: what coordinates rounded by hand can be out by


def copy_of(label: str, sector: int) -> str:
    """Sectors count from 0 here and from 1 in labels."""
    return f"{label}@{sector + 1}"


def rotation(axis: str, degrees: float, dim: int) -> Floats:
    """Anticlockwise, seen from the positive end of the axis. Quarter turns are exact."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    if degrees % 90 == 0:
        cos, sin = round(cos), round(sin)
    plane = [(AXES.index(axis) + step) % 3 for step in (1, 2)]
    turn = np.eye(3)
    turn[np.ix_(plane, plane)] = [[cos, -sin], [sin, cos]]
    return turn[:dim, :dim]


def expand(model: Model) -> Model:
    """The whole truss. It keeps `sectors` only to say which symmetry it may have."""
    return model if model.sectors is None else _Expansion(model, model.sectors).whole()


class _Expansion:
    def __init__(self, model: Model, sectors: Sectors) -> None:
        check_coordinates(model)
        if model.dim == 2 and sectors.axis != "z":
            raise InputError(
                "a 2-D truss can only repeat in its plane; leave out the sectors' axis"
            )
        if sectors.count * max(len(model.members), len(model.nodes)) > 2 * MOST_MEMBERS:
            raise InputError(
                f"{sectors.count:,} sectors make too large a truss; "
                f"the limit is {MOST_MEMBERS:,} members"
            )
        self.model, self.sectors, self.count = model, sectors, sectors.count
        self.centre = np.array(sectors.centre or [0.0] * model.dim)
        check_vector(model, "the sectors' centre", self.centre.tolist())
        self.turns = [self._turn(360 * k / self.count) for k in range(self.count)]
        self.repeated: dict[str, Floats] = {}  # from the centre
        self.nodes = self._nodes()
        self.copies: dict[str, list[str]] = {}  # of each member

    def whole(self) -> Model:
        model = self.model
        members = self._members()
        watched = [n for n, _ in self._each("limits", model.limits.displacement_nodes or ())]
        parts = {
            "nodes": self.nodes,
            "members": members,
            "groups": [
                group.model_copy(
                    update={"members": [c for m in group.members for c in self._copies(m)]}
                )
                for group in model.groups
            ],
            "supports": self._supports(),
            "rollers": self._rollers(),
            "springs": self._springs(),
            "masses": self._summed("masses", model.masses),
            "load_cases": [
                self._load_case(f"load case {n}", c) for n, c in enumerate(model.load_cases, 1)
            ],
            "shapes": [self._shape(f"shape {n}", s) for n, s in enumerate(model.shapes, 1)],
            "limits": model.limits.model_copy(update={"displacement_nodes": watched or None}),
            "sectors": self.sectors.model_copy(update={"cylindrical": False}),
        }
        return model.model_copy(update=parts)

    def _turn(self, degrees: float) -> Floats:
        return rotation(self.sectors.axis, degrees, self.model.dim)

    def _offset(self, at: list[float]) -> Floats:
        if not self.sectors.cylindrical:
            return np.subtract(at, self.centre)
        radius, degrees, *height = at
        flat, axis = np.zeros(len(at)), AXES.index(self.sectors.axis)
        flat[int(axis == 0)] = radius
        flat[axis : axis + 1] = height
        return self._turn(degrees) @ flat

    def _nodes(self) -> dict[str, list[float]]:
        offsets = {node: self._offset(at) for node, at in self.model.nodes.items()}
        along = np.arange(self.model.dim) == AXES.index(self.sectors.axis)
        radii = {node: float(np.linalg.norm(at[~along])) for node, at in offsets.items()}
        size, placed = max(radii.values()), {}
        for node, at in offsets.items():
            if "@" in node:
                placed[node] = at
            elif radii[node] <= 1e-12 * size:
                placed[node] = at * along
            else:
                self.repeated[node] = at
        if not self.repeated:
            raise InputError("no node is repeated; give one off the axis, without @ in its name")
        for k, turn in enumerate(self.turns):
            for node, at in self.repeated.items():
                if (copy := copy_of(node, k)) in placed:
                    raise InputError(f"node {copy} is also a copy of node {node}; rename it")
                placed[copy] = turn @ at
        self._check_overlap(placed, size)
        return {node: (self.centre + at).tolist() for node, at in placed.items()}

    def _check_overlap(self, placed: Mapping[str, Floats], size: float) -> None:
        """A sector drawn with both its edges would not be joined to the next."""
        from scipy.spatial import KDTree

        moved = {node for shape in self.model.shapes for node in shape.nodes + shape.mirror}
        still = [node for node in self.repeated if node not in moved]
        others = [(node, k) for k in range(1, self.count) for node in still]
        if not others:
            return
        tree = KDTree([placed[copy_of(*other)] for other in others])
        gaps, nearest = tree.query([self.repeated[node] for node in still])
        for node, gap, index in zip(still, gaps, np.atleast_1d(nearest), strict=True):
            twin, k = others[index]
            if gap <= _SAME_PLACE * size and twin == node:
                raise InputError(f"node {node} is almost on the axis; put it exactly there")
            if gap <= _SAME_PLACE * size and 2 * k <= self.count:
                raise InputError(
                    f"node {node} lies on node {twin} of sector {k + 1}; leave it out, and write "
                    f'"{twin}+{k if k > 1 else ""}" in its members'
                )

    def _members(self) -> dict[str, list[str]]:
        model, members = self.model, {}
        separate = model.ungrouped
        owners: dict[frozenset[str], str] = {}
        for member, (a, b, *group) in model.members.items():
            if "@" in member:
                raise InputError(
                    f"member {member} has @ in its name, which marks copies; rename it"
                )
            pairs = self._pairs(f"member {member}", a, b)
            self.copies[member] = []
            for k, pair in enumerate(pairs):
                if (twin := owners.get(frozenset(pair))) == member:
                    continue  # it crosses the axis, so opposite sectors share it
                if twin is not None:
                    raise InputError(
                        f"members {twin} and {member} both join nodes {pair[0]} and {pair[1]} "
                        "once the sector is repeated; keep one"
                    )
                owners[frozenset(pair)] = member
                self.copies[member].append(copy_of(member, k) if len(pairs) > 1 else member)
                members[self.copies[member][-1]] = [*pair, *([member] if separate else group)]
        return members

    def _pairs(self, where: str, a: str, b: str) -> list[tuple[str, str]]:
        ends = [self._end(where, node) for node in (a, b)]
        if len(ends[0]) == len(ends[1]):
            return list(zip(*ends, strict=True))
        (single,), _ = sorted(ends, key=len)
        if "@" in single:
            raise InputError(
                f"{where} joins one node, {single}, to a repeated one; write both with @ for a "
                "single member, or neither for one in every sector"
            )
        return list(zip(*(end * (self.count // len(end)) for end in ends), strict=True))

    def _end(self, where: str, node: str) -> list[str]:
        """The node that a member's end means in each sector, or its only one."""
        if node in self.nodes:
            return [node]
        step = 0
        if node not in self.repeated and (found := re.fullmatch(r"(.+?) *([+-])(\d{0,5})", node)):
            node, step = found[1], int(found[2] + (found[3] or "1"))
        if node in self.repeated:
            return [copy_of(node, (k + step) % self.count) for k in range(self.count)]
        if node in self.nodes and "@" not in node:
            return [node]
        raise self._unknown(where, node)

    def _copies(self, member: str) -> list[str]:
        plain = member.removesuffix("@*")
        if plain not in self.copies and member not in self.copies.get(member.split("@")[0], ()):
            raise unknown("a group", "member", member, self.model.members)
        return self.copies.get(plain, [member])

    def _each(self, where: str, labels: Any) -> Iterator[tuple[str, Floats]]:
        """The nodes that labels stand for, each with the rotation of what it carries."""
        for label in labels:
            if label in self.nodes:
                yield label, self.turns[0]
            elif (node := label.removesuffix("@*")) in self.repeated:
                for k, turn in enumerate(self.turns):
                    yield copy_of(node, k), turn if node == label else self.turns[0]
            else:
                raise self._unknown(where, label)

    def _unknown(self, where: str, node: str) -> InputError:
        plain = node.partition("@")[0]
        if plain != node and plain in self.model.nodes:
            copies = f"its copies are {plain}@1 to {plain}@{self.count}"
            hint = copies if plain in self.repeated else f"it is on the axis, so write {plain}"
            return InputError(f"{where} names node {node}, which does not exist; {hint}")
        return unknown(where, "node", node, self.model.nodes)

    def _summed(self, where: str, by_node: Mapping[str, Any]) -> dict[str, Any]:
        """Masses or vectors. What one copy carries is added to what they all do."""
        total: dict[str, Any] = {}
        for label, value in by_node.items():
            if np.ndim(value):
                check_vector(self.model, f"{where}, node {label}", value)
            for node, turn in self._each(where, [label]):
                total[node] = total.get(node, 0) + (turn @ value if np.ndim(value) else value)
        return {node: np.asarray(value).tolist() for node, value in total.items()}

    def _load_case(self, where: str, case: LoadCase) -> LoadCase:
        forces = self._summed(where, case.forces)
        settlements = self._summed(f"the settlements of {where}", case.settlements)
        return case.model_copy(update={"forces": forces, "settlements": settlements})

    def _rollers(self) -> dict[str, list[list[float]]]:
        held: dict[str, list[list[float]]] = {}
        for label, normals in self.model.rollers.items():
            for normal in normals:
                for node, turned in self._summed("rollers", {label: normal}).items():
                    held.setdefault(node, []).append(turned)
        return held

    def _springs(self) -> dict[str, list[float]]:
        total: dict[str, Floats] = {}
        for label, stiffness in self.model.springs.items():
            check_vector(self.model, f"springs, node {label}", stiffness)
            for node, turn in self._each("springs", [label]):
                matrix = turn @ np.diag(stiffness) @ turn.T
                along = np.diag(matrix)
                if (np.abs(np.triu(matrix, 1)) > 1e-12 * along[:, None]).any():
                    raise InputError(
                        f"the springs of node {label} would be skew in other sectors, which is "
                        f"not possible; give both axes across {self.sectors.axis} the same "
                        f'stiffness, or write "{label}@*" for the same axes in every sector'
                    )
                total[node] = total.get(node, 0) + along
        return {node: stiffness.tolist() for node, stiffness in total.items()}

    def _supports(self) -> dict[str, str]:
        held: dict[str, set[str]] = {}
        letters = AXES[: self.model.dim]
        for label, axes in self.model.supports.items():
            check_nodes(self.model, "supports", (), axes)
            for node, turn in self._each("supports", [label]):
                share = turn**2 @ [axis in axes for axis in letters]
                if not np.allclose(share, share.round(), rtol=0, atol=1e-12):
                    raise InputError(
                        f'the support "{axes}" of node {label} would be skew in other sectors, '
                        f"which is not possible; fix both axes across {self.sectors.axis} or "
                        f'neither, write "{label}@*" for the same axes in every sector, or give '
                        "the directions to hold as rollers, which turn with the sector"
                    )
                held.setdefault(node, set()).update(np.array([*letters])[share > 0.5].tolist())
        return {node: "".join(sorted(axes)) for node, axes in held.items()}

    def _shape(self, where: str, shape: Shape) -> Shape:
        turning = [node for node in shape.nodes + shape.mirror if node in self.repeated]
        if turning and shape.axis not in (None, "radius", self.sectors.axis):
            raise InputError(
                f"{where} sets {shape.axis} of the repeated node {turning[0]}; use "
                f'axis = "radius" or a direction, which turn with the sector'
            )
        update: dict[str, Any] = {
            "name": shape.label,
            "nodes": [node for node, _ in self._each(where, shape.nodes)],
            "mirror": [node for node, _ in self._each(where, shape.mirror)],
        }
        if shape.axis == "radius":
            if turning and (shape.centre or shape.around):
                raise InputError(f"{where}: a repeated radius is from the sectors' axis; keep that")
            update["around"] = shape.around or self.sectors.axis
            update["centre"] = shape.centre or self.centre.tolist()
        if shape.direction:
            update["direction"] = []
            for label, direction in zip(shape.nodes, shape.directions, strict=True):
                check_vector(self.model, f"the direction of {where}", direction)
                turns = (turn for _, turn in self._each(where, [label]))
                update["direction"] += [(turn @ direction).tolist() for turn in turns]
        return shape.model_copy(update=update)
