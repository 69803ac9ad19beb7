"""Slips that show in the physics of a truss, whichever table or unit they came from.

Only what the stated units make impossible is refused. The rest gets a warning.
"""

import math
from collections.abc import Iterator

import numpy as np

from jaxswarm.errors import InputError, warn
from jaxswarm.problem.space import Floats
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.model.units import GRAVITY, Sizes, check_units

SHAPES = 5e-4, 500  # I / A^2, from a thin strip to a lattice
_SAME_PLACE = 1e-5  # of the truss's size
_STOCKY = 0.2  # width over length; bars are not all stockier than this
_STRAINS = 1e-5, 0.1  # a limit of stress over the modulus
_STIFFEST = 2e12  # Pa; diamond has 1.2e12
_DENSITIES = 20, 25_000  # kg/m^3, from a foam to beyond osmium
_GRAVITIES = 0.15, 5  # self-weight as a multiple of the earth's
_TOY_MODULI = 1, 10, 100, 1000
_NO_LIMIT = 1e9  # a power of ten from here on is a way to write that there is no limit


def check_plausibility(geometry: Geometry) -> None:
    """Check the stated units, and the numbers against them and against each other."""
    sizes = check_units(geometry.model)
    toy = not any(sizes) and all(g.material.modulus in _TOY_MODULI for g in geometry.groups)
    kinds = [_doubled(geometry), _moduli(geometry, sizes), _weights(geometry, sizes)]
    if not toy:
        kinds += [_strains(geometry.groups), _widths(geometry, sizes), _shapes(geometry, sizes)]
    # One doubt of each kind is enough, and a refusal comes before any of them.
    for doubt in [next(kind, "") for kind in kinds]:
        if doubt:
            warn(doubt)


def _doubled(geometry: Geometry) -> Iterator[str]:
    """Members whose ends lie in the same two places, in every design."""
    rng = np.random.default_rng(0)  # a design and a direction taken at random stand for all
    nodes = geometry.coordinates(rng.uniform(*geometry.bounds.T))
    ends = nodes[geometry.ends]
    slack = _SAME_PLACE * np.ptp(nodes, axis=0).max()
    along = ends.sum(axis=1) @ rng.uniform(0.5, 1, nodes.shape[1])
    order, pairs = np.argsort(along), []
    for step in range(1, len(order)):
        near = along[order[step:]] - along[order[:-step]] <= 6 * slack
        if not near.any():
            break
        one, other = order[:-step][near], order[step:][near]
        gaps = [abs(ends[one] - ends[other, ::way]).max(axis=(1, 2)) for way in (1, -1)]
        pairs += np.sort([one, other], axis=0).T[np.minimum(*gaps) <= slack].tolist()
    if pairs:
        labels = list(geometry.model.members)
        shown = [f"{labels[a]} and {labels[b]}" for a, b in sorted(pairs)[:5]]
        more = f" ({len(pairs)} pairs in all)" * (len(pairs) > len(shown))
        yield (
            f"members {', '.join(shown)}{more} lie between the same two points, so each pair is "
            "analysed and weighed as two bars; if a line was drawn twice, remove one"
        )


def _moduli(geometry: Geometry, sizes: Sizes) -> Iterator[str]:
    """The least modulus tells, since a very large one may stand for a rigid link."""
    modulus = geometry.modulus.min()
    if sizes.stress and modulus * sizes.stress > _STIFFEST:
        raise InputError(
            f"in the stated units, a modulus of {modulus:g} is {modulus * sizes.stress / 1e9:.3g} "
            "GPa, and no material is that stiff; give the moduli and stress limits in the truss's "
            "force over its area"
        )
    if not sizes.stress and sizes.area and modulus / sizes.area > _STIFFEST:
        yield (
            f"a modulus of {modulus:g}, in newtons over the stated unit of area, is stiffer than "
            "any material; give the moduli and stress limits in the truss's force over its area, "
            "and state units.force"
        )


def _weights(geometry: Geometry, sizes: Sizes) -> Iterator[str]:
    model, weight = geometry.model, sizes.weight
    pull = math.hypot(*model.self_weight or ())
    if pull and sizes.force and weight:
        if not _within(times := pull * sizes.force / weight, _GRAVITIES):
            yield (
                f"self_weight is {times:.3g} times gravity; in the stated units, the force on one "
                f"{model.units.weight} is {weight / sizes.force:.3g}"
            )
    elif pull and sizes.force:
        weight = pull * sizes.force
    if not (sizes.length and sizes.area):
        return
    # The kilograms in a unit of each. Mass is force over acceleration, if time is in seconds.
    masses = {"density": weight and weight / GRAVITY}
    if sizes.force and model.units.frequency.lower() in ("", "hz"):
        masses["mass_density"] = sizes.force / sizes.length
    for key, mass in masses.items():
        if mass and (written := getattr(geometry, key).max()):
            unit = mass / (sizes.area * sizes.length)
            if not _within(written * unit, _DENSITIES):
                beside = " and with self_weight" * (key == "density" and not sizes.weight)
                yield (
                    f"in the stated units{beside}, a {key} of {written:g} is {written * unit:.3g} "
                    f"kg/m^3, which no structural material has; steel's would be {7850 / unit:.3g}"
                )


