"""Run the stages in order."""

from threadpoolctl import threadpool_limits

from pdeready.forecast import NETWORKS, Forecast
from pdeready.measurements import Measurements
from pdeready.problem.experiment import Experiment, scaled_all
from pdeready.results import Result
from pdeready.selection.finding import finding_of
from pdeready.selection.journal import text_of
from pdeready.selection.opening import on_splines, searched, suits_splines
from pdeready.selection.report import reported
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.watching import Watcher


def run(data: tuple[Measurements, ...], settings: Settings, libraries: list[Library], watcher: Watcher) -> Result:
    """Search the libraries in turn, until one explains the data. Failing that, the smallest that comes close wins."""
    results: list[Result] = []
    # BLAS's idle threads spin, and would take the cores from XLA's.
    with threadpool_limits(1, "blas"):
        experiments = scaled_all(data, libraries[0].variables, settings)
        for number, library in enumerate(libraries):
            results.append(_searched(data, experiments, settings, library, watcher.within(f"library{number}")))
            if watcher.late or not (results[-1].verdict == "none" or results[-1].approximate):
                break
    return min(results, key=lambda result: (result.verdict == "none", result.approximate))


def forecast_for(settings: Settings, library: Library, deadline: float) -> Forecast:
    stages = _has_splines(settings, library), _has_networks(settings, library), settings.method != "paper"
    return Forecast(*stages, deadline)


def _has_splines(settings: Settings, library: Library) -> bool:
    return settings.method != "paper" and suits_splines(library)


def _has_networks(settings: Settings, library: Library) -> bool:
    evolves = bool(library.variables.timed and library.variables.space)  # the networks propose no other kind of law
    return not _has_splines(settings, library) or (evolves and settings.method != "quick")


def _searched(
    data: tuple[Measurements, ...],
    experiments: tuple[Experiment, ...],
    settings: Settings,
    library: Library,
    watcher: Watcher,
) -> Result:
    ranking, law = None, ""
    if _has_splines(settings, library):
        ranking = searched(on_splines(experiments, library), settings, watcher)
        if not _has_networks(settings, library) or watcher.remaining < NETWORKS[1]:
            return reported(finding_of(ranking), data, settings)
        law = text_of(ranking.objective, ranking.leader)
    watcher.tell("compile", 0, 0, law)
    from pdeready.pipeline.networks import with_networks  # late: this is what imports JAX

    return with_networks(data, experiments, settings, library, watcher, ranking)
