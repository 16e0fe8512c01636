"""Which pictures a result has, and a caption for each that is true of it."""

import itertools
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pdeready.fields.fitted_spline import FittedSpline
from pdeready.measurements.checks import fewest_values
from pdeready.plots.complex_plane import poles
from pdeready.plots.cuts import Choice, cuts_of
from pdeready.plots.diagnosis import instrument
from pdeready.plots.films.flow import pressure
from pdeready.plots.films.view import FilmView
from pdeready.plots.forecast import prediction
from pdeready.plots.learned import has_learned_law, learned_law
from pdeready.plots.overlay import fit
from pdeready.plots.panels import field
from pdeready.plots.portrait import phase
from pdeready.plots.ranking import candidates, front
from pdeready.plots.subject import Subject, field_names, is_film
from pdeready.plots.training import history
from pdeready.plots.variation import varying
from pdeready.report.evidence import Evidence
from pdeready.results import Result
from pdeready.results.curve import Map

_SHORT_RUNS = 4
_SCALES = " Red and blue are stretched around zero. A bar has pointed ends if wild or unused values lie beyond it."


class Exhibit(NamedTuple):
    """`stem` names its files, and `draw` takes a width. With no caption, it stays out of the report."""

    kind: str
    stem: str
    caption: str
    draw: Callable[..., Figure]


def exhibits(result: Result, evidence: Evidence) -> Iterator[Exhibit]:
    """Programs may count on the order, so a new kind goes at the end."""
    variables, film = result.field.variables, is_film(result)
    if len(variables.coordinates) > 1:
        yield from _of_each_field(result, "field", field, _field_caption)
    intervals = " with 95% intervals" * bool(result.equation.stderr)
    caption = "(a) The leading candidates, and the evidence for each."
    caption += " P is its probability, which is tiny for a law that is only approximate." * (
        result.probability is not None
    )
    caption += f" Below are their coefficients{intervals}."
    yield Exhibit("candidates", "candidates", caption, partial(candidates, result))
    # An ODE or a steady field may have had no networks, whatever the method.
    has_networks = len(result.history.step) or variables.timed and variables.space
    if result.settings.method != "quick" and has_networks and not film:
        yield Exhibit("history", "history", _history_caption(result), partial(history, result))
    if variables.space and not film:
        yield Exhibit("poles", "poles", _poles_caption(result), partial(poles, result))
    yield from _of_each_field(result, "fit", fit, _fit_caption)
    if result.front:
        caption = "The best law that was found for each number of terms, and its misfit over the field's deviation, "
        caption += "noise included." + " The reported law is blue." * (result.verdict != "none")
        yield Exhibit("front", "front", caption, partial(front, result))
    if result.instrument_by_experiment:
        yield from _of_each_field(result, "instrument", instrument, _instrument_caption)
    for number, validation in enumerate(evidence.validations):
        for name in validation.scores:
            caption = (
                f"Points are readings of {name} as they were logged. The prediction was given only the run's "
                f"{validation.given}, not drawn here, and any measured inputs. "
                "Below is each reading less its prediction."
            )
            stem = _stem("prediction", name, number, len(evidence.validations))
            yield Exhibit(f"prediction {number}", stem, caption, partial(prediction, validation, name))
    if any(equation.curves for equation in result.equations.values()):
        yield Exhibit("varying", "varying", _varying_caption(result), partial(varying, result))
    for experiment in _drawn(result) if not variables.space else ():
        stem = "phase" + f"-{experiment + 1}" * (len(result.data) > 1)
        caption = f"The phase portrait{Subject.any_of(result, experiment).where}. The line is the fitted course, "
        yield Exhibit("phase", stem, caption + f"{_nature(result)}.", partial(phase, result, experiment=experiment))
    for experiment, name in itertools.product(_drawn(result), result.settings.hidden):
        caption = f"{name} was not measured, and is inferred from the law. Shading is its 95% band if the law is right."
        stem = _stem("fit", name, experiment, len(result.data))
        yield Exhibit("fit", stem, caption, partial(fit, result, name, experiment=experiment))
    for experiment in _drawn(result) if variables.flow else ():
        stem = "pressure" + f"-{experiment + 1}" * (len(result.data) > 1)
        caption = "The pressure over the density, and any steady forcing. They were not measured, and follow from the "
        caption += "law. A gradient in the forcing would count as pressure."
        yield Exhibit("pressure", stem, caption, partial(pressure, result, experiment=experiment))
    if has_learned_law(result):
        caption = (
            "The network N, which is told no terms, beside the equation. Each dot is a state of the fitted field. "
        )
        caption += "N comes before the final fit, so it often falls short at the steepest places."
        yield Exhibit("learned", "learned-law", caption, partial(learned_law, result))


def _drawn(result: Result) -> list[int]:
    """Short runs come by the hundred, so only the first get pictures."""
    return [k for k, data in enumerate(result.data) if k < _SHORT_RUNS or len(data) >= fewest_values(data)]


def _stem(kind: str, name: str, number: int, count: int) -> str:
    return f"{kind}-" + re.sub(r"\W", "_", name)[:60] + f"-{number + 1}" * (count > 1)


