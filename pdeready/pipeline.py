"""Run the stages in order."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from pdeready.devices import place
from pdeready.extraction.stage import extract_library
from pdeready.learning.outcome import unrefined_result
from pdeready.learning.stage import MOST_WINDOWS, learn_library
from pdeready.measurements import Measurements
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import scaled
from pdeready.results import Result
from pdeready.selection.finding import finding_of
from pdeready.selection.report import reported
from pdeready.selection.stage import refine_watched, search_on_splines
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.watching import Watcher

_NETWORK_SECONDS = 30.0  # about what compiling and training take, which a time limit cannot cut short


def run(data: tuple[Measurements, ...], settings: Settings, libraries: list[Library], watcher: Watcher) -> Result:
    """Search the libraries in turn, until one explains the data. Failing that, the smallest that comes close wins."""
    results: list[Result] = []
    # BLAS's idle threads spin, and would take the cores from XLA's.
    with threadpool_limits(1, "blas"):
        for number, library in enumerate(libraries):
            results.append(_searched(data, settings, library, watcher.within(f"library{number}")))
            if watcher.late or not (results[-1].verdict == "none" or results[-1].approximate):
                break
    return min(results, key=lambda result: (result.verdict == "none", result.approximate))


def _searched(data: tuple[Measurements, ...], settings: Settings, library: Library, watcher: Watcher) -> Result:
    ranking, variables = None, library.variables
    if settings.method != "paper" and len(variables.coordinates) <= 2:
        experiments = [scaled(each, variables, True) for each in data]
        ranking = search_on_splines(experiments, Columns.of(library, experiments[0]), settings, watcher)
        evolves = variables.timed and variables.space  # the networks propose no other kind of law
        if settings.method == "quick" or not evolves or watcher.remaining < _NETWORK_SECONDS:
            return reported(finding_of(ranking), data, settings, ())
        if ranking.satisfied:  # then the networks need not try another order in time
            library = replace(library, forms=(library.forms[ranking.leader.law.form],))
    keys = [place(np.array([stage, settings.seed], np.uint32)) for stage in range(3)]
    # Where splines carry the fit, one network is enough to propose laws.
    learned = learn_library(keys[0], data, settings, library, watcher.hurried(), MOST_WINDOWS if ranking is None else 1)
    extracted = extract_library(keys[1], learned, settings, library)
    if settings.method == "paper":
        return unrefined_result(learned, settings, extracted.candidates, extracted.reason)
    return refine_watched(keys[2], learned, extracted, watcher, ranking)
