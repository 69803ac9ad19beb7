"""Tracing a user's code without leaving a mark on the user's objects, or on JAX.

Two marks would stay. A function that logs its points would keep a tracer. And JAX, from 0.10 at
least, remembers its conversion of a NumPy array by the array's identity, whatever the precision: a
float64 trace would break the user's own float32 `jit`, and theirs would hand ours rounded, old
values. So for the time of a trace, each array within reach stands as a new view of itself.
"""

import dis
import functools
import itertools
import sys
import sysconfig
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import (
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

import jax
import numpy as np

_WIDEST, _DEEPEST = 1000, 40  # the items of a container, and the references, that are followed
_INTO_LIBRARIES = 8  # the references that are followed from an installed package's object
_COPIED = 2**22  # numbers in an array; a longer one is made read-only instead
_MATCHES = {"CHECK_EXC_MATCH", "CHECK_EG_MATCH"}
_Memo = type(functools.cache(abs))
_TURN = threading.RLock()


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


class _Place(NamedTuple):
    """Something that can be changed: its values by key, and how to give it others."""

    read: Callable[[], dict[Any, Any]]
    write: Callable[[dict[Any, Any]], None]


class Reach:
    """What some functions can reach through closures, globals, attributes and containers.

    Attributes:
        functions: those to call in place of the given ones.
        guarded: whether the user's code there handles exceptions, and so may hide JAX's.
        jitted: whether there is a jitted function other than JAX's own.
        leaked: whether a tracer was left there. If so, everything there was put back as it was.
    """

    def __init__(self, functions: tuple[Any, ...], copies: bool) -> None:
        self.guarded = self.jitted = self.leaked = False
        self._copies = copies
        self._places: list[tuple[_Place, dict[Any, Any]]] = []
        self._stand_ins: dict[int, tuple[Any, Any]] = {}  # by the original's id: it, and its own
        self._names: set[str] = set()
        self.functions = self._visit(functions, 0)

    def restore(self, undo: bool) -> None:
        """Put the originals back and, after a leak or if `undo`, all else that changed."""
        originals = {id(new): old for old, new in self._stand_ins.values() if new is not old}
        found = [(place, before, place.read()) for place, before in self._places]
        changes = [
            {k: v for k, v in now.items() if k not in before or v is not before[k]}
            for _, before, now in found
        ]
        self.leaked = any(_holds_tracer(v) for changed in changes for v in changed.values())
        for (place, before, now), changed in zip(found[::-1], changes[::-1], strict=True):
            if undo or self.leaked:
                if changed or len(now) != len(before):
                    place.write(before)
            elif any(id(value) in originals for value in changed.values()):
                place.write({k: originals.get(id(v), v) for k, v in now.items()})

    def _visit(self, thing: Any, depth: int) -> Any:
        """The thing itself, with stand-ins put into it, or else a stand-in for it."""
        if isinstance(thing, int | float | str | None) or depth > _DEEPEST:
            return thing
        if isinstance(thing, ModuleType):  # each function may use other names of it
            if is_users(thing.__name__):
                self._enter(_entries(vars(thing), self._names), depth, once=thing)
            return thing
        if id(thing) not in self._stand_ins:
            self._stand_ins[id(thing)] = thing, thing
            self._stand_ins[id(thing)] = thing, self._open(thing, depth + 1)
        return self._stand_ins[id(thing)][1]

    def _open(self, thing: Any, depth: int) -> Any:
        if type(thing) is np.ndarray:
            return self._array(thing)
        if isinstance(thing, tuple) and len(thing) <= _WIDEST:
            parts = [self._visit(part, depth) for part in thing]
            make = tuple if type(thing) is tuple else getattr(thing, "_make", None)
            same = all(new is old for new, old in zip(parts, thing, strict=True))
            return thing if same or make is None else make(parts)
        if type(thing) is _Memo and is_users(thing.__module__):
            return self._memo(thing, depth)
        if type(thing) is functools.partial:
            self._visit(thing.keywords, depth)
            function, *arguments = self._visit((thing.func, *thing.args), depth)
            return functools.partial(function, *arguments, **thing.keywords)
        for place in self._places_of(thing, depth):
            self._enter(place, depth)
        return thing

    def _array(self, array: Any) -> Any:
        if self._copies and array.size <= _COPIED:
            return array.copy(order="K")
        view = array.view()
        if self._copies:
            view.flags.writeable = False
        return view

    def _memo(self, memo: Any, depth: int) -> Any:
        """Its results cannot be reached until they are asked for."""

        def call(*arguments: Any, **keywords: Any) -> Any:
            return self._visit(memo(*arguments, **keywords), depth)

        self._visit(memo.__wrapped__, depth)
        vars(call).update(cache_info=memo.cache_info, cache_clear=memo.cache_clear)
        return functools.wraps(memo)(call)

    def _places_of(self, thing: Any, depth: int) -> Iterator[_Place]:
        if isinstance(thing, list | deque | set):
            yield _items(thing)
        elif isinstance(thing, dict):
            yield _entries(thing, None)
        elif isinstance(thing, MethodType):
            self._visit((thing.__func__, thing.__self__), depth)
        elif isinstance(thing, FunctionType):
            if is_users(thing.__globals__.get("__name__")):
                codes = list(_codes(thing.__code__))
                self.guarded |= any(map(_catches, codes))
                self._names |= (names := {name for code in codes for name in code.co_names})
                yield _entries(thing.__globals__, names)
            elif not thing.__module__.startswith(("jaxswarm.runner", "jaxswarm.problem.", "jax.")):
                return  # of the libraries, only these wrap a user's function
            yield _attributes(thing, ["__defaults__", "__kwdefaults__", "__dict__"])
            yield from (_attributes(cell, ["cell_contents"]) for cell in thing.__closure__ or ())
        elif isinstance(thing, type):
            if is_users(thing.__module__):
                self._visit(thing.__bases__, depth)
                self.guarded |= "__exit__" in vars(thing)
                own = [n for n in vars(thing) if not n.startswith("__") or n == "__call__"]
                yield _Place(
                    lambda: {n: vars(thing)[n] for n in own}, _attributes(thing, own).write
                )
        elif isinstance(thing, SimpleNamespace) or is_users(type(thing).__module__):
            self._visit((getattr(thing, "__dict__", None), type(thing)), depth)
            yield from (_attributes(thing, [name]) for name in _slots(thing))
        elif callable(thing) or isinstance(thing, property | classmethod):
            wrappers = ("__wrapped__", "fun", "fget", "func")
            wrapped = tuple(getattr(thing, name, None) for name in wrappers)
            self.jitted |= isinstance(thing, jax.stages.Wrapped) and not _is_jaxs(wrapped[0])
            self._visit(wrapped, depth)
        elif _may_hold_data(thing):
            self._visit(vars(thing), max(depth, _DEEPEST - _INTO_LIBRARIES))

    def _enter(self, place: _Place, depth: int, once: Any = None) -> None:
        before = place.read()
        if once is not None:
            seen = self._stand_ins.setdefault(id(once), (set(),) * 2)[0]
            if before.keys() <= seen:
                return
            seen.update(before)
        self._places.append((place, before))
        if len(before) <= _WIDEST:
            swapped = {key: self._visit(value, depth + 1) for key, value in before.items()}
            if any(swapped[key] is not value for key, value in before.items()):
                place.write(swapped)


@contextmanager
def isolated(*functions: Any, undo: bool = False, copies: bool = False) -> Iterator[Reach]:
    """For tracing or trying these functions.

    With `undo`, what they record meanwhile is dropped, and with `copies` what they write in arrays.
    """
    with _TURN:
        reach = Reach(functions, copies)
        try:
            yield reach
        finally:
            reach.restore(undo)


def _items(container: Any) -> _Place:
    def write(values: dict[Any, Any]) -> None:
        container.clear()
        (container.update if isinstance(container, set) else container.extend)(values.values())

    return _Place(lambda: dict(enumerate(container)), write)


def _entries(mapping: dict[Any, Any], names: set[str] | None) -> _Place:
    keys = None if names is None else set(names)

    def read() -> dict[Any, Any]:
        return dict(mapping) if keys is None else {k: mapping[k] for k in keys if k in mapping}

    def write(values: dict[Any, Any]) -> None:
        for key in read().keys() - values.keys():
            del mapping[key]
        for key, value in values.items():
            mapping[key] = value

    return _Place(read, write)


def _attributes(owner: Any, names: list[str]) -> _Place:
    def read() -> dict[Any, Any]:
        with suppress(ValueError, AttributeError):  # an empty cell or slot
            return {name: getattr(owner, name) for name in names}
        return {}

    def write(values: dict[Any, Any]) -> None:
        put: Any = setattr if isinstance(owner, type) else object.__setattr__  # even if frozen
        for name, value in values.items():
            if vars(owner).get(name) is not value if isinstance(owner, type) else True:
                put(owner, name, value)

    return _Place(read, write)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@functools.lru_cache(maxsize=1024)
def _catches(code: CodeType) -> bool:
    """Whether it has an `except`, or uses `suppress`. A `with` or a `finally` hides nothing."""
    steps = [step.opname for step in dis.get_instructions(code)]
    bare = ("PUSH_EXC_INFO", "POP_TOP") in itertools.pairwise(steps)
    return bare or "suppress" in code.co_names or bool(_MATCHES.intersection(steps))


def _is_jaxs(function: Any) -> bool:
    own = getattr(function, "__globals__", {}).get("__name__", "").startswith("jax.")
    return own and not function.__closure__


def _slots(thing: Any) -> list[str]:
    members = (
        item
        for cls in type(thing).__mro__
        if is_users(cls.__module__)
        for item in vars(cls).items()
    )
    return [name for name, member in members if isinstance(member, MemberDescriptorType)]


def _may_hold_data(thing: Any) -> bool:
    """Of an installed package's object, such as a fitted model or a namespace."""
    if type(thing).__module__.partition(".")[0] in ("jax", "jaxlib", "jaxswarm", "pandas"):
        return False
    values = list(getattr(thing, "__dict__", {}).values())
    inner = [v for part in values if isinstance(part, list | tuple) for v in part[:1]]
    return any(type(value) is np.ndarray for value in (*values, *inner))


def _holds_tracer(value: Any, depth: int = 4) -> bool:
    if isinstance(value, jax.core.Tracer):
        return True
    if isinstance(value, dict):
        value = list(value.values())
    elif isinstance(value, SimpleNamespace) or is_users(type(value).__module__):
        slots = [getattr(value, name, None) for name in _slots(value)]
        value = [*getattr(value, "__dict__", {}).values(), *slots]
    listed = isinstance(value, list | tuple | deque) and depth > 0
    return listed and any(_holds_tracer(part, depth - 1) for part in value)
