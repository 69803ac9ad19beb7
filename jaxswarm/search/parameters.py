"""Algorithm parameters: checked by their annotations, and split into sizes and tunable numbers."""

import dataclasses
import functools
import inspect
import types
from collections.abc import Hashable
from typing import Annotated, Any, Union, dataclass_transform, get_args, get_origin, get_type_hints

import jax
import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from jaxswarm.errors import InputError, suggest

_TUNABLE = object()
_CHECKS = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1, le=2_000_000_000), _TUNABLE]  # an int that fixes no shape


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Parameters:
    """A base whose subclasses are frozen dataclasses, checked on creation, and pytrees.

    Fields annotated `float`, `Count` or `Parameters` are leaves, so a new value compiles nothing.
    All others are static: sizes, switches and functions.
    """

    def __init_subclass__(cls) -> None:
        inherited = getattr(cls, "__dataclass_fields__", {})
        for name in vars(cls).keys() & inherited.keys() - inspect.get_annotations(cls).keys():
            if name not in ("name", "presets", "methods"):
                raise InputError(f"{cls.__name__}.{name} needs a type, as in `{name}: int = 50`")
        dataclasses.dataclass(frozen=True, kw_only=True, init=False)(cls)
        kind: type = cls

        def flatten(self: Parameters) -> tuple[list[Any], Hashable]:
            leaves, static = _split(kind)
            return [getattr(self, n) for n in leaves], tuple(getattr(self, n) for n in static)

        def unflatten(sizes: Any, numbers: Any) -> Parameters:
            self = object.__new__(cls)  # JAX passes placeholders, which must not be checked
            leaves, static = _split(kind)
            vars(self).update(zip([*leaves, *static], [*numbers, *sizes], strict=True))
            return self

        jax.tree_util.register_pytree_node(cls, flatten, unflatten)

    def __init__(self, *unnamed: Any, **values: Any) -> None:
        cls: Any = type(self)
        if unnamed:
            raise InputError(f"{cls.__name__} takes parameters by name, such as pop_size=50")
        for name in sorted(values.keys() - _hints(cls).keys()):
            hint = suggest(name, _hints(cls))
            raise InputError(f"{cls.__name__} has no parameter {name!r}; {hint}")
        for name in _hints(cls):
            if name not in values and not hasattr(cls, name):
                raise InputError(f"{cls.__name__} needs a value for {name}")
            vars(self)[name] = _checked(cls, name, values.get(name, getattr(cls, name, None)))


@functools.cache
def _hints(cls: type) -> dict[str, Any]:
    """The annotation of each field."""
    hints = get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


@functools.cache
def _split(cls: type) -> tuple[list[str], list[str]]:
    """The leaves and the static fields. A class sent to a worker gets its fields late."""
    leaves = [name for name, hint in _hints(cls).items() if _is_tunable(hint)]
    return leaves, [name for name in _hints(cls) if name not in leaves]


def _is_tunable(hint: Any) -> bool:
    if get_origin(hint) in (Annotated, Union, types.UnionType):
        return any(_is_tunable(part) for part in get_args(hint))
    return (
        hint is float
        or hint is _TUNABLE
        or (isinstance(hint, type) and issubclass(hint, Parameters))
    )


@functools.cache
def _adapter(cls: type, name: str) -> TypeAdapter[Any]:
    return TypeAdapter(_hints(cls)[name], config=_CHECKS)


def _checked(cls: type, name: str, value: Any) -> Any:
    label = f"{cls.__name__} parameter {name}"
    if isinstance(value, jax.core.Tracer):
        if _is_tunable(_hints(cls)[name]):
            return value
        raise InputError(f"{label} shapes the compiled program and cannot be traced or vmapped")
    if isinstance(value, Parameters) and _is_tunable(_hints(cls)[name]):
        return value  # it has checked itself
    if isinstance(value, np.generic | np.ndarray | jax.Array) and value.ndim == 0:
        value = value.item()
    try:
        value = _adapter(cls, name).validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Input ")
        raise InputError(f"{label} {reason}, not {value!r}") from None
    if not isinstance(value, Hashable):
        raise InputError(f"{label} must be a number, string or tuple, not {type(value).__name__}")
    return value
