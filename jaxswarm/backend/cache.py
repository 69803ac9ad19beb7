"""JAX's persistent cache of compiled programs, in the user's own cache folder.

Only a folder of jaxswarm's own is ever tidied. JAX's size limit is not used, because it would also
hold for any cache that the user's code or a child process chooses later.

Importing this module does not import JAX.
"""

import functools
import importlib
import os
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import platformdirs

from jaxswarm.backend.locks import why_no_locks
from jaxswarm.errors import notify

_SWITCH = "JAXSWARM_CACHE"
_ON = ("1", "true", "yes", "on")
_JAX_FOLDER = "JAX_COMPILATION_CACHE_DIR"
_JAX_THRESHOLD = "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"
_THRESHOLD = 0.05  # seconds of compiling, below which a program is not kept
_MOST_BYTES = 2**29
_STAMP = "jaxswarm-checked"


def cache_for_the_command() -> None:
    """Set through the environment, so that JAX is not imported yet and workers share the cache."""
    if "jax" in sys.modules:
        return
    if folder := _folder(os.environ.get(_SWITCH) or "1"):
        os.environ[_JAX_FOLDER] = str(folder)
        os.environ.setdefault(_JAX_THRESHOLD, str(_THRESHOLD))
    elif os.environ.get("JAX_COMPILATION_CACHE_MAX_SIZE", "-1") != "-1":
        os.environ.pop(_JAX_FOLDER, None)  # our programs would push the user's own out


def cache_if_switched_on() -> None:
    """For the library, which leaves JAX's settings alone unless the user asks by the switch."""
    if value := os.environ.get(_SWITCH):
        _switch_on(value)


@functools.cache
def _switch_on(value: str) -> None:
    import jax
    from jax.experimental.compilation_cache import compilation_cache

    if value.lower() in _ON and jax.config.values.get(_JAX_FOLDER.lower()):
        return  # a cache is on already, and the user's other code relies on it
    if folder := _folder(value):
        if _JAX_THRESHOLD not in os.environ:
            jax.config.update(_JAX_THRESHOLD.lower(), _THRESHOLD)
        compilation_cache.set_cache_dir(str(folder))
        compilation_cache.reset_cache()  # JAX looks for its folder only once


def _folder(switch: str) -> Path | None:
    """The checked folder, if the cache is on. JAX runs what it finds, so no one else may write."""
    words = switch.lower(), os.environ.get("JAX_ENABLE_COMPILATION_CACHE", "").lower()
    if {"0", "false", "no", "off"} & set(words):
        return None
    named = os.environ.get(_JAX_FOLDER, "") if words[0] in _ON else switch
    if "://" in named:  # a bucket, which JAX alone can read
        return None
    top = Path(named).expanduser() if named else platformdirs.user_cache_path("jaxswarm")
    folder = top / "jaxswarm" if named else top  # a named one may hold the user's own entries
    try:
        for each in (top, folder):
            each.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = each.stat()
            if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
                return None
        if fault := why_no_locks(folder):  # JAX locks it if the user has set a size limit
            if named != os.environ.get(_JAX_FOLDER):  # else JAX goes on using the user's cache
                notify(
                    f"{fault}, so compiled programs are not kept; set {_SWITCH} to a folder on a "
                    "local disk, or to 0"
                )
            return None
        _tidy(folder)
    except OSError:
        return None
    return folder


def _tidy(folder: Path) -> None:
    """Drop the least recently used entries beyond the size limit, and any damaged ones.

    JAX would warn of a damaged one at every start, and never write it again. Only the entries that
    were written or changed since the last look are read.
    """
    stamp = folder / _STAMP
    since = stamp.stat().st_mtime if stamp.exists() else 0
    stamp.touch()
    entries, size = {}, 0
    for entry in folder.glob("*-cache"):
        with suppress(FileNotFoundError):  # another process has dropped it
            entries[entry] = entry.stat()
    for entry, status in sorted(entries.items(), key=lambda pair: -pair[1].st_atime):
        used = entry.with_name(entry.name.removesuffix("cache") + "atime")
        size += status.st_size
        with suppress(FileNotFoundError):
            if size > _MOST_BYTES or (
                status.st_ctime >= since and not _is_whole(entry.read_bytes())
            ):
                entry.unlink()
                used.unlink()
            elif not used.exists():  # under a size limit, JAX could write no further entry
                used.write_bytes(bytes(8))


def _is_whole(content: bytes) -> bool:
    """JAX compresses with Zstandard if that is installed, and else with zlib."""
    for library in ("compression.zstd", "zstandard"):
        with suppress(Exception):
            return bool(importlib.import_module(library).decompress(content))
    with suppress(zlib.error):
        return bool(zlib.decompress(content))
    return False
