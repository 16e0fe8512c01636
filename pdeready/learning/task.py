"""From settings and a window to what the training step takes."""

import numpy as np

from pdeready.learning.loss import STRETCH, Networks
from pdeready.learning.step import Program, Task
from pdeready.learning.units import units_for
from pdeready.networks.ratnn import RatNN
from pdeready.problem.columns import Columns
from pdeready.problem.domain import CELLS
from pdeready.problem.experiment import Experiment, Window
from pdeready.problem.laws import Form
from pdeready.settings import Settings

_HELD_OUT_SHARE, _HELD_OUT_MOST = 0.1, 1024
_LEAST_CAPACITY = 2**15
_WATCHED_POINTS = 1024


def program_for(columns: Columns, settings: Settings) -> Program:
    layout, variables = columns.layout, columns.library.variables
    inputs, outputs = len(variables.coordinates), len(variables.fields)
    width = settings.field_width or (14 if inputs + outputs <= 3 else 20)
    field = RatNN(width, settings.field_depth, outputs, settings.activation, inputs=inputs, taylor=settings.taylor)
    if settings.method != "paper":  # a small U resolves far more from bumps that are spread over the domain
        field = field.clone(shape="bump", gain=0.8, sharpness=5.5 / (1 if settings.balanced else STRETCH), scatter=2.7)
    law = RatNN(
        settings.law_width,
        settings.law_depth,
        len(columns.library.forms[0]),
        settings.activation,
        gain=0.7 if settings.balanced else 0.5,
        inputs=len(layout.atoms),
        shortcut=not settings.balanced,
    )
    return Program(Networks(field, law, layout, settings.balanced), settings.batch, settings.collocation)


def operations(program: Program, settings: Settings, values: int) -> float:
    """About those of one training: a forward product and two backward ones, for each Taylor coefficient."""
    networks = program.networks
    rows = (program.batch or values) + program.collocation * len(networks.layout.indices)
    return 6.0 * networks.field.width**2 * networks.field.depth * rows * (settings.adam_steps + settings.lbfgs_steps)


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
        noise=np.mean([each.noise for each in experiment.patterns(experiment.values, window.rows)]),
        units=units_for(columns, experiment, window, form, settings.balanced),
        frame=columns.frame(experiment, window),
        mix=columns.mix,
        form=form,
        resample_every=settings.resample_every,
    )
