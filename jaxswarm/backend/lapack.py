"""Keeping calls of LAPACK on a CPU out of each other's way."""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import jax

from jaxswarm.backend.paths import by_platform

T = TypeVar("T")

_TURN = threading.RLock()


class _Limit:
    """BLAS's threads are the whole process's, so the first user limits them and the last frees."""

    def __init__(self) -> None:
        self._lock, self._users, self._held = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._held.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._held.close()


# BLAS's threads spin for XLA's cores, which makes small solves 20 times slower on a busy machine.
one_blas_thread = _Limit()


@contextmanager
def sole_lapack_user() -> Iterator[None]:
    """For running a program that gives LAPACK batches: one at a time, and with `one_blas_thread`.

    XLA spreads a batch of matrices over its pool and blocks a thread of it meanwhile, so two
    batches at once can deadlock jaxlib 0.10.
    """
    with _TURN, one_blas_thread:
        yield


def one_by_one(fn: Callable[..., T]) -> Callable[..., T]:
    """`fn`, which under `vmap` a CPU calls for one item after another. Not for differentiating.

    LAPACK then gets single matrices, which block no thread, and a loop ends when its own item is
    done. An accelerator takes the whole batch at once.
    """

    def single_matrices(*arguments: Any) -> T:
        return fn(*arguments)

    once = jax.jit(single_matrices)
    in_turn = jax.custom_batching.custom_vmap(once)

    @in_turn.def_vmap
    def rule(size: int, mapped: list[Any], *arguments: Any) -> tuple[Any, Any]:
        leaves, structure = jax.tree.flatten(arguments)

        def call(own: list[Any]) -> T:
            whole = (a if b is None else b for a, b in zip(leaves, own, strict=True))
            return in_turn(*jax.tree.unflatten(structure, whole))

        rows = [a if m else None for a, m in zip(leaves, jax.tree.leaves(mapped), strict=True)]
        out = jax.lax.map(call, rows)
        return out, jax.tree.map(lambda _: True, out)

    return functools.partial(by_platform, cpu=in_turn, other=once)


def taken_singly(equation: Any) -> bool:
    """Whether this is a call of a function that `one_by_one` has wrapped."""
    return bool(equation.params.get("name") == "single_matrices")


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  JAX calls SciPy's LAPACK, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
