"""SciPy's `rng`, `seed`, `init` and `x0`: the random numbers and the first population."""

from typing import Any

import numpy as np

from jaxswarm.errors import InputError, float_array, suggest, whole_number
from jaxswarm.problem.space import Floats, Space
from jaxswarm.runner.job import LARGEST_SEED

Random = np.random.Generator | np.random.RandomState

_INITS = "latinhypercube", "sobol", "halton", "random"


def read_random(rng: Any, seed: Any) -> Random:
    """As in SciPy, `seed` makes NumPy's older generator, and with neither its global one serves."""
    given = seed if rng is None else rng
    if given is None or given is np.random:
        return np.random.RandomState(vars(np.random)["get_bit_generator"]())  # not in the stubs
    if isinstance(given, Random):
        return given
    if isinstance(given, float):
        given = whole_number("the seed", given, 0, LARGEST_SEED)
    try:
        if rng is None and isinstance(given, int | np.integer) and given < 2**32:
            return np.random.RandomState(given)
        return np.random.default_rng(given)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a whole number from 0, or a NumPy Generator, not {given!r}"
        ) from None


def whole_below(random: Random, high: int, size: int | None = None) -> Any:
    draw = random.integers if isinstance(random, np.random.Generator) else random.randint
    return draw(high, size=size)


class Cube:
    """The variables on [0, 1], where each whole number has an equal share."""

    def __init__(self, space: Space) -> None:
        self._whole = np.isin(np.arange(space.dim), space.integers)
        low, high = space.bounds.T
        self._low = np.where(self._whole, np.ceil(low), low)
        self._high = np.where(self._whole, np.floor(high), high)
        self._middle, self._width = (self._low + self._high) / 2, self._high - self._low
        self._width += self._whole
        self._rounds, self.dim = bool(space.integers), space.dim
        self.free = int(np.count_nonzero(self._width))

    def designs(self, unit: Floats) -> Floats:
        return self.nearest(self._middle + (unit - 0.5) * self._width)

    def nearest(self, x: Floats) -> Floats:
        """The allowed designs."""
        if self._rounds:
            x = np.where(self._whole, x.round() + 0.0, x)
        return np.minimum(np.maximum(x, self._low), self._high)

    def unit(self, x: Floats) -> Floats:
        return (x - self._middle) * (1 / np.where(self._width > 0, self._width, np.inf)) + 0.5


def read_x0(x0: Any, cube: Cube) -> Floats:
    """(n, dim), and not yet rounded."""
    if x0 is None:
        return np.zeros((0, cube.dim))
    given = np.atleast_2d(float_array("x0", x0, f"a list of {cube.dim} numbers"))
    if given.ndim != 2 or given.shape[1] not in (1, cube.dim):
        raise InputError(f"x0 has shape {np.shape(x0)}; give {cube.dim} values")
    given = np.broadcast_to(given, (len(given), cube.dim))
    inside = (abs(cube.unit(given) - 0.5) <= 0.5) | (cube.nearest(given) == given)
    for row, i in np.argwhere(~inside):
        raise InputError(f"x0: variable {i} is {given[row, i]}, which lies outside its bounds")
    return given


def first_population(
    init: Any, size: int, x0: Floats, cube: Cube, random: Random
) -> tuple[Floats, Floats]:
    """On the cube, and as designs, of which the user's keep every digit."""
    if isinstance(init, str):
        unit = _sample(init, size, cube.dim, random)
        x = cube.designs(unit)
    else:
        x = float_array("init", init, "a name or an array of designs")
        if x.ndim != 2 or x.shape[1] != cube.dim or len(x) < 5 or np.isnan(x).any():
            raise InputError(f"init must hold at least 5 rows of {cube.dim} numbers, not {x.shape}")
        unit, x = cube.unit(x), cube.nearest(x)
    if len(x0) > len(x):
        raise InputError(f"x0 holds {len(x0)} designs, more than one population of {len(x)}")
    unit[: len(x0)], x[: len(x0)] = cube.unit(x0), cube.nearest(x0)
    return np.clip(unit, 0, 1), x


def _sample(init: str, size: int, dim: int, random: Random) -> Floats:
    if init not in _INITS:
        raise InputError(f"init has no method {init!r}; {suggest(init, _INITS)}")
    if init == "random":
        return random.random((size, dim))
    if init == "latinhypercube":
        strata = (np.arange(size)[:, None] + random.random((size, dim))) / size
        return np.column_stack([column[random.permutation(size)] for column in strata.T])
    from scipy.stats import qmc  # late: it is slow to import

    if init == "halton":
        return qmc.Halton(dim, seed=random).random(size)
    return qmc.Sobol(dim, seed=random).random(1 << (size - 1).bit_length())
