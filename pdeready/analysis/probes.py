"""Which sine, as a start or as a drive, laws disagree on most. Each law is linearised around a uniform field."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial.legendre import legvander

from pdeready.results import Equation
from pdeready.results.curve import Curve
from pdeready.results.suggestion import Probe
from pdeready.terms.algebra import Coordinate, Derivative, evaluate
from pdeready.terms.parse import parse_term

_TRIED, _SAMPLES = 32, 48
_RIPPLES = 5  # Legendre modes by which a curve may bend
_LARGEST = 2.0  # times the first amplitude. A linearised law says nothing of a wave that grows further


class Setup(NamedTuple):
    """A run like the one that was made. The arrays have an entry for time and one for space.

    Attributes:
        finest: The shortest period and wavelength that it resolves.
        weight: The chi-squared of missing a sine of this amplitude altogether.
        offsets: Whether the sensors are fixed, so that a steady misfit could pass for their offsets.
    """

    centre: dict[str, float]
    extent: np.ndarray
    finest: np.ndarray
    levels: np.ndarray
    amplitude: float
    weight: float
    offsets: bool


def _polynomial(equation: Equation, level: float, setup: Setup) -> np.ndarray:
    """The slope of the right side less the left by each derivative, shaped (order in time, order in space)."""
    lhs, *terms = (parse_term(name, equation.variables) for name in (equation.lhs, *equation.coefficients))
    held = {Derivative(equation.variables.fields[0], (0, 0))}.union(*(term.derivatives() for term in (lhs, *terms)))
    moved, count = list(held), len(held)
    sizes = 1e-5 * setup.amplitude / np.prod(setup.extent ** np.array([each.index for each in moved]), 1)

    def value(atom: Derivative | Coordinate) -> np.ndarray:
        """With each derivative in turn moved up, and then down."""
        usual = setup.centre[atom.name] if isinstance(atom, Coordinate) else level * (not atom.order)
        return usual + np.outer([1, -1], sizes * [atom == each for each in moved])

    above, below = np.broadcast_to(equation.right_side(value) - evaluate(lhs.summands, value), (2, count))
    table = np.zeros(np.max([each.index for each in moved], 0) + 1)
    table[tuple(np.transpose([each.index for each in moved]))] = (above - below) / (2 * sizes)
    return np.nan_to_num(table, posinf=0, neginf=0)


def released(polynomial: np.ndarray, wavenumber: float, duration: float) -> np.ndarray:
    """A sine that starts at rest."""
    in_time = polynomial @ (1j * wavenumber) ** np.arange(polynomial.shape[1])
    in_time = np.trim_zeros(in_time * (_SAMPLES / duration) ** np.arange(len(in_time)), "b")
    if len(in_time) < 2:
        return np.zeros(_SAMPLES, complex)
    rates = np.eye(len(in_time) - 1, k=1, dtype=complex)
    rates[-1] = -in_time[:-1] / in_time[-1]
    step, states = scipy.linalg.expm(rates), [np.eye(len(rates), dtype=complex)[0]]
    for _ in range(_SAMPLES - 1):
        states.append(step @ states[-1])
    return np.array(states)[:, 0]


def driven(polynomial: np.ndarray, frequency: float, length: float) -> np.ndarray:
    """The wave that reaches furthest from a driven end. A drive that grows a little tells which waves leave it."""
    in_space = (frequency * (1e-4 + 1j)) ** np.arange(len(polynomial)) @ polynomial
    roots = np.roots((in_space / length ** np.arange(len(in_space)))[::-1])
    leaving = roots[roots.real < 0]
    if not len(leaving):
        return np.eye(_SAMPLES, dtype=complex)[0]
    return np.exp(leaving[np.argmax(leaving.real)] * np.linspace(0, 1, _SAMPLES))


def _variants(equation: Equation) -> list[Equation]:
    """The law, and then the same moved a tenth of a standard error along each axis of its covariance.

    A curve moves with its mean. It also bends within its band, since the response depends on its slope.
    """
    pairs = [(value, equation.stderr.get(term, 0.0)) for term, value in equation.coefficients.items()]
    values, errors = np.nan_to_num([*pairs, *equation.parameters.values()], posinf=0).T
    known = len(equation.correlation) == len(values)
    sizes, axes = np.linalg.eigh(np.reshape(equation.correlation, (len(values),) * 2) if known else np.eye(len(values)))

    def bent(term: str, change: np.ndarray) -> dict[str, Curve]:
        return {term: replace(equation.curves[term], values=tuple(equation.curves[term].values + change))}

    def moved(changes: np.ndarray) -> Equation:
        new, curves = iter(values + changes), dict[str, Curve]()
        for term, change in zip(equation.coefficients, changes, strict=False):
            curves |= bent(term, change) if term in equation.curves else {}
        coefficients = {term: next(new) for term in equation.coefficients}
        parameters = {name: (next(new), error) for name, (_, error) in equation.parameters.items()}
        return replace(equation, coefficients=coefficients, parameters=parameters, curves=curves)

    ripples = [
        bent(term, np.median(curve.errors) / 10 * mode)
        for term, curve in equation.curves.items()
        for mode in legvander(np.linspace(-1, 1, len(curve.values)), _RIPPLES).T[1:]
    ]
    changes = (errors[:, None] * axes * np.sqrt(np.maximum(sizes, 0))).T / 10
    return [equation, *map(moved, changes), *(replace(equation, curves=equation.curves | each) for each in ripples)]


def _capped(amplitudes: np.ndarray) -> np.ndarray:
    return np.nan_to_num(amplitudes / np.maximum(np.abs(amplitudes) / _LARGEST, 1), nan=_LARGEST)


def _separation(ours: np.ndarray, theirs: np.ndarray, weight: float, offsets: bool) -> float:
    """What is left of the difference once both laws' coefficients, and the size and phase of our sine, have adapted."""
    loose = [*(10 * (ours[1:] - ours[0])), *(10 * (theirs[1:] - theirs[0])), ours[0], 1j * ours[0]]
    loose += [np.full(_SAMPLES, phase) for phase in (1, 1j) if offsets]
    rows = np.sqrt(weight / _SAMPLES) * np.array([ours[0] - theirs[0], *loose])
    difference, *slopes = np.hstack([rows.real, rows.imag])
    design, target = np.vstack([np.transpose(slopes), np.eye(len(slopes))]), np.pad(difference, (0, len(slopes)))
    return float(np.sum((target - design @ np.linalg.lstsq(design, target)[0]) ** 2))


