"""Test a law on readings that it has not seen."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.measurements.checks import check_usable
from pdeready.measurements.grid import Grid
from pdeready.measurements.gridding import grid_of
from pdeready.measurements.model import check_same_units, subset, with_grid
from pdeready.networks.fitted import FittedField, overhangs
from pdeready.problem.neighbours import nearest, wild
from pdeready.results import Equation, Result
from pdeready.results.format.momentum import is_implied
from pdeready.results.validation import Score, Validation
from pdeready.runtime.progress import progress_bar
from pdeready.runtime.threads import serial_blas
from pdeready.runtime.watching import Report
from pdeready.simulation.dynamics import Dynamics, read_law
from pdeready.simulation.prediction.film import Cameras, Scene, cameras_of, cropped, film_of, shared
from pdeready.simulation.prediction.frame import Frame, frame_of
from pdeready.simulation.prediction.opening import Opening, opening_of
from pdeready.simulation.prediction.predict import predict
from pdeready.simulation.prediction.rim import rim_of
from pdeready.simulation.run import Source, beyond_tables, equations_of, too_sharp
from pdeready.terms.vectors import components_of, forcing_of

_HELD_OUT = 0.3  # of a lone run's duration, or of its readings if it is steady
_WORSE = 3  # times what the result left unexplained
_SCREENINGS = 4
_READINGS_FOR_OFFSET = 8  # on average at each place
# Along an axis of a plane and of a volume: for a film to be solved on its own pixels, and before they are binned.
_FEWEST_PIXELS, _PIXELS = {2: 24, 3: 12}, {2: 128, 3: 32}


def validate(
    source: Source, run: Measurements | None = None, /, *, grid: int | None = None, progress: bool = True
) -> Validation:
    """Hold a law's coefficients fixed, and predict a run from its start and its edges alone.

    Args:
        source: A result, a candidate, an equation, or the equations of coupled fields.
        run: Measurements that the law has not seen. Without them, a result's last experiment is held out, or the last
            30% of its only one (a random 30% if it is steady), and the coefficients are fitted again to the rest.
        grid: The number of points to solve on along each axis. By default 128 on a line, and more if that is too few.
            A film is solved on its pixels, inside its mask, binned to at most this many: by default 128, or 32 in a
            volume.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: The run does not match the law or leaves nothing to predict, or `simulate` refuses the law.
    """
    equations = [each.of_run(_number(source, run)) for each in equations_of(source)]
    law, notes = read_law(equations), []
    if len(law.variables.coordinates) > 4:
        raise InputError(f"validate covers up to three space dimensions, not {len(law.variables.space)}.")
    if grid is not None and not (isinstance(grid, numbers.Integral) and 16 <= grid <= 100_000):
        raise InputError(f"grid must be a whole number from 16 to 100,000, not {grid!r}.")
    for name in source.settings.hidden if isinstance(source, Result) else ():
        if name not in getattr(run, "fields", ()):
            raise InputError(
                f"A prediction needs the start of {name}, which was not measured. To test the law on another run, "
                "compare it there with a free one, as in compare(run, {'same': result, 'free': ...}, hidden=...)."
            )
    cameras: Cameras = {}
    fitted = source.field if isinstance(source, Result) else None
    if run is None:
        if not isinstance(source, Result):
            raise InputError("Give a run to predict. Only a whole result has data of its own to hold out.")
        rest, run, note = _held_out(source)
        refit, cameras = _refitted(source, rest, progress), _seen(source, run)[1]
        equations, fitted = [each.of_run(len(rest) - 1) for each in equations_of(refit)], refit.field
        law, notes = read_law(equations), [note]
        if any(refit.unexplained.get(f, 0) > _WORSE * before for f, before in source.unexplained.items()):
            notes.append(
                "That fit is far worse than the result's own, so the error may be the fit's and not the law's."
            )
    elif not isinstance(run, Measurements):
        raise InputError(f"validate takes one run as Measurements, not {type(run).__name__}. See pdeready.load.")
    elif isinstance(source, Result):
        check_same_units([*source.data, run], "run")
        is_seen, cameras = _seen(source, run)
        notes += ["The law was fitted to readings of this run, so this is no test on unseen data."] * is_seen
    with serial_blas(), progress_bar(progress, patient=True) as report:  # the matrices are small
        return _validation(equations, law, run, fitted, cameras, grid, notes, report)


def _number(source: Source, run: Measurements | None) -> int | None:
    """Which of a result's experiments is to be predicted, if that matters and it is one of them."""
    if not (isinstance(source, Result) and any(each.by_run for each in source.equations.values())):
        return None
    seen = (k for k, data in enumerate(source.data) if isinstance(run, Measurements) and _shares_readings(run, data))
    return len(source.data) - 1 if run is None else next(seen, None)


