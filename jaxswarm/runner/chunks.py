"""Cutting a batch of runs into chunks that fit in memory and keep the cores busy."""

import math
from typing import NamedTuple

from jaxswarm.backend.devices import Devices, choose_devices
from jaxswarm.backend.precision import cpu_cores, default_device
from jaxswarm.runner.program import Program

_CPU_BYTES = 2**30
_CACHED_BYTES = 2**25  # of footprint; a CPU slows down once a chunk outgrows its cache
_FEWEST_PER_CORE = 4  # smaller chunks lose more to overhead than another core gains


class Plan(NamedTuple):
    size: int  # runs per chunk, on all its devices; the last is padded, so all share one program
    lanes: int  # chunks that run at once, each in a thread
    devices: Devices


def plan_chunks(program: Program, runs: int, chunk_size: int | None) -> Plan:
    """Equal chunks. The plan depends on the machine but not on its load, so results repeat."""
    device = default_device()
    on_cpu = device.platform == "cpu"
    alone = program.calls_python or (on_cpu and program.calls_lapack)
    devices = choose_devices(1 if alone else math.ceil(runs / (chunk_size or 1)))
    count = len(devices.members)
    # XLA spreads only large operations over cores, and a swarm's are small.
    cores = max(1, cpu_cores() // count) if on_cpu and not alone else 1
    if chunk_size is not None:
        return Plan(chunk_size * count, cores, devices)
    if on_cpu:
        fitting = _CPU_BYTES // count // program.footprint
        fitting = min(fitting, cores * max(32, _CACHED_BYTES // program.footprint))
    else:
        fitting = (device.memory_stats() or {}).get("bytes_limit", 2**32) // 2 // program.footprint
    each, fitting = math.ceil(runs / count), max(1, fitting)
    lanes = max(1, min(cores, fitting, each // _FEWEST_PER_CORE))
    rounds = math.ceil(each / (fitting // lanes * lanes))
    return Plan(math.ceil(each / (rounds * lanes)) * count, lanes, devices)
