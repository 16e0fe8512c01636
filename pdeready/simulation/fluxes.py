"""Diffusion in conservative form. Fluxes lie on the faces between points, so what leaves one point enters the next."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pdeready.results.curve import Curve
from pdeready.simulation.dynamics import Summand, Values
from pdeready.simulation.mesh import Line, Mesh, product
from pdeready.terms.algebra import Coordinate, Derivative, evaluate

# From the neighbours on both sides of a face or a point: its value, and its slope.
SECOND_ORDER = np.array([[1, 1], [-2, 2]]) / 2
_FOURTH_ORDER = np.array([[-1, 9, 9, -1], [2 / 3, -18, 18, -2 / 3]]) / 16
_SHARP = 0.02  # a relative change of a cell's resistance, by its neighbours, that marks a jump between layers
_SAMPLES = 16  # of the diffusivity in each cell


class Flux:
    """One summand that holds (D u_x)_x, or D u_x as a round Laplacian does. `row_of` finds a field among the states."""

    def __init__(self, summand: Summand, mesh: Mesh, row_of: Callable[[Derivative], int]) -> None:
        derivative, curve = summand.derivatives[0], summand.curve
        assert curve is not None
        axis = int(np.argmax(derivative.index[1:]))
        line, weights = mesh.lines[axis], _FOURTH_ORDER
        self.curve, self.row = curve, row_of(derivative)
        self.factor = ((summand.multiple, tuple(each for each in summand.product if each != derivative)),)

        def whole(matrix: sparse.csr_array, others: Callable[[Line], sparse.csr_array]) -> sparse.csr_array:
            return product([matrix if other is line else others(other) for other in mesh.lines])

        self.along = None if isinstance(summand.along, Coordinate) else row_of(summand.along)
        if self.along is None:
            assert isinstance(curve, Curve)
            own = {other.name: curve(other.padded[other.solved]) for other in mesh.lines}
            own[line.name], weights = _across(curve, line) if curve.along == line.name else (line.padded, weights)
            self.fixed = dict(zip(own, np.meshgrid(*own.values(), indexing="ij"), strict=True))[curve.along].ravel()
        if (openness := mesh.openness(axis)) is not None:  # a wider stencil would reach through a wall
            weights = SECOND_ORDER
        self.mean, self.slope = (
            whole(staggered(line, weights, order, 1), lambda other: other.difference(0)) for order in (0, 1)
        )
        if openness is not None:
            faces = np.ix_(*(np.arange(len(line.padded)) if other is line else other.solved for other in mesh.lines))
            self.slope = sparse.diags_array(openness[faces].ravel()) @ self.slope
        outer = staggered(line, weights, derivative.order - 1, 0)[line.solved]
        self.outer = whole(outer, lambda other: sparse.eye_array(len(other.solved)))[mesh.kept]

    def _diffusivity(self, whole: np.ndarray) -> np.ndarray:
        return self.fixed if self.along is None else self.curve(self.mean @ whole[self.along])

    def __call__(self, values: Values, whole: np.ndarray) -> np.ndarray:
        """At the solved points, from the states at the padded ones."""
        flux = self._diffusivity(whole) * (self.slope @ whole[self.row])
        return evaluate(self.factor, values.__getitem__) * (self.outer @ flux)

    def jacobians(self, values: Values, whole: np.ndarray) -> list[tuple[int, sparse.csr_array]]:
        """Each with the row of the state that it is taken by."""
        outer = (
            sparse.diags_array(evaluate(self.factor, values.__getitem__) + np.zeros(self.outer.shape[0])) @ self.outer
        )
        found = [(self.row, outer @ sparse.diags_array(self._diffusivity(whole)) @ self.slope)]
        if self.along is not None:
            change = self.curve(self.mean @ whole[self.along], 1) * (self.slope @ whole[self.row])
            found.append((self.along, outer @ sparse.diags_array(change) @ self.mean))
        return found


def staggered(line: Line, weights: np.ndarray, order: int, shift: int) -> sparse.csr_array:
    """From points to faces with `shift` 1, and back with 0. Face k follows point k.

    The rows wrap around. Unless the line is periodic, no solved point reaches a row that does.
    """
    size, width = len(line.padded), weights.shape[1]
    rows = np.arange(size).repeat(width)
    columns = (rows + np.tile(np.arange(width) - width // 2 + shift, size)) % size
    return sparse.csr_array((np.tile(weights[order] / line.step**order, size), (rows, columns)), shape=(size, size))


def _across(curve: Curve, line: Line) -> tuple[np.ndarray, np.ndarray]:
    """The diffusivity on each face, and the stencil to use with it.

    Cells add up as resistances do, so that a steady flux is exact wherever two layers meet.
    """
    if min(curve.values) * max(curve.values) <= 0:
        return curve(line.padded + line.step / 2), _FOURTH_ORDER
    nodes = line.points[0] + line.step * np.arange(len(line.points) + line.periodic)
    fine = np.union1d(np.linspace(nodes[0], nodes[-1], _SAMPLES * len(nodes)), np.clip(curve.places, *nodes[[0, -1]]))
    summed = np.cumsum(np.diff(fine) / np.abs(curve((fine[1:] + fine[:-1]) / 2)))
    cells = np.diff(np.interp(nodes, fine, np.append(0, summed))) / line.step
    if not line.periodic:  # continued smoothly past the ends, as the field is
        cells = np.exp(np.pad(np.log(cells), (line.beyond, line.beyond + 1), "reflect", reflect_type="odd"))
    wide = (26 * cells - np.roll(cells, 1) - np.roll(cells, -1)) / 24
    if np.abs(wide / cells - 1)[line.solved].max() > _SHARP:
        return np.sign(curve.values[0]) / cells, SECOND_ORDER
    return np.sign(curve.values[0]) / wide, _FOURTH_ORDER
