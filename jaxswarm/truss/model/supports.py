"""How fixed axes, rollers and springs hold the nodes."""

import numpy as np

from jaxswarm.errors import InputError
from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.schema import Model

_ROUNDING = 1e-12  # of a unit vector's components
_PARALLEL = 1e-6  # radians


class Supports:
    """Each node has its own axes, each of which is either free or fixed.

    They are the global axes, except at a roller. There the free ones lie in the sliding surface,
    along the principal directions of the node's springs, so that no spring couples two of them.

    Attributes:
        axes: (nodes, dim, dim) each node's axes, as columns.
        free, springs: (nodes, dim) along those axes, whether it can move, and against what
            stiffness.
        moves, reacts: (nodes, dim) along the global axes, whether it can move, and whether its
            supports can exert a force.
    """

    def __init__(self, model: Model) -> None:
        index, dim = {label: i for i, label in enumerate(model.nodes)}, model.dim
        self.axes = np.tile(np.eye(dim), (len(index), 1, 1))
        self.free, stated = np.ones((len(index), dim), bool), np.zeros((len(index), dim))
        for node, axes in model.supports.items():
            self.free[index[node], [AXES.index(axis) for axis in axes]] = False
        for node, stiffness in model.springs.items():
            stated[index[node]] = stiffness
        self.springs = stated.copy()
        for node, normals in model.rollers.items():
            self._incline(node, index[node], np.array(normals))

        along = np.abs(self.axes) > _ROUNDING
        self.moves = (along & self.free[:, None]).any(axis=2)
        self.reacts = (along & ~self.free[:, None]).any(axis=2) | (stated > 0)
        for at, axis in np.argwhere((stated > 0) & ~self.moves):
            raise InputError(
                f"node {list(index)[at]} has a spring along {AXES[axis]}, where it is also fixed; "
                "free that axis, or make its stiffness 0"
            )
        for number, case in enumerate(model.load_cases, 1):
            for node, movement in case.settlements.items():
                where = f"load case {number} settles node {node}"
                self._check_settlement(where, index[node], np.array(movement))

    def _incline(self, node: str, at: int, normals: Floats) -> None:
        dim, lengths = normals.shape[1], np.linalg.norm(normals, axis=1, keepdims=True)
        if not lengths.all():
            raise InputError(
                f"the roller of node {node} has a zero normal; give the direction in which it "
                "holds the node"
            )
        held = np.vstack([np.eye(dim)[~self.free[at]], normals / lengths])
        _, sizes, directions = np.linalg.svd(held)
        cure = "give fewer normals" if self.free[at].all() else "take the node out of supports"
        if sizes.min() < _PARALLEL:
            raise InputError(
                f"the roller of node {node} holds a direction that is already held; {cure}"
            )
        if len(held) >= dim:
            raise InputError(f"the roller of node {node} has no direction left to slide in; {cure}")
        fixed, sliding = directions[: len(held)], directions[len(held) :]
        _, roots, principal = np.linalg.svd(np.sqrt(self.springs[at])[:, None] * sliding.T)
        roots[roots**2 < _ROUNDING**2 * self.springs[at].max()] = 0
        self.axes[at] = np.vstack([principal @ sliding, fixed]).T
        self.free[at] = np.arange(dim) < len(sliding)
        self.springs[at] = np.pad(roots**2, (0, len(fixed)))

    def _check_settlement(self, where: str, at: int, movement: Floats) -> None:
        least = _ROUNDING * np.abs(movement).max()
        for axis in np.flatnonzero((np.abs(movement) > least) & ~self.reacts[at]):
            raise InputError(
                f"{where} along {AXES[axis]}, where nothing holds it; add a support or a spring "
                "there, or make that component 0"
            )
        felt = (movement @ self.axes[at])[~self.free[at] | (self.springs[at] > 0)]
        if movement.any() and not (np.abs(felt) > least).any():
            raise InputError(
                f"{where} along its roller's surface, which does not move the node; give a "
                "movement across that surface"
            )
