"""The device under test, described without anything that identifies its owner."""

import getpass
import os
import platform
import re
from contextlib import suppress
from typing import Any, NamedTuple

import jax
import jaxlib.version

from jaxswarm import __version__
from jaxswarm.backend.devices import cpu_cores, default_device, exact_device, usable_devices
from jaxswarm.backend.precision import choose_dtype
from jaxswarm.errors import describe

_LONGEST_MESSAGE = 200
_PATH = re.compile(
    r"""(?<=')(?:[A-Za-z]:|~)?[/\\][^']*(?=')"""  # quoted, so it may hold spaces
    r"""|[^\s'"(=]*[/\\][^\s'"]*[/\\][^\s'",)]*"""
    r"""|(?<![\w.])~?/[^\s'",)]+"""
)


class Machine(NamedTuple):
    device: Any  # the default one
    cpu: Any  # None if `JAX_PLATFORMS` has left it out
    has_float64: bool

    @property
    def on_cpu(self) -> bool:
        return bool(self.device == self.cpu)

    def facts(self) -> dict[str, Any]:
        return {
            "platform": self.device.platform,
            "kind": self.device.device_kind,
            "count": len(usable_devices().members),
            "memory_bytes": _memory(self.device),
        }


def find_machine() -> Machine:
    device, exact = default_device(), exact_device()
    cpu = device if device.platform == "cpu" else exact if exact.platform == "cpu" else None
    return Machine(device, cpu, choose_dtype(None).name == "float64")


def host() -> dict[str, Any]:
    return {"system": platform.system(), "architecture": platform.machine(), "cores": cpu_cores()}


def versions() -> dict[str, str]:
    return {
        "python": platform.python_version(),
        "jax": jax.__version__,
        "jaxlib": jaxlib.version.__version__,
        "jaxswarm": __version__,
    }


def anonymous(error: BaseException) -> str:
    """An exception in one short line, without paths or the names of the user and the host."""
    text, names = _PATH.sub("PATH", describe(error)), {"HOST": platform.node()}
    with suppress(KeyError, OSError):  # a container's user may have no name
        names["USER"] = getpass.getuser()
    for label, name in names.items():
        if name:
            text = re.sub(rf"\b{re.escape(name)}\b", label, text)
    return text[:_LONGEST_MESSAGE].rstrip(": ")


def _memory(device: Any) -> int | None:
    """What JAX may use of an accelerator's memory, or all of the host's."""
    if device.platform != "cpu":
        return (device.memory_stats() or {}).get("bytes_limit")
    if not hasattr(os, "sysconf"):
        return None
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
