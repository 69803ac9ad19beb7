"""What the rest of jaxswarm needs of a problem, beyond its public fields."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxswarm.errors import InputError, float_array
from jaxswarm.problem.model import Model
from jaxswarm.problem.sources import Source
from jaxswarm.problem.space import Floats, Space
from jaxswarm.problem.warm import WarmStart


class Coverage(NamedTuple):
    """One kind of failure, and whether a problem's constraints check for it."""

    what: str  # such as "local buckling"
    checked: bool
    how: str = ""  # by which rule and limit; or where and why it is not checked


@dataclass(frozen=True, eq=False)
class Internals:
    """No part of the public surface."""

    space: Space
    source: Source
    facts: dict[str, Any]  # the fields of a `Model` that never change
    name: str
    variable_names: Sequence[str] | None
    # The names of the inequalities and then the equalities, if they have any
    limit_names: Callable[[], Sequence[str]] = tuple
    coverage: Callable[[], Sequence[Coverage]] = tuple  # what "feasible" does and does not mean
    data: Any = None  # what it was built from, where its values at a few points might not tell
    columns: Sequence[Any] = ()  # of the tables it was read from: which heading served for what
    draw: Callable[[Any, Floats], None] | None = None  # a picture of its own, into a figure
    budget: int | None = None  # the analyses that a paper typically allows a run
    options: dict[str, Any] = field(default_factory=dict)  # that `get_problem` was given
    warm_start: WarmStart | None = None  # its own way to a good design, for `auto` to begin with

    def model(self, dtype: np.dtype[Any], verdict: bool = False) -> Model:
        """The problem as it is now.

        A search is held a little tighter than a later `verdict`, which may round otherwise.
        """
        share = 0.9 if self.source.analysed_again and not verdict else 1.0
        tolerances = (share * np.array(self.facts["tolerances"])).astype(dtype)
        facts: dict[str, Any] = self.facts | {"tolerances": tolerances}
        return Model(self.space.box(dtype), self.source.functions(dtype), **facts)

    def labels(self) -> Sequence[str]:
        """Of the variables."""
        return self.variable_names or [f"x[{i}]" for i in range(self.space.dim)]

    def read_design(self, name: str, x: Any) -> Floats:
        """One design, which cannot be changed."""
        dim = self.space.dim
        design = float_array(name, x, f"a list of {dim} numbers")
        if design.shape != (dim,):
            given = f"{design.size} values" if design.ndim < 2 else f"shape {design.shape}"
            raise InputError(f"{name} has {given}, but {self.name} has {dim} variables")
        if not np.isfinite(design).all():
            raise InputError(f"{name} holds NaN or infinity; give {dim} finite numbers")
        design.flags.writeable = False
        return design
