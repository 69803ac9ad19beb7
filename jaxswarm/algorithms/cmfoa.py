"""The contrast-based fruit fly optimisation algorithm."""

from typing import Annotated, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.operators import put_row
from jaxswarm.backend.draws import uniform
from jaxswarm.backend.paths import stored
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import Count, Positive
from jaxswarm.search.points import Points, overwrite, select
from jaxswarm.search.search import Search


class Fly(NamedTuple):
    pair: Array  # (2, dim) X and Y of each variable
    point: Points  # what the pair decodes to


class FruitFlies(Algorithm):
    """How FOA and c-mFOA encode each variable as a pair (X, Y)."""

    mode: Literal["auto", "paper", "box"] = "auto"

    @property
    def reads_sign(self) -> bool:
        return True

    def _start(self, search: Search, key: Array) -> tuple[Points, Fly]:
        """One evaluated point: as a population of copies, and as a fly."""
        x = search.sample(key, 1)
        start = search.evaluate(x if self._in_box(search) else jnp.abs(x))
        fly = self._settle(search, jnp.ones((2, search.dim), search.dtype), start[0])
        return start[jnp.zeros(self.pop_size, jnp.int32)], fly

    def _smell(self, search: Search, pairs: Array) -> Points:
        """Evaluate what (pop_size, 2, dim) pairs decode to."""
        offset, scale = self._decoding(search)
        return search.evaluate(offset[None] + scale[None] / jnp.hypot(pairs[:, 0], pairs[:, 1]))

    def _in_box(self, search: Search) -> bool:
        return search.signed if self.mode == "auto" else self.mode == "box"

    def _decoding(self, search: Search) -> tuple[Array, Array]:
        """(dim,) each: a pair of length r decodes to offset + scale / r."""
        if not self._in_box(search):
            return jnp.zeros(search.dim, search.dtype), jnp.ones(search.dim, search.dtype)
        width = jnp.where(search.width > 0, search.width, 1)
        return search.box[0] - width, width

    def _settle(self, search: Search, pair: Array, point: Points) -> Fly:
        """The fly whose pair has this direction and decodes to `point`, which may be clipped."""
        offset, scale = self._decoding(search)
        smallest = jnp.finfo(search.dtype).tiny * 2**20  # x = 0 would need an infinite pair
        length = scale / jnp.maximum(point.x - offset, smallest * scale)
        now = jnp.hypot(*pair)
        direction = jnp.where(now[None] > 0, pair / now[None], 0.5**0.5)
        return Fly(direction * length[None], point)


class CMFOAState(NamedTuple):
    swarm: Points  # (pop_size,) the latest flies
    attraction: Fly
    checkpoints: Fly  # a ring of past attraction points: 1 in paper mode, `delay` in box mode
    radius: Array  # M


class CMFOA(FruitFlies, name="cmfoa"):
    """Contrast-based fruit fly algorithm: flies scatter around one attraction point.

    Each variable has a pair (X, Y). In iteration k, every fly multiplies each X and Y of the
    attraction point by its own 1 + M (2u - 1), with u drawn from a grid, and the best fly becomes
    the attraction point if it is better. That point is then compared with a checkpoint:

        better:  surge,     M <- c M
        equal:   contrast,  move to this iteration's worst fly
        worse:   cast,      return to the checkpoint

    Paper mode: x = clip(1 / sqrt(X^2 + Y^2)), so only positive values can be reached, and u is one
    of 1/n, 2/n, ..., 1. The comparison is made every `delay` iterations, and a surge saves the
    checkpoint. Origin bias: the mean factor is 1 + M/n, so the pairs grow and x drifts to 0. This
    drift gives the published accuracy on functions whose optimum is there.

    Box mode is not in the paper. It reaches the whole box: x = clip(lb - w + w / sqrt(X^2 + Y^2))
    for a box of width w, and u is one of 0, 1/(n - 1), ..., 1. The comparison is made in every
    iteration k > delay, with the attraction point of iteration k - delay.

    Reading: the paper never gives n; 5 fits its Rastrigin result. The run starts from one uniform
    point (or the first of `x0`), whose absolute value paper mode takes. A clipped fly that is
    adopted has its pair rescaled to the clipped value. The run lasts until the budget is spent;
    the paper's 320 iterations are max_evals=16_001.

    Args:
        mode: "paper", "box", or "auto": box mode if any bound is negative.
        radius: the first M.
        contraction: c.
        delay: the response delay, kappa.
        resolution: n; by default 5 in paper mode and 10 in box mode.
        checkpoint: when paper mode saves it. "always" is a further reading: after every
            comparison, so that it is the attraction point of iteration k - delay, as in box mode.
            That fits the paper's index k - kappa, but the flies then never cast. It was picked
            from 80 readings tried, for its fit to the paper's trusses.

    Kanarachos, Griffin and Fitzpatrick (2017), Efficient truss optimization using the
    contrast-based fruit fly optimization algorithm, Computers and Structures 182, 137-148.
    """

    pop_size: Annotated[int, Field(ge=1)] = 50
    radius: Positive = 0.95
    contraction: Annotated[float, Field(gt=0, le=1)] = 0.92
    delay: Annotated[int, Field(ge=1)] = 15
    resolution: Annotated[Count, Field(ge=2)] | None = None
    checkpoint: Literal["surge", "always"] = "surge"

    def init(self, search: Search, key: Array) -> CMFOAState:
        swarm, fly = self._start(search, key)
        slots = self.delay if self._in_box(search) else 1
        checkpoints = jax.tree.map(lambda a: jnp.broadcast_to(a, (slots, *a.shape)), fly)
        return CMFOAState(swarm, fly, checkpoints, jnp.asarray(self.radius))

    def step(self, search: Search, state: CMFOAState, key: Array) -> CMFOAState:
        in_box, k = self._in_box(search), search.iteration
        factors = 1 + state.radius * (2 * self._draw(search, key) - 1)
        pairs = stored(state.attraction.pair[None] * factors)
        swarm = self._smell(search, pairs)
        best, worst = swarm.at_best(Fly(pairs, swarm)), swarm.at_worst(Fly(pairs, swarm))
        better = best.point.beats(state.attraction.point)
        point = best.point.where(better, state.attraction.point)

        slot = stored(k % self.delay) if in_box else jnp.zeros_like(k)
        checkpoint = jax.tree.map(lambda a: a[slot], state.checkpoints)
        due = k > self.delay if in_box else k % self.delay == 0
        surge = due & point.beats(checkpoint.point)
        cast = due & checkpoint.point.beats(point)
        contrast = due & ~surge & ~cast & jnp.isfinite(worst.point.cost)
        adopted = self._settle(search, *overwrite(contrast, worst, best))
        fly = overwrite(better | contrast, adopted, state.attraction)
        fly = stored(overwrite(cast, checkpoint, fly))

        saving = due if self.checkpoint == "always" else surge
        saved = fly if in_box else select(saving, fly, checkpoint)
        checkpoints = put_row(state.checkpoints, slot, saved)
        radius = jnp.where(surge, self.contraction * state.radius, state.radius)
        return CMFOAState(swarm, fly, checkpoints, radius)

    def _draw(self, search: Search, key: Array) -> Array:
        """(pop_size, 2, dim) values of u."""
        in_box = self._in_box(search)
        default = 10 if in_box else 5
        n = jnp.asarray(default if self.resolution is None else self.resolution, search.dtype)
        draws = uniform(key, (self.pop_size, 2, search.dim), search.dtype)
        level = jnp.minimum(jnp.floor(draws * n), n - 1)
        return level / (n - 1) if in_box else (level + 1) / n
