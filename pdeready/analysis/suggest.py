"""Say what to measure next."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.analysis.probes import Setup, best_probe
from pdeready.analysis.written import Written, curves_of, library_of
from pdeready.criterion import Criterion
from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.results import Equation, Result
from pdeready.results.format.powers import stated_units, unit_text
from pdeready.results.suggestion import Placement, Probe, Suggestion
from pdeready.runtime.progress import progress_bar
from pdeready.runtime.watching import Watcher
from pdeready.terms.parse import parse_term

_POSITIONS, _MOST_POSITIONS = 25, 500
_READINGS_PER_WAVE = 4
_TELLING = 2 * Criterion.margin  # in chi-squared
_SLIGHT = 0.97  # of the present errors


def _positions(given: Any, measured: np.ndarray) -> np.ndarray:
    lower, upper = measured.min(), measured.max()
    if given is None:
        return np.linspace(lower, upper, _POSITIONS)
    try:
        positions = np.array(given, float).ravel()
    except (TypeError, ValueError):
        positions = np.zeros(0)
    if not (0 < len(positions) <= _MOST_POSITIONS and np.all((positions >= lower) & (positions <= upper))):
        raise InputError(
            f"positions must be 1 to {_MOST_POSITIONS} numbers in the measured range, {lower:g} to {upper:g}."
        )
    return positions


def _as_fitted(equation: Equation) -> Written:
    terms = {name: parse_term(name, equation.variables) for name in equation.coefficients}
    coefficients = {
        terms[term]: value if equation.stderr.get(term) == 0 and term not in equation.curves else None
        for term, value in equation.coefficients.items()
    }
    curves = {terms[term]: (curve.along, curve.conservative) for term, curve in equation.curves.items()}
    return Written(parse_term(equation.lhs, equation.variables), coefficients, curves)


def _placement(result: Result, experiment: int, positions: np.ndarray, watcher: Watcher) -> Placement | None:
    """A result does not keep the solver's model, so its law is solved again."""
    law = {name: _as_fitted(each) for name, each in result.equations.items()}
    estimates = dict(pair for each in result.equations.values() for pair in each.variables.parameters)
    if not (estimates or any(None in each.coefficients.values() for each in law.values())):
        return None
    library = library_of([law], replace(result.equation.variables, parameters=tuple(estimates.items())))

    from pdeready.estimation.placement import errors_with_sensor
    from pdeready.estimation.posterior import posteriors
    from pdeready.pipeline.point_comparison import solved
    from pdeready.runtime.threads import serial_blas

    with serial_blas():
        settings = replace(result.settings, parameters=())  # the estimates need no better guess
        ledger, (solution,) = solved(result.data, library, [curves_of(law, library)], settings, watcher)
        own = ledger.objective.pieces[experiment].experiment
        if solution is None:
            raise InputError("This result's law cannot be fitted to its data, so no sensor can be placed for it.")
        places = 2 * (positions - own.lower[1]) / (own.upper[1] - own.lower[1]) - 1
        posterior, weights = posteriors(ledger.objective, solution)[experiment], solution.estimate.weights[experiment]
        variances = errors_with_sensor(posterior, weights, solution.variance[experiment], places)
    return Placement(positions, np.sqrt(variances.mean(1)))


def _setup(result: Result, experiment: int) -> Setup:
    data, (name,) = result.data[experiment], result.equations
    measured = np.isfinite(data.fields[name])
    coords = {axis: data.coords[axis][measured] for axis in result.equation.variables.coordinates}
    values, extent = result.fitted[experiment](name, **coords), np.ptp(list(coords.values()), axis=1)
    counts = np.array([len(np.unique(each)) for each in coords.values()], float)
    if counts.prod() > 4 * len(values):  # scattered points resolve what a grid of as many does
        counts = np.minimum(counts, len(values) / min(counts.min(), np.sqrt(len(values))))
    instruments = result.instrument_by_experiment
    noise = result.noise_by_experiment[experiment][name] ** 2 * (
        instruments[experiment][name].inflation if instruments else 1
    )
    return Setup(
        {axis: float(each.mean()) for axis, each in coords.items()},
        extent,
        _READINGS_PER_WAVE * extent / counts,
        np.quantile(values, [0.5, 0.1, 0.9]),
        float(np.sqrt(2) * values.std()),
        float(len(values) * values.var() / (noise + 1e-12 * values.var())),
        bool(instruments and instruments[experiment][name].sensors),
    )


def _amount(value: float, name: str, data: Measurements, digits: int = 3) -> str:
    unit = unit_text(stated_units([data]).get(name, {}))
    return f"{float(f'{value:.{digits}g}'):.12g}" + f" {unit}" * (unit != "1")


