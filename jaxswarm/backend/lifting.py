"""Parting a trace from its data, so that one compiled program serves any data of those shapes."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, Var
from jax.tree_util import Partial

from jaxswarm.backend.conversions import trace_users
from jaxswarm.backend.fingerprint import Fingerprint
from jaxswarm.backend.jaxprs import as_function, equations, operations, size

_MOST_LIFTED = 1000  # scalars; more would cost more compiling than they save


class Code:
    """A traced function without its data, which is its first argument. It compares by content.

    Args:
        scalars: whether single floats are data too, and not only arrays.
        known_as: for the project's own code, a key to all that its rules for `vmap` and derivatives
            read. Its arrays of integers are then part of the code, where XLA folds them.

    Attributes:
        shapes: of its results.
        largest: how many numbers its largest intermediate array holds.
        loops: whether it has any.
        sorts: likewise.
        operations: how many one call performs; infinite if a loop's length is unknown.
        eps: of the coarsest type of float that it computes in, or 0.
    """

    def __init__(
        self, closed: ClosedJaxpr, shapes: Any, scalars: bool, known_as: str | None = None
    ) -> None:
        self.shapes, lifter = shapes, _Lifter()
        outputs = lifter.copy(closed, closed.jaxpr.invars)
        floats = lifter.lift_floats() if scalars else {}
        outputs = [lifter.lifted(atom) for atom in outputs]
        kept = [var for var in lifter.arrays if known_as and var.aval.dtype.kind != "f"]
        self._kept = [lifter.arrays.pop(var) for var in kept]
        given = [*kept, *lifter.arrays, *(var for kind in floats.values() for var in kind)]
        inner = closed.jaxpr
        self._parts = given, inner.invars, outputs, lifter.eqns, inner.effects, inner.debug_info
        self._data = (
            list(lifter.arrays.values()),
            [np.array([*kind.values()], dtype) for dtype, kind in floats.items()],
        )
        self._call = jax.jit(self._evaluate)
        arguments = [jax.ShapeDtypeStruct(v.aval.shape, v.aval.dtype) for v in inner.invars]
        bare = Jaxpr(*self._parts)
        every = list(equations(bare))
        made, names = [v.aval for e in every for v in e.outvars], {e.primitive.name for e in every}
        self.largest = max(map(size, made), default=1)
        self.loops, self.sorts = bool(names & {"scan", "while"}), "sort" in names
        self.operations = operations(bare)
        dtypes = {aval.dtype for aval in made if hasattr(aval, "dtype")}
        inexact = [jnp.finfo(dtype) for dtype in dtypes if jnp.issubdtype(dtype, jnp.inexact)]
        self.eps = max((float(kind.eps) for kind in inexact), default=0.0)
        self.fingerprint = Fingerprint(bare, *([self._kept, known_as] if known_as else []))
        if self.fingerprint.has_rules and not known_as:
            self.fingerprint = Fingerprint(bare, self._with_rules(arguments))

    def take_data(self) -> Partial:
        """The whole function as a pytree. The code, which programs keep, lets go of the data."""
        return Partial(self, vars(self).pop("_data"))

    def __call__(self, data: Any, *arguments: Any) -> Any:
        return self._call(data, *arguments)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self.fingerprint == other.fingerprint

    def _evaluate(self, data: Any, *arguments: Any) -> Any:
        arrays, vectors = data
        values = [
            *self._kept,
            *arrays,
            *(number for vector in vectors for number in jnp.unstack(vector)),
        ]
        return as_function(ClosedJaxpr(Jaxpr(*self._parts), values), self.shapes)(*arguments)

    def _with_rules(self, arguments: list[Any]) -> ClosedJaxpr:
        """A trace that has called the rules, and holds what they read."""

        def total(x: Any, data: Any, *others: Any) -> Any:
            return sum(a.sum() for a in jax.tree.leaves(self._evaluate(data, x, *others)))

        def batched(function: Any) -> ClosedJaxpr:
            rows = jax.ShapeDtypeStruct((2, *arguments[0].shape), arguments[0].dtype)
            axes = (0, None, *(None for _ in arguments[1:]))
            return trace_users(jax.vmap(function, axes), rows, self._data, *arguments[1:]).closed

        try:
            return batched(jax.value_and_grad(total))
        except Exception:  # it has no derivative
            return batched(total)


class _Lifter:
    """Copies a trace so that its arrays, and then its floats, are variables."""

    def __init__(self) -> None:
        self.eqns: list[Any] = []
        self.arrays: dict[Any, Any] = {}
        self._floats: dict[str, dict[Any, Any]] | None = None

    def copy(self, closed: Any, inputs: Sequence[Any]) -> list[Any]:
        """Add the equations, with any jitted helper that holds data written out in them."""
        jaxpr = closed.jaxpr
        names = dict(zip(jaxpr.invars, inputs, strict=True))
        for var, value in zip(jaxpr.constvars, closed.consts, strict=True):
            names[var] = Var(var.aval)
            self.arrays[names[var]] = value if isinstance(value, jax.Array) else np.asarray(value)

        def renamed(atoms: Sequence[Any]) -> list[Any]:
            return [atom if isinstance(atom, Literal) else names[atom] for atom in atoms]

        for eqn in jaxpr.eqns:
            if _hides_data(eqn):
                results = self.copy(eqn.params["jaxpr"], renamed(eqn.invars))
            else:
                results = [Var(var.aval) for var in eqn.outvars]
                self.eqns.append(eqn.replace(invars=renamed(eqn.invars), outvars=results))
            names.update(zip(eqn.outvars, results, strict=True))
        return renamed(jaxpr.outvars)

    def lift_floats(self) -> dict[str, dict[Any, Any]]:
        """The values of the new variables, by dtype. `lifted` adds to them."""
        if sum(_is_float(atom) for eqn in self.eqns for atom in eqn.invars) > _MOST_LIFTED:
            return {}
        self._floats = {}
        for i, eqn in enumerate(self.eqns):
            inputs = [
                # XLA has quicker forms of squares, roots and the like.
                atom if place and _is_simple_power(eqn) else self.lifted(atom)
                for place, atom in enumerate(eqn.invars)
            ]
            self.eqns[i] = eqn.replace(invars=inputs)
        return self._floats

    def lifted(self, atom: Any) -> Any:
        if self._floats is None or not _is_float(atom):
            return atom
        var = Var(atom.aval)
        self._floats.setdefault(atom.aval.dtype.name, {})[var] = float(np.asarray(atom.val))
        return var


def _is_float(atom: Any) -> bool:
    aval = atom.aval
    return isinstance(atom, Literal) and aval.shape == () and aval.dtype.kind == "f"


def _is_simple_power(eqn: Any) -> bool:
    power = eqn.invars[-1]
    return eqn.primitive.name == "pow" and _is_float(power) and power.val in (-1, -0.5, 0.5, 2, 3)


def _hides_data(eqn: Any) -> bool:
    if eqn.primitive.name != "jit":
        return False
    inner = eqn.params["jaxpr"]
    return bool(inner.consts) or any(map(_hides_data, inner.jaxpr.eqns))
