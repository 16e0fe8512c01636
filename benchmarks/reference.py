"""Compare the examples with the fields that the authors of PDE-READ published.

python -m benchmarks.reference --data DIR
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from pdeready import examples

TOLERANCE = 1e-4
FILES = {
    "heat": "Heat_Sine_Exp.mat",
    "heat-sine": "heat_sine.mat",
    "burgers": "Burgers_Sine.mat",
    "burgers-gauss": "Burgers_Exp.mat",
    "allen-cahn": "Allen_Cahn.mat",
    "kdv": "KdV_Sine.mat",
    "klein-gordon": "KG_Exp.mat",
    "beam": "Beam_Exp.mat",
    "kuramoto-sivashinsky": "KS_Sine.mat",
}


def compare(name: str, path: Path) -> tuple[float, float]:
    """The difference relative to the published field: in the root mean square, and at its largest."""
    published, ours = loadmat(path), examples.load(name)
    mesh = np.meshgrid(published["t"], published["x"], indexing="ij")
    for values, theirs in zip(ours.coords.values(), mesh, strict=True):
        if values.size != theirs.size or not np.allclose(values, theirs.ravel()):
            raise SystemExit(f"{path} is not on the grid of the example {name}.")
    field = published["usol"].T.ravel()
    difference = ours.fields["u"] - field
    return float(np.linalg.norm(difference) / np.linalg.norm(field)), np.abs(difference).max() / np.abs(field).max()


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a folder that holds the authors' .mat files")
    folder = parser.parse_args(arguments).data
    paths = {name: next(folder.rglob(file), None) for name, file in FILES.items()}
    if missing := [FILES[name] for name, path in paths.items() if path is None]:
        parser.error(f"{folder} lacks {', '.join(missing)}. They are at github.com/punkduckable/PDE-READ.")
    print(f"{'example':22}{'rms':>9}{'largest':>9}{'CPU s':>7}")
    worst = 0.0
    for name, path in paths.items():
        started = time.process_time()
        rms, largest = compare(name, path or folder)
        print(f"{name:22}{rms:9.1e}{largest:9.1e}{time.process_time() - started:7.2f}")
        worst = np.maximum(worst, rms)
    return 0 if worst <= TOLERANCE else 1


if __name__ == "__main__":
    raise SystemExit(main())
