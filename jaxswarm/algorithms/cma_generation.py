"""The weighted sums over a generation of CMA-ES, which is sampled a block per step."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.backend.draws import normal
from jaxswarm.backend.precision import matmul
from jaxswarm.search.points import Points

_MOST_REDRAWN = 2**16  # numbers at a time, per run


class Moments(NamedTuple):
    z: Array  # (dim,) <z>
    spread: Array  # (dim, dim) the sum of w° y y'


class Generation(NamedTuple):
    """Its earlier blocks are drawn again from their keys, not stored."""

    samples: Points  # (most blocks, size) without their positions
    seeds: Array  # (most blocks, 2) the keys that drew them
    blocks: Array  # how many of those it has: 2^level
    drawn: Array  # and how many samples
    weights: Array  # (levels, ranks)
    axes: Array
    scales: Array

    def last(self, own: Points, z: Array, y: Array) -> Moments:
        """The share of the block that has just been drawn."""
        return _moments(self._weights(self.blocks - 1, own, self.samples), z, y)

    def one_by_one(self, complete: Array, sums: Moments) -> Moments:
        """Add the earlier blocks, in a loop as long as their number."""
        if len(self.seeds) == 1:
            return sums

        def add(block: Array, sums: Moments) -> Moments:
            z = self._redraw(self.seeds[block])
            weights = self._weights(block, self.samples[block], self.samples)
            return self._added(sums, weights, z)

        return jax.lax.fori_loop(0, jnp.where(complete, self.blocks - 1, 0), add, sums)

    def at_once(self, most: int, sums: Moments) -> Moments:
        """Add the earlier blocks of a generation of at most `most`, in a fixed amount of work."""
        if most == 1:
            return sums
        size, dim = self.samples.cost.shape[1], len(self.scales)
        fitting = max(1, _MOST_REDRAWN // (size * dim))
        group = min(most, 2 ** (fitting.bit_length() - 1))

        within = self.samples[:most]
        if most < len(self.seeds):  # with a mask in common, one kernel cuts out all its arrays
            used = jnp.arange(most, dtype=jnp.int32) < self.blocks
            within = within.where(used, jax.tree.map(jnp.zeros_like, within))

        def add(first: Array | int, sums: Moments) -> Moments:
            seeds, own = jax.tree.map(
                lambda a: jax.lax.dynamic_slice_in_dim(a, first, group), (self.seeds, within)
            )
            z = jax.vmap(self._redraw)(seeds).reshape(-1, dim)
            earlier = jnp.arange(len(z), dtype=jnp.int32) < self.drawn - (first + 1) * size
            weights = jnp.where(earlier, self._weights(first, _flat(own), within), 0)
            return self._added(sums, weights, z)

        if group == most:
            return add(0, sums)
        firsts = jnp.arange(0, most, group, dtype=jnp.int32)
        return jax.lax.scan(lambda sums, first: (add(first, sums), None), sums, firsts)[0]

    def _added(self, sums: Moments, weights: Array, z: Array) -> Moments:
        more = _moments(weights, z, stretched(z, self.axes, self.scales))
        return jax.tree.map(jnp.add, sums, more)

    def _redraw(self, seed: Array) -> Array:
        key = jax.random.wrap_key_data(seed, impl="threefry2x32")
        return normal(key, (self.samples.cost.shape[1], len(self.scales)), self.scales.dtype)

    def _weights(self, first: Array | int, own: Points, rivals: Points) -> Array:
        """Of the samples from block `first` on, by their ranks in the generation."""
        size, everyone = self.samples.cost.shape[1], _flat(rivals)
        rows, places = jnp.indices((len(own), len(everyone)), jnp.int32)
        own, rivals = own[:, None], everyone[None, :]
        ahead = rivals.beats(own) | ((places < first * size + rows) & ~own.beats(rivals))
        ranks = (ahead & (places < self.drawn)).sum(axis=1, dtype=jnp.int32)
        level = jax.lax.population_count(self.blocks - 1)
        return jnp.asarray(self.weights)[level, ranks]


def stretched(z: Array, axes: Array, scales: Array) -> Array:
    """y = B D z for each row."""
    return matmul(z * scales[None], axes.T)


def _moments(weights: Array, z: Array, y: Array) -> Moments:
    active = jnp.where(weights < 0, weights * z.shape[1] / (z * z).sum(axis=1), weights)
    return Moments(matmul(jnp.maximum(weights, 0), z), matmul(y.T * active[None], y))


def _flat(blocks: Points) -> Points:
    return jax.tree.map(lambda a: a.reshape(a.shape[0] * a.shape[1], *a.shape[2:]), blocks)
