"""Films by the command, from a cold start: a new process, and no compilation cache."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.blind.films.families import LAPLACIAN
from benchmarks.blind.films.judging import compare
from benchmarks.blind.films.scene import Laws
from benchmarks.blind.films.solver import solve
from benchmarks.blind.films.starts import shape
from benchmarks.cold import timed
from benchmarks.films.warm import FAMILIES, usual_film
from benchmarks.harness.cases import Record
from benchmarks.harness.markdown import BLANK, number, percent
from benchmarks.measured.catalogue import DATASETS
from pdeready import Equation
from pdeready.terms.algebra import Variables

HEAT: Laws = {"u": ("u_t", {LAPLACIAN: 1.0})}
_VIEW, _DURATION = 32.0, 5.0
# The command itself, which then says what memory it needed.
_COMMAND = (
    "from benchmarks.harness.memory import peak_gb; from pdeready.cli import main; "
    "status = main(); print(peak_gb()); raise SystemExit(status)"
)


def discover(file: Path, *flags: str) -> Record:
    """The wall time, the peak memory in GB, and the JSON that was printed."""
    command = [sys.executable, "-c", _COMMAND, "discover", str(file), "--no-cache", "--json", *flags]
    seconds, output = timed(command, DATASETS.parent)
    answer, _, memory = output.strip().rpartition("\n")
    return {"seconds": seconds, "memory": float(memory), "answer": json.loads(answer)}


def row(name: str, run: Record, yardstick: Record, truth: Laws | None = None) -> dict[str, str]:
    cells = {"Data": name, "Seconds": number(run["seconds"]), "Peak GB": number(run["memory"])}
    cells |= {"Time over Burgers'": number(run["seconds"] / yardstick["seconds"]), "Verdict": run["answer"]["verdict"]}
    if not truth:
        return cells
    written = run["answer"]["equations"][0]
    found = Equation(written["lhs"], written["coefficients"], variables=Variables(("t", "x", "y"), ("u",)))
    errors = [abs(each["error"]) for each in compare({"u": found}, truth) or []]
    return cells | {"Terms": "right" if errors else "wrong", "Error %": percent(max(errors)) if errors else BLANK}


def small_rows(folder: Path, seed: int, yardstick: Record) -> Iterator[dict[str, str]]:
    for family in FAMILIES:
        film, file = usual_film(family, seed), folder / "film.npz"
        arrays: dict = film.axes | film.fields
        np.savez(file, **arrays)
        yield row(f"{family}, 96 × 96 × 64", discover(file, "--axes", "t,x,y"), yardstick, film.truth)


def large_rows(folder: Path, side: int, counts: list[int], seed: int, yardstick: Record) -> Iterator[dict[str, str]]:
    """One film of heat, taken with each number of frames."""
    runs = []
    for frames in counts:
        file = folder / "film.tif"
        runs.append(discover(file, "--spacing", write_tiff(file, side, frames, seed)))
        growth = {
            f"{title} over the fewest frames'": number(runs[-1][name] / runs[0][name])
            for title, name in (("Time", "seconds"), ("Memory", "memory"))
            if len(runs) > 1
        }
        yield row(f"heat, {side} × {side} × {frames}, TIFF", runs[-1], yardstick, HEAT) | growth


def write_tiff(file: Path, side: int, frames: int, seed: int) -> str:
    """Write 16-bit frames with white noise, one at a time, and return their spacing as the command takes it."""
    rng, step, tick, pitch = np.random.default_rng(seed), 0.5, _DURATION / frames, _VIEW / side
    start = shape("smooth", (80, 80), step, np.full(2, _VIEW), rng)[None]
    pixels = dict.fromkeys("xy", pitch * np.arange(side))

    def frame(k: int) -> np.ndarray:
        clean = solve(HEAT, start, step, tick, np.array([k]), pixels)
        assert clean is not None
        return (1000 + 3000 * clean[0, 0] + 60 * rng.standard_normal((side, side), np.float32)).round().astype("uint16")

    tifffile.imwrite(
        file, map(frame, range(frames)), shape=(frames, side, side), dtype="uint16", photometric="minisblack"
    )
    return f"t={tick},x={pitch},y={pitch}"
