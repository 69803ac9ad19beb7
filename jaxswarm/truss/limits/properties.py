"""What the buckling rules need to know of each group's section, as a function of its area."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxswarm.backend.precision import constant
from jaxswarm.truss.limits.local import Local, Plate, classify
from jaxswarm.truss.model.catalogue import STEP, inertias
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.model.sizing import Section


class Stock(NamedTuple):
    """A catalogue as one rule sees it in one material."""

    sections: list[Section]
    classes: list[Local]  # of each section
    groups: list[int]  # that choose from it


class Properties(NamedTuple):
    """Of the members of one design."""

    gyration: Array  # (axes, members) its radius, squared; the minor axis is last
    effective: Array | None = None  # (1, members) as in `Local`; None if no walls are known
    plates: Array | None = None  # (4, 2, members) the fields of `Plate`; None without AISC 360


def classify_for(group: Sizing, section: Section) -> Local:
    material = group.material
    if not (group.buckling and material.yield_stress):
        return Local()
    return classify(section, group.buckling.rule, material.modulus / material.yield_stress)


def stocks_of(groups: list[Sizing]) -> list[Stock]:
    """Of the groups that have a catalogue and a buckling rule. Many groups may share one."""
    stocks: dict[tuple[int, int, str], Stock] = {}
    for index, group in enumerate(groups):
        if group.buckling and group.sections:
            key = id(group.sections), id(group.material), group.buckling.rule
            if key not in stocks:
                classes = [classify_for(group, section) for section in group.sections]
                stocks[key] = Stock(group.sections, classes, [])
            stocks[key].groups.append(index)
    return list(stocks.values())


class SectionProperties:
    """Those of a catalogue's sections at their own areas, and interpolated in between.

    All catalogues lie end to end in one table, so the program's size does not depend on how many
    groups or catalogues there are.
    """

    def __init__(self, groups: list[Sizing], of_member: NDArray[np.int32], axes: int) -> None:
        self._of_member, self._axes = of_member, axes
        rules = [group.buckling if group.buckles else None for group in groups]
        laws = [(rule and rule.gyration) or (1, 0.5) for rule in rules]
        # Unless it is tabled, I / A^2 is `_factors * A ** _powers`.
        self._factors = np.array(
            [(r and r.inertia_factor) or a**2 for r, (a, _) in zip(rules, laws, strict=True)], float
        )
        self._powers = np.array([2 * b - 1 for _, b in laws])
        self._tabled = np.array([bool(rule and rule.tabled) for rule in rules])

        stocks = stocks_of(groups)
        classes = [local for stock in stocks for local in stock.classes]
        self._classified = any(local.words for local in classes)
        self._plated = any(plate.ratio for local in classes for plate in local.plates)
        # The first row serves the groups without a catalogue.
        tables = [_table([Section(area=1)], [Local()])]
        self._ends = np.zeros((2, len(groups)), np.int32)  # each group's first and last row
        row = 1
        for stock in stocks:
            tables.append(_table(stock.sections, stock.classes))
            self._ends[:, stock.groups] = [[row], [row + len(stock.sections) - 1]]
            row += len(stock.sections)
        self._areas, self._values, self._slopes = map(np.concatenate, zip(*tables, strict=True))

    def __call__(self, sections: Array, areas: Array) -> Properties:
        """Given the area of each group, and of each member."""
        factors = constant(self._factors, areas)
        if self._powers.any():
            factors *= sections ** constant(self._powers, factors)
        if not (self._tabled.any() or self._classified):
            return Properties((factors[self._of_member] * areas)[None])
        values = self._look_up(sections)
        tabled = values[2 - self._axes : 2]
        factors = jnp.where(self._tabled[None], tabled, factors[None])[:, self._of_member]
        if not self._classified:
            return Properties(factors * areas[None])
        walls = values[2:, self._of_member]
        plates = walls[1:].reshape(len(Plate._fields), 2, -1) if self._plated else None
        return Properties(factors * areas[None], walls[:1], plates)

    def _look_up(self, sections: Array) -> Array:
        """(columns, groups)."""
        first, last = self._ends
        areas = constant(self._areas, sections)
        # A row begins just below its area, so that rounding does not select the row before.
        exact = self._areas.astype(sections.dtype)
        begins = np.minimum(self._areas * (1 - STEP / 2), np.nextafter(exact, -exact))
        after, row = constant(begins, sections), jnp.asarray(first)
        for bit in reversed(range(int((last - first).max()).bit_length())):  # a binary search
            ahead = jnp.minimum(row + 2**bit, last)
            row = jnp.where(sections > after[ahead], ahead, row)
        outside = (sections < areas[first]) | (sections > areas[last])
        beyond = jnp.where(outside, 0, sections / areas[row] - 1)
        used = slice(None if self._plated else 2 + self._classified)
        values, slopes = (
            constant(a[:, used], sections)[row].T for a in (self._values, self._slopes)
        )
        return values + slopes * beyond[None]


def _table(sections: list[Section], classes: list[Local]) -> tuple[NDArray[np.float64], ...]:
    """Each section's area, its values, and their slopes per relative change of that area.

    The columns are I / A^2 about both axes, the effective share, and the fields of the plates.
    Of sections with one nominal area, the last lies on the line, and the others are level steps.
    """
    areas = np.array([section.area for section in sections])
    values = np.array(
        [
            [*(i / s.area**2 for i in inertias(s)), local.effective, *np.ravel(local.plates, "F")]
            for s, local in zip(sections, classes, strict=True)
        ]
    )
    (nominal,) = np.nonzero(np.r_[areas[1:] > areas[:-1] * (1 + 2 * STEP), True])
    slopes = np.zeros_like(values)
    if len(nominal) > 1:
        onward = np.diff(values[nominal], axis=0) / np.diff(areas[nominal])[:, None]
        slopes[nominal] = np.r_[onward, onward[-1:]] * areas[nominal, None]
    return areas, values, slopes
