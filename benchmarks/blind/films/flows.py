"""Navier-Stokes flows in a plane or a volume, with their true pressure, cut from a larger periodic box."""

import itertools
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import fft

from benchmarks.blind.films.fairness import MATTERS, columns, remainder
from benchmarks.blind.films.scene import Laws, Scene, along_axes
from benchmarks.blind.films.solver import sampler

_TAIL = 3e-3  # the most that the finest tenth of the wavenumbers may hold of the velocity


def stage(kind: str, rng: Generator) -> Scene:
    """The velocity starts with a spread of one, in eddies whose wavenumber is about one."""
    for _ in range(30):
        scene = _attempt(kind, rng)
        if scene and _is_fair(scene):
            return scene
    raise RuntimeError(f"No fair flow was found for {kind}.")


def _attempt(kind: str, rng: Generator) -> Scene | None:
    is_volume, is_forced = kind == "volume", kind == "forced"
    space, size = ("xyz", [24, 32, 32, 32]) if is_volume else ("xy", [64, 96, 96])
    if not is_volume and rng.random() < 0.3:
        size = [int(rng.integers(32, 81)), *map(int, rng.integers(48, 129, 2))]
    pitch, step = rng.uniform(0.2, 0.28) if is_volume else rng.uniform(0.14, 0.22), 0.33
    modes = [fft.next_fast_len(int(1.25 * pitch * count / step), real=True) for count in size[1:]]
    viscosity = rng.uniform(0.1, 0.2) if is_volume else rng.uniform(0.04, 0.12)
    drag = rng.uniform(0.08, 0.25) * (kind == "drag" or is_forced and rng.random() < 0.6)
    spreading, buoyancy = rng.uniform(0.12, 0.2), rng.uniform(0.4, 0.8) * rng.integers(2) * (kind == "scalar")

    count, axes = len(space), tuple(range(-len(space), 0))
    lines = [*(fft.fftfreq(n, step) for n in modes[:-1]), fft.rfftfreq(modes[-1], step)]
    waves = 2 * np.pi * np.array(np.meshgrid(*lines, indexing="ij"))
    squares = np.sum(waves**2, 0)
    kept, inverse = squares < (0.97 * np.pi / step) ** 2, 1 / np.where(squares > 0, squares, np.inf)

    def real(spectra: np.ndarray) -> np.ndarray:
        return fft.irfftn(spectra, modes, axes)

    def projected(vector: np.ndarray) -> np.ndarray:
        return vector - waves * np.sum(waves * vector, 0) * inverse

    def eddies(peak: float, spread: float) -> np.ndarray:
        drawn = projected(fft.rfftn(rng.normal(size=(count, *modes)), axes=axes))
        drawn *= np.sqrt(squares) * np.exp(-squares / peak**2)
        return drawn * spread / real(drawn).std()

    force = eddies(1.2, rng.uniform(0.2, 0.4) * is_forced)
    if is_forced and rng.random() < 0.5:  # Kolmogorov's stripes
        stripes = np.sin(2 * np.pi * round(modes[1] * step / rng.uniform(4, 7)) * np.arange(modes[1]) / modes[1])
        force = fft.rfftn([np.tile(stripes, (modes[0], 1)) * rng.uniform(0.3, 0.6), np.zeros(modes)], axes=axes)
    state = np.concatenate([eddies(1, 1), eddies(0.8, 1)[: int(kind == "scalar")]])
    damping = np.array([viscosity * squares + drag] * count + [spreading * squares])[: len(state)]

    def pushes(state: np.ndarray) -> np.ndarray:
        """All but the damping and the pressure."""
        values = real(state)
        total = -1j * np.sum(waves * fft.rfftn(values[:, None] * values[:count], axes=axes), 1) * kept
        total[:count] += force
        total[1] += buoyancy * state[-1]
        return total

    def rate(state: np.ndarray) -> np.ndarray:
        total = pushes(state)
        return np.concatenate([projected(total[:count]), total[count:]])

    gap = rng.uniform(0.06, 0.1)
    pixels = {name: pitch * np.arange(n) for name, n in zip(space, size[1:], strict=True)}
    matrices = [np.eye(len(state) + 1), *(sampler(n, step, x) for n, x in zip(modes, pixels.values(), strict=True))]
    frames, lead, half = [], 2 + 20 * is_forced, np.exp(-damping * (tick := gap / 2) / 2)
    for k in range(2 * (lead + size[0])):  # Runge and Kutta's steps, with the damping taken out exactly
        if k >= 2 * lead and not k % 2:
            pressure = -1j * np.sum(waves * pushes(state)[:count], 0) * inverse
            frames.append(along_axes(matrices, real(np.concatenate([state, [pressure]]))))
            finest = state[:count] * (squares > (0.87 * np.pi / step) ** 2)
            if not np.linalg.norm(finest) < _TAIL * np.linalg.norm(state[:count]):
                return None
        a = rate(state)
        b = rate(half * (state + tick / 2 * a))
        c = rate(half * state + tick / 2 * b)
        d = rate(half * (half * state + tick * c))
        state = half * (half * (state + tick / 6 * a) + tick / 3 * (b + c)) + tick / 6 * d

    velocity = dict(zip("uvw", space, strict=False))

    def carried(name: str, spread: float) -> dict[str, float]:
        laplacian = " + ".join(f"{name}_{a}{a}" for a in space)
        return {f"{u}*{name}_{a}": -1.0 for u, a in velocity.items()} | {laplacian: spread}

    laws: Laws = {}
    for u, x in velocity.items():
        further = {u: -drag, "c": buoyancy * (u == "v"), f"p_{x}": -1.0, f"f{x}": 1.0 * is_forced}
        laws[u] = f"{u}_t", carried(u, viscosity) | {term: value for term, value in further.items() if value}
    laws |= {"c": ("c_t", carried("c", spreading))} if kind == "scalar" else {}
    fields = dict(zip([*laws, "p"], np.stack(frames, 1).astype(np.float32), strict=True))
    steady = along_axes([np.eye(count), *matrices[1:]], real(force)).astype(np.float32)
    fields |= {f"f{a}": np.broadcast_to(own, size) for a, own in zip(space, steady, strict=True) if is_forced}
    return Scene({"t": gap * np.arange(size[0])} | pixels, fields, laws, "eddies")


