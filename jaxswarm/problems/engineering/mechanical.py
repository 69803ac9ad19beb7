"""Small design problems in closed form."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant
from jaxswarm.problem.definition import BuiltIn, Problem

_ROOT2 = math.sqrt(2)


def three_bar() -> Problem:
    def stresses(x: Array) -> list[Array]:
        """The load and the stress limit are both 2. Without area, a stress is not finite."""
        a, b = x
        determinant = _ROOT2 * a**2 + 2 * a * b
        return [(_ROOT2 * a + b) / determinant - 1, b / determinant - 1, 1 / (a + _ROOT2 * b) - 1]

    best = (3 + math.sqrt(3)) / 6, 1 / math.sqrt(6)
    return BuiltIn(
        lambda x: 100 * (2 * _ROOT2 * x[0] + x[1]),
        [(0, 1)] * 2,
        constraints=stresses,
        limits=[f"stress in bar {bar}" for bar in (1, 2, 3)],
        name="three-bar",
        names=["A1", "A2"],
        best_known=100 * (2 * _ROOT2 * best[0] + best[1]),
        best_known_x=best,
        source="Saremi 2017",
        notes="All three constraints limit stress, although the text also names deflection and "
        "buckling. The optimum is exact.",
    )


def cantilever() -> Problem:
    moments = np.array([61, 37, 19, 7, 1])
    best = moments**0.25 * np.sum(moments**0.25) ** (1 / 3)
    return BuiltIn(
        lambda x: 0.0624 * jnp.sum(x),
        [(0.01, 100)] * 5,
        constraints=lambda x: jnp.sum(constant(moments, x) / x**3) - 1,
        limits=["tip deflection"],
        name="cantilever",
        names=[f"width{i}" for i in range(1, 6)],
        best_known=0.0624 * best.sum(),
        best_known_x=best,
        source="Saremi 2017",
        notes="Two printed constants are corrected: 0.6224 to 0.0624, and 27 to 37. The variables "
        "are section widths, not lengths. The optimum is exact.",
    )


def pressure_vessel(stepped: bool) -> Problem:
    def cost(x: Array) -> Array:
        shell, head, radius, length = x
        return (
            0.6224 * shell * radius * length
            + 1.7781 * head * radius**2
            + 3.1661 * shell**2 * length
            + 19.84 * shell**2 * radius
        )

    def limits(x: Array) -> list[Array]:
        shell, head, radius, length = x
        volume = jnp.pi * radius**2 * (length + 4 / 3 * radius)
        thicknesses = [1 - shell / (0.0193 * radius), 1 - head / (0.00954 * radius)]
        return [*thicknesses, 1 - volume / 1_296_000, length / 240 - 1]

    plates = 0.0625 * np.arange(1, 100)
    return BuiltIn(
        cost,
        [(plates[0], plates[-1]) if stepped else (0, 99)] * 2 + [(10, 200)] * 2,
        constraints=limits,
        choices={0: plates, 1: plates} if stepped else None,
        limits=["shell thickness", "head thickness", "volume", "length"],
        name="pressure-vessel" + "-stepped" * stepped,
        names=["Ts", "Th", "R", "L"],
        best_known=6059.714335 if stepped else 5885.332774,
        best_known_x=(
            (0.8125, 0.4375, 42.0984455958, 176.6365958431)
            if stepped
            else (0.7781686414, 0.3846491627, 40.3196187241, 200)
        ),
        source="Guo 2020",
        notes=(
            "The usual discrete form, not the paper's: thicknesses are 1 to 99 steps of 0.0625."
            if stepped
            else "As printed, with continuous thicknesses. The paper's costs include an unstated "
            "penalty, and most of its designs are infeasible."
        ),
    )


_CAR_LIMITS = {
    "G1 abdomen load": 1,
    "G2 upper chest velocity": 0.32,
    "G3 middle chest velocity": 0.32,
    "G4 lower chest velocity": 0.32,
    "G5 upper rib deflection": 32,
    "G6 middle rib deflection": 32,
    "G7 lower rib deflection": 32,
    "G8 pubic force": 4,
    "G9 B-pillar velocity": 9.9,
    "G10 front door velocity": 15.7,
}


def _car_responses(x: Array) -> Array:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11 = x
    # fmt: off
    return jnp.stack([
        1.16 - 0.3717*x2*x4 - 0.00931*x2*x10 - 0.484*x3*x9 + 0.01343*x6*x10,
        0.261 - 0.0159*x1*x2 - 0.188*x1*x8 - 0.019*x2*x7 + 0.0144*x3*x5 + 0.0008757*x5*x10
        + 0.08045*x6*x9 + 0.00139*x8*x11 + 0.00001575*x10*x11,
        0.214 + 0.00817*x5 - 0.131*x1*x8 - 0.0704*x1*x9 + 0.03099*x2*x6 - 0.018*x2*x7
        + 0.0208*x3*x8 + 0.121*x3*x9 - 0.00364*x5*x6 + 0.0007715*x5*x10 - 0.0005354*x6*x10
        + 0.00121*x8*x11 + 0.00184*x9*x10 - 0.02*x2**2,
        0.74 - 0.61*x2 - 0.163*x3*x8 + 0.001232*x3*x10 - 0.166*x7*x9 + 0.227*x2**2,
        28.98 + 3.818*x3 - 4.2*x1*x2 + 0.0207*x5*x10 + 6.63*x6*x9 - 7.7*x7*x8 + 0.32*x9*x10,
        33.86 + 2.95*x3 + 0.1792*x10 - 5.057*x1*x2 - 11.0*x2*x8 - 0.0215*x5*x10 - 9.98*x7*x8
        + 22.0*x8*x9,
        46.36 - 9.9*x2 - 12.9*x1*x8 + 0.1107*x3*x10,
        4.72 - 0.5*x4 - 0.19*x2*x3 - 0.0122*x4*x10 + 0.009325*x6*x10 + 0.000191*x11**2,
        10.58 - 0.674*x1*x2 - 1.95*x2*x8 + 0.02054*x3*x10 - 0.0198*x4*x10 + 0.028*x6*x10,
        16.45 - 0.489*x3*x7 - 0.843*x5*x6 + 0.0432*x9*x10 - 0.0556*x9*x11 - 0.000786*x11**2,
    ])
    # fmt: on


def car_side_impact() -> Problem:
    weights, steels = [4.90, 6.67, 6.98, 4.01, 1.78, 0, 2.73], [0.192, 0.345]
    return BuiltIn(
        lambda x: 1.98 + jnp.sum(constant(weights, x) * x[:7]),
        [(0.5, 1.5)] * 7 + [steels] * 2 + [(-30, 30)] * 2,
        constraints=lambda x: _car_responses(x) / constant([*_CAR_LIMITS.values()], x) - 1,
        choices={7: steels, 8: steels},
        limits=list(_CAR_LIMITS),
        name="car-side-impact",
        names=[f"x{i}" for i in range(1, 12)],
        unit="kg",
        best_known=22.842969,
        best_known_x=(0.5, 1.116366, 0.5, 1.302197, 0.5, 1.5, 0.5, 0.345, 0.345, -19.5615, 0),
        source="Furio 2024",
        notes="The 0.074 printed in G4 is corrected to the usual 0.74; the optimum is the same "
        "with either. The paper's 21.3834 kg design exceeds G8 by 2.2%.",
    )
