"""The analysis of one design, by the method that suits the model."""

from collections import namedtuple
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple, cast

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.paths import by_platform
from jaxswarm.errors import InputError
from jaxswarm.problem.designs import Work
from jaxswarm.truss.limits.strength import Strength
from jaxswarm.truss.model.geometry import Bars, Geometry
from jaxswarm.truss.modes.natural import MOST_DENSE, NaturalModes
from jaxswarm.truss.statics.band import Band
from jaxswarm.truss.statics.force import ForceMethod
from jaxswarm.truss.statics.stiffness import StiffnessMethod

Method = Literal["auto", "force", "stiffness"]

_BAND_FROM = 100  # dofs
_FORCE_UP_TO = 1000  # members; its dense set-up grows with their cube


class Analysis(NamedTuple):
    """The response of designs of shape (..., variables). A singular design's response is NaN.

    The cases are the load combinations if there are any, and else the load cases.
    """

    weight: Any  # (...)
    areas: Any  # (..., members)
    forces: Any  # (..., cases, members) tension is positive
    stresses: Any  # (..., cases, members)
    utilisation: Any  # (..., cases, members) of the stress or buckling limit; 0 where none applies
    displacements: Any  # (..., cases, nodes, dim)
    reactions: Any  # (..., cases, nodes, dim) the forces of supports, rollers and springs
    frequencies: Any  # (..., modes) lowest first
    mode_shapes: Any  # (..., modes, nodes, dim) scaled to a largest component of 1
    singular: Any  # (...) a mechanism, an area not above 0, or a response lost in rounding

    @property
    def critical_factors(self) -> Any:
        """(..., strength cases) with `stability=True`, and else None; inf if nothing buckles."""
        return None


# With the factors as one more field. Programs may unpack an `Analysis`, so it keeps its length.
_FIELDS = [*Analysis._fields, "critical_factors"]
AnalysisWithFactors = cast(Any, namedtuple("AnalysisWithFactors", _FIELDS))


