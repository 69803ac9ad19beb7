"""The notebooks' first cell, with the real pip in empty environments, on made-up wheels."""

import importlib.util
import json
import os
import runpy
import shutil
import subprocess
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
CELL = runpy.run_path(FOLDER / "set_up.py")["CELL"]
JAX = "import types\ndevices = lambda: [types.SimpleNamespace(device_kind='abacus')]"
READY = "jaxswarm 1.0 with JAX 0.7.2 on abacus\n"


def wheel(folder, name, version, metadata="", code=""):
    path, info = folder / f"{name}-{version}-py3-none-any.whl", f"{name}-{version}.dist-info"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(f"{name}/__init__.py", f"__version__ = {version!r}\n{code}")
        about = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{metadata}"
        archive.writestr(f"{info}/METADATA", about)
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        archive.writestr(f"{info}/RECORD", "")
    return path


@pytest.fixture
def here(tmp_path):
    """The notebook's working directory."""
    (tmp_path / "content").mkdir()
    return tmp_path / "content"


@pytest.fixture
def run_cell(tmp_path, here):
    """Runs the cell where JAX 0.7.2 is installed and 0.9.0 is on offer. Gives output or error."""
    home = tmp_path / "env"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    pip = Path(importlib.util.find_spec("pip").origin).parent
    shutil.copytree(pip, Path(paths["purelib"], "pip"))
    shutil.unpack_archive(wheel(tmp_path, "jax", "0.7.2", code=JAX), paths["purelib"], "zip")
    wheel(tmp_path, "jax", "0.9.0", code=JAX)
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PIP_", "PYTHON"))}
    env |= {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": tmp_path.as_uri()}

    def run(source, before="", after=""):
        code = "\n".join([before, CELL.replace('".."', repr(str(source)), 1), after])
        python = Path(paths["scripts"], "python")
        done = subprocess.run(
            [python, "-c", code], cwd=here, env=env, capture_output=True, text=True
        )
        return done.stderr.rpartition("\nRuntimeError: ")[2] if done.returncode else done.stdout

    return run


def test_every_notebook_begins_with_the_cell():
    for path in FOLDER.glob("*.ipynb"):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        assert next("".join(c["source"]) for c in cells if c["cell_type"] == "code") == CELL, path


def test_it_installs_once_and_keeps_the_jax_that_is_there(run_cell, here):
    assert run_cell(wheel(here, "jaxswarm", "1.0", "Requires-Dist: jax>=0.7.2").name) == READY
    (here / "model.py").touch()
    after = "import model; print(js is first)"
    assert run_cell("not needed now", "import jaxswarm as first", after) == READY + "True\n"


@pytest.mark.parametrize("before", ["", "import jaxswarm"], ids=["fresh", "imported"])
def test_a_clone_is_not_taken_for_the_package(run_cell, here, before):
    (here / "jaxswarm").mkdir()
    assert run_cell(wheel(here, "jaxswarm", "1.0"), before) == READY


@pytest.mark.parametrize("before", ["", "import jaxswarm"], ids=["fresh", "imported"])
def test_a_checkout_is_not_taken_for_the_package(run_cell, here, before):
    shutil.unpack_archive(wheel(here, "jaxswarm", "0.5"), here, "zip")  # with a build's metadata
    assert run_cell(wheel(here, "jaxswarm", "1.0"), before) == READY


@pytest.mark.parametrize(
    ("metadata", "words"),
    [
        ("Requires-Dist: jax>=0.9", ["Versions conflict", "jax==0.7.2", "depends on jax>=0.9"]),
        ("Requires-Python: >=4", ["Python is too old", ">=4"]),
        ("Requires-Dist: absent", ["pip failed", "No matching distribution found for absent"]),
    ],
    ids=["conflict", "python", "other"],
)
def test_a_failure_says_why_and_does_not_blame_a_sound_source(run_cell, here, metadata, words):
    message = run_cell(wheel(here, "jaxswarm", "1.0", metadata))
    assert [word for word in words if word not in message] == []
    assert "SOURCE" not in message


def test_a_source_at_fault_is_named(run_cell, here):
    damaged, renamed = here / "jaxswarm-1.0-py3-none-any.whl", here / "jaxswarm (1).whl"
    wheel(here, "jaxswarm", "1.0").rename(renamed)
    damaged.write_text("half an upload")
    sources = ["..", "jaxswarm", "missing.whl", damaged, renamed, wheel(here, "other", "1.0")]
    sources += [f"git+{(here / 'missing').as_uri()}"] * bool(shutil.which("git"))
    for source in sources:
        assert run_cell(source).startswith(f"SOURCE ({source}) is no copy of jaxswarm")