def _validation(
    equations: Sequence[Equation],
    law: Dynamics,
    run: Measurements,
    fitted: FittedField | None,
    cameras: Cameras,
    grid: int | None,
    notes: Sequence[str],
    report: Report,
) -> Validation:
    report("Reading", 0, 0, "the run")
    space = [name for name in run.coords if name != "t"]
    axes = _matched(law.variables.space, space, "coordinates")
    if len(axes) != len(space) or law.steady == ("t" in run.coords):
        ours = ", ".join(law.coordinates)
        raise InputError(f"The law has the coordinates {ours}, but the run has {', '.join(run.coords)}.")
    inputs = dict.fromkeys(each.field for each in law.inputs)
    forcing = [name for name in forcing_of(law.variables) if name in inputs and name not in run.fields and fitted]
    names = _matched([*law.fields, *(name for name in inputs if name not in forcing)], run.fields, "fields")
    if pixels := _pixels(run, names.values()):
        check_usable(with_grid(replace(run, inputs=()), pixels))
        own = {k: each for k, each in cameras.items() if k in pixels.fields}
        film = film_of(pixels, own, grid or _PIXELS[len(space)], report)
        steady = {name: _steady(fitted, name, film.grid) for name in forcing if fitted}
        found = _of_film(law, run if film.whole else with_grid(run, film.grid), film, names, steady, report)
        notes = [*notes, *["The forcing is the one that was found with the law."] * bool(steady)]
    elif law.is_flow:
        fewest = _FEWEST_PIXELS[len(space)]
        raise InputError(f"To predict a flow, the run must be an even grid of {fewest} points a side or more.")
    else:
        used = replace(run, fields={name: run.fields[name] for name in names.values()}, inputs=(), errors={})
        check_usable(used, inputs=[names[name] for name in inputs if name in names])
        points = np.stack([run.coords[axes.get(name, name)] for name in law.coordinates], 1)
        found = _of_points(equations, law, run, points, names, grid, report)
    renamed = [f"The law's {ours} is the run's {theirs}." for ours, theirs in (axes | names).items() if ours != theirs]
    return Validation(
        {names[field]: equation for field, equation in zip(law.fields, equations, strict=True)},
        found.run,
        Measurements(found.run.coords, {names[k]: each for k, each in found.predicted.items()}, labels=run.labels),
        {names[field]: rows for field, rows in found.scored.items()},
        {names[field]: score for field, score in found.scores.items()},
        (*notes, *found.notes, *renamed),
    )


class _Found(NamedTuple):
    """Row for row with `run`, under the law's names."""

    run: Measurements
    predicted: dict[str, np.ndarray]
    scored: dict[str, np.ndarray]
    scores: dict[str, Score]
    notes: list[str]


def _of_points(
    equations: Sequence[Equation],
    law: Dynamics,
    run: Measurements,
    points: np.ndarray,
    names: Mapping[str, str],
    grid: int | None,
    report: Report,
) -> _Found:
    fields = {field: screened(points, run.fields[name]) for field, name in names.items()}
    notes = _set_aside([run.fields[name] for name in names.values()], fields.values())
    report("Smoothing", 0, 0, "the readings that the law is given")
    frame: Frame | Opening
    if law.variables.space:
        frame = frame_of(law, points, fields)
        predicted, doubts = predict(equations, law, frame, points, grid, report)
    else:
        frame = opening_of(law, points, fields)
        predicted = frame.predict()
        doubts = tuple(beyond_tables(law, {"t": points[:, 0], **predicted}))
        notes.insert(0, f"The start was fitted to the readings up to t = {frame.end:.6g}.")
    report("Scoring", 0, 0, "the prediction, and guesses with no law")
    scored, scores = {field: np.isfinite(fields[field]) & ~frame.given[field] for field in law.fields}, {}
    for field, rows in scored.items():
        recur = law.variables.space and not law.steady
        sensors = np.unique(points[rows, 1:], axis=0, return_inverse=True)[1] if recur else None
        guesses = frame.lawless(field, points[rows]).items()
        scores[field] = _score(field, fields[field][rows], predicted[field][rows], guesses, frame.noise(field), sensors)
    return _Found(run, predicted, scored, scores, [*notes, *doubts])


