"""Generated domes of any size, in the manner of the literature's 600-bar dome.

They are not published structures.
"""

from typing import Any

import numpy as np

Model = dict[str, Any]


def dome(sectors: int, rings: int) -> Model:
    """One sector of a triangulated spherical cap, with 3 rings + 2 members.

    Each free ring brings a hoop, a rib and a diagonal. The first lies under the open crown, and
    two more members brace it.
    """
    radius, slope = 10 + rings / 2, np.linspace(0.2, 1.25, rings)
    nodes = radius * np.column_stack([np.sin(slope), 0 * slope, np.cos(slope)])
    free = range(1, rings + 1)
    return {
        "sectors": sectors,
        "nodes": np.vstack([nodes[0] - (0, 0, 1), nodes]).tolist(),
        "members": [(1, 3), (1, "3+")]
        + [(i, end) for i in free for end in (f"{i}+", i + 1, f"{i + 1}+")],
        "supports": {rings + 1: "xyz"},
        "masses": dict.fromkeys(free, 100),
        "material": {"modulus": 2e11, "density": 7850, "mass_density": 7850},
        "area_bounds": (1e-4, 1e-2),
        "limits": {"frequency_min": {1: 5, 3: 7}},
    }


def written_out(frame: Any) -> Model:
    """The same truss node by node, with no word of its symmetry."""
    model = frame.model.model_dump(exclude={"sectors", "benchmark"}, exclude_defaults=True)
    ends = (entry[:2] for entry in frame.model.members.values())
    return model | {
        "members": [[*pair, f"g{group}"] for pair, group in zip(ends, frame.section, strict=True)],
        "groups": [{"name": f"g{group}"} for group in range(len(frame.groups))],
    }
