"""Work in the background that Ctrl-C need not wait for."""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")

leaving = threading.Event()  # set by a process that will exit without running XLA's destructors
_NAME = "jaxswarm"


def in_background(work: Callable[..., T], *arguments: Any) -> Future[T]:
    future = Future[T]()

    def run() -> None:
        try:
            future.set_result(work(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name=_NAME, daemon=True).start()
    return future


@atexit.register
def _finish() -> None:
    """An ordinary exit would crash while XLA compiles or runs."""
    for thread in () if leaving.is_set() else threading.enumerate():
        if thread.name == _NAME:
            thread.join()
