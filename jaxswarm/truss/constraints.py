"""A truss's limits as relative constraints."""

from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant
from jaxswarm.errors import InputError
from jaxswarm.truss.analysis import Analyser
from jaxswarm.truss.model.fields import AXES
from jaxswarm.truss.model.sums import places_of
from jaxswarm.truss.modes.buckling import LinearBuckling


class Constraints:
    """Maps a design to its constraints, satisfied where <= 0.

    In order, the first three for each load case: stress / limit - 1; compression / buckling load
    - 1; |displacement| / limit - 1; slenderness / limit - 1; 1 - frequency / lower limit;
    frequency / upper limit - 1. A frequency that is held has both, at the edges of its tolerance.
    All are infinite for a singular design.

    Attributes:
        modes: how many natural modes the limits need.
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
        self._components = places_of(watched & geometry.free & (limits.displacement is not None))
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
        if (own or limits.displacement or len(strength.slender)) and not geometry.cases:
            raise InputError(
                "stress, buckling and displacement limits need load_cases or self_weight"
            )

    @cached_property
    def buckling(self) -> LinearBuckling:
        return LinearBuckling(self._analyser.geometry)

    @property
    def count(self) -> int:
        strength, limits = self._analyser.strength, self._limits
        static = len(strength.stressed) + len(strength.slender) + len(self._components[0])
        others = len(strength.capped) + len(limits.floors) + len(limits.ceilings)
        return static * len(self._analyser.geometry.cases) + others or 1

    def __call__(self, x: Array) -> Array:
        analysis = self._analyser.analyse(x, self.modes, shaped=False)
        strength, limits = self._analyser.strength, self._limits
        bars = self._analyser.geometry.bars(x)
        stress, buckling = strength.ratios(bars, analysis.stresses)

        def frequencies(limited: dict[int, float]) -> Array:
            modes = np.array(list(limited), np.int32) - 1
            return analysis.frequencies[modes] / constant(list(limited.values()), x)

        parts = [
            _columns(stress, strength.stressed) - 1,
            _columns(buckling, strength.slender) - 1,
            jnp.abs(analysis.displacements[:, *self._components]) / (limits.displacement or 1) - 1,
            strength.too_slender(bars, buckling),
            1 - frequencies(limits.floors),
            frequencies(limits.ceilings) - 1,
        ]
        values = jnp.concatenate([part.ravel() for part in parts])
        # Without any limit, a truss must still stand.
        return jnp.where(
            analysis.singular, jnp.inf, values if values.size else -jnp.ones(1, x.dtype)
        )

    def names(self) -> list[str]:
        geometry, strength = self._analyser.geometry, self._analyser.strength
        members, nodes = list(geometry.model.members), list(geometry.model.nodes)
        static = (
            [f"stress in member {members[m]}" for m in strength.stressed],
            [f"buckling of member {members[m]}" for m in strength.slender],
            [
                f"{AXES[a]} displacement of node {nodes[n]}"
                for n, a in zip(*self._components, strict=True)
            ],
        )
        cases = [f", case {case}" * (len(geometry.cases) > 1) for case in geometry.cases]
        return [
            *(name + case for kind in static for case in cases for name in kind),
            *(f"slenderness of member {members[m]}" for m in strength.capped),
            *(f"lower limit of {self._frequency(mode)}" for mode in self._limits.floors),
            *(f"upper limit of {self._frequency(mode)}" for mode in self._limits.ceilings),
        ] or ["stability"]

    def _frequency(self, mode: int) -> str:
        held, tolerance = self._limits.frequency.get(mode), self._limits.frequency_tolerance
        return f"frequency {mode}" + (
            f" (held at {held:.10g} +/- {100 * tolerance:g}%)" if held else ""
        )


def _columns(values: Array, members: np.ndarray) -> Array:
    return values if len(members) == values.shape[1] else values[:, members]
