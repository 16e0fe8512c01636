"""Tecplot's ASCII files: named variables, in zones that are packed by point or by variable."""

import math
import re

import numpy as np

from pdeready.errors import InputError
from pdeready.files.request import Request
from pdeready.files.tables.table import Table
from pdeready.measurements import names
from pdeready.measurements.limits import check_size

_COMMENT = re.compile(r'(?im)^[ \t]*(?:#|TEXT\b).*|\b(?:DATASET|VAR)?AUXDATA[ \d]+[\w.]+ *= *"[^"]*"')
_ZONE = re.compile(r'(?im)(?<![^\s,])ZONE\b(?=(?:[^"\n]*"[^"\n]*")*[^"\n]*$)')  # outside quotes
_DATA = re.compile(r"^[ \t]*[-+.\d]", re.MULTILINE)
_SETTING = re.compile(r'(\w+)\s*=\s*("[^"]*"|\([^()]*\)|[^\s,]+)')


def is_export(opening: str) -> bool:
    """A file with no zone is a plain table, unless its names are quoted as Tecplot wants them."""
    start = _COMMENT.sub("", opening[:20_000]).lstrip()
    found = re.match(r'(?:(?:TITLE|FILETYPE)\s*=.*\s+)*VARIABLES\s*=\s*("?)', start, re.IGNORECASE)
    return bool(found and (found[1] or _ZONE.search(start)))


def export_table(text: str, _: str, request: Request) -> Table:
    head, *zones = _ZONE.split(_COMMENT.sub("", text))
    if not zones:
        head, body = _parted(head)
        zones = ["F=POINT\n" + body]
    listed = re.split(r"VARIABLES\s*=", head, maxsplit=1, flags=re.IGNORECASE)[-1]
    headers = [a or b or c for a, b, c in re.findall(r""""([^"]*)"|'([^']*)'|([^\s,]+)""", listed)]
    if "CHC" in headers:  # Insight writes its units with no brackets
        headers = [re.sub(r"^([XYZUVW]) (\w+(?:/\w+)?)$", r"\1 (\2)", header) for header in headers]
    if not headers:
        raise InputError("VARIABLES names nothing. List the variables after it.")
    blocks: list[list[np.ndarray]] = []
    breaks, times, rows = [], [], 0
    for number, zone in enumerate(zones, 1):
        heading, body = _parted(zone)
        settings = {key.upper(): value.strip('"') for key, value in _SETTING.findall(heading)}
        blocks.append(_zone_columns(number, settings, body, len(headers), blocks))
        breaks.append((rows, settings.get("T") or " "))
        times.append(settings.get("SOLUTIONTIME"))
        check_size("The zones", (rows := rows + len(blocks[-1][0])) * len(headers))
    columns = [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
    if all(times) and not any(names.time_likeness(header) == 2 for header in headers):
        time = np.repeat(_numbers(" ".join(map(str, times)), 1), [len(block[0]) for block in blocks])
        if len(set(times)) > 1 or len(zones) == 1:
            return Table(["time", *headers], [time, *columns], breaks=breaks)
    return Table(headers, columns, breaks=breaks)


def _parted(text: str) -> tuple[str, str]:
    """The settings, and the numbers that follow them."""
    start = found.start() if (found := _DATA.search(text, 1)) else len(text)
    return text[:start], text[start:]


def _zone_columns(
    number: int, settings: dict[str, str], body: str, width: int, earlier: list[list[np.ndarray]]
) -> list[np.ndarray]:
    if "CELLCENTERED" in settings.get("VARLOCATION", "").upper():
        raise InputError(f"Zone {number} has values at the centres of its cells. Write them at the nodes.")
    known: dict[int, np.ndarray] = {}
    for ranges, source in re.findall(r"\[([-\d,\s]+)\](?:\s*=\s*(\d+))?", settings.get("VARSHARELIST", "")):
        origin = int(source or number - 1)
        if not 1 <= origin <= len(earlier) or max(_indices(ranges, width), default=0) >= width:
            raise InputError(f"Zone {number} shares variables that no earlier zone has. Write the file again.")
        known |= {k: earlier[origin - 1][k] for k in _indices(ranges, width)}
    passive = _indices(settings.get("PASSIVEVARLIST", ""), width)
    own = [k for k in range(width) if k not in known and k not in passive]
    values = _numbers(body, number)
    nodes = settings.get("NODES") or settings.get("N")
    sizes = [nodes] if nodes else [settings[key] for key in "IJK" if key in settings]
    if not own or not all(size.isdigit() for size in sizes):
        raise InputError(f"Zone {number} has no values of its own, or a size that is no whole number. Write it again.")
    count = math.prod(map(int, sizes)) if sizes else -(-len(values) // len(own))
    wanted = count * len(own)
    # After the nodes of finite elements comes their connectivity.
    is_whole = len(values) >= wanted if nodes else len(values) == wanted
    if not (wanted and is_whole) or any(len(column) != count for column in known.values()):
        raise InputError(
            f"Zone {number} has {len(values):,} numbers, but {count:,} points of {len(own)} variables need "
            f"{wanted:,}. Check that the file was saved whole."
        )
    packing = (settings.get("DATAPACKING") or settings.get("F", "")).upper()
    is_row = len(_numbers(body.partition("\n")[0], number)) == len(own)
    by_point = "POINT" in packing if packing else is_row
    if not packing and is_row and sizes:
        by_point = _is_by_point(number, values[:wanted], len(own))
    grid = values[:wanted].reshape(count, -1).T if by_point else values[:wanted].reshape(-1, count)
    known |= dict(zip(own, grid, strict=True))
    return [known.get(k, np.full(count, np.nan)) for k in range(width)]


def _is_by_point(zone: int, values: np.ndarray, width: int) -> bool:
    """The default varies by version. In a block a number is like the next, and by point like the one below."""
    along, down = (np.nansum(np.abs(values[lag:] - values[:-lag])[: len(values) - width]) for lag in (1, width))
    if 0.6 * down < along < 0.9 * down:
        raise InputError(f"Zone {zone} does not say how it is packed. Add DATAPACKING=POINT or DATAPACKING=BLOCK.")
    return bool(along >= 0.9 * down)


def _indices(ranges: str, width: int) -> list[int]:
    spans = re.findall(r"(\d+)(?:\s*-\s*(\d+))?", ranges)
    return [k for first, last in spans for k in range(max(int(first), 1) - 1, min(int(last or first), width + 1))]


def _numbers(text: str, zone: int) -> np.ndarray:
    """`3*0.5` stands for the value three times, and Fortran writes exponents with a D."""
    words = re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", text).replace(",", " ").split()
    try:
        if "*" not in text:
            return np.array(words, float)
        counts = [int(word.rpartition("*")[0] or 1) for word in words]
        check_size(f"Zone {zone}", sum(map(abs, counts)))
        return np.repeat(np.array([word.rpartition("*")[2] for word in words], float), counts)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"Zone {zone} holds something that is no number ({str(error)[:100]}). Correct it.") from None
