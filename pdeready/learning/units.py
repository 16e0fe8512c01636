"""Between the user's units and those that the networks train in."""

from typing import Any

import numpy as np

from pdeready.learning.loss import LEAST_POWER, Units
from pdeready.problem.columns import Columns, Gauge
from pdeready.problem.experiment import Experiment, Window
from pdeready.problem.laws import Form


def _tamed(size: np.ndarray, least: float, most: float) -> np.ndarray:
    """Sizes as they are when ordinary, and otherwise moved by a power of ten to lie near the middle of the range."""
    decades = np.round(np.log10(size / np.sqrt(least * most)))
    return np.where((least <= size) & (size <= most), size, size / 10**decades)


def _left_sides(columns: Columns, form: Form) -> np.ndarray:
    """The left-hand sides as combinations of the atoms, each in its unit."""
    layout = columns.layout
    return form.left @ columns.mix @ np.array([[each == (atom,) for atom in layout.atoms] for each in layout.products])


def units_for(columns: Columns, experiment: Experiment, window: Window, form: Form, balanced: bool) -> Units:
    """Balanced training needs no units. The paper trains in the user's own, here moved by powers of ten.

    On a narrow domain the derivatives run into the hundreds, and N cannot learn from inputs that large.
    """
    seen = columns.atoms_in(np.flatnonzero((form.allowed | (form.fixed != 0) & ~form.left).any(0)).tolist())
    left = _left_sides(columns, form) * columns.frame(experiment, window).gain
    stretch, amplitude = np.ones(len(window.half)), np.ones(len(experiment.scale))
    if not balanced:
        stretch = _tamed(window.half * (experiment.upper - experiment.lower) / 2, 3, 30)
        amplitude = _tamed(experiment.scale, 0.03, 10)
    gain = np.concatenate([*(amplitude / np.prod(stretch**index) for index in columns.layout.indices), stretch])
    largest = np.abs(left).argmax(1)
    left *= (gain[largest] / np.abs(left).max(1))[:, None]
    return Units(amplitude, gain * seen, left)


def law_units(columns: Columns, frame: Gauge, form: Form, units: Units, balanced: bool, raw: Any) -> dict[str, Any]:
    """What `LearnedLaw` needs to take N into the user's units.

    Balanced training divides N's inputs and outputs by their sizes, which are measured on `raw`: U's raw atoms over
    the domain, as a NumPy or a JAX array.
    """

    def size(values: Any) -> Any:
        return ((values**2).mean(1) + LEAST_POWER) ** 0.5 if balanced else 1.0

    library, seen, sides = columns.library, np.flatnonzero(units.gain), form.left.argmax(1)
    left = _left_sides(columns, form) * columns.unit[sides, None]
    scale = np.abs(left * frame.gain).max(1) / np.abs(units.left).max(1)
    return {
        "inputs": np.array([library.variables.name(columns.layout.atoms[j]) for j in seen], str),
        "columns": seen,
        "input_offset": (frame.shift * frame.unit)[seen],
        "input_gain": (units.gain / frame.gain / frame.unit)[seen] / size(raw[seen] * units.gain[seen, None]),
        "outputs": np.array([library.terms[j].name for j in sides], str),
        "output_offset": left @ frame.shift,
        "output_scale": scale * size((raw * units.left[..., None]).sum(1)),
    }
