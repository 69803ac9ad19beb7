"""The fast hybrid grey wolf-JAYA algorithm."""

from typing import Annotated, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.operators import halfway, keep_better, spent
from jaxswarm.backend.draws import split, uniform
from jaxswarm.backend.paths import stored
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import Count, NonNegative
from jaxswarm.search.points import Handling, Points
from jaxswarm.search.search import Search
from jaxswarm.search.state import Status


class Draws(NamedTuple):
    """One step's uniform numbers. Rows follow the agents' ranks."""

    reach: Array  # (3, pop_size, dim) U of each leader
    sway: Array  # (3, pop_size, dim) U' of each leader
    toward: Array  # (pop_size, dim) U of the JAYA move
    away: Array  # (pop_size, dim) U' of the JAYA move
    mirror: Array  # (3, pop_size, 1)
    leaders: Array  # (2, 1)


def draw(key: Array, pop_size: int, dim: int, dtype: jnp.dtype) -> Draws:
    vector_key, scalar_key = split(key)
    vectors = uniform(vector_key, (8, pop_size, dim), dtype)
    scalars = uniform(scalar_key, (3, pop_size + 1), dtype)
    mirror, leaders = scalars[:, 1:, None], scalars[:2, :1]
    return Draws(vectors[:3], vectors[3:6], vectors[6], vectors[7], mirror, leaders)


