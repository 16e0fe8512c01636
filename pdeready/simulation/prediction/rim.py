"""Predict a film on its own pixels, from its first frames and from the readings along the rim of its sample."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import splu

from pdeready.errors import InputError
from pdeready.runtime.watching import Report
from pdeready.simulation.conditions import read_mesh
from pdeready.simulation.dynamics import Dynamics
from pdeready.simulation.lines import System
from pdeready.simulation.masked import Rimmed
from pdeready.simulation.masks import from_rim
from pdeready.simulation.mesh import Line, nearest_of
from pdeready.simulation.prediction.frame import SHARE
from pdeready.simulation.prediction.smoothing import smooth_table
from pdeready.simulation.stepping import advance

Course = Callable[..., np.ndarray]  # of the time, and of the order of a derivative in it
_UNDERSHOOT = 0.05  # of its largest value: how far smoothing may take a front below zero


@dataclass(frozen=True, eq=False)
class Given:
    """What the prediction knows of one field.

    Attributes:
        first, last: The times of the frames that make the start.
        start: A frame, near those times.
        rim: The rim's pixels, at any time.
        noise: Of the rim's readings around that.
    """

    first: float
    last: float
    start: Course
    rim: Course
    noise: float


@dataclass(frozen=True, eq=False)
class Rim:
    """Tables are shaped (t, x, ...), in the law's order. `origin` is the time at which the law takes over."""

    law: Dynamics
    mesh: Rimmed
    times: np.ndarray
    origin: float
    given: dict[str, Given]
    inputs: dict[str, Course]

    def unseen(self, field: str) -> np.ndarray:
        """The readings that play no part in the prediction."""
        is_later = self.times > max(self.given[field].last, self.origin)
        return np.logical_and.outer(is_later, self.mesh.solved[self.mesh.shown])

    def predict(self, report: Report) -> dict[str, np.ndarray]:
        law, mesh, origin, later = self.law, self.mesh, self.origin, self.times > self.origin
        slopes = [(each, mesh.difference(each.index[1:])[:, mesh.shown.ravel()]) for each in law.inputs]

        def rim(t: float) -> np.ndarray:
            return np.array([self.given[state.field].rim(origin + t, state.order) for state in law.rates])

        def inputs(t: float) -> np.ndarray:
            return np.array([own @ self.inputs[each.field](origin + t, each.index[0]).ravel() for each, own in slopes])

        start = np.array(
            [mesh.spread(self.given[state.field].start(origin, state.order)).ravel() for state in law.rates]
        )
        with np.errstate(all="ignore"):  # a term may overflow; the solver reports a real failure
            system = System(law, mesh, origin, from_rim(mesh, rim), inputs, start)
        states = advance(system, np.append(0, self.times[later] - origin), report)
        fields = {}
        for row, state in enumerate(law.rates):
            if not state.order:
                early = [self.given[state.field].start(t, 0) for t in self.times[~later]]
                fields[state.field] = np.where(mesh.inside, np.concatenate([early, states[1:, row]]), np.nan)
        return fields

    def lawless(self, field: str) -> Iterator[tuple[str, np.ndarray]]:
        """What can be guessed with no law, by name. Between the edges, that is the solution of Laplace's equation."""
        mesh, own = self.mesh, self.given[field]
        narrow = Rimmed(tuple(Line(line.name, line.points, False, 1) for line in mesh.lines), mesh.inside)
        solved, rim = mesh.solved[mesh.shown].ravel(), mesh.rim[mesh.shown].ravel()
        orders = 2 * np.eye(len(mesh.lines), dtype=int)
        laplacian = reduce(add, map(narrow.difference, orders.tolist()))[solved[narrow.solved]]
        factors = splu(laplacian[:, solved].tocsc(), permc_spec="MMD_AT_PLUS_A")
        between = np.zeros((len(self.times) + 1, len(solved)))
        between[:, solved] = -factors.solve(laplacian[:, rim] @ own.rim(np.append(self.origin, self.times), 0).T).T
        then, now, held = (
            between[0].reshape(mesh.shape),
            between[1:].reshape(-1, *mesh.shape),
            own.start(self.origin, 0),
        )
        yield "the start held still", np.broadcast_to(held, now.shape)
        yield "interpolation between the edges", now
        yield "the start moved along with the edges", now + (held - then)


