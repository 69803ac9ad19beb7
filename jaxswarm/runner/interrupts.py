"""Making sure that Ctrl-C arrives, and that neither it nor an exception loses results."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`, `sweep` or `run_study`.

    `result` holds the runs that had started, as far as they got, or the table or `Study` so far.
    """

    def __init__(self, result: Any) -> None:
        super().__init__("interrupted; this exception's .result holds the runs so far")
        self.result = result


@contextmanager
def handing_over(so_far: Callable[[], Any]) -> Iterator[None]:
    """Whatever ends the block early carries the work `so_far`, unless that is None, as `result`."""
    try:
        yield
    except KeyboardInterrupt:
        with deaf_to_ctrl_c():
            if (result := so_far()) is not None:
                raise Interrupted(result) from None
        raise
    except Exception as error:
        with suppress(Exception), deaf_to_ctrl_c():  # the first fault is the one to report
            own = getattr(error, "result", None)  # an exception of the user's may have one
            if (result := so_far()) is not None and isinstance(own, type(result) | None):
                error.result = result  # type: ignore[attr-defined]
                error.add_note("This exception's .result holds the runs so far.")
        raise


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
