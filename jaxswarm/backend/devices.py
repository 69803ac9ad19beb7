"""The local devices, and spreading the runs of a chunk over them."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxswarm.backend.processes import first_process, refuse_forked_child
from jaxswarm.backend.versions import single_device_sharding

_RUNS = PartitionSpec("runs")


def default_device() -> Any:
    """The device that JAX would use now."""
    first_process()
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


def exact_device() -> Any:
    """Where to confirm results in float64: the CPU, unless `JAX_PLATFORMS` has left it out."""
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        return default_device()


def cpu_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Devices(NamedTuple):
    """Each takes an equal share of a chunk, and loops over it without waiting for the others."""

    members: tuple[Any, ...]

    def spread(self, function: Callable[..., Any], shared: int, name: str = "start") -> Any:
        """A function of `shared` common arguments and then ones with a row per run, jitted."""

        def spread(*arguments: Any) -> Any:
            if len(self.members) == 1:
                return function(*arguments)
            specs = (PartitionSpec(),) * shared + (_RUNS,) * (len(arguments) - shared)
            options: Any = {"in_specs": specs, "out_specs": _RUNS, "check_vma": False}
            return jax.shard_map(function, mesh=self._sharding().mesh, **options)(*arguments)

        spread.__name__ = name
        return jax.jit(spread)

    def rows(self, shapes: Any, count: int) -> Any:
        """The shapes of one run's arrays, as those of `count` runs that `put` has placed."""
        return jax.tree.map(
            lambda a: jax.ShapeDtypeStruct((count, *a.shape), a.dtype, sharding=self._sharding()),
            shapes,
        )

    def put(self, rows: Any) -> Any:
        """Arrays with a row per run, placed for `spread`."""
        return jax.device_put(rows, self._sharding())

    def put_shared(self, tree: Any) -> Any:
        return jax.device_put(tree, self._sharding(PartitionSpec()))

    def _sharding(self, spec: PartitionSpec = _RUNS) -> Any:
        if len(self.members) == 1:
            return single_device_sharding(self.members[0])
        return NamedSharding(Mesh(self.members, ("runs",)), spec)


def usable_devices() -> Devices:
    """All local devices, unless `jax.default_device` has singled one out."""
    refuse_forked_child()
    first = default_device()
    if not isinstance(jax.default_device.value, str | None):
        return Devices((first,))
    return Devices(tuple(jax.local_devices(backend=first.platform)))