class Analyser:
    """Analyses designs of one geometry."""

    def __init__(self, geometry: Geometry, method: Method, needs_modes: bool) -> None:
        if method not in ("auto", "force", "stiffness"):
            raise InputError(f"method must be 'auto', 'force' or 'stiffness', not {method!r}")
        if method == "force" and not geometry.rigid:
            raise InputError("the force method cannot analyse shape variables; use method='auto'")
        plain = not (geometry.strained or geometry.springs.any())
        if method == "force" and not plain:
            raise InputError(
                "the force method cannot analyse springs, settlements or temperatures; use "
                "method='auto'"
            )
        self.geometry, self.strength = geometry, Strength(geometry)
        members, self._needs_modes = len(geometry.ends), needs_modes
        few = members < min(2 * geometry.dofs, _FORCE_UP_TO)
        suits = geometry.rigid and plain and few and not needs_modes
        self._asked = method if suits or method != "auto" else "stiffness"
        if geometry.dofs > MOST_DENSE:
            self._check_size()

    @property
    def method(self) -> str:
        """How the static response is found."""
        return "force" if self._force else "stiffness"

    @cached_property
    def _force(self) -> ForceMethod | None:
        if self._asked == "stiffness":
            return None
        force = ForceMethod(self.geometry, self._stiffness.band.order)
        areas = [
            a for g in self.geometry.groups for a in (g.bounds if g.area is None else [g.area])
        ]
        accurate = max(areas) < force.widest_ratio * min(areas)
        return force if accurate or self._asked == "force" else None

    @cached_property
    def _stiffness(self) -> StiffnessMethod:
        return StiffnessMethod(self.geometry)

    @cached_property
    def _modes(self) -> NaturalModes:
        return NaturalModes(self.geometry)

    def band(self, modes: int, on_cpu: bool) -> Band | None:
        """The band of the static system, if that pays. An accelerator prefers dense matrices."""
        if not self._is_static(modes):
            return None
        if self._force:
            return self._force.band if on_cpu else None
        band, least = self._stiffness.band, _BAND_FROM * (1 if on_cpu else 10)
        return band if min(max(least, 5 * band.width), MOST_DENSE) <= self.geometry.dofs else None

    def sizes(self, modes: int) -> tuple[int, int]:
        """The numbers that one analysis works on at a time, on a CPU and on an accelerator."""
        cached, held = self._static_sizes(modes) if self._is_static(modes) else (0, 0)
        numbers = self._modes.numbers(modes) if modes else 0
        return max(cached, numbers), held + numbers

    def work(self, modes: int) -> Work:
        """Of a CPU."""
        if self._is_static(modes) and not self.band(modes, on_cpu=True):
            return "lapack"
        return "matrices" if modes else "loops"

    def _is_static(self, modes: int) -> bool:
        """Without loads or modes, the static system still shows whether a design stands."""
        return bool(self.geometry.cases) or not modes

    def _static_sizes(self, modes: int) -> tuple[int, int]:
        geometry = self.geometry
        members, cases = len(geometry.ends), len(geometry.cases)
        order = members - geometry.dofs if self._force else geometry.dofs
        cached = held = order**2 + members * (1 + 2 * cases)
        if self._force and self._force.scales_states:
            held += (members - geometry.dofs) * members
        if band := self.band(modes, on_cpu=True):
            window = 6 * band.width**2 + (members * cases if self._force else 0)
            cached = max(window, geometry.dofs * band.width // 128)
        if band := self.band(modes, on_cpu=False):
            held = 2 * geometry.dofs * band.width + members * (1 + 2 * cases)  # K and its factor
        return cached, held

    def _check_size(self) -> None:
        dofs = self.geometry.dofs
        if self._asked == "force":
            raise InputError(
                f"the force method is for up to {MOST_DENSE:,} degrees of freedom, and the truss "
                f"has {dofs:,}; use method='auto'"
            )
        if dofs * (width := self._stiffness.band.width) > MOST_DENSE**2:
            raise InputError(
                f"the truss has {dofs:,} degrees of freedom in a band {width:,} wide, and their "
                f"product is limited to {MOST_DENSE**2:,}; a node that joins very many members, "
                "or members that join distant nodes, widen the band"
            )

    def analyse(self, x: Array, modes: int, shaped: bool = True) -> Analysis:
        """One design, with its lowest `modes` frequencies and, if `shaped`, their mode shapes."""
        cpu, other = (self.band(modes, on_cpu) is not None for on_cpu in (True, False))
        path = partial(self._analyse, modes, shaped)
        if cpu == other:
            return path(cpu, x)
        return by_platform(x, cpu=partial(path, cpu), other=partial(path, other))

    def _analyse(self, modes: int, shaped: bool, banded: bool, x: Array) -> Analysis:
        geometry = self.geometry
        bars = geometry.bars(x)
        singular = ~((bars.sections > 0) & jnp.isfinite(bars.sections)).all()
        if not geometry.rigid:
            singular |= ~jnp.isfinite(x).all()
        forces, u = (
            jnp.zeros((0, len(geometry.ends)), x.dtype),
            jnp.zeros((0, geometry.dofs), x.dtype),
        )
        if self._is_static(modes) and self._force:
            forces, u, unsolved = self._force.respond(bars, banded)
            singular |= unsolved
        elif self._is_static(modes):
            factor, unsolved = self._stiffness.factor(
                bars._replace(areas=jnp.where(singular, 1, bars.areas)), banded
            )
            forces, u, in_doubt = self._stiffness.respond(bars, factor)
            singular |= unsolved | in_doubt | ~jnp.isfinite(u).all()
        frequencies, shapes = jnp.zeros(0, x.dtype), jnp.zeros((0, geometry.dofs), x.dtype)
        if modes:
            sound = bars._replace(areas=jnp.where(singular, 1, bars.areas))
            frequencies, shapes = self._modes.find(sound, modes, shaped)
            unproved = jnp.isnan(frequencies).any()
            shapes = jnp.where(unproved, jnp.nan, shapes)
            if self._needs_modes or not geometry.cases:  # else the static response still stands
                singular |= unproved

        stresses = forces / bars.areas[None]
        utilisation = jnp.maximum(*self.strength.ratios(bars, stresses))
        if len(geometry.strength) < len(geometry.cases):
            checked = np.isin(np.arange(len(geometry.cases)), geometry.strength)
            utilisation = jnp.where(checked[:, None], utilisation, 0)
        reactions = self._reactions(bars, forces)
        static = forces, stresses, utilisation, geometry.displacements(u), reactions
        response = (*static, frequencies, geometry.at_nodes(shapes))
        flagged: Any = [jnp.where(singular, jnp.nan, part) for part in response]
        return Analysis._make([geometry.weight(x), bars.areas, *flagged, singular])

    def _reactions(self, bars: Bars, forces: Array) -> Array:
        geometry = self.geometry
        unbalanced = geometry.pulls(bars, forces) + geometry.loads(bars)
        return jnp.where(geometry.reacts[None], -unbalanced, 0)
