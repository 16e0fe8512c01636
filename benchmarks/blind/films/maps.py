"""Heat and waves in a plate whose coefficient varies smoothly, or has a flaw, or both."""

import numpy as np
from numpy.random import Generator
from scipy import fft

from benchmarks.blind.films.families import LAPLACIAN
from benchmarks.blind.films.scene import Scene, along_axes
from benchmarks.blind.films.solver import sampler
from benchmarks.blind.films.starts import shape

FLAW = 0.1  # of the view, across at half its depth
_SIZE, _MODES = (64, 96, 96), 80


def stage(kind: str, rng: Generator) -> Scene:
    """Beside u, the scene holds the map, and what it would be without its flaw. Its mean is about one."""
    is_wave, pitch = "wave" in kind, rng.uniform(0.25, 0.33)
    view, pixels = np.full(2, pitch * _SIZE[1]), pitch * np.arange(_SIZE[1])
    step, modes = 1.25 * view[0] / _MODES, [_MODES] * 2
    broad = shape("smooth", modes, step / 2.5, view, rng)
    sound = 1 + rng.uniform(0.3, 0.8) * (broad - 0.5) * ("flaw" not in kind or rng.random() < 0.5)
    x, y = (step * np.arange(_MODES) - rng.uniform(0.25, 0.75) * view[0] for _ in "xy")
    depth = rng.choice([-rng.uniform(0.3, 0.5), rng.uniform(0.4, 0.8)]) * ("flaw" in kind)
    whole = sound * (1 + depth * 2 ** (-np.add.outer(x**2, y**2) / (FLAW * view[0] / 2) ** 2))
    is_inside, damping = not is_wave or rng.random() < 0.5, rng.uniform(0.08, 0.2) * rng.integers(2) * is_wave

    waves = 2j * np.pi * np.array(np.meshgrid(fft.fftfreq(_MODES, step), fft.rfftfreq(_MODES, step), indexing="ij"))

    def rate(state: np.ndarray) -> np.ndarray:
        if is_inside:
            push = np.sum(waves * fft.rfft2(whole * fft.irfft2(waves * state[0])), 0)
        else:
            push = fft.rfft2(whole * fft.irfft2(np.sum(waves**2, 0) * state[0]))
        return np.array([state[1], push - damping * state[1]]) if is_wave else push[None]

    start = str(rng.choice(["smooth", "smooth", "blobs"]))
    state = fft.rfft2([shape(start, modes, step, view, rng), np.zeros(modes)][: 1 + is_wave])
    gap, fastest = rng.uniform(*((8, 16) if is_wave else (3, 6))) / _SIZE[0], whole.max() * 2 * (np.pi / step) ** 2
    ticks = int(gap * (fastest**0.5 if is_wave else fastest / 2.5)) + 1
    frames, h, matrices = [], gap / ticks, [sampler(_MODES, step, pixels)] * 2
    for _ in range(_SIZE[0]):
        for _ in range(ticks):
            a = rate(state)
            b = rate(state + h / 2 * a)
            c = rate(state + h / 2 * b)
            state = state + h / 6 * (a + 2 * b + 2 * c + rate(state + h * c))
        frames.append(along_axes(matrices, fft.irfft2(state[0])))
    time, length = map(float, 10 ** rng.uniform(-2, 3, 2))
    unit = length**2 / time ** (1 + is_wave)
    fields = {"u": np.array(frames, np.float32)}
    fields |= {name: unit * along_axes(matrices, own) for name, own in (("map", whole), ("sound", sound))}
    terms = {LAPLACIAN: float(fields["map"].mean())} | ({"u_t": -damping / time} if damping else {})
    axes = {"t": time * gap * np.arange(_SIZE[0]), "x": length * pixels, "y": length * pixels}
    form = "conservative" if is_inside else "outside"
    return Scene(axes, fields, {"u": ("u_tt" if is_wave else "u_t", terms)}, f"{start}, {form}")
