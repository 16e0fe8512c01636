from types import SimpleNamespace

import numpy as np
import pytest
from scipy.interpolate import NdBSpline, make_interp_spline

from pdeready import examples
from pdeready.terms.parse import parse_term


class SplineField:
    """Answers as a fitted field does, from a spline through an example's grid, so that no test here has to train."""

    def __init__(self, data, variables, error):
        self.variables = variables
        axes = [np.unique(values) for values in data.coords.values()]
        self.lower, self.upper = np.array([[axis[0] for axis in axes]]), np.array([[axis[-1] for axis in axes]])
        ripple = np.sin(sum(7 * (values - values.min()) / np.ptp(values) for values in data.coords.values()))
        self.splines = {}
        for name, values in data.fields.items():
            table, knots = (values + error * values.std() * ripple).reshape([len(axis) for axis in axes]), []
            for number, axis in enumerate(axes):
                spline = make_interp_spline(axis, table, k=5, axis=number)
                table, knots = np.moveaxis(spline.c, 0, number), [*knots, spline.t]
            self.splines[name] = NdBSpline(tuple(knots), np.ascontiguousarray(table), 5)

    def __call__(self, term, /, **coords):
        (derivative,) = parse_term(term, self.variables).derivatives()
        points = np.stack(np.broadcast_arrays(*(coords[name] for name in self.variables.coordinates)), -1)
        return self.splines[derivative.field](points, nu=derivative.index)


@pytest.fixture
def case():
    """An example's equations, data, grid and field. The field is off by `error` times its standard deviation."""

    def build(name, error=0.0):
        data, equations = examples.load(name), examples.truth(name)
        field = SplineField(data, next(iter(equations.values())).variables, error)
        grid = {key: np.unique(values) for key, values in data.coords.items()}
        return SimpleNamespace(data=data, equations=equations, field=field, grid=grid)

    return build
