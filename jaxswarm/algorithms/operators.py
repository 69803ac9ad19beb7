"""Small pieces that several algorithms share."""

from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from jaxswarm.backend.paths import by_platform
from jaxswarm.search.points import Points, overwrite, select
from jaxswarm.search.search import Search

T = TypeVar("T")


def levy(normals: Array, beta: ArrayLike) -> Array:
    """Levy-stable steps of index `beta` from (2, ...) standard normals, by Mantegna's method."""
    beta = jnp.asarray(beta, normals.dtype)
    gammas = jnp.exp(gammaln(1 + beta) - gammaln((1 + beta) / 2))
    sigma = (gammas * jnp.sin(jnp.pi * beta / 2) / (beta * 2 ** ((beta - 1) / 2))) ** (1 / beta)
    smallest = jnp.finfo(normals.dtype).eps
    return sigma * normals[0] / jnp.maximum(jnp.abs(normals[1]), smallest) ** (1 / beta)


def index(u: Array, size: ArrayLike) -> Array:
    """Uniform draws as indices below `size`."""
    size = jnp.asarray(size, jnp.int32)
    return jnp.minimum((u * size.astype(u.dtype)).astype(jnp.int32), size - 1)


def other_index(u: Array, size: ArrayLike, *taken: Array) -> Array:
    """Uniform draws as indices below `size` that avoid the `taken` ones, which must all differ."""
    chosen = index(u, jnp.asarray(size, jnp.int32) - len(taken))
    shifted = chosen
    for _ in taken:  # step over the taken indices at or below it; this settles without a sort
        shifted = chosen + sum((each <= shifted).astype(jnp.int32) for each in taken)
    return shifted


def distinct_indices(u: Array) -> list[Array]:
    """From (count, agents) uniform draws, `count` different other agents for each agent."""
    taken = [jnp.arange(u.shape[1], dtype=jnp.int32)]
    for row in u:
        taken.append(other_index(row, u.shape[1], *taken))
    return taken[1:]


def halfway(search: Search, x: Array, parent: Array) -> Array:
    """Put a coordinate that left the box halfway between its parent's value and the bound."""
    inside = jnp.clip(x, search.lower[None], search.upper[None])
    return jnp.where(inside == x, x, (inside + parent) / 2)


def redrawn(search: Search, x: Array, u: Array) -> Array:
    """Put a coordinate that left the bounds back in the box, where the uniform draws `u` say."""
    inside = (search.lower[None] <= x) & (x <= search.upper[None])
    return jnp.where(inside, x, search.box[:1] + u * search.width[None])


def bare(points: Points) -> Points:
    """Points without their positions, for a state that only ranks them."""
    return Points(points.x[..., :0], points.cost, points.tier, points.score)


def keep_better(old: Points, new: Points) -> Points:
    """Greedy selection: each new point replaces its counterpart if it is strictly better."""
    return overwrite(new.beats(old), new, old)


def records(trials: Points, best: Points) -> Array:
    """Which trials beat `best` and every earlier trial, as if they had been made in turn."""
    earlier = jnp.tri(len(trials), k=-1, dtype=bool)
    return trials.beats(best) & (trials[:, None].beats(trials[None, :]) | ~earlier).all(axis=1)


def put_row(rows: T, place: Array, new: T) -> T:
    """`rows.at[place].set(new)` for pytrees. An accelerator masks, which needs no copy first."""

    def masked(rows: Array, new: Array) -> Array:
        return select(jnp.arange(len(rows), dtype=place.dtype) == place, new[None], rows)

    return by_platform(
        rows,
        new,
        cpu=partial(jax.tree.map, lambda rows, new: rows.at[place].set(new)),
        other=partial(jax.tree.map, masked),
    )


def masses(swarm: Points) -> Array:
    """Shares of 1 that fall linearly from the best point's fitness to 0 at the worst's."""
    fitness = swarm.fitness()
    spread = fitness.max() - fitness.min()
    mass = jnp.where(spread > 0, (fitness.max() - fitness) / spread, 1)
    return mass / mass.sum()


def elite_masses(swarm: Points, progress: Array, final_share: ArrayLike) -> Array:
    """`masses`, and 0 outside an elite that shrinks linearly to `final_share` of the swarm."""
    share = final_share + (1 - final_share) * (1 - progress)
    size = jnp.maximum(1, jnp.floor(len(swarm) * share + 0.5)).astype(jnp.int32)
    return jnp.where(swarm.rank() < size, masses(swarm), 0)


def spent(search: Search) -> Array:
    """The share of the budget."""
    return search.nfev.astype(search.dtype) / search.max_evals.astype(search.dtype)


def clock(search: Search, per_iteration: int) -> tuple[Array, Array]:
    """As floats: t, which is 1 in the first step, and T = max_evals // per_iteration.

    The first population is iteration 0, so the last whole step has t = T - 1. A part of a
    population may still fit in the budget at t = T.
    """
    total = jnp.maximum(search.max_evals // per_iteration, 1)
    return search.iteration.astype(search.dtype), total.astype(search.dtype)
