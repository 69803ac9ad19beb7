"""Where the shards of a study can run: local processes, or a Dask cluster."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import jax

from jaxswarm.backend.devices import default_device
from jaxswarm.backend.memory import is_out_of_memory, memory_advice
from jaxswarm.backend.paths import path_for
from jaxswarm.backend.processes import (
    SPAWN_ADVICE,
    TPU_ADVICE,
    explaining_busy_tpu,
    refuse_forked_child,
)
from jaxswarm.errors import InputError, describe, whole_number
from jaxswarm.study.clusters import Cluster, connect
from jaxswarm.study.workers import BackedPool, Workers

_FRACTION = "XLA_PYTHON_CLIENT_MEM_FRACTION"
_GPU_SHARE = 0.75  # of its memory, for all its workers together; the rest is for their contexts


@contextmanager
def open_executor(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """The executor that the command line asks for, if any."""
    if workers is not None and scheduler is not None:
        raise InputError(
            "--workers starts local processes and --scheduler uses a cluster; give one"
        )
    if scheduler is not None:
        with connect(scheduler) as client:
            yield read_executor(client)
    elif workers is not None:
        count = whole_number("workers", workers, 1, 999)
        # This process needs little of a GPU, and JAX would take 75% of one at its first use.
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
        if _platform() == "tpu":
            raise InputError(TPU_ADVICE)
        pool = Workers(share_gpus(count, _visible_gpus()))
        try:
            yield pool
        finally:  # do not wait for shards that nobody will store
            pool.shutdown(wait=False)
    else:
        yield None


def share_gpus(workers: int, gpus: Sequence[str]) -> list[dict[str, str]]:
    """The environment of each worker: its own GPUs, or its share of one's memory."""
    environments: list[dict[str, str]] = [{} for _ in range(workers)]
    for number, environment in enumerate(environments if gpus else ()):
        own = gpus[number % len(gpus) :: workers]
        sharers = len(range(number % len(gpus), workers, len(gpus)))
        environment["CUDA_VISIBLE_DEVICES"] = ",".join(own)
        if not {"XLA_CLIENT_MEM_FRACTION", _FRACTION} & os.environ.keys():
            environment[_FRACTION] = f"{_GPU_SHARE / sharers:.3f}"
    return environments


def platform_of(executor: Executor | None) -> str:
    """That of the device which will do the work: a worker is asked for its own."""
    if executor is None:
        refuse_forked_child()
        return _platform()
    with explaining_busy_tpu():
        try:
            return executor.submit(_platform).result()
        except Exception as error:
            raise InputError(
                f"a worker could not start ({reason(error)}); it needs the same jaxswarm and JAX"
            ) from error


def reason(error: BaseException) -> str:
    """Why a shard has no result."""
    if type(error).__name__ == "KilledWorker":
        return "its worker process died each time that Dask ran it; see the workers' logs"
    if is_out_of_memory(error):
        return memory_advice(error)
    return str(error) if isinstance(error, InputError) else describe(error)


def read_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):  # Dask's Client, whose own futures are of another kind
        executor = executor.get_executor(pure=False)
    if type(executor).__module__ == "distributed.cfexecutor":
        return Cluster(executor)
    if not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
    context = getattr(executor, "_mp_context", None)
    if context is not None and context.get_start_method() == "fork":
        raise InputError(f"JAX hangs in a forked process; {SPAWN_ADVICE}")
    return BackedPool(executor) if isinstance(executor, ProcessPoolExecutor) else executor


def _platform() -> str:
    return path_for(default_device())


def _visible_gpus() -> list[str]:
    """By the names that CUDA_VISIBLE_DEVICES takes."""
    if default_device().platform != "gpu":
        return []
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    ids = [device.local_hardware_id for device in jax.local_devices()]
    return [listed.split(",")[i].strip() if listed else str(i) for i in ids]
