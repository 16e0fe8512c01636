"""What a discovery needs of its data. Runs before JAX is imported, so that a refusal is quick."""

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.model import Measurements

MIN_VALUES = 50
MIN_ALONG_ONE = 20  # along a single coordinate, a law leaves only a few numbers of the field free


def check_usable(data: Measurements) -> None:
    """Raise InputError if no equation could be found from the data."""
    least, typical = (MIN_VALUES, "thousand") if len(data.coords) > 1 else (MIN_ALONG_ONE, "hundred")
    for name, values in data.fields.items():
        measured = np.isfinite(values)
        if (count := int(measured.sum())) < least:
            raise InputError(
                f"Too few points: {name!r} has {count} measured values, and at least {least} are needed. "
                f"Give more measurements; a few {typical} are typical."
            )
        for axis, positions in data.coords.items():
            if (only := _sole_value(positions, measured)) is not None:
                remedy = f"Measure at several {'times' if axis == 't' else 'positions'}"
                remedy += ", or leave it out." if len(data.coords) > 1 else "."
                raise InputError(
                    f"The coordinate {axis!r} has a single value ({only:g}) wherever {name!r} is measured, "
                    f"so nothing can be differentiated along it. {remedy}"
                )
        if (only := _sole_value(values, measured)) is not None:
            kind = "input" if name in data.inputs else "field"
            raise InputError(
                f"The {kind} {name!r} is constant: it is {f'{only:g}' if only else 'zero'} everywhere, "
                "so it says nothing about an equation. Check that it is the right column, or leave it out."
            )
    if set(data.fields) <= set(data.inputs):
        raise InputError("Every field is an input, so none is left to find an equation for. Name fewer inputs.")


def _sole_value(values: np.ndarray, where: np.ndarray) -> float | None:
    least, most = values.min(where=where, initial=np.inf), values.max(where=where, initial=-np.inf)
    return float(least) if least == most else None
