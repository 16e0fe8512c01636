"""The method of lines: one ordinary differential equation for each state at each solved point."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import integrate, sparse
from scipy.sparse.linalg import splu

from pdeready.errors import InputError
from pdeready.runtime.watching import Report
from pdeready.simulation.chebyshev import Chebyshev
from pdeready.simulation.dynamics import Dynamics, Slopes, Values, state_of, total
from pdeready.simulation.fluxes import Flux
from pdeready.simulation.mesh import Mesh
from pdeready.simulation.posedness import check_well_posed, wave_rates
from pdeready.simulation.projection import Solenoidal
from pdeready.terms.algebra import Coordinate, Derivative

Signal = Callable[[float], np.ndarray]  # of the time since the start; a row for each state or input

MAX_STEPS = 50_000
_TOLERANCE = 1e-5  # of each step, relative to the field's range
BLOW_UP = 1e12  # times the field's range
NOT_FINITE = "A term is not finite at the start. Look for a division by zero or a negative number's root."
# The fastest rate times the duration, which is about the cost of an explicit run: for any law, and for a diffusion.
_STIFF, _STIFF_DIFFUSION = 20_000, 2_000


class System:
    """The law on the mesh. Time counts from the start, so that a clock that reads 1.7e9 costs no digits.

    The points that are not solved for take `edges`, plus each state's matrix in `closures` times the solved points.
    """

    def __init__(
        self,
        law: Dynamics,
        mesh: Mesh,
        origin: float,
        edges: Signal,
        inputs: Signal,
        start: np.ndarray,
        closures: list[sparse.csr_array] | None = None,
    ) -> None:
        self.closures = closures or []
        self.law, self.mesh, self.origin, self.edges, self.inputs = law, mesh, origin, edges, inputs
        self.states, self.input_names = list(law.rates), law.inputs
        self.start = start[:, mesh.solved]
        self.projection = Solenoidal(law, mesh, self.closures) if law.is_flow else None
        self.places: Values = {Coordinate(name): values for name, values in mesh.coordinates(mesh.solved).items()}
        self.differences = {d: (self.states.index(state_of(d)), mesh.difference(d.index[1:])) for d in law.unknowns}
        self.local = law.without_fluxes()
        self.fluxes = [
            (row, Flux(summand, mesh, lambda derivative: self.states.index(state_of(derivative))))
            for row, rate in enumerate(law.rates.values())
            for summand in rate
            if summand.flux
        ]
        first = self.values(0, self.padded(0, self.start))
        self.slopes = law.slopes(first)
        self.smoothers = {} if law.steady else self._smoothers(self.local.slopes(first))

    def _smoothers(self, slopes: Slopes) -> dict[int, sparse.csr_array]:
        """Central differences of odd order carry zigzags upstream from the edges. Damp them, as upwinding does."""
        smoothers: dict[int, sparse.csr_array] = {}
        for (state, unknown), slope in slopes.items():
            orders = unknown.index[1:]
            if state == state_of(unknown) and sum(orders) % 2:
                steps = np.prod([line.step**order for line, order in zip(self.mesh.lines, orders, strict=True)])
                smoother = np.abs(slope).max() / steps * self.mesh.smoother(int(np.argmax(orders)))
                row = self.states.index(state)
                smoothers[row] = smoothers[row] + smoother if row in smoothers else smoother
            elif self.closures and state.field != unknown.field and self._is_odd_and_highest(unknown):
                # Waves that pass between two fields would gain a little at each reflection from a stated end.
                speed = np.abs(wave_rates(self.law, self.slopes, self.mesh, 1)).max() / np.pi ** sum(orders)
                smoother, row = speed * self.mesh.smoother(int(np.argmax(orders))), self.states.index(state)
                smoothers[row] = smoothers[row] + smoother if row in smoothers else smoother
        return smoothers

    def _is_odd_and_highest(self, unknown: Derivative) -> bool:
        order = sum(unknown.index[1:])
        return order % 2 == 1 and all(sum(other.index[1:]) <= order for other in self.law.unknowns)

    def padded(self, t: float, y: np.ndarray) -> np.ndarray:
        whole = np.empty((len(self.states), len(self.mesh.solved)))
        whole[:, self.mesh.solved] = y.reshape(self.start.shape)
        whole[:, ~self.mesh.solved] = self.edges(t)
        if self.projection:
            self.projection.apply(whole)
        for values, closure in zip(whole, self.closures, strict=False):
            values[~self.mesh.solved] += closure @ values[self.mesh.solved]
        return whole

    def values(self, t: float, whole: np.ndarray) -> Values:
        return {
            Coordinate("t"): np.array(self.origin + t),
            **self.places,
            **dict(zip(self.input_names, self.inputs(t), strict=True)),
            **{unknown: matrix @ whole[row] for unknown, (row, matrix) in self.differences.items()},
        }

    def rate(self, t: float, y: np.ndarray) -> np.ndarray:
        whole = self.padded(t, y)
        values, rates = self.values(t, whole), np.empty_like(self.start)
        for row, rate in enumerate(self.local.rates.values()):
            rates[row] = total(rate, values)
        for row, flux in self.fluxes:
            rates[row] += flux(values, whole)
        for row, smoother in self.smoothers.items():
            rates[row] += smoother @ whole[row]
        return rates.ravel()

    def jacobian(self, t: float, y: np.ndarray) -> sparse.csc_array:
        empty = sparse.csr_array((self.start.shape[1], len(self.mesh.solved)))
        blocks = [[empty] * len(self.states) for _ in self.states]
        for row, smoother in self.smoothers.items():
            blocks[row][row] = smoother
        padded = self.padded(t, y)
        values = self.values(t, padded)
        for row, flux in self.fluxes:
            for column, matrix in flux.jacobians(values, padded):
                blocks[row][column] = blocks[row][column] + matrix
        for (state, unknown), slope in self.local.slopes(values).items():
            row, (column, matrix) = self.states.index(state), self.differences[unknown]
            blocks[row][column] = blocks[row][column] + sparse.diags_array(slope) @ matrix
        whole, solved = sparse.block_array(blocks, format="csc"), np.tile(self.mesh.solved, len(self.states))
        if not self.closures:
            return whole[:, solved]
        return sparse.csc_array(whole[:, solved] + whole[:, ~solved] @ sparse.block_diag(self.closures, format="csc"))


def check_finite(system: System) -> None:
    if not np.isfinite(system.rate(0, system.start)).all():
        raise InputError(NOT_FINITE)


def advance(system: System, times: np.ndarray, report: Report) -> np.ndarray:
    """The states on the padded mesh at the times, which rise from 0. Shaped (times, states, points)."""
    duration, y = times[-1], system.start.ravel()
    check_finite(system)
    check_well_posed(system.law, system.slopes, system.mesh, duration, system.origin)
    rates = wave_rates(system.law, system.slopes, system.mesh, 1)
    offset, scale = _sizes(system, duration, max(np.abs(rates).max(), 1 / duration))

    method, options = _method(system, rates * duration), {"rtol": _TOLERANCE, "atol": _TOLERANCE * scale}
    if method is not integrate.RK45:
        options["jac"] = lambda t, z: system.jacobian(t, z + offset)
    # The longest step keeps a quiet start from striding over a later pulse at the edges or in an input.
    solver = method(lambda t, z: system.rate(t, z + offset), 0, y - offset, duration, max_step=duration / 50, **options)
    if method is integrate.Radau and len(system.mesh.lines) > 1:
        # SciPy's own pivoting spoils the ordering, which costs ten times as much on a wide stencil.
        solver.lu = partial(splu, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    snapshots = [system.padded(0, y)]
    for _ in range(MAX_STEPS):
        try:
            solver.step()
        except (RuntimeError, ValueError):  # a matrix that is singular or not finite
            solver.status = "failed"
        if solver.status == "failed" or not np.all(np.abs(solver.y) < BLOW_UP * scale):
            raise _failure(system, solver.t, solver.y + offset, duration, "The solution blows up")
        report("Simulating", int(100 * solver.t / duration), 100, f"t = {system.origin + solver.t:.6g}")
        due = times[len(snapshots) : np.searchsorted(times, solver.t, "right")]
        if len(due):
            between = solver.dense_output()
            snapshots += [system.padded(t, between(t) + offset) for t in due]
        if solver.status == "finished":
            return np.array(snapshots)
    raise _failure(system, solver.t, solver.y + offset, duration, f"The solution needs more than {MAX_STEPS:,} steps")


def _method(system: System, rates: np.ndarray) -> type[integrate.OdeSolver]:
    """By the rates of the grid's shortest waves, times the duration. Radau, unlike BDF, is stable for undamped ones."""
    if len(system.mesh.lines) == 1:
        return integrate.Radau
    cost = np.abs(rates).max()
    # Chebyshev's stages grow as the root of the cost, and Radau's factors with the number of points.
    if _STIFF_DIFFUSION < cost < (system.start.size / 3) ** 2 and np.abs(rates.imag).max() < 0.1 * cost:
        return Chebyshev
    return integrate.Radau if cost > _STIFF and not system.projection else integrate.RK45


