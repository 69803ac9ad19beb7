"""The firefly algorithm."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.operators import clock
from jaxswarm.backend.draws import uniform
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import Fraction, NonNegative
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


def draw(key: Array, pop_size: int, dim: int, dtype: jnp.dtype) -> Array:
    """(pop_size, pop_size, dim) uniform numbers: entry [j, i] is U for the move of i towards j.

    Only entries with j < i are used, so the later rows take theirs from the unused part of the
    earlier ones, which halves the draw.
    """
    u = uniform(key, ((pop_size + 1) // 2, pop_size, dim), dtype)
    return jnp.concatenate([u, u[: pop_size // 2][::-1, ::-1]])


class FA(Algorithm, name="fa"):
    """Firefly algorithm: each firefly moves towards every brighter one in turn.

    With T = max_evals // pop_size, w the width of the box and U a new uniform vector each time,
    in iteration t firefly i visits every strictly better j, from the best down:

        beta = beta_min + (beta0 - beta_min) exp(-gamma r_ij^2)
        x_i <- x_i + beta (x_j - x_i) + alpha decay^(t / T) w (U - 1/2)

    Then all are clipped to the box and evaluated, with no greedy selection.

    Reading: this is the author's program for many dimensions, with its defaults. There x_j is
    where j was evaluated, while r_ij is the distance to where j has just moved. A firefly that
    sees none brighter stays, so a swarm of equals stalls. `beta_min=0, decay=1` gives the plain
    equation of the papers. Distances are in the problem's own units, so on a wide box it needs
    gamma near 1 / w^2 or nothing attracts. There is no pull to the origin.

    Saremi et al. list "alpha, beta and gamma"; their preset takes beta as beta0, and leaves
    `beta_min` and `decay` as in the program.

    Args:
        alpha: the size of the random step, as a share of the box.
        decay: what is left of alpha at t = T.
        beta0, beta_min: the attraction at no distance and at a great one.
        gamma: the absorption of light.

    Origin: Yang (2008), Nature-Inspired Metaheuristic Algorithms, Luniver Press. Checked against
    the author's fa_ndim.m from the second edition (2010), not against the book itself.
    """

    presets = {"saremi2017": {"pop_size": 30, "alpha": 0.2, "beta0": 1.0, "gamma": 1.0}}

    alpha: NonNegative = 0.25
    decay: Fraction = 1e-4 / 0.9
    beta0: NonNegative = 1.0
    beta_min: NonNegative = 0.2
    gamma: NonNegative = 1.0

    def init(self, search: Search, key: Array) -> Points:
        return search.evaluate(search.sample(key, self.pop_size))

    def step(self, search: Search, swarm: Points, key: Array) -> Points:
        t, total = clock(search, self.pop_size)
        reach = self.alpha * self.decay ** (t / total) * search.width[None]
        ranked = swarm[swarm.argsort()]

        def approach(x: Array, turn: tuple[Array, Array]) -> tuple[Array, None]:
            """Move all that j outshines. It has made its own moves, all towards earlier ones."""
            j, u = turn
            squares = ((x - x[j][None]) ** 2).sum(axis=1, keepdims=True)
            beta = self.beta_min + (self.beta0 - self.beta_min) * jnp.exp(-self.gamma * squares)
            moved = x + beta * (ranked.x[j][None] - x) + reach * (u - 0.5)
            return jnp.where(ranked[j].beats(ranked)[:, None], moved, x), None

        draws = draw(key, self.pop_size, search.dim, search.dtype)
        x, _ = jax.lax.scan(approach, ranked.x, (jnp.arange(self.pop_size), draws))
        return search.evaluate(x[swarm.rank()])  # each firefly keeps its row
