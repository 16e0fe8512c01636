from dataclasses import replace

import numpy as np
import pytest

from pdeready import Candidate, Equation, InputError, Measurements, plots
from pdeready.plots.subject import Labelled
from pdeready.results.result import History
from tests.plots.drawn import bar_label, drawn, mode, sensor_result
from tests.results.made import heat_result, mode_result


def panels(figure, title):
    return [panel for panel in figure.axes if panel.get_title().startswith(title)]


def test_the_four_panels_show_what_they_say():
    figure = plots.field(mode_result())
    t, x, values = drawn(*panels(figure, "Fit"))
    np.testing.assert_allclose(values.filled(np.nan), mode(t, x), atol=1e-9)
    t, x, values = drawn(*panels(figure, "Residual"))
    np.testing.assert_allclose(values, (-0.5 + 0.4) * mode(t, x), atol=1e-9)
    t, x, data = drawn(*panels(figure, "Data"))
    np.testing.assert_allclose(drawn(*panels(figure, "Misfit"))[2], data - mode(t, x), atol=1e-9)


def test_sensors_fill_the_panel_but_a_pause_stays_blank():
    result = sensor_result()
    (data,) = result.data
    figure = plots.field(sensor_result(data=(Measurements.merge(data.where(t=(0, 0.8)), data.where(t=(1.2, 2))),)))
    t, _, misfit = drawn(*panels(figure, "Misfit"))
    np.testing.assert_array_equal(misfit.mask, np.abs(t - 1) < 0.1)
    np.testing.assert_allclose(np.abs(misfit.compressed()), 0.01)
    assert list(map(bar_label, figure.axes[-2:])) == ["Misfit (N/m²)", "Residual (N/(m²·s))"]


@pytest.mark.parametrize(
    ("given", "shown"),
    [("x [um]", "x (µm)"), ("CO₂ in seconds", "CO₂ (s)"), ("x / m s-1", "x (m/s)"), ("k (W/m K)", "k (W/m K)")]
    + [("n [1e-3 cells/µm²]", "n (1e-3 cells/µm²)"), ("Depth", "Depth")],
)
def test_a_unit_is_spelled_as_in_a_law(given, shown):
    assert Labelled("u", {}, {"u": given}).label("u") == shown


@pytest.mark.parametrize("wild", [0, 1])
def test_only_wild_values_lie_beyond_a_colour_scale(wild):
    result = mode_result(outliers=wild)
    values = result.data[0].fields["u"].copy()
    values[0] = 30
    figure = plots.field(replace(result, data=(replace(result.data[0], fields={"u": values}),)))
    for panel in figure.axes:
        (artist,) = [*panel.images, *panel.collections]
        is_within = np.all(np.abs(artist.norm(artist.get_array()) - 0.5) < 0.5 + 1e-6)
        assert is_within == (not wild or panel not in figure.axes[::2]) == (not panel.child_axes[0].patches)


def test_a_known_truth_turns_the_misfit_into_the_error():
    t, x = np.random.default_rng(1).uniform(0, 2, (2, 100))
    figure = plots.field(mode_result(), truth=Measurements({"t": t, "x": x}, {"u": mode(t, x) - 0.25}))
    np.testing.assert_allclose(drawn(*panels(figure, "Error"))[2], 0.25)


def test_snapshots_leave_a_hole_blank():
    result = mode_result("xy", points=15_000, keep=lambda at: np.hypot(at["x"] - 1, at["y"] - 1) > 0.5)
    snapshots = plots.field(result, times=[0.5, 1.5]).axes[2:4]
    for panel, time in zip(snapshots, [0.5, 1.5], strict=True):
        x, y, values = drawn(panel)
        radius = np.hypot(x - 1, y - 1)
        assert values.mask[radius < 0.35].all() and not values.mask[radius > 0.65].any()
        assert np.abs(values - mode(time, x, y)).max() < 1e-9


def test_three_dimensions_are_sliced_away_from_a_nodal_plane():
    result = mode_result("xyz", points=5000)
    assert drawn(*panels(plots.field(result, times=[0.1]), "Fit"))[2].max() > 0.7
    x, y, values = drawn(*panels(plots.field(result, times=[1], at={"z": 0.25}), "Fit"))
    assert np.abs(values - mode(1, x, y, np.full_like(x, 0.25))).max() < 1e-9


def test_an_input_has_no_residual():
    figure = plots.field(mode_result(fields="uw", inputs=("w",)), "w")
    assert panels(figure, "Misfit") and not panels(figure, "Residual")


def test_poles_are_where_they_belong():
    real, imaginary, modulus = drawn(*panels(plots.poles(mode_result()), "Modulus"))
    brightest = np.unravel_index(modulus.argmax(), modulus.shape)
    assert (real[brightest], abs(imaginary[brightest])) == pytest.approx((1, 0.2), abs=0.02)


def test_error_bars_are_95_percent_intervals():
    (panel,) = panels(plots.candidates(heat_result()), "$u_{xx}$")
    np.testing.assert_allclose(panel.lines[0].get_ydata(), 0.0503217 + 1.96 * 0.00123 * np.array([-1, 0, 1]))


def test_results_with_little_in_them_still_display():
    nothing = Candidate({"u": Equation("u_t", {})}, 1.0, rise=np.inf)
    empty = History(np.zeros(0), (), np.zeros(0), np.zeros(0), np.zeros(0), ())
    result = heat_result(candidates=(nothing,), verdict=None, history=empty)
    for figure in (plots.candidates(result), plots.history(result)):
        assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("space", "options", "message"),
    [
        ("x", {"name": "q"}, "no field 'q'"),
        ("x", {"experiment": 1}, "from 0 to 0"),
        ("x", {"times": [1]}, "every time"),
        ("x", {"truth": np.ones(3)}, "must be Measurements"),
        ("xy", {"times": [9]}, "within the data's range"),
        ("xyz", {"at": {"x": 1}}, "can hold z"),
    ],
)
def test_impossible_requests_are_named(space, options, message):
    with pytest.raises(InputError, match=message):
        plots.field(mode_result(space), **options)
