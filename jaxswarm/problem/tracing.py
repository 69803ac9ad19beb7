"""Checking a user's functions by tracing them, without compiling or running them."""

from collections.abc import Callable

import jax
import numpy as np
from jax import Array
from jax.extend.core import Literal

from jaxswarm.backend.precision import choose_dtype, precision
from jaxswarm.errors import InputError, describe


def check_traces(role: str, call: Callable[[Array], Array], dim: int) -> None:
    """Trace `call` on one design. `role` names it in errors."""
    dtype = choose_dtype(None)
    design = jax.ShapeDtypeStruct((dim,), dtype)
    try:
        with precision(dtype):
            first, second = _constants(call, design), _constants(call, design)
    except InputError:
        raise
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise InputError(
            f"JAX cannot trace the {role}; write it with jax.numpy and jnp.where, or pass "
            "black_box=True to call it as plain Python"
        ) from error
    except Exception as error:
        raise InputError(
            f"the {role} failed for a JAX array of shape ({dim},): {describe(error)}; "
            "if it needs NumPy or plain numbers, pass black_box=True"
        ) from error
    if first != second:
        raise InputError(
            f"the {role} changes between calls, as with np.random, and compiling would freeze it; "
            "pass black_box=True, or noisy=True and draw from the key"
        )


def _constants(call: Callable[[Array], Array], design: jax.ShapeDtypeStruct) -> list[bytes]:
    """The numbers that a fresh trace takes from Python."""
    traced = jax.make_jaxpr(lambda x: call(x))(design)  # JAX remembers the trace of `call` itself
    used = [*traced.jaxpr.outvars, *(v for eqn in traced.jaxpr.eqns for v in eqn.invars)]
    values = [*traced.consts, *(v.val for v in used if isinstance(v, Literal))]
    plain = (
        v for v in values if not jax.numpy.issubdtype(jax.typeof(v).dtype, jax.dtypes.extended)
    )
    return [np.asarray(v).tobytes() for v in plain if not isinstance(v, jax.core.Tracer)]
