"""Compiling for an NVIDIA T4 without one, and reading what the program would ask of it.

This needs JAX's CUDA plugin and the CUDA compiler, and `VARIABLES` set before JAX starts.
"""

import functools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from jax.experimental import topologies

from jaxswarm.runner.memory import memory_needed

# Autotuning, and sizing CUB's sorts, would run kernels on the device.
VARIABLES = {
    "JAX_PLATFORMS": "cpu",
    "XLA_FLAGS": "--xla_gpu_autotune_level=0 --xla_gpu_enable_cub_radix_sort=false",
}
_HARDWARE = {
    "core_count": 40,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.59,
    "device_memory_size": 15_835_660_288,
    "memory_bandwidth": 320_064_000_000,
    "l2_cache_size": 4 * 2**20,
    "threads_per_warp": 32,
    **{f"threads_per_{part}_limit": 1024 for part in ("block", "core")},
    **{f"registers_per_{part}_limit": 2**16 for part in ("block", "core")},
    "shared_memory_per_block": 48 * 2**10,
    **{f"shared_memory_per_{part}": 2**16 for part in ("block_optin", "core")},
    "block_dim_limit_x": 2**31 - 1,
    **{f"block_dim_limit_{axis}": 2**16 - 1 for axis in "yz"},
    "cuda_compute_capability": "{major: 7 minor: 5}",
}
# Instructions that only name buffers
_IDLE = ("parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier")


class Cost(NamedTuple):
    """Of one iteration."""

    launches: int  # kernels, copies and library calls
    waits: int  # times that the host needs a value from the device before it can go on
    waits_around: int  # outside the iterations, so once for all those of the loop
    megabytes: float  # of the whole program: arguments, results and scratch space


class Instruction(NamedTuple):
    opcode: str
    text: str

    def calls(self, attribute: str) -> list[str]:
        found = re.search(rf"\b{attribute}=(\{{.*?\}}|\S+)", self.text)
        return re.findall(r"%([\w.-]+)", found[1]) if found else []

    @property
    def trips(self) -> int | None:
        """Of a loop whose length the compiler knows."""
        found = re.search(r"known_trip_count\W+n\W+(\d+)", self.text)
        return int(found[1]) if found else None


@functools.cache
def device() -> Any:
    """What is placed on it can be compiled, but not run."""
    hardware = " ".join(f"{name}: {value}" for name, value in _HARDWARE.items())
    target = (
        f'device_description_str: "Tesla T4" platform_name: "CUDA" gpu_device_info {{{hardware}}} '
        "runtime_version {major: 13} dnn_version_info {major: 9 minor: 12}"
    )
    described = topologies.get_topology_desc(
        platform="cuda", topology="1x1x1", target_config=target
    )
    return described.devices[0]


class Listing:
    """A compiled program's text, as computations that call each other."""

    def __init__(self, text: str) -> None:
        self._computations: dict[str, list[Instruction]] = {}
        current: list[Instruction] = []
        for line in text.splitlines():
            if header := re.match(r"(ENTRY )?%([\w.-]+) ", line):
                current = self._computations["" if header[1] else header[2]] = []
            elif step := re.match(r"\s+(?:ROOT )?%\S+ = .*?[)\]}] ([a-z][a-z0-9-]*)\(", line):
                current.append(Instruction(step[1], line))

    def loop(self, trips: int) -> str:
        """The body of the outermost loop of this length."""
        level = [""]
        while level:
            loops = [i for name in level for i in self._computations[name] if i.opcode == "while"]
            if found := [each for each in loops if each.trips == trips]:
                (only,) = found
                return only.calls("body")[0]
            level = [name for each in loops for name in each.calls("body")]
        raise ValueError(f"the program has no loop that is known to take {trips} trips")

    def events(self, name: str = "") -> Iterator[tuple[str, Instruction]]:
        """Each "launch" and "wait" of a computation, in order.

        A loop of unknown length counts as one trip, and a choice as its longest branch.
        """
        for each in self._computations[name]:
            if each.opcode == "while" and each.trips is not None:
                yield from list(self.events(*each.calls("body"))) * each.trips
            elif each.opcode == "while":
                yield from self.events(*each.calls("condition"))
                yield "wait", each
                yield from self.events(*each.calls("body"))
            elif each.opcode == "conditional":
                yield "wait", each
                branches = each.calls("branch_computations") or each.calls(r"\w+_computation")
                yield from max((list(self.events(branch)) for branch in branches), key=len)
            elif each.opcode == "call":
                yield from self.events(*each.calls("to_apply"))
            elif re.search(r'custom_call_target="\w*callback', each.text):
                yield "wait", each
            elif each.opcode not in _IDLE:
                yield "launch", each

    def count(self, name: str = "") -> Counter[str]:
        return Counter(kind for kind, _ in self.events(name))


def cost(compiled: Any, trips: int | None) -> Cost:
    """Of one trip round the program's loop of that length, or of the whole program."""
    listing = Listing(compiled.as_text())
    inside = listing.count(listing.loop(trips) if trips else "")
    around = listing.count()["wait"] - inside["wait"] * (trips or 1)
    return Cost(inside["launch"], inside["wait"], around, memory_needed(compiled) / 1e6)