def best_probe(laws: Sequence[Equation], setup: Setup, axis: int) -> Probe:
    """A sine in space (`axis` 1) is a start, and one in time a drive. The first law is set against each other one."""
    response, probes = (driven, released)[axis], []
    variants = [_variants(law) for law in laws]
    longest = setup.extent[axis] * (1 + axis)
    for level in setup.levels.tolist():
        with np.errstate(all="ignore"):
            polynomials = [[_polynomial(each, level, setup) for each in own] for own in variants]
            for period in np.geomspace(longest, min(setup.finest[axis], longest), _TRIED).tolist():
                ours, *others = (
                    _capped(np.array([response(each, 2 * np.pi / period, setup.extent[1 - axis]) for each in own]))
                    for own in polynomials
                )
                apart = partial(_separation, weight=setup.weight, offsets=setup.offsets and axis == 1)
                # Either may be true. A sine that dies at once under the true law shows next to nothing.
                separations = tuple(min(apart(ours, theirs), apart(theirs, ours)) for theirs in others)
                probes.append(Probe(period, level, setup.amplitude, separations))
    # Logarithms, so that parting every rival beats parting one by far. Rounded, so that the usual level wins a tie.
    return max(probes, key=lambda probe: round(float(np.log1p(probe.separations).sum()), 2))
