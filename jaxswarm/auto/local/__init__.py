"""Local searches on exact derivatives, one evaluated point per step.

Each has `start(search, x)`, which evaluates nothing, and `step(search, state)`. Their states have
a field `progress`, which says where they are and whether they have ended.
"""

from jaxswarm.auto.local.lbfgs import LBFGS
from jaxswarm.auto.local.sqp import SQP
from jaxswarm.search.derivatives import differentiable
from jaxswarm.search.search import Search

METHODS = ("sqp", "lbfgs", "cmaes", "lshade")  # as results name them
_SQP_UP_TO = 300  # variables; its subproblem grows with their cube


def choose_local(search: Search) -> SQP | LBFGS | None:
    """The search that suits a problem, if it has derivatives."""
    if not differentiable(search._problem):
        return None
    return SQP() if search._problem.constrained and search.dim <= _SQP_UP_TO else LBFGS()
