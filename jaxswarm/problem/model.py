"""`Model`: all that compiled code knows of a problem."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.callbacks import on_host
from jaxswarm.backend.compiler import bounded_jit
from jaxswarm.backend.paths import compiling_for
from jaxswarm.problem.blackbox import BlackBox
from jaxswarm.problem.box import Box, static
from jaxswarm.problem.family import Family
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.space import Floats
from jaxswarm.problem.violation import Violation, measure_violation


class Evaluation(NamedTuple):
    """The values of designs of shape (..., dim)."""

    fun: Any  # (...) the objective
    violation: Any  # (...) largest constraint violation: 0 if none, inf if one is NaN
    feasible: Any  # (...) finite, inside bounds and catalogues, and within the tolerances
    constraints: Any  # (..., inequalities)
    equalities: Any  # (..., equalities)


class Slot(NamedTuple):
    """Stands in for `Functions`: whichever black box has this number when the program runs."""

    number: Any

    def values(self, x: Array, where: Array, key: Array | None, sparse: bool = False) -> Array:
        return on_host(BlackBox.objective, 1, self.number, x, where)[:, 0]

    def violation(self, x: Array, where: Array) -> Violation:
        return Violation(*on_host(_host_violation, len(Violation._fields), self.number, x, where).T)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Model:
    """A problem at one moment, in one precision.

    It is a pytree whose leaves are the bounds, the tolerances and the functions' data. What is left
    is its structure, and models of equal structure and shapes share their compiled programs.
    """

    box: Box
    functions: Functions | Family | Slot
    tolerances: Any  # (2,) of the inequalities and of the equalities
    noisy: Any  # None if the objective takes no key; else whether it draws from it
    maximize: bool = static()
    has_inequalities: bool = static()
    has_equalities: bool = static()
    built_in: bool = static()  # whether the functions are the project's own
    derivatives_barred: bool = static(default=False)  # by a protocol
    warm_started: bool = static(default=False)  # whether runs begin with the problem's warm start

    @property
    def constrained(self) -> bool:
        return self.has_inequalities or self.has_equalities

    @property
    def black_box(self) -> bool:
        return isinstance(self.functions, Slot)

    @property
    def counts(self) -> tuple[int, int]:
        """Of the inequalities and the equalities. A black box's are padded or folded to these."""
        if not isinstance(self.functions, Slot):
            return self.functions.counts
        dim = self.box.dim
        return min(24 * dim, 1024) * self.has_inequalities, min(dim, 1024) * self.has_equalities

    def constraints_on_host(self, x: Array, where: Array) -> tuple[Violation, Array]:
        """A black box's `violation`, and its inequalities and equalities side by side."""
        assert isinstance(self.functions, Slot)
        if not self.constrained:
            return self.violation(x, where), x[:, :0]
        first, host = len(Violation._fields), _HostConstraints(*self.counts)
        found = on_host(host, first + sum(self.counts), self.functions.number, x, where)
        return Violation(*found[:, :first].T), found[:, first:]

    def signed(self, value: Any) -> Any:
        """An objective as a cost, or a cost as an objective."""
        return -value if self.maximize else value

    def violation(self, x: Array, where: Array) -> Violation:
        """Of designs (n, dim). Rows outside `where` hold no meaning."""
        if not self.constrained:
            return measure_violation(x[:, :0], x[:, :0])
        return self.functions.violation(x, where)

    def satisfied(self, violation: Violation) -> Any:
        return (violation.inequality <= self.tolerances[0]) & (
            violation.equality <= self.tolerances[1]
        )

    def judge(self, x: Any, fun: Any, g: Any, h: Any, xp: Any = jnp) -> Evaluation:
        """Of designs (n, dim) whose values are known, with NumPy or JAX as `xp`."""
        violation = measure_violation(g, h, xp)
        feasible = self.satisfied(violation) & xp.isfinite(fun) & self.box.allows(x, xp).all(axis=1)
        return Evaluation(fun, violation.largest(xp), feasible, g, h)


@partial(bounded_jit, static=(3,))
def evaluate_model(model: Model, key: Array, x: Array, platform: str | None) -> Evaluation:
    """Of designs (n, dim), for functions that JAX can trace. `key` may be a seed."""
    assert isinstance(model.functions, Functions)
    is_seed = key.ndim == 0 and jnp.issubdtype(key.dtype, jnp.integer)
    keys = None
    if model.noisy is not None:
        key = jax.random.key(key, impl="threefry2x32") if is_seed else key
        keys = jax.random.split(key, len(x))
    with compiling_for(platform):
        return model.judge(x, *model.functions.in_full(x, keys))


def _host_violation(box: BlackBox, x: Floats, runs: list[int]) -> Floats:
    return np.column_stack(measure_violation(*box.constraints(x, runs), np))


@dataclass(frozen=True)
class _HostConstraints:
    """A program cannot know how many constraints a black box has. Surplus ones share a column."""

    inequalities: int
    equalities: int

    def __call__(self, box: BlackBox, x: Floats, runs: list[int]) -> Floats:
        g, h = box.constraints(x, runs)
        folded = _folded(g, self.inequalities, -1.0), _folded(h, self.equalities, 0.0)
        worst = np.take_along_axis(folded[1], np.abs(folded[1]).argmax(axis=1)[:, None], axis=1)
        return np.column_stack([*measure_violation(g, h, np), folded[0].max(axis=1), worst[:, 0]])


def _folded(constraints: Floats, columns: int, blank: float) -> Floats:
    """(n, layers, columns)."""
    layers = max(1, -(-constraints.shape[1] // max(columns, 1)))
    padded = np.full((len(constraints), layers * columns), blank)
    padded[:, : constraints.shape[1]] = constraints
    return padded.reshape(len(constraints), layers, columns)