def _pixels(run: Measurements, names: Iterable[str]) -> Grid | None:
    """The named fields of a film, if a law can be solved on its own pixels."""
    grid = grid_of(run)
    if grid is None or min(grid.shape[1:]) < _FEWEST_PIXELS[len(grid.shape) - 1]:
        return None
    is_even = all(np.ptp(steps) <= 0.01 * steps.mean() for steps in map(np.diff, list(grid.axes.values())[1:]))
    return replace(grid, fields={name: grid.fields[name] for name in names}) if is_even else None


def _steady(fitted: FittedField, name: str, grid: Grid) -> np.ndarray:
    """A fitted forcing on the pixels of a run."""
    space = {axis: grid.axes[axis] for axis in fitted.variables.space}
    for axis, lower, upper in zip(space, fitted.lower[0, 1:], fitted.upper[0, 1:], strict=True):
        if overhangs(space[axis], lower, upper):
            raise InputError(
                f"The forcing is known for {axis} from {lower:.6g} to {upper:.6g} only. Keep that part of the run."
            )
    return fitted.on_grid(name, t=fitted.lower[0, :1], **space)[0]


def _of_film(
    law: Dynamics,
    run: Measurements,
    film: Scene,
    names: Mapping[str, str],
    steady: Mapping[str, np.ndarray],
    report: Report,
) -> _Found:
    axes = {name: film.grid.axes[name] for name in law.coordinates}
    turn = [list(film.grid.axes).index(name) for name in axes]
    inside = film.inside.transpose([k - 1 for k in turn[1:]])
    read = {field: film.grid.fields[name][:].transpose(turn) for field, name in names.items()}
    report("Smoothing", 0, 0, "the readings that the law is given")
    fields = {field: _screened_frames(values, inside) for field, values in read.items()}
    rim = rim_of(law, axes, inside, fields, steady)
    predicted = rim.predict(report)
    report("Scoring", 0, 0, "the prediction, and guesses with no law")
    scored, scores = {field: np.isfinite(fields[field]) & rim.unseen(field) for field in law.fields}, {}
    for field, rows in scored.items():
        sensors, guesses = np.flatnonzero(rows) % inside.size, ((k, each[rows]) for k, each in rim.lawless(field))
        noise = rim.given[field].noise
        scores[field] = _score(field, fields[field][rows], predicted[field][rows], guesses, noise, sensors)
    solved = {field: np.where(rim.unseen(field), values, np.nan) for field, values in predicted.items()}
    notes = [*film.notes, *_set_aside(read.values(), fields.values()), *too_sharp(solved, law.variables.space)]
    cells = np.ravel_multi_index([np.searchsorted(axis, run.coords[k]) for k, axis in axes.items()], rows.shape)
    by_row = ({field: table.ravel()[cells] for field, table in each.items()} for each in (predicted, scored))
    return _Found(run, next(by_row), next(by_row), scores, notes + beyond_tables(law, axes | predicted))


def _set_aside(before: Iterable[np.ndarray], after: Iterable[np.ndarray]) -> list[str]:
    aside = sum(int(np.isfinite(a).sum() - np.isfinite(b).sum()) for a, b in zip(before, after, strict=True))
    return [f"Wild readings set aside: {aside:,}."] * (aside > 0)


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


