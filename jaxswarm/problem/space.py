"""A problem's variables: checking them, and designs given in their units."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from jax.typing import ArrayLike, DTypeLike
from numpy.typing import NDArray

from jaxswarm.errors import InputError, float_array, whole_number
from jaxswarm.problem.box import CONTINUOUS, FIXED, INTEGER, LISTED, Box

Floats = NDArray[np.float64]
APART = "; for (lower, upper) write list(zip(lower, upper))"


class Space:
    """Continuous, integer and catalogue variables.

    Search coordinates are the user's own for a continuous variable. An integer in [a, b] is
    searched on [a - 1/2, b + 1/2] and rounded; a catalogue of n values is searched likewise as the
    integers 1..n. Every allowed value, both ends included, so owns an equal share of the box.

    Attributes:
        bounds: (dim, 2), in the user's units; infinite where a variable is unbounded.
        init_bounds: (dim, 2), in the user's units; where the first population is drawn.
        integers: indices of the integer variables.
        choices: the sorted catalogue of each catalogue variable.
        continuous: (dim,) which variables are neither discrete nor fixed.
    """

    def __init__(
        self,
        bounds: Any,
        init_bounds: Any = None,
        integers: Iterable[int] = (),
        choices: Mapping[int, Any] | None = None,
    ) -> None:
        self.bounds = _read_box("bounds", bounds, finite=init_bounds is None)
        self.dim = len(self.bounds)
        self.init_bounds = self.bounds if init_bounds is None else self._read_start(init_bounds)
        if not isinstance(integers, Iterable):
            raise InputError(f"integers must be a list of indices, such as [0], not {integers!r}")
        if not isinstance(choices, Mapping | None):
            raise InputError("choices must map an index to its values, such as {2: [0.1, 0.5]}")
        self.integers = tuple(sorted({self._index("integers", i) for i in integers}))
        self.choices = {
            self._index("choices", i): self._read_catalogue(int(i), values)
            for i, values in (choices or {}).items()
        }
        if both := set(self.integers) & set(self.choices):
            raise InputError(f"variable {min(both)} is in both integers and choices; keep one")
        self._discrete = np.isin(np.arange(self.dim), [*self.integers, *self.choices])
        self.continuous = ~self._discrete & (self.bounds[:, 0] < self.bounds[:, 1])
        self._limits = self._to_search("bounds", self.bounds)
        self._start = self._to_search("init_bounds", self.init_bounds)

    def box(self, dtype: DTypeLike) -> Box:
        """The variables for compiled code."""
        finite = _round_inward(np.where(np.isinf(self._limits), self._start, self._limits), dtype)
        whole = (self._limits + np.array([0.5, -0.5])).T.astype(dtype)
        counts = np.diff(self._limits[self._discrete], axis=1)
        kinds = np.where(self.continuous, CONTINUOUS, FIXED).astype(np.uint8)
        kinds[list(self.integers)], kinds[list(self.choices)] = INTEGER, LISTED
        return Box(
            search_bounds=_round_inward(self._limits, dtype),
            start=_round_inward(self._start, dtype),
            finite=finite,
            width=finite[1] - finite[0],
            bounds=self.bounds.T.astype(dtype),
            whole=whole if self._discrete.any() else None,
            catalogues=self._catalogues(dtype) if self.choices else None,
            combinations=np.asarray(np.exp(min(np.log(counts).sum(), 80)).round(), dtype),
            signed=bool((self.bounds < 0).any()),
            kinds=kinds.tobytes(),
        )

    def allows(self, x: Floats) -> Any:
        """(n, dim): whether each value is one that its variable may take."""
        return self.box(x.dtype).allows(x, np)

    def samples(self, count: int) -> Floats:
        """(count, dim) allowed designs, always the same, spread evenly over each initial range."""
        random, (low, high) = np.random.RandomState(0), self._start.T
        strata = random.random_sample((count, self.dim)).argsort(axis=0)
        z = low + (high - low) * (strata + random.uniform(0.1, 0.9, strata.shape)) / count
        x = np.where(self._discrete, np.floor(z + 0.5), z)
        for i, values in self.choices.items():
            x[:, i] = values[x[:, i].astype(int) - 1]
        return x

    def encode(self, name: str, x: ArrayLike) -> Floats:
        """The user's designs, (dim,) or (n, dim), checked and as (n, dim) search coordinates."""
        given = np.atleast_2d(float_array(name, x, f"a list of {self.dim} numbers"))
        if given.ndim != 2 or given.shape[1] != self.dim or not given.size:
            raise InputError(f"{name} has shape {np.shape(x)}; give {self.dim} values per design")
        for row, i in np.argwhere(~self.allows(given)):
            allowed = f"{'a whole number ' * (i in self.integers)}in {self.bounds[i].tolist()}"
            allowed = "one of its choices" if i in self.choices else allowed
            raise InputError(f"{name}: variable {i} is {given[row, i]}, but must be {allowed}")
        for i in self.choices:
            given[:, i] = self._nearest(i, given) + 1
        return given

    def restore(self, x: NDArray[Any]) -> Floats:
        """Decoded designs (..., dim) in float64, with catalogue values exact again."""
        exact = np.clip(x.astype(np.float64), *self.bounds.T)
        for i, values in self.choices.items():
            exact[..., i] = values[self._nearest(i, exact)]
        return exact

    def _catalogues(self, dtype: DTypeLike) -> NDArray[Any]:
        """A row per variable, padded with NaN."""
        table = np.full((self.dim, max(map(len, self.choices.values()))), np.nan, dtype)
        for i, values in self.choices.items():
            table[i, : len(values)] = values
        return table

    def _nearest(self, i: int, x: Floats) -> NDArray[np.intp]:
        values = self.choices[i]
        return np.searchsorted((values[1:] + values[:-1]) / 2, x[..., i])

    def _index(self, name: str, index: Any) -> int:
        return whole_number(f"an index in {name}", index, 0, self.dim - 1)

    def _read_start(self, init_bounds: Any) -> Floats:
        start = _read_box("init_bounds", init_bounds, finite=True)
        if len(start) != self.dim:
            raise InputError(f"init_bounds has {len(start)} pairs but bounds has {self.dim}")
        outside = (start[:, 0] < self.bounds[:, 0]) | (start[:, 1] > self.bounds[:, 1])
        for i in np.flatnonzero(outside):
            raise InputError(
                f"init_bounds[{i}] = {start[i].tolist()} must lie inside "
                f"bounds[{i}] = {self.bounds[i].tolist()}"
            )
        return start

    def _read_catalogue(self, i: int, values: Any) -> Floats:
        catalogue = float_array(f"choices[{i}]", values, "a list of numbers")
        if catalogue.ndim != 1 or not catalogue.size or not np.isfinite(catalogue).all():
            raise InputError(f"choices[{i}] must be a non-empty list of finite numbers")
        for value in catalogue[(catalogue < self.bounds[i, 0]) | (catalogue > self.bounds[i, 1])]:
            raise InputError(
                f"choices[{i}] holds {value}, outside bounds[{i}] = {self.bounds[i].tolist()}; "
                "widen the bounds or drop the value"
            )
        return np.unique(catalogue)

    def _to_search(self, name: str, box: Floats) -> Floats:
        search = box.copy()
        for i in np.flatnonzero(self._discrete).tolist():
            low, high = box[i]
            if i in self.choices:
                first, last = (self.choices[i] < low).sum() + 1, (self.choices[i] <= high).sum()
            else:
                first, last = np.ceil(low), np.floor(high)
            if first > last:
                raise InputError(
                    f"{name}[{i}] = {box[i].tolist()} holds no allowed value; widen it"
                )
            search[i] = first - 0.5, last + 0.5
        return search


