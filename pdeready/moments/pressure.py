"""What a flow's law leaves over: its gradient part is the pressure's, and the steady rest is a forcing."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.sparse.linalg import cg
from scipy.linalg import eigh

from pdeready.moments import modes
from pdeready.moments.compression.basis import along, basis_of, even_frame
from pdeready.moments.regression import OWN_ERROR
from pdeready.moments.window import Stretch
from pdeready.results import Equation
from pdeready.results.derived import Correlation, covariance_of
from pdeready.runtime.devices import Compiled, place
from pdeready.terms.algebra import Product, Variables
from pdeready.terms.parse import parse_term
from pdeready.terms.vectors import PRESSURE, forcing_of


def _laws(
    equations: Mapping[str, Equation], correlation: Correlation, count: int, rng: np.random.Generator
) -> dict[Product, np.ndarray]:
    """Each product's factor in the right side less the left, by component: as estimated, and then in so many draws."""
    variables, covariance = next(iter(equations.values())).variables, covariance_of(equations, correlation)
    errors, flow = np.sqrt(np.diag(covariance)), dict(variables.flow)
    shifts = rng.multivariate_normal(0 * errors, np.array(correlation), count, check_valid="ignore") * errors
    changes, found = iter(np.pad(shifts, ((1, 0), (0, 0))).T), dict[Product, np.ndarray]()
    for name in flow:
        factors = {term: value + next(changes) for term, value in equations[name].coefficients.items()}
        for text, factor in (factors | {equations[name].lhs: -np.ones(count + 1)}).items():
            term = parse_term(text, variables)
            if {PRESSURE, *forcing_of(variables)}.isdisjoint(each.field for each in term.derivatives()):
                for number, product in term.summands:
                    own = found.setdefault(product, np.zeros((count + 1, len(flow))))
                    own[:, variables.space.index(flow[name])] += number * factor
    return found


@Compiled
def _split(force: Any, seen: Any, values: list, slopes: list, sizes: Any, course: Any) -> tuple:
    """The potential whose gradient is nearest to the force, and the mean over time of what that leaves.

    The tables make the normal equations the identity where nothing is masked, so conjugate gradients end soon.
    """
    tables = [[slopes[a] if a == axis else own for a, own in enumerate(values)] for axis in range(len(values))]

    def gradient(potential: Any) -> Any:
        return jnp.stack([along(own, potential * sizes) for own in tables])

    def gathered(vector: Any) -> Any:
        return sizes * sum(along([each.T for each in own], seen * vector[a]) for a, own in enumerate(tables))

    with jax.default_matmul_precision("highest"):
        potential = cg(lambda each: gathered(gradient(each)), gathered(force), tol=OWN_ERROR**2, maxiter=seen.shape[1])[
            0
        ]
        steady = jnp.tensordot(seen * (gradient(potential) - force), course, (1, 0))
        steady /= jnp.tensordot(course, seen, 1) + 1e-30
    return potential * sizes, steady


def _seen(window: Stretch) -> np.ndarray:
    """The nodes at which all fields were measured. Where a law counts, the tests leave out much more."""
    film, shape = window.film, [len(axis.nodes) for axis in window.axes]
    nearest = [
        np.abs(own.places[:, None] - axis.nodes).argmin(0) for own, axis in zip(window.bases, window.axes, strict=True)
    ]
    owners = [np.abs(own.at(axis.nodes)).argmax(1) for own, axis in zip(film.bases, window.axes[1:], strict=True)]
    measured = np.all([each.sums.count > 0 for each in film.channels.values()], 0)[np.ix_(*nearest[1:])]
    return np.broadcast_to(measured & ~film.holes[window.frames][np.ix_(nearest[0], *owners)], shape).astype(float)


def _smoothed(samples: np.ndarray, count: int, seen: Any = 1) -> np.ndarray:
    """Along the last `count` axes, by Gaussian means that trust each node as far as the draws of its noise allow.

    What a mean leaves is smoothed again and added (Tukey's twicing), and Mallows's Cp sets the width.
    """
    shape, others = samples.shape[-count:], tuple(range(samples.ndim - count))
    variance = np.mean(samples[1:] ** 2, others) + 1e-30
    weights = (seen / (1 + variance / np.median(variance))).astype(np.float32)

    def twiced(values: np.ndarray, width: float) -> np.ndarray:
        kernels = [np.float32(1e-12 + np.exp(-((np.subtract.outer(*[np.arange(n)] * 2) / width) ** 2))) for n in shape]
        total = along(kernels, weights) + 1e-36
        first = along(kernels, weights * values) / total
        return first + along(kernels, weights * (values - first)) / total

    def risk(width: float) -> float:
        found = twiced(samples, width)
        return np.sum(weights * ((samples[0] - found[0]) ** 2 + 2 * np.mean(samples[1:] * found[1:], 0)), dtype=float)

    width = min(2 ** np.arange(-1, math.log2(max(shape)), 0.5), key=risk)
    # What smoothing takes from the field is an error too, so the draws get less of it.
    return np.concatenate([twiced(samples[:1], width), twiced(samples[1:], width / 2)])


