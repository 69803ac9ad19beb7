"""Design problems from the papers. Every constraint is relative to its limit."""

from collections.abc import Callable
from functools import partial

from jaxswarm.problem.definition import Problem

from . import dam, flood, mechanical, path

FACTORIES: dict[str, Callable[..., Problem]] = {
    "three-bar": mechanical.three_bar,
    "cantilever": mechanical.cantilever,
    "pressure-vessel": partial(mechanical.pressure_vessel, False),
    "pressure-vessel-stepped": partial(mechanical.pressure_vessel, True),
    "car-side-impact": mechanical.car_side_impact,
    "path7": partial(path.benchmark, 7),
    "path10": partial(path.benchmark, 10),
    "muskingum": flood.muskingum,
    "muskingum25": partial(flood.muskingum, storages=True),
    "dam": dam.Dam,
}
