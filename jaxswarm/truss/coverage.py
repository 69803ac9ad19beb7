"""What "feasible" means for a truss: the checks that its limits make, and those they do not."""

from jaxswarm.problem.internals import Coverage
from jaxswarm.truss.limits.coverage import member_coverage
from jaxswarm.truss.model.geometry import Geometry

SNAP_THROUGH = "a shallow dome or arch can snap through below it"


def coverage(geometry: Geometry, own_constraints: bool) -> list[Coverage]:
    model, limits = geometry.model, geometry.model.limits
    least, most = limits.stability, limits.displacement
    stability = f"linear critical load factor at least {least:g}; {SNAP_THROUGH}" if least else ""
    where = " at the listed nodes" * bool(limits.displacement_nodes)
    where += f" along {limits.displacement_axes}" * bool(limits.displacement_axes)
    size = f"{most:g} {model.units.length}".rstrip() if most else ""
    modes = ", ".join(map(str, sorted({*limits.floors, *limits.ceilings})))
    return [
        *member_coverage(geometry),
        *[Coverage("out-of-plane buckling of the whole 2-D truss", False)] * (model.dim == 2),
        Coverage("overall stability", bool(least), stability),
        Coverage("displacement", bool(most), f"each component at most {size}{where}" * bool(most)),
        *[Coverage("natural frequencies", True, f"of mode {modes}")] * bool(modes),
        *[Coverage("different sections", True, f"at most {limits.max_sections}")]
        * bool(limits.max_sections),
        *[Coverage("your own constraints", True)] * own_constraints,
        Coverage("connections", False),
    ]
