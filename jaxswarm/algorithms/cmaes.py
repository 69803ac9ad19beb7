"""The covariance matrix adaptation evolution strategy, with bounds and restarts."""

import math
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.cma_rates import Rates, rates_table
from jaxswarm.algorithms.operators import put_row
from jaxswarm.backend.batching import skip_unless
from jaxswarm.backend.draws import normal, split
from jaxswarm.backend.paths import stored
from jaxswarm.backend.precision import matmul
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import Positive
from jaxswarm.search.points import UNSEEN, Points, select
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
    record: Points  # the best of this run, without its position
    record_age: Array
    spent: Array  # whether it should be restarted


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
        samples = jax.tree.map(lambda a: jnp.broadcast_to(a, (blocks, *a.shape)), _bare(swarm))
        level, seeds = jnp.zeros((), jnp.int32), jnp.zeros((blocks, 2), jnp.uint32)
        return CMAESState(swarm, self._around(search, x), level, samples, seeds)

    def step(self, search: Search, state: CMAESState, key: Array) -> CMAESState:
        now, blocks = state.now, 1 << state.level
        # Generations of one size end at the same step in all runs, which then share the work.
        block = stored((search.iteration - 1) % blocks)
        sample_key, restart_key = split(key)
        z, y = _draw(sample_key, now, len(state.swarm))
        swarm = search.evaluate(_into_box(search, now.mean[None] + now.sigma * y))
        latest = _bare(swarm), jax.random.key_data(sample_key)[:2]
        samples, seeds = put_row((state.samples, state.seeds), block, latest)
        state = CMAESState(swarm, now, state.level, samples, seeds)

        complete = (block == blocks - 1) & (search.account.allowance > 0)
        rates = rates_table(search.dim, len(swarm), len(seeds), search.dtype)
        learnt = self._learn(search, state, rates.at(state.level), z, y, complete)
        now = select(complete, learnt, now)
        # With a longer gap, the negative weights could make the covariance indefinite. Each takes
        # up to dim times its share from one direction, but seldom over 8 times.
        gap = int(0.75 / (min(search.dim, 8) * float(rates.c_1[0] + rates.c_mu[0])))
        due = complete & (search.iteration % jnp.maximum(gap, blocks) < blocks)
        now = _decomposed(now, due)
        if not self.restarts:
            search.stop(now.spent)
            return state._replace(now=now)
        level = jnp.minimum(state.level + 1, self.doublings)
        restart = now.spent & (search.iteration % (1 << level) == 0)
        fresh = self._around(search, search.sample(restart_key, 1)[0])
        return state._replace(
            now=select(restart, fresh, now), level=jnp.where(restart, level, state.level)
        )

    def _around(self, search: Search, x: Array) -> Distribution:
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

    def _learn(
        self, search: Search, state: CMAESState, rates: Rates, z: Array, y: Array, complete: Array
    ) -> Distribution:
        """The update from a whole generation. Earlier blocks are drawn again, not stored."""
        now, dim, (size, blocks) = state.now, search.dim, (len(z), 1 << state.level)
        everyone = jax.tree.map(lambda a: a.reshape(len(a) * size, *a.shape[2:]), state.samples)

        def moments(block: Array, own: Points, z: Array, y: Array) -> tuple[Array, Array]:
            own, rivals = own[:, None], everyone[None, :]
            rows, places = jnp.indices((size, len(everyone)), jnp.int32)
            ahead = rivals.beats(own) | ((places < block * size + rows) & ~own.beats(rivals))
            weights = rates.weights[(ahead & (places < blocks * size)).sum(axis=1, dtype=jnp.int32)]
            active = jnp.where(weights < 0, weights * dim / (z * z).sum(axis=1), weights)
            return matmul(jnp.maximum(weights, 0), z), matmul(y.T * active[None], y)

        def add(block: Array, sums: Any) -> Any:
            key = jax.random.wrap_key_data(state.seeds[block], impl="threefry2x32")
            drawn = _draw(key, now, size)
            return jax.tree.map(jnp.add, sums, moments(block, state.samples[block], *drawn))

        z, spread = moments(blocks - 1, _bare(state.swarm), z, y)
        if len(state.seeds) > 1:
            z, spread = jax.lax.fori_loop(0, jnp.where(complete, blocks - 1, 0), add, (z, spread))

        c_s, c_c, c_1, age = rates.c_s, rates.c_c, rates.c_1, now.age + 1
        y = matmul(now.axes, now.scales * z)
        sigma_path = (1 - c_s) * now.sigma_path + jnp.sqrt(c_s * (2 - c_s) * rates.mu) * matmul(
            now.axes, z
        )
        length = jnp.linalg.norm(sigma_path) / (
            math.sqrt(dim) * (1 - 1 / (4 * dim) + 1 / (21 * dim**2))
        )
        short = length / jnp.sqrt(1 - (1 - c_s) ** (2 * age.astype(search.dtype))) < 1.4 + 2 / (
            dim + 1
        )
        path = (1 - c_c) * now.path + jnp.where(short, jnp.sqrt(c_c * (2 - c_c) * rates.mu), 0) * y
        kept = 1 + jnp.where(short, 0, c_1 * c_c * (2 - c_c)) - c_1 - rates.c_mu * rates.total
        sigma = now.sigma * jnp.exp(c_s / rates.d_s * (length - 1))

        first = state.samples[0]
        best, worst = first.at_best(first), first.at_worst(first)
        improved, eps = best.beats(now.record), float(jnp.finfo(search.dtype).eps)
        record_age = jnp.where(improved, age, now.record_age)
        flat = (best.tier == worst.tier) & (
            worst.score - best.score <= eps**0.8 * jnp.abs(best.score)
        )
        reach = sigma * now.scales.max()
        return now._replace(
            mean=now.mean + now.sigma * y,
            sigma=jnp.minimum(sigma, 1e9 / now.scales.max()),
            covariance=kept * now.covariance + c_1 * jnp.outer(path, path) + rates.c_mu * spread,
            sigma_path=sigma_path,
            path=path,
            age=age,
            record=best.where(improved, now.record),
            record_age=record_age,
            spent=now.spent | flat | (reach < eps**0.9) | (age - record_age > rates.patience),
        )


def _draw(key: Array, now: Distribution, count: int) -> tuple[Array, Array]:
    """z and y of one block."""
    z = normal(key, (count, len(now.mean)), now.mean.dtype)
    return z, matmul(z * now.scales[None], now.axes.T)


def _decomposed(now: Distribution, due: Array) -> Distribution:
    values, axes = skip_unless(
        due, lambda pair: tuple(jnp.linalg.eigh(pair[1])), (now.scales, now.covariance)
    )
    sound = values[0] > 10 * jnp.finfo(values.dtype).eps * values[-1]
    axes, scales = select(due & sound, (axes, jnp.sqrt(values)), (now.axes, now.scales))
    return now._replace(axes=axes, scales=scales, spent=now.spent | (due & ~sound))


def _bare(points: Points) -> Points:
    return Points(points.x[:, :0], points.cost, points.tier, points.score)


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
    bent = jnp.sqrt(4 * m * jnp.maximum(jnp.where(low, u, 1 - u), 0)) - m
    return jnp.where(low, bent, jnp.where(high, 1 - bent, u))