def rim_of(
    law: Dynamics,
    axes: Mapping[str, np.ndarray],
    inside: np.ndarray,
    fields: Mapping[str, np.ndarray],
    steady: Mapping[str, np.ndarray],
) -> Rim:
    """A field is NaN where it has no sound reading. `steady` holds a frame of each input that the run need not have."""
    times, space = axes["t"], {name: axes[name] for name in law.variables.space}
    mesh = Rimmed(read_mesh(law, space, space).lines, inside)
    if not mesh.solved.any():
        raise InputError(
            "The sample is so thin that its edges take all its pixels, so none is left to predict. Check the mask, or"
            " bin less with a larger grid= (--grid)."
        )
    given = {field: _given(law, mesh, field, times, fields[field]) for field in law.fields}
    origin = max((each.first + each.last) / 2 for each in given.values())
    if max(each.last for each in given.values()) >= times[-1]:
        raise InputError("The film's start takes all its frames, so none is left to predict. Measure at more times.")
    inputs = {field: CubicSpline(times[[0, -1]], [frame, frame]) for field, frame in steady.items()}
    for field in dict.fromkeys(each.field for each in law.inputs if each.field not in steady):
        frames, values = _filled(field, fields[field], inside)
        inputs[field] = CubicSpline(times[frames], smooth_table(values, inside, times[frames])[0])
    return Rim(law, mesh, times, origin, given, inputs)


def _given(law: Dynamics, mesh: Rimmed, field: str, times: np.ndarray, values: np.ndarray) -> Given:
    rim, needed = mesh.rim[mesh.shown], sum(state.field == field for state in law.rates)
    frames, along = _filled(field, values, rim)
    along, noise = smooth_table(along, rim, times[frames])
    course = CubicSpline(times[frames], along[:, rim])

    early = _measured(field, values, mesh.inside)[: max(min(2 * needed + 1, int(SHARE * len(times))), needed)]
    first, last = times[early[[0, -1]]]
    middle, half, degree = (first + last) / 2, (last - first) / 2 or 1.0, min(needed + 1, len(early) - 1)
    # Orthogonal polynomials in time, so that each further degree is smoothed as much as its own signal allows.
    basis, triangle = np.linalg.qr(legendre.legvander((times[early] - middle) / half, degree))
    modes = np.tensordot(basis.T, _filled(field, values[early], mesh.inside, 1)[1], 1)
    smooth = [smooth_table(mode[None], mesh.inside, times[:1])[0][0] for mode in modes]
    weights = np.tensordot(np.linalg.inv(triangle), smooth, 1)

    def start(t: float, order: int) -> np.ndarray:
        return legendre.legval((t - middle) / half, legendre.legder(weights, order, 1 / half))

    # Where a density sets its own diffusivity, noise that takes it below zero would make the law ill-posed.
    known = np.append(start(middle, 0)[mesh.inside], along[:, rim])
    is_density = any(each.flux and each.along == law.variables.derivative(field) for each in law.summands)
    if is_density and -known.min() < max(3 * noise, _UNDERSHOOT * known.max()):
        return Given(first, last, _not_negative(start), _not_negative(course), noise)
    return Given(first, last, start, course, noise)


def _not_negative(course: Course) -> Course:
    return lambda t, order: np.maximum(course(t, order), -np.inf if order else 0)


def _measured(field: str, values: np.ndarray, region: np.ndarray, fewest: int = 2) -> np.ndarray:
    """The frames that have readings in a good part of the region."""
    frames = np.flatnonzero(np.isfinite(values[:, region]).mean(1) > 0.25)
    if len(frames) < fewest:
        raise InputError(f"The film has too few readings of {field} in its sample or along the edge. Check the mask.")
    return frames


def _filled(field: str, values: np.ndarray, region: np.ndarray, fewest: int = 2) -> tuple[np.ndarray, np.ndarray]:
    """Those frames, and their values. A gap takes the nearest reading in the region, and the outside is zero."""
    frames = _measured(field, values, region, fewest)
    table = np.where(region, values[frames], 0)
    for frame in table:
        if (gaps := np.isnan(frame)).any():
            frame[gaps] = frame.ravel()[nearest_of(region & ~gaps)[gaps.ravel()]]
    return frames, table
