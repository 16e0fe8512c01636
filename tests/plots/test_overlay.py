import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pdeready import InputError, plots
from tests.plots.drawn import SENSORS, curves, dots, labelled, legend, mode, sensor_result, sensor_validation
from tests.results.made import mode_result


def test_sensors_are_traces_with_their_faults_taken_out():
    figure = plots.fit(sensor_result())
    upper, lower = labelled(figure, "Load (N/m²)"), labelled(figure, "Misfit (N/m²)")
    for sensor, line, points, misfit in zip(SENSORS, curves(upper), dots(upper), dots(lower), strict=True):
        np.testing.assert_allclose(line[1], mode(line[0], *sensor.position), atol=1e-9)
        np.testing.assert_allclose(points[1] - mode(points[0], *sensor.position), misfit[1], atol=1e-9)
        np.testing.assert_allclose(np.abs(misfit[1]), 0.01)
    assert lower.get_xlabel() == "Time (s)" and {"x = 0.3 mm", "Corrected data"} < set(legend(figure))
    assert figure.get_suptitle() == r"$u_{t} = {-}(0.400 \pm 0.010)\,u$"


def test_raw_readings_of_the_nearest_sensor_within_a_span():
    figure = plots.fit(sensor_result(), positions=[0.35], span=(1, 9), corrected=False, separate=False)
    ((t, misfit),) = dots(figure.axes[1])
    assert (t.min(), t.max(), misfit.mean()) == pytest.approx((1, 2, 0.2), abs=0.03)
    assert curves(figure.axes[0])[0][0][[0, -1]].tolist() == [1, 2] and "Data" in legend(figure)


@pytest.mark.parametrize(("space", "at", "title"), [("x", None, "t ≈ 1"), ("xy", {"y": 0.5}, "t ≈ 1, y ≈ 0.5")])
def test_scattered_readings_are_compared_with_the_fit_at_their_own_points(space, at, title):
    upper, lower = plots.fit(mode_result(space), times=[1], at=at, separate=True).axes
    ((x, line),), ((places, misfit),) = curves(upper), dots(lower)
    np.testing.assert_allclose(dots(upper)[0][1] - misfit, np.exp(-0.5) * np.sin(np.pi * places), atol=1e-9)
    assert "Data, projected" in legend(upper.figure)
    np.testing.assert_allclose(line, np.exp(-0.5) * np.sin(np.pi * x), atol=1e-9)
    assert upper.get_title() == title and misfit.std() == pytest.approx(0.05, rel=0.25)


def test_the_band_is_that_of_the_experiment_shown():
    def spread(half):
        return SimpleNamespace(band=lambda fitted, term, at: (fitted(term, **at) - half, fitted(term, **at) + half))

    figure = plots.fit(mode_result(experiments=2, spreads=(spread(1), spread(0.1))), experiment=1, times=[1])
    x, u = figure.axes[0].collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(np.abs(u - np.exp(-0.5) * np.sin(np.pi * x)), 0.1)
    assert "95% band" in legend(figure) and "95% band" not in legend(plots.fit(sensor_result()))


def test_a_law_that_explains_nothing_is_not_shown_as_a_finding():
    assert plots.fit(sensor_result(verdict="none")).get_suptitle().startswith("No equation explains")


def test_a_prediction_is_drawn_only_where_it_was_not_given_the_answer():
    figure = plots.prediction(sensor_validation(), separate=False)
    upper, lower = figure.axes
    assert legend(figure) == ["x = 0.6 mm", "x = 1.2 mm", "Data", "Prediction"]
    for line, points, misfit in zip(curves(upper), dots(upper), dots(lower), strict=True):
        np.testing.assert_allclose([points[1] - line[1], misfit[1]], -0.1)
    assert figure.get_suptitle().endswith("Error 5.0%; noise 1.0%; with no law 40.0%")
    for arguments, message in [([sensor_result()], "validate returns"), ([sensor_validation(), "v"], "not predicted")]:
        with pytest.raises(InputError, match=message):
            plots.prediction(*arguments)


def test_a_lone_inner_sensor_and_scattered_readings_can_be_predicted():
    validation = sensor_validation()
    lone = replace(validation, scored={"u": validation.run.coords["x"] == 0.6})
    assert legend(plots.prediction(lone))[0] == "x = 0.6 mm"
    (run,) = mode_result().data
    scattered = replace(validation, run=run, prediction=run, scored={"u": np.ones(len(run), bool)})
    assert not curves(plots.prediction(scattered).axes[0])


def test_a_pdf_has_the_width_of_a_column_and_fonts_that_journals_take(tmp_path):
    plots.fit(sensor_result(), width="column").savefig(tmp_path / "a.pdf")
    contents = (tmp_path / "a.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", contents)[1]) == pytest.approx(85 / 25.4 * 72)
    assert b"/Type3" not in contents and b"/FontFile2" in contents


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [1], "positions": [1]}, "not both"),
        ({"times": []}, "1 to 12 numbers"),
        ({"positions": ["here"]}, "1 to 12 numbers"),
        ({"positions": [7]}, "within the data's range"),
        ({"span": (5, 6)}, "runs from 0 to 2"),
        ({"span": 3}, "two rising values"),
        ({"span": (0.01, 0.02)}, "no readings"),
        ({"at": {"y": 1}}, "can hold nothing"),
        ({"width": 3.4}, "millimetres"),
        ({"width": "wide"}, "'column', 'page'"),
    ],
)
def test_impossible_requests_are_named(options, message):
    with pytest.raises(InputError, match=message):
        plots.fit(sensor_result(), **options)
