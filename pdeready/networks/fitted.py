"""The fitted field, in the user's units."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.terms.algebra import Coordinate, Delayed, Derivative, Term, Variables, evaluate
from pdeready.terms.indices import closure

if TYPE_CHECKING:
    import jax

    from pdeready.networks.derivatives import Jets

_OVERHANG = 0.05  # scattered data stop a little short of the domain they were drawn from


def overhangs(points: Any, lower: float, upper: float) -> bool:
    return bool(max(lower - np.min(points), np.max(points) - upper) > _OVERHANG * (upper - lower))


@dataclass(frozen=True, eq=False)
class FittedField:
    """The fields of one experiment as smooth functions: one network U for each window of the domain.

    Attributes:
        variables: The names of the coordinates and fields.
        lower, upper: The corners of the windows, shaped (windows, coordinates). The windows tile the data's range.
        offset, scale: A field is offset + scale * U. Both are shaped (windows, fields).
        weights: Each window's Flax parameters, as nested dictionaries of arrays.
        activation: The name of the networks' activation.
    """

    variables: Variables
    lower: np.ndarray
    upper: np.ndarray
    offset: np.ndarray
    scale: np.ndarray
    weights: tuple[dict, ...]
    activation: str

    def __call__(self, term: str | Term | None = None, /, **coords: ArrayLike) -> np.ndarray:
        """A field, a derivative or any term at the given coordinates, which broadcast: `field("u_xx", t=1, x=x)`."""
        parsed = self.parsed(term)
        return self._evaluated(parsed, self.factors([parsed], coords).__getitem__)

    def parsed(self, term: str | Term | None) -> Term:
        """By default the first field. A term that this kind of fit cannot give is refused."""
        from pdeready.terms.parse import parse_term

        term = self.variables.fields[0] if term is None else term
        return parse_term(term, self.variables) if isinstance(term, str) else term

    def _evaluated(self, term: Term, value_of: Callable[[Derivative | Coordinate], np.ndarray]) -> np.ndarray:
        """With a warning for values that mean nothing. The others are still of use, so it is no error."""
        places, doubts = {name: value_of(Coordinate(name)) for name in self.variables.coordinates}, []
        for (name, own), lower, upper in zip(places.items(), self.lower.min(0), self.upper.max(0), strict=True):
            if own.size and overhangs(own, lower, upper):
                doubts.append(
                    f"The fit covers {name} from {lower:.6g} to {upper:.6g} only, and its values beyond mean nothing."
                    " To predict there, use pdeready.simulate."
                )
        with np.errstate(all="ignore"):
            values = np.asarray(evaluate(term.summands, value_of) + np.zeros(np.broadcast(*places.values()).shape))
        if count := np.count_nonzero(~np.isfinite(values)):
            doubts.append(f"{term.name} is undefined or overflows at {count:,} of {values.size:,} points of the fit.")
        for doubt in doubts:
            warnings.warn(doubt, RuntimeWarning, stacklevel=3)
        return values

    def on_grid(self, term: str | Term | None = None, /, **axes: ArrayLike) -> np.ndarray:
        """At every combination of the 1-D axes, in the order in which they are given: `on_grid("u", t=t, y=y, x=x)`."""
        mesh = np.meshgrid(*map(np.asarray, axes.values()), indexing="ij", sparse=True)
        return self(term, **dict(zip(axes, mesh, strict=True)))

    def factors(
        self, terms: Iterable[Term], coords: Mapping[str, ArrayLike]
    ) -> dict[Derivative | Coordinate, np.ndarray]:
        """The coordinates, and every derivative that the terms hold, from one pass. All have the broadcast shape."""
        points, shape = self._points(coords)
        wanted = {each for term in terms for each in term.derivatives()}
        derivatives = self._derivatives({each for each in wanted if not isinstance(each, Delayed)}, points)
        for each in wanted:
            if isinstance(each, Delayed):
                derivatives |= self._derivatives(
                    {each}, np.clip(points - each.lag.value, self.lower[0], self.upper[-1])
                )
        values: dict[Derivative | Coordinate, np.ndarray] = {each: v.reshape(shape) for each, v in derivatives.items()}
        return values | {Coordinate(x): points[:, k].reshape(shape) for k, x in enumerate(self.variables.coordinates)}

    def as_function(self) -> Callable[[Any], "jax.Array"]:
        """A pure JAX function from points shaped (batch, coordinates) to (batch, fields), both in the user's units."""
        from pdeready.networks.functions import field_function

        return field_function(self)

    def complex_line(self, field: str, axis: str, **coords: ArrayLike) -> np.ndarray:
        """A field continued to complex values of the coordinate `axis`, in float64."""
        points, shape = self._points(coords, complex_axis=axis)
        column, values = self.variables.fields.index(field), np.zeros(len(points), complex)
        for k, rows, inside in self._by_window(points):
            output = self._continued(k, inside)[:, column]
            values[rows] = self.offset[k, column] + self.scale[k, column] * output
        return values.reshape(shape)

    # How one window is evaluated, in its own units. Other kinds of field replace these.

    def _parameters(self) -> tuple:
        return self.weights

    def _forward(self, parameters: Any, inside: "jax.Array") -> "jax.Array":
        from pdeready.networks.mlp import batched

        return batched(parameters, self.activation, inside)

    def _table(self, window: int, jets: "Jets", inside: np.ndarray) -> np.ndarray:
        from pdeready.networks.derivatives import evaluate_in_chunks

        return evaluate_in_chunks(self.weights[window], jets, inside)

    def _continued(self, window: int, inside: np.ndarray) -> np.ndarray:
        from pdeready.networks.mlp import continued

        return continued(self.weights[window], self.activation, inside)

    def _points(self, coords: Mapping[str, ArrayLike], complex_axis: str = "") -> tuple[np.ndarray, tuple[int, ...]]:
        names = self.variables.coordinates
        if set(coords) != set(names):
            raise InputError(f"Give the coordinates {', '.join(names)} by name; got {', '.join(coords) or 'none'}.")
        try:
            arrays = np.broadcast_arrays(
                *(np.asarray(coords[n], complex if n == complex_axis else float) for n in names)
            )
        except (TypeError, ValueError) as error:
            raise InputError(f"The coordinates must be numbers with shapes that broadcast: {error}") from None
        if unsound := [name for name, array in zip(names, arrays, strict=True) if not np.isfinite(array).all()]:
            raise InputError(f"The coordinate {unsound[0]} holds NaN or infinity. Leave those points out.")
        return np.stack([array.ravel() for array in arrays], 1), arrays[0].shape

    def _by_window(self, points: np.ndarray) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """For each window in use, its rows and their coordinates scaled to [-1, 1]. Outside, the nearest serves."""
        centre, half = (self.upper + self.lower) / 2, (self.upper - self.lower) / 2
        reach = [np.abs((points.real - c) / h).max(1) for c, h in zip(centre, half, strict=True)]
        owner = np.argmin(reach, 0)
        groups = [(int(k), np.flatnonzero(owner == k)) for k in np.unique(owner)]
        return [(k, rows, (points[rows] - centre[k]) / half[k]) for k, rows in groups]

    def _derivatives(self, wanted: set[Derivative], points: np.ndarray) -> dict[Derivative, np.ndarray]:
        from pdeready.networks.derivatives import Jets

        values = {derivative: np.zeros(len(points)) for derivative in wanted}
        indices = closure((d.index for d in wanted), points.shape[1])
        jets = Jets(indices, self.activation, self.activation == "rational")
        for k, rows, inside in self._by_window(points) if wanted else ():
            table = self._table(k, jets, inside)
            half = (self.upper[k] - self.lower[k]) / 2
            for d in wanted:
                column = self.variables.fields.index(d.field)
                unit = self.scale[k, column] / np.prod(half ** np.array(d.index))
                values[d][rows] = table[indices.index(d.index), column] * unit
                values[d][rows] += 0 if d.order else self.offset[k, column]
        return values
