from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backend_bases import MouseEvent

import pdeready
from pdeready import InputError, Measurements, plots
from pdeready.measurements.columns import FlatColumns
from tests.plots.drawn import curves, dots, labelled, legend
from tests.plots.filmed import film_result, spot


@pytest.fixture(autouse=True)
def never_flattened(monkeypatch):
    monkeypatch.setattr(FlatColumns, "__getitem__", lambda *_: pytest.fail("The film was flattened."))


def pictures(figure):
    return [panel for panel in figure.axes if panel.images]


def value_at(panel, x, y):
    """What Matplotlib says is drawn at a place."""
    event = MouseEvent("motion_notify_event", panel.figure.canvas, *panel.transData.transform((x, y)))
    return panel.images[0].get_cursor_data(event)


@pytest.mark.parametrize("counts", [{"y": 31, "x": 41}, {"x": 41, "y": 31}, {"z": 9, "y": 31, "x": 41}])
def test_frames_lie_as_in_imagej(counts):
    figure = plots.field(film_result(noise=0, **counts))
    figure.draw_without_rendering()
    data, fit, misfit = pictures(figure)[::4]
    assert data.get_title() == "t = 0 s" and ("z = 1 µm" in figure.get_suptitle()) == ("z" in counts)
    assert value_at(data, 6, 2) == value_at(fit, 6, 2) == pytest.approx(12 + 1.05 * 0.9 * 20)
    assert abs(misfit.images[0].get_array()).max() < 1e-4
    assert value_at(fit, 2, 1) is value_at(fit, 0, 6) is np.ma.masked  # dust, and outside the sample
    (left, top), (right, bottom) = data.transData.transform([(0, 0), (1, 1)])
    assert right - left == pytest.approx(top - bottom) and top > bottom


def test_chosen_times_and_the_truth():
    result = film_result(faults=False)
    figure = plots.field(result, times=np.linspace(-0.6, 3, 6), width="column")
    assert len(pictures(figure)) == 18 and pictures(figure)[3].images[0].get_array().mask.all()  # before the dip
    axes = result.data[0].grid.axes
    t, y, x = np.meshgrid(*axes.values(), indexing="ij")
    truth = Measurements.from_grid(axes, {"u": spot(t, x=x, y=y) - 3})
    np.testing.assert_allclose(pictures(plots.field(result, truth=truth))[-1].images[0].get_array(), 3, atol=1e-4)
    with pytest.raises(InputError, match="on the grid of the data"):
        plots.field(result, truth=truth.where(x=(0, 4)))


def test_the_curve_follows_the_region_that_changes():
    result = film_result()
    figure = plots.fit(result)
    ((times, means),), ((steps, model),) = dots(figure.axes[0]), curves(figure.axes[0])
    assert legend(figure) == ["Corrected data", "Spline fit"] and len(times) == 12 and steps[0] == 0
    assert means[:2] == pytest.approx(100, abs=1) and means[2] < 50 and np.all(np.diff(means[2:]) > 0)
    assert means[2:] == pytest.approx(np.interp(times[2:], steps, model), abs=0.7)
    outline = figure.axes[2].collections[0].get_paths()[0].vertices
    assert outline.mean(0) == pytest.approx((6, 2), abs=0.1)
    ((_, raw),) = dots(plots.fit(result, corrected=False).axes[0])
    assert raw[2:] == pytest.approx(12 + 0.9 * (1 + 0.05 * (-1) ** np.arange(10)) * means[2:], abs=0.3)


def test_profiles_and_pixels():
    result = film_result(noise=0, z=9, y=31, x=41)
    ((x, profile),) = dots(plots.fit(result, times=[1], at={"y": 3, "z": 2}, span=(3, 7)).axes[0])
    assert profile == pytest.approx(spot(1, x=x, y=3, z=2), abs=1e-3) and (x[0], x[-1]) == (3, 7)
    ((t, trace),) = dots(plots.fit(result, positions=[(5, 2, 0.5)]).axes[0])
    assert trace[2:] == pytest.approx(spot(t[2:], x=5, y=2, z=0.5), abs=1e-3)
    with pytest.raises(InputError, match="left out"):
        plots.fit(result, positions=[(2, 1, 1)])


def test_the_faults_are_maps():
    figure = plots.instrument(film_result())
    figure.draw_without_rendering()
    maps = {panel.get_title(): panel for panel in pictures(figure)}
    assert list(maps) == ["Gain of each pixel", "Background", "Outside (grey)\nDust (orange)"]
    assert np.mean(dots(pictures(figure)[2])[0], 1) == pytest.approx((2, 1))
    assert value_at(maps["Gain of each pixel"], 4, 5) == pytest.approx(1) and value_at(maps["Background"], 4, 5) == 15
    assert curves(labelled(figure, "Gain of each frame"))[0][1][:2] == pytest.approx([1.05, 0.95])
    assert curves(labelled(figure, "RMS misfit"))[0][1] == pytest.approx(1, abs=0.1)
    assert not pictures(plots.instrument(film_result(faults=False)))


def test_a_lost_frame_has_no_fit():
    result = film_result()
    result.instrument["u"].camera.gains[1] = result.data[0].grid.fields["u"][3] = np.nan
    assert [panel.get_title() for panel in pictures(plots.field(result))[:2]] == ["t = 0 s", "t = 0.667 s"]
    assert list(np.isnan(dots(plots.fit(result).axes[0])[0][1])) == [k == 3 for k in range(12)]
    assert curves(labelled(plots.instrument(result), "RMS misfit"))[0][1] == pytest.approx(1, abs=0.1)


def test_the_report(tmp_path):
    result = film_result()
    *images, report = plots.write_all(result, tmp_path)
    assert [each.stem for each in images] == ["field-u", "candidates", "fit-u", "front", "instrument-u"]
    assert "∇²u" in report.read_text("utf-8")
    text = plots.methods(result)
    for words in ("12,345 values", "12 × 31 × 41", "weak form", "vignetting", "dust", "exchanged terms", "Wu"):
        assert words in text
    assert "network" not in text.partition("\n")[0] and "bleaching" not in text
    assert "exchanged" not in plots.methods(replace(result, settings=replace(result.settings, select_terms=False)))


@pytest.mark.parametrize("function", [plots.history, plots.poles, plots.phase, plots.varying, pdeready.suggest])
def test_what_means_nothing_is_refused(function):
    with pytest.raises(InputError, match="film|varies|one space dimension"):
        function(film_result())
