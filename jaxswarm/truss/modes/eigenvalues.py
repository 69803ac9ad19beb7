"""M v = value K v for small dense matrices, real or Hermitian, whose K is positive definite.

The values are 1 / w^2. The lowest modes are then the largest and most accurate, and dofs without
mass do no harm. A K that is singular, or so nearly that digits are lost, gives NaN.
Nothing here is for differentiating.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax.linalg import triangular_solve
from numpy.typing import NDArray

from jaxswarm.backend.lapack import one_by_one
from jaxswarm.backend.paths import by_platform
from jaxswarm.backend.precision import constant
from jaxswarm.truss.statics.cholesky import factorise

_PROBES = 3
_CLEAR = 1.01  # how far a problem must be from mattering, so that rounding does not decide


@one_by_one
def eigenpairs(stiffness: Array, mass: Array, scale: Array) -> tuple[Array, Array]:
    """All the values, largest first, and their vectors as rows, with v* K v = 1.

    The values are only rough if K is nearly singular: take the vectors' Rayleigh quotients.
    """
    reduced, factor, singular = _reduce(stiffness, mass, scale, _most_noise(scale, rough=True))
    vectors, values = jax.lax.linalg.eigh(reduced, symmetrize_input=False)
    rows = triangular_solve(factor, vectors.T.conj(), lower=True).conj()
    return jnp.where(singular, jnp.nan, values[::-1]), rows[::-1]


def largest_eigenvalues(
    stiffness: Array, mass: Array, scale: Array, repeats: NDArray[Any], count: int
) -> Array:
    """Without the vectors, of a stack of problems whose values each count `repeats` times."""
    most_noise = _most_noise(scale, rough=False)

    def by_bisection(stiffness: Array, mass: Array, scale: Array) -> Array:
        each = jax.vmap(one_by_one(partial(_tridiagonal, most_noise=most_noise)), (0, 0, None))
        return _bisect(*each(stiffness, mass, scale), repeats, count)

    def directly(stiffness: Array, mass: Array, scale: Array) -> Array:
        each = jax.vmap(partial(_reduce, scale=scale, most_noise=most_noise))
        reduced, _, singular = each(stiffness, mass)
        values = jnp.linalg.eigvalsh(reduced)[np.repeat(np.arange(len(repeats)), repeats), -count:]
        return jnp.where(singular.any(), jnp.nan, jax.lax.top_k(values.ravel(), count)[0])

    return by_platform(stiffness, mass, scale, cpu=by_bisection, other=directly)


def screen(
    matrix: Callable[[Array, Any, Any], Array],
    scale: Array,
    repeats: NDArray[Any],
    count: int,
    rough: bool,
) -> tuple[Array, Array]:
    """`largest_eigenvalues` on a CPU, of many problems, and the problem that each belongs to.

    If K - M / value is positive definite, a problem has nothing above that value. So once `count`
    values are known, a Cholesky factor rules out most problems at a tenth of their cost.

    Args:
        matrix: `matrix(i, a, b)` is a K + b M of problem i.
        rough: whether the values will be refined.
    """

    def solve(i: Array, values: Array, owners: Array) -> tuple[Array, Array]:
        pencil = matrix(i, 1, 0), matrix(i, 0, 1)
        diagonal, beside = _tridiagonal(*pencil, scale, _most_noise(scale, rough))
        own = _bisect(diagonal[None], beside[None], np.ones(1), count)
        own = own[np.arange(count, dtype=np.int32) // jnp.asarray(repeats, jnp.int32)[i]]
        both = jnp.concatenate([values, own])
        values, best = jax.lax.top_k(both, count)
        owners = jnp.concatenate([owners, jnp.full(count, i)])[best]
        return jnp.where(jnp.isnan(both).any(), jnp.nan, values), owners

    def visit(found: tuple[Array, Array], i: Array) -> tuple[Any, None]:
        needed = factorise(matrix(i, 1, -_CLEAR / found[0][-1]), scale)[1] | ~(found[0][-1] > 0)
        return jax.lax.cond(needed, solve, lambda _, *found: found, i, *found), None

    # Low harmonics first, then coarse to fine: in rising order each might beat the one before.
    order = sorted(range(len(repeats)), key=lambda i: (i > 2, -(i & -i), i))
    start = jnp.full(count, -1, scale.dtype), jnp.zeros(count, jnp.int32)
    return jax.lax.scan(visit, start, jnp.array(order, jnp.int32))[0]


def _most_noise(like: Array, rough: bool) -> float:
    """A Rayleigh quotient squares the error of a rough solution."""
    return 0.5 if like.dtype != np.float64 else 5e-4 if rough else 3e-7


def _reduce(
    stiffness: Array, mass: Array, scale: Array, most_noise: float
) -> tuple[Array, Array, Array]:
    """inv(L) M inv(L*), with K = L L*; L; and whether K is too near singular, when the first is 0.

    Rounding K moves a value by less than eps * trace(scale inv(K)) of itself, which a few random
    loads estimate.
    """
    factor, singular = factorise(stiffness, scale)
    random = np.random.default_rng(0).normal(size=(_PROBES, len(scale))) / _PROBES**0.5
    loads = (constant(random, scale) * jnp.sqrt(scale)[None]).astype(mass.dtype)
    rows = jnp.concatenate([mass.T.conj(), loads])
    half = triangular_solve(factor, rows, lower=True, transpose_a=True, conjugate_a=True)
    noise = jnp.finfo(scale.dtype).eps * (half[-_PROBES:] * half[-_PROBES:].conj()).real.sum()
    singular |= ~(noise < most_noise)
    reduced = triangular_solve(factor, half[:-_PROBES], left_side=True, lower=True)
    return jnp.where(singular, 0, reduced), factor, singular


def _tridiagonal(
    stiffness: Array, mass: Array, scale: Array, most_noise: float
) -> tuple[Array, Array]:
    """The diagonal of a matrix with the same values, and the entries beside it."""
    reduced, _, singular = _reduce(stiffness, mass, scale, most_noise)
    _, diagonal, beside, _ = jax.lax.linalg.tridiagonal(reduced)
    return jnp.where(singular, jnp.nan, diagonal), beside


def _bisect(diagonal: Array, beside: Array, repeats: NDArray[Any], count: int) -> Array:
    """The positive pivots of a tridiagonal T - x count its eigenvalues above x.

    JAX's `eigh_tridiagonal` does the same, but takes three times as long to compile.
    """
    info, trace = jnp.finfo(diagonal.dtype), diagonal.sum(axis=1).max()
    unit = jnp.where(trace > 0, trace, 1)
    squares = jnp.pad((beside / unit) ** 2, ((0, 0), (1, 0))) + info.tiny  # a zero pivot is no NaN
    rows = (diagonal / unit).T, squares.T
    places, weights = np.arange(count, dtype=info.dtype), repeats.astype(info.dtype)

    def halve(low: Array, width: Array) -> tuple[Array, None]:
        def eliminate(carry: Any, row: Any) -> tuple[Any, None]:
            pivot = row[0][None] - (low + width)[:, None] - row[1][None] / carry[0]
            return (pivot, carry[1] + (pivot >= 0).astype(pivot.dtype)), None

        blank = jnp.zeros((count, len(diagonal)), low.dtype)
        above = jax.lax.scan(eliminate, (blank + 1, blank), rows)[0][1]
        return jnp.where((above * weights[None]).sum(axis=1) > places, low + width, low), None

    widths = 0.5 ** np.arange(1, info.nmant + 6, dtype=info.dtype)
    found = jax.lax.scan(halve, jnp.zeros(count, info.dtype), jnp.asarray(widths))[0]
    return jnp.where(jnp.isnan(diagonal).any(), jnp.nan, trace * found)
