"""What a camera did to a film, and that in plain words."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Camera:
    """Frame k reads `background + gains[k] * flat * field + offsets[k]`. A fault that was not seen is zero.

    Attributes:
        values: How many values the fit used.
        frames: The numbers of the first frame that was used, and of the one after the last.
        gains, offsets: For each frame that was used.
        maps: Those of "flat", "background", "pattern", "dust", "outside" and "saturated" that apply, shaped like a
            frame. "flat" is each pixel's gain, "pattern" the fine detail that all frames share, and "saturated" the
            share of the frames in which a pixel is. "dust" and "outside" are true where pixels were not used.
        before: What the frames before a bleach or a flash served as: "flat field", or nothing.
        flicker: The standard deviation of the frames' gains.
        bleaching: The share of the brightness that faded over the film.
        vignetting: The share by which the dimmest place is darker than the brightest, as the law shows it.
        pattern: The standard deviation of the fixed pattern.
        steady: Whether the law leaves a pattern that does not change, as an uneven background or a source does.
    """

    values: int
    frames: tuple[int, int]
    gains: np.ndarray
    offsets: np.ndarray
    maps: dict[str, np.ndarray] = field(default_factory=dict)
    before: str = ""
    flicker: float = 0.0
    bleaching: float = 0.0
    vignetting: float = 0.0
    pattern: float = 0.0
    steady: bool = False

    def reading(self, frame: int, values: np.ndarray) -> np.ndarray:
        """What the film's frame of this number would hold for these values of the field. NaN where none was used."""
        k, maps = frame - self.frames[0], self.maps
        read = maps.get("background", 0) + self.gains[k] * maps.get("flat", 1) * values + self.offsets[k]
        return np.where(maps.get("outside", False) | maps.get("dust", False), np.nan, read)

    def findings(self) -> list[str]:
        """A sentence for each fault that was found and allowed for."""
        dust, outside = (self.maps.get(name, np.zeros(1)) for name in ("dust", "outside"))
        first = "The first frame precedes" if self.frames[0] == 1 else f"The first {self.frames[0]:,} frames precede"
        use = f", and served as the {self.before}" if self.before else ""
        source = ", which may be the flat field's own noise" * ("flat" in self.maps and not self.vignetting)
        conditional = [
            (self.frames[0], f"{first} a bleach or a flash. That part was left out{use}."),
            (outside.any(), f"{outside.mean():.0%} of the view is outside the sample, and was left out."),
            (dust.any(), f"{dust.sum():,} pixels are dust or defects, and were filled in from those around."),
            (self.vignetting, f"The view is unevenly lit (vignetting), by up to {self.vignetting:.0%}."),
            (self.flicker, f"The light flickers, by {self.flicker:.2%} from frame to frame."),
            (self.bleaching, f"The brightness changes by {-self.bleaching:+.1%} over the film, as in bleaching."),
            (self.pattern, f"The pixels have a fixed pattern, of about {self.pattern:.2g}{source}."),
            (self.steady, "A steady pattern, such as a background or a source, is no part of the law."),
        ]
        return [text for holds, text in conditional if holds]

    def to_dict(self) -> dict[str, Any]:
        """With only the names of the maps."""
        return vars(self) | {"maps": list(self.maps)}
