"""Refusing a mechanism: a truss that can move without stretching any member or spring."""

import numpy as np

from jaxswarm.errors import InputError
from jaxswarm.truss.model.geometry import Geometry

# Elongation per unit of movement. It depends on the members' directions alone, so not on units or
# materials; a cantilever 2,000 times as long as it is deep still has 6e-7.
_LEAST_STRETCH = 1e-8
_NAMED = 12


def check_stability(geometry: Geometry) -> None:
    """Find the softest movement by inverse iteration, and refuse it if it stretches nothing."""
    from scipy.sparse import eye_array, vstack
    from scipy.sparse.linalg import splu

    # Shape variables take arbitrary values, so only a truss that always moves is refused.
    random = np.random.default_rng(0)
    nodes = geometry.coordinates(random.uniform(*geometry.bounds.T))
    for index in np.flatnonzero(
        (nodes[geometry.ends[:, 0]] == nodes[geometry.ends[:, 1]]).all(axis=1)
    ):
        member = list(geometry.model.members)[index]
        raise InputError(f"member {member} has zero length whatever the shape variables are")
    springs = eye_array(geometry.dofs, format="csr")[geometry.springs > 0]
    stretch = vstack([geometry.compatibility(nodes), springs])
    solve = splu((stretch.T @ stretch + 1e-14 * eye_array(geometry.dofs)).tocsc()).solve
    movement = random.normal(size=geometry.dofs)
    for _ in range(12):
        movement = solve(movement)
        movement /= np.linalg.norm(movement)
    if np.linalg.norm(stretch @ movement) > _LEAST_STRETCH:
        return
    reach = np.abs(np.append(movement, 0))[geometry.dof].max(axis=1)
    moving = np.array(list(geometry.model.nodes))[reach > 1e-5 * reach.max()]
    named = ", ".join(moving[:_NAMED])
    if len(moving) > _NAMED:
        named += f" and {len(moving) - _NAMED} more"
    cure = "add members or supports" if geometry.supported.any() else "it has no supports; add some"
    if geometry.model.dim == 3 and not np.ptp(nodes[:, 2]):
        cure = "every node has the same z, so leave z out to make it 2-D"
    raise InputError(
        f"the truss is a mechanism: node{'s' * (len(moving) > 1)} {named} can move without "
        f"stretching any member; {cure}"
    )
