"""Laws on a rod, in units in which the field and its typical wavenumber are near one."""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.random import Generator

from benchmarks.blind.families import near
from benchmarks.blind.wider.rod import RodLaw, Variation
from benchmarks.blind.wider.shapes import SMOOTH, draw_shape

Drawing = Callable[[Generator, int], RodLaw]  # the number says how often the family has had its turn


@dataclass(frozen=True)
class RodFamily:
    """As `Family`, but the start runs over the whole of `level` ± `swing`."""

    name: str
    law: Drawing
    duration: float
    level: float = 0.3
    swing: float = 1.0
    band: float = 1.3


def _varying(
    terms: dict[str, float], term: str, along: str, conservative: bool = False, shapes: tuple[str, ...] = SMOOTH
) -> Drawing:
    def law(rng: Generator, turn: int) -> RodLaw:
        variation = Variation(term, along, draw_shape(shapes[turn % len(shapes)], rng, term == "1"), conservative)
        return RodLaw("u_t", {name: near(rng, value) for name, value in terms.items()}, variation)

    return law


def _formed(lhs: str, terms: dict[str, float], *ranges: tuple[float, float]) -> Drawing:
    """The parameter lies in each of the ranges in turn."""

    def law(rng: Generator, turn: int) -> RodLaw:
        parameter = rng.uniform(*ranges[turn % len(ranges)])
        return RodLaw(lhs, {name: near(rng, value) for name, value in terms.items()}, parameter=parameter)

    return law


def _from(first: int) -> tuple[str, ...]:
    """Each family begins at another shape, so that a short run of seeds is varied."""
    return SMOOTH[first:] + SMOOTH[:first]


_HEAT = {"u_xx": 1.0}
VARYING = (
    RodFamily("speed-in-x", _varying({"u_x": -1.0, "u_xx": 0.2}, "u_x", "x"), 4.0),
    RodFamily("conductivity-in-x", _varying(_HEAT, "u_xx", "x", True, _from(2)), 1.2),
    RodFamily("diffusivity-in-t", _varying(_HEAT, "u_xx", "t", shapes=_from(3)), 1.0),
    RodFamily("two-layers", _varying(_HEAT, "u_xx", "x", True, ("two layers",)), 1.2),
    RodFamily("steady-source", _varying({"u_xx": 0.6, "1": 0.3}, "1", "x", shapes=_from(6)), 2.0),
    RodFamily("diffusivity-in-x", _varying(_HEAT, "u_xx", "x", shapes=_from(1)), 1.2),
)

_UPTAKE = RodFamily("saturating-uptake", _formed("u_t", {"u_xx": 0.2, "u/(K + u)": -0.6}, (0.08, 0.3)), 3.0, 1, 0.95)
_SINE = RodFamily("sine-gordon", _formed("u_tt", {"u_xx": 1.0, "sin(k*u)": -2.0}, (0.8, 1.2)), 6.0, 0, 4.0, 0.8)
_POWER = RodFamily(
    "power-diffusivity", _formed("u_t", {"(u**m*u_x)_x": 0.8}, (1.35, 1.65), (0.35, 0.65), (2.35, 2.65)), 1.2, 1, 0.95
)
FREE_FORM = (_SINE, _UPTAKE, _POWER)
PARAMETERS = (
    _UPTAKE,
    RodFamily("power-decay", _formed("u_t", {"u_xx": 0.25, "u**m": -0.6}, (1.35, 1.65), (0.4, 0.7)), 1.6, 1.1, 0.9),
    _SINE,
    RodFamily("arrhenius", _formed("u_t", {"u_xx": 0.25, "exp(-E/u)": -2.0}, (0.8, 2.0)), 2.0, 1.1, 0.9),
    _POWER,
)
