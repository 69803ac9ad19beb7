"""Sending work to another process with the user's code in it, so that no old copy of it runs."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import cloudpickle

from jaxswarm.backend.usercode import is_users
from jaxswarm.errors import InputError, describe

T = TypeVar("T")


def submit(executor: Executor, name: str, function: Callable[..., T], *arguments: Any) -> Future[T]:
    """`executor.submit`, with the user's modules by value. `name` is for errors."""
    if isinstance(executor, ThreadPoolExecutor):
        return executor.submit(function, *arguments)
    return executor.submit(_open, os.getpid(), _pack(name, (function, arguments)))


def _pack(name: str, work: Any) -> bytes:
    # A module with a lock or a C library in it can travel only by name.
    with suppress(Exception), _by_value():
        return cloudpickle.dumps(work)
    try:
        return cloudpickle.dumps(work)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker ({describe(error)}); open files and "
            "connections inside its functions, not beside them"
        ) from error


def _open(sender: int, payload: bytes) -> Any:
    """Run what the study's own process has just sent.

    A module that is still needed by name is then read anew, and not kept for a later payload.
    """
    known = set(sys.modules)
    try:
        function, arguments = cloudpickle.loads(payload)
        return function(*arguments)
    except SystemExit as error:  # a pool would raise it in the study, and Dask retire the worker
        raise InputError(f"it called sys.exit({error.code!r}) on its worker") from None
    finally:
        for name in _users_modules().keys() - known if os.getpid() != sender else ():
            sys.modules.pop(name, None)


def _users_modules() -> dict[str, Any]:
    return {
        name: module
        for name, module in list(sys.modules.items())
        if str(getattr(module, "__dict__", {}).get("__file__")).endswith(".py")
        and module.__name__ == name != "__main__"
        and is_users(name)
    }


@contextmanager
def _by_value() -> Iterator[None]:
    known = cloudpickle.list_registry_pickle_by_value()
    modules = [module for name, module in _users_modules().items() if name not in known]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
