"""The layout only estimates its labels. Here Matplotlib measures them."""

import itertools

import pytest

from pdeready import plots
from pdeready.plots.layout import with_powers
from tests.plots.drawn import sensor_result
from tests.plots.filmed import film_result
from tests.results.made import heat_result


@pytest.mark.parametrize("width", ["column", "page"])
@pytest.mark.parametrize(
    ("draw", "make", "letters"),
    [
        (plots.field, sensor_result, "abcd"),
        (plots.field, film_result, "abc"),
        (plots.fit, sensor_result, ""),
        (plots.fit, film_result, "ab"),
        (plots.instrument, film_result, "abcdef"),
        (plots.candidates, heat_result, "abcd"),
    ],
)
def test_panels_are_lettered_and_nothing_overlaps_or_is_cut(draw, make, letters, width):
    figure = draw(make(), width=width)
    bold = [text.get_text() for panel in figure.axes for text in panel.texts if text.get_weight() == "bold"]
    assert bold == [f"({letter})" for letter in letters]
    boxes = [each.get_tightbbox() for each in (*figure.axes, *figure.texts, *figure.legends)]
    assert all(figure.bbox.padded(1).count_contains(box.corners()) == 4 for box in boxes)
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in itertools.combinations(boxes, 2))
    for panel in figure.axes:
        low, high = panel.get_xlim()
        numbers = [
            text.get_window_extent() for text in panel.get_xticklabels() if low <= text.get_position()[0] <= high
        ]
        assert len(numbers) != 1 and not any(a.overlaps(b) for a, b in itertools.pairwise(numbers))


def test_powers_of_ten_are_raised():
    assert list(map(with_powers, ["1e-05", "2.1e+11", "1e−7+3.2e1", "0.01"])) == [
        "10⁻⁵",
        "2.1×10¹¹",
        "10⁻⁷+3.2×10¹",
        "0.01",
    ]
