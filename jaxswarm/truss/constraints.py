"""A truss's limits as relative constraints."""

from functools import cached_property
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant, datum
from jaxswarm.errors import InputError
from jaxswarm.truss.analysis import Analyser, Analysis, AnalysisWithFactors
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.sums import places_of
from jaxswarm.truss.modes.buckling import LinearBuckling
from jaxswarm.truss.variety import Variety

_BUCKLING_MODES = 4  # that are limited, so that a search sees those that are about to coincide


class Constraints:
    """Maps a design to its constraints, satisfied where <= 0.

    In order: stress / limit - 1, then compression / buckling load - 1, each for every strength
    case; |displacement| / limit - 1 for every service case; slenderness / limit - 1; 1 - frequency
    / lower limit; frequency / upper limit - 1; limit / critical factor - 1 for the lowest buckling
    modes of every strength case; different sections / limit - 1. A frequency that is held has two,
    at the edges of its tolerance. All are infinite for a singular design.

    Attributes:
        modes: how many natural modes the limits need.
        limits_stability: whether they need the buckling of the whole structure.
    """

    def __init__(self, analyser: Analyser) -> None:
        self._analyser = analyser
        geometry, strength = analyser.geometry, analyser.strength
        self._limits = limits = geometry.model.limits
        watched = np.zeros_like(geometry.free)
        axes = [AXES.index(axis) for axis in limits.displacement_axes or AXES[: geometry.model.dim]]
        watched[np.ix_(geometry.find(limits.displacement_nodes or geometry.model.nodes), axes)] = (
            True
        )
        self._components = places_of(watched & geometry.movable & (limits.displacement is not None))
        self.modes = max([0, *limits.floors, *limits.ceilings])
        if self.modes > geometry.dofs:
            raise InputError(
                f"limits name mode {self.modes}, but the truss has only {geometry.dofs}"
            )
        own = (
            limits.tension
            or limits.compression
            or any(g.tension or g.compression for g in geometry.model.groups)
        )
        loaded = own or limits.displacement or limits.stability or len(strength.slender)
        if loaded and not geometry.cases:
            raise InputError(
                "stress, buckling, stability and displacement limits need load_cases or self_weight"
            )
        self.limits_stability = limits.stability is not None
        self._buckling_modes = min(_BUCKLING_MODES, geometry.dofs) * self.limits_stability
        self._variety = Variety(geometry.sized) if limits.max_sections else None

    @cached_property
    def buckling(self) -> LinearBuckling:
        return LinearBuckling(self._analyser.geometry)

    @property
    def count(self) -> int:
        geometry, strength, limits = self._analyser.geometry, self._analyser.strength, self._limits
        each = len(strength.stressed) + len(strength.slender) + self._buckling_modes
        static = each * len(geometry.strength) + len(self._components[0]) * len(geometry.service)
        others = len(strength.capped) + len(limits.floors) + len(limits.ceilings)
        return static + others + bool(self._variety) or 1

    def __call__(self, x: Array) -> Array:
        return self._values(x, self._analyser.analyse(x, self.modes, shaped=False))

    def respond(self, x: Array, modes: int, stability: bool) -> Analysis:
        """The whole analysis of one design."""
        analysis, bars = self._analyser.analyse(x, modes), self._analyser.geometry.bars(x)
        if not stability:
            return analysis
        factors = self.buckling.factors(bars, analysis.forces, max(1, self._buckling_modes))
        return AnalysisWithFactors(*analysis, factors[:, 0])

    def with_response(self, x: Array) -> tuple[Array, Analysis]:
        """The constraints, and the analysis as far as the limits need it."""
        analysis = self.respond(x, self.modes, self.limits_stability)
        return self._values(x, analysis), analysis

    def _values(self, x: Array, analysis: Analysis) -> Array:
        geometry, strength, limits = self._analyser.geometry, self._analyser.strength, self._limits
        bars = geometry.bars(x)
        stress, buckling = strength.ratios(bars, _rows(analysis.stresses, geometry.strength))
        moved = _rows(analysis.displacements, geometry.service)[:, *self._components]

        def frequencies(limited: dict[int, float]) -> Array:
            modes = np.array(list(limited), np.int32) - 1
            return analysis.frequencies[modes] / constant(list(limited.values()), x)

        parts = [
            _columns(stress, strength.stressed) - 1,
            _columns(buckling, strength.slender) - 1,
            jnp.abs(moved) / datum(limits.displacement or 1, x) - 1,
            strength.too_slender(bars, buckling),
            1 - frequencies(limits.floors),
            frequencies(limits.ceilings) - 1,
        ]
        if limits.stability:
            inverses = self.buckling.inverse_factors(bars, analysis.forces, self._buckling_modes)
            parts.append(datum(limits.stability, x) * inverses - 1)
        if self._variety and limits.max_sections:
            parts.append(self._variety(x) / datum(limits.max_sections, x) - 1)
        values = jnp.concatenate([part.ravel() for part in parts])
        # Without any limit, a truss must still stand.
        return jnp.where(
            analysis.singular, jnp.inf, values if values.size else -jnp.ones(1, x.dtype)
        )

    def names(self) -> list[str]:
        geometry, strength = self._analyser.geometry, self._analyser.strength
        members, nodes = list(geometry.model.members), list(geometry.model.nodes)

        def in_each(rows: Any, names: list[str]) -> list[str]:
            word = "combination" if geometry.model.combinations else "case"
            cases = [f", {word} {geometry.cases[row]}" * (len(geometry.cases) > 1) for row in rows]
            return [name + case for case in cases for name in names]

        moves = zip(*self._components, strict=True)
        modes = [f"overall stability, mode {mode + 1}" for mode in range(self._buckling_modes)]
        return [
            *in_each(
                geometry.strength, [f"stress in member {members[m]}" for m in strength.stressed]
            ),
            *in_each(
                geometry.strength, [f"buckling of member {members[m]}" for m in strength.slender]
            ),
            *in_each(
                geometry.service, [f"{AXES[a]} displacement of node {nodes[n]}" for n, a in moves]
            ),
            *(f"slenderness of member {members[m]}" for m in strength.capped),
            *(f"lower limit of {self._frequency(mode)}" for mode in self._limits.floors),
            *(f"upper limit of {self._frequency(mode)}" for mode in self._limits.ceilings),
            *in_each(geometry.strength, modes),
            *["number of different sections"] * bool(self._variety),
        ] or ["stability"]

    def _frequency(self, mode: int) -> str:
        held, tolerance = self._limits.frequency.get(mode), self._limits.frequency_tolerance
        return f"frequency {mode}" + (
            f" (held at {held:.10g} +/- {100 * tolerance:g}%)" if held else ""
        )


def _rows(values: Array, cases: np.ndarray) -> Array:
    return values if len(cases) == len(values) else values[cases]


def _columns(values: Array, members: np.ndarray) -> Array:
    return values if len(members) == values.shape[1] else values[:, members]
