"""The changes to built-in algorithms that altered their results by more than rounding."""

from jaxswarm.problem.warm import WarmStart
from jaxswarm.search.algorithm import Algorithm

# By the name of an algorithm or a warm start, or "polish". Add a line with each such change, to all
# that it reaches: stored runs from before it are then never mixed with later ones.
CHANGES: dict[str, tuple[str, ...]] = {
    "auto": ("it relaxes discrete variables, takes differences and stops sooner",),
    "ba": ("its bats move in turn, and each must beat the best point as it then is",),
    "polish": ("it uses a log scale on vast ranges, and all of a widened equality tolerance",),
    "resizing": ("auto now begins by resizing the truss",),
}


def revisions(algorithm: Algorithm, polish: bool, warm: WarmStart | None = None) -> dict[str, int]:
    """Of the built-in parts of a run. The first release is revision 1 of each."""
    own = [cls for cls in type(algorithm).__mro__ if cls.__module__.startswith("jaxswarm.")]
    names = [*(vars(cls).get("name") for cls in own), *["polish"] * polish, warm and warm.method]
    return {name: 1 + len(CHANGES[name]) for name in names if name in CHANGES}


def changes_since(stored: dict[str, int], now: dict[str, int]) -> list[str]:
    """In words."""
    found = []
    for name in sorted(stored.keys() | now.keys()):
        old, new = stored.get(name, 1), now.get(name, 1)
        if old != new:
            what = "; ".join(CHANGES[name][old - 1 :]) if old < new else "a later jaxswarm ran it"
            found.append(f"the revision of {name} ({old}, now {new}: {what})")
    return found
