import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # Jupyter's own
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_and_shows_pictures_and_tables(path, tmp_path, monkeypatch):
    """In a copy of the project, from which the first cell installs jaxswarm if it is missing."""
    monkeypatch.setenv("JAX_DISABLE_MOST_OPTIMIZATIONS", "true")
    for name in ("jaxswarm", "notebooks"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    notebook = nbformat.reads(path.read_text("utf-8").replace("SECONDS = 120", "SECONDS = 20"), 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path / "notebooks"}}).execute()
    set_up, *cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    assert " on " in set_up.outputs[0].text
    outputs = [output for cell in cells for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    if path.stem.endswith("benchmark"):
        printed = "".join(output.get("text", "") for output in outputs)
        assert "of the 20 s allowed" in " ".join(printed.split())
        assert re.search(r"\| 6 functions .*\| (ok|same code)", printed)
        assert not re.search("FAILED|ERROR", printed)
        return
    shown = [output.data for output in outputs if "data" in output]
    assert sum("image/png" in data for data in shown) >= 2
    assert any("<table" in data.get("text/html", "") for data in shown)
