"""The analyses that sizing needs, compiled one design at a time and counted."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from numpy.typing import NDArray

from jaxswarm.backend.compiler import Tuning, run_tuned
from jaxswarm.problem.space import Floats
from jaxswarm.problem.warm import Log
from jaxswarm.truss.sizing.options import Options
from jaxswarm.truss.structure import Structure

ROUNDING = 1e-10  # by which a relative constraint may be passed; a verdict allows ten times that
_ROWS = 48  # the most constraints that are differentiated at once
_OF_ONE_MEMBER = "stress in member ", "buckling of member ", "slenderness of member "


class Response(NamedTuple):
    """An analysed design. Its tables have a row for each group that is sized."""

    x: Floats
    weight: float
    violation: float  # the largest; inf for a singular design
    overall: Floats  # the constraints that are not a single member's
    per_area: Floats  # (groups,) the weight of a unit of area
    options: Floats  # (groups, options) the areas that it could take instead, rising
    usage: Floats  # (groups, options) the utilisation of each under this design's forces

    @property
    def feasible(self) -> bool:
        return self.violation <= ROUNDING

    @property
    def areas(self) -> Floats:
        return self.x[: len(self.options)]

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return 0 if self.feasible else self.violation, self.weight


class Responses:
    """Analyses designs and tells the log. Use it in float64.

    Attributes:
        count: the analyses so far, with one for each Jacobian.
        best: the best design so far.
    """

    best: Response

    def __init__(self, structure: Structure, options: Options, log: Log) -> None:
        self._options, self._log = options, log
        with log.compiling():
            x, names = structure.geometry.bounds[:, 0], structure.limit_names()
            self._limits = structure.functions(x.dtype).constraints
            tables = partial(_tables, structure)
            self._tables = structure.lifted("sizing", tables, x, options.around(x))
        self._overall = np.flatnonzero([not name.startswith(_OF_ONE_MEMBER) for name in names])
        self._called: set[Callable[..., Any]] = set()
        self.count = 0

    def analyse(self, x: Floats) -> Response:
        options = self._options.around(x)
        constraints, weight, per_area, usage = self._call(_respond, self._tables, x, options)
        violation = float(np.nan_to_num(constraints, nan=np.inf, posinf=np.inf).max(initial=0))
        overall = constraints[self._overall]
        found = Response(x, float(weight), violation, overall, per_area, options, usage)
        if not self.count or found.rank < self.best.rank:
            self.best = found
        self.count += 1
        self._log.evaluated(x, found.weight, violation, found.feasible)
        return found

    def slopes(self, at: Response, kept: NDArray[np.intp]) -> tuple[NDArray[np.intp], Floats]:
        """Some overall constraints, and their derivatives by the areas (rows, groups).

        They are those `kept`, and then those that are nearest their limits.
        """
        urgency = at.overall.copy()
        urgency[kept[: _ROWS // 2]] = np.inf
        rows = np.argsort(-urgency, kind="stable")[:_ROWS]
        slopes = self._call(_differentiate, at.x, self._overall[rows].astype(np.int32))
        self.count += 1
        self._log.differentiated()
        return rows, np.nan_to_num(slopes[:, : len(at.options)], posinf=0, neginf=0)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with nullcontext() if function in self._called else self._log.compiling():
            self._called.add(function)
            return run_tuned(Tuning("moderate", serial=True), function, self._limits, *arguments)


def _respond(limits: Partial, tables: Partial, x: Array, options: Array) -> tuple[Array, ...]:
    return limits(x)[0], *tables(x, options)


def _tables(structure: Structure, x: Array, options: Array) -> tuple[Array, Array, Array]:
    """The `weight`, `per_area` and `usage` of a `Response`."""
    geometry, strength = structure.geometry, structure.analyser.strength
    forces = structure.analyser.analyse(x, 0).forces[geometry.strength]
    extremes = jnp.stack([forces.max(axis=0, initial=0), forces.min(axis=0, initial=0)])

    def usage(areas: Array) -> Array:
        bars = geometry.bars(x.at[: len(areas)].set(areas))
        stress, buckling = strength.ratios(bars, extremes / bars.areas[None])
        worst = jnp.maximum(stress, buckling).max(axis=0)
        worst = worst.at[strength.capped].max(1 + strength.too_slender(bars, buckling))
        return jax.ops.segment_max(worst, geometry.section, len(geometry.groups))[: len(areas)]

    weight, slope = jax.value_and_grad(geometry.weight)(x)
    return weight, slope[: len(options)], jax.vmap(usage, 1, 1)(options)


def _differentiate(limits: Partial, x: Array, rows: Array) -> Array:
    values, pull = jax.vjp(lambda x: limits(x)[0][rows], x)
    # No derivative may start before the values are done: see docs/architecture.md.
    basis = jnp.eye(len(rows), dtype=x.dtype) * (~jnp.isnan(values).all()).astype(x.dtype)
    return jax.vmap(pull)(basis)[0]
