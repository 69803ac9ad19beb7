"""Making sure that Ctrl-C arrives, and that it does not land where it would lose results."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


@contextmanager
def on_ctrl_c(handler: Any) -> Iterator[None]:
    """In place of Python's own handler. Any other is left alone."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def deaf_to_ctrl_c() -> AbstractContextManager[None]:
    """For the short work of handing over results, which a second Ctrl-C would lose."""
    return on_ctrl_c(lambda *_: None)


@contextmanager
def never_swallowed() -> Iterator[None]:
    """Python drops a Ctrl-C that lands in JAX's hook on the garbage collector. Send it again."""
    usual = sys.unraisablehook

    def hook(dropped: Any) -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        else:
            usual(dropped)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual
