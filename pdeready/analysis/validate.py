"""Test a law on readings that it has not seen."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.measurements.checks import check_usable
from pdeready.measurements.model import check_same_units, subset
from pdeready.problem.neighbours import nearest, wild
from pdeready.results import Equation, Result
from pdeready.results.validation import Score, Validation
from pdeready.simulation.frame import Frame, frame_of
from pdeready.simulation.law import Law, read_law
from pdeready.simulation.opening import Opening, opening_of
from pdeready.simulation.predict import predict
from pdeready.simulation.run import Source, beyond_tables, equations_of

_HELD_OUT = 0.3  # of a lone run's duration, or of its readings if it is steady
_WORSE = 3  # times what the result left unexplained
_SCREENINGS = 4
_READINGS_FOR_OFFSET = 8  # on average at each place


def validate(
    source: Source, run: Measurements | None = None, /, *, grid: int | None = None, progress: bool = True
) -> Validation:
    """Hold a law's coefficients fixed, and predict a run from its start and its edges alone.

    Args:
        source: A result, a candidate, an equation, or the equations of coupled fields.
        run: Measurements that the law has not seen. Without them, a result's last experiment is held out, or the last
            30% of its only one (a random 30% if it is steady), and the coefficients are fitted again to the rest.
        grid: The number of points to solve on along each axis. By default 128 on a line, and more if that is too few.
        progress: Whether such a fit shows progress on standard error.

    Raises:
        InputError: The run does not match the law or leaves nothing to predict, or `simulate` refuses the law.
    """
    equations = equations_of(source)
    law, notes = read_law(equations), []
    if len(law.variables.coordinates) > 3:
        raise InputError(f"validate covers up to two space dimensions, not {len(law.variables.space)}.")
    if grid is not None and not (isinstance(grid, numbers.Integral) and 16 <= grid <= 100_000):
        raise InputError(f"grid must be a whole number from 16 to 100,000, not {grid!r}.")
    if run is None:
        if not isinstance(source, Result):
            raise InputError("Give a run to predict. Only a whole result has data of its own to hold out.")
        rest, run, note = _held_out(source.data)
        refit = _refitted(source, rest, progress)
        equations = equations_of(refit)
        law, notes = read_law(equations), [note]
        if any(refit.unexplained.get(f, 0) > _WORSE * before for f, before in source.unexplained.items()):
            notes.append(
                "That fit is far worse than the result's own, so the error may be the fit's and not the law's."
            )
    elif not isinstance(run, Measurements):
        raise InputError(f"validate takes one run as Measurements, not {type(run).__name__}. See pdeready.load.")
    elif isinstance(source, Result):
        check_same_units([*source.data, run], "run")
        if any(_shares_readings(run, seen) for seen in source.data):
            notes.append("The law was fitted to readings of this run, so this is no test on unseen data.")
    with threadpool_limits(1, "blas"):  # the matrices are small
        return _validation(equations, law, run, grid, notes)


def _validation(
    equations: Sequence[Equation], law: Law, run: Measurements, grid: int | None, notes: Sequence[str]
) -> Validation:
    space = [name for name in run.coords if name != "t"]
    axes = _matched(law.variables.space, space, "coordinates")
    if len(axes) != len(space) or law.steady == ("t" in run.coords):
        ours = ", ".join(law.coordinates)
        raise InputError(f"The law has the coordinates {ours}, but the run has {', '.join(run.coords)}.")
    names = _matched(list(dict.fromkeys([*law.fields, *(each.field for each in law.inputs)])), run.fields, "fields")
    check_usable(replace(run, fields={name: run.fields[name] for name in names.values()}, inputs=(), errors={}))
    points = np.stack([run.coords[axes.get(name, name)] for name in law.coordinates], 1)
    fields = {field: screened(points, run.fields[name]) for field, name in names.items()}
    frame: Frame | Opening
    if axes:
        frame = frame_of(law, points, fields)
        predicted, doubts = predict(equations, law, frame, points, grid)
    else:
        frame = opening_of(law, points, fields)
        predicted = frame.predict()
        doubts = tuple(beyond_tables(law, {"t": points[:, 0], **predicted}))
        notes = [*notes, f"The start was fitted to the readings up to t = {frame.end:.6g}."]

    scored = {field: np.isfinite(fields[field]) & ~frame.given[field] for field in law.fields}
    scores = {
        names[field]: _score(frame, field, points[rows], fields[field][rows], predicted[field][rows])
        for field, rows in scored.items()
    }
    aside = sum(int(np.isfinite(run.fields[name]).sum() - np.isfinite(fields[f]).sum()) for f, name in names.items())
    notes = [*notes, *[f"Wild readings set aside: {aside:,}."] * (aside > 0), *doubts]
    notes += [f"The law's {ours} is the run's {theirs}." for ours, theirs in (axes | names).items() if ours != theirs]
    return Validation(
        {names[field]: equation for field, equation in zip(law.fields, equations, strict=True)},
        run,
        Measurements(run.coords, {names[field]: values for field, values in predicted.items()}, labels=run.labels),
        {names[field]: rows for field, rows in scored.items()},
        scores,
        tuple(notes),
    )


def _matched(ours: Sequence[str], theirs: Sequence[str] | Mapping[str, np.ndarray], what: str) -> dict[str, str]:
    """The run's name for each of the law's. Where each has only one, the names may differ."""
    if len(ours) == len(theirs) == 1:
        return dict(zip(ours, theirs, strict=True))
    if not set(ours) <= set(theirs):
        raise InputError(
            f"The law needs the {what} {', '.join(ours)}, but the run has {', '.join(theirs) or 'none'}."
            " Name them alike."
        )
    return {name: name for name in ours}


def screened(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """NaN in place of wild values. The worst of a cluster hide the rest, so the test is repeated."""
    values, scaled = values.copy(), points / np.ptp(points, axis=0)
    floor = np.ptp(np.nanquantile(values, [0.02, 0.98])) / 4
    for _ in range(_SCREENINGS if floor else 0):
        rows = np.flatnonzero(np.isfinite(values))
        found = wild(values[rows], nearest(scaled[rows]), np.ones(len(rows), bool), floor)
        values[rows[found]] = np.nan
        if not found.any():
            break
    return values


def _score(frame: Frame | Opening, field: str, points: np.ndarray, values: np.ndarray, predicted: np.ndarray) -> Score:
    deviation = float(values.std())
    if not deviation:
        raise InputError(f"{field} is constant inside the run's start and edges, so there is nothing to predict.")

    def share(misfit: np.ndarray) -> float:
        return float(np.sqrt(np.mean(misfit**2)) / deviation)

    misfit = predicted - values
    baseline, guess = min((share(guess - values), name) for name, guess in frame.lawless(field, points).items())
    centred = None
    if isinstance(frame, Frame) and frame.variables.timed:
        _, sensor, counts = np.unique(points[:, 1:], axis=0, return_inverse=True, return_counts=True)
        offsets = (np.bincount(sensor, misfit) / counts)[sensor]
        centred = share(misfit - offsets) if counts.mean() >= _READINGS_FOR_OFFSET else None
    return Score(share(misfit), frame.noise(field) / deviation, baseline, guess, centred, deviation, len(values))


def _shares_readings(run: Measurements, seen: Measurements) -> bool:
    """Whether most of the run's values are among those seen, at the same times and places."""
    shared = [name for name in run.fields if name in seen.fields]
    if not shared or set(run.coords) != set(seen.coords):
        return False
    ours, theirs = (
        np.stack([*(each.coords[name] for name in run.coords), each.fields[shared[0]]], 1) for each in (run, seen)
    )
    whole_row = f"V{ours.itemsize * ours.shape[1]}"
    return bool(np.isin(ours.view(whole_row), theirs.view(whole_row)).mean() > 0.5)


