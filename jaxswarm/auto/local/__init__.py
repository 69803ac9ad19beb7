"""Local searches on exact derivatives, one evaluated point per step.

Each has `start(search, x)`, which evaluates nothing, and `step(search, state)`. Their states have
a field `progress`, which says where they are and whether they have ended.
"""

from jaxswarm.auto.local.lbfgs import LBFGS
from jaxswarm.auto.local.sqp import SQP
from jaxswarm.problem.model import Model
from jaxswarm.search.derivatives import differentiable

METHODS = ("sqp", "lbfgs", "cmaes", "lshade")  # as results name them
_SQP_UP_TO = 300  # variables; its subproblem grows with their cube


def choose_local(model: Model) -> SQP | LBFGS | None:
    """The search that suits a problem, if it has derivatives."""
    if not differentiable(model):
        return None
    return SQP() if model.constrained and model.box.dim <= _SQP_UP_TO else LBFGS()
