"""A law's prediction against the run that it was tested on."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from pdeready.errors import InputError
from pdeready.plots.canvas import Width, inches
from pdeready.plots.cuts import Choice, Cut, cuts_of
from pdeready.plots.subject import Record
from pdeready.plots.traces import Trace, traces_figure
from pdeready.plots.typeset import laws
from pdeready.results.validation import Validation


def prediction(
    validation: Validation,
    name: str | None = None,
    *,
    times: Sequence[float] | None = None,
    positions: Sequence[float] | Sequence[Sequence[float]] | None = None,
    at: Mapping[str, float] | None = None,
    span: tuple[float, float] | None = None,
    separate: bool | None = None,
    width: Width = "page",
) -> Figure:
    """A run's readings with the prediction over them, and the error below. Its start and edges are left out.

    Args:
        validation: What `pdeready.validate` returned.
        name: The field; by default the first. The other options are those of `fit`.
    """
    size = inches(width)
    if not isinstance(validation, Validation):
        raise InputError(f"prediction draws what pdeready.validate returns, not {type(validation).__name__}.")
    name = next(iter(validation.scores)) if name is None else name
    if name not in list(validation.scores):
        raise InputError(f"{name!r} was not predicted. The fields that were are {', '.join(validation.scores)}.")
    run, rows, score = validation.run, validation.scored[name], validation.scores[name]
    record = Record(
        name, {axis: values[rows] for axis, values in run.coords.items()}, run.labels, run.fields[name][rows]
    )
    cuts, predicted = cuts_of(record, Choice(times, positions, at, span)), validation.prediction.fields[name][rows]
    law, traces = laws([validation.equations[name]], size - 0.3), [_trace(record, predicted, cut) for cut in cuts]
    scores = f"Error {score.error:.1%}; noise {score.noise:.1%}; with no law {score.baseline:.1%}"
    heading = law._replace(text=f"{law.text}\n{scores}")
    return traces_figure(record, traces, ("Data", "Prediction"), heading, size, separate)


def _trace(record: Record, predicted: np.ndarray, cut: Cut) -> Trace:
    places, readings, model = record.points[cut.along][cut.rows], record.values[cut.rows], predicted[cut.rows]
    # The prediction is known only at the readings. A line between far ones would show a course that it never took.
    is_dense = len(places) >= min(100, len(np.unique(record.points[cut.along])) / 2)
    return Trace(
        cut.title(record), cut.along, places, model, places, readings, readings - model, (), cut.exact and is_dense
    )
