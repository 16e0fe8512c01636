"""`load` and `load_all`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.files.assembly import with_notes
from pdeready.files.camera import with_camera
from pdeready.files.doubts import MissingAxis, warn_of_doubts
from pdeready.files.folders import are_frames, files_of, film_of
from pdeready.files.formats import read_file
from pdeready.files.grids.pixels import from_pixels
from pdeready.files.joining import joined, names_files
from pdeready.files.request import Request
from pdeready.files.runs import number_runs
from pdeready.files.stored import reading
from pdeready.measurements import Measurements
from pdeready.measurements.names import Names

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Picture = str | os.PathLike[str] | ArrayLike | None


def load(
    path: Paths,
    *,
    time: str | Literal[False] | None = None,
    space: Names | Literal[False] = None,
    fields: Names = None,
    inputs: Names = None,
    errors: Names | Mapping[str, str] = None,
    positions: ArrayLike | Mapping[str, ArrayLike] | None = None,
    times: ArrayLike | None = None,
    spacing: str | Mapping[str, float | str] | None = None,
    sensors: Names = None,
    axes: Names = None,
    columns: Names = None,
    runs: str | None = None,
    run: str | int | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    mask: Picture = None,
    flat: Picture | Mapping[str, Picture] = None,
    background: Picture | Mapping[str, Picture] = None,
) -> Measurements:
    """Read one experiment from a table, a file of arrays, an image, a video or an instrument's export.

    An option is needed only where the file is ambiguous, and the error then names it. Several names are given as a
    list or joined by commas, and may leave off their units and letter case.

    Args:
        path: The file, whose contents decide the format; or a list or a folder with a file for each sensor or time.
        time: The column or array that holds time; or "none", for a steady field.
        space: Those that hold positions; or "none", for ordinary differential equations.
        fields: Those to find equations for.
        inputs: Those that may appear in terms but get no equation.
        errors: Those that hold uncertainties, as in {"u": "sigma"}; or "none".
        positions: A position for each sensor, as in [0, 5, 10], {"TC1": 0, "TC2": 5} or {"x": [...], "y": [...]}.
        times: A time for each row, column, frame or file.
        spacing: The step along each axis that the file lacks, as in {"t": 0.1, "x": "2 mm"}.
        sensors: The columns that `positions` are for: names, patterns such as "T*", or numbers from 1.
        axes: The order of a grid's axes, such as "t,x". One may be "run", and one "field".
        columns: Names for the columns of a table or matrix that has none, such as "t,x,u".
        runs: The column or axis that tells experiments apart; "restart" for the clock's restarts; or "none".
        run: The experiment to read, by its label or its number from 1.
        missing: The numbers or words that mean no value, as in [-9999]. With [], every number is kept.
        sheet: A workbook's sheet, by name or by its number from 1.
        decimal: The decimal mark, "." or ",".
        dates: "day-first" or "month-first", for dates such as 01/02/2024.
        time_format: A pattern of `strptime`, or "excel", "matlab", "unix" or "number".
        timezone: The zone of a clock that follows summer time, such as "Europe/Berlin".
        encoding: Of a text file, such as "cp1251".
        mask: For a film, a picture that is zero outside the sample, as a file or an array; or the level that a pixel
            must exceed.
        flat: A picture of an even sample. A stack is averaged, and a dictionary gives one for each field.
        background: Likewise, a picture with no sample; or its level.

    Raises:
        InputError: The file is missing, damaged, too large or ambiguous, or holds several experiments.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    return _experiments(path, Request.of(**options))[0]


def load_all(path: Paths, **options: Any) -> list[Measurements]:
    """Read every experiment in a file or a list of files: runs under a label, blocks, or the members of an ensemble.

    The options are those of `load`, and `run` may name several.
    """
    return _experiments(path, replace(Request.of(**options), single=False))


def _experiments(path: Paths, request: Request) -> list[Measurements]:
    paths = [_existing(each) for each in (path if isinstance(path, list | tuple) and path else [path])]
    if not any(path.is_dir() for path in paths):
        found = _read_files(paths, request)
    elif request.single and len(paths) > 1:
        raise InputError("Each folder is an experiment. Read them with pdeready.load_all.")
    else:
        found = [data for path in paths for data in (_read_folder if path.is_dir() else _read)(path, request)]
    warn_of_doubts(found)
    return [with_camera(data, request) for data in found]


def _read_folder(folder: Path, request: Request) -> list[Measurements]:
    with reading(folder):
        paths, notes = files_of(folder)
    found = [with_notes(data, [*data.notes, *notes]) for data in _read_files(paths, request)]
    return [replace(data, sources=(str(folder),)) if len(data.sources) > 1 else data for data in found]


def _read_files(paths: list[Path], request: Request) -> list[Measurements]:
    may_be_part = len(paths) > 1 and not number_runs(path.stem for path in paths)
    request = replace(request, files=len(paths), may_be_part=may_be_part)
    if len(paths) > 1 and are_frames(paths[0], request):
        return [replace(data, sources=tuple(map(str, paths))) for data in from_pixels(*film_of(paths, request))]
    return [joined(paths, "x", request, _read)] if names_files(paths, request) else _read_each(paths, request)


def _read_each(paths: list[Path], request: Request) -> list[Measurements]:
    """The first file shows whether each is whole, or only one sensor or one snapshot."""
    try:
        first = _read(paths[0], request)
    except MissingAxis as lack:
        if len(paths) == 1 or request.roles.lacks:
            raise
        axis = next((axis for axis in (lack.axis, "x", "t") if request.given_along(axis)), lack.axis)
        return [joined(paths, axis, request, _read)]
    if request.single and len(paths) > 1:
        raise InputError(
            f"{paths[0]} has its own coordinates, so each file is an experiment. Read them with "
            "pdeready.load_all; Measurements.merge joins the parts of one."
        )
    return first + [data for path in paths[1:] for data in _read(path, request)]


def _existing(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not isinstance(os.fspath(path), str):
        raise InputError(
            f"load takes the path of a file, not {type(path).__name__}. "
            "For data in memory, use Measurements.from_points, from_grid, from_frame or from_xarray."
        )
    place = Path(os.path.expanduser(path))
    if not (os.path.isfile(place) or os.path.isdir(place)):
        problem = "is not a regular file" if os.path.exists(place) else "does not exist"
        raise InputError(f"{path} {problem}. Give the path of a file of measurements.")
    return place


def _read(path: Path, request: Request) -> list[Measurements]:
    with reading(path):
        return [replace(data, sources=(str(path),)) for data in read_file(path, request)]
