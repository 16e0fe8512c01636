"""The part of a Result that every method gives."""

import platform
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import pdeready
from pdeready.measurements import Measurements
from pdeready.results.equation import Candidate
from pdeready.results.result import History, Result
from pdeready.results.versions import library_versions
from pdeready.settings import Settings
from pdeready.terms.library import Library

if TYPE_CHECKING:
    from pdeready.networks.fitted import FittedField


def result_of(
    data: tuple[Measurements, ...],
    settings: Settings,
    candidates: Sequence[Candidate],
    reason: str,
    fitted: tuple["FittedField", ...],
    noise: Sequence[dict[str, float]],
    library: Library,
) -> Result:
    """With no verdict and no networks yet."""
    nothing = np.zeros(0)
    offered = dict.fromkeys(j for form in library.forms for template in form for j in template.allowed)
    return Result(
        candidates=tuple(candidates),
        verdict=None,
        reason=reason,
        data=data,
        fitted=fitted,
        noise_by_experiment=tuple(noise),
        outliers=0,
        history=History(nothing.astype(int), (), nothing, nothing, nothing, ()),
        settings=settings,
        networks={},
        notes=(),
        versions={"pdeready": pdeready.__version__, "python": platform.python_version(), **library_versions()},
        library=tuple(library.terms[j].name for j in offered),
    )
