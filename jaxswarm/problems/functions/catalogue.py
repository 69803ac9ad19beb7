"""Each classical function's range, optimum, source and departures from the printed text."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from . import classical, fixed
from .function import Function, Instance
from .suites import citations

_BARS = "The absolute-value bars are missing from the printed text."
_FROM_ONE = "Kanarachos prints the sum from i = 2, which would leave x1 free; it runs from 1."
_GUO_RANGE = "The range is the printed one; Guo's results need [-100, 100], which guo2020 uses."


def _scalable(
    formula: Callable[[Array], Array],
    span: Any,
    notes: str = "",
    *,
    at: Any = 0.0,
    minimum: Any = 0.0,
    least_dim: int = 1,
    noisy: bool = False,
) -> Function:
    """`span` is a half-range or a range. `at` and `minimum` are numbers or functions of dim."""

    def value(x: Array, key: Array | None) -> Array:
        return formula(x) if key is None else formula(x) + jax.random.uniform(key, dtype=x.dtype)

    def instance(dim: int) -> Instance:
        optimum, lowest = (a(dim) if callable(a) else a for a in (at, minimum))
        return Instance(value, np.full(dim, optimum, float), lowest)

    name = formula.__name__.replace("_", "-")
    span = span if isinstance(span, tuple) else (-span, span)
    return Function(
        name, instance, span, citations(name), notes, range(least_dim, 10**6 + 1), noisy
    )


def _fixed(
    name: str,
    formula: Callable[[Array], Array],
    span: tuple[float, float],
    at: tuple[float, ...],
    minimum: float,
    notes: str = "",
) -> Function:
    instance = Instance(lambda x, key: formula(x), np.array(at), minimum)
    source = citations(name) or "The worked example of the GOA tutorial"
    return Function(name, lambda dim: instance, span, source, notes, (len(at),))


def _shekel(peaks: int, at: tuple[float, ...], minimum: float) -> Function:
    notes = "" if peaks == 10 else f"Printed with 4 terms; the reported minimum needs {peaks}."
    return _fixed(
        f"shekel-{peaks}", partial(fixed.shekel, peaks=peaks), (0, 10), at, minimum, notes
    )


CLASSICAL = (
    _scalable(classical.sphere, 100, _FROM_ONE),
    _scalable(classical.schwefel_2_22, 10, _BARS),
    _scalable(classical.schwefel_1_2, 100, "Guo prints it with the coordinates in reverse order."),
    _scalable(classical.schwefel_2_21, 100, _BARS),
    _scalable(classical.rosenbrock, 30, "Guo's indices are garbled.", at=1, least_dim=2),
    _scalable(
        classical.step_unrounded, 100, "As printed, without the floor of the usual step.", at=-0.5
    ),
    _scalable(classical.step, 100, _FROM_ONE),
    _scalable(
        classical.quartic,
        1.28,
        "Each value gets uniform noise on [0, 1). Guo prints the range as [-100, 100], but the "
        "results fit [-1.28, 1.28].",
        noisy=True,
    ),
    _scalable(
        classical.schwefel_2_26,
        500,
        "Guo prints x squared for x. Outside [-500, 500], which only a shift, a rotation or wider "
        "bounds can reach, it is mirrored and rises, so that its optimum stays the optimum.",
        at=420.968746359982,
        minimum=lambda dim: -418.982887272434 * dim,
    ),
    _scalable(classical.rastrigin, 5.12),
    _scalable(classical.ackley, 32),
    _scalable(classical.griewank, 600),
    _scalable(
        classical.penalized_1,
        50,
        "Both papers drop the square on the first sine, and Saremi repeats the penalty.",
        at=-1,
    ),
    _scalable(classical.penalized_2, 50, "Guo's braces are missing.", at=1),
    _scalable(classical.bent_cigar, 10, _GUO_RANGE),
    _scalable(classical.different_powers, 1, f"The exponent i + 1 is printed as 2.1. {_GUO_RANGE}"),
    _scalable(classical.schwefel_2_20, 100, _BARS),
    _scalable(classical.schwefel_2_23, 10, _GUO_RANGE),
    _scalable(classical.brown, (-1, 4), "The printed exponents are garbled.", least_dim=2),
    _scalable(
        classical.dixon_price,
        10,
        f"Printed with x(i+1) for x(i-1). {_GUO_RANGE}",
        at=lambda dim: 2 ** (0.5 ** np.arange(dim) - 1),
    ),
    _scalable(
        classical.dixon_price_squared,
        10,
        "An uncertain reading: as printed, with x(i-1) squared. Its printed minimiser is wrong.",
        at=lambda dim: 0.5 ** (np.arange(dim) / 2),
    ),
    _scalable(classical.alpine, 10, _BARS),
    _scalable(
        classical.schwefel_2_4,
        (0, 10),
        "An uncertain reading: the printed formula is convex and overruns the dimension, yet is "
        "listed as multimodal. Its range and shape match Schwefel 2.4.",
        at=1,
    ),
    _scalable(classical.levy, 10, "The printed w lacks its 1 +, and one sine has w(i+1).", at=1),
    _scalable(
        classical.schaffer_f7,
        10,
        "An uncertain reading of a garbled formula. Guo's results fit the square root of this.",
        least_dim=2,
    ),
    _scalable(classical.sum_squares, 5.12, _FROM_ONE),
    _scalable(classical.exponential, 1, minimum=-1),
    _scalable(classical.elliptic, 100, _FROM_ONE),
    _scalable(
        classical.salomon,
        100,
        "The standard form; it is printed without square roots. Neither form explains the paper's "
        "results, so do not compare with them.",
    ),
    _fixed(
        "easom",
        fixed.easom,
        (-100, 100),
        (math.pi, math.pi),
        -1,
        "The formula looks like Easom's, but Guo lists 30 variables and results that it cannot "
        "give. The function really run is unidentified, so do not compare with them.",
    ),
    _fixed(
        "foxholes",
        fixed.foxholes,
        (-65, 65),
        (-31.97833, -31.97833),
        0.998003837794,
        "The printed formula is garbled, and its minimum is printed as 1.",
    ),
    _fixed(
        "kowalik",
        fixed.kowalik,
        (-5, 5),
        (0.19283345, 0.19083624, 0.1231173, 0.13576599),
        3.07485988e-4,
        "The printed subscripts are garbled. The box contains poles.",
    ),
    _fixed(
        "branin",
        fixed.branin,
        (-5, 5),
        (math.pi, 2.275),
        5 / (4 * math.pi),
        "Printed with x1 for x2 and a negative minimum. This box holds one of the three minima.",
    ),
    _shekel(5, (4.000037, 4.000133, 4.000037, 4.000133), -10.1531996791),
    _shekel(7, (4.000573, 4.000689, 3.999490, 3.999606), -10.4029405668),
    _shekel(10, (4.000747, 4.000593, 3.999663, 3.999510), -10.5364098167),
    _fixed("six-hump-camel", fixed.six_hump_camel, (-5, 5), (0.089842, -0.712656), -1.03162845349),
)
