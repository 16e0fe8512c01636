"""What to measure next."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pdeready.results.format import export


@dataclass(frozen=True, eq=False)
class Placement:
    """What one more sensor would do if the run were repeated with it.

    Attributes:
        positions: Those that were tried.
        errors: At each, the coefficients' standard errors over their present ones, as a root mean square.
    """

    positions: np.ndarray
    errors: np.ndarray

    @property
    def position(self) -> float:
        """The best."""
        return float(self.positions[np.argmin(self.errors)])


@dataclass(frozen=True)
class Probe:
    """A new run in which the field is a sine around a level.

    Attributes:
        period: The wavelength of a start, or the period of a drive, in the user's units.
        separations: For each rival, in the result's order, about how far the run would part it from the best law,
            in score.
    """

    period: float
    level: float
    amplitude: float
    separations: tuple[float, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Suggestion(export.Exported):
    """What `suggest` returns.

    Attributes:
        sensor: None if the law has no fitted coefficient.
        start, drive: The start, and the drive at the lower end, that part the rivals most. None if none stands.
        advice: All this in words.
    """

    sensor: Placement | None
    start: Probe | None
    drive: Probe | None
    advice: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join(self.advice)

    def __repr__(self) -> str:
        return f"<Suggestion {' '.join(self.advice)}>"

    def to_dict(self) -> dict[str, Any]:
        document = {
            "sensor": self.sensor and {"position": self.sensor.position, **vars(self.sensor)},
            "start": self.start and vars(self.start),
            "drive": self.drive and vars(self.drive),
            "advice": self.advice,
        }
        return export.strict(document)
