"""Cutting a batch of runs into chunks that fit in memory and keep the devices busy."""

import math
from typing import Any, NamedTuple

from jaxswarm.backend.batching import even_size
from jaxswarm.backend.devices import Devices, cpu_cores
from jaxswarm.backend.memory import is_out_of_memory
from jaxswarm.backend.paths import known_platform
from jaxswarm.runner.compile import Program
from jaxswarm.search.run import ACCELERATOR_BLOCK

_CPU_BYTES = 2**30
_CACHED_BYTES = 2**25  # of footprint; a CPU slows down once a chunk outgrows its cache
_FEWEST_PER_CORE = 4  # smaller chunks lose more to overhead than another core gains
_MOST_PER_ACCELERATOR = 2**16
_LIGHT_BYTES = 2**28  # of footprint, below which an accelerator's time goes to launches
_USABLE = 0.8  # of an accelerator's memory


class ChunkPlan(NamedTuple):
    each: int  # runs per device in a chunk; the last chunk is padded, so all share one program
    threads: int  # each runs one chunk at a time
    devices: Devices
    block: int  # iterations between two looks at whether all runs have stopped

    @property
    def size(self) -> int:
        return self.each * len(self.devices.members)


def plan_chunks(
    program: Program,
    phase: int | None,
    runs: int,
    chunk_size: int | None,
    unit: int,
    usable: Devices,
) -> ChunkPlan:
    """Equal chunks, of whole `unit`s of runs on each device.

    The plan depends on the machine but not on its load, so results repeat.
    """
    step, on_cpu = program.step(phase), known_platform() == "cpu"
    alone = step.calls_python or (step.batches_lapack and usable.members[0].platform == "cpu")
    devices = Devices(usable.members[: 1 if alone else math.ceil(runs / (chunk_size or unit))])
    count = len(devices.members)
    if not on_cpu:
        plan = ChunkPlan(chunk_size or 0, 1, devices, 1 if step.calls_python else ACCELERATOR_BLOCK)
        if runs == 1 and not (chunk_size or step.calls_python) and step.footprint < _LIGHT_BYTES:
            # XLA gives each number of a lone run a kernel of its own. An idle twin halves them.
            return plan._replace(each=2)
        return plan if chunk_size else _fitting(program, phase, plan, runs, unit)
    # XLA spreads only large operations over cores, and a swarm's are small.
    cores = 1 if alone else max(1, cpu_cores() // count)
    if chunk_size is not None:
        return ChunkPlan(chunk_size, cores, devices, 1)
    footprint = program.first.footprint + step.footprint
    fitting = min(_CPU_BYTES // count // footprint, cores * max(32, _CACHED_BYTES // footprint))
    each, fitting = math.ceil(runs / count), max(1, fitting)
    threads = max(1, min(cores, fitting, each // _FEWEST_PER_CORE))
    rounds = math.ceil(each / (fitting // threads * threads))
    return ChunkPlan(math.ceil(each / (rounds * threads)), threads, devices, 1)


def memory_needed(compiled: Any) -> int:
    """The bytes that a compiled program takes on each device, as the compiler reports it."""
    parts = "argument", "output", "temp"
    analysis = compiled.memory_analysis()
    return sum(getattr(analysis, f"{part}_size_in_bytes", 0) for part in parts)


def memory_of(device: Any) -> int:
    return (device.memory_stats() or {}).get("bytes_limit", 2**32)


def _fitting(
    program: Program, phase: int | None, plan: ChunkPlan, runs: int, unit: int
) -> ChunkPlan:
    """All the runs at once if the compiler says that they fit, and else as many as do."""
    room = _USABLE * min(map(memory_of, plan.devices.members))
    units = math.ceil(runs / (unit * len(plan.devices.members)))
    most = _MOST_PER_ACCELERATOR // unit
    while True:
        plan = plan._replace(each=even_size(units, max(1, most)) * unit)
        if plan.each == unit:
            return plan
        try:
            loop = program.advancer(plan.devices, plan.size, phase, plan.block)
            needed = memory_needed(loop.result())
        except Exception as error:  # XLA tries kernels out while it compiles
            if not is_out_of_memory(error):
                raise
            needed = int(2 * room)
        if needed <= room:
            return plan
        most = int(plan.each // unit * room / needed)