def _is_fair(scene: Scene) -> bool:
    """Each vector term must matter in the curl, beside any steady forcing."""
    column, (first, second) = columns(scene), itertools.islice(scene.laws.values(), 2)
    frames = len(range(1, len(scene.axes["t"]) - 1, 1 + len(scene.axes["t"]) // 16))

    def curl(along_x: str, along_y: str) -> np.ndarray:
        values = column(f"({along_y})_x - ({along_x})_y").reshape(frames, -1)
        return (values - values.mean(0) * ("fx" in scene.fields)).ravel()

    advection = [" + ".join(term for term in terms if "*" in term) for _, terms in (first, second)]
    laplacians = [term for _, terms in (first, second) for term in terms if "+" in term]
    terms = [curl(*advection), curl(*laplacians)]
    terms += [curl("u", "v")] * ("u" in first[1]) + ([curl("0", "c")] if "c" in second[1] else [])
    left = curl("u_t", "v_t")
    return all(remainder(left, terms[:k] + terms[k + 1 :]) > MATTERS for k in range(len(terms)))


def in_units(scene: Scene, rng: Generator) -> Scene:
    """A time and a length over five decades. The velocity has their ratio as its unit, as it does in PIV."""
    time, length = map(float, 10 ** rng.uniform(-2, 3, 2))
    speed = length / time
    units = dict.fromkeys("uvw", speed) | {"p": speed**2, "c": 1.0} | dict.fromkeys(("fx", "fy"), speed / time)

    def factor(field: str, term: str) -> float:
        return length * speed if "+" in term else {field: 1 / time, "c": speed / time}.get(term, 1)

    laws = {u: (lhs, {k: c * factor(u, k) for k, c in terms.items()}) for u, (lhs, terms) in scene.laws.items()}
    axes = {name: x * (time if name == "t" else length) for name, x in scene.axes.items()}
    return replace(scene, axes=axes, fields={k: units[k] * each for k, each in scene.fields.items()}, laws=laws)
