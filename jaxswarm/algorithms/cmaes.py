"""The covariance matrix adaptation evolution strategy, with bounds and restarts."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.cma_generation import Generation, Moments, stretched
from jaxswarm.algorithms.cma_rates import Rates, rates_table
from jaxswarm.algorithms.operators import bare, put_row
from jaxswarm.backend.batching import in_any_run, skip_unless
from jaxswarm.backend.draws import normal, split
from jaxswarm.backend.paths import by_platform, stored
from jaxswarm.backend.precision import matmul
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import Positive
from jaxswarm.search.points import FAILED, RANKED, UNSEEN, Points, joined, select
from jaxswarm.search.search import Search

_MARGIN = 0.05  # of the box, over which the map onto a bound is curved


class Distribution(NamedTuple):
    """One run between restarts, in units of the box."""

    mean: Array  # (dim,)
    sigma: Array
    covariance: Array  # (dim, dim)
    axes: Array  # (dim, dim) its eigenvectors as columns, when they were last found
    scales: Array  # (dim,) the roots of its eigenvalues
    sigma_path: Array  # (dim,)
    path: Array  # (dim,)
    age: Array  # generations
    record: Points  # the tier and score of this run's best
    record_age: Array
    spent: Array  # whether it should be restarted


class _Update(NamedTuple):
    """What a generation teaches."""

    mean: Array
    length: Array  # |p_s| / E|N(0, I)|
    sigma_path: Array
    path: Array
    covariance: Array


_Learnt = tuple[_Update, Array, Array]  # with the covariance's eigenvalues and vectors, where due


class CMAESState(NamedTuple):
    swarm: Points  # (pop_size,) the latest samples
    now: Distribution
    level: Array  # a generation takes 2^level steps of pop_size samples
    samples: Points  # (2^doublings, pop_size) this generation's so far, without their positions
    seeds: Array  # (2^doublings, 2) the keys that drew them


class CMAES(Algorithm, name="cmaes"):
    """CMA-ES: samples from a normal distribution, and learns its mean, size and shape.

    With y_k = B D z_k, C = B D^2 B', z_k standard normal, and weights w_k by the rank of
    x_k = m + sigma y_k, which are negative in the worse half (the active update):

        m     <- m + sigma <y>,   <y> the weighted mean of the better half
        p_s   <- (1 - c_s) p_s + sqrt(c_s (2 - c_s) mu_eff) B <z>
        p_c   <- (1 - c_c) p_c + h sqrt(c_c (2 - c_c) mu_eff) <y>
        C     <- (1 + c_1 d(h) - c_1 - c_mu sum w) C + c_1 p_c p_c' + c_mu sum w_k° y_k y_k'
        sigma <- sigma exp(c_s / d_s (|p_s| / E|N(0, I)| - 1))

    w° scales a negative weight by dim / |z|^2, and h stalls p_c while p_s is long. B and D are
    refreshed every 0.75 / (min(dim, 8) (c_1 + c_mu)) generations, or every one if that is less.

    Bounds: variables are scaled to the box, and samples are mirrored into it by a map that is
    quadratic near each bound, so an optimum on a bound is smooth. Restarts: a run that has
    converged, gone flat, stagnated or become ill-conditioned starts again from a uniform point with
    twice the population (IPOP). There is no pull to the origin.

    Args:
        pop_size: the first population; by default 4 + 3 ln(dim).
        sigma: the first step size, as a share of the box.
        doublings: how often the population may double.
        restarts: False ends the run at the first convergence.

    Hansen (2016), The CMA evolution strategy: a tutorial; restarts after Auger and Hansen (2005).
    The weights and learning rates were checked against the source of pycma 4.
    """

    pop_size: Annotated[int, Field(ge=4)] | None = None  # type: ignore[assignment]
    sigma: Positive = 0.3
    doublings: Annotated[int, Field(ge=0, le=10)] = 6
    restarts: bool = True

    def population(self, dim: int) -> int:
        return self.pop_size or 4 + int(3 * math.log(dim))

    def init(self, search: Search, key: Array) -> CMAESState:
        swarm = search.evaluate(search.sample(key, self.population(search.dim)))
        return self.begin(search, swarm[swarm.argbest()].x, swarm)

    def begin(self, search: Search, x: Array, swarm: Points | None = None) -> CMAESState:
        """The state of a run that starts around x."""
        blocks = 2**self.doublings if self.restarts else 1
        if swarm is None:
            swarm = search.leader[None][jnp.zeros(self.population(search.dim), jnp.int32)]
        samples = jax.tree.map(lambda a: jnp.broadcast_to(a, (blocks, *a.shape)), bare(swarm))
        level, seeds = jnp.zeros((), jnp.int32), jnp.zeros((blocks, 2), jnp.uint32)
        return CMAESState(swarm, self.around(search, x), level, samples, seeds)

    def step(self, search: Search, state: CMAESState, key: Array) -> CMAESState:
        # Generations of one size end at the same step in all runs, which then share the work.
        sample_key, restart_key = split(key)
        state = self.iterate(search, state, sample_key)
        if not self.restarts:
            search.stop(state.now.spent)
            return state
        level = jnp.minimum(state.level + 1, self.doublings)
        restart = state.now.spent & (search.iteration % (1 << level) == 0)
        fresh = self.around(search, search.sample(restart_key, 1)[0])
        return state._replace(
            now=select(restart, fresh, state.now), level=jnp.where(restart, level, state.level)
        )

    def iterate(
        self, search: Search, state: CMAESState, key: Array, age: Array | None = None
    ) -> CMAESState:
        """One block of samples. A generation ends when the iteration is a multiple of its blocks.

        Where the runs of a batch began at different iterations, each counts by its own `age`.
        """
        clock = search.iteration if age is None else age
        now, blocks = state.now, 1 << state.level
        block = (clock - 1) % blocks
        block, blocks, count = stored((block, blocks, blocks * len(state.swarm)))
        z = normal(key, (len(state.swarm), search.dim), search.dtype)
        y = stretched(z, now.axes, now.scales)
        swarm = search.evaluate(_into_box(search, now.mean[None] + now.sigma * y))
        words = jax.random.key_data(key)
        latest = bare(swarm), joined(words[:1], words[1:2])  # a stack would be a launch
        samples, seeds = put_row((state.samples, state.seeds), block, latest)
        state = CMAESState(swarm, now, state.level, samples, seeds)

        complete = (block == blocks - 1) & search.active
        table = rates_table(search.dim, len(swarm), len(seeds), search.dtype)
        # With a longer gap, the negative weights could make the covariance indefinite. Each takes
        # up to dim times its share from one direction, but seldom over 8 times.
        gap = int(0.75 / (min(search.dim, 8) * float(table.c_1[0] + table.c_mu[0])))
        due = complete & (clock % jnp.maximum(gap, blocks) < blocks)
        rates = table.at(state.level)
        generation = Generation(samples, seeds, blocks, count, table.weights, now.axes, now.scales)
        sums = generation.last(bare(swarm), z, y)
        learn = partial(_learn, now, rates)
        update, values, axes = _whole(search, generation, sums, learn, complete, due, age is None)
        now = select(complete, _moved(now, update, rates, samples[0]), now)
        return state._replace(now=_turned(now, values, axes, due))

    def around(self, search: Search, x: Array) -> Distribution:
        """The distribution with which a run starts there."""
        zero, zeros = jnp.zeros((), jnp.int32), jnp.zeros(search.dim, search.dtype)
        identity, sigma = (
            jnp.eye(search.dim, dtype=search.dtype),
            jnp.asarray(self.sigma, search.dtype),
        )
        nothing = Points(zeros[:0], zeros[0], zero + UNSEEN, zeros[0])
        mean = _from_box(search, x)
        return Distribution(
            mean, sigma, identity, identity, zeros + 1, zeros, zeros, zero, nothing, zero, zero > 0
        )


def _whole(
    search: Search,
    generation: Generation,
    sums: Moments,
    learn: Callable[[Moments], _Update],
    complete: Array,
    due: Array,
    in_step: bool,
) -> _Learnt:
    """Add the earlier blocks to the last one's `sums`, learn, and decompose where that is due."""

    def in_loops() -> _Learnt:
        update = learn(generation.one_by_one(complete, sums))
        pair = generation.scales, update.covariance
        values, axes = skip_unless(due, lambda pair: tuple(jnp.linalg.eigh(pair[1])), pair)
        return update, values, axes

    def branch(most: int, decompose: bool) -> _Learnt:
        # Kept apart from the rest, so that it is the same code in every branch.
        update = stored(learn(stored(generation.at_once(most, sums))))
        if decompose:
            values, axes = jnp.linalg.eigh(update.covariance)
            return update, values, axes
        return update, generation.scales, update.covariance

    def by_one_choice() -> _Learnt:
        """The wait that decides on the eigensolver also settles how many blocks there are.

        Their bound follows from the iteration and not from the other runs' populations, on which
        a run's rounding would then depend.
        """
        largest = len(generation.seeds)
        bounds = sorted({min(4**k, largest) for k in range(largest.bit_length())})
        ending = search.iteration & -search.iteration  # the longest generation that can end now
        several = complete & (generation.blocks > 1)
        decompose, *above = in_any_run(due, *(several & (ending > most) for most in bounds[:-1]))
        branches = [partial(branch, most, each) for most in bounds for each in (False, True)]
        return jax.lax.switch(decompose + 2 * sum(above), branches)

    return by_platform(cpu=in_loops, other=by_one_choice) if in_step else in_loops()


