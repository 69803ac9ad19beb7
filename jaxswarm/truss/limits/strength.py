"""How much of its strength each member uses."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant
from jaxswarm.truss.limits.columns import CODES, IMPERFECTIONS
from jaxswarm.truss.limits.properties import Properties, SectionProperties, classify_for
from jaxswarm.truss.limits.words import buckling_rule, squash_rule, stress_limit
from jaxswarm.truss.model.geometry import Bars, Geometry
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.model.sizing import Buckling
from jaxswarm.truss.model.sums import places_of

_UNCHECKED = Buckling(inertia_factor=1)  # stands in where a group has no buckling limit


class Strength:
    """Stress, buckling and slenderness limits.

    Arrays by axis have the section's major axis and then its minor one. Unless some group's lengths
    or curves differ between them, they have only the minor one, which then governs. A member that
    is exempt from buckling has a buckling length of 0, at which a code allows the squash load.

    Attributes:
        stressed, slender, capped: indices of the members with a limit of stress, of buckling or a
            code's squash load, and of slenderness.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry, groups, section = geometry, geometry.groups, geometry.section
        limits = np.array([(g.tension or np.inf, g.compression or np.inf) for g in groups])
        self._per_tension, self._per_compression = 1 / limits[section].T[:, None]
        (self.stressed,) = places_of(self._per_tension[0] + self._per_compression[0])

        rules = [group.buckling or _UNCHECKED for group in groups]
        exempt = {member for group in groups for member in group.exempt}
        self._exempt = np.array([member in exempt for member in geometry.model.members])
        axes = self._read_axes(rules)
        self._properties = SectionProperties(groups, section, axes)

        numbers = [
            (rule.safety * (rule is not _UNCHECKED), group.material.yield_stress or 0)
            for group, rule in zip(groups, rules, strict=True)
        ]
        safety, strength = np.array(numbers)[section].T
        self._demand = safety * self._length_factor**2 / (np.pi**2 * geometry.modulus)
        self._relative = np.sqrt(strength / geometry.modulus)[None] / np.pi  # per slenderness
        self._per_yield = (safety / np.where(strength > 0, strength, np.inf))[None]
        names = np.array([rule.rule for rule in rules])[section]
        self._codes = {code: names == name for name, code in CODES.items() if name in names}
        (self.slender,) = places_of((self._demand[0] > 0) | (names != "euler"))

        caps = [(r.slenderness or 0, r.tension_slenderness or r.slenderness or 0) for r in rules]
        (self.capped,) = places_of(np.array(caps)[section, 0] * ~self._exempt)
        self._caps = np.array(caps)[section[self.capped]].T

    def _read_axes(self, rules: list[Buckling]) -> int:
        """Returns how many axes are checked."""
        numbers = [
            [
                (factor or 1, length or 0, IMPERFECTIONS[curve or "a"])
                for factor, length, curve in zip(r.length_factor, r.length, r.curve, strict=True)
            ]
            for r in rules
        ]
        axes = 1 + any(major != minor for major, minor in numbers)
        by_member = np.array(numbers, float)[self._geometry.section, -axes:]
        factor, self._length, self._imperfection = by_member.T
        self._length_factor = factor * ~self._exempt
        return axes

    def ratios(self, bars: Bars, stresses: Array) -> tuple[Array, Array]:
        """(cases, members) each: stress over its limit, and compression over its buckling limit."""
        tension, compression = (
            constant(a, stresses) for a in (self._per_tension, self._per_compression)
        )
        stress = jnp.maximum(stresses * tension, -stresses * compression)
        if not len(self.slender):
            return stress, jnp.zeros_like(stress)
        return stress, -stresses * _worst(self._per_stress(bars))[None]

    def resistances(self, bars: Bars) -> tuple[Array, Array]:
        """(members,) each: the largest tension and compression allowed, as forces, or inf."""
        unit = jnp.stack([1 / bars.areas, -1 / bars.areas])
        tension, compression = 1 / jnp.maximum(*self.ratios(bars, unit))
        return jnp.abs(tension), jnp.abs(compression)

    def rules(self, bars: Bars) -> list[tuple[str, str]]:
        """Of each member, in words, the rules that give its two `resistances`; "" if none does."""
        geometry, unit = self._geometry, self._geometry.model.units.stress
        per_stress = np.asarray(jax.jit(self._per_stress)(bars))
        areas = np.asarray(bars.areas).tolist()
        buckles = per_stress.max(axis=0) > self._per_compression[0]
        axes = np.where(per_stress[0] > per_stress[-1], 0, 1).tolist()
        rules = []
        for member, index in enumerate(geometry.section):
            group = geometry.groups[index]
            tension, compression = (
                stress_limit(limit, unit) if limit else ""
                for limit in (group.tension, group.compression)
            )
            if buckles[member]:
                axis = None if self._exempt[member] else axes[member]
                compression = _buckling_words(group, areas[member], axis)
            rules.append((tension, compression))
        return rules

    def slenderness(self, bars: Bars) -> Array:
        """(members,) the buckling length over the radius of gyration, where buckling is limited.

        It is the larger of the two axes, and 0 for an exempt member.
        """
        return _worst(self._slenderness(bars, self._properties(bars.sections, bars.areas)))

    def too_slender(self, bars: Bars, buckling: Array) -> Array:
        """(capped,) slenderness over its limit, less 1, given the buckling ratios.

        Between its two limits a member is in excess by no more than its buckling ratio. That is
        positive only under compression, and the constraint does not jump as the force changes sign.
        """
        if not len(self.capped):
            return bars.areas[:0]
        strict, eased = (
            self.slenderness(bars)[None, self.capped] / constant(self._caps, buckling) - 1
        )
        if (self._caps[0] == self._caps[1]).all():
            return strict
        return jnp.maximum(eased, jnp.minimum(strict, buckling[:, self.capped].max(axis=0)))

    def _per_stress(self, bars: Bars) -> Array:
        """(axes, members) one over the compressive stress that the buckling rule allows."""
        areas = bars.areas
        section = self._properties(bars.sections, areas)
        per_stress = constant(self._demand, areas) * self._lengths(bars) ** 2 / section.gyration
        for code, members in self._codes.items():
            relative = self._slenderness(bars, section) * constant(self._relative, areas)
            coded = code.curve(relative, constant(self._imperfection, areas), section)
            coded *= constant(self._per_yield, areas)
            per_stress = jnp.where(members[None], coded, per_stress)
        return per_stress

    def _slenderness(self, bars: Bars, section: Properties) -> Array:
        lengths = constant(self._length_factor, bars.areas) * self._lengths(bars)
        return lengths / jnp.sqrt(section.gyration)

    def _lengths(self, bars: Bars) -> Array:
        """(axes, members) between restraints."""
        if not self._length.any():
            return bars.lengths[None]
        return jnp.where(self._length > 0, constant(self._length, bars.areas), bars.lengths[None])


def _worst(by_axis: Array) -> Array:
    return by_axis[0] if len(by_axis) == 1 else jnp.maximum(*by_axis)


def _buckling_words(group: Sizing, area: float, axis: int | None) -> str:
    """The group's rule about the axis that governs; without an axis, for an exempt member."""
    rule, section = group.buckling or _UNCHECKED, group.section_at(area)
    words = (
        f"{squash_rule(rule)}, exempt from buckling" if axis is None else buckling_rule(rule, axis)
    )
    local = classify_for(group, section).words if section else ""
    return f"{words}, {local}" if local else words
