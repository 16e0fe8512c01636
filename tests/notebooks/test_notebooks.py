"""The notebooks run from top to bottom, at the reduced size that PDEREADY_QUICK selects."""

import importlib.util
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

CHECKOUT = Path(__file__).parents[2]
PICTURES = {"building_blocks": 0, "film": 3, "first_discovery": 3, "paper_figures": 8, "your_own_file": 1}


def read(name):
    return nbformat.read(CHECKOUT / "notebooks" / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One kernel for all the notebooks, so that they share its imports and compilations."""
    manager = AsyncKernelManager()
    environment = os.environ | {"PDEREADY_QUICK": "1", "PYTHONPATH": str(CHECKOUT)}
    environment.pop("MPLBACKEND", None)
    run_sync(manager.start_kernel)(cwd=str(tmp_path_factory.mktemp("notebooks")), env=environment)
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


@pytest.mark.parametrize("name", PICTURES)
def test_it_runs_and_shows_its_equation_and_pictures(name, kernel):
    notebook = read(name)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(notebook, km=kernel, timeout=600)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    shown = [output.get("data", {}) for cell in code_cells(notebook) for output in cell.outputs]
    pictures = sum(("image/png" in data) + data.get("text/html", "").count("<img") for data in shown)
    assert pictures == PICTURES[name]
    printed = [output.get("text", "") for cell in code_cells(notebook) for output in cell.outputs]
    assert any(
        ("∇²u" if name == "film" else "u_xx") in text
        for text in [*printed, *(data.get("text/plain", "") for data in shown)]
    )


def test_the_page_on_jax_holds_the_code_that_its_notebook_runs():
    page = re.findall(r"```python\n(.*?)```", (CHECKOUT / "docs" / "jax.md").read_text("utf-8"), re.DOTALL)
    cells = [cell.source.replace("20 if QUICK else ", "") for cell in code_cells(read("building_blocks"))[1:]]
    assert [block.split() for block in page] == [cell.split() for cell in cells]


def test_notebooks_are_stored_without_outputs_and_share_one_install_cell():
    assert {path.stem for path in CHECKOUT.glob("notebooks/*.ipynb")} == PICTURES.keys()
    notebooks = [code_cells(read(name)) for name in PICTURES]
    assert not any(cell.outputs or cell.execution_count for cells in notebooks for cell in cells)
    assert len({cells[0].source for cells in notebooks}) == 1


def test_the_install_cell_installs_only_what_the_user_names(monkeypatch):
    cell, installed = code_cells(read("first_discovery"))[0].source, []
    monkeypatch.setattr(subprocess, "run", lambda command, check: installed.append(command[-1]))
    exec(cell, {})
    assert installed == []

    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(RuntimeError, match="Set SOURCE"):
        exec(cell, {})
    exec(cell.replace('SOURCE = ""', 'SOURCE = "git+file:///copy"'), {})
    colab = SimpleNamespace(files=SimpleNamespace(upload=lambda: {"uploaded.whl": b""}))
    monkeypatch.setitem(sys.modules, "google.colab", colab)
    exec(cell, {})
    assert installed == ["git+file:///copy", os.path.abspath("uploaded.whl")]
