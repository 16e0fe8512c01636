"""Files that other people published. They are not part of the project: `--data` names the folder that holds them.

pde-read/KS_Sine.mat                   PDE-READ (Stephany and Earls)
peers/burgers.mat, nls.mat,
peers/kuramoto_sivashinsky.mat         PDE-FIND (Rudy et al.)
peers/heat_2d.mat                      PDE-LEARN (Stephany and Earls), there Heat_Exp_Cos_2D.mat
peers/scratch_assay.mat                EQDiscovery (Chen, Liu and Sun), there data_c.mat
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pdeready
from benchmarks.harness.cases import Case, Goal, Record, Suite, Trial, orders, within
from benchmarks.harness.expected import Expected
from pdeready import Equation, Measurements

Law = Mapping[str, Mapping[str, float]]  # the coefficient of each term, by left-hand side

_BURGERS = {"u_t": {"u_xx": 0.1, "u*u_x": -1.0}}
_KURAMOTO_SIVASHINSKY = {"u_t": {"u_xx": -1.0, "u_xxxx": -1.0, "u*u_x": -1.0}}
_ASSAY = "peers/scratch_assay.mat"
# Generous ranges for cells, in µm and hours. The doubling time is from 3 to 70 hours.
_CELLS = Expected("u_t", {"u_xx": (0, 10_000), "u": (0.01, 0.25), "u**2": (-250, -2.5)})
_FISHER = tuple(_CELLS.terms)


def _renamed(data: Measurements, names: list[str]) -> Measurements:
    return Measurements.from_points(data.coords, dict(zip(names, data.fields.values(), strict=True)))


def file_case(name: str, file: str, law: Law, points: int, noise: float, options: Mapping[str, Any]) -> Case:
    """Noisy points of a clean file, whose fields take the names that the law uses."""
    truth = {lhs.rpartition("_")[0]: Equation(lhs, dict(terms)) for lhs, terms in law.items()}

    def draw(seed: int, folder: Path) -> Trial:
        return Trial(_renamed(pdeready.load(folder / file), list(truth)).sample(points, noise=noise, seed=seed), truth)

    return Case(name, draw, options, within(0.1), file=file)


def _assay(seed: int, folder: Path) -> Trial:
    return Trial(_renamed(pdeready.load(folder / _ASSAY, fields=["C"]), ["u"]))


def _finds_fisher(run: Record) -> bool:
    """Fisher's terms alone, with standard errors and a capacity near the data's. Under "none" they are no finding."""
    equation = run["equations"]["u"]
    if run["verdict"] == "none" or _CELLS.mismatch(equation):
        return False
    capacity = -equation["coefficients"]["u"] / equation["coefficients"]["u**2"]
    return 1e-3 < capacity < 4e-3 and all(equation["stderr"].get(term, 0) > 0 for term in _FISHER)


_FOUND = Goal('Fisher\'s law with plausible values, and not "none"', _finds_fisher)
_FOURTH = orders(1, 4, 2)

SUITES = (
    Suite(
        "files",
        "Other people's solutions, orders given",
        (
            file_case("ks-sine", "pde-read/KS_Sine.mat", _KURAMOTO_SIVASHINSKY, 4000, 0.5, _FOURTH),
            file_case("burgers", "peers/burgers.mat", _BURGERS, 10_000, 0.2, orders(1, 2, 2)),
            file_case("ks-wide", "peers/kuramoto_sivashinsky.mat", _KURAMOTO_SIVASHINSKY, 60_000, 0.2, _FOURTH),
        ),
    ),
    Suite(
        "assay",
        "A scratch assay: 190 measured cell densities",
        (
            Case("fit", _assay, {"terms": _FISHER}, _FOUND, file=_ASSAY, known_terms=True),
            Case("discover", _assay, goal=_FOUND, file=_ASSAY),
        ),
    ),
)
