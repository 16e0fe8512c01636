"""The whole pipeline in one call."""

import math
import os
import time
from dataclasses import replace
from typing import Any

from pdeready.errors import option
from pdeready.moments.compression.scope import films_of
from pdeready.moments.divergence import noticed
from pdeready.problem.prepare import as_experiments, libraries
from pdeready.problem.records import check_unknowns, needs_splines
from pdeready.results import Result
from pdeready.runtime.threads import serial_blas
from pdeready.runtime.watching import Watcher
from pdeready.settings import NETWORK_OPTIONS, Settings
from pdeready.terms.varying import curves_by_form


def discover(
    data: Any,
    *,
    method: str = "default",
    progress: bool = True,
    checkpoint: str | os.PathLike | None = None,
    **options: Any,
) -> Result:
    """Find the equation behind measurements, or behind a list of experiments that obey one law.

    Args:
        data: Measurements, or a list of them. A path, a pandas frame or an xarray object is read with no options.
        method: "default" takes a film by its moments. Other data go through the networks and are refined, as all do
            with "networks". "quick" does without networks, in one space dimension.
            "paper" is PDE-READ, with the departures in docs/method.md, and ends after extraction.
        progress: Whether to show progress on standard error.
        checkpoint: A folder for finished work. The same call resumes from it, and clears it on success.
        **options: Any field of `Settings`, none of them needed. The usual ones are `time_order`, `space_order`,
            `degree`, `seed`, `time_limit`, `terms`, `extra_terms`, `include`, `exclude`,
            `known`, `tie`, `lhs`, `inputs` and `flow`.

    Raises:
        InputError: If the data or an option cannot be used.
    """
    from pdeready.files.loading import experiments_in

    settings = Settings.of(method, **options)
    experiments = as_experiments(experiments_in(data), settings)
    if method == "default" and (settings.hidden or needs_splines(experiments)):
        settings = replace(settings, method="quick")
    deadline = time.monotonic() + (settings.time_limit or math.inf)
    settings = noticed(experiments, settings)
    grids = films_of(experiments, settings)
    stages = libraries(experiments, settings, bool(grids))
    curves = curves_by_form(stages[0], settings)
    check_unknowns(experiments, stages[0], curves, bool(grids))

    # Only now, so that bad input never waits for SciPy or JAX.
    from pdeready.runtime.progress import progress_bar

    if grids:  # a film takes seconds, and keeps no checkpoints
        from pdeready.pipeline.film_result import film_result
        from pdeready.pipeline.films import searched

        with progress_bar(progress) as report, serial_blas():
            found = searched(grids, stages[0], curves, settings, Watcher(report, deadline=deadline))
            return _with_idle(film_result(found, experiments, settings))

    from pdeready.pipeline.stages import forecast_for, run

    folder = None
    if checkpoint is not None:
        from pdeready.files.storage.checkpoints import CheckpointFolder

        folder = CheckpointFolder(checkpoint, experiments, settings)
    with progress_bar(progress, forecast_for(settings, stages[0], deadline)) as report:
        result = run(experiments, settings, stages, Watcher(report, folder, deadline=deadline))
    if folder is not None:
        folder.clear()
    return _with_idle(result)


def _with_idle(result: Result) -> Result:
    """With a note of the options that were given in vain."""
    settings, preset = result.settings, Settings.of(result.settings.method)
    method, names = ("paper", ["extraction_points", "resamples"]) if result.networks else ("networks", NETWORK_OPTIONS)
    idle = [name for name in names if getattr(settings, name) != getattr(preset, name)]
    if not idle or settings.method == "paper":
        return result
    cause = "This is not the paper's regression" if result.networks else "No networks were trained"
    note = f"{cause}, so {', '.join(idle)} had no effect."
    is_open = settings.method != method and bool(result.equation.variables.timed and result.equation.variables.space)
    return replace(result, notes=(note + f" Use {option('method', method)}." * is_open, *result.notes))


def fit(data: Any, terms: Any, **options: Any) -> Result:
    """Estimate the coefficients of known terms, with standard errors. The verdict says whether they explain the data.

    `terms` is a list of texts, or a dictionary of such lists by field. The options are those of `discover`.
    """
    options |= {"terms": [] if terms is None else terms, "select_terms": False}
    return discover(data, **options)
