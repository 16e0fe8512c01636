from dataclasses import replace

import numpy as np

from pdeready import Equation
from pdeready.results.curve import Curve
from pdeready.simulation.conditions import read_mesh
from pdeready.simulation.dynamics import read_law
from pdeready.simulation.lines import System
from pdeready.terms.algebra import Variables


def test_the_jacobian_is_the_derivative_of_the_rate():
    variables = Variables(("t", "x", "y"), ("u", "v"))
    places = np.linspace(-9, 9, 50)
    smooth = Curve("v", tuple(places), tuple(2 + places / 5 + places**2 / 50), (), conservative=True)
    curves = {"u_xx": smooth, "sin(u)": replace(smooth, along="u", conservative=False)}
    law = read_law(
        [
            Equation("u_tt", {"u_xx": 1.0, "v*u_t": -0.3, "sin(u)": 2.0}, variables=variables, curves=curves),
            Equation("v_t", {"u*v_x": -1.0, "v_xy": 0.2, "x*v_y**2": 0.5}, variables=variables),
        ]
    )
    mesh = read_mesh(law, {"x": np.linspace(0, 9, 16), "y": np.linspace(0, 7, 18)}, ["x"])
    rng = np.random.default_rng(0)
    start = rng.normal(size=(3, len(mesh.solved)))
    system = System(law, mesh, 0.0, lambda t: start[:, ~mesh.solved], lambda t: [], start)
    y, direction = rng.normal(size=(2, system.start.size))
    difference = (system.rate(0, y + 1e-5 * direction) - system.rate(0, y - 1e-5 * direction)) / 2e-5
    np.testing.assert_allclose(system.jacobian(0, y) @ direction, difference, atol=1e-6)
