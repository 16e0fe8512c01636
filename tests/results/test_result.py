import json

import numpy as np

from pdeready import Candidate, Equation, Measurements
from tests.results.made import MARKUP, heat_result


def test_an_ambiguous_result_lists_its_rivals_alone():
    text = str(heat_result())
    assert text.startswith("u_t = 0.0503(±0.0012) u_xx\n\nVerdict: ambiguous. Two equations explain the data.")
    assert "or u_t = -0.491(±0.012) u\n" in text and "u + 1" not in text
    assert "Noise: 0.0512 in u" in text and "Outliers: 3 set aside" in text and "line search" in text


def test_noise_is_a_share_of_the_noise_free_field():
    values = np.sqrt(2) * np.array([-1.0, 1.0])  # a signal and a noise with a variance of one each
    data = Measurements({"t": values, "x": values}, {"u": values})
    assert "1 in u (100% of" in str(heat_result(data=(data,), noise_by_experiment=({"u": 1.0},), outliers=0))


def test_an_equation_that_explains_nothing_is_marked():
    result = heat_result(verdict="none")
    for text in (str(result), result._repr_html_()):
        assert text.index("No equation tried explains") < text.index("u_t =")
    assert repr(result) == "<Result none, closest: u_t = 0.0503(±0.0012) u_xx>"


def test_the_papers_method_prints_its_top_five():
    candidates = tuple(
        Candidate({"u": Equation("u_t", {"u": rank})}, rank / 100, 600 / rank, {"u": 0.75}) for rank in range(1, 8)
    )
    text = str(heat_result(candidates=candidates, verdict=None, noise_by_experiment=({},)))
    assert " 1. u_t = 1 u\n      residual 0.01; rise 600.0%; selected u 75%" in text
    assert " 5. " in text and " 6. " not in text and "Two equations" in text
    assert "Verdict" not in text and "Noise" not in text


def test_json_is_strict():
    result = heat_result(outliers=np.int64(3))
    text = result.to_json()
    document = json.loads(text)
    assert "Infinity" not in text and document == result.to_dict()
    assert document["verdict"] == "ambiguous" and document["outliers"] == 3
    assert document["equations"] == [{"lhs": "u_t", "coefficients": {"u_xx": 0.0503217}, "stderr": {"u_xx": 0.00123}}]
    assert document["candidates"][2]["equations"][0]["stderr"]["u/(u + 1)"] is None


def test_a_notebook_shows_markup_as_text():
    page = heat_result(reason=MARKUP)._repr_html_()
    assert "<b>" not in page and page.count("&lt;b&gt;$x") == 2
