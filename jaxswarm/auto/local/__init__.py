"""Local searches on derivatives, exact or by differences, that try one point per step.

Each has `start(search, x)`, which evaluates nothing, and `step(search, state)`. Their states have
a field `progress`, which says where they are and whether they have ended.
"""

from jaxswarm.auto.local.lbfgs import LBFGS
from jaxswarm.auto.local.sqp import SQP
from jaxswarm.problem.box import CONTINUOUS
from jaxswarm.problem.model import Model
from jaxswarm.search.derivatives import differentiable

# As results name them. Checkpoints hold their places, so new ones go last.
METHODS = ("sqp", "lbfgs", "cmaes", "lshade", "relaxation", "swaps", "axes", "diagonal", "profile")
SQP_UP_TO = 300  # variables; its subproblem grows with their cube
_DIFFERENCES_UP_TO = 2500  # variables; their batch grows with the square


def choose_local(model: Model) -> SQP | LBFGS | None:
    """The search that suits a problem, if any does."""
    dim = model.box.dim
    if model.noisy is not None or not model.box.of_kind(CONTINUOUS).any():
        return None
    if dim > _DIFFERENCES_UP_TO and not differentiable(model):
        return None
    return SQP() if model.constrained and dim <= SQP_UP_TO else LBFGS()
