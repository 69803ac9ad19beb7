"""Reading SciPy's `bounds`, `integrality`, `args`, `rng`, `x0` and `init`."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from jaxswarm.errors import InputError, float_array, suggest, whole_number
from jaxswarm.problem.habits import read_variables
from jaxswarm.problem.space import Floats, Space

Random = np.random.Generator | np.random.RandomState

_INITS = "latinhypercube", "sobol", "halton", "random"


class ShapeError(InputError, RuntimeError):
    """A function returned the wrong shape, for which SciPy raises a `RuntimeError`."""


def read_space(bounds: Any, integrality: Any, x0: Any) -> Space:
    """The variables. An integer's bounds are moved inward to whole numbers."""
    if isinstance(bounds, Bounds):
        shape = np.shape(x0)[-1:] if np.size(bounds.lb) == 1 else ()
        bounds = Bounds(*np.broadcast_arrays(bounds.lb, bounds.ub, np.zeros(shape))[:2])
    if isinstance(bounds, list) and all(isinstance(pair, tuple) for pair in bounds):
        box = Space(bounds).bounds  # as SciPy's manual writes them, so they need no warning
    else:
        box = read_variables(bounds, None, (), None, None)[0].bounds
    mask = float_array("integrality", 0 if integrality is None else integrality, "truth values")
    if mask.any() and mask.shape not in ((), (1,), (len(box),)):
        raise InputError(f"integrality must hold True or False for each of {len(box)} variables")
    integers = np.flatnonzero(np.resize(mask, len(box))).tolist()
    box = Space(box, integers=integers).bounds.copy()  # which checks that each has a value
    box[integers] = np.c_[np.ceil(box[integers, 0]), np.floor(box[integers, 1])] + 0.0
    return Space(box, integers=integers)


def nearest(space: Space, x: Floats) -> Floats:
    """The nearest allowed designs, as a new array."""
    x = np.minimum(np.maximum(x, space.bounds[:, 0]), space.bounds[:, 1])
    if space.integers:
        x[..., space.integers] = x[..., space.integers].round() + 0.0  # never -0.0
    return x


def widths(space: Space) -> Floats:
    """The range searched in each variable, in which every whole number has an equal share."""
    return np.ptp(space.bounds, axis=1) + np.isin(np.arange(space.dim), space.integers)


def read_args(function: Any, args: Any) -> tuple[Any, ...]:
    """SciPy unpacks any iterable. What the function cannot take that way, it gets whole."""
    if isinstance(args, list | tuple):
        return tuple(args)
    if args is not None and not np.iterable(args):
        return (args,)
    readings = [() if args is None else tuple(args), (args,)]
    for reading in readings[::-1] if isinstance(args, Mapping) else readings:
        with suppress(TypeError, ValueError):
            inspect.signature(function).bind(None, *reading)
            return reading
    return readings[0]


def read_random(rng: Any, seed: Any) -> Random:
    """As in SciPy, `seed` makes NumPy's older generator, and with neither its global one serves."""
    given = seed if rng is None else rng
    if given is None or given is np.random:
        return np.random.RandomState(vars(np.random)["get_bit_generator"]())  # not in the stubs
    if isinstance(given, Random):
        return given
    if isinstance(given, float):
        given = whole_number("the seed", given, 0, 2**63 - 1)
    try:
        if rng is None and isinstance(given, int | np.integer) and given < 2**32:
            return np.random.RandomState(given)
        return np.random.default_rng(given)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a whole number from 0, or a NumPy Generator, not {given!r}"
        ) from None


def read_x0(x0: Any, space: Space) -> Floats:
    """The designs (n, dim) that lead the first population, not yet rounded."""
    if x0 is None:
        return np.zeros((0, space.dim))
    given = np.atleast_2d(float_array("x0", x0, f"a list of {space.dim} numbers"))
    if given.ndim != 2 or given.shape[1] not in (1, space.dim):
        raise InputError(f"x0 has shape {np.shape(x0)}; give {space.dim} values")
    given = np.broadcast_to(given, (len(given), space.dim))
    near = abs(given - space.bounds.mean(axis=1)) <= widths(space) / 2
    for row, i in np.argwhere(~(near | (nearest(space, given) == given) | (widths(space) == 0))):
        raise InputError(f"x0: variable {i} is {given[row, i]}, which lies outside its bounds")
    return given


def read_init(init: Any, size: int, dim: int) -> tuple[str | Floats, int]:
    """The name of a sampling method or the designs themselves, and the population's size."""
    if isinstance(init, str):
        if init not in _INITS:
            raise InputError(f"init has no method {init!r}; {suggest(init, _INITS)}")
        return init, 1 << (size - 1).bit_length() if init == "sobol" else size
    x = float_array("init", init, "a name or an array of designs")
    if x.ndim != 2 or x.shape[1] != dim or len(x) < 5 or np.isnan(x).any():
        raise InputError(f"init must hold at least 5 rows of {dim} numbers, not {x.shape}")
    return x, len(x)


def sample(method: str, size: int, space: Space, random: Random) -> Floats:
    """Designs (size, dim), not yet rounded, for the searches whose start SciPy cannot draw."""
    if method == "random":
        unit = random.random((size, space.dim))
    elif method == "latinhypercube":
        strata = (np.arange(size)[:, None] + random.random((size, space.dim))) / size
        unit = np.column_stack([column[random.permutation(size)] for column in strata.T])
    else:
        from scipy.stats import qmc  # late: it is slow to import

        engine = qmc.Halton if method == "halton" else qmc.Sobol
        unit = engine(space.dim, seed=random).random(size)
    return space.bounds.mean(axis=1) + (unit - 0.5) * widths(space)
