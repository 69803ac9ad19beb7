"""Generated domes of any size, in the manner of the literature's 600-bar dome.

They are not published structures: only their sizes are those that papers use.
"""

from typing import Any

import numpy as np

SIZES = {"1,410": (30, 15), "14,000": (100, 46)}  # sectors and rings


def dome(sectors: int, rings: int) -> dict[str, Any]:
    """A triangulated spherical cap with an open crown, written out in full.

    Each free ring brings a hoop, a rib and a diagonal to every sector. A ring inside the crown
    stiffens the opening. The members that the sectors repeat form one group.
    """
    radius, slope = 10 + rings / 2, np.linspace(0.2, 1.25, rings)
    meridian = radius * np.column_stack([np.sin(slope), np.cos(slope)])
    meridian = np.vstack([meridian[0] - (0, 1), meridian])
    turns = 2 * np.pi * np.arange(sectors) / sectors
    nodes = [(r * np.cos(turn), r * np.sin(turn), z) for turn in turns for r, z in meridian]
    own = np.arange(len(nodes)).reshape(sectors, -1).T + 1
    beside = np.roll(own, -1, axis=1)
    kinds = [(own[0], own[2]), (own[0], beside[2])]
    for i in range(rings):
        kinds += [(own[i], beside[i]), (own[i], own[i + 1]), (own[i], beside[i + 1])]
    members = np.concatenate([np.column_stack(pair) for pair in kinds])
    groups = np.arange(len(members)).reshape(len(kinds), -1) + 1
    return {
        "nodes": np.array(nodes).tolist(),
        "members": members.tolist(),
        "groups": [{"members": group.tolist()} for group in groups],
        "supports": dict.fromkeys(own[-1].tolist(), "xyz"),
        "masses": dict.fromkeys(own[:-1].ravel().tolist(), 100),
        "material": {"modulus": 2e11, "density": 7850, "mass_density": 7850},
        "area_bounds": (1e-4, 1e-2),
        "limits": {"frequency_min": {1: 7, 3: 9}},
    }
