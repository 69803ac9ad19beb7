"""The areas among which each group chooses."""

import numpy as np

from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.geometry import Geometry

_STEPS = np.geomspace(1e-5, 7, 56)  # of a continuous area, on a log scale, either way
_LADDER = 500  # the values that continuous areas share under max_sections


class Options:
    """A group's catalogue, or for a continuous area a grid that is finest near its present value.

    Under `max_sections` groups must share their areas, so continuous ones get one fixed grid.

    Attributes:
        continuous: (groups,) which have the grid that moves.
    """

    def __init__(self, geometry: Geometry) -> None:
        groups = geometry.sized
        self._low, self._high = geometry.bounds[: len(groups)].T[:, :, None]
        lists = [np.array([section.area for section in group.sections]) for group in groups]
        if geometry.model.limits.max_sections:
            ladder = np.geomspace(self._low.min(), self._high.max(), _LADDER)
            ladder = np.unique(np.concatenate([ladder, self._low[:, 0], self._high[:, 0], *lists]))
            lists = [
                areas if len(areas) else ladder[(low <= ladder) & (ladder <= high)]
                for areas, low, high in zip(lists, self._low, self._high, strict=True)
            ]
        self.continuous = np.array([not len(areas) for areas in lists])
        self._factors = np.exp(np.concatenate([-_STEPS[::-1], [0], _STEPS]))
        width = max(len(self._factors) * self.continuous.any(), *map(len, lists))
        self._factors = _padded(self._factors, width)
        self._listed = np.array([_padded(a if len(a) else np.ones(1), width) for a in lists])

    def around(self, x: Floats) -> Floats:
        """(groups, options), rising. A row that is too short repeats its last area."""
        if not self.continuous.any():
            return self._listed
        grid = np.clip(x[: len(self._listed), None] * self._factors, self._low, self._high)
        return np.where(self.continuous[:, None], grid, self._listed)

    def uniform(self, share: float) -> Floats:
        """(groups,) the areas that lie this share of the way up each range, on a log scale."""
        wanted = np.clip(self._low ** (1 - share) * self._high**share, self._low, self._high)
        options = self.around(wanted[:, 0])
        return options[np.arange(len(options)), np.abs(options - wanted).argmin(axis=1)]


def _padded(values: Floats, width: int) -> Floats:
    return values[np.minimum(np.arange(width), len(values) - 1)]
