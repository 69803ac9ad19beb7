"""Recognising that memory ran out, and saying what to change.

Importing this module does not import JAX.
"""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from jaxswarm.errors import InputError, describe

_SIGNS = ("RESOURCE_EXHAUSTED", "Out of memory", "array is too big")


def is_out_of_memory(error: BaseException) -> bool:
    """Whether XLA, NumPy, Python or the system has refused to allocate memory."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if not any(sign in str(error) for sign in _SIGNS):
        return False
    import jax

    return type(error) is ValueError or isinstance(error, jax.errors.JaxRuntimeError)


def memory_advice(error: BaseException) -> str:
    return (
        f"the job ran out of memory ({describe(error).rstrip(': .')}); use fewer seeds, a smaller "
        "chunk_size or pop_size, or fewer variables, or an algorithm such as de, which keeps no "
        "matrix of all pairs"
    )


@contextmanager
def explaining_out_of_memory() -> Iterator[None]:
    """Raise `InputError` if memory runs out. Any retry with smaller chunks belongs inside."""
    try:
        yield
    except Exception as error:
        if is_out_of_memory(error):
            raise InputError(memory_advice(error)) from error
        raise
