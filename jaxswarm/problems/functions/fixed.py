"""The classical functions of one dimension only. Each takes x of shape (dim,)."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswarm.backend.precision import constant

_GRID = np.arange(-32, 33, 16)
_HOLES = np.stack([np.tile(_GRID, 5), np.repeat(_GRID, 5)], axis=1)

_KOWALIK_A = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
_KOWALIK_B = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])

_SHEKEL_CENTRES = np.tile(
    [(4, 4), (1, 1), (8, 8), (6, 6), (3, 7), (2, 9), (5, 5), (8, 1), (6, 2), (7, 3.6)], 2
)
_SHEKEL_CENTRES[6] = 5, 5, 3, 3
_SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])


def easom(x: Array) -> Array:
    return -jnp.prod(jnp.cos(x)) * jnp.exp(-jnp.sum((x - jnp.pi) ** 2))


def foxholes(x: Array) -> Array:
    depths = constant(np.arange(1, 26), x) + jnp.sum((x[None] - constant(_HOLES, x)) ** 6, axis=1)
    return 1 / (1 / 500 + jnp.sum(1 / depths))


def kowalik(x: Array) -> Array:
    a, b = constant(_KOWALIK_A, x), constant(_KOWALIK_B, x)
    return jnp.sum((a - x[0] * (b**2 + b * x[1]) / (b**2 + b * x[2] + x[3])) ** 2)


def branin(x: Array) -> Array:
    valley = x[1] - 5.1 * x[0] ** 2 / (4 * jnp.pi**2) + 5 * x[0] / jnp.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * jnp.pi)) * jnp.cos(x[0]) + 10


def shekel(x: Array, peaks: int) -> Array:
    squares = jnp.sum((x[None] - constant(_SHEKEL_CENTRES[:peaks], x)) ** 2, axis=1)
    return -jnp.sum(1 / (squares + constant(_SHEKEL_WIDTHS[:peaks], x)))


def six_hump_camel(x: Array) -> Array:
    a, b = x
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4
