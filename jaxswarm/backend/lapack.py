"""Keeping calls of LAPACK on a CPU out of each other's way."""

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_TURN = threading.RLock()


@contextmanager
def sole_lapack_user() -> Iterator[None]:
    """For running a program that calls LAPACK: one at a time, and without BLAS's own threads.

    XLA spreads a batch of matrices over its pool and blocks a thread of it meanwhile, so two
    batches at once can deadlock jaxlib 0.10. BLAS's threads spin for the same cores, which makes
    small solves 20 times slower on a busy machine.
    """
    with _TURN, _controller().limit(limits=1, user_api="blas"):
        yield


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  JAX calls SciPy's LAPACK, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
