"""Vector fields from OpenPIV, PIVlab, DaVis and Insight: their velocities, and the vectors that were rejected."""

import io
import re
from dataclasses import replace

import numpy as np

from pdeready.errors import InputError, option
from pdeready.files.doubts import NONE, NoValues
from pdeready.files.request import Request
from pdeready.files.roles import with_unit
from pdeready.files.tables.parsing import parse_table
from pdeready.files.tables.table import Table, numbers_of, values_of
from pdeready.measurements.names import words

_DAVIS = re.compile(r'"?#DaVis \S+ [23]D-vector')
_VELOCITY = re.compile(r"(?:velocity |v(?=[xyz]))?[uvw]|v[xyz]")
# For the column in which each program marks its vectors, whether one was not measured.
_IS_REJECTED = {
    "flags": lambda marks: marks > 0,  # OpenPIV's, for outliers and what replaced them
    "mask": lambda marks: marks > 0,
    "vector type": lambda marks: np.isin(marks, (0, 2)),  # PIVlab's, for masked and for interpolated
    "chc": lambda marks: marks <= 0,  # Insight's choice code
    "is valid": lambda marks: marks == 0,  # DaVis's
}


def is_export(opening: str) -> bool:
    return bool(_DAVIS.match(opening))


def export_table(text: str, _: str, request: Request) -> Table:
    """DaVis up to version 8 names no columns. Its first line quotes a name and a unit for x, y and the vectors."""
    first, _, rest = text.lstrip().partition("\n")
    table = parse_table(io.StringIO("\n" + rest), replace(request, is_picture=True))
    units = re.findall(r'"+([^"]*)"+', first[first.index("vector") :])[1::2] or [""]
    if not (names := {4: "xyuv", 5: "xyuvw", 6: "xyzuvw"}.get(len(table.columns))):
        raise InputError(f"DaVis writes four to six columns. Name these with {option('columns', 'NAMES')}.")
    headers = [with_unit(name, units[-1] if name in "uvw" else units[0]) for name in names]
    velocities = {h: values_of(c) for h, c in zip(headers, table.columns, strict=True) if h[0] in "uvw"}
    is_zero = np.all([np.nan_to_num(values) == 0 for values in velocities.values()], axis=0)  # as it writes no vector
    return _without(is_zero, replace(table, headers=headers, fields=list(velocities)), request)


def as_vectors(table: Table, request: Request) -> Table:
    """The table as it is, unless its columns are those of one of the programs."""
    pairs = [pair for pair in zip(table.headers, table.columns, strict=True) if "|" not in pair[0]]  # |V| is not v
    columns = {" ".join(words(h)): (h, values) for h, column in pairs if (values := numbers_of(column)) is not None}
    velocities = [header for name, (header, _) in columns.items() if _VELOCITY.fullmatch(name)]
    # In anyone else's table, a mask may as well mark what is valid.
    is_commented = re.match(r"#\s*x\s", "".join(table.preamble[-1:]))
    is_openpiv = "mask" in columns and (is_commented or columns.keys() & {"flags", "sig2noise"})
    marks = [name for name in columns if name in _IS_REJECTED and (is_openpiv or name not in ("flags", "mask"))]
    if len(velocities) < 2 or not {"x", "y"} <= set(columns) or not marks:
        return table
    invalid = np.any([_IS_REJECTED[name](columns[name][1].real) for name in marks], axis=0)
    return _without(invalid, replace(table, fields=velocities), request)


def _without(rejected: np.ndarray, table: Table, request: Request) -> Table:
    if request.missing == () or not rejected.any():
        return table
    keeping = f"{option('missing', NONE)} keeps them."
    if rejected.all():
        raise NoValues(f"Every vector is flagged or masked; {keeping}", "t")
    own = {h: np.where(rejected, np.nan, values_of(c)) if h in table.fields else c for h, c in table.named.items()}
    notes = [*table.notes, f"Vectors that are flagged or masked were left out, as missing values; {keeping}"]
    return replace(table, headers=list(own), columns=list(own.values()), notes=notes)
