"""`simulate`."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.networks.fitted import overhangs
from pdeready.results import Candidate, Equation, Result
from pdeready.results.curve import Curve
from pdeready.runtime.progress import progress_bar
from pdeready.runtime.watching import Report
from pdeready.simulation.closure import Fitted, close
from pdeready.simulation.conditions import (
    MOST_TIMES,
    KnownField,
    covers,
    read_axis,
    read_mesh,
    read_start,
    tabulate,
)
from pdeready.simulation.dynamics import Dynamics, read_law
from pdeready.simulation.ends import Ends, check_counts, check_inflow, read_ends
from pdeready.simulation.lines import Signal, System
from pdeready.simulation.masked import Rimmed
from pdeready.simulation.masks import close_mask, masked_mesh, read_mask
from pdeready.simulation.mesh import Mesh
from pdeready.simulation.points import interpolate, read_points, stored_times, within
from pdeready.simulation.prediction.film import own_mask
from pdeready.simulation.steady import level, settle
from pdeready.simulation.stepping import advance, course

Source = Result | Candidate | Equation | Mapping[str, Equation] | Sequence[Equation]
Profile = ArrayLike | Callable[..., ArrayLike]

MAX_GRID = 512**2
MAX_OUTPUT = 20_000_000
_DEFAULT_TIMES = {0: 1001, 1: 201, 2: 41, 3: 21}  # by the number of space dimensions
_DEFAULT_POINTS = {0: 1, 1: 256, 2: 96, 3: 32}
TOO_SHARP = "changes too sharply for the grid"


def simulate(
    source: Source,
    /,
    *,
    start: Profile | Mapping[str, Profile] | None = None,
    boundary: Any = None,
    mask: Profile | None = None,
    field: KnownField | None = None,
    at: Measurements | Mapping[str, ArrayLike] | None = None,
    progress: bool = True,
    **coords: ArrayLike,
) -> Measurements:
    """Run equations forward in time, with no space or in up to three dimensions of it. Or solve a steady law there.

    Args:
        source: A result, a candidate, an equation, or the equations of coupled fields.
        start: The field at the first time: an array, or a function of the space coordinates. A dictionary gives
            several, as in {"u": ..., "u_t": ...}. By default it is the fitted field. For a steady law
            it is the first guess.
        boundary: "periodic", or "fitted" for values from the fit, or what holds at the lower and the upper end, as in
            ({"u": 20}, {"u_x": 0}), with numbers or functions of t. A dictionary gives one of those for each axis.
            The default is "fitted" from the fitted start, and "periodic" from your own. A steady law's functions
            take no t, and its default is "fitted". A radius of 0 needs no condition.
        mask: True where to solve: an array on the grid, or a function of the space coordinates. The fields are NaN
            outside. Its edge is "fitted" from the fitted start and "insulated" from your own, unless `boundary` gives
            a value: one for all edges, or under the key "mask". By default a film's own; False for none.
        field: The fit that gives the start, the boundary values and the measured inputs. By default, the result's
            first. Where coefficients differ by run, `result.fitted[k]` also chooses those of run k.
        at: Any points at which to return the values, in place of the grid: Measurements, or arrays by coordinate.
        progress: Whether a run of over a second shows its progress on standard error.
        **coords: The times wanted, and the evenly spaced points to solve on, as in t=..., x=.... A periodic axis
            leaves out its upper end. By default each covers the range of the fit.

    Returns:
        The fields at those points, or on the whole grid. Then `fields["u"].reshape(len(t), len(x))` is a table.

    Raises:
        InputError: The equation is ill-posed, cannot be advanced in time or blows up, or an argument is unusable.
    """
    with progress_bar(progress, patient=True) as report:
        run = simulated(source, start, boundary, mask, field, at, coords, report)
    for doubt in doubts_in(run):
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return run


def doubts_in(run: Measurements) -> tuple[str, ...]:
    return tuple(note for note in run.notes if not note.startswith("Simulated"))


def simulated(
    source: Source,
    start: Any,
    boundary: Any,
    mask: Any,
    field: KnownField | None,
    at: Any,
    coords: Mapping[str, Any],
    report: Report,
) -> Measurements:
    """As `simulate`, but its doubts are only in the notes."""
    report("Simulating", 0, 0, "from the start")
    runs = (
        (k for k, each in enumerate(source.fitted) if field is None or each is field)
        if isinstance(source, Result)
        else iter(())
    )
    run = next(runs, None)
    law = read_law([each.of_run(run) for each in equations_of(source)])
    names, space = law.coordinates, law.variables.space
    if len(space) not in _DEFAULT_POINTS:
        raise InputError(f"simulate covers up to three space dimensions, not {len(space)}.")
    if unknown := sorted(set(coords) - set(names)):
        raise InputError(
            f"simulate takes start, boundary, mask, field, at, progress and the coordinates {', '.join(names)}, not"
            f" {unknown[0]}."
        )
    if field is None and isinstance(source, Result):
        field = source.field
    if field is not None and getattr(getattr(field, "variables", None), "coordinates", None) != names:
        raise InputError(f"field must be a fitted field of {', '.join(names)}, such as result.field.")

    times = np.zeros(1) if law.steady else read_axis("t", coords.get("t"), field, _DEFAULT_TIMES[len(space)])
    axes = {name: read_axis(name, coords.get(name), field, _DEFAULT_POINTS[len(space)]) for name in space}
    size = math.prod(len(points) for points in axes.values())
    if size > MAX_GRID or size * len(times) > MAX_OUTPUT:
        raise InputError(f"Use at most {MAX_GRID:,} points in space, and {MAX_OUTPUT:,} over all times.")
    if mask is None and isinstance(source, Result) and len(space) > 1 and covers(field, read_mesh(law, axes, ())):
        mask = next((own_mask(source, k, axes) for k, each in enumerate(source.fitted) if each is field), None)
    inside = read_mask(mask, axes) if mask is not None and mask is not False else None
    if inside is None and isinstance(boundary, Mapping) and "mask" in boundary:
        raise InputError("There is no mask, and so no edge of one. Give it with mask= (--mask), or state the ends.")
    if boundary is None:
        boundary = "fitted" if start is None or law.steady else "periodic" if inside is None else "insulated"
    elif not space:
        raise InputError("The law has no space, so it has no boundary. Leave out boundary=.")
    if inside is None:
        ends = read_ends(law, boundary, axes)
        check_counts(law, ends)
        mesh = read_mesh(law, axes, ends)
        closing, notes = (
            partial(close, law, mesh, ends),
            [f"Simulated with {_kind(ends, x)} ends in {x}." for x in axes],
        )
    else:
        ends, (mesh, held) = {}, masked_mesh(law, axes, inside, boundary)
        kind = "fitted" if isinstance(mesh, Rimmed) else "stated" if held else "insulated"
        closing, notes = partial(close_mask, law, mesh, held), [f"Simulated inside a mask, with {kind} edges."]
    points = None if at is None else read_points(at, None if law.steady else times, mesh.lines)
    if points is not None and not law.steady:
        times = stored_times(times, points["t"], min(MOST_TIMES, MAX_OUTPUT // size) if space else MAX_OUTPUT)

    states, doubts = _solved(law, mesh, ends, closing, start, field, times, report)
    tables = {state.field: states[:, row] for row, state in enumerate(law.rates) if not state.order}
    fields = {name: np.where(mesh.inside, table, np.nan) for name, table in tables.items()}
    grid = axes if law.steady else {"t": times, **axes}
    # Where the edges come from the fit, its fine detail there says nothing about the grid.
    judged = mesh.solved[mesh.shown] if space and boundary == "fitted" else mesh.inside
    sharp = too_sharp({name: np.where(judged, table, np.nan) for name, table in tables.items()}, space)
    notes += [*doubts, *sharp, *beyond_tables(law, grid | fields)]
    if points is None:
        places = dict(zip(grid, (each.ravel() for each in np.meshgrid(*grid.values(), indexing="ij")), strict=True))
        return Measurements(places, {name: table.ravel() for name, table in fields.items()}, notes=tuple(notes))
    report("Interpolating", 0, 0, "at the points wanted")
    values = {name: interpolate(table, times, mesh.lines, points) for name, table in tables.items()}
    values = {name: np.where(within(mesh, points), each, np.nan) for name, each in values.items()}
    return Measurements(points, values, notes=tuple(notes))


def _solved(
    law: Dynamics,
    mesh: Mesh,
    ends: Ends,
    closing: Callable[[np.ndarray, Fitted], tuple[Signal, Any]],
    start: Any,
    field: KnownField | None,
    times: np.ndarray,
    report: Report,
) -> tuple[np.ndarray, list[str]]:
    """The states, shaped (times, states, *the grid), and any doubts."""

    def fitted(where: np.ndarray) -> Signal:
        purpose = "boundary values. Give them with boundary= (--lower, --upper)"
        return tabulate(law, list(law.rates), field, mesh, where, times, purpose)

    unguessed = law.steady and start is None and not covers(field, mesh)
    first = read_start(law, mesh, dict.fromkeys(law.fields, 0) if unguessed else start, field, times[0])
    missing = ", ".join(dict.fromkeys(derivative.field for derivative in law.inputs))
    inputs = tabulate(law, law.inputs, field, mesh, mesh.solved, times, f"{missing}. Add an equation for {missing}")
    if not mesh.lines:
        return course(law, first, inputs, times[0], times - times[0]), []
    padded = np.zeros((len(first), len(mesh.solved)))
    padded[:, mesh.shown] = first
    edges, closures = closing(times, fitted)
    with np.errstate(all="ignore"):  # a term may overflow; the solvers report a real failure
        system = System(law, mesh, times[0], edges, inputs, padded, closures)
        if unguessed:
            system = System(law, mesh, times[0], edges, inputs, padded + level(system), closures)
        if law.steady:
            whole, doubts = settle(system)
            return whole[None][..., mesh.shown], doubts
        check_inflow(law, ends, system.slopes, mesh)
        states = advance(system, times - times[0], report)
    states[0] = first
    return states, []


def _kind(ends: Ends, axis: str) -> str:
    kinds = [
        "fitted" if end is None else "symmetric" if end and end[0].centre else "stated" for end in ends.get(axis, ())
    ]
    return " and ".join(dict.fromkeys(kinds)) or "periodic"


def equations_of(source: Source) -> list[Equation]:
    found = source.equations if isinstance(source, Result | Candidate) else source
    equations = list(
        found.values() if isinstance(found, Mapping) else found if isinstance(found, Sequence) else [found]
    )
    if not equations or not all(isinstance(equation, Equation) for equation in equations):
        raise InputError("This takes a result, a candidate, an Equation, or a list or dictionary of Equations.")
    return equations


def too_sharp(fields: Mapping[str, np.ndarray], axes: Sequence[str]) -> list[str]:
    """A sentence for each field that has a zigzag of over 1% of its range after the start."""
    return [
        f"{name} {TOO_SHARP}, so the simulation may be inexact. Use more points in {axis}."
        for name, values in fields.items()
        for number, axis in enumerate(axes, 1)
        if np.any(
            np.abs(np.diff(values[len(values) > 1 :], 6, number)) / 2**6
            > 0.01 * (np.nanmax(values) - np.nanmin(values)) + 1e-12 * np.nanmax(np.abs(values))
        )
    ]


def beyond_tables(law: Dynamics, reached: Mapping[str, np.ndarray]) -> list[str]:
    """A sentence for each curve that is wanted where it is not known. `reached` holds coordinates and fields."""
    sentences = [
        f"A coefficient is known only for {name} from {places[0]:.4g} to {places[-1]:.4g}, and this"
        f" run spans {np.nanmin(values):.4g} to {np.nanmax(values):.4g}. Beyond its range, it keeps the value at its"
        " end."
        for curve in (summand.curve for summand in law.summands)
        if isinstance(curve, Curve)
        for name, places in curve.spans.items()
        if (values := reached.get(name)) is not None and overhangs(values[np.isfinite(values)], places[0], places[-1])
    ]
    return list(dict.fromkeys(sentences))
