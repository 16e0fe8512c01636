"""What a run is given: its grid, its start, and the values that come from the fit."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from scipy.interpolate import CubicSpline

from pdeready.errors import InputError
from pdeready.networks.fitted import overhangs
from pdeready.runtime.threads import ignoring
from pdeready.simulation.dynamics import Dynamics
from pdeready.simulation.lines import Signal
from pdeready.simulation.mesh import Line, Mesh
from pdeready.terms.algebra import Delayed, Derivative, Variables

_FEWEST_POINTS = 16
MOST_TIMES = 8193  # in a table that is interpolated


class KnownField(Protocol):
    """What a run needs of a fit: its names, the corners of its windows, and any derivative at any points."""

    @property
    def variables(self) -> Variables: ...
    @property
    def lower(self) -> np.ndarray: ...
    @property
    def upper(self) -> np.ndarray: ...
    def __call__(self, term: str, /, **coords: Any) -> np.ndarray: ...


def read_axis(name: str, given: Any, field: KnownField | None, count: int) -> np.ndarray:
    """The user's points, or `count` of them over the range of the fit."""
    if given is None:
        if field is None:
            raise InputError(f"Give the points of {name}, as in {name}=np.linspace(0, 1, {count}).")
        return np.linspace(*_extent(field, name), count)
    points = real(given, name)
    fewest = 2 if name == "t" else _FEWEST_POINTS
    if points.size < fewest or points.squeeze().ndim != 1 or not np.all(np.diff(points.ravel()) > 0):
        raise InputError(f"{name} must be one rising list of {fewest} or more points, such as np.linspace gives.")
    steps = np.diff(points.ravel())
    if name != "t" and np.ptp(steps) > 0.01 * steps.mean():
        raise InputError(f"The points of {name} must be evenly spaced. Make them with np.linspace.")
    return points.ravel()


