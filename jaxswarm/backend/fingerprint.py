"""Telling traces apart by what they compute, whichever objects they came from."""

import enum
import hashlib
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr
from jax.sharding import AbstractMesh, Mesh

from jaxswarm.backend.jaxprs import is_jaxs_own, is_key, jaxprs_in

_PLAIN = (type(None), int, float, complex, str, bytes, type, np.dtype, np.generic, enum.Enum)


def hash_arrays(arrays: Sequence[Any]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        plain = np.asarray(jax.random.key_data(array) if is_key(array) else array, order="C")
        digest.update(f"{plain.dtype}{plain.shape}".encode())
        digest.update(plain.reshape(-1).view(np.uint8).data)
    return digest.hexdigest()[:32]


def hash_samples(tree: Any) -> tuple[Any, str]:
    """A pytree's structure and a sample of its data, which is quick and changes with most edits."""
    leaves, structure = jax.tree.flatten(tree)
    arrays = [np.asarray(leaf) for leaf in leaves if not is_key(leaf)]
    return hash(structure), hash_arrays([a.flat[:: 1 + a.size // 1000] for a in arrays])


class Fingerprint:
    """What some traces compute. Equal fingerprints can share a compiled program.

    Attributes:
        digest: the same in every process with this release of JAX.
        objects: those that are known only by their identity, such as a callback.
        has_rules: whether the traces hold a user's rules for `vmap` or derivatives, which JAX has
            yet to call, and of which the digest knows nothing.
    """

    def __init__(self, *traces: Any) -> None:
        self.has_rules = False
        self.objects: list[Any] = []
        self.digest = hashlib.sha256(repr(self._describe(traces)).encode()).hexdigest()[:32]

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fingerprint) and (self.digest, self.objects) == (
            other.digest,
            other.objects,
        )

    def _describe(self, value: Any, beside: Sequence[Any] = ()) -> Any:
        if isinstance(value, Jaxpr | ClosedJaxpr):
            data = self._describe(list(getattr(value, "consts", None) or ()))
            return data, self._describe_code(getattr(value, "jaxpr", value))
        if isinstance(value, tuple | list):
            return [self._describe(part, beside) for part in value]
        if isinstance(value, (*_PLAIN, Mesh, AbstractMesh)):
            return repr(value)
        if hasattr(value, "__array__") and not isinstance(value, jax.core.Tracer):
            return hash_arrays([value])
        is_code = callable(value) or hasattr(value, "call_wrapped")
        if type(value).__module__.startswith("jax") and not (is_code or "0x" in repr(value)):
            if not isinstance(value, jax.core.Tracer):
                return repr(value)
            value = object()
        elif beside:
            self.has_rules |= not all(map(is_jaxs_own, (value, *beside)))
            return None
        self.objects.append(value)
        return type(value).__name__

    def _describe_code(self, jaxpr: Any) -> Any:
        numbers: dict[Any, int] = {}

        def name(atom: Any) -> Any:
            if hasattr(atom, "val"):  # a literal
                return str(atom.aval), np.asarray(atom.val, atom.aval.dtype).tobytes()
            return numbers.setdefault(atom, len(numbers))

        def line(eqn: Any) -> Any:
            nested = list(jaxprs_in(tuple(eqn.params.values())))
            labels = ("name",) if nested else ()
            params = [
                (k, self._describe(eqn.params[k], nested))
                for k in sorted(eqn.params)
                if k not in labels
            ]
            return eqn.primitive.name, params, [name(v) for v in (*eqn.invars, *eqn.outvars)]

        given = [(name(v), str(v.aval)) for v in (*jaxpr.constvars, *jaxpr.invars)]
        return given, [line(eqn) for eqn in jaxpr.eqns], [name(v) for v in jaxpr.outvars]
