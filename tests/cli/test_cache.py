"""Compiled programs are kept on disk for the command and, on request, for the library."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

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


def test_the_library_uses_it_only_when_switched_on(tmp_path):
    value, hits = python(tmp_path, "-c", LIBRARY).split()
    assert (hits, entries(tmp_path)) == ("0", {})
    switch = {"JAXSWARM_CACHE": str(tmp_path / "own")}
    python(tmp_path, "-c", LIBRARY, **switch)
    again, hits = python(tmp_path, "-c", LIBRARY, **switch).split()
    assert again == value
    assert int(hits) >= 2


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
