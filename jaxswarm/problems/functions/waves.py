"""Sines of angles in turns. XLA calls the C library for each float64 sine; these vectorise."""

import math
from typing import Any

import jax.numpy as jnp

# Taylor's series of sin(pi r). For |r| <= 1/2 the next term is below 2e-18.
_SERIES = [(-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11)]


def haversine(turns: Any, xp: Any = jnp) -> Any:
    """sin(pi turns)^2, which is (1 - cos(2 pi turns)) / 2."""
    r = turns - xp.round(turns)
    square, total = r * r, _SERIES[-1]
    for term in _SERIES[-2::-1]:
        total = total * square + term
    return xp.minimum(square * total**2, 1)


def cosine(turns: Any, xp: Any = jnp) -> Any:
    """cos(2 pi turns)."""
    return 1 - 2 * haversine(turns, xp)
