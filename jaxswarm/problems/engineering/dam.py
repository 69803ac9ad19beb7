"""The cross-section of a gravity dam, in kN and m per metre of dam.

From the heel, the upstream face rises in three straight pieces with (run, rise) = (x7, x6),
(x5, x4) and (x3, x2), where x2 = 150 - x4 - x6. The crest is x1 wide. The downstream face drops
vertically to the height x8, then slopes to the toe over a run x9.

Five horizontal sections are checked as rigid bodies: at the heights 0, x6, x6 + x4/2, x6 + x4 and
min(x8, 149). With a full reservoir and an earthquake they must resist sliding and overturning,
and both then and when empty their vertical stresses must lie between 0 and the concrete's limit.
"""

from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant
from jaxswarm.problem.definition import BuiltIn
from jaxswarm.problem.space import Floats

if TYPE_CHECKING:
    from jaxswarm.files.figures import Picture

# From the paper
_HEIGHT, _WATER_LEVEL, _SEDIMENT_LEVEL = 150.0, 145.0, 7.0
_FRICTION, _COHESION = 0.7, 3500.0
_SLIDING_FACTOR, _OVERTURNING_FACTOR = 4.0, 1.5
# Assumed
_CONCRETE, _WATER, _SEDIMENT = 24.0, 9.81, 9.0  # unit weights; the sediment's is submerged
_QUAKE_UP, _QUAKE_ALONG = 0.05, 0.10  # of the weight; the second also for Westergaard's thrust
_STRESS_LIMIT = 5000.0

_SECTIONS = ("the base", "the first bend", "mid-slope", "the second bend", "the downstream bend")
_CHECKS = (
    *("sliding", "overturning"),
    *(
        f"{kind} {side}, {case},"
        for kind in ("tension", "compression")
        for case in ("full", "empty")
        for side in ("upstream", "downstream")
    ),
)


def _volume(x: Array) -> Array:
    x1, x3, x4, x5, x6, x7, x8, x9 = x
    x2 = _HEIGHT - x4 - x6
    upstream = x2 * x3 / 2 + x3 * (x4 + x6) + x4 * x5 / 2 + x5 * x6 + x6 * x7 / 2
    return _HEIGHT * x1 + upstream + x8 * x9 / 2


def _faces(x: Array, s: Array) -> tuple[Array, Array, Array]:
    """At heights s: the positions of the upstream and downstream faces, and the upstream batter."""
    x1, x3, x4, x5, x6, x7, x8, x9 = x
    x2 = jnp.maximum(_HEIGHT - x4 - x6, 1e-3)  # a design beyond this is infeasible anyway
    pieces = (x7, x6, s), (x5, x4, s - x6), (x3, x2, s - x6 - x4)
    upstream = sum(run * jnp.clip(up / rise, 0, 1) for run, rise, up in pieces)
    batter = jnp.where(s < x6, x7 / x6, jnp.where(s < x6 + x4, x5 / x4, x3 / x2))
    return jnp.asarray(upstream), x7 + x5 + x3 + x1 + x9 * jnp.maximum(1 - s / x8, 0), batter


