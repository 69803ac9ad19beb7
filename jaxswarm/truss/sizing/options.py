"""The areas among which each group chooses."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.variety import section_numbers

_STEPS = np.geomspace(1e-5, 7, 56)  # of a continuous area, on a log scale
_FACTORS = np.exp(np.concatenate([-_STEPS[::-1], [0], _STEPS]))


class Options:
    """A group's catalogue, or for a continuous area a grid that is finest near its present value.

    Attributes:
        continuous: (groups,) which have no catalogue.
        kinds: (groups, options) a number for each section, the same in every catalogue.
    """

    def __init__(self, groups: Sequence[Sizing]) -> None:
        self._low, self._high = np.array([group.bounds for group in groups]).T[:, :, None]
        self.continuous = np.array([not group.sections for group in groups])
        width = max(len(group.sections) or len(_FACTORS) for group in groups)

        def padded(values: ArrayLike) -> Floats:
            return np.take(values, np.arange(width), mode="clip")

        numbers = section_numbers(groups)
        rows = {
            key: (
                padded([section.area for section in sections] or [1.0]),
                padded(numbers[key] or [0]),
            )
            for key, sections in {id(g.sections): g.sections for g in groups}.items()
        }
        each = (rows[id(group.sections)] for group in groups)
        self._listed, self.kinds = map(np.array, zip(*each, strict=True))
        self._factors = padded(_FACTORS)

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