def _screened_frames(values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """As `screened`, among the pixels of each frame."""
    table, neighbours = values[:, inside], nearest(np.argwhere(inside))
    floor = np.ptp(np.nanquantile(table, [0.02, 0.98])) / 4
    for frame in table if floor else ():
        if (rows := np.isfinite(frame)).any():
            filled = np.where(rows, frame, np.median(frame[rows]))
            frame[np.flatnonzero(rows)[wild(filled, neighbours, rows, floor)]] = np.nan
    values = np.full(values.shape, np.nan)
    values[:, inside] = table
    return values


def _score(
    field: str,
    values: np.ndarray,
    predicted: np.ndarray,
    guesses: Iterable[tuple[str, np.ndarray]],
    noise: float,
    sensors: np.ndarray | None,
) -> Score:
    """`sensors` numbers the place of each reading."""
    deviation = float(values.std()) if len(values) else 0.0
    if not deviation:
        raise InputError(f"{field} is constant inside the run's start and edges, so there is nothing to predict.")

    def share(misfit: np.ndarray) -> float:
        return float(np.sqrt(np.mean(misfit**2)) / deviation)

    misfit, centred = predicted - values, None
    baseline, guess = min((share(guess - values), name) for name, guess in guesses)
    if sensors is not None and len(values) >= _READINGS_FOR_OFFSET * np.count_nonzero(counts := np.bincount(sensors)):
        centred = share(misfit - np.bincount(sensors, misfit)[sensors] / counts[sensors])
    return Score(share(misfit), noise / deviation, baseline, guess, centred, deviation, len(values))


def _seen(result: Result, run: Measurements) -> tuple[bool, Cameras]:
    """Whether the fit saw most of the run. And the fit's cameras, if the run is a part of one of its films."""
    grid, is_seen = grid_of(run), False
    for number, data in enumerate(result.data):
        if not (grid and (own := grid_of(data))):
            is_seen |= 2 * len(data) > len(run) and _shares_readings(run, data)
        elif picks := shared(grid, own):
            shape = tuple(map(len, picks.values()))
            if shape == grid.shape:
                return True, {name: cropped(each, picks) for name, each in cameras_of(result, number).items()}
            is_seen |= 2 * math.prod(shape) > math.prod(grid.shape)
    return is_seen, {}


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


def _held_out(result: Result) -> tuple[Sequence[Measurements], Measurements, str]:
    """What to fit, what to predict, and a sentence that says so."""
    *others, last = result.data
    caveat = "and the coefficients were fitted again to the rest. The terms were chosen with all the data."
    if others and not any(each.by_run for each in result.equations.values()):
        return others, last, f"Experiment {len(result.data)} was held out, {caveat}"
    note = f"{f' of experiment {len(result.data)}' * bool(others)} was held out, {caveat}"
    if "t" not in last.coords:  # a part cut off would lie beyond the range of any source that was fitted
        held = np.random.default_rng(0).permutation(len(last)) < _HELD_OUT * len(last)
        return [*others, subset(last, ~held)], subset(last, held), f"A random {_HELD_OUT:.0%} of the readings{note}"
    times = grid.axes["t"] if (grid := last.grid) else np.unique(last.coords["t"])
    # Frames before a bleach are no part of the duration.
    times = times[max((camera.frames[0] for camera in cameras_of(result, 0).values()), default=0) :]
    cut = float(times[np.searchsorted(times, times[-1] - _HELD_OUT * np.ptp(times), "right") - 1])
    return [*others, last.where(t=(None, cut))], last.where(t=(cut, None)), f"The part after t = {cut:.6g}{note}"


def _refitted(result: Result, data: Sequence[Measurements], progress: bool) -> Result:
    from pdeready.pipeline.discovery import fit

    equations, settings, flow = result.equations, result.settings, components_of(result.equation.variables)
    terms = {
        field: [k for k in each.coefficients if not is_implied(k, each.variables)] for field, each in equations.items()
    }
    given = {
        field: {
            term: each.coefficients[term]
            for term, error in each.stderr.items()
            if error == 0 and term not in each.curves and not is_implied(term, each.variables)
        }
        for field, each in equations.items()
    }
    guesses = {name: value for each in equations.values() for name, (value, _) in each.parameters.items()}
    if not guesses and all(len(given[field]) == len(own) for field, own in terms.items()):
        return result
    curves = [curve for each in equations.values() for curve in each.curves.values()]
    return fit(
        list(data),
        terms,
        lhs=None if flow else {field: each.lhs for field, each in equations.items()},
        flow=flow or False,
        known={field: own for field, own in given.items() if own},
        varying={field: dict(each.varying) for field, each in equations.items() if each.curves} or False,
        conservative=any(curve.conservative for curve in curves) if curves else None,
        parameters=guesses or None,
        tie=settings.tie or None,
        inputs=settings.inputs,
        seed=settings.seed,
        method="quick" if len(data[0].coords) <= 2 else "networks" if settings.method == "networks" else "default",
        progress=progress,
    )
