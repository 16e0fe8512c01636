"""The finished steps of a run, kept on disk so that the same run can resume."""

import hashlib
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import pdeready
from pdeready.errors import InputError
from pdeready.files.storage.archive import read_archive, write_archive
from pdeready.measurements import Measurements
from pdeready.measurements.frames import spans
from pdeready.results.versions import library_versions
from pdeready.runtime.atomic import PARTIAL_SUFFIX, checked_path, writable_folder
from pdeready.settings import Settings

_FORMAT, _FORMAT_VERSION = "pdeready checkpoint", 1
_OWN_FILE = re.compile(rf"\.?step-[0-9a-f]{{24}}\.h5(\.[0-9a-f]+{re.escape(PARTIAL_SUFFIX)})?")


class CheckpointFolder:
    """Named groups of arrays, in a sub-folder that only a run with the same data, settings and code will find.

    Each group is a file of its own, written atomically, so threads and processes may share the folder.
    """

    def __init__(
        self, directory: str | os.PathLike[str], experiments: Iterable[Measurements], settings: Settings
    ) -> None:
        checked_path(directory, "checkpoint")
        self.path = writable_folder(directory) / f"run-{_fingerprint(experiments, settings)}"

    def get(self, name: str) -> dict[str, np.ndarray] | None:
        """What was put under the name. A damaged file counts as absent, and that step is computed again."""
        try:
            return read_archive(self._file(name), _FORMAT, _FORMAT_VERSION)
        except InputError:
            return None

    def put(self, name: str, arrays: Mapping[str, ArrayLike]) -> None:
        """Keep the arrays. A full disk is a warning, because the run itself can go on."""
        try:
            write_archive(self._file(name), _FORMAT, _FORMAT_VERSION, {k: np.asarray(v) for k, v in arrays.items()})
        except InputError as error:
            warnings.warn(f"The run goes on without this checkpoint. {error}", RuntimeWarning, stacklevel=2)

    def clear(self) -> None:
        """Remove this run's checkpoints, and its sub-folder unless something else was put there."""
        with suppress(OSError):
            for file in list(self.path.iterdir()):
                if _OWN_FILE.fullmatch(file.name):
                    file.unlink(missing_ok=True)
            self.path.rmdir()

    def _file(self, name: str) -> Path:
        return self.path / f"step-{hashlib.sha256(name.encode()).hexdigest()[:24]}.h5"


def _arrays(data: Measurements) -> Iterator[np.ndarray]:
    if not (grid := data.grid):
        yield from (np.asarray(each, float) for g in (data.coords, data.fields, data.errors) for each in g.values())
        return
    yield from grid.axes.values()
    for name, frames in grid.fields.items():
        maps = (grid.mask, grid.flat.get(name), grid.background.get(name))
        yield from (np.zeros(0) if each is None else each for each in maps)
        yield from (frames[span] for span in spans(grid.shape))


def _fingerprint(experiments: Iterable[Measurements], settings: Settings) -> str:
    digest = hashlib.sha256(repr(settings).encode())
    for data in experiments:
        digest.update(repr((list(data.coords), list(data.fields), data.inputs, list(data.errors))).encode())
        for array in _arrays(data):
            digest.update(repr((array.shape, array.dtype)).encode())
            digest.update(np.ascontiguousarray(array).data)
    digest.update(repr(library_versions()).encode())
    # The source stands for pdeready's own version, since installs from two commits can share a number.
    for source in sorted(Path(pdeready.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:24]
