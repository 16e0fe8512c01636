"""The axes that the user gives for a source that lacks them: `positions`, `times` and `spacing`."""

import math
import os
import re
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.names import has_time_unit, split_unit, words
from pdeready.measurements.values import as_array, is_time

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([^\W\d_]*)")
_EXAMPLES = {"positions": "0,5,10", "times": "0,0.5,1", "spacing": "t=0.1,x=2"}
_MAX_BYTES = 20_000_000  # of a file that lists an axis


@dataclass(frozen=True, eq=False)
class Axis:
    """An axis by its values, or by its step from zero."""

    name: str
    values: np.ndarray | None = None
    step: float = math.nan
    unit: str = ""

    @property
    def header(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def length(self) -> int | None:
        return None if self.values is None else len(self.values)

    @property
    def is_dated(self) -> bool:
        return self.values is not None and is_time(self.values)

    def along(self, length: int, what: str) -> np.ndarray:
        """Its values for `length` of `what`, such as rows."""
        if self.values is None:
            return self.step * np.arange(length)
        if len(self.values) != length:
            noun = "times" if self.name == "t" else "positions"
            raise InputError(f"{noun} has {len(self.values):,} values, for {length:,} {what}. Give one for each.")
        return self.values

    def by_name(self, sensors: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
        """Its values, which are for `sensors`, in the order of `wanted`. Any other sensor has NaN."""
        values = dict(zip(sensors, self.along(len(sensors), "sensors"), strict=True))
        return np.array([values.get(name, np.nan) for name in wanted])


def given_axes(positions: Any, times: Any, spacing: Any) -> tuple[dict[str, Axis], tuple[str, ...]]:
    """The axes by name, and the sensors' names if `positions` has them."""
    axes, sensors = _positions(positions)
    if len({axis.length for axis in axes}) == 1 and all(_is_one_value(axis) for axis in axes):
        raise InputError("The positions are all equal. Give each sensor's own position.")
    if times is not None:
        axes.append(_axis("times", "t", _by_name("times", times).get("", ())))
        if _is_one_value(axes[-1]):
            raise InputError("The times are all equal. Give each its own value.")
    for name, values in ({} if spacing is None else _by_name("spacing", spacing)).items():
        step = _axis("spacing", name, values)
        if not name or step.values is None or step.length != 1 or is_time(step.values) or not step.values[0]:
            raise _refusal("spacing", spacing)
        axes.append(Axis("t" if name == "time" else name, step=float(step.values[0]), unit=step.unit))
    if len(by_name := {axis.name: axis for axis in axes}) < len(axes):
        raise InputError("An axis has both its values and a spacing. Give one of the two.")
    return by_name, sensors


def _positions(positions: Any) -> tuple[list[Axis], tuple[str, ...]]:
    if positions is None:
        return [], ()
    parts = _by_name("positions", positions)
    if parts and set(parts) <= set("xyz"):
        return [_axis("positions", name, values) for name, values in parts.items()], ()
    if not parts or "" in parts and len(parts) > 1:
        raise _refusal("positions", positions)
    sensors = () if "" in parts else tuple(parts)
    try:
        table = np.array(list(parts.values()) if sensors else parts[""], object)
    except ValueError:
        raise _refusal("positions", positions) from None
    if table.ndim == 2 and table.shape[1] <= 3 and (sensors or len(table) > 1):  # a point for each sensor
        return [_axis("positions", name, column) for name, column in zip("xyz", table.T, strict=False)], sensors
    return [_axis("positions", "x", table)], sensors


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
        try:
            with open(text, encoding="utf-8-sig", errors="replace") as file:
                text = _under_header(file.read(_MAX_BYTES), option)
        except OSError as error:
            raise InputError(f"The file of {option}, {text}, cannot be read: {error.strerror}.") from None
        if re.search(r"\d,\d+\s+[-+]?\d+,\d", text):
            raise InputError(f"The file of {option} has decimal commas, or several columns. List one axis, as in 0.5.")
    parts: dict[str, list[str]] = {}
    name = ""
    for item in re.split(r"[,;\n]", text.strip().strip("[]")):
        if "=" in item:
            name, item = (side.strip() for side in item.rsplit("=", 1))
        parts.setdefault(name, []).extend(re.sub(r"(?<=\d) +(?=[^\W\d_])", "", item).split())
    return parts


def _under_header(text: str, option: str) -> str:
    """A list without its comments and its header. A unit there, as in `time (s)`, goes to its last number."""
    text = re.sub(r'^sep=.$|^"([^",]*)"$', r"\1", text, flags=re.MULTILINE)  # as a spreadsheet writes one column
    head, body = re.split(r"^(?=[ \t]*(?:[^#\n]*=|[-+.\[\d]|(?i:nan|inf)\b))|\Z", text, maxsplit=1, flags=re.MULTILINE)
    lines, body = head.splitlines(), re.sub(r"#.*", "", body)
    units = [unit for line in lines if (unit := _unit_in(line.strip('#",; \t'), option))]
    return body.rstrip("\n\t ,;") + "".join(units[-1:]) if re.search(r"\d[\s,;]*$", body) else body


def _unit_in(header: str, option: str) -> str:
    unit = split_unit(header)[1] or "".join(words(header)[-1:])
    if option == "times":
        return unit.lower() * has_time_unit(f"({unit})") if unit.isalpha() else ""
    return unit * bool(re.fullmatch("[kcmμun]?m", unit))


def is_even(values: np.ndarray) -> bool:
    """Whether no step is half as long again as another, as one is that skips a frame."""
    steps = np.abs(np.diff(values))
    return len(steps) < 2 or bool(steps.max() < 1.5 * steps.min())


def _axis(option: str, name: str, values: Any) -> Axis:
    units: set[str] = set()
    items = [values] if isinstance(values, str) else values
    if isinstance(items, list | tuple | np.ndarray) and np.iterable(items) and any(isinstance(i, str) for i in items):
        found = [match for item in items if (match := _QUANTITY.fullmatch(str(item).replace(" ", "")))]
        units = {match[2] for match in found} - {""}
        if len(found) < len(items) or len(units) > 1:
            raise _refusal(option, list(items))
        values = [float(match[1]) for match in found]
    if any(isinstance(item, bool) for item in np.ravel(np.array(values, object))[:1]):
        raise _refusal(option, values)
    array = np.atleast_1d(as_array(option, values).squeeze())
    kinds = "iufmM" if option == "times" else "iuf"
    if array.ndim != 1 or not array.size or array.dtype.kind not in kinds or not np.isfinite(array).all():
        raise _refusal(option, values)
    return Axis(name, array if is_time(array) else array.astype(float), unit="".join(units))


def _is_one_value(axis: Axis) -> bool:
    return axis.values is not None and len(axis.values) > 1 and bool((axis.values == axis.values[0]).all())


def _refusal(option: str, value: Any) -> InputError:
    what = "each axis with its step, which is not zero" if option == "spacing" else "finite numbers in one unit"
    return InputError(f"{option} takes {what}, as in {_EXAMPLES[option]}, not {reprlib.repr(value)}.")