def _strains(groups: list[Sizing]) -> Iterator[str]:
    limits = [
        (stress / group.material.modulus, name, stress, group)
        for group in groups
        for name, stress in {
            "yield_stress": group.material.yield_stress,
            "tension limit": group.tension,
            "compression limit": group.compression,
        }.items()
        if stress and not (stress >= _NO_LIMIT and math.log10(stress).is_integer())
    ]
    if not limits:
        return
    impossible = [limit for limit in limits if limit[0] >= 1 and limit[1] == "yield_stress"]
    strain, name, stress, group = max(impossible or limits, key=lambda limit: limit[0])
    if not _within(strain, _STRAINS):
        doubt = (
            f"the {name} of group {group.name}, {stress:g}, is {strain:.2g} times its modulus, "
            f"{group.material.modulus:g}, where a metal's is about 0.001 times; give both in the "
            "same unit"
        )
        if impossible:
            raise InputError(doubt)
        yield doubt


def _widths(geometry: Geometry, sizes: Sizes) -> Iterator[str]:
    """A group is judged by the narrowest section that it can take, and by its longest member."""
    lengths = np.zeros(len(geometry.groups))
    np.maximum.at(lengths, geometry.section, _longest(geometry))
    widths = [_least_width(group, sizes.side) for group in geometry.groups]
    ratios = np.array([width for width, _ in widths]) / lengths
    worst, units = int(ratios.argmax()), geometry.model.units
    # A few short links may be stubs. A wrong unit shows in most of the truss, or grossly.
    if np.median(ratios) <= (_STOCKY if sizes.length else 1) and ratios[worst] <= 2:
        return
    doubt = (
        f"to judge by its {widths[worst][1]}, every section of group {geometry.groups[worst].name} "
        f"is at least {widths[worst][0]:.3g} wide, but its longest member is {lengths[worst]:.3g} "
        "long; check the units of the sections and of the nodes. State a table's unit in its "
        "heading or in columns, and the truss's in units.length and units.area"
    )
    if sizes.length and sizes.area and units.length and units.area and ratios.min() > 1:
        raise InputError(doubt)
    yield doubt


def _longest(geometry: Geometry) -> Floats:
    """(members,) the greatest of their lengths at the two ends of the bounds, and between."""
    low, high = geometry.bounds.T
    between = np.random.default_rng(0).uniform(low, high)
    ends = np.array([geometry.coordinates(x) for x in (low, high, between)])[:, geometry.ends]
    lengths = np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=-1).max(axis=0)
    return np.where(lengths > 0, lengths, np.inf)


def _least_width(group: Sizing, side: float) -> tuple[float, str]:
    """In the unit of length, and what shows it. A section is at least twice its radius wide."""
    widths = [(math.sqrt(group.bounds[0]) * side, "area")]
    if radii := _radii(group):
        widths.append((2 * min(radius for _, radius in radii), "radius of gyration"))
    if group.sections:
        widths.append((min(section.depth or 0 for section in group.sections) * side, "depth"))
    return max(widths)


def _radii(group: Sizing) -> list[tuple[float, float]]:
    """Areas that a group can take, each with the radius of gyration that its buckling uses."""
    rule, least = group.buckling, group.bounds[0]
    if not rule:
        return []
    if rule.gyration:
        return [(least, rule.gyration[0] * least ** rule.gyration[1])]
    if rule.inertia_factor:
        return [(least, math.sqrt(rule.inertia_factor * least))]
    return [(s.area, math.sqrt(s.inertia / s.area)) for s in group.sections if s.inertia]


def _shapes(geometry: Geometry, sizes: Sizes) -> Iterator[str]:
    """An inertia that is too large is unsafe. A fitted law may hold for larger areas only."""
    for group in geometry.groups:
        for area, radius in [] if group.buckling and group.buckling.gyration else _radii(group):
            if (shape := (radius / sizes.side) ** 2 / area) > SHAPES[1]:
                yield (
                    f"the section of area {area:g} in group {group.name} has I / A^2 = "
                    f"{shape:.3g}, which no real section has; I must be in the truss's unit of "
                    "area times the square of its unit of length"
                )


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]
