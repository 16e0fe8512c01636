"""Run the stages in order."""

import contextlib
import functools
import importlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pdeready.errors import InputError
from pdeready.estimation.search.cache import text_of
from pdeready.estimation.search.ledger import Ledger
from pdeready.estimation.search.moves import NEAREST
from pdeready.measurements import Measurements
from pdeready.measurements.grid import Grid
from pdeready.moments.compression.scope import lines_of
from pdeready.pipeline.conclusion import concluded
from pdeready.pipeline.dead_times import has_dead_time, with_dead_times
from pdeready.pipeline.point_result import reported
from pdeready.pipeline.points import is_exact, on_splines, resumed, searched, suits_splines
from pdeready.problem.experiment import Experiment, scaled_all
from pdeready.problem.prepare import libraries as libraries_of
from pdeready.results import Result
from pdeready.runtime.eta import NETWORKS, Forecast
from pdeready.runtime.threads import serial_blas
from pdeready.runtime.watching import Watcher, begun
from pdeready.settings import Settings
from pdeready.terms.library import Library
from pdeready.terms.varying import Curves, curves_by_form

if TYPE_CHECKING:
    from pdeready.pipeline.films import Searched


def run(data: tuple[Measurements, ...], settings: Settings, libraries: list[Library], watcher: Watcher) -> Result:
    """Search the libraries in turn, until one explains the data. Failing that, the smallest that comes close wins."""
    results: list[Result] = []
    with serial_blas():
        experiments = scaled_all(data, libraries[0].variables, settings)
        for number, library in enumerate(libraries):
            results.append(_searched(data, experiments, settings, library, watcher.within(f"library{number}")))
            if watcher.late or not (results[-1].verdict == "none" or results[-1].approximate):
                break
        best = min(results, key=lambda result: (result.verdict == "none", result.approximate))
        if (wider := with_dead_times(best)) and not watcher.late:
            library = libraries_of(data, wider)[0]
            other = _searched(data, experiments, wider, library, watcher.within("dead times"))
            return replace(other, settings=settings) if has_dead_time(other) and other.verdict != "none" else best
    return best


def forecast_for(settings: Settings, library: Library, deadline: float) -> Forecast:
    stages = _has_splines(settings, library), _has_networks(settings, library), settings.method != "paper"
    return Forecast(*stages, deadline)


def _has_splines(settings: Settings, library: Library) -> bool:
    return settings.method != "paper" and suits_splines(library)


def _has_networks(settings: Settings, library: Library) -> bool:
    evolves = bool(library.variables.timed and library.variables.space)  # the networks propose no other kind of law
    return not _has_splines(settings, library) or (evolves and settings.method != "quick")


def _by_moments(
    grids: Sequence[Grid], library: Library, curves: Curves, settings: Settings, watcher: Watcher
) -> "Searched | None":
    """None where they cannot take the grids, which the splines still may."""
    from pdeready.pipeline import films  # late: this is what imports JAX

    with contextlib.suppress(InputError):
        return films.searched(grids, library, curves, settings, watcher)
    return None


def _searched(
    data: tuple[Measurements, ...],
    experiments: tuple[Experiment, ...],
    settings: Settings,
    library: Library,
    watcher: Watcher,
) -> Result:
    problem = data, experiments, settings, library
    if not _has_splines(settings, library):
        watcher.tell("compile", 0, 0, "")
        return _networks().with_networks(problem, watcher)

    def first(own: Watcher) -> Any:
        return _networks().proposer(problem, 0, own)

    def has_networks() -> bool:
        return _has_networks(settings, library) and watcher.remaining > NETWORKS[1]

    is_early = has_networks() and settings.devices == 1
    if is_early:
        importlib.import_module("jax")  # here, since SciPy crashes on finding it half imported by another thread
    with begun(first, watcher) if is_early else contextlib.nullcontext(first) as finish:
        ledger = _on_splines(*problem, watcher)
        if isinstance(ledger, Result):
            return ledger
        if not has_networks():
            return reported(concluded(ledger, data), data, settings)
        shown = replace(watcher, law=text_of(ledger.objective, ledger.leader))
        shown.tell("compile", 0, 0, "")
        _networks().compile_ahead(experiments[0], settings, library)
        # Beside an exact law, the networks need not try another order in time.
        forms = [ledger.leader.ansatz.form] if is_exact(ledger) else range(len(library.forms))
        parts = [finish(shown.part(0, len(forms)))] if forms[0] == 0 else []
    for form in forms[len(parts) :]:
        parts.append(_networks().proposer(problem, form, shown.part(len(parts), len(forms))))
    return _networks().with_proposers(problem, parts, watcher, ledger)


def _networks() -> Any:
    from pdeready.pipeline import networks  # late: this is what imports JAX

    return networks


def _on_splines(
    data: tuple[Measurements, ...],
    experiments: tuple[Experiment, ...],
    settings: Settings,
    library: Library,
    watcher: Watcher,
) -> Ledger | Result:
    """A result if the moments answer in their place."""
    curves, initial, grids = (
        curves_by_form(library, settings),
        on_splines(experiments, library),
        () if any(library.variables.is_run(each[2]) for each in settings.varying or ()) else lines_of(data, settings),
    )
    moments = functools.cache(functools.partial(_by_moments, grids, library, curves, settings, watcher))
    is_coarse = bool(grids) and any(pilot.coarse for pilot in initial.pilots)
    if is_coarse and (found := moments()) and not found.posterior.is_approximate:
        from pdeready.pipeline.film_result import film_result

        return film_result(found, data, settings)
    ledger = searched(initial, library, curves, settings, watcher)
    if grids and settings.select_terms and not is_exact(ledger) and not watcher.late and (found := moments()):
        from pdeready.pipeline.lines import starts_from

        ledger.cache.grant(NEAREST)
        ledger = resumed(ledger, starts_from(found, ledger))
    return ledger