def _sizes(system: System, duration: float, fastest: float) -> tuple[np.ndarray, np.ndarray]:
    """The level and the range of each state, so that the tolerance is the same in any units."""
    rim = np.setdiff1d(system.mesh.shown, np.flatnonzero(system.mesh.solved))
    seen = np.hstack([system.start, *(system.padded(t, system.start)[:, rim] for t in np.linspace(0, duration, 17))])
    drift = np.abs(system.rate(0, system.start)).reshape(system.start.shape).max(1) * duration
    scales: list[float] = []
    for state, values, change in zip(system.states, seen, drift, strict=True):
        size = np.abs(values).max()
        if state.order:  # an error in u_t matters through u, which is watched already
            scales.append(scales[-1] * fastest)
        else:
            scales.append(np.ptp(values) if np.ptp(values) > 1e-9 * size else size or change or 1.0)
            # A start that is zero but for rounding says nothing of how large a source will make the field.
            scales[-1] = max(scales[-1], 1e-6 * _driven(system, state.field, duration))
    return seen.mean(1).repeat(system.start.shape[1]), np.repeat(scales, system.start.shape[1])


def _driven(system: System, field: str, duration: float) -> float:
    """About how far the terms that hold no unknown could move a field by themselves."""
    own = [state for state in system.states if state.field == field]
    unknowns = set(system.law.unknowns)
    sources = [part for part in system.law.rates[own[-1]] if unknowns.isdisjoint(part.derivatives)]
    whole, moments = system.padded(0, system.start), np.linspace(0, duration, 17) if sources else [0.0]
    largest = max(np.abs(total(sources, system.values(t, whole))).max() for t in moments)
    return float(np.nan_to_num(largest, posinf=0)) * duration ** len(own)


def _failure(system: System, t: float, y: np.ndarray, duration: float, what: str) -> InputError:
    """Why the run stopped. An ill-posed state is the likelier cause, so that is raised first."""
    slopes = system.law.slopes(system.values(t, system.padded(t, y)))
    check_well_posed(system.law, slopes, system.mesh, duration, system.origin + t)
    return InputError(
        f"{what}: it reached t = {system.origin + t:.10g}, with values up to {np.abs(y).max():.3g}. End the run sooner"
        " or use a gentler start. If the true solution stays bounded, use a finer grid and check the equation's signs."
    )
