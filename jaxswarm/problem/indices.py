"""Finding a constant index past the end of an array, which JAX would read as the last one."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from jaxswarm.errors import InputError

# What JAX does to an index on its way to the array
_STEPS: dict[str, Callable[..., Any]] = {
    "lt": lambda a, b, **_: a < b,
    "add": lambda a, b, **_: a + b,
    "select_n": lambda which, *cases, **_: np.choose(np.asarray(which, int), cases),
    "convert_element_type": lambda a, **_: a,
    "device_put": lambda a, **_: a,
    "concatenate": lambda *parts, dimension: np.concatenate(parts, dimension),
    "broadcast_in_dim": lambda a, shape, broadcast_dimensions, **_: np.broadcast_to(
        np.expand_dims(a, [i for i in range(len(shape)) if i not in broadcast_dimensions]), shape
    ),
}


def check_indices(role: str, closed: Any, dim: int | None) -> None:
    for index, length in _reads(closed, [None] * len(closed.jaxpr.invars)):
        for wrong in np.asarray(index)[(index < 0) | (index >= length)][:1]:
            fix = f"x has {dim} variables, counted from 0, so give bounds for each variable or "
            raise InputError(
                f"in the {role}, index {wrong - length * (wrong < 0)} is past the end of an array "
                f"of {length}, and JAX would silently read another entry; "
                f"{fix if dim else 'indices count from 0, so '}correct the index"
            )


def _reads(closed: Any, given: Sequence[Any]) -> Iterator[tuple[Any, int]]:
    """Each constant index, with the length of the axis that it reads."""
    jaxpr = closed.jaxpr
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*closed.consts, *given], strict=True))

    def whole(atom: Any) -> Any:
        value = atom.val if isinstance(atom, Literal) else known.get(atom)
        if value is None or isinstance(value, jax.core.Tracer):
            return None
        return np.asarray(value) if getattr(atom.aval.dtype, "kind", "") in tuple("iub") else None

    for eqn in jaxpr.eqns:
        name, params, values = eqn.primitive.name, eqn.params, list(map(whole, eqn.invars))
        if name == "jit":
            yield from _reads(params["jaxpr"], values)
        elif name == "dynamic_slice":
            reads = zip(values[1:], params["slice_sizes"], eqn.invars[0].aval.shape, strict=False)
            yield from ((i, n) for i, size, n in reads if i is not None and size == 1)
        elif name == "gather" and values[1] is not None:
            if params["mode"] == jax.lax.GatherScatterMode.PROMISE_IN_BOUNDS:
                for column, axis in enumerate(params["dimension_numbers"].start_index_map):
                    yield values[1][..., column], eqn.invars[0].aval.shape[axis]
        elif name in _STEPS and len(eqn.outvars) == 1 and all(v is not None for v in values):
            known[eqn.outvars[0]] = _STEPS[name](*values, **params)
