"""How much of its strength each member uses."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant
from jaxswarm.truss.limits.columns import curve_of
from jaxswarm.truss.model.geometry import Bars, Geometry
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.model.sizing import Buckling
from jaxswarm.truss.model.sums import places_of

_UNCHECKED = Buckling(inertia_factor=1)  # stands in where a group has no buckling limit


class Strength:
    """Stress, buckling and slenderness limits.

    Attributes:
        stressed, slender, capped: indices of the members with a limit of stress, of buckling, and
            of slenderness.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._section, groups = geometry.section, geometry.groups
        limits = np.array([(g.tension or np.inf, g.compression or np.inf) for g in groups])
        self._per_tension, self._per_compression = 1 / limits[geometry.section].T[:, None]
        (self.stressed,) = places_of(self._per_tension[0] + self._per_compression[0])

        rules = [group.buckling or _UNCHECKED for group in groups]
        numbers = [
            (rule.safety, rule.length_factor, group.material.yield_stress or 0)
            for group, rule in zip(groups, rules, strict=True)
        ]
        safety, self._length_factor, strength = np.array(numbers)[geometry.section].T
        safety = safety * np.array([rule is not _UNCHECKED for rule in rules])[geometry.section]
        self._demand = safety * self._length_factor**2 / (np.pi**2 * geometry.modulus)
        (self.slender,) = places_of(self._demand)

        self._relative = np.sqrt(strength / geometry.modulus) / np.pi  # per unit of slenderness
        self._per_yield = safety / np.where(strength > 0, strength, np.inf)
        curves = [curve_of(rule) for rule in rules]
        self._curves = {
            curve: np.array([each is curve for each in curves])[geometry.section]
            for curve in dict.fromkeys(filter(None, curves))
        }

        caps = [(r.slenderness or 0, r.tension_slenderness or r.slenderness or 0) for r in rules]
        (self.capped,) = places_of(np.array(caps)[geometry.section, 0])
        self._caps = np.array(caps)[geometry.section[self.capped]].T
        self._read_sections(groups, rules)

    def _read_sections(self, groups: list[Sizing], rules: list[Buckling]) -> None:
        """I / A^2 of a group is `_factors * A ** _powers`, or is interpolated in a table."""
        laws = [rule.gyration or (1, 0.5) for rule in rules]
        self._factors = np.array(
            [r.inertia_factor or a**2 for r, (a, _) in zip(rules, laws, strict=True)], float
        )
        self._powers = np.array([2 * b - 1 for _, b in laws])
        self._tables: dict[tuple[tuple[float, float], ...], list[int]] = {}
        for index, (group, rule) in enumerate(zip(groups, rules, strict=True)):
            if rule.tabled:
                table = tuple((s.area, (s.inertia or 0) / s.area**2) for s in group.sections)
                self._tables.setdefault(table, []).append(index)

    def ratios(self, bars: Bars, stresses: Array) -> tuple[Array, Array]:
        """(cases, members) each: stress over its limit, and compression over its buckling limit."""
        tension, compression = (
            constant(a, stresses) for a in (self._per_tension, self._per_compression)
        )
        stress = jnp.maximum(stresses * tension, -stresses * compression)
        if not len(self.slender):
            return stress, jnp.zeros_like(stress)
        per_stress = constant(self._demand, stresses) * bars.lengths**2 / self._gyration(bars)
        for curve, members in self._curves.items():
            relative = self.slenderness(bars) * constant(self._relative, stresses)
            coded = curve(relative) * constant(self._per_yield, stresses)
            per_stress = jnp.where(members, coded, per_stress)
        return stress, -stresses * per_stress[None]

    def resistances(self, bars: Bars) -> tuple[Array, Array]:
        """(members,) each: the largest tension and compression allowed, as forces, or inf."""
        unit = jnp.stack([1 / bars.areas, -1 / bars.areas])
        tension, compression = 1 / jnp.maximum(*self.ratios(bars, unit))
        return jnp.abs(tension), jnp.abs(compression)

    def rules(self, bars: Bars) -> list[tuple[str, str]]:
        """Of each member, in words, the rules that give its two `resistances`; "" if none does."""
        return [("stress limit", "stress limit")] * len(self._section)

    def slenderness(self, bars: Bars) -> Array:
        """(members,) the buckling length over the radius of gyration, where buckling is limited."""
        lengths = constant(self._length_factor, bars.areas) * bars.lengths
        return lengths / jnp.sqrt(self._gyration(bars))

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

    def _gyration(self, bars: Bars) -> Array:
        """(members,) its radius, squared."""
        factors = constant(self._factors, bars.areas)
        if self._powers.any():
            factors *= bars.sections ** constant(self._powers, factors)
        for table, groups in self._tables.items():
            at = np.array(groups)
            factors = factors.at[at].set(jnp.interp(bars.sections[at], *constant(table, factors).T))
        return factors[self._section] * bars.areas