class FHGWJA(Algorithm, name="fhgwja"):
    """Fast hybrid grey wolf-JAYA algorithm: screens trials by objective, to save analyses.

    W is the objective and Wp the penalised one. The pack is sorted by Wp: A, B and D are the best
    three, Z the worst. In iteration t = 0, 1, ..., a = 2 (1 - t / max_iter) and
    tau = min(Wp(A), W(A) + margin |W(A)|). U and U' are uniform per coordinate, e per agent.

    1. Draw and analyse the pack.
    2. For the agent x of rank i, y = the mean over L = A, B, D of L - a (2U - 1) |2U' L - x|.
    3. Move y by min(1 - 1/i, g / mean g) along the unit vector from x to A, where
       g = (Wp(x) - Wp(A)) / |x - A|.
    4. If W(y) <= tau, z = y + U (A - y) - U' (D - y), and the candidates are those of y and z
       with W <= tau, cheaper first. Otherwise z = x + U (A - x) - U' (Z - x) is the candidate if
       W(z) <= tau, and else the mirror A - e1 (x - A) - e2 (y - A) - e3 (z - A). A candidate is
       analysed only if its W is below Wp(x), and replaces x if its Wp is.
    5. Sort. If no leader changed, try A + e (A - B) and A + e' (A - D), and keep the best.
    6. Stop when the relative spreads of the positions and of Wp are both at most `tolerance`.
    7. Report the best feasible design.

    `nfev` counts analyses, that is, evaluations of the constraints, and `nobj` the calls of W that
    screen trials. Without constraints each call of W is an analysis.

    Reading: a trial with W > Wp(A) is repaired, as the paper's introduction says, and not dropped,
    as its Section 2 says, which collapses the pack. Eq. 8 is the standard grey wolf distance,
    Eqs. 13 and 14 use signed variables, and all three terms of Eq. 15 are mirrored. All agents move
    from the same leaders. A coordinate that leaves the box goes halfway from its parent to the
    bound; the paper gives no rule.

    Origin bias: the noise in step 2 grows with |L|, so the search is finer near x = 0.

    Args:
        max_iter: the iteration limit, over which `a` falls to 0. The budget usually ends a run
            long before the paper's 5000; see `schedule`.
        margin: the paper's 10% in tau.
        cap: False drops Wp(A) from tau. That helps on shifted functions, but makes the search
            depend on any constant added to the objective.
        tolerance: the convergence limit of step 6.
        schedule: "budget" is a further reading, in which `a` reaches 0 when the run must end:
            a = 2 (1 - max(t / max_iter, nfev / max_evals)). It helps on large problems with small
            budgets. The paper does not say this; it was picked from 218 combinations tried.

    Furio, Lamberti and Pruncu (2024), An efficient and fast hybrid GWO-JAYA algorithm for design
    optimization, Applied Sciences 14, 9610.
    """

    pop_size: Annotated[int, Field(ge=3)] = 10
    constraint_handling: Handling = "penalty"
    max_iter: Count = 5000
    margin: NonNegative = 0.1
    cap: bool = True
    tolerance: NonNegative = 1e-7
    schedule: Literal["iterations", "budget"] = "iterations"

    def init(self, search: Search, key: Array) -> Points:
        pack = search.evaluate(search.sample(key, self.pop_size))
        return pack[pack.argsort()]

    def step(self, search: Search, pack: Points, key: Array) -> Points:
        draws = draw(key, self.pop_size, search.dim, search.dtype)
        improved = jnp.zeros(self.pop_size, bool)
        with search.together():
            candidates, offers = zip(*self._candidates(search, pack, draws), strict=True)
            for candidate, offered in zip(search.foresee(candidates), offers, strict=True):
                trial = search.analyse(candidate, offered & (candidate.cost < pack.ceiling()))
                improved |= trial.beats(pack)
                pack = keep_better(pack, trial)

            pack = self._mirror_leaders(search, pack, improved, draws)

        search.stop(self._converged(pack), Status.CONVERGED)
        search.stop(search.iteration >= self.max_iter, Status.ITERATIONS)
        return pack

    def _hunt(self, search: Search, pack: Points, draws: Draws) -> Array:
        """Steps 2 and 3."""
        elapsed = (search.iteration - 1).astype(search.dtype)
        progress = elapsed / jnp.asarray(self.max_iter, search.dtype)
        if self.schedule == "budget":
            progress = jnp.maximum(progress, spent(search))
        a = 2 * (1 - progress)
        leaders = pack.x[:3, None]
        distance = jnp.abs(2 * draws.sway * leaders - pack.x[None])
        y = (leaders - a * (2 * draws.reach - 1) * distance).mean(axis=0)

        to_best = pack.x[:1] - pack.x
        length = jnp.linalg.norm(to_best, axis=1)
        fitness = pack.fitness()
        loss = fitness - fitness[0]
        slope = _ratio(_ratio(loss, loss.max()), length)  # scaled, so a huge Wp cannot overflow
        rank = jnp.arange(1, self.pop_size + 1, dtype=search.dtype)
        stride = jnp.minimum(1 - 1 / rank, _ratio(slope, slope.mean()))
        return y + _ratio(stride, length)[:, None] * to_best

    def _candidates(self, search: Search, pack: Points, draws: Draws) -> list[tuple[Points, Array]]:
        """Step 4: each agent's first and second candidate, and whether it has one."""
        x, best, third, worst = pack.x, pack.x[:1], pack.x[2:3], pack.x[-1:]
        tau = pack.cost[0] + self.margin * jnp.abs(pack.cost[0])
        if self.cap:
            tau = jnp.minimum(tau, pack.ceiling()[0])

        def passes(trial: Points) -> Array:
            return jnp.isfinite(trial.cost) & ~(trial.cost > tau)

        y = search.screen(halfway(search, self._hunt(search, pack, draws), x))
        exploit = passes(y)
        base = jnp.where(exploit[:, None], y.x, x)
        shunned = jnp.where(exploit[:, None], third, worst)
        jaya = base + draws.toward * (best - base) - draws.away * (shunned - base)
        z = search.screen(halfway(search, jaya, x))

        failed = ~exploit & ~passes(z)
        e1, e2, e3 = draws.mirror
        mirror = best - (e1 * (x - best) + e2 * (y.x - best) + e3 * (z.x - best))
        mirrored = search.screen(halfway(search, mirror, x), failed)

        z_first = z.cost < y.cost
        first = mirrored.where(failed, z.where(z_first, y))
        return [(first, jnp.ones_like(failed)), (y.where(z_first, z), exploit & passes(z))]

    def _mirror_leaders(
        self, search: Search, pack: Points, improved: Array, draws: Draws
    ) -> Points:
        """Step 5."""
        pack = Points(pack.x, *stored((pack.cost, pack.tier, pack.score)))
        stagnant = ~(improved[:3].any() | pack[3:].beats(pack[2:3]).any())
        leaders = pack.x[pack.argsort()[:3]]
        best = leaders[:1]
        beyond = halfway(search, best + draws.leaders * (best - leaders[1:]), best)
        trials = search.screen(beyond, stagnant)
        larger = pack.join(search.analyse(trials, trials.cost < pack.ceiling().max()))
        return larger[larger.argsort()[: self.pop_size]]

    def _converged(self, pack: Points) -> Array:
        """Step 6."""
        centre = pack.x.mean(axis=0, keepdims=True)
        scatter = _deviation(jnp.linalg.norm(pack.x - centre, axis=1))
        return (
            (scatter <= self.tolerance * jnp.linalg.norm(centre))
            & (_deviation(pack.score) <= self.tolerance * jnp.abs(pack.score.mean()))
            & (pack.tier == pack.tier[0]).all()
        )


def _deviation(values: Array) -> Array:
    """The standard deviation in one pass. Measured from one of the values, it keeps its digits."""
    offsets = values - values[0]
    return jnp.sqrt(jnp.maximum((offsets * offsets).mean() - offsets.mean() ** 2, 0))


def _ratio(a: Array, b: Array) -> Array:
    """a / b, and 0 where b is 0."""
    return jnp.where(b > 0, a / b, 0)