def _on_sensor(sensor: Placement, axis: str, data: Measurements) -> str:
    # Enough digits to tell it from its neighbours, however far off the origin is.
    digits = 3 + int(np.log10(max(abs(sensor.position) / np.ptp(data.coords[axis]), 1)))
    where, best = f"{axis} = {_amount(sensor.position, axis, data, digits)}", sensor.errors.min()
    if best > _SLIGHT:
        gain = f"even at the best place, {where}, it would shrink the errors by {1 - best:.1%}"
        return f"One more sensor helps little: {gain}. Add a run instead, or lower the noise."
    return (
        f"Put one more sensor at {where}. It would shrink the coefficients' errors by about {1 - best:.0%}, "
        f"against {1 - sensor.errors.mean():.0%} at an average place."
    )


def _share(count: int, rivals: int) -> str:
    return "it" if count == rivals else f"{count} of the {rivals} rivals"


def _uneven(laws: list[Equation]) -> list[str]:
    """The coordinates along which any of the laws has a curve."""
    return [name for name in laws[0].variables.coordinates if any(name in law.varying.values() for law in laws)]


def _on_rivals(start: Probe, drive: Probe, result: Result, data: Measurements) -> list[str]:
    (name,), axis = result.equations, result.equation.variables.coordinates[1]
    ways = {
        f"start from a sine of wavelength {_amount(start.period, axis, data)}": start,
        f"drive the lower end of {axis} with a period of {_amount(drive.period, 't', data)}": drive,
    }
    sentences = [
        f"To tell the rivals apart, {way}, and of amplitude {_amount(probe.amplitude, name, data, 2)} around "
        f"{_amount(probe.level, name, data)}. That should settle {_share(count, len(probe.separations))}."
        for way, probe in ways.items()
        if (count := sum(each > _TELLING for each in probe.separations))
    ]
    return sentences or [
        "No sine that these sensors resolve tells the rivals apart. Try a larger amplitude or less noise."
    ]


def suggest(
    result: Result, *, positions: ArrayLike | None = None, experiment: int = 0, progress: bool = True
) -> Suggestion:
    """Where one more sensor would shrink the errors most, and which start or drive would tell the rivals apart.

    Args:
        result: Of data in time and one space dimension.
        positions: Where a sensor could go. By default, 25 places across the measured range.
        experiment: The run whose sensors, duration and noise the next one shares.
        progress: Whether work of over a second shows its progress on standard error.

    Raises:
        InputError: If the result or an option cannot be used.
    """
    if not isinstance(result, Result):
        raise InputError(f"suggest takes a Result, not {type(result).__name__}. Call discover, fit or load_result.")
    variables = result.equation.variables
    if not variables.timed or len(variables.space) != 1:
        raise InputError(
            f"suggest serves data in time and one space dimension, and these have ({', '.join(variables.coordinates)})."
            + " Give it the result for a line through them." * (variables.timed and bool(variables.space))
        )
    if result.settings.hidden:
        raise InputError(
            f"suggest serves laws whose fields were all measured, and {result.settings.hidden[0]} was not."
        )
    if not isinstance(experiment, int | np.integer) or not 0 <= experiment < len(result.data):
        raise InputError(f"experiment must be a number from 0 to {len(result.data) - 1}, not {experiment!r}.")
    data, axis = result.data[experiment], result.equation.variables.coordinates[1]
    places, start, drive = _positions(positions, data.coords[axis]), None, None
    with progress_bar(progress, patient=True) as report:
        sensor = _placement(result, experiment, places, Watcher(report))
    advice = ["No equation explains these data, so this advice rests on a poor one."] * (result.verdict == "none")
    advice += [_on_sensor(sensor, axis, data)] if sensor else []
    rivals = [each.equation for each in result.candidates[1:] if each.rival]
    if not rivals:
        advice.append("No rival stands, so none needs a run of its own.")
    elif len(data.fields) > 1:
        advice.append("Rivals stand. Add a run in which the fields start in another proportion to each other.")
    elif uneven := _uneven([result.equation, *rivals]):
        advice.append(
            f"Rivals stand, and a coefficient may vary along {' or '.join(uneven)}, which no sine around a uniform"
            " field shows. Add a run from another start, with finer structure over the whole range."
        )
    else:
        setup, laws = _setup(result, experiment), [each.of_run(experiment) for each in (result.equation, *rivals)]
        drive, start = (best_probe(laws, setup, along) for along in (0, 1))
        advice += _on_rivals(start, drive, result, data)
    return Suggestion(sensor, start, drive, tuple(advice))