def read_mesh(law: Dynamics, axes: Mapping[str, np.ndarray], bounded: Collection[str]) -> Mesh:
    """`bounded` names the axes that are not periodic."""
    order = max((max(unknown.index[1:], default=0) for unknown in law.unknowns), default=0)
    # At least sixth-order accuracy on a line, and fourth beyond, where wide stencils cost more.
    reach = max(2, (order + 1) // 2) + (2 if len(axes) == 1 else 1)
    lines = tuple(Line(name, points, name not in bounded, reach) for name, points in axes.items())
    return Mesh(lines, np.ones([len(points) for points in axes.values()], bool))


def read_start(law: Dynamics, mesh: Mesh, start: Any, field: KnownField | None, time: float) -> np.ndarray:
    """Each state on the user's grid. A field of the user's own is at rest unless its rate is given too."""
    given = _by_state(law, start)
    rows = []
    for state in law.rates:
        name = law.variables.name(state)
        if name in given:
            values = _on_grid(given[name], mesh, name)
        elif state.field in given:
            values = np.zeros(mesh.shape)
        else:
            values = _fitted_start(name, mesh, field, {} if law.steady else {"t": time})
        for axis, line in enumerate(mesh.lines):
            if line.periodic and not state.order:
                _check_seam(np.moveaxis(values, axis, 0), name, line.name)
        rows.append(values)
    return np.array(rows)


def tabulate(
    law: Dynamics,
    wanted: Sequence[Derivative],
    field: KnownField | None,
    mesh: Mesh,
    where: np.ndarray,
    times: np.ndarray,
    purpose: str,
) -> Signal:
    """Fitted values at some points of the mesh, splined in time: the solver asks too often to call a network."""
    if not wanted or not where.any():
        return lambda t: np.zeros((len(wanted), where.sum()))
    field, places = _covering(field, mesh, {} if law.steady else {"t": times}, purpose), mesh.coordinates(where)
    if law.steady:
        values = real([_read(field, law.variables.name(d), **places) for d in wanted], "The fitted field")
        return lambda t: values
    count = (MOST_TIMES, np.clip(len(times), 513, MOST_TIMES), 129, 33)[len(mesh.lines)]
    elapsed = np.linspace(0, times[-1] - times[0], count)
    names = [law.variables.name(d.at({}) if isinstance(d, Delayed) else d) for d in wanted]  # the law's own dead time
    table = np.stack([_read(field, name, t=times[0] + elapsed[:, None], **places) for name in names], 1)
    return CubicSpline(elapsed, real(table, "The fitted field"))


def _read(field: KnownField, term: str, /, **coords: Any) -> np.ndarray:
    """Stencils reach a little past the fit on purpose. `_covering` has checked the user's own points."""
    with ignoring(RuntimeWarning):
        return field(term, **coords)


def _extent(field: KnownField, name: str) -> tuple[float, float]:
    column = field.variables.coordinates.index(name)
    return field.lower[:, column].min(), field.upper[:, column].max()


def covers(field: KnownField | None, mesh: Mesh) -> bool:
    return field is not None and not any(overhangs(line.points, *_extent(field, line.name)) for line in mesh.lines)


def _covering(field: KnownField | None, mesh: Mesh, when: Mapping[str, Any], purpose: str) -> KnownField:
    if field is None:
        raise InputError(
            f"There is no fitted field to give {purpose}. Or pass the whole result, or field=result.field."
        )
    for name, points in {**when, **{line.name: line.points for line in mesh.lines}}.items():
        lower, upper = _extent(field, name)
        if overhangs(points, lower, upper):
            raise InputError(
                f"The fit covers {name} from {lower:.10g} to {upper:.10g} only, so it cannot give {purpose}."
                f" Or keep {name} within that range."
            )
    return field


def _fitted_start(name: str, mesh: Mesh, field: KnownField | None, when: Mapping[str, float]) -> np.ndarray:
    field = _covering(field, mesh, when, f"{name} at the start. Give it with start= (--start)")
    axes = [np.append(x.points, x.points[-1] + x.step) if x.periodic else x.points for x in mesh.lines]
    places = dict(zip((line.name for line in mesh.lines), np.ix_(*axes), strict=True))
    values = real(mesh.filled(_read(field, name, **when, **places)), "The fitted field")
    for axis, line in enumerate(mesh.lines):
        if line.periodic:
            # A fit's two ends never meet exactly. Spread a small gap over the period, or it rings as a shock would.
            along = np.moveaxis(values, axis, -1)
            gap = along[..., -1:] - along[..., :1]
            small = np.abs(gap).max() < 0.2 * np.ptp(values)
            values = np.moveaxis((along - small * gap * np.linspace(-0.5, 0.5, along.shape[-1]))[..., :-1], -1, axis)
    return values


def _by_state(law: Dynamics, start: Any) -> dict[str, Any]:
    names = [law.variables.name(state) for state in law.rates]
    if start is None:
        return {}
    if not isinstance(start, Mapping) and len(law.fields) == 1:
        return {law.fields[0]: start}
    if not isinstance(start, Mapping) or not set(start) <= set(names):
        raise InputError(f"start must be a dictionary whose keys are among {', '.join(names)}.")
    return dict(start)


def _on_grid(given: Any, mesh: Mesh, name: str) -> np.ndarray:
    if not mesh.lines and (callable(given) or real(given, f"The start of {name}").size != 1):
        raise InputError(f"The law has no space, so the start of {name} must be one number.")
    if callable(given):
        try:
            given = given(*np.meshgrid(*(line.points for line in mesh.lines), indexing="ij"))
        except TypeError as error:
            arguments = ", ".join(line.name for line in mesh.lines)
            raise InputError(f"The start of {name} must be a function of the arrays ({arguments}): {error}") from error
    if isinstance(given, np.ndarray) and given.shape == mesh.shape:
        given = mesh.filled(given)
    values = real(given, f"The start of {name}")
    if values.ndim and values.squeeze().shape != mesh.shape:
        raise InputError(
            f"The start of {name} has the shape {values.shape}, but the grid has {mesh.shape}. Give its points too, as"
            f" in {mesh.lines[0].name}=..., or give the start as a function."
        )
    return np.broadcast_to(values.squeeze(), mesh.shape)


def _check_seam(values: np.ndarray, name: str, axis: str) -> None:
    jump = np.abs(values[-1] - values[0]).max()
    if jump > max(0.1 * np.ptp(values), 3 * np.abs(np.diff(values, axis=0)).max()):
        raise InputError(
            f"The start of {name} is not periodic in {axis}: its ends differ by {jump:.3g}. Choose a start or a range"
            f" of {axis} whose ends meet, or say what holds there with boundary= (--lower, --upper)."
        )


def real(given: Any, what: str) -> np.ndarray:
    try:
        values = np.asarray(given)
    except ValueError:  # ragged
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise InputError(f"{what} must hold finite real numbers only.")
    return values.astype(float)
