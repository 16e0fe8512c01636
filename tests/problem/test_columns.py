import jax.numpy as jnp
import numpy as np

from pdeready import Measurements, Settings
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import scaled, whole
from pdeready.problem.prepare import libraries
from pdeready.problem.products import products


def test_each_column_is_its_term_in_the_users_units():
    rng = np.random.default_rng(0)
    t, x = rng.uniform(size=(2, 200)) * [[1e3], [2e-3]] + [[5e3], [1e-3]]
    data = Measurements.from_points({"t": t, "x": x}, {"u": 3 + rng.standard_normal(200)})
    texts = ["1", "u*u_x", "x*u_xx", "sin(u)", "u/(1+u)", "(u*u_x)_x"]
    (library,) = libraries([data], Settings.of(terms=texts, time_order=1))
    experiment = scaled(data, library.variables, screen=False)
    columns, window = Columns.of(library, experiment), whole(0, experiment).halves(experiment, 1)[1]

    # U = 0.3 s² + 0.2 r in the window's coordinates (r, s); it covers all times and the upper half of x.
    points = rng.uniform(-1, 1, (9, 2))
    r, s = points.T
    jets = {(0, 0): 0.3 * s**2 + 0.2 * r, (1, 0): 0.2 + 0 * s, (0, 1): 0.6 * s, (0, 2): 0.6 + 0 * s}
    table = np.array([[jets[index]] for index in columns.layout.indices])
    scale, half = data.fields["u"].std(), np.ptp(x) / 4
    u, u_x, u_xx = data.fields["u"].mean() + scale * jets[0, 0], scale * 0.6 * s / half, scale * 0.6 / half**2
    place, u_t = x.max() + half * (s - 1), scale * 0.4 / np.ptp(t) + 0 * s
    expected = np.array([1 + 0 * s, u * u_x, place * u_xx, np.sin(u), u / (1 + u), u * u_xx + u_x**2, u_t])

    frame = columns.frame(experiment, window)
    np.testing.assert_allclose(columns.values(frame, table, points) * columns.unit[:, None], expected, rtol=1e-10)
    on_device = np.asarray(products(columns.layout, frame, columns.layout.raw_atoms(table, points.T, jnp)))
    np.testing.assert_allclose(columns.mix @ on_device * columns.unit[:, None], expected, rtol=1e-4, atol=1e-6)
