"""The grasshopper optimisation algorithm."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from pydantic import Field

from jaxswarm.algorithms.forces import pair_forces
from jaxswarm.backend.draws import uniform
from jaxswarm.errors import InputError
from jaxswarm.problem.model import Model
from jaxswarm.search.algorithm import Algorithm
from jaxswarm.search.parameters import NonNegative, Positive
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search
from jaxswarm.search.state import Status

_DUMMY_BOUND = 100.0


class Grasshoppers(Algorithm):
    """The parameters and the social force that GOA shares with its hybrids."""

    pop_size: Annotated[int, Field(ge=2)] = 30
    c_max: Positive = 1.0
    c_min: NonNegative = 4e-5
    c: Callable[[Any], Any] | None = None
    attraction: NonNegative = 0.5
    length_scale: Positive = 1.5

    def _clock(self, search: Search, spare: int = 0) -> tuple[Array, Array]:
        """The papers' t, which is 1 for the first population, and T. The run ends at T - spare."""
        t, total = search.iteration + 1, search.max_evals // self.pop_size
        search.stop(t >= total - spare, Status.BUDGET)
        return t.astype(search.dtype), total.astype(search.dtype)

    def _coefficient(self, search: Search, t: Array, total: Array) -> Array:
        if self.c is None:
            return self.c_max - t * (self.c_max - self.c_min) / total
        c = jnp.asarray(self.c(search.iteration + 1), search.dtype)
        if c.shape != ():
            raise InputError(f"the schedule c must return a scalar, not shape {c.shape}")
        return c

    def _social(self, r: Array) -> Array:
        return self.attraction * jnp.exp(-r * (1 / self.length_scale)) - jnp.exp(-r)


def wrap_distance(distance: Array) -> Array:
    """2 + (distance mod 2). This form is exact too, and unlike `%` it vectorises."""
    return 2 + (distance - 2 * jnp.floor(distance / 2))


class GOAState(NamedTuple):
    swarm: Points  # (pop_size,)
    dummy: Array  # (pop_size, 1) the extra coordinate that pairs an odd dimension; else 0 columns
    dummy_target: Array  # (1,) or (0,) the target's extra coordinate


class GOA(Grasshoppers, name="goa"):
    """Grasshopper optimisation algorithm: agents circle the best point, pushed by each other.

    With N = pop_size, T = max_evals // N, w the width of the box and b the best point seen, all
    agents move at once in iterations t = 2..T, with no greedy selection:

        c    = c_max - t (c_max - c_min) / T
        s(r) = f exp(-r / l) - exp(-r)
        S_i  = sum over j of c (w / 2) s(r_ij) (x_j - x_i) / (d_ij + eps)
        x_i <- clip(b + c S_i)

    Reading: d_ij is the distance over all coordinates, in the problem's own units, and
    r_ij = 2 + (d_ij mod 2). The paper says only that distances are mapped into [1, 4]; this mapping
    is the one that reproduces published runs. Results therefore depend on the variables' units.
    Nothing is random after the first population, so the swarm can stall; `random=True` or
    `pairs=True, mapping="linear"` usually do better. GOA has no pull to the origin.

    Args:
        c_max, c_min: the ends of the linear schedule.
        c: any function of t, such as an optax schedule, in place of the linear one.
        attraction: f.
        length_scale: l.
        mapping: "modulo" as above; "linear" maps each iteration's smallest and largest distance
            onto 1 and 4 (with `pairs`, those of each pair); "none" takes r = d.
        pairs: take distances and forces within each consecutive pair of coordinates, as one
            release of the authors' code does. An odd dimension gets a dummy coordinate in
            [-100, 100].
        random: multiply each coordinate of S_i by a uniform draw on [0, 2]. The paper suggests
            random multipliers but gives no formula.

    Saremi, Mirjalili and Lewis (2017), Grasshopper Optimisation Algorithm: theory and application,
    Advances in Engineering Software 105, 30-47.
    """

    mapping: Literal["modulo", "linear", "none"] = "modulo"
    pairs: bool = False
    random: bool = False

    def has_schedule(self, model: Model) -> bool:
        return self.c is None  # the user's own c follows the iteration, whatever the budget

    def init(self, search: Search, key: Array) -> GOAState:
        swarm_key, dummy_key = jax.random.split(key)
        swarm = search.evaluate(search.sample(swarm_key, self.pop_size))
        shape = (self.pop_size, search.dim % 2 if self.pairs else 0)
        dummy = jax.random.uniform(dummy_key, shape, search.dtype, -_DUMMY_BOUND, _DUMMY_BOUND)
        self._clock(search)
        return GOAState(swarm, dummy, dummy[swarm.argbest()])

    def step(self, search: Search, state: GOAState, key: Array) -> GOAState:
        c = self._coefficient(search, *self._clock(search))
        leader = search.leader
        x = jnp.concatenate([state.swarm.x, state.dummy], axis=1)
        target = jnp.concatenate([leader.x, state.dummy_target])
        width = jnp.concatenate([search.width, jnp.full_like(state.dummy_target, 2 * _DUMMY_BOUND)])

        social = c * width[None] / 2 * self._forces(x)
        if self.random:
            social *= 2 * uniform(key, x.shape, search.dtype)
        x = target[None] + c * social

        swarm = search.evaluate(x[:, : search.dim])
        if not state.dummy.size:
            return state._replace(swarm=swarm)
        dummy = jnp.clip(x[:, search.dim :], -_DUMMY_BOUND, _DUMMY_BOUND)
        front, extra = swarm.at_best((swarm, dummy))
        return GOAState(swarm, dummy, jnp.where(front.beats(leader), extra, state.dummy_target))

    def _forces(self, x: Array) -> Array:
        if not self.pairs:
            return pair_forces(x, self._strength, mutual=self.mapping != "linear")
        planes = x.reshape(self.pop_size, -1, 2).swapaxes(0, 1)
        return pair_forces(planes, self._strength).swapaxes(0, 1).reshape(x.shape)

    def _strength(self, distance: Array) -> Array:
        if self.mapping == "modulo":
            return self._social(wrap_distance(distance))
        if self.mapping == "none":
            return self._social(distance)
        others = jnp.broadcast_to(~jnp.eye(self.pop_size, dtype=bool), distance.shape)
        nearest = distance.min(axis=(-2, -1), keepdims=True, where=others, initial=jnp.inf)
        span = distance.max(axis=(-2, -1), keepdims=True) - nearest
        return self._social(1 + 3 * (distance - nearest) / jnp.where(span > 0, span, 1))
