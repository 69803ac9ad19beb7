"""The best allowed design near a point, by an approximation made from its Jacobian."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.auto.discrete.choice import choose
from jaxswarm.auto.local.constraints import as_inequalities, constraints_of
from jaxswarm.auto.local.derivatives import Derivatives
from jaxswarm.backend.draws import uniform
from jaxswarm.search.search import Search

_PLACES = np.arange(-3, 4)  # the options round a variable's value
_MOVE = 0.1  # of a continuous variable in the first round, in units of the box; it then halves


class Tangent(NamedTuple):
    x: Array  # (dim,) in the user's units
    values: Array  # the cost, the inequalities and the equalities
    jacobian: Array


def rounded(
    search: Search,
    tangent: Tangent,
    softness: Array,
    pinned: Array,
    rounds: Array,
    key: Array,
    where: Array,
) -> Array:
    """(dim,) in the user's units. `softness` is each variable's inverse curvature, where known.

    A constraint is linear in x or, where a larger positive x helps, in 1 / x, as a member's stress
    is (Fleury and Braibant 1986). That errs on the safe side and can hide the best design, so each
    call draws a blend of the two. The first round's costs are a little blurred, for variety.
    """
    box, (x, values, jacobian) = search.model.box, tangent
    places = jnp.asarray(_PLACES, x.dtype)[:, None]
    move = _MOVE / _PLACES[-1] * 0.5 ** rounds.astype(x.dtype) * search.width
    nearby = box.locate(x)[None] + places * jnp.where(search.discrete, 1, move)[None]
    options = box.decode(jnp.clip(nearby, search.lower[None], search.upper[None]))
    change, (draw_key, choice_key) = options - x[None], jax.random.split(key)
    u = uniform(draw_key, (search.dim + 1,), x.dtype)

    inverse = jnp.where(box.bounds[:1] > 0, change * x[None] / options, change)
    blend = change + jnp.maximum(2 * u[0] - 1, 0) * (inverse - change)
    derivatives = Derivatives(search)
    slopes = as_inequalities(jacobian, derivatives)[:, None]
    effects = slopes * jnp.where(slopes < 0, blend[None], change[None])

    linear = (jacobian[0] * jnp.where(rounds == 0, 0.95 + 0.1 * u[1:], 1))[None] * change
    bowl = change**2 / (2 * softness[None])  # which decides where the cost is level
    level = (softness > 0) & (jnp.abs(linear).max(axis=0) < 0.01 * bowl.max(axis=0))
    costs = jnp.where(level[None], bowl, linear)
    twice = (options == jnp.roll(options, 1, axis=0)) & (places > places[0, 0])
    costs = jnp.where(twice | (pinned[None] & (change != 0)), jnp.inf, costs)
    picks = choose(costs, constraints_of(search, values, derivatives), effects, choice_key, where)
    return options[picks, np.arange(search.dim, dtype=np.int32)]