def _read_box(name: str, pairs: Any, finite: bool) -> Floats:
    expected = "one (low, high) pair per variable, such as [(0, 1), (-5, 5)]"
    box = float_array(name, pairs, expected)
    if box.ndim != 2 or box.shape[1] != 2 or not box.size:
        apart = box.ndim == 2 and len(box) == 2
        raise InputError(
            f"{name} must be {expected}, not an array of shape {box.shape}" + APART * apart
        )
    for i, (low, high) in enumerate(box.tolist()):
        where = f"{name}[{i}] = ({low:g}, {high:g})"
        if np.isnan([low, high]).any() or (finite and not np.isfinite(high - low)):
            hint = " (an unbounded variable needs init_bounds)" if name == "bounds" else ""
            raise InputError(f"{where} is not finite; give two finite numbers{hint}")
        if low > high:
            apart = len(box) == 2 and (box[0] < box[1]).all()
            raise InputError(
                f"{where} is reversed; put the lower bound first" + APART * bool(apart)
            )
    box.flags.writeable = False
    return box


def _round_inward(box: Floats, dtype: DTypeLike) -> NDArray[Any]:
    """The box as (2, dim) in `dtype`. Plain rounding could put a float32 bound outside it."""
    low, high = box.T.astype(dtype)
    inner_low = np.where(low < box[:, 0], np.nextafter(low, high), low)
    inner_high = np.where(high > box[:, 1], np.nextafter(high, low), high)
    return np.stack([inner_low, np.maximum(inner_low, inner_high)])
