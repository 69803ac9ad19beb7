"""The first cell of every notebook. After changing it, run this file to copy it into them."""

import json
from pathlib import Path

# SOURCE is the one place to put the project's address once it has one.
CELL = r'''
SOURCE = ".."  # for pip: a checkout, the name of an uploaded wheel, or a git address

import importlib.metadata
import importlib.util
import re
import subprocess
import sys
from pathlib import Path


def installed(name):
    importlib.invalidate_caches()
    spec = importlib.util.find_spec(name)
    return bool(spec and spec.origin)  # a mere folder of that name has none


def install(source):
    """Install jaxswarm beside the JAX that is here. Gives the reason if that fails."""
    wrong = f"SOURCE ({source}) is no copy of jaxswarm; set it to a checkout, wheel or git address."
    if "://" not in source:
        path = Path(source).expanduser().resolve()
        source, project = str(path), path / "pyproject.toml"
        if not (path.is_file() or (project.is_file() and b"jaxswarm" in project.read_bytes())):
            return wrong
    present = filter(installed, ("jax", "jaxlib", "numpy"))
    kept = [f"{name}=={importlib.metadata.version(name)}" for name in present]
    command = [sys.executable, "-m", "pip", "install", source, *kept]
    pip = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if pip.returncode == 0:
        return None if installed("jaxswarm") else wrong
    if python := re.search(r"Package .* requires a different Python.*", pip.stderr):
        return f"This Python is too old. {python[0]}"
    if conflict := re.search(r"conflict is caused by:((\n +.+)+)", pip.stdout + pip.stderr):
        return f"Versions conflict:{conflict[1]}\nUpgrade what is too old here, and restart."
    unreadable = r"(?i)git (clone|checkout) .* did not run|wheel filename|wheel 'jaxswarm.* invalid"
    return f"{wrong if re.search(unreadable, pip.stderr) else 'pip failed.'}\n{pip.stderr}"


# A clone or a checkout in the working directory must not pass for the installed package.
search_path = sys.path[:]
sys.path[:] = [folder for folder in search_path if Path(folder).resolve() != Path.cwd()]
try:
    imported = sys.modules.pop("jaxswarm", None)
    if not installed("jaxswarm"):
        if reason := install(SOURCE):
            raise RuntimeError(reason)
    elif hasattr(imported, "__version__"):  # this cell is being run again
        sys.modules["jaxswarm"] = imported
    import jaxswarm as js
finally:
    sys.path[:] = search_path

import jax

print("jaxswarm", js.__version__, "with JAX", jax.__version__, "on", jax.devices()[0].device_kind)
'''.strip()

if __name__ == "__main__":
    for path in Path(__file__).parent.glob("*.ipynb"):
        notebook = json.loads(path.read_text("utf-8"))
        first = next(cell for cell in notebook["cells"] if cell["cell_type"] == "code")
        first["source"] = CELL.splitlines(keepends=True)
        path.write_text(json.dumps(notebook, indent=1, ensure_ascii=False) + "\n", "utf-8")
