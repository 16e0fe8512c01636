"""Discover the law of shallow-water solitons from filmed runs, and predict runs that it has not seen.

The data are those of Heinrich, Seth, Ehrnström and Ellingsen (arXiv:2511.05486, doi:10.18710/MRTNPI), and are not part
of the project. The folder holds train_*.npz and test_*.npz, each with t (s), x (m) and the height u (m), shaped (t, x).
The waves run towards x = 0.

The measure follows the paper: the law is run with the data as the boundary where the wave enters, and the root mean
square of the error over x is divided by the wave's amplitude and averaged over time and runs. The status is 1 if the
discovered law misses the paper's figure for WSINDy.
"""

import argparse
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import pdeready
from pdeready import Equation, InputError, Measurements
from pdeready.analysis.validate import screened
from pdeready.simulation.dynamics import read_law
from pdeready.simulation.prediction.frame import Frame, frame_of

DEPTH, GRAVITY = 0.032, 9.81
PUBLISHED = {"the authors' method": 0.0402, "WSINDy": 0.0627}

# Water without friction: odd derivatives up to the fifth, and steepening.
TERMS = ("u_x", "u_xxx", "u_xxxxx", "u*u_x", "u**2*u_x")
PASSAGE = 0.45  # seconds on either side of the crest's passing the middle. Outside them the water is nearly still
EVERY = 4  # columns, which is about as far as the wave moves between frames


def authors_law() -> Equation:
    """The paper's coefficients, in metres and seconds. Its lengths are over the depth, and its times over √(h/g)."""
    rate = (GRAVITY / DEPTH) ** 0.5
    linear = {"u_x": 0.848 * DEPTH, "u_xxx": 0.516 * DEPTH**3, "u_xxxxx": 0.059 * DEPTH**5}
    return Equation("u_t", {term: rate * value for term, value in (linear | {"u*u_x": 2 * 1.367}).items()})


def passage(run: Measurements) -> Measurements:
    """The part of a run that is learnt from."""
    t, x, u = run.coords["t"], run.coords["x"], run.fields["u"]
    columns = np.unique(x)
    middle = x == columns[len(columns) // 2]
    crest = t[middle][np.nanargmax(u[middle])]
    kept = np.isin(x, columns[EVERY // 2 :: EVERY]) & (np.abs(t - crest) <= PASSAGE)
    return Measurements.from_points({"t": t[kept], "x": x[kept]}, {"u": u[kept]})


def paper_error(law: Equation, run: Measurements) -> float:
    """The flume is continued past the camera's view into a beach, so the end by which the wave leaves gives nothing."""
    points = np.stack([run.coords["t"], run.coords["x"]], 1)
    height = screened(points, run.fields["u"])
    frame = frame_of(read_law([authors_law()]), points, {"u": height})  # the same start and inlet for every law
    (first, outlet), (last, inlet) = frame.lower[0], frame.upper[0]
    length = inlet - outlet
    beach = f"u*(abs(x - {outlet - length / 4:.6f}) - x + {outlet - length / 4:.6f})**2"
    drag = 20 * (GRAVITY * DEPTH) ** 0.5 / length**3
    x = np.linspace(outlet - 1.5 * length, inlet, 256)
    start = frame.start(law.variables.derivative("u"), np.stack([0 * x, np.maximum(x, outlet)], 1))
    rows = np.isfinite(height) & (points[:, 0] >= first) & (points[:, 1] <= inlet)
    prediction = pdeready.simulate(
        replace(law, coefficients={**law.coefficients, beach: -drag}, stderr={}),
        start=start,
        field=_Inlet(frame, x[0]),
        boundary="fitted",
        t=[first, last],
        x=x,
        at={"t": points[rows, 0], "x": points[rows, 1]},
    )
    _, moment = np.unique(points[rows, 0], return_inverse=True)
    squares = np.bincount(moment, (prediction.fields["u"] - height[rows]) ** 2) / np.bincount(moment)
    return float(np.sqrt(squares).mean() / np.nanmax(height))


class _Inlet:
    """The measured water at the inlet, and still water at the far end of the beach."""

    def __init__(self, frame: Frame, far: float) -> None:
        self.frame, self.variables = frame, frame.variables
        self.lower, self.upper = np.array([[frame.lower[0, 0], far]]), frame.upper

    def __call__(self, term: str, /, **coords: np.ndarray) -> np.ndarray:
        return np.where(coords["x"] > self.frame.lower[0, 1], self.frame(term, **coords), 0.0)


def errors(law: Equation, runs: Sequence[Measurements]) -> np.ndarray:
    """For each run, the paper's measure and `validate`'s error. A law that cannot be run has an infinite error."""
    found = np.full((len(runs), 2), np.inf)
    for row, run in zip(found, runs, strict=True):
        try:
            row[0] = paper_error(law, run)
            row[1] = pdeready.validate(law, run).error
        except InputError as error:
            print(f"{law}: {error}")
    return found


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.flume", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, metavar="DIR", help="the folder of runs")
    add("--train", type=int, metavar="N", help="learn from only the first N training runs")
    add("--test", type=int, metavar="N", help="predict only the first N test runs")
    add("--time-limit", type=float, metavar="SECONDS", help="for the discovery")
    add("--save", type=Path, metavar="FILE", help="write the result to this file")
    add("--result", type=Path, metavar="FILE", help="score a saved result, and discover nothing")
    args = parser.parse_args(argv)
    train, test = (
        sorted(args.data.glob(f"{kind}_*.npz"), key=lambda path: (len(path.name), path.name))[:count]
        for kind, count in (("train", args.train), ("test", args.test))
    )
    if not train or not test:
        parser.error(f"{args.data} must hold train_*.npz and test_*.npz")

    if args.result:
        result = pdeready.load_result(args.result)
    else:
        began, runs = time.process_time(), [passage(pdeready.load(path)) for path in train]
        result = pdeready.discover(runs, method="quick", time_order=1, terms=TERMS, time_limit=args.time_limit)
        print(f"The discovery took {time.process_time() - began:.0f} s of CPU.")
    if args.save:
        result.save(args.save)
    print(f"From {len(result.data)} runs: {result.equation}\nVerdict: {result.verdict}. {result.reason}", flush=True)

    runs = [pdeready.load(path) for path in test]
    ours, theirs = errors(result.equation, runs), errors(authors_law(), runs)
    print(f"The authors' law: {authors_law()}\n")
    print("| Run | Paper's measure: discovered | authors' | `validate`: discovered | authors' |\n|---|---|---|---|---|")
    table = np.stack([ours, theirs], 2).reshape(len(runs), 4)
    for name, row in zip([*(path.stem for path in test), "mean"], [*table, table.mean(0)], strict=True):
        print(f"| {name} | {' | '.join(f'{value:.2%}' for value in row)} |")
    print(f"\nIn the paper: {', '.join(f'{value:.2%} for {name}' for name, value in PUBLISHED.items())}.")
    return int(not ours[:, 0].mean() <= PUBLISHED["WSINDy"])


if __name__ == "__main__":
    raise SystemExit(main())
