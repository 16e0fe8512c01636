import base64
from dataclasses import replace
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest

from pdeready import InputError, Settings, plots
from pdeready.fields.fitted_spline import FittedSpline
from pdeready.report import gallery
from pdeready.report.evidence import Evidence
from pdeready.report.page import page as page_of
from pdeready.results.comparison import Comparison, Entry
from pdeready.results.result import History
from pdeready.results.suggestion import Suggestion
from tests.plots.drawn import sensor_result, sensor_validation
from tests.results.made import LINE, MARKUP, mode_result


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_holds_every_picture_and_shows_markup_as_text(tmp_path):
    result = mode_result(points=200, experiments=2, reason=MARKUP, versions={MARKUP: MARKUP})
    *pictures, report = plots.write_all(result, tmp_path / "new")
    stems = ["field-u-1", "field-u-2", "candidates", "history", "poles", "fit-u-1", "fit-u-2"]
    assert [path.name for path in pictures] == [f"{stem}.png" for stem in stems]
    page = Page(report.read_text(encoding="utf-8"))
    embedded = [base64.b64decode(source.removeprefix("data:image/png;base64,")) for source in page.sources]
    assert sorted(embedded) == sorted(path.read_bytes() for path in pictures)
    assert embedded[0] == (tmp_path / "new" / "fit-u-1.png").read_bytes()
    assert not page.tags & {"b", "script", "link"}
    assert MARKUP in page.text and str(result.equation) in page.text and result.to_latex() in page.text


@pytest.mark.parametrize(("patience", "progress", "shown"), [(0, True, True), (0, False, False), (1e9, True, False)])
def test_only_slow_work_shows_progress(patience, progress, shown, tmp_path, monkeypatch, capsys):
    result = sensor_result()
    monkeypatch.setattr("pdeready.runtime.progress.PATIENCE", patience)
    one = gallery.Exhibit("front", "front", "", lambda: plots.front(result))
    monkeypatch.setattr("pdeready.report.folder.exhibits", lambda *_: [one])
    plots.write_all(result, tmp_path, progress=progress)
    assert capsys.readouterr().err == "figures: 1/1\n" * shown


def test_a_quick_result_shows_no_training_and_calls_its_field_a_spline():
    nothing = History(np.zeros(0), (), np.zeros(0), np.zeros(0), np.zeros(0), ())
    spline = FittedSpline(LINE, *[np.zeros((1, 1))] * 4, (), "")
    result = sensor_result(settings=Settings.of("quick"), history=nothing, fitted=(spline,))
    captions = {each.stem: each.caption for each in gallery.exhibits(result, Evidence())}
    assert list(captions) == ["field-u", "candidates", "poles", "fit-u", "front", "instrument-u"]
    assert all("spline" in captions[stem] for stem in ("field-u", "poles", "fit-u"))
    text = Page(page_of(result, Evidence(), {})).text + " ".join(captions.values())
    assert not any(word in text for word in ("network", "Training", "Stephany"))
    assert text.index("rod 1.csv") < text.index("Verdict") < text.index("--method quick")


def test_an_input_never_opens_the_report():
    exhibits = gallery.exhibits(mode_result(fields="wu", inputs=("w",), points=50), Evidence())
    assert [each.stem for each in exhibits if each.kind == "fit"] == ["fit-u", "fit-w"]


def test_evidence_joins_the_report_as_text():
    result, validation = sensor_result(), replace(sensor_validation(), notes=(f"{MARKUP} was held out.",))
    goodness = SimpleNamespace(chi_squared=170, degrees_of_freedom=150)
    comparison = Comparison({MARKUP: Entry(result.equations, {"u": 0.02}, goodness, 0, 0, True)}, f"{MARKUP} is best.")
    evidence = Evidence.of(comparison, [validation] * 2, Suggestion(None, None, None, (f"Measure {MARKUP}.",)))
    assert [each.stem for each in gallery.exhibits(result, evidence)][-2:] == ["prediction-u-1", "prediction-u-2"]
    page = Page(page_of(result, evidence, {"prediction 1": ['<img src="second">']}))
    assert "b" not in page.tags and page.sources == ["second"]
    for text in (str(validation), comparison.conclusion, "170 / 150", f"Measure {MARKUP}.", "an error of 5.0%"):
        assert text in page.text


@pytest.mark.parametrize("option", ["pdf", "comparison", "validation", "suggestion"])
def test_a_bad_option_is_refused_before_anything_is_written(option, tmp_path):
    with pytest.raises(InputError, match=r"not (str|'yes')"):
        plots.write_all(sensor_result(), tmp_path / "new", **{option: "yes"})
    assert not (tmp_path / "new").exists()
