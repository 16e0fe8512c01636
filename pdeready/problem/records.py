"""Whether runs, taken together, hold enough for what is asked of them."""

from collections.abc import Sequence

import numpy as np

from pdeready.errors import InputError
from pdeready.measurements import Measurements
from pdeready.measurements.checks import check_count, fewest_values
from pdeready.terms.library import Library
from pdeready.terms.varying import Curves, is_map

SPARE = 3  # readings beyond the unknowns. With fewer, the noise that they show leaves an estimate no finite variance


def _counts(experiments: Sequence[Measurements], name: str) -> list[int]:
    return [int(np.isfinite(each.fields[name]).sum()) for each in experiments]


def check_together(experiments: Sequence[Measurements], is_searched: bool) -> None:
    """Given terms along one coordinate need only `check_unknowns`."""
    for name in experiments[0].fields:
        if is_searched or len(experiments[0].coords) > 1:
            check_count(experiments[0], name, sum(_counts(experiments, name)))
        if len(ends := {end(each.fields[name]) for each in experiments for end in (np.nanmin, np.nanmax)}) == 1:
            raise InputError(
                f"The input {name!r} is constant: it is {ends.pop():g} in every run, so it says nothing about an "
                "equation. Add runs at other values, or leave it out."
            )


def needs_splines(experiments: Sequence[Measurements]) -> bool:
    """Whether a run is short or has a constant input, which neither networks nor moments can take."""
    return len(experiments[0].coords) == 2 and any(
        np.isfinite(values).sum() < fewest_values(each) or np.nanmin(values) == np.nanmax(values)
        for each in experiments
        for values in each.fields.values()
    )


def check_unknowns(experiments: Sequence[Measurements], library: Library, curves: Curves, is_film: bool) -> None:
    """Each form must leave readings to spare. Along one coordinate, every run has its start to fit too."""
    variables, runs = library.variables, len(experiments)
    for k, (form, own) in enumerate(zip(library.forms, curves, strict=True)):
        by_run = sum(variables.is_run(along) for _, _, along, _ in own)
        if by_run and (is_film or runs == 1):
            cause = "Films share all coefficients: fit each alone." if runs > 1 else "Give a list of experiments."
            raise InputError(f"A coefficient for each run needs several runs of points. {cause}")
        if not is_film and any(is_map(along) for _, _, along, _ in own):
            raise InputError("A map needs a film: a dense grid in a plane and over time, under the default method.")
        if len(variables.coordinates) > 1:
            continue
        starts = library.starts(k)
        unknowns = sum(len(e.required) for e in form) + len(variables.parameters) + by_run * (runs - 1) + starts * runs
        count = sum(sum(_counts(experiments, e.field)) for e in form if e.field in experiments[0].fields)
        if count < unknowns + SPARE:
            raise InputError(
                f"Too few points: {count} readings for {unknowns} unknowns, counting the start of each run. At least "
                f"{unknowns + SPARE} are needed. Measure more, give time_order, or give some coefficients with known."
            )
