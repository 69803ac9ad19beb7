"""Success-history adaptive differential evolution with a shrinking population."""

import math
from dataclasses import replace
from typing import Annotated, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.operators import halfway, index, other_index, spent
from jaxswarm.backend.batching import on_first_rows
from jaxswarm.backend.draws import uniform
from jaxswarm.backend.paths import once
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import Fraction
from jaxswarm.search.points import UNSEEN, Points
from jaxswarm.search.search import Search

_LEAST = 4  # agents at the end


class Draws(NamedTuple):
    """One step's numbers. Rows follow the agents' ranks; all are uniform but `normal`."""

    cross: Array  # (agents, dim)
    normal: Array  # (agents,) and so are the rest
    slot: Array
    cauchy: Array
    leader: Array
    first: Array
    second: Array
    forced: Array
    evicted: Array


def draw(key: Array, agents: int, dim: int, dtype: jnp.dtype) -> Draws:
    u = uniform(key, (dim + 8, agents), dtype)
    normal = math.sqrt(2) * jax.lax.erf_inv(2 * jnp.maximum(u[dim], jnp.finfo(dtype).eps) - 1)
    return Draws(u[:dim].T, normal, *u[dim + 1 :])


class LSHADEState(NamedTuple):
    swarm: Points  # (agents,) best first; only the first `size` are alive
    size: Array
    archive: Array  # (capacity, dim) beaten parents; only the first `archived` count
    archived: Array
    memory: Array  # (2, slots) the means of F and CR; a CR of -1 stays 0 for good
    slot: Array  # the next to be written


