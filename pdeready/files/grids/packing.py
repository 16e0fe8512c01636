"""netCDF's conventions for values that are packed or are no data. Plain HDF5 files borrow them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

MARKS = {"_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"}  # the attributes that can give NaN
# What the netCDF library leaves wherever nothing was written. Bytes have no such value.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "f4": 9.96920997e36,
    "f8": 9.96920997e36,
}


def unpacked(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Stored numbers with their scale and offset applied, and NaN for what the attributes declare missing."""
    if stored.dtype.kind not in "iuf":
        return stored
    values = stored
    for mark in (*_numbers(attributes, "_FillValue"), *_numbers(attributes, "missing_value")):
        values = _masked(values, stored == (mark.astype(stored.dtype) if stored.dtype.kind == "f" else mark))
    scale, offset = _packing(attributes)
    values = values if (scale, offset) == (1, 0) else values.astype(float) * scale + offset
    return only_valid(values, attributes, stored.dtype, has_default_fill=False)


def only_valid(
    values: np.ndarray, attributes: Mapping[str, Any], stored: np.dtype, has_default_fill: bool
) -> np.ndarray:
    """Unpacked values with NaN outside the valid range, and for the default fill if the variable has no other."""
    if values.dtype.kind not in "iuf":
        return values
    scale, offset = _packing(attributes)
    is_packed = (scale, offset) != (1, 0) and stored.kind in "iu"
    slack = abs(scale) / 2 if is_packed else 0.0  # unpacking rounds
    ends = _numbers(attributes, "valid_range")
    bounds = (
        [ends[:1], ends[1:2]] if len(ends) == 2 else [_numbers(attributes, f"valid_{end}") for end in ("min", "max")]
    )
    for bound, side in zip(bounds, (-1, 1), strict=True):
        if len(bound) != 1 or "_Unsigned" in attributes and bound[0] < 0:
            continue
        # The range is in stored numbers, though some writers give it unpacked, in the type of the unpacked values.
        is_stored = not (is_packed and bound.dtype.kind == "f")
        limit = float(bound[0]) * scale + offset if is_stored else float(bound[0])
        beyond = (values.astype(float) - limit) * side * (np.sign(scale) if is_stored else 1)
        values = _masked(values, beyond > max(slack, 1e-7 * abs(limit) * (stored.kind == "f")))
    fill = _DEFAULT_FILLS.get(stored.str[1:])
    if has_default_fill and fill and attributes.get("_FillValue") is None:
        tolerance = 1e-6 * abs(fill * scale) if stored.kind == "f" else slack
        values = _masked(values, np.abs(values.astype(float) - (fill * scale + offset)) <= tolerance)
    return values


def _packing(attributes: Mapping[str, Any]) -> tuple[float, float]:
    scale, offset = _numbers(attributes, "scale_factor"), _numbers(attributes, "add_offset")
    return float(scale[0]) if scale.size else 1.0, float(offset[0]) if offset.size else 0.0


def _numbers(attributes: Mapping[str, Any], name: str) -> np.ndarray:
    value = np.ravel(attributes.get(name, ()))
    return value if value.dtype.kind in "iuf" else np.zeros(0)


def _masked(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return np.where(mask, np.float32("nan"), values) if mask.any() else values
