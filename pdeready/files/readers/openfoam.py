"""What OpenFOAM's `probes` writes: each probe's point in a comment, then a row for each time."""

import io
import re

import numpy as np

from pdeready.errors import InputError
from pdeready.files.request import Request
from pdeready.files.tables.parsing import parse_table
from pdeready.files.tables.table import Table, numbers_of

_NUMBER = r"([-+]?[\d.]+(?:e[-+]?\d+)?)"
_PROBE = re.compile(rf"^# *Probe +(\d+) +\( *{_NUMBER} +{_NUMBER} +{_NUMBER} *\)(.*)", re.MULTILINE | re.IGNORECASE)
_OLD_HEADER = re.compile(r"\s*#\s+x\s+(.*)\n#\s+y\s+(.*)\n#\s+z\s+(.*)\n#\s+Time\s")
_COMPONENTS = {1: [""], 3: [*"xyz"], 6: ["xx", "xy", "xz", "yy", "yz", "zz"], 9: [a + b for a in "xyz" for b in "xyz"]}
_UNSET = -1e300  # the value of a probe outside the mesh


def is_export(opening: str) -> bool:
    return bool(_PROBE.match(opening.lstrip()) or _OLD_HEADER.match(opening))


def export_table(text: str, file_name: str, request: Request) -> Table:
    """The file is named after its field, such as `T` or `U`."""
    if old := _OLD_HEADER.match(text):
        probes = [(point, "") for point in zip(*(line.split() for line in old.groups()), strict=False)]
    else:
        probes = list({found[1]: (found.group(2, 3, 4), found[5]) for found in _PROBE.finditer(text)}.values())
    body = re.sub(r"^#.*", "", text, flags=re.MULTILINE)
    first = body.lstrip().partition("\n")[0]
    size = len(group[1].split()) if (group := re.search(r"\(([^()]*)\)", first)) else 1
    count = (len(re.sub("[()]", " ", first).split()) - 1) // max(size, 1)
    if count != len(probes):  # some versions write no column for a probe outside the mesh
        probes = [probe for probe in probes if "Not Found" not in probe[1]]
    if count != len(probes) or size not in _COMPONENTS:
        raise InputError(f"The comments list {len(probes)} probes, which the first row does not fit. Write it again.")
    name = file_name if re.fullmatch(r"[A-Za-z]\w{0,7}", file_name) and "probe" not in file_name.casefold() else "u"
    places = [", ".join(f"{axis}={value}" for axis, value in zip("xyz", point, strict=True)) for point, _ in probes]
    headers = ["Time", *(f"{name}{part} ({place})" for place in places for part in _COMPONENTS[size])]
    unnamed = Request(columns=[f"c{k}" for k in range(len(headers))], gaps=request.gaps)
    table = parse_table(io.StringIO(re.sub("[()]", " ", body)), unnamed, " ")
    columns = [c if (own := numbers_of(c)) is None else np.where(own <= _UNSET, np.nan, own) for c in table.columns]
    by_header = dict(zip(headers, columns, strict=True))  # two probes at one point read the same
    return Table(list(by_header), list(by_header.values()), notes=table.notes)
