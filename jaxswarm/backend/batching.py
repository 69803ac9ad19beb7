"""Ways to apply a function of one design to many, a cache-sized batch at a time."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxswarm.backend.paths import known_platform

T = TypeVar("T")


def even_size(total: int, limit: int) -> int:
    """The size that cuts `total` into the fewest equal parts of at most `limit`."""
    return math.ceil(total / math.ceil(total / limit))


def map_batches(fn: Callable[..., T], size: int | None, *rows: Any) -> T:
    """`vmap(fn)(*rows)`, at most `size` rows at a time. Differentiable."""
    count = len(rows[0])
    if size is None or count <= size:
        return jax.vmap(fn)(*rows)
    # The last batch is padded. A separate remainder would run beside the loop, and two LAPACK
    # calls at once can deadlock jaxlib 0.10 (see docs/architecture.md).
    size = even_size(count, size)
    index = np.minimum(np.arange(math.ceil(count / size) * size), count - 1).reshape(-1, size)
    out = jax.lax.map(lambda batch: jax.vmap(fn)(*batch), jax.tree.map(lambda a: a[index], rows))
    return jax.tree.map(lambda a: a.reshape(index.size, *a.shape[2:])[:count], out)


def cache_batch(numbers: int) -> int:
    """How many items of this many numbers to work on at a time: on a CPU, what fits its cache."""
    return max(1, (2**18 if known_platform() in ("cpu", None) else 2**25) // numbers)


def map_where(fn: Callable[..., T], size: int, where: Array, *rows: Any) -> T:
    """`vmap(fn)(*rows)` for the rows in `where`, `size` at a time; the other rows give zeros.

    Plain `vmap` computes masked rows too. Here the wanted rows of all vmapped runs are pooled and
    packed into batches, so a skipped analysis or a finished run costs no time. Shapes stay fixed:
    only the number of trips round the loop depends on the data. `fn` may close over no tracer,
    but as a `Partial` it may hold some.
    """
    one = jax.jit(lambda fn, *row: fn(*row))
    fn = fn if isinstance(fn, Partial) else Partial(fn)
    out = jax.eval_shape(one, fn, *jax.tree.map(lambda a: a[0], rows))

    @jax.custom_batching.custom_vmap
    def packed(fn: Any, where: Array, rows: Any) -> Any:
        count = len(where)
        batch = even_size(count, size)
        (wanted,) = jnp.nonzero(where, size=count + batch, fill_value=count)

        def fill(i: Array, results: Any) -> Any:
            index = jax.lax.dynamic_slice_in_dim(wanted, i * batch, batch)
            chosen = jax.tree.map(lambda a: a.at[index].get(mode="clip"), rows)
            new = jax.vmap(partial(one, fn))(*chosen)
            return jax.tree.map(lambda a, b: a.at[index].set(b, mode="drop"), results, new)

        blank = jax.tree.map(lambda a: jnp.zeros((count, *a.shape), a.dtype), out)
        return jax.lax.fori_loop(0, (where.sum(dtype=jnp.int32) + batch - 1) // batch, fill, blank)

    @packed.def_vmap
    def pool(runs: int, batched: list[Any], fn: Any, *arguments: Any) -> tuple[Any, Any]:
        if any(jax.tree.leaves(batched[0])):  # the runs have data of their own
            axes = jax.tree.map(lambda is_batched: 0 if is_batched else None, tuple(batched))
            each = jax.vmap(packed.fun, axes)(fn, *arguments)
            return each, jax.tree.map(lambda _: True, each)

        def merge(is_batched: bool, a: Array) -> Array:
            a = a if is_batched else jnp.broadcast_to(a, (runs, *a.shape))
            return a.reshape(runs * a.shape[1], *a.shape[2:])

        results = packed(fn, *jax.tree.map(merge, tuple(batched[1:]), arguments))
        split = jax.tree.map(lambda a: a.reshape(runs, len(a) // runs, *a.shape[1:]), results)
        return split, jax.tree.map(lambda _: True, split)

    return packed(fn, where, rows)


def call_where(fn: Callable[..., T], size: int, where: Array, *arguments: Any) -> T:
    """`fn(*arguments)` if `where`, else zeros: `map_where` for one item per run."""
    results = map_where(fn, size, *jax.tree.map(lambda a: a[None], (where, *arguments)))
    return jax.tree.map(lambda a: a[0], results)


def only_if(needed: Array, work: Callable[[T], T], carry: T) -> T:
    """`work(carry)` if `needed`, else `carry`.

    Under vmap a `cond` always does the work. This does it only if some run needs it.
    """

    def body(both: tuple[Array, T]) -> tuple[Array, T]:
        # Tied to the flag, or XLA would hoist the work out of the loop and always do it.
        flag, carry = jax.lax.optimization_barrier(both)
        return ~flag, work(carry)

    return jax.lax.while_loop(lambda both: both[0], body, (needed, carry))[1]
