"""Looking at what a user's functions can reach, without changing any of it."""

import functools
import gc
import pickle
import random
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import jax
import numpy as np

_MOST_OBJECTS, _MOST_ITEMS = 5000, 1000  # that are looked at in all, and in one container
_GENERATORS = np.random.Generator, np.random.RandomState, random.Random
_MAKERS = {"default_rng", "RandomState", "Generator"}
_ARRAYS, _WIDE = (np.ndarray, np.memmap), ("float64", "int64", "uint64", "complex128")
_JITTED: Any = type(jax.jit(abs))
_ENTROPY = random.SystemRandom.getrandbits.__code__  # NumPy calls it for a generator with no seed


def is_users(module: str | None) -> bool:
    """Whether a module is the user's own, and not Python's, an installed package's or ours."""
    package = (module or "").partition(".")[0]
    file = getattr(sys.modules.get(module or ""), "__dict__", {}).get("__file__")
    return package != "jaxswarm" and not (
        _is_installed(file) if file else package in sys.stdlib_module_names
    )


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    inside = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(inside) or path.is_relative_to(sysconfig.get_path("stdlib"))


class Reach(NamedTuple):
    """What some functions reach through closures, globals, attributes and containers."""

    arrays: list[Any]  # NumPy's of 64 bits, which JAX converts differently in its two precisions
    generators: list[Any]  # of random numbers
    jitted: list[Any]  # the jitted functions other than JAX's own
    makes_generators: bool  # whether the code names a way to make one
    uses_jax: bool  # whether they reach any of its modules or functions


def reach(*roots: Any) -> Reach:
    found, seen, names = list(roots), set(map(id, roots)), set[str]()
    for thing in found:
        for part in _parts(thing, names)[:_MOST_ITEMS] if len(found) < _MOST_OBJECTS else ():
            if id(part) not in seen and not issubclass(type(part), int | float | str):
                seen.add(id(part))
                found.append(part)
    generators = [each for each in found if issubclass(type(each), _GENERATORS)]
    jitted = [each for each in found if type(each) is _JITTED and not _is_jaxs(each.__wrapped__)]
    arrays = [each for each in found if type(each) in _ARRAYS and each.dtype in _WIDE]
    homes = [each.__name__ for each in found if type(each) is ModuleType]
    homes += [str(each.__module__) for each in found if type(each) is FunctionType]
    uses_jax = bool(jitted) or any(home.partition(".")[0] == "jax" for home in homes)
    return Reach(arrays, generators, jitted, bool(names & _MAKERS), uses_jax)


def _parts(thing: Any, names: set[str]) -> Sequence[Any]:
    """What an object refers to. Of a module, only the names in the user's code count."""
    kind = type(thing)
    if kind is FunctionType:
        parts = [thing.__closure__, thing.__defaults__, thing.__kwdefaults__, vars(thing)]
        if not is_users(thing.__globals__.get("__name__")):
            return parts
        own = {name for code in _codes(thing.__code__) for name in code.co_names}
        names |= own
        read = [thing.__globals__.get(name) for name in own]
        modules = [m for m in read if type(m) is ModuleType and is_users(m.__name__)]
        return [*parts, *read, *(vars(module).get(name) for module in modules for name in own)]
    if issubclass(kind, type):
        return [*vars(thing).values(), *thing.__bases__] if is_users(thing.__module__) else ()
    if kind is _JITTED:
        return [thing.__wrapped__]
    ours = str(kind.__module__).startswith(("jax.", "jaxlib.", "pandas.", "logging"))
    return () if issubclass(kind, ModuleType) or ours else gc.get_referents(thing)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _is_jaxs(function: Any) -> bool:
    own = getattr(function, "__globals__", {}).get("__name__", "").startswith("jax.")
    return own and not function.__closure__


def draws_random_numbers(call: Callable[[], Any], found: Reach) -> bool:
    """Make the call, and say whether it draws from one of NumPy's or Python's generators.

    It must do so three times in a row, since drawing data once or from a fixed seed is harmless. A
    generator that also moves during a pause is in another thread's use, and tells nothing.
    """
    moved, began = _moved(call, found), time.perf_counter()
    for _ in range(2):
        moved = moved and moved & _moved(call, found)
    pause = min(1.0, 4 * (time.perf_counter() - began))
    return bool(moved and moved - _moved(lambda: time.sleep(pause), found))


def _moved(call: Callable[[], Any], found: Reach) -> set[int]:
    """The numbers of the generators that a call moves; -1 stands for a new one without a seed."""
    before, moved = _states(found), set()

    def watch(frame: Any, event: str, argument: Any) -> None:
        if frame.f_code is _ENTROPY:
            moved.add(-1)

    if watching := found.makes_generators and sys.getprofile() is None:
        sys.setprofile(watch)
    try:
        call()
    finally:
        if watching:
            sys.setprofile(None)
    return moved | {i for i, state in enumerate(_states(found)) if state != before[i]}


def _states(found: Reach) -> list[Any]:
    seeded = [each for each in found.generators if not isinstance(each, random.SystemRandom)]
    numpys = np.random.get_state(legacy=False)  # noqa: NPY002
    return [random.getstate(), *map(pickle.dumps, [numpys, *seeded])]
