"""A point's constraints as local searches see them: all as inequalities."""

import jax.numpy as jnp
from jax import Array

from jaxswarm.auto.local.derivatives import Derivatives
from jaxswarm.search.evaluator import FLOAT32_SLACK
from jaxswarm.search.search import Search

_TIGHT = 2e-6  # a little over the default


def as_inequalities(values: Array, derivatives: Derivatives) -> Array:
    """Of values or their Jacobian: the inequalities' rows, then each equality's with both signs."""
    return jnp.concatenate([values[1:], -values[1 + derivatives.inequalities :]])


def constraints_of(search: Search, values: Array, derivatives: Derivatives) -> Array:
    """Equalities are aimed at exactly, unless the user has widened their tolerance."""
    constraints = jnp.maximum(as_inequalities(values, derivatives), -1e30)
    if derivatives.equalities:
        tolerance = search.model.tolerances[1]
        band = jnp.where(tolerance > _TIGHT, 0.9999 * tolerance, 0)
        constraints = constraints.at[derivatives.inequalities :].add(-band)
    if values.dtype == jnp.float32:  # aim inside, so that float64 confirms the design
        return constraints.at[: derivatives.inequalities].add(1.2 * FLOAT32_SLACK)
    return constraints


def softened(constraints: Array, derivatives: Derivatives) -> tuple[Array, Array]:
    """Violated inequalities as log(1 + g), which is nearly linear far outside; and its slope."""
    violation = jnp.maximum(constraints, 0).at[derivatives.inequalities :].set(0)
    return jnp.where(violation > 0, jnp.log1p(violation), constraints), 1 / (1 + violation)
