"""`load` and `load_all`, and the same for data in memory."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from pdeready.errors import InputError
from pdeready.files import series
from pdeready.files.assembly import with_notes
from pdeready.files.camera import with_camera
from pdeready.files.doubts import Doubt, MissingAxis, ReadingWarning
from pdeready.files.formats import read_file
from pdeready.files.readers.frames import from_frame, from_xarray
from pdeready.files.request import Request
from pdeready.files.roles import number_runs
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
        runs: The column or axis that tells experiments apart; or "restart", "columns" or "none".
        run: The experiment to read, by its label or its number from 1.
        missing: The numbers or words that mean no value, as in [-9999]. With [], every number is kept.
        sheet: A workbook's sheet, by name or by its number from 1.
        decimal: The decimal mark, "." or ",".
        dates: "day-first", "month-first" or "year-first", for dates such as 01/02/24.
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
    return _loaded(partial(_from_paths, path), options, single=True)[0]


def load_all(path: Paths, **options: Any) -> list[Measurements]:
    """Read every experiment in a file or a list of files: runs under a label, blocks, or the members of an ensemble.

    The options are those of `load`, and `run` may name several.
    """
    return _loaded(partial(_from_paths, path), options, single=False)


def load_frame(frame: Any, **options: Any) -> Measurements:
    return _loaded(partial(from_frame, frame), options, single=True)[0]


def load_xarray(source: Any, **options: Any) -> Measurements:
    return _loaded(partial(from_xarray, source), options, single=True)[0]


def experiments_in(data: Any) -> Any:
    """Paths, pandas frames and xarray objects, alone or in a list, as their experiments. Anything else as it is."""
    items = data if isinstance(data, list | tuple) else [data]
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return load_all(items)
    found: list[Any] = []
    for item in items:
        libraries = {kind.__module__.partition(".")[0] for kind in type(item).__mro__}
        read = from_frame if "pandas" in libraries else from_xarray if "xarray" in libraries else None
        found += _loaded(partial(read, item), {}, single=False) if read else [item]
    return found


def _loaded(read: Callable[[Request], list[Measurements]], options: dict[str, Any], single: bool) -> list[Measurements]:
    pictures = {name: options.pop(name, None) for name in ("mask", "flat", "background")}
    found = read(request := replace(Request.of(**options), single=single))
    for doubt in dict.fromkeys(note for data in found for note in data.notes if isinstance(note, Doubt)):
        warnings.warn(doubt, ReadingWarning, stacklevel=3)
    return [with_camera(data, pictures, request.decimal, request.encoding) for data in found]


def _from_paths(path: Paths, request: Request) -> list[Measurements]:
    paths = [_existing(each) for each in (path if isinstance(path, list | tuple) and path else [path])]
    if not any(path.is_dir() for path in paths):
        return _from_files(paths, request)
    if request.single and len(paths) > 1:
        raise InputError("Each folder is an experiment. Read them with pdeready.load_all.")
    return [data for path in paths for data in (_from_folder if path.is_dir() else read_file)(path, request)]


def _from_folder(folder: Path, request: Request) -> list[Measurements]:
    with reading(folder):
        paths, notes = series.files_of(folder)
    found = [with_notes(data, [*data.notes, *notes]) for data in _from_files(paths, request)]
    return [replace(data, sources=(str(folder),)) if len(data.sources) > 1 else data for data in found]


def _from_files(paths: list[Path], request: Request) -> list[Measurements]:
    """The first file shows whether each is a whole experiment, or only a frame, one sensor or one snapshot."""
    if len(paths) == 1:
        return read_file(paths[0], request)
    request = replace(request, files=len(paths), may_be_part=not number_runs(path.stem for path in paths))
    if series.are_frames(paths[0], request):
        return series.film_of(paths, request)
    if series.by_name(paths).keys() & request.listed("sensors"):
        return [series.joined(paths, "x", request)]
    try:
        first = read_file(paths[0], request)
    except MissingAxis as lack:
        if request.lacks:
            raise
        return [series.joined(paths, next(filter(request.given_along, (lack.axis, "x", "t")), lack.axis), request)]
    if request.single:
        raise InputError(
            f"{paths[0]} has its own coordinates, so each file is an experiment. Read them with "
            "pdeready.load_all; Measurements.merge joins the parts of one."
        )
    return first + [data for path in paths[1:] for data in read_file(path, request)]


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
