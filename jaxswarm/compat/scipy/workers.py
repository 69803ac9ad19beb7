"""SciPy's `workers` as a map. Each worker imports this module, so it does not import JAX."""

import multiprocessing
import os
import pickle
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from jaxswarm.backend.processes import explaining_busy_tpu
from jaxswarm.errors import describe, warn, whole_number

Map = Callable[[Callable[[Any], Any], Any], Iterable[Any]]


def with_args(function: Callable[..., Any], args: tuple[Any, ...], x: Any) -> Any:
    return function(x, *args)


@contextmanager
def open_workers(workers: Any, function: Callable[[Any], Any]) -> Iterator[Map]:
    """Processes are spawned, because JAX hangs in a forked one."""
    if callable(workers) or workers == 1:
        yield workers if callable(workers) else map
        return
    count = (os.cpu_count() or 1) if workers == -1 else whole_number("workers", workers, 1, 999)
    context, deaf = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(count, context, signal.signal, deaf)

    def spread(call: Callable[[Any], Any], designs: Any) -> Iterable[Any]:
        return pool.map(call, designs, chunksize=-(-len(designs) // (4 * count)))

    try:
        with explaining_busy_tpu():
            yield spread if _reaches(pool, function) else map
    finally:
        pool.shutdown(cancel_futures=True)


def _reaches(pool: ProcessPoolExecutor, function: Callable[[Any], Any]) -> bool:
    try:
        pickle.dumps(function)  # before any process is started for it
        return pool.submit(callable, function).result()
    except Exception as error:
        if getattr(multiprocessing.current_process(), "_inheriting", False):
            raise SystemExit(1) from None  # a worker that is running its parent's unguarded script
        warn(
            f"workers cannot load the function ({describe(error)}), so it is called in this "
            "process; define it at the top of a module and call minimize under "
            "`if __name__ == '__main__':`, or pass your own pool's map"
        )
        return False
