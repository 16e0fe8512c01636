"""Pictures of laws with curves, of ODEs and of steady fields."""

from dataclasses import replace

import numpy as np
import pytest

from pdeready import Candidate, InputError, plots
from pdeready.plots.typeset import law_html, laws
from pdeready.report.evidence import Evidence
from pdeready.report.gallery import exhibits
from tests.plots.drawn import curves, dots, drawn, labelled, legend, waves_result
from tests.results.made import line_curve, wider

LINEAR = {"shape": "linear", "formula": "a + b*x", "parameters": {"a": (1.1, 0.1), "b": (-0.9, 0.1)}}
CIRCLE = (wider({"v": 1}, "t", "uv"), wider({"u": -1}, "t", "uv", "v_t"))


def kinds(result):
    return {exhibit.kind for exhibit in exhibits(result, Evidence())}


def test_a_curve_is_drawn_with_its_band_and_its_form():
    result = waves_result(wider({"u_xx": line_curve(**LINEAR)}))
    panel = labelled(plots.varying(result, width="column"), "D(x)")
    (x, estimate), (_, form), _ = curves(panel)
    np.testing.assert_allclose([estimate, form], [1 + x, 1.1 - 0.9 * x], atol=1e-9)
    x, band = panel.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(np.abs(band - 1 - x), 1.96 * 0.05)
    assert "varying" in kinds(result) and "D(x) u_xx was found" in plots.methods(result)
    with pytest.raises(InputError, match="No coefficient of this law varies"):
        plots.varying(waves_result(*CIRCLE))


def test_what_a_curve_is_survives_a_law_that_is_cut_short():
    equation = wider({"u_xx": line_curve(**LINEAR), **{f"u**{k}": 1 for k in range(1, 6)}})
    block = laws([equation], 2.5, most=1)
    assert block.style["parse_math"] and block.text.splitlines()[1].startswith("$D(x) = a")
    assert law_html(equation).count('class="definition"') == 1


def test_the_residual_is_taken_with_the_curve_and_the_parameter():
    result = waves_result(wider({"u_xx": line_curve(conservative=True), "u/(K+u)": -2}, K=3))
    t, x, residual = drawn(plots.field(result).axes[3])
    u = np.sin(t) * np.sin(x)
    truth = np.cos(t) * np.sin(x) - (np.sin(t) * np.cos(x) - (1 + x) * u) + 2 * u / (3 + u)
    assert np.abs(residual - truth).max() < 1e-6


def test_among_the_candidates_a_curve_is_a_range_and_a_rival_may_have_a_parameter():
    result = waves_result(wider({"u_x": line_curve()}))
    rival = Candidate({"u": wider({"(u**m*u_x)_x": 1}, m=2)}, 0.1, score=1.0)
    _, speed, flux = plots.candidates(replace(result, candidates=(*result.candidates, rival))).axes
    assert len(speed.lines) == 1 and speed.collections[0].get_segments()[0][:, 1].tolist() == [1, 3]
    assert flux.get_title() == r"$\left(u^{m}\,u_{x}\right)_{x}$"


def test_an_ode_is_a_time_course_and_a_phase_portrait():
    result = waves_result(*CIRCLE)
    panel = labelled(plots.fit(result, "v"), "v")
    ((t, fit),), ((places, _),) = curves(panel), dots(panel)
    assert np.allclose(fit, np.cos(t)) and len(places) == 600
    figure = plots.phase(result)
    assert np.allclose(np.hypot(*curves(figure.axes[0])[0]), 1) and "The law's flow" in legend(figure)
    longest = max(figure.axes[0].collections[0].get_segments(), key=len)
    assert np.ptp(np.hypot(*longest.T)) < 0.02
    assert "The law's flow" not in legend(plots.phase(result, ("u", "u_t")))
    assert labelled(plots.instrument(result), "Correlation of misfit")
    assert kinds(result) == {"candidates", "fit", "front", "instrument", "phase"}


def test_a_steady_field_is_a_map_and_profiles():
    result = waves_result(wider({"u": -2}, "xy", "u", "u_xx + u_yy"))
    residual = plots.field(result).axes[3]
    assert residual.get_xlabel() == "x" and np.abs(drawn(residual)[2]).max() < 1e-9
    for options in ({"positions": [0.5]}, {"at": {"y": 0.5}}):
        ((x, fit),) = curves(plots.fit(result, **options).axes[0])
        np.testing.assert_allclose(fit, np.sin(x) * np.sin(0.5))
    assert plots.poles(result).get_suptitle().startswith("u at y = ")


@pytest.mark.parametrize(
    ("coordinates", "draw", "options", "cause"),
    [
        ("t", plots.field, {}, "make no map"),
        ("t", plots.poles, {}, "no space"),
        ("t", plots.fit, {"times": [1]}, "along t alone"),
        ("t", plots.phase, {"names": ("u", "w")}, "two of u, u_t"),
        ("x", plots.field, {}, "make no map"),
        ("xy", plots.phase, {}, "time alone"),
        ("xy", plots.fit, {"times": [1]}, "no times"),
        ("xy", plots.field, {"times": [1]}, "no times"),
        ("xy", plots.poles, {"time": 1}, "no time"),
    ],
)
def test_a_picture_with_no_meaning_is_refused(coordinates, draw, options, cause):
    with pytest.raises(InputError, match=cause):
        draw(waves_result(wider({"u": -1}, coordinates, "u", f"u_{coordinates[0] * 2}")), **options)