def _held_out(experiments: Sequence[Measurements]) -> tuple[Sequence[Measurements], Measurements, str]:
    """What to fit, what to predict, and a sentence that says so."""
    caveat = "and the coefficients were fitted again to the rest. The terms were chosen with all the data."
    if len(experiments) > 1:
        return experiments[:-1], experiments[-1], f"Experiment {len(experiments)} was held out, {caveat}"
    if "t" not in experiments[0].coords:  # a part cut off would lie beyond the range of any source that was fitted
        (data,), count = experiments, len(experiments[0])
        held = np.random.default_rng(0).permutation(count) < _HELD_OUT * count
        return (
            [subset(data, ~held)],
            subset(data, held),
            f"A random {_HELD_OUT:.0%} of the readings was held out, {caveat}",
        )
    times = np.unique(experiments[0].coords["t"])
    cut = float(times[np.searchsorted(times, times[-1] - _HELD_OUT * np.ptp(times), "right") - 1])
    early, late = experiments[0].where(t=(None, cut)), experiments[0].where(t=(cut, None))
    return [early], late, f"The part after t = {cut:.6g} was held out, {caveat}"


def _refitted(result: Result, data: Sequence[Measurements], progress: bool) -> Result:
    from pdeready.discovery import fit

    equations, settings = result.equations, result.settings
    given = {
        field: {
            term: each.coefficients[term]
            for term, error in each.stderr.items()
            if error == 0 and term not in each.curves
        }
        for field, each in equations.items()
    }
    guesses = {name: value for each in equations.values() for name, (value, _) in each.parameters.items()}
    if not guesses and all(len(given[field]) == len(each.coefficients) for field, each in equations.items()):
        return result
    curves = [curve for each in equations.values() for curve in each.curves.values()]
    return fit(
        list(data),
        {field: list(each.coefficients) for field, each in equations.items()},
        lhs={field: each.lhs for field, each in equations.items()},
        known={field: own for field, own in given.items() if own},
        varying={field: dict(each.varying) for field, each in equations.items() if each.curves} or False,
        conservative=any(curve.conservative for curve in curves) if curves else None,
        parameters=guesses or None,
        tie=settings.tie or None,
        inputs=settings.inputs,
        seed=settings.seed,
        method="quick" if len(data[0].coords) <= 2 else "default",
        progress=progress,
    )
