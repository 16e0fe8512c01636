"""Run the stages in order."""

import numpy as np
from threadpoolctl import threadpool_limits

from pdeready.devices import place
from pdeready.extraction.stage import extract_library
from pdeready.learning.outcome import unrefined_result
from pdeready.learning.stage import learn_library
from pdeready.measurements import Measurements
from pdeready.refinement.ahead import compiling_ahead
from pdeready.refinement.stage import refine_watched
from pdeready.results import Result
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.watching import Watcher


def run(data: tuple[Measurements, ...], settings: Settings, libraries: list[Library], watcher: Watcher) -> Result:
    """Search the libraries in turn, until one explains the data."""
    keys = [place(np.array([stage, settings.seed], np.uint32)) for stage in range(3)]
    results = []
    # BLAS's idle threads spin, and would take the cores from XLA's.
    with threadpool_limits(1, "blas"):
        for number, library in enumerate(libraries):
            own = watcher.within(f"library{number}")
            with compiling_ahead(settings, library):
                learned = learn_library(keys[0], data, settings, library, own)
            extracted = extract_library(keys[1], learned, settings, library)
            if settings.method == "paper":
                return unrefined_result(learned, settings, extracted.candidates, extracted.reason)
            results.append(refine_watched(keys[2], learned, extracted, own))
            if results[-1].verdict != "none":
                return results[-1]
    return results[0]