def _learn(now: Distribution, rates: Rates, sums: Moments) -> _Update:
    dim, c_s, c_c, c_1 = len(now.mean), rates.c_s, rates.c_c, rates.c_1
    y, whitened = matmul(now.axes, now.scales * sums.z), matmul(now.axes, sums.z)
    sigma_path = (1 - c_s) * now.sigma_path + jnp.sqrt(c_s * (2 - c_s) * rates.mu) * whitened
    expected = math.sqrt(dim) * (1 - 1 / (4 * dim) + 1 / (21 * dim**2))
    length, age = jnp.linalg.norm(sigma_path) / expected, (now.age + 1).astype(y.dtype)
    short = length / jnp.sqrt(1 - (1 - c_s) ** (2 * age)) < 1.4 + 2 / (dim + 1)
    path = (1 - c_c) * now.path + jnp.where(short, jnp.sqrt(c_c * (2 - c_c) * rates.mu), 0) * y
    kept = 1 + jnp.where(short, 0, c_1 * c_c * (2 - c_c)) - c_1 - rates.c_mu * rates.total
    covariance = kept * now.covariance + c_1 * jnp.outer(path, path) + rates.c_mu * sums.spread
    return _Update(now.mean + now.sigma * y, length, sigma_path, path, covariance)


def _moved(now: Distribution, update: _Update, rates: Rates, first: Points) -> Distribution:
    """After a generation, whose `first` block shows whether the run is spent."""
    sigma, age = now.sigma * jnp.exp(rates.c_s / rates.d_s * (update.length - 1)), now.age + 1
    best = Points(now.record.x, now.record.cost, *first.at_best((first.tier, first.score)))
    improved, eps = best.beats(now.record), float(jnp.finfo(sigma.dtype).eps)
    record_age = jnp.where(improved, age, now.record_age)
    sound = first.tier < FAILED
    one_tier = first.tier.max(where=sound, initial=RANKED) <= best.tier
    spread = first.score.max(where=sound, initial=-jnp.inf) - best.score
    flat = one_tier & (spread <= eps**0.8 * jnp.abs(best.score))
    reach = sigma * now.scales.max()
    return now._replace(
        mean=update.mean,
        sigma=jnp.minimum(sigma, 1e9 / now.scales.max()),
        covariance=update.covariance,
        sigma_path=update.sigma_path,
        path=update.path,
        age=age,
        record=best.where(improved, now.record),
        record_age=record_age,
        spent=now.spent | flat | (reach < eps**0.9) | (age - record_age > rates.patience),
    )


