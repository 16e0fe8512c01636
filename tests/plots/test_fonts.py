import warnings

import pytest
from matplotlib import font_manager

from pdeready.plots import canvas


def test_a_label_is_drawn_with_whichever_font_has_its_script():
    figure, _ = canvas.grid(2, 1, 1, 1)
    canvas.finished(figure, canvas.Block("の"))  # Matplotlib's default font lacks it, and its STIX fonts have it
    with warnings.catch_warnings(action="error"):
        figure.draw_without_rendering()


def test_a_script_that_no_font_has_is_named_once(monkeypatch):
    fonts = [font for font in font_manager.fontManager.ttflist if font.name.startswith(("DejaVu", "Last"))]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", fonts)
    figure, _ = canvas.grid(2, 1, 1, 1)
    with pytest.warns(UserWarning, match="'度温'") as caught:
        canvas.encoded(canvas.finished(figure, canvas.Block("温度 (°C)")), "png")
    assert len(caught) == 1
