"""The functions of several problems of one shape, in one program.

An algorithm takes far longer to compile than a test function, and 30 runs do not fill a GPU.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxswarm.problem.box import static
from jaxswarm.problem.excess import Excess, measure_excess
from jaxswarm.problem.functions import Functions

T = TypeVar("T")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Family:
    """Stands in for `Functions`. Its members have no constraints.

    Either all runs of a batch are on one member, or they are `mixed`: then run r of the batch is on
    member r modulo their number, so that each function is evaluated on its own rows alone.
    """

    members: tuple[Functions, ...]
    index: Any  # of the run's own member
    mixed: bool = static()

    counts: ClassVar[tuple[int, int]] = 0, 0

    def each(self, fn: Callable[..., T], *arguments: Any) -> T:
        """`fn(functions, *arguments)` with the run's own member. `fn` closes over no tracer."""
        if not self.mixed:
            return _switch(fn, self.members, self.index, arguments)
        chosen = jax.custom_batching.custom_vmap(partial(_switch, fn))

        @chosen.def_vmap
        def by_member(runs: int, batched: Any, members: Any, _: Any, arguments: Any) -> Any:
            def rows(first: int, is_batched: bool, a: Array) -> Array:
                whole = a if is_batched else jnp.broadcast_to(a, (runs, *a.shape))
                return whole[first :: len(members)]

            parts = [
                jax.vmap(partial(fn, member))(
                    *jax.tree.map(partial(rows, i), batched[2], arguments)
                )
                for i, member in enumerate(members)
            ]
            out = jax.tree.map(lambda *a: jnp.stack(a, 1).reshape(runs, *a[0].shape[1:]), *parts)
            return out, jax.tree.map(lambda _: True, out)

        return chosen(self.members, self.index, arguments)

    def values(self, x: Array, where: Array, key: Array | None, sparse: bool = False) -> Array:
        return self.each(partial(Functions.values, sparse=sparse), x, where, key)

    def excess(self, x: Array, where: Array) -> Excess:
        return measure_excess(x[:, :0], x[:, :0])


def _switch(fn: Callable[..., T], members: tuple[Functions, ...], index: Any, arguments: Any) -> T:
    first = jax.eval_shape(fn, members[0], *arguments)

    def unused(*_: Any) -> Any:
        return jax.tree.map(lambda a: jnp.zeros(a.shape, a.dtype), first)

    # XLA would dissolve a choice between fewer than three, and then round differently.
    branches: list[Any] = [*(partial(fn, member) for member in members), unused, unused]
    return jax.lax.switch(index, branches, *arguments)
