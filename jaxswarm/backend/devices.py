"""Spreading the runs of a chunk over the local devices."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxswarm.backend.precision import default_device

_RUNS = PartitionSpec("runs")


class Devices(NamedTuple):
    """Each takes an equal share of a chunk, and loops over it without waiting for the others."""

    members: tuple[Any, ...]

    def spread(self, function: Callable[..., Any], shared: int) -> jax.stages.Wrapped:
        """A function of `shared` common arguments and then ones with a row per run, compiled."""
        if len(self.members) == 1:
            return jax.jit(function)
        mesh = Mesh(self.members, ("runs",))

        def sharded(*arguments: Any) -> Any:
            specs = (PartitionSpec(),) * shared + (_RUNS,) * (len(arguments) - shared)
            local = jax.shard_map(
                function, mesh=mesh, in_specs=specs, out_specs=_RUNS, check_vma=False
            )
            return local(*arguments)

        return jax.jit(sharded)

    def put(self, rows: Any) -> Any:
        """Arrays with a row per run, placed for `spread`."""
        if len(self.members) == 1:
            return rows
        return jax.device_put(rows, NamedSharding(Mesh(self.members, ("runs",)), _RUNS))


def choose_devices(most: int) -> Devices:
    """All local devices up to `most`, unless `jax.default_device` has singled one out."""
    first = default_device()
    if not isinstance(jax.default_device.value, str | None):
        return Devices((first,))
    return Devices(tuple(jax.local_devices(backend=first.platform)[:most]))
