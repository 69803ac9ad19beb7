"""Separate columns, for tests of the rules for single members."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxswarm as js
from jaxswarm.truss.limits.coverage import member_coverage
from jaxswarm.truss.limits.strength import Strength
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.schema import Model

S355 = {"modulus": 210e3, "density": 1, "yield_stress": 355}
EN = {"rule": "en-1993", "curve": "a"}
RHS = {"name": "RHS", "area": 1000, "inertia": 4e5, "major_inertia": 16e5}  # r is 20 and 40
SHS = {"name": "SHS", "area": 1000, "inertia": 9e5}  # r is 30


def columns(common, *groups, catalogue=(RHS,), length=3000, **limits):
    """The keys of a truss of separate columns, one for each group."""
    count = len(groups)
    return {
        "nodes": [(1000 * i, y) for i in range(count) for y in (0, length)],
        "members": [(2 * i + 1, 2 * i + 2) for i in range(count)],
        "supports": {n + 1: "x" if n % 2 else "xy" for n in range(2 * count)},
        "load_cases": [{2 * i + 2: (0, -1e5) for i in range(count)}],
        "material": S355,
        "catalogue": list(catalogue),
        "groups": [{"members": [i + 1]} | group for i, group in enumerate(groups)],
        "limits": {"tension": 355, "buckling": common} | limits,
    }


def checked(model, areas=None):
    """Each member's allowable compressive stress, slenderness, and rule for compression."""
    geometry = js.Truss(**model)._structure.geometry
    strength = Strength(geometry)
    bars = geometry.bars(jnp.asarray(areas or geometry.bounds[:, 1]))
    allowed, slenderness = jax.jit(
        lambda bars: (strength.resistances(bars)[1] / bars.areas, strength.slenderness(bars))
    )(bars)
    return np.asarray(allowed), slenderness, [rule for _, rule in strength.rules(bars)]


def coverage(model):
    return {row.what: row[1:] for row in member_coverage(Geometry(Model(**model)))}


def euler(slenderness):
    return np.pi**2 * 210e3 / slenderness**2


def ayrton_perry(slenderness, alpha):
    """The lower root of (fy - s)(Fe - s) = eta Fe s, on which EN 1993's curves rest."""
    critical = euler(slenderness)
    eta = alpha * (np.sqrt(355 / critical) - 0.2)
    return np.roots([1, -355 - critical * (1 + eta), 355 * critical]).min()
