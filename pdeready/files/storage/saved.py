"""A whole result as an HDF5 file, and back."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from pdeready.criterion import Criterion
from pdeready.fields.fitted_spline import FittedSpline
from pdeready.fields.fitted_tangent import FittedTangent
from pdeready.files.storage.archive import DAMAGE, damaged, is_archive, read_archive, write_archive
from pdeready.files.storage.native import film_columns, film_parts
from pdeready.measurements import Measurements
from pdeready.networks.fitted import FittedField
from pdeready.results.band import Spread
from pdeready.results.camera import Camera
from pdeready.results.curve import Curve, Map
from pdeready.results.equation import Candidate, Equation
from pdeready.results.goodness import Goodness
from pdeready.results.instrument import Diagnosis, Sensor
from pdeready.results.result import History, Result
from pdeready.settings import PRESETS, Settings
from pdeready.terms.algebra import Variables

FORMAT = "pdeready result"
# A reader skips the fields that it does not know, so one of version 1 would show a curve's mean as a constant.
# Version 2 only adds fields with defaults and kinds of record, and so version 1 reads as it is.
# Version 3 holds a film as its grid.
FORMAT_VERSION = 3

# The only classes that a file can name. These keys, and the names of the classes' fields, are part of the format.
_RECORDS: dict[str, Any] = {
    "result": Result,
    "candidate": Candidate,
    "equation": Equation,
    "variables": Variables,
    "measurements": Measurements,
    "fitted field": FittedField,
    "history": History,
    "settings": Settings,
    "fitted spline": FittedSpline,
    "fitted tangent": FittedTangent,
    "criterion": Criterion,
    "diagnosis": Diagnosis,
    "sensor": Sensor,
    "goodness": Goodness,
    "spread": Spread,
    "curve": Curve,
    "camera": Camera,
    "map": Map,
}
_RECORD_NAMES = {record: name for name, record in _RECORDS.items()}


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the result atomically: whatever happens, `path` holds its old contents or the whole result."""
    write_archive(path, FORMAT, FORMAT_VERSION, _to_tree(result))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read what `Result.save` wrote. Nothing in the file is ever run.

    Raises:
        InputError: The file is missing, damaged, no saved result, or of a newer format version.
    """
    tree = read_archive(path, FORMAT, FORMAT_VERSION)
    try:
        result = _from_tree(tree)
        if not (isinstance(result, Result) and result.candidates):
            raise ValueError("it holds no candidates")
    except DAMAGE as error:
        raise damaged(path, FORMAT, error) from None
    return result


def is_saved_result(path: str | os.PathLike[str]) -> bool:
    return is_archive(path, FORMAT)


def _to_tree(value: Any) -> Any:
    if type(value) in _RECORD_NAMES:
        stored = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        stored |= film_parts(value) if isinstance(value, Measurements) else {}
        return {"$record": _RECORD_NAMES[type(value)], **_to_tree(stored)}
    if isinstance(value, Mapping):
        return {key: _to_tree(item) for key, item in value.items()}
    return [_to_tree(item) for item in value] if isinstance(value, list | tuple) else value


def _from_tree(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_from_tree, value))
    if not isinstance(value, dict):
        return value
    if "$record" not in value:
        return {key: _from_tree(item) for key, item in value.items()}
    # Records go by field name, so that a release may add a field with a default, or drop one, in the same format.
    record = _RECORDS[value["$record"]]
    stored = {field.name: _from_tree(value[field.name]) for field in fields(record) if field.name in value}
    stored |= film_columns(value) if record is Measurements else {}
    if record is Criterion:
        stored.setdefault("retired", {name: value[name] for name in value if name not in (*stored, "$record")})
    return record(**(PRESETS[stored["method"]] | stored if record is Settings else stored))