def _section(x: Array, z: Array) -> Array:
    """The relative checks of the section at height z."""
    x4, x6, x8 = x[2], x[4], x[6]
    levels = constant([0, _SEDIMENT_LEVEL, _WATER_LEVEL, _HEIGHT], x)
    breaks = jnp.sort(jnp.clip(jnp.concatenate([levels, jnp.stack([x6, x6 + x4, x8])]), z, _HEIGHT))
    # Two Gauss points between each pair of breaks integrate everything below exactly.
    middle, half = (breaks[1:] + breaks[:-1]) / 2, jnp.diff(breaks) / 2
    s, ds = jnp.concatenate([middle - half / 3**0.5, middle + half / 3**0.5]), jnp.tile(half, 2)
    (u, d, batter), (heel, toe, _) = _faces(x, s), _faces(x, z)
    width, head = toe - heel, jnp.maximum(_WATER_LEVEL - z, 0)

    water = _WATER * jnp.maximum(_WATER_LEVEL - s, 0)
    sediment = _SEDIMENT * jnp.maximum(_SEDIMENT_LEVEL - s, 0)
    slices, down, along = (
        _CONCRETE * (d - u) * ds,
        (water + sediment) * batter * ds,
        (water + sediment / 3) * ds,
    )
    weight, weight_moment = slices.sum(), ((toe - (u + d) / 2) * slices).sum()
    uplift = _WATER * head * width / 6  # drained: from a third of the head to nothing
    wave = 7 / 12 * _QUAKE_ALONG * _WATER * _WATER_LEVEL**0.5 * head**1.5

    vertical = (1 - _QUAKE_UP) * weight + down.sum() - uplift
    horizontal = along.sum() + _QUAKE_ALONG * weight + wave
    resisting = weight_moment + ((toe - u) * down).sum()
    overturning = ((s - z) * (along + _QUAKE_ALONG * slices)).sum() + _QUAKE_UP * weight_moment
    overturning += 2 / 3 * width * uplift + 0.4 * head * wave

    forces = jnp.stack([vertical, weight])
    bending = 6 * (forces * width / 2 - jnp.stack([resisting - overturning, weight_moment])) / width
    stresses = jnp.stack([forces - bending, forces + bending], axis=1).ravel() / width
    factors = [
        1 - (_FRICTION * vertical + _COHESION * width) / horizontal / _SLIDING_FACTOR,
        1 - resisting / overturning / _OVERTURNING_FACTOR,
    ]
    return jnp.concatenate(
        [jnp.stack(factors), -stresses / _STRESS_LIMIT, stresses / _STRESS_LIMIT - 1]
    )


def _heights(x: Any, xp: Any = jnp) -> Any:
    x4, x6, x8 = x[2], x[4], x[6]
    return xp.minimum(xp.stack([0 * x6, x6, x6 + x4 / 2, x6 + x4, x8]), _HEIGHT - 1)


def _limits(x: Array) -> list[Array]:
    bend, x8 = x[2] + x[4], x[6]
    x2 = _HEIGHT - bend
    return [1 - x2, x2 / 50 - 1, bend / x8 - 1, jax.vmap(_section, (None, 0))(x, _heights(x))]


class Dam(BuiltIn):
    """The least volume of concrete."""

    def __init__(self) -> None:
        super().__init__(
            _volume,
            [(1, 20)] * 2 + [(5, 100)] * 4 + [(50, 150)] * 2,
            constraints=_limits,
            limits=[
                *("x2 at least 1", "x2 at most 50", "x4 + x6 at most x8"),
                *(f"{check} at {section}" for section in _SECTIONS for check in _CHECKS),
            ],
            draw=self._draw,
            name="dam",
            names=["x1", *(f"x{i}" for i in range(3, 10))],
            unit="m^3/m",
            best_known=8753.100,
            best_known_x=(6.300720, 1.212540, 100, 5, 5, 5, 138.961073, 106.013767),
            source="Our own formulation, on the geometry of Furio 2024",
            notes="The paper gives no unit weights, seismic coefficient, uplift law or stress "
            "limit, and checks only the base. We assume them and check five sections, so results "
            "cannot be compared with the paper's. x2 = 150 - x4 - x6 is not a variable.",
        )

    def _draw(self, figure: "Picture", x: Floats) -> None:
        x1, x3, x4, x5, x6, x7, x8, x9 = x
        across = np.cumsum([0, x7, x5, x3, x1, 0, x9])
        up = [0, x6, min(x6 + x4, _HEIGHT), _HEIGHT, _HEIGHT, x8, 0]
        axes = figure.add_subplot(aspect="equal", xlabel="m", ylabel="height (m)")
        figure.set_size_inches(7, 6)
        for level, colour, label in (
            (_WATER_LEVEL, "lightblue", "water"),
            (_SEDIMENT_LEVEL, "tan", "sediment"),
        ):
            axes.fill_between([-40, across[3]], 0, level, color=colour, label=label)
        axes.fill(across, up, facecolor="0.8", edgecolor="0.2", label="concrete")
        failed = self.evaluate(x).constraints[3:].reshape(5, -1).max(axis=1) > self.tolerance
        z = _heights(x, np)
        left, right = np.interp(z, up[:4], across[:4]), np.interp(z, [0, x8], across[:4:-1])
        for chosen, colour, label in (
            (~failed, "C2", "sound section"),
            (failed, "C3", "failing section"),
        ):
            if chosen.any():
                axes.hlines(z[chosen], left[chosen], right[chosen], colour, "--", label=label)
        axes.legend(loc="upper right")
