"""Imports point one way, and runs that train no networks do not wait for the libraries that they never use."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pdeready

_LAYERS = """errors runtime criterion settings terms measurements results networks problem learning extraction fields
noise estimation moments selection pipeline simulation analysis plots report files examples cli __main__"""
RANKS = {name: k for k, name in enumerate(_LAYERS.split())}
RANKS["extraction"] = RANKS["learning"]  # the step eliminates, and the last elimination reads what was learned
# What the manual offers on its records and functions, though a later folder does the work. Each is imported late.
CONVENIENCES = {
    "measurements.model": {"with_camera", "load_frame", "load_xarray", "save_measurements"},
    "results.result": {"off_sample", "saved_law", "save_result", "pypde_arguments", "vector_field"},
    "results.equation": {"pypde_arguments", "vector_field"},
    "pipeline.discovery": {"experiments_in", "CheckpointFolder"},
}
SCRIPT = """
import sys
import numpy as np
import pdeready
from pdeready.cli import main

def loaded(step):
    heavy = {*"jax flax optax jaxopt sympy pint pandas matplotlib scipy.optimize".split()} & set(sys.modules)
    assert not heavy, (step, heavy)

a, b, noise = np.random.default_rng(0).uniform(0, 2, (3, 400))
points, small = pdeready.Measurements.from_points, {"degree": 1, "progress": False}
line = points({"t": a, "x": b}, {"u": np.exp(-a) * np.sin(b) + np.exp(-4 * a) * np.sin(2 * b) + noise / 100})
line.save("line.h5")
assert main(["discover", "line.h5", "--method=quick", "--degree=1", "--time-order=1", "--no-cache"]) == 0
loaded("quick")
pdeready.compare(line, ["u_t = u_xx", "u_t = u"], progress=False)
loaded("compare")
ode = pdeready.discover(points({"t": a}, {"u": np.exp(-a) + noise / 100}), **small)
ode.save("ode.h5")
pdeready.load_result("ode.h5").to_json()
loaded("ODE")
steady = points({"x": a, "y": b}, {"u": np.exp(a) * np.sin(2 * b) + noise / 100})
str(pdeready.discover(steady, lhs="u_xx + u_yy", **small))
loaded("steady")

# SciPy looks into a half-imported JAX, so no other thread may be the first to import it.
from pdeready.pipeline import stages
stages.begun = lambda work, watcher: sys.exit(0 if hasattr(sys.modules.get("jax"), "Array") else "JAX is not ready")
pdeready.discover(line, **small)
sys.exit("no training began")
"""


def test_runs_without_networks_import_nothing_heavy(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "u_xx" in done.stdout


def _imports():
    """Each module's imports of others, early or late. Those for annotations alone never run."""
    root = Path(pdeready.__file__).parent
    files = {".".join(file.relative_to(root).with_suffix("").parts): file for file in root.rglob("*.py")}
    graph = {}
    for name, file in files.items():
        nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
        typing = [node for node in nodes if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"]
        graph[name.removesuffix(".__init__")] = {
            own if (own := f"{node.module}.{each.name}".removeprefix("pdeready.")) in files else own.rpartition(".")[0]
            for node in set(nodes) - {each for block in typing for each in block.body}
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pdeready.")
            for each in node.names
            if each.name not in CONVENIENCES.get(name, ())
        }
    del graph["__init__"]
    graph["files.formats"] |= {name for name in graph if name.startswith("files.readers.")}  # imported by name
    return graph


def test_a_folder_imports_nothing_from_those_after_it():
    pairs = {(name.split(".")[0], other.split(".")[0]) for name, others in _imports().items() for other in others}
    assert len(pairs) > 100 and not [pair for pair in pairs if RANKS[pair[1]] > RANKS[pair[0]]]


def test_no_modules_import_each_other():
    graph = _imports()
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)
