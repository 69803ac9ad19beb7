"""Compiled programs are kept on disk for the command and, on request, for the library."""

import os
import subprocess
import sys
import zlib

import pytest

from jaxswarm.backend import cache

LIBRARY = """
import jax, jaxswarm as js
events = []
jax.monitoring.register_event_listener(lambda name, **_: events.append(name))
print(js.solve("three-bar", "de", max_evals=300).best.fun, sum("cache_hits" in e for e in events))
"""


def python(folder, *words, **settings):
    cleared = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    environment = cleared | {"XDG_CACHE_HOME": str(folder), **settings}
    done = subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def entries(folder):
    return {path: path.read_bytes() for path in folder.rglob("jit_advance*-cache")}


@pytest.mark.slow
def test_the_library_uses_it_only_when_switched_on(tmp_path):
    value, hits = python(tmp_path, "-c", LIBRARY).split()
    assert (hits, entries(tmp_path)) == ("0", {})
    switch = {"JAXSWARM_CACHE": str(tmp_path / "own")}
    python(tmp_path, "-c", LIBRARY, **switch)
    again, hits = python(tmp_path, "-c", LIBRARY, **switch).split()
    assert again == value
    assert int(hits) >= 2


@pytest.mark.slow
@pytest.mark.parametrize("damage", [lambda b: b[:-40], lambda b: b[:900] + b"xx" + b[902:]])
def test_a_damaged_entry_is_rebuilt(tmp_path, damage):
    words = "-m", "jaxswarm", "run", "branin", "-ade", "--max-evals=300"
    folder = {"JAXSWARM_CACHE": str(tmp_path)}
    python(tmp_path, *words, **folder)
    ((path, content),) = entries(tmp_path).items()
    written = path.stat().st_mtime_ns
    python(tmp_path, *words, **folder)
    assert path.stat().st_mtime_ns == written
    path.write_bytes(damage(content))
    python(tmp_path, *words, **folder)
    assert path.read_bytes() != damage(content)


@pytest.fixture
def users_cache(tmp_path):
    """A folder with an entry above jaxswarm's size limit, which takes no room on the disk."""
    (folder := tmp_path / "theirs").mkdir(mode=0o700)
    with (folder / "jit_train-0-cache").open("wb") as entry:
        entry.truncate(2**30)
    (folder / "jit_train-0-atime").write_bytes(bytes(8))
    yield folder
    assert (folder / "jit_train-0-cache").stat().st_size == 2**30


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variable", "settings", "kept"),
    [
        ("JAX_COMPILATION_CACHE_DIR", {}, True),
        ("JAXSWARM_CACHE", {}, True),
        ("JAX_COMPILATION_CACHE_DIR", {"JAX_COMPILATION_CACHE_MAX_SIZE": str(2**30)}, True),
        (
            "JAX_COMPILATION_CACHE_DIR",
            {"JAX_COMPILATION_CACHE_MAX_SIZE": str(2**30), "JAXSWARM_CACHE": "0"},
            False,
        ),
    ],
)
def test_the_command_leaves_the_users_entries(tmp_path, users_cache, variable, settings, kept):
    settings = settings | {variable: str(users_cache)}
    settings["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    python(tmp_path, "-m", "jaxswarm", "run", "branin", "-arandom", "--max-evals=99", **settings)
    assert len(list(users_cache.glob("*-cache"))) == 1
    assert bool(entries(users_cache / "jaxswarm")) == kept


@pytest.mark.slow
@pytest.mark.parametrize("start", ["", "import jaxswarm.cli as c; c.cache_for_the_command()"])
def test_a_cache_that_the_users_code_chooses_gets_no_limit(tmp_path, users_cache, start):
    choice = f"import jax; jax.config.update('jax_compilation_cache_dir', {str(users_cache)!r})"
    settings = {"JAXSWARM_CACHE": "1", "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    python(tmp_path, "-c", "\n".join([start, choice, LIBRARY]), **settings)
    assert [path.parent for path in entries(tmp_path)] == [users_cache]


def test_our_least_recently_used_entries_go_first(tmp_path, monkeypatch):
    content = zlib.compress(b"program")
    monkeypatch.setattr(cache, "_MOST_BYTES", 2 * len(content))
    for name, used in {"a": 300, "b": 100, "c": 200}.items():
        (tmp_path / f"{name}-cache").write_bytes(content)
        os.utime(tmp_path / f"{name}-cache", (used, 0))
    cache._tidy(tmp_path)
    assert sorted(path.name for path in tmp_path.glob("*-cache")) == ["a-cache", "c-cache"]
