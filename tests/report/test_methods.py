import ast
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

from pdeready import Measurements, Settings, load, load_result, plots
from pdeready.cli.arguments import discovery_options, make_parser
from pdeready.report import typed
from pdeready.results.instrument import Diagnosis
from tests.plots.drawn import sensor_result
from tests.results.made import heat_result

OPTIONS = [
    {},
    {"method": "paper", "adam_steps": 5, "learning_rate": 1e-4, "activation": "tanh"},
    {"method": "quick", "terms": ["u_xx", "u u_x"], "select_terms": False, "time_limit": 2.5},
    {"terms": {"u": ["-u_x"], "v": ["v", "u"]}, "known": {"v": {"v_x": -0.5}}, "tie": [("a", "b"), ("c", "d")]},
    {"extra_terms": "-u", "known": {"u_x": 1}, "lhs": "u_xt", "seed": 3, "degree": 2},
    {"arbitrary_zero": True, "conserved": ["u", "v"], "mirror": "x,u"},
    {"varying": {"u_x": "x", "1": "u"}, "conservative": False, "parameters": {"K": -1, "m": 2}, "geometry": "sphere"},
    {"varying": {"v": {"v_xx": "t"}}, "conservative": True},
    {"varying": False},
]


@pytest.mark.parametrize("options", OPTIONS)
def test_the_settings_that_are_printed_give_the_same_run(options):
    settings = Settings.of(**options)
    call = ast.parse(typed.python_call(settings), mode="eval").body
    given = {word.arg: ast.literal_eval(word.value) for word in call.keywords}
    assert Settings.of(**given, select_terms=call.func.attr == "discover") == settings
    arguments = make_parser().parse_args(shlex.split(typed.command(sensor_result(settings=settings)))[1:])
    assert Settings.of(**discovery_options(arguments), select_terms=arguments.command == "discover") == settings
    assert arguments.files == ["rod 1.csv"]


def test_no_command_is_printed_that_could_not_be_run():
    for command, flags in typed.FLAGS.items():
        assert flags <= vars(make_parser().parse_args([command, "a.csv", "--terms", "u"])).keys()
    assert typed.command(sensor_result(settings=Settings.of(batch=9))) is None
    assert typed.command(heat_result()) is None


def test_the_names_of_files_travel_with_the_data(tmp_path):
    paths = [str(tmp_path / name) for name in ("a.csv", "b.csv")]
    for path in paths:
        sensor_result().data[0].save(path)
    data = Measurements.merge(*map(load, paths)).where(t=(0, 1)).sample(20)
    heat_result(data=(data,)).save(tmp_path / "run.h5")
    assert typed.sources(load_result(tmp_path / "run.h5")) == paths


def test_the_methods_name_what_was_found_and_nothing_else():
    result = sensor_result(settings=Settings.of(terms=["u", "u_xx"], select_terms=False, known={"u_x": 2}))
    text = plots.methods(result)
    for words in ("160 readings", "fixed beforehand as u and u_xx", "u_x was held at 2", "a gain for each", "2%"):
        assert words in text
    assert not any(words in text for words in ("Akaike", "heavy tails", "each frame", "elimination"))
    plain = plots.methods(replace(result, instrument_by_experiment=({"u": Diagnosis(0.1)},), verdict="none"))
    assert "No fault" in plain and "No equation that was tried" in plain and "leaving out" not in plain


def test_the_methods_list_the_library_and_the_crop():
    result = sensor_result()
    library = ("1", "u", "u_x", "u**2", "u*u_x", "u_x**2", "u**3", "u**2*u_x", "u*u_x**2", "u_x**3", "u_xxx", "sin(u)")
    best, data = replace(result.candidates[0], probability=0.93), result.data[0].where(x=(0.5, 1.3))
    text = plots.methods(replace(result, library=library, data=(data,), candidates=(best,)))
    assert "12 candidate terms: every product of up to 3 factors among u and u_x; also a constant, u_xxx and" in text
    assert "cropped to t from 0 to 2 s and x from 0.6 to 1.2 mm, which left out 80 points" in text
    assert "One posterior" in text and "is 93.0%" in text
    gapped = plots.methods(replace(result, library=library[:4] + library[5:6]))
    assert "terms: a constant, u, u_x, u^2 and u_x^2." in gapped and "crop" not in gapped and "posterior" not in gapped


def test_what_was_assumed_of_the_law_is_stated():
    settings = Settings.of(arbitrary_zero=True, conserved="u", mirror="x,u")
    assert typed.python_call(settings).endswith("(data, arbitrary_zero=True, conserved=['u'], mirror=['x,u'])")
    text = plots.methods(sensor_result(settings=settings))
    assert "the zero of each field is arbitrary, u is conserved and the law is unchanged when x, u change sign" in text


def test_only_methods_that_ran_are_cited():
    paper = plots.methods(heat_result(verdict=None, settings=Settings.of("paper")))
    released = plots.methods(load_result(Path(__file__).parents[1] / "files" / "result-v1.h5"))
    for text in (paper, released):
        assert "Stephany" in text and "Ramsay" not in text and "Akaike" not in text
    assert "no standard errors" in paper and "one standard error" in released
