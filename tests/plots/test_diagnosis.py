import numpy as np
import pytest
from matplotlib.colors import same_color

from pdeready import InputError, plots
from pdeready.plots.canvas import BLUE
from tests.plots.drawn import labelled, sensor_result
from tests.results.made import heat_result


def test_the_instrument_shows_each_fault_and_the_noise_that_is_left():
    figure = plots.instrument(sensor_result())
    for label, values in {
        "Offset (N/m²)": [0.2, 0, 0, 0],
        "Error of gain (%)": [0, 10, 0, 0],
        "Shift (mm)": [0, 0, 0.01, 0],
        "RMS misfit (N/m²)": [0.01] * 4,
    }.items():
        np.testing.assert_allclose(
            labelled(figure, label).collections[0].get_offsets().T, [[0.3, 0.6, 1.2, 1.5], values]
        )
    in_time, in_space, _ = labelled(figure, "Correlation of misfit").lines
    np.testing.assert_allclose([in_time.get_ydata()[:3], in_space.get_ydata()], [[1, -1, 1], [1, 1, 1]])


@pytest.mark.parametrize(("verdict", "marked"), [("confident", [True, False]), ("none", [False, False])])
def test_the_front_marks_the_law_that_is_reported(verdict, marked):
    (panel,) = plots.front(sensor_result(verdict=verdict)).axes
    assert [bar.get_width() for bar in panel.patches] == pytest.approx([2, 1.9])
    assert [same_color(bar.get_facecolor(), BLUE) for bar in panel.patches] == marked
    assert "u_{xx}" in panel.texts[2].get_text()


@pytest.mark.parametrize("draw", [plots.front, plots.instrument])
def test_a_result_that_lacks_the_evidence_says_so(draw):
    with pytest.raises(InputError, match="This result has no"):
        draw(heat_result())
