"""The axes that the user gives for a source that lacks them: `positions`, `times` and `spacing`."""

import os
import re
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.files.roles import with_unit
from pdeready.files.stored import reading
from pdeready.measurements.names import has_time_unit, split_unit, words
from pdeready.measurements.values import as_array, is_time

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([^\W\d_]*)")
_ENTRY = re.compile(r"(?:\w+ ?= ?)?(?:[-+.\[\d]|(?:nan|inf)\b)", re.IGNORECASE)  # a line below the header
_EXAMPLES = {"positions": "0,5,10", "times": "0,0.5,1", "spacing": "t=0.1,x=2"}
_MAX_BYTES = 20_000_000  # of a file that lists an axis


@dataclass(frozen=True, eq=False)
class GivenAxis:
    """An axis by its values, or by its step from zero."""

    name: str
    values: np.ndarray | None = None
    step: float = np.nan
    unit: str = ""

    @property
    def header(self) -> str:
        return with_unit(self.name, self.unit)

    @property
    def length(self) -> int | None:
        return None if self.values is None else len(self.values)

    def along(self, length: int, what: str) -> np.ndarray:
        """Its values for `length` of `what`, such as rows."""
        if self.length not in (None, length):
            noun = "times" if self.name == "t" else "positions"
            raise InputError(f"{noun} has {self.length:,} values, for {length:,} {what}. Give one for each.")
        return self.step * np.arange(length) if self.values is None else self.values

    def by_name(self, sensors: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
        """Its values, which are for `sensors`, in the order of `wanted`. Any other sensor has NaN."""
        values = dict(zip(sensors, self.along(len(sensors), "sensors"), strict=True))
        return np.array([values.get(name, np.nan) for name in wanted])


def is_even(values: Any, tolerance: float = 0.5) -> bool:
    """Whether all steps are alike. By default none is half as long again as another, as one is that skips a frame."""
    steps = np.diff(values)
    return bool(not len(steps) or np.ptp(steps) < tolerance * np.abs(steps).min())


def given_axes(positions: Any, times: Any, spacing: Any) -> tuple[dict[str, GivenAxis], tuple[str, ...]]:
    """The axes by name, and the sensors' names if `positions` has them."""
    axes, sensors = ([], ()) if positions is None else _positions(positions)
    clock = [] if times is None else [_axis("times", "t", _by_name("times", times).get("", ()))]
    for noun, own in (("positions", axes), ("times", clock)):
        if own and all(each.length != 1 and len(np.unique(np.asarray(each.values))) == 1 for each in own):
            raise InputError(f"The {noun} are all equal. Give each its own value.")
    for name, values in ({} if spacing is None else _by_name("spacing", spacing)).items():
        step = _axis("spacing", name, values)
        if not name or step.values is None or step.length != 1 or not step.values[0]:
            raise _refusal("spacing", spacing)
        axes.append(GivenAxis("t" if name == "time" else name, step=float(step.values[0]), unit=step.unit))
    if len(by_name := {axis.name: axis for axis in axes + clock}) < len(axes + clock):
        raise InputError("An axis has both its values and a spacing. Give one of the two.")
    return by_name, sensors


def _positions(positions: Any) -> tuple[list[GivenAxis], tuple[str, ...]]:
    parts = _by_name("positions", positions)
    if parts and set(parts) <= set("xyz"):
        return [_axis("positions", name, values) for name, values in parts.items()], ()
    if list(parts) == [""]:
        return [_axis("positions", "x", parts[""])], ()
    if "" in parts or (axis := _axis("positions", "x", list(parts.values()))).length != len(parts):
        raise _refusal("positions", positions)
    return [axis], tuple(parts)


def _by_name(option: str, value: Any) -> dict[str, Any]:
    """Values by the name before them, which is "" for a plain list. Text is split, and a file of numbers is read."""
    if isinstance(value, Mapping):
        return {str(name): item for name, item in value.items()}
    if isinstance(value, list | tuple) and value and all(isinstance(item, str) for item in value):
        value = ",".join(value)
    if not isinstance(value, str | os.PathLike):
        return {"": value}
    text = str(os.fspath(value))
    if os.path.isfile(text) and not _QUANTITY.fullmatch(text):
        text = _listed_in(text, option)
    parts: dict[str, list[str]] = {}
    name = ""
    for item in re.split(r"[,;\n]", text.strip().strip("[]")):
        if "=" in item:
            name, item = (side.strip() for side in item.rsplit("=", 1))
        parts.setdefault(name, []).extend(re.sub(r"(?<=\d) +(?=[^\W\d_])", "", item).split())
    return parts


def _listed_in(path: str, option: str) -> str:
    """A file's list without its comments and its header. A unit there, as in `time (s)`, goes to its last number."""
    with reading(Path(path)), open(path, encoding="utf-8-sig", errors="replace") as file:
        lines = [line.replace('"', "").strip(" \t,;") for line in file.read(_MAX_BYTES).splitlines()]
    start = next((i for i, line in enumerate(lines) if _ENTRY.match(line)), len(lines))
    body = [entry for line in lines[start:] if (entry := line.partition("#")[0].strip())]
    if len(body) > 1 and "=" not in body[0] and any(re.search(r"[,;]|\s[-+.\d]", entry) for entry in body):
        raise InputError(f"The file of {option} needs one number on each line, such as 0.5, with no decimal commas.")
    units = [unit for line in lines[:start] if (unit := _unit_in(line.strip("# "), option))]
    return "\n".join(body) + (units[-1] if units and body and body[-1][-1].isdigit() else "")


def _unit_in(header: str, option: str) -> str:
    unit = split_unit(header)[1] or "".join(words(header)[-1:])
    if option == "times":
        return unit.lower() * has_time_unit(f"({unit})") if unit.isalpha() else ""
    return unit * bool(re.fullmatch("[kcmμun]?m", unit))


def _axis(option: str, name: str, values: Any) -> GivenAxis:
    units: set[str] = set()
    items = np.ravel(np.array(values, object)).tolist()
    if any(isinstance(item, str | bool) for item in items):
        found = [match for item in items if (match := _QUANTITY.fullmatch(str(item).replace(" ", "")))]
        units = {match[2] for match in found} - {""}
        if len(found) < len(items) or len(units) > 1:
            raise _refusal(option, items)
        values = [float(match[1]) for match in found]
    array = np.atleast_1d(as_array(option, values).squeeze())
    kinds = "iufmM" if option == "times" else "iuf"
    if array.ndim != 1 or not array.size or array.dtype.kind not in kinds or not np.isfinite(array).all():
        raise _refusal(option, values)
    return GivenAxis(name, array if is_time(array) else array.astype(float), unit="".join(units))


def _refusal(option: str, value: Any) -> InputError:
    what = "each axis with its step, which is not zero" if option == "spacing" else "finite numbers in one unit"
    return InputError(f"{option} takes {what}, as in {_EXAMPLES[option]}, not {reprlib.repr(value)}.")
