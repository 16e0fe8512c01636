"""Families of laws, in units in which the field and its typical wavenumber are near one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from benchmarks.blind.laws import Derivatives, Law


@dataclass(frozen=True)
class Family:
    """A kind of law, and the experiments that show it at work.

    Attributes:
        law: Draws the coefficients.
        duration: About how long a random start takes to change, and no longer than it lasts.
        level: The start's mean.
        swing: The start's largest departure from its mean.
        band: The start's typical wavenumber.
        driven: The share of experiments that are driven from their ends, as a rod is.
    """

    name: str
    law: Callable[[Generator], Law]
    duration: float
    level: float = 0.0
    swing: float = 1.0
    band: float = 1.3
    driven: float = 0.0


def near(rng: Generator, value: float) -> float:
    return value * float(np.exp(rng.uniform(-0.35, 0.35)))


def _free(lhs: str, terms: dict[str, float]) -> Callable[[Generator], Law]:
    """Each coefficient varies by itself."""
    return lambda rng: Law(lhs, {term: near(rng, value) for term, value in terms.items()})


def _tied(*parts: dict[str, float]) -> Callable[[Generator], Law]:
    """A law for u_t in which the coefficients of one part keep their ratios."""

    def law(rng: Generator) -> Law:
        sizes = [near(rng, 1.0) for _ in parts]
        pairs = zip(sizes, parts, strict=True)
        return Law("u_t", {term: size * value for size, part in pairs for term, value in part.items()})

    return law


def _nagumo(rng: Generator) -> Law:
    rate, threshold = near(rng, 4.0), rng.uniform(0.25, 0.45)
    return Law("u_t", {"u_xx": near(rng, 0.3), "u": -rate * threshold, "u**2": rate * (1 + threshold), "u**3": -rate})


# Like families stand apart, so that a short run of seeds is varied. Keep the number of families prime to 2 and 3:
# only then does each meet every layout and every instrument.
INSIDE = (
    Family("heat", _free("u_t", {"u_xx": 1.0}), 1.5, level=0.5, driven=0.6),
    Family("kdv", _free("u_t", {"u*u_x": -1.0, "u_xxx": -0.4}), 4.0, swing=2.0, band=1.0),
    Family("fisher", _tied({"u_xx": 0.3}, {"u": 1.0, "u**2": -1.0}), 3.0, level=0.4, swing=0.39),
    Family("wave", _free("u_tt", {"u_xx": 1.0}), 9.0),
    Family("burgers", _free("u_t", {"u_xx": 0.25, "u*u_x": -1.0}), 4.0, swing=1.3),
    Family("thin-film", _tied({"u_x": -0.6}, {"u*u_xxxx": -0.15, "u_x*u_xxx": -0.15}), 2.5, level=1.0, swing=0.75),
    Family("heat-loss", _free("u_t", {"u_xx": 1.0, "u": -0.5, "1": 0.5}), 1.5, level=0.3, driven=0.6),
    Family("klein-gordon", _free("u_tt", {"u_xx": 1.0, "u": -1.0}), 8.0),
    Family("kuramoto-sivashinsky", _free("u_t", {"u_xx": -1, "u_xxxx": -1, "u*u_x": -1}), 10.0, swing=3.0, band=0.8),
    Family("advection-diffusion", _free("u_t", {"u_x": -1.0, "u_xx": 0.3}), 4.0, level=0.5, driven=0.4),
    Family("allen-cahn", _tied({"u_xx": 0.3}, {"u": 1.0, "u**3": -1.0}), 3.0),
    Family("beam", _free("u_tt", {"u_xxxx": -0.5}), 7.0, band=1.0),
    Family("porous-medium", _tied({"u*u_xx": 1.0, "u_x**2": 1.0}), 1.5, level=1.0, swing=0.95, driven=0.4),
    Family("kdv-burgers", _free("u_t", {"u*u_x": -1.0, "u_xx": 0.15, "u_xxx": -0.3}), 4.0, swing=2.0),
    Family("nonlinear-string", _free("u_tt", {"u_xx": 1.0, "u_x*u_xx": 0.45}), 3.5, band=0.9),
    Family("advection-decay", _free("u_t", {"u_x": -1.0, "u_xx": 0.3, "u": -0.25}), 3.5, level=0.7, driven=0.4),
    Family("swift-hohenberg", _tied({"u": -0.5}, {"u_xx": -2.0, "u_xxxx": -1.0}, {"u**3": -1.0}), 2.0, 0.3, 1.5),
    Family("damped-wave", _free("u_tt", {"u_xx": 1.0, "u_t": -0.3}), 8.0),
    Family("traffic", _free("u_t", {"u_x": -1.0, "u*u_x": 2.0, "u_xx": 0.2}), 5.0, level=0.4, swing=0.4),
    Family("modified-kdv", _free("u_t", {"u**2*u_x": -1.0, "u_xxx": -0.4}), 4.0, swing=1.5, band=1.0),
    Family("nagumo", _nagumo, 3.0, level=0.45, swing=0.75),
    Family("epitaxy", _tied({"u_xx": -1.0, "u_x**2*u_xx": 3.0}, {"u_xxxx": -0.5}), 4.0, swing=0.5, band=0.9),
    Family("phi-4", _free("u_tt", {"u_xx": 1.0, "u": 1.0, "u**3": -1.0}), 7.0, swing=1.5, band=1.0),
    Family("kpz", _free("u_t", {"u_xx": 0.4, "u_x**2": 0.5}), 2.5, swing=2.0),
    Family("dispersive-wave", _free("u_t", {"u_x": -1.0, "u_xxx": -0.4}), 6.0),
)


def _angle(x: np.ndarray) -> np.ndarray:
    """Once round the ring, so that a function of it is smooth at the seam."""
    return 2 * np.pi * np.arange(len(x)) / len(x)


def _travelling(rng: Generator) -> Callable[[float, np.ndarray], np.ndarray]:
    """The phase of a pattern that moves round the ring."""
    turning, phase = near(rng, 1.2) * rng.choice([-1, 1]), rng.uniform(0, 2 * np.pi)
    return lambda t, x: _angle(x) + phase - turning * t


def _travelling_speed(rng: Generator) -> Law:
    speed, drift, phase = near(rng, 1.0), rng.uniform(0.35, 0.7), _travelling(rng)
    terms = {"u_x": -speed, "u_xx": near(rng, 0.15)}
    return Law("u_t", terms, extra=lambda u, t, x: speed * drift * np.sin(phase(t, x)) * u("u_x"))


def _travelling_diffusivity(rng: Generator) -> Law:
    mean, drift, phase = near(rng, 0.6), rng.uniform(0.5, 0.8), _travelling(rng)
    return Law("u_t", {"u_xx": mean}, extra=lambda u, t, x: mean * drift * np.sin(phase(2 * t, x)) * u("u_xx"))


def _moving_source(rng: Generator) -> Law:
    strength, sharpness, phase = near(rng, 0.8), near(rng, 6.0), _travelling(rng)
    terms = {"u_xx": near(rng, 0.6)}
    return Law("u_t", terms, extra=lambda u, t, x: strength * np.exp(sharpness * (np.cos(phase(t, x)) - 1)))


def _hidden_field(rng: Generator) -> Law:
    """u is consumed by a second field, which drifts and diffuses unseen."""
    speed, spread, modes = near(rng, 1.2), near(rng, 0.1), np.arange(1, 5)[:, None]
    sizes, phases = rng.uniform(0.1, 0.3, (4, 1)), rng.uniform(0, 2 * np.pi, (4, 1))

    def extra(u: Derivatives, t: float, x: np.ndarray) -> np.ndarray:
        k = modes * _angle(x)[1] / x[1]
        ripples = sizes * np.exp(-spread * k**2 * t) * np.sin(k * (x - speed * t) + phases)
        return -0.6 * (sizes.sum() + ripples.sum(0)) * u("u")

    return Law("u_t", {"u_xx": near(rng, 0.3)}, extra=extra)


def _fractional_diffusion(rng: Generator) -> Law:
    rate, power = near(rng, 0.4), rng.uniform(0.6, 1.4)
    return Law("u_t", {"u_x": -near(rng, 0.7)}, symbol=lambda k: -rate * k**power)


def _nonlocal_competition(rng: Generator) -> Law:
    rate, reach = near(rng, 1.5), near(rng, 2.5)

    def extra(u: Derivatives, t: float, x: np.ndarray) -> np.ndarray:
        top_hat = np.sinc(2 * reach * np.fft.rfftfreq(len(x), x[1]))
        return -rate * u("u") * np.fft.irfft(top_hat * np.fft.rfft(u("u")))

    return Law("u_t", {"u_xx": near(rng, 0.15), "u": rate}, extra=extra)


OUTSIDE = (
    Family("travelling-speed", _travelling_speed, 5.0),
    Family("fractional-diffusion", _fractional_diffusion, 4.0, level=0.5, band=1.8),
    Family("hidden-field", _hidden_field, 3.0, level=1.0, swing=0.9),
    Family("viscoelastic-wave", _free("u_tt", {"u_xx": 1.0, "u_xxt": 0.25}), 7.0),
    Family("moving-source", _moving_source, 2.5),
    Family("nonlocal-competition", _nonlocal_competition, 4.0, level=0.6, swing=0.58),
    Family("travelling-diffusivity", _travelling_diffusivity, 2.0),
)
