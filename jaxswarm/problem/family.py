"""The functions of several problems of one shape, in one program.

An algorithm takes far longer to compile than a test function, and 30 runs do not fill a GPU.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any, ClassVar, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.problem.box import static
from jaxswarm.problem.functions import Functions
from jaxswarm.problem.violation import Violation, measure_violation

T = TypeVar("T")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Family:
    """Stands in for `Functions`. Its members have no constraints.

    Either all runs of a batch are on one member, or they are `mixed`: then run r of the batch is on
    member r modulo their number, so that each function is evaluated on its own rows alone.

    Members that differ only in their data are of one kind, whose code is compiled once.
    """

    members: tuple[Functions, ...]
    index: Any  # of the run's own member
    mixed: bool = static()

    counts: ClassVar[tuple[int, int]] = 0, 0

    def each(self, fn: Callable[..., T], *arguments: Any) -> T:
        """`fn(functions, *arguments)` with the run's own member. `fn` closes over no tracer."""
        if not self.mixed:
            return _one_run(fn, self.members, self.index, arguments)
        chosen = jax.custom_batching.custom_vmap(partial(_one_run, fn))
        chosen.def_vmap(partial(_all_runs, fn))
        return chosen(self.members, self.index, arguments)

    def values(self, x: Array, where: Array, key: Array | None, sparse: bool = False) -> Array:
        return self.each(partial(Functions.values, sparse=sparse), x, where, key)

    def violation(self, x: Array, where: Array) -> Violation:
        return measure_violation(x[:, :0], x[:, :0])


def kind_of(functions: Any) -> Hashable:
    """What functions have in common that differ only in their data."""
    leaves, structure = jax.tree.flatten(functions)
    return structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves)


def _kinds(members: Sequence[Functions]) -> list[list[int]]:
    """The numbers of the members of each kind."""
    found: dict[Hashable, list[int]] = {}
    for number, member in enumerate(members):
        found.setdefault(kind_of(member), []).append(number)
    return list(found.values())


def _stacked(members: Sequence[Functions], kind: Sequence[int]) -> Functions:
    return jax.tree.map(lambda *data: jnp.stack(data), *(members[number] for number in kind))


def _one_run(fn: Callable[..., T], members: Sequence[Functions], index: Any, arguments: Any) -> T:
    kinds = _kinds(members)
    if len(kinds) == len(members):
        return _switch(fn, members, index, arguments)
    places = {number: (k, i) for k, kind in enumerate(kinds) for i, number in enumerate(kind)}
    which, place = jnp.array([places[number] for number in sorted(places)], jnp.int32)[index]
    picked = [
        jax.tree.map(lambda a: a.at[place].get(mode="clip"), _stacked(members, kind))
        for kind in kinds
    ]
    return _switch(fn, picked, which, arguments)


def _all_runs(
    fn: Callable[..., Any], runs: int, batched: Any, members: Any, _: Any, arguments: Any
) -> Any:
    """`_one_run` of a mixed family under `vmap`, where the row tells the member."""
    count, parts = len(members), {}

    def rows(kind: Sequence[int], is_batched: bool, a: Array) -> Array:
        whole = a if is_batched else jnp.broadcast_to(a, (runs, *a.shape))
        own = [whole[number::count] for number in kind]
        return jnp.stack(own) if len(kind) > 1 else own[0]

    def over_runs(member: Functions, arguments: Any) -> Any:
        return jax.vmap(partial(fn, member))(*arguments)

    for kind in _kinds(members):
        given = jax.tree.map(partial(rows, kind), batched[2], arguments)
        if len(kind) == 1:
            parts[kind[0]] = over_runs(members[kind[0]], given)
        else:
            found = jax.vmap(over_runs)(_stacked(members, kind), given)
            parts |= {number: jax.tree.map(itemgetter(i), found) for i, number in enumerate(kind)}
    ordered = (parts[number] for number in range(count))
    out = jax.tree.map(lambda *a: jnp.stack(a, 1).reshape(runs, *a[0].shape[1:]), *ordered)
    return out, jax.tree.map(lambda _: True, out)


def _switch(fn: Callable[..., T], members: Sequence[Functions], index: Any, arguments: Any) -> T:
    first = jax.eval_shape(fn, members[0], *arguments)

    def unused(*_: Any) -> Any:
        return jax.tree.map(lambda a: jnp.zeros(a.shape, a.dtype), first)

    # XLA would dissolve a choice between fewer than three, and then round differently.
    branches: list[Any] = [*(partial(fn, member) for member in members), unused, unused]
    return jax.lax.switch(index, branches, *arguments)
