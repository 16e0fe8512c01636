"""Whatever holds numbers, as an array."""

import datetime
import re
import reprlib
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.frames import StoredFrames

_ROUNDING = 1e-6  # an imaginary part below this share of the real part's range is no signal
_DAYS_IN_NANOSECONDS = 100_000  # a longer difference of nanoseconds, some 292 years, wraps round
_CLOCK = re.compile(r"(.*) \(s since (\d{4}-[-\dT:.]+)\)")


def as_array(name: str, values: Any) -> np.ndarray:
    """Numbers, datetime64 or timedelta64, with NaN or NaT for what is masked or None. May share memory."""
    if isinstance(values, StoredFrames):
        return values  # type: ignore[return-value]
    if isinstance(values, np.ma.MaskedArray):
        mask, array = np.ma.getmaskarray(values), as_array(name, np.ma.getdata(values))
        return np.where(mask, np.array("NaT", array.dtype) if is_time(array) else np.float32("nan"), array)
    if isinstance(values, list | tuple) and _holds_masks(values):  # np.asarray would drop them
        rows = [as_array(name, row) for row in values]
        return as_array(name, rows)
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:  # pandas would make an object of each
        values = getattr(values, "dt", values).tz_convert(None)
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(
            f"{name!r} is not a regular array: its rows may differ in length. "
            "Join them with np.concatenate, and give each point its coordinates in Measurements.from_points."
        ) from None
    if array.dtype.kind in "biufcmM" and array.dtype.isbuiltin != 2:
        return array
    if array.dtype.isbuiltin == 2 and np.can_cast(array.dtype, np.float64):  # JAX's bfloat16, float8 and int4
        return array.astype(np.float64)
    if array.dtype.kind in "OUS":
        return _from_objects(name, array)
    raise InputError(f"{name!r} holds values of type {array.dtype}. Give one array of numbers for each name.")


def is_time(array: np.ndarray) -> bool:
    return array.dtype.kind in "mM"


def as_seconds(name: str, array: np.ndarray) -> tuple[np.ndarray, str]:
    """Timestamps or durations in seconds, and a label that says so. Timestamps count from the earliest."""
    if array.dtype.kind == "m":
        if np.datetime_data(array.dtype)[0] in ("Y", "M"):
            raise InputError(f"{name!r} is in months or years, which have no fixed length. Give plain numbers.")
        return array / np.timedelta64(1, "s"), f"{name} (s)"
    if np.isnat(array).all():
        return np.full(array.shape, np.nan), name
    if np.datetime_data(array.dtype)[0] in ("Y", "M"):
        array = array.astype("datetime64[D]")
    start = np.nanmin(array)
    if (np.nanmax(array).astype("datetime64[D]") - start.astype("datetime64[D]")).astype(int) > _DAYS_IN_NANOSECONDS:
        array, start = array.astype("datetime64[us]"), start.astype("datetime64[us]")
    return (array - start) / np.timedelta64(1, "s"), f"{name} (s since {np.datetime_as_string(start, 'auto')})"


def clock_start(label: str) -> np.datetime64 | None:
    """The moment that `as_seconds` counted from, read back from its label."""
    found = _CLOCK.fullmatch(label)
    return np.datetime64(found[2], "us") if found else None


def is_truly_complex(array: np.ndarray) -> bool:
    """Whether there is an imaginary part beyond rounding."""
    if array.dtype.kind != "c" or not (finite := array[np.isfinite(array)]).size:
        return False
    last_digits = 16 * np.finfo(array.dtype).eps * np.abs(finite.real).max()
    return bool(np.abs(finite.imag).max() > max(_ROUNDING * np.ptp(finite.real), last_digits))


def _holds_masks(values: list | tuple, depth: int = 0) -> bool:
    kinds = set(map(type, values))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    nested = (row for row in values if isinstance(row, list | tuple))
    return depth < 8 and bool(kinds & {list, tuple}) and any(_holds_masks(row, depth + 1) for row in nested)


def _from_objects(name: str, array: np.ndarray) -> np.ndarray:
    items = [None if _is_missing(item) else item for item in array.ravel().tolist()]
    first = next((item for item in items if item is not None), None)
    if isinstance(first, datetime.date | np.datetime64):
        kinds, items = ["datetime64[us]"], [_in_utc(item) for item in items]
    elif isinstance(first, datetime.timedelta | np.timedelta64):
        kinds = ["timedelta64[us]"]
    else:
        kinds, items = ["float64", "complex128"], [np.nan if item is None else item for item in items]
        if any(isinstance(item, np.complexfloating) for item in items):  # NumPy would cut these to their real part
            kinds = ["complex128"]
    for kind in kinds:
        try:
            return np.array(items, kind).reshape(array.shape)
        except (TypeError, ValueError, OverflowError):
            continue
    culprit = next((item for item in items if not _converts(item, kinds[-1])), first)
    raise InputError(f"{name!r} holds {reprlib.repr(culprit)}, which is no number. Give numbers, with NaN for gaps.")


def _converts(item: Any, kind: str) -> bool:
    try:
        return np.array(item, kind).ndim == 0
    except (TypeError, ValueError, OverflowError):
        return False


def _is_missing(item: Any) -> bool:
    return item is None or type(item).__name__ in ("NAType", "NaTType") or (isinstance(item, float) and item != item)


def _in_utc(moment: Any) -> Any:
    return moment.astimezone(datetime.UTC).replace(tzinfo=None) if getattr(moment, "tzinfo", None) else moment
