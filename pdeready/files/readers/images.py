"""PNG, JPEG, GIF and BMP."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, ImageSequence

from pdeready.files.given import is_even
from pdeready.files.grids.pixels import Pixels
from pdeready.files.request import Request
from pdeready.measurements.limits import check_size


def open_picture(path: Path, request: Request) -> Pixels:
    with Image.open(path, formats=["PNG", "JPEG", "GIF", "BMP"]) as image:
        check_size("The image", image.width * image.height * getattr(image, "n_frames", 1) * len(image.getbands()))
        is_colour = len(image.getbands()) > 1 or image.mode == "P"
        if image.format == "PNG" and image.tile[0][3] in ("RGB;16B", "RGBA;16B"):  # Pillow keeps only the high bytes
            from imagecodecs import png_decode

            return Pixels(png_decode(path.read_bytes())[..., :3], True)
        frames, durations = [], []
        for each in map(ImageOps.exif_transpose, ImageSequence.Iterator(image)):
            frames.append(np.array(each.convert("RGB") if is_colour else each))
            durations.append(each.info.get("duration") or 0)
    values = np.stack(frames) if len(frames) > 1 else frames[0]
    # A program that writes a GIF joins frames that are alike, and lets the one last for as many steps.
    starts = np.cumsum([0, *durations[:-1]])
    beats = starts / min(durations) if all(durations) and not is_even(starts) else None
    return Pixels(values if is_colour else values[..., None], is_colour, beats=beats)
