"""Fourier solutions on a periodic plane or volume: exact for linear laws, and by ETDRK4 for the others."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
from scipy import fft

from benchmarks.blind.films.scene import Laws, along_axes
from pdeready.terms.algebra import Derivative, Sum, Variables, evaluate
from pdeready.terms.parse import parse_term

_TAIL = 1e-4  # the most that the finest tenth of the wavenumbers may hold of a field's spread


def solve(
    laws: Laws, start: np.ndarray, step: float, tick: float, ticks: np.ndarray, pixels: dict[str, np.ndarray]
) -> np.ndarray | None:
    """The fields at the times `tick * ticks` and at the pixels, or None if the grid does not resolve them.

    `start` holds the fields on a grid of spacing `step`. A law of second order is linear, and its rate comes last.
    """
    modes, axes = start.shape[1:], tuple(range(-len(pixels), 0))
    waves = np.ix_(*(2 * np.pi * fft.fftfreq(n, step) for n in modes[:-1]), 2 * np.pi * fft.rfftfreq(modes[-1], step))

    @cache
    def symbol(index: tuple[int, ...]) -> np.ndarray:
        total = np.ones(())
        for k, order in zip(waves, index[1:], strict=True):
            total = total * (1j * k) ** order
        return total

    spectra = fft.rfftn(start, axes=axes)
    linear, damping, rests = _split(laws, Variables(("t", *pixels), tuple(laws)), symbol, spectra.shape[1:])

    def nonlinear(state: np.ndarray) -> np.ndarray:
        named = dict(zip(laws, state, strict=True))
        value = cache(lambda each: fft.irfftn(symbol(each.index) * named[each.field], modes))
        return np.array([fft.rfftn(evaluate(rest, value)) for rest in rests])

    if len(start) > len(laws):
        states = _swinging(spectra, linear, damping, tick * ticks)
    elif any(rests):
        states = _stepped(spectra, linear, nonlinear, tick, ticks)
    else:
        states = (spectra * np.exp(linear * time) for time in tick * ticks)
    finest = sum(np.abs(k) > 0.9 * np.pi / step for k in waves) > 0
    matrices = [np.eye(len(laws)), *(sampler(n, step, x) for n, x in zip(modes, pixels.values(), strict=True))]
    frames, tail = [], np.zeros(len(laws))
    for state in states:
        tail = np.maximum(tail, np.linalg.norm(state[:, finest], axis=1) / np.prod(modes))
        frames.append(along_axes(matrices, fft.irfftn(state, modes)))
    fields = np.stack(frames, 1)
    return fields if np.all(tail < _TAIL * fields.reshape(len(laws), -1).std(1)) else None


def _split(
    laws: Laws, variables: Variables, symbol: Callable[[tuple[int, ...]], np.ndarray], shape: Sequence[int]
) -> tuple[np.ndarray, float, list[Sum]]:
    """The symbol of what is linear in each law's own field, the damping, and the other monomials."""
    linear, damping, rests = np.zeros((len(laws), *shape), complex), 0.0, []
    for row, (field, (_, terms)) in enumerate(laws.items()):
        rest = []
        for term, coefficient in terms.items():
            for weight, product in parse_term(term, variables).summands:
                match product:
                    case (Derivative(name, index),) if name == field and index[0]:
                        damping -= coefficient * weight
                    case (Derivative(name, index),) if name == field:
                        linear[row] += coefficient * weight * symbol(index)
                    case _:
                        rest.append((coefficient * weight, product))
        rests.append(tuple(rest))
    return linear, damping, rests


def _swinging(spectra: np.ndarray, linear: np.ndarray, damping: float, times: np.ndarray) -> Iterator[np.ndarray]:
    frequency = np.sqrt(-linear - damping**2 / 4)
    for t in times:
        kick = (spectra[1] + damping / 2 * spectra[0]) * t * np.sinc(frequency * t / np.pi)
        yield np.exp(-damping * t / 2) * (spectra[0] * np.cos(frequency * t) + kick)


def _stepped(
    state: np.ndarray, linear: np.ndarray, rest: Callable[[np.ndarray], np.ndarray], tick: float, ticks: np.ndarray
) -> Iterator[np.ndarray]:
    """Cox and Matthews's scheme for a real symbol. Means over a circle keep the weights accurate near zero."""
    z = tick * linear.real[..., None] + np.exp(1j * np.pi * (np.arange(8) + 0.5) / 8)
    half, grown = np.exp(tick * linear.real / 2), np.exp(z)
    parts = z**2 * (np.exp(z / 2) - 1), grown * (4 - 3 * z + z**2) - 4 - z, 2 * (2 + z + grown * (z - 2))
    q, first, middle, last = (
        tick * (part / z**3).mean(-1).real for part in (*parts, grown * (4 - z) - 4 - 3 * z - z**2)
    )
    for count in np.diff(ticks, prepend=0):
        for _ in range(count):
            now, carried = rest(state), half * state
            a = carried + q * now
            at_a = rest(a)
            at_b = rest(carried + q * at_a)
            state = half * carried + first * now + middle * (at_a + at_b) + last * rest(half * a + q * (2 * at_b - now))
        yield state


def sampler(count: int, step: float, places: np.ndarray) -> np.ndarray:
    """The matrix of trigonometric interpolation."""
    return fft.fft(np.exp(2j * np.pi * np.outer(places, fft.fftfreq(count, step)))).real / count
