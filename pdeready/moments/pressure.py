"""What a flow's law leaves over: its gradient part is the pressure's, and the steady rest is a forcing."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.sparse.linalg import cg
from scipy.linalg import eigh

from pdeready.devices import Compiled, place
from pdeready.moments import modes
from pdeready.moments.basis import along
from pdeready.moments.regression import OWN_ERROR
from pdeready.moments.window import Window
from pdeready.results import Equation
from pdeready.results.derived import Correlation, covariance_of
from pdeready.terms.algebra import Product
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


def _seen(window: Window) -> np.ndarray:
    """The nodes at which all fields were measured. Where a law counts, the tests leave out much more."""
    film, shape = window.film, [len(axis.nodes) for axis in window.axes]
    nearest = [
        np.abs(own.places[:, None] - axis.nodes).argmin(0) for own, axis in zip(window.bases, window.axes, strict=True)
    ]
    owners = [np.abs(own.at(axis.nodes)).argmax(1) for own, axis in zip(film.bases, window.axes[1:], strict=True)]
    measured = np.all([each.sums.count > 0 for each in film.channels.values()], 0)[np.ix_(*nearest[1:])]
    return np.broadcast_to(measured & ~film.holes[window.frames][np.ix_(nearest[0], *owners)], shape).astype(float)


def _shrunk(samples: np.ndarray, axis: int) -> np.ndarray:
    """Wiener's filter along one axis, from the covariances of the first sample and of its draws of noise."""
    rows = np.moveaxis(samples, axis, 1).reshape(len(samples), samples.shape[axis], -1)
    grams = (rows @ rows.swapaxes(1, 2)).astype(float)
    noise = grams[1:].mean(0)
    ratios, turns = eigh(grams[0], noise := noise + (1e-6 * noise.trace() + 1e-30) * np.eye(len(noise)))
    gains = 1 - 1 / np.maximum(ratios, 1)
    # What the filter takes from the signal is an error too, so the draws shrink only by the root.
    first, others = ((noise @ turns * own @ turns.T).astype(np.float32) for own in (gains, np.sqrt(gains)))
    after = [None] * (samples.ndim - 1 - axis)
    return np.concatenate([along([first, *after], samples[:1]), along([others, *after], samples[1:])])


def _unmeasured(window: Window, samples: Sequence[Any], laws: dict[Product, np.ndarray], variables: Any) -> tuple:
    """The weights of the pressure and of the forcing for each sample, and their units."""
    layout, tables, sizes = window.of_products(variables, list(laws))
    turn = [variables.space.index(name) for name in layout.axes[1:]]
    factors = np.stack(list(laws.values()), -1)[:, turn] * sizes
    unit, seen = np.abs(factors).max(), _seen(window)
    cells = np.array(
        [np.ptp(window.film.grid.axes[k]) / own.count for k, own in zip(layout.axes[1:], window.bases[1:], strict=True)]
    )
    splines = [own.by_cell(axis.nodes, (0, 1)) for own, axis in zip(window.bases, window.axes, strict=True)]
    pairs = [(values, slopes * cells[0] / cell) for (values, slopes), cell in zip(splines[1:], cells, strict=True)]
    powers, turns = zip(*(eigh(slopes.T @ slopes, values.T @ values) for values, slopes in pairs), strict=True)
    total = sum(np.ix_(*powers), np.zeros(1))
    total.flat[0] = math.inf  # a constant has no gradient
    turned = [[pair[k] @ own for pair, own in zip(pairs, turns, strict=True)] for k in (0, 1)]
    shared, found = place((seen, *turned, total**-0.5, window.axes[0].tests[0])), []
    for k, (change, own) in enumerate(zip([samples[0], *samples[1:]], factors / unit, strict=True)):
        force = modes.at_nodes(layout, tables, samples[0], change, np.float32(k > 0), place(own))
        found.append(_split(force, *shared))
    potentials, steady = (np.array(each) for each in zip(*jax.device_get(found), strict=True))
    inverses = [np.linalg.pinv(values).astype(np.float32) for values, _ in splines]
    pressure = along([inverses[0], *(each.astype(np.float32) for each in turns)], potentials)
    forcing = along(inverses[1:], steady)[:, np.argsort(turn)]
    for each in (pressure, forcing):
        each[1:] -= each[0]
    return pressure, forcing, unit * cells[0], unit


def with_pressure(
    windows: Sequence[Window],
    samples: Sequence[Sequence[Any]],
    equations: Mapping[str, Equation],
    correlation: Correlation,
    rng: np.random.Generator,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each window of a film, the further fields' weights and their draws, and those fields' units.

    `samples` holds each window's weights and draws of their noise.
    """
    variables = next(iter(equations.values())).variables
    laws = _laws(equations, correlation, len(samples[0]) - 1, rng)
    parts = [_unmeasured(*pair, laws, variables) for pair in zip(windows, samples, strict=True)]
    order = [variables.space.index(axis) for _, axis in variables.flow if forcing_of(variables)[0] in variables.fields]
    unit, found = parts[0][3], []
    forcing = np.mean([own * np.float32(size / unit) for _, own, _, size in parts], 0)
    for axis in range(2, forcing.ndim) if order else ():
        forcing = _shrunk(forcing, axis)
    for window, (pressure, _, size, _) in zip(windows, parts, strict=True):
        steady = np.moveaxis(np.multiply.outer(window.bases[0].values.sum(0).astype(np.float32), forcing), 0, 2)
        weights = np.concatenate([_shrunk(pressure, 1)[:, None], steady[:, order]], 1)
        found.append((weights, np.array([size, *[unit] * len(order)])))
    return found
