"""Imports point one way, and runs that train no networks do not wait for the libraries that they never use."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pdeready

LAYERS = [
    "terms measurements",
    "results",
    "networks",
    "problem",
    "learning extraction",
    "fields noise",
    "estimation moments",
    "selection",
    "pipeline",
    "analysis simulation plots",
    "files examples cli",
]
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
"""


def test_runs_without_networks_import_nothing_heavy(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "u_xx" in done.stdout


def test_a_folder_imports_nothing_from_those_after_it():
    rank, root = {name: k for k, layer in enumerate(LAYERS) for name in layer.split()}, Path(pdeready.__file__).parent
    backwards = [
        (file.name, node.module)
        for file in root.glob("*/**/*.py")
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pdeready.")
        if rank.get(node.module.split(".")[1], 0) > rank[file.relative_to(root).parts[0]]
    ]
    assert not backwards


def test_the_readers_have_no_import_cycle():
    root, graph = Path(pdeready.__file__).parent.parent, {}
    for file in root.glob("pdeready/files/**/[!_]*.py"):
        imports = [node for node in ast.walk(ast.parse(file.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
        needed = {name for node in imports for name in (node.module, *(f"{node.module}.{n.name}" for n in node.names))}
        graph[".".join(file.relative_to(root).with_suffix("").parts)] = needed
    graph["pdeready.files.formats"] |= {name for name in graph if ".readers." in name}  # which it imports by name
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)
