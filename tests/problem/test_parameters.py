import jax
import numpy as np
import pytest

from pdeready import Measurements, Settings
from pdeready.problem import products
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import scaled, whole
from pdeready.problem.prepare import libraries


def test_the_device_evaluates_a_term_with_a_bare_parameter_as_the_host_does():
    rng = np.random.default_rng(0)
    data = Measurements.from_points({"t": rng.random(60), "x": rng.random(60)}, {"u": 2 + rng.random(60)})
    (library,) = libraries([data], Settings.of(terms=["(u**m*u_x)_x"], parameters={"m": 1.5}, time_order=1))
    experiment = scaled(data, library.variables, True)
    columns = Columns.of(library, experiment)
    frame, points = columns.frame(experiment, whole(0, experiment)), rng.uniform(-1, 1, (7, 2))
    table = rng.uniform(-1, 1, (len(columns.layout.indices), 1, 7))
    raw = columns.layout.raw_atoms(table, points.T, np).astype(np.float32)
    on_device = columns.mix @ np.asarray(products.products(columns.layout, jax.device_put(frame), raw))
    assert on_device == pytest.approx(columns.values(frame, table, points), rel=1e-3, abs=1e-6)
