"""Ways to apply a function of one design to many, a cache-sized batch at a time."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, Literal, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxswarm.backend.lapack import sole_lapack_user
from jaxswarm.backend.precision import choose_dtype, cpu_cores, default_device, precision
from jaxswarm.errors import InputError, float_array

T = TypeVar("T")
# What a function of designs spends its time on. XLA leaves "loops" of small steps on one core.
Work = Literal["light", "lapack", "loops"]


def even_size(total: int, limit: int) -> int:
    """The size that cuts `total` into the fewest equal parts of at most `limit`."""
    return math.ceil(total / math.ceil(total / limit))


def map_batches(fn: Callable[..., T], size: int | None, *rows: Array) -> T:
    """`vmap(fn)(*rows)`, at most `size` rows at a time. Differentiable."""
    count = len(rows[0])
    if size is None or count <= size:
        return jax.vmap(fn)(*rows)
    # The last batch is padded. A separate remainder would run beside the loop, and two LAPACK
    # calls at once can deadlock jaxlib 0.10 (see docs/architecture.md).
    size = even_size(count, size)
    index = np.minimum(np.arange(math.ceil(count / size) * size), count - 1).reshape(-1, size)
    out = jax.lax.map(lambda batch: jax.vmap(fn)(*batch), tuple(a[index] for a in rows))
    return jax.tree.map(lambda a: a.reshape(index.size, *a.shape[2:])[:count], out)


def cache_batch(numbers: int) -> int:
    """How many items of this many numbers to work on at a time: on a CPU, what fits its cache."""
    return max(1, (2**18 if default_device().platform == "cpu" else 2**25) // numbers)


def map_where(fn: Callable[..., T], size: int, where: Array, *rows: Any) -> T:
    """`vmap(fn)(*rows)` for the rows in `where`, `size` at a time; the other rows give zeros.

    Plain `vmap` computes masked rows too. Here the wanted rows of all vmapped runs are pooled and
    packed into batches, so a skipped analysis or a finished run costs no time. Shapes stay fixed:
    only the number of trips round the loop depends on the data. `fn` may close over no tracer.
    """
    one = jax.jit(fn)
    out = jax.eval_shape(one, *jax.tree.map(lambda a: a[0], rows))

    @jax.custom_batching.custom_vmap
    def packed(where: Array, rows: Any) -> Any:
        count = len(where)
        batch = even_size(count, size)
        (wanted,) = jnp.nonzero(where, size=count + batch, fill_value=count)

        def fill(i: Array, results: Any) -> Any:
            index = jax.lax.dynamic_slice_in_dim(wanted, i * batch, batch)
            new = jax.vmap(one)(*jax.tree.map(lambda a: a.at[index].get(mode="clip"), rows))
            return jax.tree.map(lambda a, b: a.at[index].set(b, mode="drop"), results, new)

        blank = jax.tree.map(lambda a: jnp.zeros((count, *a.shape), a.dtype), out)
        return jax.lax.fori_loop(0, (where.sum(dtype=jnp.int32) + batch - 1) // batch, fill, blank)

    @packed.def_vmap
    def pool(runs: int, batched: list[Any], *arguments: Any) -> tuple[Any, Any]:
        def merge(is_batched: bool, a: Array) -> Array:
            a = a if is_batched else jnp.broadcast_to(a, (runs, *a.shape))
            return a.reshape(runs * a.shape[1], *a.shape[2:])

        results = packed(*jax.tree.map(merge, tuple(batched), arguments))
        split = jax.tree.map(lambda a: a.reshape(runs, len(a) // runs, *a.shape[1:]), results)
        return split, jax.tree.map(lambda _: True, split)

    return packed(where, rows)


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


def over_designs(
    fn: Callable[[Any], T],
    x: ArrayLike,
    dim: int,
    dtype: DTypeLike | None = None,
    work: Work = "light",
) -> T:
    """Apply `fn`, which takes (n, dim), to a user's designs of shape (..., dim).

    Plain arrays are computed in `dtype` (float64 by default) and give NumPy arrays. Under the
    user's own `jit`, `vmap` or `grad` the precision is theirs and the results are JAX values.
    """
    traced = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(x))
    designs: Any = (
        jnp.asarray(x) * 1.0 if traced else float_array("x", x, "an array of shape (..., dim)")
    )
    if designs.shape[-1:] != (dim,):
        raise InputError(f"x has shape {designs.shape}; its last axis must hold {dim} variables")
    rows = designs.reshape(-1, dim)
    out = fn(rows) if traced else _compute(fn, rows.astype(choose_dtype(dtype)), work)
    return jax.tree.map(lambda a: a.reshape(designs.shape[:-1] + a.shape[1:])[()], out)


def _compute(fn: Callable[[Any], T], rows: Any, work: Work) -> T:
    device = default_device()

    def part(rows: Any) -> T:
        with precision(rows.dtype), jax.default_device(device):
            return jax.device_get(fn(rows))

    lanes = min(cpu_cores(), len(rows) // 32) if work == "loops" and device.platform == "cpu" else 1
    if lanes < 2:
        with sole_lapack_user() if work == "lapack" else nullcontext():
            return part(rows)
    padded = np.resize(rows, (lanes, math.ceil(len(rows) / lanes), rows.shape[1]))
    with ThreadPoolExecutor(lanes) as pool:
        return jax.tree.map(lambda *a: np.concatenate(a)[: len(rows)], *pool.map(part, padded))
