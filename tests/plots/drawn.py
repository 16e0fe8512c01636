"""Results with sensors, made by hand, and ways to read a figure."""

import math
from dataclasses import replace

import numpy as np

from pdeready import Candidate, Equation, Measurements, Settings
from pdeready.criterion import Criterion
from pdeready.networks.fitted import FittedField
from pdeready.results.instrument import Diagnosis, Sensor
from pdeready.results.validation import Score, Validation
from tests.results.made import heat_result, mode_result

SENSORS = (Sensor((0.3,), offset=0.2), Sensor((0.6,), gain=1.1), Sensor((1.2,), shift=0.01), Sensor((1.5,), noise=5.0))


def mode(t, *space):
    return np.exp(-t / 2) * np.prod(np.sin(np.pi * np.array(space)), 0)


def sensor_result(**changes):
    """Four sensors with the faults of `SENSORS`. Their noise is 0.01, and changes sign at every reading."""
    t, x = np.meshgrid(np.linspace(0, 2, 40), [sensor.position[0] for sensor in SENSORS], indexing="ij")
    offset, gain, shift = np.array([(each.offset, each.gain, each.shift) for each in SENSORS]).T
    slope = np.pi * np.exp(-t / 2) * np.cos(np.pi * x)
    u = offset + gain * mode(t, x) + shift * slope + 0.01 * (-1) ** np.arange(40)[:, None]
    labels = {"t": "Time (s)", "x": "Position (mm)", "u": "Load (N/m²)"}
    data = Measurements({"t": t.ravel(), "x": x.ravel()}, {"u": u.ravel()}, (), labels, sources=("rod 1.csv",))
    result = mode_result(points=10)
    best = replace(result.candidates[0], unexplained={"u": 0.02})
    larger = Candidate({"u": Equation("u_t", {"u": -0.3, "u_xx": 0.01})}, 0.1, unexplained={"u": 0.019})
    parts = {
        "candidates": (best,),
        "data": (data,),
        "front": (best, larger),
        "instrument_by_experiment": ({"u": Diagnosis(0.01, sensors=SENSORS)},),
        "criterion": Criterion(),
    }
    return replace(result, **parts | changes)


def sensor_validation():
    """A prediction of the two inner sensors that is 0.1 too high."""
    result = sensor_result()
    (run,) = result.data
    predicted, inside = replace(run, fields={"u": run.fields["u"] + 0.1}), np.isin(run.coords["x"], [0.6, 1.2])
    score = Score(0.05, 0.01, 0.4, "a straight line", None, 2.0, 80)
    return Validation(result.equations, run, predicted, {"u": inside}, {"u": score})


class Waves(FittedField):
    """The first field is the product of sin(c) over the coordinates c, and the second that of cos(c)."""

    def _derivatives(self, wanted, points):
        turns = {each: np.add(each.index, self.variables.fields.index(each.field)) for each in wanted}
        return {each: np.sin(points + turns[each] * np.pi / 2).prod(1) for each in wanted}

    def complex_line(self, field, axis, **coords):
        return math.prod(map(np.sin, coords.values()))


def waves_result(*equations, **changes):
    """A result whose fit is `Waves`, over the variables of the equations, each in [0, 2]."""
    variables, rng = equations[0].variables, np.random.default_rng(0)
    zero = np.zeros((1, len(variables.coordinates)))
    fitted = Waves(replace(variables, parameters=()), zero, zero + 2, *[np.zeros((1, 1))] * 2, (), "rational")
    coords = {name: rng.uniform(0, 2, 600) for name in variables.coordinates}
    values = {name: fitted(name, **coords) + 0.02 * rng.standard_normal(600) for name in variables.fields}
    laws = dict(zip(variables.fields, equations, strict=True))
    best = Candidate(laws, 0.01, score=0.0, unexplained=dict.fromkeys(laws, 0.05))
    parts = {
        "candidates": (best,),
        "front": (best,),
        "data": (Measurements(coords, values),),
        "fitted": (fitted,),
        "instrument_by_experiment": (dict.fromkeys(laws, Diagnosis(0.02)),),
        "settings": Settings.of("quick"),
    }
    return heat_result(**parts | changes)


def labelled(figure, label):
    """The first panel whose vertical axis has the label."""
    return next(panel for panel in figure.axes if panel.get_ylabel().replace("\n", " ") == label)


def drawn(panel):
    """The horizontal and vertical positions, and the values, of what a map shows."""
    if not panel.images:
        (artist,) = panel.collections
        return *artist.get_offsets().T, artist.get_array()
    (image,) = panel.images
    values, (left, right, low, high) = image.get_array(), image.get_extent()
    x = getattr(image, "_Ax", np.linspace(left, right, values.shape[1] + 1))  # uneven edges have no public getter
    y = getattr(image, "_Ay", np.linspace(low, high, values.shape[0] + 1))
    return *np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2), values


def bar_label(panel):
    return panel.child_axes[0].get_ylabel().replace("\n", " ")


def dots(panel):
    return [line.get_data() for line in panel.lines if line.get_linestyle() == "None"]


def curves(panel):
    return [line.get_data() for line in panel.lines if line.get_linestyle() != "None"]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]