def _of_each_field(
    result: Result, kind: str, draw: Callable[..., Figure], caption: Callable[[Result, Subject], str]
) -> Iterator[Exhibit]:
    for experiment in _drawn(result):
        data = result.data[experiment]
        # The report opens with the first fit, which must not be an input's.
        for name in sorted(field_names(data), key=lambda name: kind == "fit" and name not in result.equations):
            if name not in result.fitted[experiment].variables.fields:
                continue
            if is_film(result):
                text = _film_caption(kind, FilmView.of(result, name, experiment))
            elif np.isfinite(data.fields[name]).any():
                text = caption(result, Subject.of(result, name, experiment))
            else:
                continue
            stem = _stem(kind, name, experiment, len(result.data))
            yield Exhibit(kind, stem, text, partial(draw, result, name, experiment=experiment))


def _film_caption(kind: str, film: FilmView) -> str:
    spline = "The fit is a spline through the frames. It is not held to the law, and is not a prediction."
    if kind == "field":
        return (
            f"(a) Frames as the camera wrote them, (b) the fit as it would have read that, and (c) their "
            f"difference. {spline} "
            f"The misfit should look like noise, apart from any fixed pattern. Grey was left out.{_SCALES}"
        )
    if kind == "fit":
        less = ", corrected for the camera" * film.is_faulty
        unused = " Frames with no line through them were left out." * (len(film.used) < film.grid.shape[0])
        return (
            f"(a) Points are the means of {film.name}{film.where} over the region that changes most{less}. {spline}"
            f"{unused} Below is each mean less the fit's. (b) The region, on the first frame that was used."
        )
    return (
        "The camera's faults that were stated or found, and then the misfit that is left. A frame reads the background "
        "and its own offset, plus the field times the frame's gain and the pixel's. Shot noise grows with the field."
    )


def _nature(result: Result) -> str:
    if result.verdict is None:
        return "the network U, which was trained before the equation was extracted"
    kind = "a spline" if isinstance(result.field, FittedSpline) else "a neural network"
    return f"{kind} that was fitted to these readings under the {'closest ' * (result.verdict == 'none')}law"


def _correction(subject: Subject) -> str:
    faults = ", ".join(f"{kind}s" for kind in subject.faults)
    return f"the sensors' estimated {' and '.join(faults.rsplit(', ', 1))}" if faults else ""


def _fit_caption(result: Result, subject: Subject) -> str:
    less = f", corrected for {correction}" if (correction := _correction(subject)) else ""
    if not all(cut.exact for cut in cuts_of(subject, Choice())):
        where = "time or place" if subject.timed else "place"
        less += f". They lie near each curve's {where}, and are projected onto it along the fitted field"
    band = " Shading is its 95% band if the law is right, which may be thinner than the line." * bool(result.spreads)
    return (
        f"Points are readings of {subject.name}{subject.where}{less}. Lines are the fitted field, {_nature(result)}. "
        f"It is not a prediction.{band} Below is the misfit: each reading less the fit at its own point."
    )


def _field_caption(result: Result, subject: Subject) -> str:
    if subject.name not in result.equations:
        return "A measured input, which has no equation of its own. Grey means no data."
    less = f" It is taken after correcting for {correction}." if (correction := _correction(subject)) else ""
    return (
        f"(a) The readings of {subject.name}{subject.where}. (b) The fitted field, {_nature(result)}. (c) The misfit, "
        f"which should look like noise.{less} (d) The best law's residual on the fitted field. Grey means no data."
        + _SCALES
    )


def _varying_caption(result: Result) -> str:
    if all(isinstance(curve, Map) for equation in result.equations.values() for curve in equation.curves.values()):
        return "Each coefficient over the plane, and beside it its standard error, if the law's terms are right."
    has_form = any(curve.formula for equation in result.equations.values() for curve in equation.curves.values())
    if all(equation.by_run == equation.curves for equation in result.equations.values()):
        return "The coefficients that each run has for itself, with 95% intervals if the law's terms are right."
    return (
        "The coefficients that vary, over the range that was measured. Shading is the 95% band at each place, if the "
        "law's terms are right." + " Dashes are a simple form that fits as well as a free curve." * has_form
    )


def _instrument_caption(result: Result, subject: Subject) -> str:
    opening = f"First {correction}, and then the misfit that is left" if (correction := _correction(subject)) else ""
    noisy = subject.diagnosis and any(sensor.noise > 1 for sensor in subject.diagnosis.sensors)
    return (
        f"{opening or 'The misfit'}. Plain noise is Gaussian, equally large everywhere, and uncorrelated. "
        "Anything else is the instrument's, or a sign that the law is incomplete."
        + " Orange sensors are far noisier than the rest, and count less."
        * bool(noisy)
    )


def _history_caption(result: Result) -> str:
    if not len(result.history.step):
        return ""
    text = "The losses while the networks U and N trained. A held-out loss that rises shows overfitting."
    return text + " The networks only proposed laws; the fitted field is a spline." * isinstance(
        result.field, FittedSpline
    )


def _poles_caption(result: Result) -> str:
    if isinstance(result.field, FittedSpline):
        return (
            "A rational function that matches the fitted spline, at complex positions. The spline itself has no poles. "
            "Those close to the real axis mark a steep front."
        )
    return "The fitted field at complex positions. Poles close to the real axis mark a steep front."
