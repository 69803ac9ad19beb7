"""Leaving after Ctrl-C, when XLA may still be compiling in a thread that would crash at exit."""

import atexit
import gc
import io
import os
import sys
from contextlib import AbstractContextManager, suppress

from jaxswarm.backend.threads import leaving
from jaxswarm.cli.options import INTERRUPTED
from jaxswarm.runner.interrupts import on_ctrl_c


def nothing_to_lose() -> AbstractContextManager[None]:
    """Ctrl-C ends the process at once. An import might swallow it, or fail in its own way."""

    def leave(*_: object) -> None:
        print("interrupted", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)

    return on_ctrl_c(leave)


def leave_at_once() -> None:
    """When the process exits."""
    leaving.set()


@atexit.register  # before a user's file can register its own, so this runs after them
def _skip_destructors() -> None:
    if leaving.is_set():
        gc.unfreeze()
        for thing in gc.get_objects():
            if type(thing) in (io.TextIOWrapper, io.BufferedWriter):
                with suppress(OSError, ValueError):  # it is closed
                    thing.flush()
        os._exit(INTERRUPTED)
