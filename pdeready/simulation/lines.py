"""The method of lines: one ordinary differential equation for each state at each solved point."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab

from pdeready.errors import InputError
from pdeready.simulation.dynamics import Dynamics, Slopes, Values, state_of, total
from pdeready.simulation.fluxes import Flux
from pdeready.simulation.mesh import Mesh
from pdeready.simulation.posedness import wave_rates
from pdeready.simulation.projection import Solenoidal
from pdeready.terms.algebra import Coordinate, Derivative

Signal = Callable[[float], np.ndarray]  # of the time since the start; a row for each state or input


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
                speed = np.abs(slope).max() / steps
            elif self.closures and state.field != unknown.field and self._is_odd_and_highest(unknown):
                # Waves that pass between two fields would gain a little at each reflection from a stated end.
                speed = np.abs(wave_rates(self.law, self.slopes, self.mesh, 1)).max() / np.pi ** sum(orders)
            else:
                continue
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


def check_finite(rates: np.ndarray) -> None:
    if not np.isfinite(rates).all():
        raise InputError("A term is not finite at the start. Look for a division by zero or a negative number's root.")


def iterated(matrix: sparse.sparray, side: np.ndarray, tolerance: float) -> np.ndarray:
    """The solution of a linear system, with no factors. NaN if none is found."""
    size = np.abs(side).max() or 1.0  # SciPy's test for a breakdown is absolute
    solution, failed = bicgstab(matrix, side / size, rtol=tolerance, maxiter=5000)
    return solution * (np.nan if failed else size)
