"""What a discovery needs of its data. Runs before JAX is imported, so that a refusal is quick."""

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements.model import Measurements

MIN_VALUES = 50


def check_usable(data: Measurements) -> None:
    """Raise InputError if no equation could be found from the data."""
    if len(data.coords) < 2:
        raise InputError("There is no space coordinate. A PDE needs time and a position, such as 'x'.")
    for name, values in data.fields.items():
        measured = np.isfinite(values)
        if (count := int(measured.sum())) < MIN_VALUES:
            raise InputError(
                f"Too few points: {name!r} has {count} measured values, and at least {MIN_VALUES} are needed. "
                "Give more measurements; a few thousand are typical."
            )
        for axis, positions in data.coords.items():
            if (only := _sole_value(positions, measured)) is not None:
                remedy = (
                    "Measure at several times." if axis == "t" else "Measure at several positions, or leave it out."
                )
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