def _eigenmodes(window: Stretch) -> tuple[list[list], np.ndarray]:
    """The sums of splines whose values and slopes at the nodes are both orthogonal, in space.

    For each axis: their values and slopes, the latter for each cell of the first axis. Then the power of each
    product's gradient.
    """
    found, lengths = [], [np.ptp(axis) for axis in list(window.film.grid.axes.values())[1:]]
    for basis, axis, length in zip(window.bases[1:], window.axes[1:], lengths, strict=True):
        values, slopes = basis.at(axis.nodes), basis.at(axis.nodes, 1) * 2 / length * _cell(window)
        powers, turns = eigh(slopes.T @ slopes, values.T @ values)
        found.append((values @ turns, slopes @ turns, powers))
    *tables, sizes = map(list, zip(*found, strict=True))
    total = sum(np.ix_(*sizes), np.zeros(1))
    total.flat[0] = math.inf  # a constant has no gradient
    return tables, total


def _cell(window: Stretch) -> float:
    return float(np.ptp(window.film.grid.axes[window.layout.axes[1]]) / window.bases[1].count)


def _unmeasured(
    window: Stretch, samples: Sequence[Any], laws: dict[Product, np.ndarray], variables: Variables
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """For each sample, the pressure's weights and the forcing at the nodes. Then the nodes seen, and the unit."""
    layout, tables, sizes = window.of_products(variables, list(laws))
    turn = [variables.space.index(name) for name in layout.axes[1:]]
    factors = np.stack(list(laws.values()), -1)[:, turn] * sizes
    unit, seen, ((values, slopes), powers) = np.abs(factors[0]).max(), _seen(window), _eigenmodes(window)
    shared, found = place((seen, values, slopes, powers**-0.5, window.axes[0].tests[0])), []
    for k, (change, own) in enumerate(zip(samples, factors / unit, strict=True)):
        found.append(_split(modes.at_nodes(layout, tables, samples[0], change, np.float32(k > 0), place(own)), *shared))
    potentials, steady = (np.array(each) for each in zip(*jax.device_get(found), strict=True))
    for each in (potentials, steady):
        each[1:] -= each[0]
    # The noise is that of the velocity's rate, so it lies in long waves that change fast.
    octaves, courses = np.floor(np.log2(powers) / 2), np.moveaxis(potentials, 1, -1)
    for octave in np.unique(octaves)[:-1]:
        courses[:, octaves == octave] = _smoothed(courses[:, octaves == octave], 1)
    matrices = [_from_nodes(window, 1 + k) @ own.astype(np.float32) for k, own in enumerate(values)]
    pressure = along([_from_nodes(window, 0), *matrices], potentials)
    return pressure, steady[:, np.argsort(turn)], seen.max(0), unit


def _from_nodes(window: Stretch, axis: int) -> np.ndarray:
    """To weights, by way of parabolas through the nodes. The splines themselves would swing beyond the outermost."""
    basis, nodes = window.bases[axis], window.axes[axis].nodes
    through = basis_of(nodes, len(nodes), 2)
    between = through.at(2 * (basis.places - nodes[0]) / np.ptp(nodes) - 1) @ through.values.T
    return (basis.values.T @ between).astype(np.float32)


def with_pressure(
    windows: Sequence[Stretch],
    samples: Sequence[Sequence[Any]],
    equations: Mapping[str, Equation],
    correlation: Correlation,
    rng: np.random.Generator,
) -> list[tuple[np.ndarray, list[float]]]:
    """For each window of a film, the further fields' weights and draws of their errors, and those fields' units.

    `samples` holds each window's weights and draws of their noise.
    """
    variables = next(iter(equations.values())).variables
    laws = _laws(equations, correlation, len(samples[0]) - 1, rng)
    parts = (_unmeasured(*pair, laws, variables) for pair in zip(windows, samples, strict=True))
    pressures, steady, seen, units = zip(*parts, strict=True)
    found = [(each[:, None], [unit * _cell(windows[0])]) for each, unit in zip(pressures, units, strict=True)]
    if forcing_of(variables)[0] not in variables.fields:
        return found
    count, order = len(variables.flow), [variables.space.index(axis) for _, axis in variables.flow]
    forcing = np.mean(
        [each[:, order] * np.float32(unit / units[0]) for each, unit in zip(steady, units, strict=True)], 0
    )
    forcing = along([_from_nodes(windows[0], 1 + k) for k in range(count)], _smoothed(forcing, count, np.all(seen, 0)))
    for k, (window, (pressure, own)) in enumerate(zip(windows, found, strict=True)):
        held = along([even_frame(window.bases[:1])[:, None], *[None] * count], forcing[:, :, None])
        found[k] = np.concatenate([pressure, held], 1), own + [units[0]] * count
    return found
