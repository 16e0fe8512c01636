"""What a discovery found out about the instrument, and that in plain words."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from pdeready.results.camera import Camera

_LISTED = 12  # sensors; of more, only the worst are named


@dataclass(frozen=True)
class Sensor:
    """A fixed sensor reads `offset + gain * field`. A field that stays far from its zero is counted from its mean.

    Attributes:
        position: Where it is said to be, along each space coordinate.
        shift: How far from there it seems to be, on a line.
        noise: Its noise over that of the others, if it is surely far larger, and otherwise 1.
    """

    position: tuple[float, ...]
    offset: float = 0.0
    gain: float = 1.0
    shift: float = 0.0
    noise: float = 1.0


@dataclass(frozen=True)
class Diagnosis:
    """The instrument behind one field, in the user's units. A fault that the data do not show has its neutral value.

    Attributes:
        noise: The standard deviation of the readings around the fit.
        correlation: Between successive readings, for each coordinate along which there is any.
        inflation: How many readings are worth one independent one.
        sensors: Empty unless the same places were measured again and again.
        frame_offsets: The standard deviation of what all readings of one time share.
        growth: The noise at the noisiest level of the signal over that at the quietest.
        tails: The degrees of freedom of Student's t, or None for Gaussian noise.
        clipped: How many readings stop at a limit that the field passes.
        camera: For a film that was fitted by its moments.
        frame_gains: The standard deviation of the gain that all readings of one time share.
        lag: How much later each sensor is read than the one before it along the line.
        counts: Whether the readings are counts, whose variance follows their mean.
    """

    noise: float
    correlation: dict[str, float] = field(default_factory=dict)
    inflation: float = 1.0
    sensors: tuple[Sensor, ...] = ()
    frame_offsets: float = 0.0
    growth: float = 1.0
    tails: float | None = None
    clipped: int = 0
    camera: Camera | None = None
    frame_gains: float = 0.0
    lag: float = 0.0
    counts: bool = False

    @property
    def offsets(self) -> np.ndarray:
        return np.array([sensor.offset for sensor in self.sensors])

    @property
    def gains(self) -> np.ndarray:
        return np.array([sensor.gain for sensor in self.sensors])

    def findings(self) -> list[str]:
        """A sentence for each fault that was found and allowed for."""
        found = [
            self._by_sensor("Sensors read off by", self.offsets, "+.2g"),
            self._by_sensor(
                "Their gains are off by" if self.offsets.any() else "Gains are off by", self.gains - 1, "+.1%"
            ),
            self._by_sensor("Sensors seem displaced by", np.array([each.shift for each in self.sensors]), "+.2g"),
            self._bad_sensors(),
            *(
                f"The noise is correlated along {name} ({value:.2f} between neighbours)."
                for name, value in self.correlation.items()
            ),
        ]
        fate = "were left out" if self.camera else "count only as bounds"
        conditional = [
            (self.frame_offsets, f"Each frame has an offset, of about {self.frame_offsets:.2g}."),
            (self.frame_gains, f"Each frame has a gain, off by about {self.frame_gains:.1%}."),
            (
                self.lag,
                f"Each sensor is read {abs(self.lag):.2g} {'after' if self.lag > 0 else 'before'} the one below it.",
            ),
            (self.counts, "The readings are counts, so their noise follows their mean."),
            (self.growth > 1, f"The noise changes with the signal, by a factor of {self.growth:.2g}."),
            (self.tails, "The noise has heavy tails, so readings far from the fit count less."),
            (self.clipped, f"{self.clipped:,} readings are clipped, and {fate}."),
            (self.inflation > 2, f"Neighbours share their misfit: {self.inflation:,.0f} readings count as one."),
        ]
        found += self.camera.findings() if self.camera else []
        return [text for text in found if text] + [text for holds, text in conditional if holds]

    def to_dict(self) -> dict[str, Any]:
        return asdict(replace(self, camera=None)) | {"camera": self.camera and self.camera.to_dict()}

    def _bad_sensors(self) -> str:
        bad = sorted((sensor for sensor in self.sensors if sensor.noise > 1), key=lambda sensor: -sensor.noise)
        if not bad:
            return ""
        others = f", and {len(bad) - 1} more are bad too" * (len(bad) > 1)
        return f"The sensor at {_place(bad[0])} is {bad[0].noise:.2g} times as noisy as the rest{others}."

    def _by_sensor(self, opening: str, values: np.ndarray, style: str) -> str:
        if not values.any():
            return ""
        worst = np.argsort(-np.abs(values), kind="stable")
        named = range(len(values)) if len(values) <= _LISTED else worst[:3]
        listed = ", ".join(f"{values[k]:{style}} at {_place(self.sensors[k])}" for k in named)
        spread = f"about {np.std(values):{style[1:]}}, at worst " if len(values) > _LISTED else ""
        return f"{opening} {spread}{listed}."


def _place(sensor: Sensor) -> str:
    text = ", ".join(f"{value:.6g}" for value in sensor.position)
    return text if len(sensor.position) == 1 else f"({text})"
