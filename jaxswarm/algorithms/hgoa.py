"""GOA with a gravity operator (GGOA), a pigeon operator (PGOA), or both (HGOA)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswarm.algorithms.forces import pair_forces
from jaxswarm.algorithms.goa import Grasshoppers, wrap_distance
from jaxswarm.algorithms.operators import elite_masses
from jaxswarm.backend.draws import split, uniform
from jaxswarm.search.parameters import Fraction, NonNegative
from jaxswarm.search.points import Points
from jaxswarm.search.search import Search


class Draws(NamedTuple):
    """One step's uniform numbers."""

    gravity: Array  # (pop_size, pop_size) U_ij
    compass: Array  # (pop_size,) U in R_i
    choice: Array  # (pop_size,) which move each agent makes


def draw(key: Array, pop_size: int, dtype: jnp.dtype) -> Draws:
    gravity_key, agent_key = split(key)
    gravity = uniform(gravity_key, (pop_size, pop_size), dtype)
    return Draws(gravity, *uniform(agent_key, (2, pop_size), dtype))


class _Hybrid(Grasshoppers):
    """The step of all three: x_i <- anchor_i + c (S_i + a_i). By default it is GOA's."""

    def init(self, search: Search, key: Array) -> Points:
        swarm = search.evaluate(search.sample(key, self.pop_size))
        self._clock(search, spare=1)
        return swarm

    def step(self, search: Search, swarm: Points, key: Array) -> Points:
        t, total = self._clock(search, spare=1)
        c = self._coefficient(search, t, total)
        draws = draw(key, self.pop_size, search.dtype)
        pulls = self._pulls(swarm, t / total, draws)

        def strengths(distance: Array) -> Array:
            return jnp.stack([self._social(wrap_distance(distance)), *pulls])

        social, *gravity = pair_forces(swarm.x, strengths)
        move = sum(gravity, c * search.width[None] / 2 * social)
        anchor = self._anchor(swarm.x, search.leader.x[None], t, total, draws)
        return search.evaluate(anchor + c * move)

    def _pulls(self, swarm: Points, progress: Array, draws: Draws) -> list[Array]:
        """The (pop_size, pop_size) strength of each force besides the social one."""
        return []

    def _anchor(self, x: Array, target: Array, t: Array, total: Array, draws: Draws) -> Array:
        """The point around which each agent lands."""
        return target


class _Gravity(_Hybrid):
    g0: NonNegative = 100.0
    alpha: NonNegative = 20.0
    final_elite: Fraction = 0.02

    def _pulls(self, swarm: Points, progress: Array, draws: Draws) -> list[Array]:
        elite_mass = elite_masses(swarm, progress, self.final_elite)
        return [self.g0 * jnp.exp(-self.alpha * progress) * draws.gravity * elite_mass[None]]


class _Pigeon(_Hybrid):
    r_min: NonNegative = 4e-5
    r_max: NonNegative = 15.0
    p_r: Fraction = 0.5
    origin_free: bool = False

    def _anchor(self, x: Array, target: Array, t: Array, total: Array, draws: Draws) -> Array:
        compass = (self.r_min + self.r_max * t / total) * (1 + self.p_r * (draws.compass - 1))
        homing = jnp.exp(-compass * t)[:, None] * (x - target)
        return target + homing if self.origin_free else homing


class HGOA(_Gravity, _Pigeon, name="hgoa"):
    """GOA with gravity and pigeon operators. As published, it is pulled to the origin.

    With GOA's c, S_i and target b, and T = max_evals // pop_size, for t = 2..T - 1:

        m_i = (f_worst - f_i) / (f_worst - f_best),   M_i = m_i / sum of m
        a_i = G0 exp(-alpha t / T) * sum over the elite of U_ij M_j (x_j - x_i) / (d_ij + eps)
        R_i = (R_min + R_max t / T) (1 + p_r (U - 1))
        x_i <- c (S_i + a_i) + b                          (Eq. 22), or with probability 1/2
        x_i <- c (S_i + a_i) + exp(-R_i t) (x_i - b)      (Eq. 23)

    Origin bias: Eq. 23 has no "+ b", and exp(-R t) vanishes after about 20 iterations, so half the
    agents sample around x = 0. That gives the published accuracy on functions whose optimum is
    there, and poor results on all others. Use `origin_free=True` for real problems.

    Reading: Eq. 10 is taken as the product of the masses, not the printed difference, which
    divides by the worst agent's zero mass. There is no velocity. The elite shrinks linearly from
    the whole swarm to `final_elite` of it; the paper gives no end point. The last iteration is
    T - 1, as in the paper's loop, so one population of the budget stays unspent. Under constraints
    f is `Points.fitness`.

    Args:
        c_max, c_min, c, attraction, length_scale: as for GOA.
        g0, alpha: G0 and its decay.
        final_elite: the share of the swarm that attracts at t = T; at least one agent does.
        r_min, r_max, p_r: the compass factor's R_min, R_max and p_r.
        origin_free: add b to Eq. 23. This is not in the paper.

    Guo, Wang, Xie, Guo and Zhu (2020), Improved grasshopper algorithm based on gravity search
    operator and pigeon colony landmark operator, IEEE Access, doi:10.1109/ACCESS.2020.2967399.
    """

    def _anchor(self, x: Array, target: Array, t: Array, total: Array, draws: Draws) -> Array:
        homing = super()._anchor(x, target, t, total, draws)
        return jnp.where(draws.choice[:, None] > 0.5, homing, target)


class GGOA(_Gravity, name="ggoa"):
    """GOA with the gravity operator alone: x_i <- c (S_i + a_i) + b.

    It has no pull to the origin. See `HGOA` for the symbols, the reading and the source.
    """


class PGOA(_Pigeon, name="pgoa"):
    """GOA with the pigeon operator alone: x_i <- c S_i + exp(-R_i t) (x_i - b).

    Origin bias: the whole swarm samples a shrinking cloud around x = 0 whatever the objective, so
    it hardly optimises unless `origin_free=True`. See `HGOA` for the symbols, the reading and the
    source.
    """
