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


def limits_of(search: Search, values: Array, derivatives: Derivatives) -> Array:
    """Equalities are aimed at exactly, unless the user has widened their tolerance."""
    limits = jnp.maximum(as_inequalities(values, derivatives), -1e30)
    if derivatives.equalities:
        tolerance = search.model.tolerances[1]
        band = jnp.where(tolerance > _TIGHT, 0.9999 * tolerance, 0)
        limits = limits.at[derivatives.inequalities :].add(-band)
    if values.dtype == jnp.float32:  # aim inside, so that float64 confirms the design
        return limits.at[: derivatives.inequalities].add(1.2 * FLOAT32_SLACK)
    return limits


def softened(limits: Array, derivatives: Derivatives) -> tuple[Array, Array]:
    """Violated inequalities as log(1 + g), which is nearly linear far outside; and its slope."""
    excess = jnp.maximum(limits, 0).at[derivatives.inequalities :].set(0)
    return jnp.where(excess > 0, jnp.log1p(excess), limits), 1 / (1 + excess)