def _turned(now: Distribution, values: Array, axes: Array, due: Array) -> Distribution:
    sound = values[0] > 10 * jnp.finfo(values.dtype).eps * values[-1]
    axes, scales = select(due & sound, (axes, jnp.sqrt(values)), (now.axes, now.scales))
    return now._replace(axes=axes, scales=scales, spent=now.spent | (due & ~sound))


def _into_box(search: Search, u: Array) -> Array:
    """Mirror at the bounds widened by a margin, and bend the margin onto the bound."""
    floor, ceiling = jnp.isfinite(search.lower)[None], jnp.isfinite(search.upper)[None]
    m, period = _MARGIN, 2 + 4 * _MARGIN
    u = jnp.where(floor & ceiling, u - period * jnp.round((u + m) / period), u)
    u = jnp.where(floor, jnp.abs(u + m) - m, jnp.where(ceiling, 1 + m - jnp.abs(1 + m - u), u))
    u = jnp.where(floor & (u < m), (u + m) ** 2 / (4 * m), u)
    u = jnp.where(ceiling & (u > 1 - m), 1 - (1 + m - u) ** 2 / (4 * m), u)
    return search.box[:1] + search.width[None] * u


def _from_box(search: Search, x: Array) -> Array:
    u, m = (x - search.box[0]) / jnp.where(search.width > 0, search.width, 1), _MARGIN
    low, high = jnp.isfinite(search.lower) & (u < m), jnp.isfinite(search.upper) & (u > 1 - m)
    curved = jnp.sqrt(4 * m * jnp.maximum(jnp.where(low, u, 1 - u), 0)) - m
    return jnp.where(low, curved, jnp.where(high, 1 - curved, u))
