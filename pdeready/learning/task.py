"""From settings and a window to what the training step takes."""

import numpy as np

from pdeready.learning.loss import STRETCH, Networks, Units
from pdeready.learning.step import BLOCK, Plan, Program, Task
from pdeready.networks.derivatives import Jets
from pdeready.networks.mlp import MLP
from pdeready.networks.rational import BUMP
from pdeready.problem.columns import Columns
from pdeready.problem.domain import CELLS
from pdeready.problem.experiment import Experiment, Window
from pdeready.problem.laws import Form
from pdeready.settings import Settings

_HELD_OUT_SHARE, _HELD_OUT_MOST = 0.1, 1024
_LEAST_CAPACITY = 2**15
_WATCHED_POINTS = 1024
_SHARPNESS = 5.5
_ROUGHNESS_PRICE = 0.025  # about as much of the equation's loss as a ridge in U could remove


def program_for(columns: Columns, settings: Settings) -> Program:
    layout, variables = columns.layout, columns.library.variables
    inputs, outputs = len(variables.coordinates), len(variables.fields)
    width = settings.field_width or (14 if inputs + outputs <= 3 else 20)
    # From the paper's start, ReLU-like bends that all meet at one point, U builds the field from sharp kinks, which
    # spoil its high derivatives. So U starts from bumps that are spread over the domain.
    sharpness = _SHARPNESS if settings.balanced else _SHARPNESS / STRETCH
    field = MLP(
        inputs,
        width,
        settings.field_depth,
        outputs,
        settings.activation,
        gain=0.8,
        sharpness=sharpness,
        scatter=2.7,
        shape=BUMP,
    )
    law = MLP(
        len(layout.atoms),
        settings.law_width,
        settings.law_depth,
        len(columns.library.forms[0]),
        settings.activation,
        gain=0.7 if settings.balanced else MLP.gain,
    )
    networks = Networks(
        field, law, Jets(layout.indices, settings.activation, settings.taylor), layout, settings.balanced
    )
    return Program(networks, settings.batch, settings.collocation, settings.importance)


def _tamed(size: np.ndarray, least: float, most: float) -> np.ndarray:
    """Sizes as they are when ordinary, and otherwise moved by a power of ten to lie near the middle of the range."""
    decades = np.round(np.log10(size / np.sqrt(least * most)))
    return np.where((least <= size) & (size <= most), size, size / 10**decades)


def units_for(columns: Columns, experiment: Experiment, window: Window, form: Form, balanced: bool) -> Units:
    """Balanced training needs no units. The paper trains in the user's own, which only extreme ones forbid."""
    layout, frame = columns.layout, columns.frame(experiment, window)
    seen = columns.atoms_in(np.flatnonzero((form.allowed | (form.fixed != 0) & ~form.left).any(0)).tolist())
    lone = np.array([[product == (atom,) for atom in layout.atoms] for product in layout.products])
    left = form.left @ columns.mix @ lone * frame.gain
    stretch, amplitude = np.ones(len(window.half)), np.ones(len(experiment.scale))
    if not balanced:
        stretch = _tamed(window.half * (experiment.upper - experiment.lower) / 2, 0.5, 50)
        amplitude = _tamed(experiment.scale, 0.03, 10)
    gain = np.concatenate([*(amplitude / np.prod(stretch**index) for index in layout.indices), stretch])
    largest = np.abs(left).argmax(1)
    left *= (gain[largest] / np.abs(left).max(1))[:, None]
    return Units(amplitude, gain * seen, left)


def _padded(array: np.ndarray, size: int) -> np.ndarray:
    return np.pad(array, ((0, 0), (0, size - array.shape[1])))


def task_for(
    columns: Columns, experiment: Experiment, window: Window, form: Form, settings: Settings, rng: np.random.Generator
) -> Task:
    rows = rng.permutation(window.rows[experiment.kept[window.rows]])
    held = max(min(int(_HELD_OUT_SHARE * len(rows)), _HELD_OUT_MOST), 1)
    trained = rows[held:]
    counts = np.bincount(experiment.field[trained])
    if settings.batch is not None and counts.max() > 2 * counts.min():  # else a dense field crowds a sparse one out
        parts = [trained[experiment.field[trained] == f] for f in np.flatnonzero(counts)]
        trained = np.concatenate([np.resize(part, counts.max()) for part in parts])
    count = len(trained)
    capacity = -(-count // 256) * 256 if settings.batch is None else max(_LEAST_CAPACITY, 1 << count.bit_length())
    corners = window.domain.corners().T
    return Task(
        data=_padded(window.observations(experiment, trained), capacity),
        data_count=count,
        held_out=_padded(window.observations(experiment, rows[:held]), _HELD_OUT_MOST),
        corners=_padded(corners, max(CELLS, window.domain.covered.size)),
        corner_count=corners.shape[1],
        spacing=window.domain.spacing,
        watched=window.domain.draw(_WATCHED_POINTS, rng).T,
        units=units_for(columns, experiment, window, form, settings.balanced),
        frame=columns.frame(experiment, window),
        mix=columns.mix,
        form=form,
        resample_every=settings.resample_every,
        extract_every=settings.extract_every,
    )


def plan_for(settings: Settings, phase: int, done: int) -> Plan:
    """The block that follows `done` steps of a phase."""
    steps = done + np.arange(BLOCK)
    total = settings.adam_steps if phase == 1 else settings.lbfgs_steps
    progress = np.minimum(steps / total, 1) if phase == 1 else np.ones(BLOCK)
    rate = {
        "constant": np.ones(BLOCK),
        "cosine": np.minimum(1, 50 * progress + 0.01) * (0.01 + (1 + np.cos(np.pi * progress)) / 2),
        "stepped": np.array([1, 0.3, 0.1, 0.1])[(3 * progress).astype(int)],
    }[settings.schedule]
    weight = np.ones(BLOCK)
    if settings.balanced:  # the data lead at first
        weight = 0.3 * 0.01 ** np.clip(1 - 2 * progress, 0, 1)
    # Ridges form while the rate is high. Later the price would only blunt U.
    price = _ROUGHNESS_PRICE * np.clip(5 * (0.85 - progress), 0, 1)
    return Plan(phase * (steps < total), settings.learning_rate * rate, weight, price)
