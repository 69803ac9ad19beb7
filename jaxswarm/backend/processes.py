"""The processes in which JAX cannot work: a forked child, and a second one on a TPU.

Importing this module does not import JAX.
"""

import functools
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jaxswarm.errors import InputError

SPAWN_ADVICE = 'make the pool with mp_context=multiprocessing.get_context("spawn"), or "forkserver"'
TPU_ADVICE = (
    "only one process can use a TPU; leave out --workers, workers= or the process pool, since one "
    "process uses all its cores, or set JAX_PLATFORMS=cpu to run the workers on the CPU"
)
_FORKED_WITHOUT_EXEC = 0x40  # among Linux's flags of a process


@functools.cache
def first_process() -> int:
    """The process that first used a device. A forked child inherits the answer."""
    return os.getpid()


def refuse_forked_child() -> None:
    """A fork copies JAX's backend without its threads, so its work would wait for ever."""
    if first_process() != os.getpid() or _lost_threads():
        raise InputError(
            f"this process was forked after JAX had started, and JAX would hang; {SPAWN_ADVICE}"
        )


@functools.cache
def _lost_threads() -> bool:
    """Whether the parent's own code had started JAX, which only Linux's list of threads shows."""
    import jax

    with suppress(OSError, RuntimeError):  # this is not Linux, or JAX has no CPU backend
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
        if flags & _FORKED_WITHOUT_EXEC and _has_xla_threads(os.getppid()):
            jax.local_devices(backend="cpu")
            for _ in range(100):  # a new thread takes a moment to name itself
                if _has_xla_threads(os.getpid()):
                    return False
                time.sleep(0.01)
            return True
    return False


def _has_xla_threads(process: int) -> bool:
    for name in Path(f"/proc/{process}/task").glob("*/comm"):
        with suppress(OSError):  # the thread has ended
            if b"XLAEigen" in name.read_bytes():
                return True
    return False


@contextmanager
def explaining_busy_tpu() -> Iterator[None]:
    """Raise `InputError` if a worker could not open the TPU. Workers that need none are fine."""
    try:
        yield
    except Exception as error:
        if "Unable to initialize backend 'tpu'" in str(error):
            raise InputError(f"a worker could not open the TPU: {TPU_ADVICE}") from error
        raise
