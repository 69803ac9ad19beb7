"""How much of its strength each member uses."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant
from jaxswarm.truss.frame import Bars, Frame
from jaxswarm.truss.sums import places_of


class Strength:
    """Stress and Euler buckling limits.

    Attributes:
        stressed, slender: indices of the members with a stress limit, and with a buckling limit.
    """

    def __init__(self, frame: Frame) -> None:
        self._section, groups = frame.section, frame.groups
        limits = np.array([(g.tension or np.inf, g.compression or np.inf) for g in groups])
        self._per_tension, self._per_compression = 1 / limits[frame.section].T[:, None]
        rules = [group.buckling for group in groups]
        demand = np.array([rule.safety * rule.length_factor**2 if rule else 0.0 for rule in rules])
        self._demand = demand[frame.section] / (np.pi**2 * frame.modulus)
        (self.stressed,) = places_of(self._per_tension[0] + self._per_compression[0])
        (self.slender,) = places_of(self._demand)

        self._factors = np.array([(rule and rule.inertia_factor) or 1.0 for rule in rules])
        self._tables: dict[tuple[tuple[float, float], ...], list[int]] = {}
        for index, (group, rule) in enumerate(zip(groups, rules, strict=True)):
            if rule and rule.inertia_factor is None:
                table = tuple((s.area, (s.inertia or 0) / s.area**2) for s in group.sections)
                self._tables.setdefault(table, []).append(index)

    def ratios(self, bars: Bars, stresses: Array) -> tuple[Array, Array]:
        """(cases, members) each: stress over its limit, and compression over the buckling load."""
        tension, compression = (
            constant(a, stresses) for a in (self._per_tension, self._per_compression)
        )
        stress = jnp.maximum(stresses * tension, -stresses * compression)
        if not len(self.slender):
            return stress, jnp.zeros_like(stress)
        factors = constant(self._factors, stresses)  # I / A^2 of each group
        for table, groups in self._tables.items():
            at = np.array(groups)
            factors = factors.at[at].set(
                jnp.interp(bars.sections[at], *constant(table, stresses).T)
            )
        gyration = factors[self._section] * bars.areas  # its radius, squared
        return stress, -stresses * (constant(self._demand, stresses) * bars.lengths**2 / gyration)[
            None
        ]
