"""MP4, MOV, AVI and Matroska, through PyAV."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import av
import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import Doubt
from pdeready.files.given import GivenAxis
from pdeready.files.grids.pixels import Pixels
from pdeready.files.request import Request
from pdeready.files.stored import stored

_NEAR = 100  # frames that take no longer to decode than a seek does


def open_video(path: Path, request: Request) -> Pixels:
    notes: list[str] = []
    with av.open(path.absolute()) as container:
        if not container.streams.video:
            raise InputError("The file holds no video. Give one with pictures.")
        stream = container.streams.video[0]
        packets = [
            (each.dts if each.pts is None else each.pts, each.is_discard)
            for each in container.demux(stream)
            if each.size
        ]
        stamps = np.sort([stamp for stamp, is_trimmed in packets if not is_trimmed])
        times = (stamps - stamps[0]) * float(stream.time_base or np.nan)
        if len(packets) < stream.frames:
            notes.append(Doubt(f"The video has {len(packets):,} of its {stream.frames:,} frames. It may be cut short."))
        if stream.codec_context.codec.lossy:
            notes.append(f"The video's codec, {stream.codec_context.name}, may have smoothed or rounded the values.")
        # AVI stamps frames in the order of their decoding, which need not be that of their showing.
        decoder = _Decoder(stamps, container.format.name != "avi" or not stream.codec_context.has_b_frames)
    if "t" not in request.given:
        notes.append(
            f"The times are those of playback. For a time-lapse or slow motion, give {option('spacing', 't=STEP')}."
        )
    (first,) = decoder(path.absolute(), [0])
    values = stored([path], (len(stamps), *first.shape), first.dtype, decoder)
    return Pixels(values, first.shape[-1] == 3, {"t": GivenAxis("t", times, unit="s")}, notes)


class _Decoder:
    """Goes on from where it stopped, since a frame can be decoded only after those since the last key frame."""

    def __init__(self, stamps: np.ndarray, can_seek: bool) -> None:
        self.stamps, self.can_seek = stamps, can_seek
        self.frames: Iterator[tuple[int, Any]] = iter(())
        self.last = len(stamps)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Decoder, (self.stamps, self.can_seek)

    def __call__(self, path: Path, numbers: Sequence[int]) -> Iterator[np.ndarray]:
        for k in numbers:
            if k <= self.last or self.can_seek and k > self.last + _NEAR:
                self.frames = self._from(path, k)
            self.last = len(self.stamps)  # so that it starts afresh after an error
            if (frame := next((each for number, each in self.frames if number == k), None)) is None or frame.is_corrupt:
                raise ValueError(f"frame {k + 1:,} cannot be decoded")
            self.last = k
            yield _as_array(frame)
        if self.last == len(self.stamps) - 1:
            self.frames = iter(())  # which closes the file

    def _from(self, path: Path, number: int) -> Iterator[tuple[int, Any]]:
        """The frames with their numbers, from this one or an earlier one."""
        with av.open(path) as container:
            stream = container.streams.video[0]
            if self.can_seek and number:
                container.seek(int(self.stamps[number]), stream=stream)
            for k, frame in enumerate(container.decode(stream)):
                yield int(np.searchsorted(self.stamps, frame.pts or 0)) if self.can_seek else k, frame


def _as_array(frame: Any) -> np.ndarray:
    is_grey, is_deep = frame.format.name.startswith("gray"), frame.format.components[0].bits > 8
    values = frame.to_ndarray()[..., None] if is_grey else frame.to_ndarray(format="rgb48le" if is_deep else "rgb24")
    return np.rot90(values, round(frame.rotation / 90))
