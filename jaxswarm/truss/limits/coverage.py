"""Which checks of single members a truss's limits make, and which they do not."""

from jaxswarm.problem.internals import Coverage
from jaxswarm.truss.model.geometry import Geometry


def member_coverage(geometry: Geometry) -> list[Coverage]:
    groups = geometry.groups
    return [
        Coverage("tension", all(group.tension for group in groups)),
        Coverage("compression", all(group.compression or group.buckling for group in groups)),
        Coverage("member buckling", all(group.buckling for group in groups)),
        Coverage("local buckling", False),
    ]
