import numpy as np
import pytest

from pdeready import Measurements, Settings
from pdeready.criterion import Criterion
from pdeready.estimation.calibration import first_objective
from pdeready.estimation.law import Ansatz, Column
from pdeready.estimation.search.candidates import terms_of
from pdeready.estimation.solver import Start
from pdeready.fields.axis import Axis
from pdeready.fields.smoothing import _smoothed
from pdeready.fields.spline import SplineField
from pdeready.problem.columns import Columns
from pdeready.problem.experiment import scaled
from pdeready.problem.prepare import libraries


@pytest.fixture
def posed():
    """From points and guessed coefficients in the user's units to a small objective, a start, and those units."""

    def pose(t, x, u, guess, cells=(8, 10), stiffness=20.0, nodes=2, select=False):
        data = Measurements.from_points({"t": t, "x": x}, {"u": u})
        settings = Settings.of(terms=list(guess), time_order=1, select_terms=select)
        (library,) = libraries([data], settings)
        experiment, criterion = scaled(data, library.variables, True), Criterion(stiffness, accuracy=0.0)
        columns = Columns.of(library, experiment)
        field = SplineField(experiment, [Axis.uniform(cells[0], 4, nodes), Axis.uniform(cells[1], 5, nodes)])
        terms, pilot = (
            terms_of(library, [experiment], settings, criterion, [[]]),
            _smoothed(field, np.array([8.0, 12.0])),
        )
        objective, estimate = first_objective(terms, [pilot], criterion)
        (template,) = library.forms[0]
        units = columns.unit[template.lhs] / columns.unit[list(template.allowed)]
        law = Ansatz.of(0, [Column(0, j) for j in template.allowed])
        start = Start(law, estimate._replace(coefficients=np.array(list(guess.values())) / units), (0.03, 0.2))
        return objective, start, units

    return pose
