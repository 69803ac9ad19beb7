"""The lowest modes of a large truss, with a proof that none is missed.

A block of vectors is improved by Knyazev's LOBPCG, with a factor of K - shift M as preconditioner.
Its Ritz values bound the eigenvalues from above. The factor's negative pivots count the eigenvalues
below the shift (Sylvester's law of inertia), which bounds the rest from below. If as many Ritz
values lie below the shift, their residuals bound those too. Each round tries one shift, and the
search ends when the two bounds of every wanted eigenvalue meet. So the choice of shifts decides the
speed, and never the answer.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular

from jaxswarm.backend.precision import constant, matmul
from jaxswarm.truss.modes.blocks import substitute
from jaxswarm.truss.modes.pencil import Pencil
from jaxswarm.truss.statics.cholesky import any_lost

_ROUNDS = 40
_STEPS = 12  # in a round
_ROUGH = 1e-2


class _Precision(NamedTuple):
    """Relative to an eigenvalue."""

    bounds: float  # how far apart its bounds may end
    margin: float  # how far above it a count is made
    polished: float  # the squared residual of a shape that is wanted for its own sake


_PRECISIONS = {"float64": _Precision(1e-8, 1e-3, 1e-18), "float32": _Precision(1e-3, 2e-2, 1e-7)}


class _Block(NamedTuple):
    vectors: Array  # (rows, size) with v' K v = 1
    moves: Array  # (rows, size) their last step
    upper: Array  # (size,) the Ritz values, rising; infinite for a vector without mass
    lower: Array  # (size,) proved
    errors: Array  # (size,) squared residuals before the last step
    steps: Array


class _Search(NamedTuple):
    block: _Block
    shift: Array  # of the next round
    ceiling: Array  # the lowest shift that had more modes under it than the block can hold
    noise: Array  # how far, relatively, the rounding of K moves a wanted eigenvalue in a count
    rounds: Array
    failed: Array


def block_size(count: int) -> int:
    """Room for the twins of the last wanted mode, and for those that would slow it."""
    return max(count + 5, count * 3 // 2)


def lowest_modes(pencil: Pencil, count: int, finite: int, polish: bool) -> tuple[Array, Array]:
    """The largest values of 1 / w^2, and their vectors as columns. Not for differentiating.

    The values are NaN if K is singular or the proof fails.

    Args:
        count: how many are wanted.
        finite: how many of those have mass. The values of the others are zero.
        polish: whether to go on when the values are proved, for the sake of the vectors.
    """
    scale, size = pencil.scale, block_size(count)
    precision, eps = _PRECISIONS[scale.dtype.name], float(jnp.finfo(scale.dtype).eps)
    wanted = np.arange(size) < finite

    def unproved(block: _Block) -> Array:
        return ~(block.upper <= block.lower * (1 + precision.bounds)) & wanted

    def one_round(search: _Search) -> _Search:
        first, factor = search.rounds == 0, pencil.factor(search.shift)
        pivots = factor.pivots.ravel()
        below = (pivots < 0).sum(dtype=jnp.int32)
        crowded = below >= size
        singular = first & any_lost(pivots, scale)
        trusted = (jnp.abs(pivots) < scale * eps**-0.6).all()  # no growth has swamped the count
        most = jnp.where(crowded, _STEPS // 3, _STEPS)

        def step(block: _Block) -> _Block:
            residuals = _residuals(pencil, block)
            corrections = substitute(factor, residuals)
            errors = jnp.abs((residuals * corrections).sum(axis=0))
            lower = _lower_bounds(block.upper, errors, search.shift, below, search.noise)
            lower = jnp.where(trusted & (lower > block.lower), lower, block.lower)
            found = _rayleigh_ritz(pencil, block.vectors, corrections, block.moves)
            return _Block(*found, lower, errors, block.steps + 1)

        def gains(block: _Block) -> Array:
            error = jnp.where(wanted, block.errors, 0).max()
            aim = jnp.where(unproved(block).any(), eps, precision.polished if polish else jnp.inf)
            useful = (error > jnp.where(first, _ROUGH, aim)) & (block.steps < most)
            return (useful | (block.steps < 2)) & ~singular

        block = jax.lax.while_loop(gains, step, search.block._replace(steps=jnp.int32(0)))
        energies = jnp.where(wanted[None], scale[:, None] * block.vectors**2, 0)
        noise = 4 * eps * jnp.sqrt((energies**2).sum(axis=0).max())
        ceiling = jnp.where(crowded, search.shift, search.ceiling)
        mode = jnp.where(first, max(finite - 1, 0), jax.lax.argmax(unproved(block), 0, jnp.int32))
        # No two rounds try the same margin, in case a mode lies just there.
        margin = precision.margin * (1 + search.rounds.astype(noise.dtype) / 7)
        shift = _next_shift(block, mode, ceiling, crowded, margin + 4 * noise, noise)
        failed = singular | ~(noise < 0.25) | jnp.isnan(block.upper).any()
        return _Search(block, shift, ceiling, noise, search.rounds + 1, failed)

    def unfinished(search: _Search) -> Array:
        more = unproved(search.block).any() & (search.rounds < _ROUNDS + count)
        return (more | (search.rounds == 0)) & ~search.failed

    random = np.random.default_rng(0).normal(size=(len(scale), size))
    start = constant(random, scale) * (pencil.active / jnp.sqrt(scale))[:, None]
    zero, zeros = jnp.zeros((), scale.dtype), jnp.zeros(size, scale.dtype)
    block = _Block(start, jnp.zeros_like(start), zeros + jnp.inf, zeros, zeros, jnp.int32(0))
    search = _Search(block, zero, zero + jnp.inf, zero, jnp.int32(0), jnp.zeros((), bool))
    block, *_, failed = jax.lax.while_loop(unfinished, one_round, search)
    values = jnp.where(wanted, 1 / block.upper, 0)[:count]
    return jnp.where(failed | unproved(block).any(), jnp.nan, values), block.vectors[:, :count]


def _next_shift(
    block: _Block, mode: Array, ceiling: Array, crowded: Array, margin: Array, noise: Array
) -> Array:
    """Where a count should prove a mode: a little above it, if the block can hold all below."""
    upper, bounds = block.upper[mode], _PRECISIONS[noise.dtype.name].bounds
    above = upper * (1 + margin)
    distinct = block.upper > upper * (1 + 30 * bounds + 8 * noise)
    between = (upper + jnp.where(distinct, block.upper, jnp.inf).min()) / 2
    # In a cluster too large for that, close in from below: at once if the mode has settled.
    top = jnp.minimum(upper, ceiling)
    gap = (top - block.lower[mode]) / jnp.where(crowded, 2, 16)
    gap = jnp.where(upper < ceiling, jnp.minimum(gap, 16 * block.errors[mode] * top), gap)
    under = top - jnp.maximum(gap, top * bounds / 4)
    roomy = above < jnp.minimum(ceiling, block.upper[-1])
    return jnp.where(roomy, above, jnp.where(between < ceiling, between, under))


def _residuals(pencil: Pencil, block: _Block) -> Array:
    """K v - value M v, without what rounding leaves of it along the block itself."""
    momenta = pencil.momenta(block.vectors)
    forces = pencil.forces(pencil.strains(block.vectors))
    known = jnp.isfinite(block.upper)
    residuals = forces - jnp.where(known, block.upper, 0)[None] * momenta
    residuals -= matmul(forces, matmul(block.vectors.T, residuals))
    return jnp.where(known[None], residuals, momenta)


def _lower_bounds(upper: Array, errors: Array, shift: Array, below: Array, noise: Array) -> Array:
    """From `below` eigenvalues under the shift, and errors r' inv(K - shift M) r of Ritz pairs.

    If the errors of as many pairs are small beside their distances from the shift, K - shift M is
    positive definite on all that is orthogonal to them. The Schur complement of that part then
    lowers each value by at most `below` times its error, which is doubled here to cover the rest.
    """
    inside = jnp.arange(len(upper), dtype=jnp.int32) < below
    slack, ratios = 2 * below.astype(errors.dtype) * errors, upper / shift
    apart = (ratios < 1 - noise) & (4 * slack < ratios * (1 - ratios))
    complete = (below < len(upper)) & (apart | ~inside).all()
    own = jnp.where(inside, jnp.where(complete, upper * (1 - slack), 0), shift * (1 - noise))
    # A Ritz value too many below the shift shows that the count is wrong.
    return jnp.where((inside | (ratios >= 1)).all(), jax.lax.cummin(own, reverse=True), 0)


def _rayleigh_ritz(pencil: Pencil, vectors: Array, *more: Array) -> tuple[Array, Array, Array]:
    """The best vectors in the span of all these, their parts from `more`, and their values."""
    basis, size = jnp.concatenate([vectors, *more], axis=1), vectors.shape[1]
    strains = pencil.strains(basis)
    stiffness, mass = matmul(strains.T, strains), matmul(basis.T, pencil.momenta(basis))
    norms = jnp.diagonal(stiffness)
    unit = jnp.where(norms > 0, jax.lax.rsqrt(norms), 0)
    stiffness, mass = (unit[:, None] * gram * unit[None] for gram in (stiffness, mass))
    # Stiffer and lighter by a few roundings, a dependent combination cannot pass for a low mode.
    nudge = 4 * len(norms) * jnp.finfo(norms.dtype).eps * jnp.eye(len(norms), dtype=norms.dtype)
    factor = jax.lax.linalg.cholesky(stiffness + nudge, symmetrize_input=False)
    half = solve_triangular(factor, mass - nudge * mass, lower=True)
    values, turns = jnp.linalg.eigh(solve_triangular(factor, half.T, lower=True))
    values, turns = values[::-1][:size], turns[:, ::-1][:, :size]
    weights = unit[:, None] * solve_triangular(factor, turns, lower=True, trans=1)
    moves = matmul(basis[:, size:], weights[size:])
    return (
        matmul(vectors, weights[:size]) + moves,
        moves,
        jnp.where(values <= 0, jnp.inf, 1 / values),
    )