class LSHADE(Algorithm, name="lshade"):
    """L-SHADE: differential evolution that learns F and CR while its population shrinks.

    Each agent picks a slot of the memory, and draws F from Cauchy(M_F, 0.1), again while F <= 0
    and cut at 1, and CR from Normal(M_CR, 0.1), cut to [0, 1]. Its trial is a binomial crossover
    with

        v = x + F (x_pbest - x) + F (x_r1 - x_r2)

    where x_pbest is among the best max(2, round(p N)) agents, x_r1 is another agent, and x_r2 is
    a third agent or an archived parent. A coordinate outside the box goes halfway from its parent
    to the bound. A trial that is no worse replaces its parent; if it is better, the parent enters
    the archive, over a random entry once that is full. One slot of the memory takes the Lehmer
    means of the successful F and CR, weighted by their improvements. N then falls linearly with
    the evaluations spent, to 4, and the worst agents leave.

    Under constraints, improvements are measured by `Points.fitness`. When the archive shrinks its
    last entries go, not random ones. There is no pull to the origin.

    Args:
        pop_size: the first N; by default 18 per variable.
        p_best: p.
        archive_rate: the archive's capacity over N.
        memory_size: the number of slots.

    Tanabe and Fukunaga (2014), Improving the search performance of SHADE using linear population
    size reduction, IEEE CEC. Checked against a copy of the authors' MATLAB code, version 1.0.1,
    whose defaults these are.
    """

    pop_size: Annotated[int, Field(ge=_LEAST)] | None = None  # type: ignore[assignment]
    p_best: Fraction = 0.11
    archive_rate: Annotated[float, Field(ge=0, le=3)] = 1.4
    memory_size: Annotated[int, Field(ge=1)] = 5

    first_memory: ClassVar[tuple[float, float]] = 0.5, 0.5  # of F and CR
    archive_room: ClassVar[int] = 3  # the largest archive_rate

    def population(self, dim: int) -> int:
        return self.pop_size or 18 * dim

    def init(self, search: Search, key: Array) -> LSHADEState:
        return self.begin(search, search.evaluate(search.sample(key, self.population(search.dim))))

    def begin(self, search: Search, swarm: Points, size: Array | None = None) -> LSHADEState:
        zero = jnp.zeros((), jnp.int32)
        archive = jnp.zeros((self.archive_room * len(swarm), search.dim), search.dtype)
        memory = jnp.asarray(
            [[mean] * self.memory_size for mean in self.first_memory], search.dtype
        )
        size = zero + len(swarm) if size is None else size
        return LSHADEState(swarm[swarm.argsort()], size, archive, zero, memory, zero)

    def step(self, search: Search, state: LSHADEState, key: Array) -> LSHADEState:
        """Most generations have few agents left, so a CPU works on the first rows alone."""
        room = len(state.swarm)
        needed = jnp.where(search.active, state.size, 0)

        def first(rows: int) -> tuple[LSHADEState, Draws]:
            archive = state.archive[: self.archive_room * rows]
            part = state._replace(swarm=state.swarm[:rows], archive=archive)
            return part, Draws(*(a[:rows] for a in draw(key, room, search.dim, search.dtype)))

        def proposed(rows: int) -> tuple[Array, Array]:
            x, rates = once(self.propose(search, *first(rows)))
            return jnp.pad(x, [(0, room - rows), (0, 0)]), jnp.pad(
                rates, [(0, 0), (0, room - rows)]
            )

        x, rates = on_first_rows(needed, room, proposed)
        trials = search.evaluate(x, jnp.arange(room, dtype=jnp.int32) < state.size, sparse=True)

        def selected(rows: int) -> LSHADEState:
            part, draws = first(rows)
            new = self.select(search, part, trials[:rows], rates[:, :rows], draws, room)
            return jax.tree.map(
                lambda a, b: jax.lax.dynamic_update_slice(a, b, [0] * a.ndim), state, new
            )

        return on_first_rows(needed, room, selected)

    def propose(self, search: Search, state: LSHADEState, draws: Draws) -> tuple[Array, Array]:
        """The trial points, and the (2, agents) F and CR that made them."""
        x, size = state.swarm.x, state.size
        f, cr = once(self.rates(search, state.memory, draws))
        own = jnp.arange(len(x), dtype=jnp.int32)
        first = other_index(draws.first, size, own)
        second = other_index(draws.second, size + state.archived, own, first)
        first, second, forced = once((first, second, index(draws.forced, search.dim)))
        far = jnp.where((second < size)[:, None], x[second], state.archive[second - size])
        move = self.pull(search, x, size, draws) + x[first] - far
        mutant = halfway(search, x + f[:, None] * move, x)
        forced = forced[:, None] == jnp.arange(search.dim, dtype=jnp.int32)[None]
        return jnp.where(forced | (draws.cross < cr[:, None]), mutant, x), jnp.stack([f, cr])

    def rates(self, search: Search, memory: Array, draws: Draws) -> tuple[Array, Array]:
        """Each agent's F and CR."""
        zero_at = jnp.arctan(-memory[0] / 0.1)  # drawing above this angle is the same as redrawing
        slot, table = once((index(draws.slot, self.memory_size), [*memory, jnp.pi / 2 - zero_at]))
        mean_f, mean_cr, angle = (row[slot] for row in table)
        f = mean_f + 0.1 * jnp.tan(jnp.pi / 2 - draws.cauchy * angle)
        f = jnp.where(f < 0, 1, jnp.minimum(f, 1))  # the tangent may round past its pole
        return f, jnp.where(mean_cr < 0, 0, jnp.clip(mean_cr + 0.1 * draws.normal, 0, 1))

    def pull(self, search: Search, x: Array, size: Array, draws: Draws) -> Array:
        """The part of the move, over F, that leads to one of the best agents."""
        return x[once(index(draws.leader, jnp.maximum(2, rounded(self.p_best, size))))] - x

    def learn(self, old: Array, means: Array) -> Array:
        """A slot's new F and CR, from the means of the successes."""
        return jnp.stack([means[0], jnp.where(old[1] < 0, -1, means[1])])

    def select(
        self,
        search: Search,
        state: LSHADEState,
        trials: Points,
        rates: Array,
        draws: Draws,
        first_size: Array | int,
    ) -> LSHADEState:
        parents, own = state.swarm, jnp.arange(len(trials), dtype=jnp.int32)
        alive = own < state.size
        better, taken = once((alive & trials.beats(parents), alive & ~parents.beats(trials)))
        swarm = trials.where(taken, parents)

        before, after = parents.join(trials).fitness().reshape(2, -1)
        gain = jnp.where(better, jnp.maximum(before - after, jnp.finfo(search.dtype).tiny), 0)
        weighted = (gain / gain.max())[None] * rates
        total = weighted.sum(axis=1)
        means = jnp.where(total > 0, (weighted * rates).sum(axis=1) / total, -1)
        memory = state.memory.at[:, state.slot].set(self.learn(state.memory[:, state.slot], means))
        learnt = better.any() & (means[0] > 0)

        capacity = rounded(self.archive_rate, state.size)
        place = state.archived + jnp.cumsum(better, dtype=jnp.int32) - 1
        place = jnp.where(place < capacity, place, index(draws.evicted, jnp.maximum(capacity, 1)))
        writer = (
            jnp.full(len(state.archive), -1, jnp.int32).at[place].max(jnp.where(better, own, -1))
        )

        size = jnp.clip(
            first_size - rounded(spent(search), first_size - _LEAST), _LEAST, state.size
        )
        tier, score = jnp.where(alive, swarm.tier, UNSEEN), jnp.where(alive, swarm.score, 0)
        return LSHADEState(
            swarm[once(replace(swarm, tier=tier, score=score).argsort())],
            size,
            jnp.where(writer[:, None] >= 0, parents.x[writer], state.archive),
            jnp.minimum(
                state.archived + better.sum(dtype=jnp.int32), rounded(self.archive_rate, size)
            ),
            jnp.where(learnt, memory, state.memory),
            (state.slot + learnt.astype(jnp.int32)) % self.memory_size,
        )


def rounded(share: Array | float, count: Array | int) -> Array:
    return jnp.floor(share * jnp.asarray(count, float) + 0.5).astype(jnp.int32)
