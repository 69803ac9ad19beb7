"""The fruit fly optimisation algorithm."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.cmfoa import Fly, FruitFlies
from jaxswarm.backend.draws import uniform
from jaxswarm.search.parameters import Positive
from jaxswarm.search.points import Points, select
from jaxswarm.search.search import Search


def draw(key: Array, pop_size: int, dim: int, dtype: jnp.dtype) -> Array:
    """(pop_size, 2, dim) one step's U."""
    return uniform(key, (pop_size, 2, dim), dtype)


class FOAState(NamedTuple):
    swarm: Points  # (pop_size,) the latest flies
    attraction: Fly


class FOA(FruitFlies, name="foa"):
    """Fruit fly optimisation algorithm: flies scatter a fixed distance around the best point.

    Each variable has a pair (X, Y). Every fly adds its own R (2U - 1) to each X and Y of the
    attraction point, and the best fly becomes the attraction point if it is better.

    Paper mode: x = clip(1 / sqrt(X^2 + Y^2)), so only positive values can be reached. Origin bias:
    a step changes x by about R x^2, so the search is fine near 0 and blind to values much above
    1 / R, and pairs that walk outwards take x to 0.

    Box mode is not in the paper. It reaches the whole box as `CMFOA` does, by
    x = clip(lb - w + w / sqrt(X^2 + Y^2)) for a box of width w, and has no pull to the origin.

    Departures: the run starts from one uniform point of the box (or the first of `x0`), whose
    absolute value paper mode takes, with X = Y; the usual programs draw the first pairs from
    [0, 10] and know no bounds. A clipped fly that is adopted has its pair rescaled to the clipped
    value. Until one evaluation has given a finite value, the flies scatter over the whole box.

    Args:
        mode: "paper", "box", or "auto": box mode if any bound is negative.
        radius: R; by default 1 in paper mode, and in box mode 0.05, which is a tenth of the range
            of the pairs' lengths.

    Origin: Pan (2012), A new Fruit Fly Optimization Algorithm: taking the financial distress model
    as an example, Knowledge-Based Systems 26, 69-74. Checked against public MATLAB and Python
    versions and Eqs. 5-7 of Kanarachos et al. (2017; see `CMFOA`), not against the paper itself.
    """

    radius: Positive | None = None

    def init(self, search: Search, key: Array) -> FOAState:
        return FOAState(*self._start(search, key))

    def step(self, search: Search, state: FOAState, key: Array) -> FOAState:
        default = 0.05 if self._in_box(search) else 1.0
        radius = default if self.radius is None else self.radius
        u = draw(key, self.pop_size, search.dim, search.dtype)
        pairs = state.attraction.pair[None] + radius * (2 * u - 1)
        offset, scale = self._decoding(search)
        anywhere = jnp.abs((search.box[0] - offset)[None] + search.width[None] * u[:, 0])
        scattered = (0.5**0.5 * scale[None] / jnp.maximum(anywhere, 1e-30))[:, None]
        pairs = jnp.where(jnp.isfinite(state.attraction.point.cost), pairs, scattered)
        swarm = self._smell(search, pairs)
        front = swarm.argbest()
        best = self._settle(search, pairs[front], swarm[front])
        better = best.point.beats(state.attraction.point)
        return FOAState(swarm, select(better, best, state.attraction))
