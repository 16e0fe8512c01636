"""From a seed to a film: a scene, in a user's units, as a camera records it."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.blind.films import cameras, fairness, flows, maps
from benchmarks.blind.films.families import FAMILIES
from benchmarks.blind.films.scene import Laws, Scene
from benchmarks.blind.films.staging import stage, stored_or_staged
from pdeready import Measurements
from pdeready.terms.algebra import Derivative
from pdeready.terms.parse import parse_term

_NOISE = {"films": (0.1, 0.5), "cameras": (0.05, 0.2), "flows": (0.1, 0.5), "maps": (0.1, 0.1)}
GROUPS = tuple(_NOISE)
KINDS = {
    "flows": ("free", "drag", "forced", "free", "scalar", "forced", "drag", "forced", "free", "volume"),
    "maps": ("diffusivity", "wave speed", "diffusivity, flaw", "wave speed, flaw"),
}


@dataclass(frozen=True, eq=False)
class Film:
    """One case. The fields are shaped like the axes, of which time is the first.

    Attributes:
        clean: What obeys `truth`, from the frame `first` on, with any fields that were not measured. The frames before
            that precede a bleach.
        noise: As a share of each clean field's standard deviation.
        optional: The terms of `truth` that bleaching adds, and that are too small to matter.
        unbleached: The law of the sample itself, where `truth` holds bleaching as a loss.
    """

    axes: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]
    clean: dict[str, np.ndarray]
    truth: Laws
    family: str
    start: str
    noise: float
    faults: tuple[str, ...]
    first: int = 0
    optional: tuple[str, ...] = ()
    unbleached: Laws | None = None

    def measurements(self) -> Measurements:
        return Measurements.from_grid(self.axes, self.fields)


def family_of(seed: int, group: str = "films") -> str:
    """The families take turns."""
    names = KINDS.get(group, tuple(FAMILIES))
    return names[seed % len(names)]


def draw(group: str, seed: int, cache: Path | str | None = None) -> Film:
    """`cache` is a folder for the solutions, to be emptied when the families change."""
    name = family_of(seed, group)
    staging, rng = np.random.default_rng([GROUPS.index(group), seed]).spawn(2)
    own = {"flows": flows.stage, "maps": maps.stage}.get(group)
    make = partial(own, name, staging) if own else partial(stage, FAMILIES[name], staging)
    scene = stored_or_staged(Path(cache) / f"{group}-{seed}.npz", make) if cache else make()
    if group == "flows":
        return _of_flow(flows.in_units(scene, rng), name, seed, rng)
    if group == "maps":
        u, noise = scene.fields["u"], _NOISE[group][0]
        read = {"u": u + noise * u.std() * rng.standard_normal(u.shape, np.float32)}
        return Film(scene.axes, read, scene.fields, scene.laws, name, scene.start, noise, ())
    noise, bleached = rng.uniform(*_NOISE[group]), (name, scene.start) == ("heat", "spot")
    faults = cameras.draw_faults(FAMILIES[name].light, bleached, rng) if group == "cameras" else ()
    faults, outside, hole = _fair_regions(scene, faults, rng)
    if set(faults) & set(cameras.LIGHT) and FAMILIES[name].order == 2:  # the other fields are positive already
        u = scene.fields["u"]
        scene = replace(scene, fields={"u": u - u.min() + np.ptp(u) * rng.uniform(0.1, 0.6)})
    scene = _in_units(scene, noise if "shot noise" in faults else None, rng)
    first = int(rng.integers(3, 7)) if cameras.STILL in faults else 0
    t, clean = _with_still_frames(scene, first)
    shape = next(iter(clean.values())).shape
    gain = cameras.lighting(faults, shape, rng)
    film = Film(scene.axes | {"t": t}, {}, clean, scene.laws, name, scene.start, noise, faults, first)
    if "bleaching" in faults:
        rate = float(-np.log(1 - rng.uniform(0.05, 0.25)) / t[-1])
        fading = (np.exp(-rate * t) / np.exp(-rate * t).mean()).reshape(-1, *[1] * (len(shape) - 1))
        if all(parse_term(term, scene.variables).linear for _, terms in scene.laws.values() for term in terms):
            film = _with_loss(film, scene, rate, fading)
        else:
            gain = gain * fading
    fields = {
        field: cameras.record(gain * values, noise * values.std(), faults, outside, hole, rng)
        for field, values in film.clean.items()
    }
    return replace(film, fields=fields)


def _of_flow(scene: Scene, name: str, seed: int, rng: Generator) -> Film:
    """Every third has the least noise. Half have the errors of PIV, and a quarter a mask."""
    noise = rng.uniform(*_NOISE["flows"]) if seed % 3 else _NOISE["flows"][0]
    faults = ("PIV",) * (rng.random() < 0.5) + ("mask",) * (rng.random() < 0.25)
    regions = cameras.regions(faults, scene.fields["u"].shape, rng)
    clean = {field: scene.fields[field] for field in scene.laws}
    fields = {field: cameras.record(own, noise * own.std(), faults, *regions, rng) for field, own in clean.items()}
    return Film(scene.axes, fields, scene.fields, scene.laws, name, scene.start, noise, faults)


def _fair_regions(
    scene: Scene, faults: tuple[str, ...], rng: Generator
) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """The faults, and the regions that they hide. If every region that is tried hides the law, dust stands in."""
    shape = next(iter(scene.fields.values())).shape
    for _ in range(20):
        outside, hole = cameras.regions(faults, shape, rng)
        if not (outside | hole).any() or not fairness.objection(scene, ~(outside | hole)):
            return faults, outside, hole
    return _fair_regions(scene, tuple(sorted({*faults, "dust"} - {"outside", "mask"})), rng)


def _in_units(scene: Scene, shot_noise: float | None, rng: Generator) -> Scene:
    """Factors over five decades, and canonical names. Under shot noise the unit is the count that gives that noise."""
    time, length, *sizes = map(float, 10 ** rng.uniform(-2, 3, 2 + len(scene.fields)))
    units = dict(zip(scene.fields, sizes, strict=True))
    if "h" in units:  # the parts of a velocity share a unit
        units["v"] = units["u"]
    if shot_noise:
        units = {field: float(values.mean() / values.var()) / shot_noise**2 for field, values in scene.fields.items()}

    def unit(term: str) -> float:
        factors = [each for each in parse_term(term, scene.variables).summands[0][1] if isinstance(each, Derivative)]
        return float(np.prod([units[f.field] / time ** f.index[0] / length ** sum(f.index[1:]) for f in factors]))

    laws = {
        field: (lhs, {parse_term(term, scene.variables).name: c * unit(lhs) / unit(term) for term, c in terms.items()})
        for field, (lhs, terms) in scene.laws.items()
    }
    axes = {name: x * (time if name == "t" else length) for name, x in scene.axes.items()}
    return Scene(axes, {field: units[field] * values for field, values in scene.fields.items()}, laws, scene.start)


def _with_still_frames(scene: Scene, count: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The times and the fields, after so many frames of the even level into which a spot is bleached."""
    t, widths = scene.axes["t"], [(count, 0)] + [(0, 0)] * (len(scene.axes) - 1)
    fields = {field: np.pad(values, widths, constant_values=values[0].max()) for field, values in scene.fields.items()}
    return np.concatenate([t[1] * np.arange(count), t + t[1] * count]), fields


def _with_loss(film: Film, scene: Scene, rate: float, fading: np.ndarray) -> Film:
    """A linear law still holds for a fading field, with the rate added to each derivative in time."""
    lhs, terms = scene.laws["u"]
    added = {"u": -rate} if lhs == "u_t" else {"u_t": -2 * rate, "u": rate * terms.get("u_t", 0) - rate**2}
    lossy = terms | {term: terms.get(term, 0) + value for term, value in added.items()}
    clean = (fading * film.clean["u"]).astype(np.float32)
    column = fairness.columns(replace(scene, fields={"u": clean[film.first :]}))
    optional = tuple(
        term
        for term in added
        if term not in terms
        and fairness.remainder(column(lhs), [column(other) for other in lossy if other != term]) < fairness.MATTERS
    )
    return replace(film, clean={"u": clean}, truth={"u": (lhs, lossy)}, optional=optional, unbleached=scene.laws)
