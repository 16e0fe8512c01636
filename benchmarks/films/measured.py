"""Measured films, and the law that each must give, first or as a listed rival. They are not part of the project.

frap/, frap-*   s, µm           recovery after bleaching, raw and prepared; github.com/jonbramble/frap-tool
sound.npz       s, m            a microphone scan of a room; MeshRIR, github.com/sh01k/MeshRIR
rain.npz        min, km         FMI's radar; github.com/pySTEPS/pysteps-data
plate.npz       samples, steps  a dispersive packet; github.com/graheeth/Guided-Ultrasonic-Wavefield-Propagation-Imaging
heart.npz       ms, mm          a paced heart's voltage; github.com/jtmff/cosmas
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pdeready
from benchmarks.blind.films.judging import monomials
from benchmarks.harness.cases import Record
from benchmarks.harness.expected import ANY, Expected
from benchmarks.harness.isolation import timed
from benchmarks.harness.markdown import BLANK, equations, number
from benchmarks.harness.scoring import plain
from benchmarks.measured.catalogue import Case
from benchmarks.measured.judging import objection

_FRAP = Expected("u_t", dict.fromkeys(("u_xx", "u_yy"), (1.6, 2.0)), {"u": (-math.inf, 0), "1": ANY})
_SOUND = Expected("u_tt", dict.fromkeys(("u_xx", "u_yy"), (1.13e5, 1.3e5)))
# Cross-correlation gives roughly -0.5 and 0.65. Showers also spread, grow and fade.
_RAIN = Expected("u_t", {"u_x": (-0.65, -0.35), "u_y": (0.45, 0.85)}, dict.fromkeys(("u_xx", "u_yy", "u", "1"), ANY))

_RAW = {"times": "frap-times.txt"}
# By name: the file, the options of `load` that name further files, and the law, if there is an exact one.
CASES: dict[str, tuple[str, Mapping[str, str], Expected | None]] = {
    "frap": ("frap", _RAW, _FRAP),
    "frap, flat and background": ("frap", _RAW | {"flat": "frap-before.tif", "background": "frap-dark.tif"}, _FRAP),
    "frap, prepared": ("frap-prepared.npz", {}, _FRAP),
    "sound": ("sound.npz", {}, _SOUND),
    "rain": ("rain.npz", {}, _RAIN),
    "plate": ("plate.npz", {}, None),
    "heart": ("heart.npz", {}, None),
}


def rows(folder: Path) -> Iterator[dict[str, str]]:
    for name, (file, beside, law) in CASES.items():
        options: dict[str, Any] = {option: folder / other for option, other in beside.items()}
        options |= {"spacing": "x=0.3185um,y=0.3185um"} if beside else {"axes": "t,x,y"}
        run = timed(partial(answer, folder / file, options))
        reason = objection(Case(name, (file,), law, rival=True), run)
        yield {
            "Film": name,
            "First equation": BLANK if "crash" in run else equations(run),
            "Verdict": run.get("verdict") or BLANK,
            "As expected": f"**no**: {reason}" if reason else "yes",
            "Seconds": number(run["seconds"]),
            "Findings": " ".join(run.get("findings", [])) or BLANK,
        }


def answer(file: Path, options: Mapping[str, Any]) -> Record:
    result = pdeready.discover(pdeready.load(file, **options), progress=False)
    first, *rivals = (
        plain(each.equation) | {"coefficients": monomials(each.equation.coefficients, each.equation.variables)}
        for k, each in enumerate(result.candidates)
        if not k or each.rival
    )
    findings = [text for each in result.instrument.values() for text in each.findings()]
    return {"equations": {"u": first}, "rivals": rivals, "verdict": result.verdict, "mean": 0.0, "findings": findings}
