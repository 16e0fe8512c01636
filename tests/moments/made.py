"""Films whose laws are known exactly: cut from a periodic plane, on which a linear law is solved mode by mode."""

import numpy as np
import pytest

import pdeready
from pdeready import Measurements

SIDE, VIEW, FRAMES = 64, 48, 32
X = np.arange(VIEW) * 2 * np.pi / SIDE
T = np.linspace(0, 1, FRAMES)
KX, KY = np.meshgrid(*[np.fft.fftfreq(SIDE, 1 / SIDE)] * 2, indexing="ij")
K2 = KX**2 + KY**2
LAPLACIAN = "u_xx + u_yy"


def start(seed=0, width=3.0):
    """The spectrum of a smooth random field of unit variance."""
    spectrum = np.fft.fft2(np.random.default_rng(seed).normal(size=K2.shape)) * np.exp(-K2 / (2 * width**2)) * (K2 > 0)
    return spectrum / np.fft.ifft2(spectrum).real.std()


PLANE = np.fft.ifft2(start()).real


def laplacian(u, d):
    return d(u, 2, 0) + d(u, 0, 2)


def seen(spectra):
    return np.fft.ifft2(spectra).real[..., :VIEW, :VIEW]


def evolved(rate, seed=0, t=T):
    return seen(start(seed) * np.exp(rate * t[:, None, None]))


def heat(seed=0, t=T):
    """u_t = 0.1 ∇²u."""
    return evolved(-0.1 * K2, seed, t)


def wave(seed=0, t=T):
    """u_tt = 4 ∇²u."""
    return seen(start(seed) * np.cos(2 * np.sqrt(K2) * t[:, None, None]))


def stepped(rate, first, t=T, steps=8):
    """The whole plane by Runge and Kutta. `rate` takes the field and a function for its derivatives."""

    def slope(u):
        return rate(u, lambda f, a, b: np.fft.ifft2((1j * KX) ** a * (1j * KY) ** b * np.fft.fft2(f)).real)

    frames = [u := first]
    for h in np.repeat(np.diff(t) / steps, steps):
        k1 = slope(u)
        k2 = slope(u + h / 2 * k1)
        k3 = slope(u + h / 2 * k2)
        frames.append(u := u + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(u + h * k3)))
    return np.array(frames[::steps])[..., :VIEW, :VIEW]


def noisy(u, noise=0.1, seed=0):
    return u + noise * u.std() * np.random.default_rng(seed + 1000).normal(size=u.shape)


def film(u, t=T, **options):
    return Measurements.from_grid({"t": t, "x": X, "y": X}, u if isinstance(u, dict) else {"u": u}, **options)


def discover(u, t=T, **options):
    return pdeready.discover(film(u, t), progress=False, **options)


def holds(result, truth, share):
    """The very terms, each within this share of the truth."""
    assert result.equation.coefficients == pytest.approx(truth, rel=share, abs=0)
    return True
