"""A Dask cluster as an executor, which says so when its work is waiting for a worker."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any

from jaxswarm.errors import InputError, describe, notify

_PATIENCE = 5.0  # seconds between two looks at whether the cluster has workers


class Cluster(Executor):
    """It never gives up waiting, because a job queue may take hours to start a worker."""

    def __init__(self, executor: Any) -> None:
        self._executor, self._client = executor, vars(executor)["_client"]
        self._pending: set[Future[Any]] = set()
        self._was_empty = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        self._pending.add(future := self._executor.submit(fn, *args, **kwargs))
        if len(self._pending) == 1:
            threading.Thread(target=self._watch, daemon=True).start()
        future.add_done_callback(self._pending.discard)
        return future

    def _watch(self) -> None:
        with suppress(Exception):  # the client has closed, which its futures report
            time.sleep(_PATIENCE)
            while self._pending:
                empty = not self._client.nthreads()
                told, self._was_empty = self._was_empty, empty
                if empty and not told:
                    notify(
                        "the Dask cluster has no workers, so the study is waiting for one; unless "
                        "some are on their way, call cluster.scale(n) or run `dask worker "
                        f"{self._client.scheduler.address} --dashboard-address 127.0.0.1:0`"
                    )
                time.sleep(_PATIENCE)


def connect(address: str) -> Any:
    """A Dask client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; pip install distributed") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({describe(error)})") from None
