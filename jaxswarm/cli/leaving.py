"""Leaving after Ctrl-C, when XLA may still be compiling in a thread that would crash at exit."""

import atexit
import gc
import io
import os
from contextlib import suppress

from jaxswarm.backend.threads import leaving
from jaxswarm.cli.options import INTERRUPTED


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
