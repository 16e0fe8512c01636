"""Compile refinement's programs on another core while the networks train."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np

from pdeready.learning.task import program_for
from pdeready.measurements import Measurements
from pdeready.networks.mlp import folded
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import scaled, whole
from pdeready.problem.laws import form_of
from pdeready.refinement.patch import patch_of
from pdeready.refinement.programs import Model
from pdeready.refinement.refit import Objective, refit, unfitted
from pdeready.settings import Settings
from pdeready.terms.library import Library

_POINTS = 200


def _rehearse(settings: Settings, library: Library) -> None:
    """One step on made-up data. The programs depend on the library and on U's size, not on the measurements."""
    rng, variables = np.random.default_rng(0), library.variables
    coords, fields = (
        {name: 1 + rng.random(_POINTS) for name in names} for names in (variables.coordinates, variables.fields)
    )
    experiment = scaled(Measurements(coords, fields), variables, screen=False)
    columns = Columns.of(library, experiment)
    networks = program_for(columns, settings).networks
    model, form = Model(networks.jets, columns.layout), form_of(columns, library.forms[0])
    patch = patch_of(model, columns, experiment, whole(0, experiment), folded(networks.field.start(rng)), None, rng)
    objective = Objective(model, columns.mix, form, list(range(len(form.fixed))), (patch,), np.ones((1, len(fields))))
    refit(objective, unfitted(objective), [1.0], rng)


@contextlib.contextmanager
def compiling_ahead(settings: Settings, library: Library) -> Iterator[None]:
    """An error in the rehearsal is dropped: if it is real, refinement meets it too."""
    with ThreadPoolExecutor(1) as pool:
        # Across devices, collectives must keep one order.
        if settings.method != "paper" and jax.device_count() == 1:
            pool.submit(_rehearse, settings, library)
        yield
