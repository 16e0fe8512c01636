"""The result of a film, made by hand."""

from dataclasses import replace

import numpy as np

from pdeready import Candidate, Equation, Measurements, Settings
from pdeready.networks.fitted import FittedField
from pdeready.results.camera import Camera
from pdeready.results.instrument import Diagnosis
from pdeready.results.result import History
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term
from tests.results.made import heat_result

CENTRE = {"x": 6.0, "y": 2.0, "z": 1.0}  # above the middle of a picture, and to its right
SIZES = {"x": 8.0, "y": 6.0, "z": 4.0}


def spot(t, **space):
    """A dip that fills in."""
    return 100 - 80 / (1 + t) * np.exp(-sum((x - CENTRE[axis]) ** 2 for axis, x in space.items()) / (1 + t))


class Spot(FittedField):
    def __call__(self, term=None, /, **coords):
        return spot(**coords)


def film_result(frames=12, noise=1.0, faults=True, **counts):
    """`counts` gives the pixels along each axis, in the array's order. Two frames precede the dip."""
    counts, rng = counts or {"y": 31, "x": 41}, np.random.default_rng(0)
    axes = {"t": (np.arange(frames) - 2) * 4 / frames} | {x: np.linspace(0, SIZES[x], n) for x, n in counts.items()}
    space = dict(zip(counts, np.meshgrid(*list(axes.values())[1:], indexing="ij"), strict=True))
    x, y = space["x"], space["y"]
    camera = Camera(12_345, (2, frames), np.ones(frames - 2), np.zeros(frames - 2))
    if faults:
        maps = {
            "flat": 1.2 - x / 20,
            "background": 10 + y,
            "outside": x + 6 - y < 1.5,
            "dust": np.hypot(x - 2, y - 1) < 0.3,
        }
        gains = 1 + 0.05 * (-1) ** np.arange(frames - 2)
        camera = replace(camera, gains=gains, maps=maps, before="flat field", flicker=0.05, vignetting=0.33)
    values = np.zeros((frames, *x.shape), np.float32)
    for k, t in enumerate(axes["t"]):
        field = (spot(t, **space) if k >= 2 else 100) + noise * rng.standard_normal(x.shape)
        values[k] = camera.maps.get("background", 0) + camera.gains[max(k - 2, 0)] * camera.maps.get("flat", 1) * field
    data = Measurements.from_grid({f"{k} ({'s' if k == 't' else 'µm'})": v for k, v in axes.items()}, {"u": values})
    variables = Variables(("t", *sorted(counts)), ("u",))
    term = parse_term("∇²u", variables).name
    law = Equation("u_t", {term: 0.25}, {term: 0.01}, variables, units={term: "µm²/s"})
    best = Candidate({"u": law}, 0.01, score=0.0, unexplained={"u": 0.05})
    parts = {
        "candidates": (best,),
        "front": (best,),
        "data": (data,),
        "fitted": (Spot(variables, *[np.zeros((1, 1))] * 4, (), ""),),
        "noise_by_experiment": ({"u": noise},),
        "instrument_by_experiment": ({"u": Diagnosis(noise, camera=camera)},),
        "history": History(np.zeros(0, int), (), *[np.zeros(0)] * 3, ()),
        "settings": Settings.of(),
    }
    return heat_result(**parts, verdict="confident", reason="", networks={}, notes=(), outliers=0)
