import json
from dataclasses import replace

import numpy as np
import pytest

import pdeready
from benchmarks.advice import LENGTH, QUICK, mode, rod
from pdeready import Equation, InputError
from pdeready.analysis.probes import Setup, best_probe, driven, released
from pdeready.estimation.search import recalibration
from pdeready.results import Candidate
from pdeready.results.curve import Curve
from pdeready.terms.algebra import Variables
from tests.results.made import heat_result, mode_result


def test_a_sensor_shrinks_the_error_as_promised_and_more_than_elsewhere(monkeypatch):
    monkeypatch.setattr(
        recalibration, "widened", lambda objective, solution: solution.covariance
    )  # the promise is of noise
    positions, noise = np.linspace(0, LENGTH, 6), np.random.default_rng(0).normal(size=(7, 120))
    first = pdeready.fit(rod(positions, noise[:6]), ["u_xx"], **QUICK)
    suggestion = pdeready.suggest(first, positions=[0.7, 2.0, 5.5])
    refits = [pdeready.fit(rod(np.append(positions, x), noise), ["u_xx"], **QUICK) for x in (0.7, 2.0)]
    ratios = [each.equation.stderr["u_xx"] / first.equation.stderr["u_xx"] for each in refits]
    assert suggestion.sensor.errors[:2] == pytest.approx(ratios, abs=0.05) and ratios[0] < ratios[1] - 0.1
    assert json.loads(suggestion.to_json())["sensor"]["position"] == 0.7 and "x = 0.7" in str(suggestion)
    assert suggestion.start is None and "No rival" in str(suggestion)


@pytest.mark.parametrize("seed", [0, 1], ids=["decay leads", "diffusion leads"])
def test_the_suggested_start_parts_rivals_further_than_a_nearby_one(seed):
    rng = np.random.default_rng(seed)
    first = mode(LENGTH, rng)
    result = pdeready.discover(first, terms=["u_xx", "u"], **QUICK)
    suggestion = pdeready.suggest(replace(result, data=(replace(first, labels={"x": "x (mm)"}),)), positions=[1])
    assert result.verdict == "ambiguous" and " mm, and" in str(suggestion)
    suggested, nearby = (
        pdeready.compare([first, mode(each, rng)], ["u_t = u_xx", "u_t = u"], progress=False)["u_t = u"].behind
        for each in (suggestion.start.period, 0.7 * LENGTH)
    )
    assert suggested > 2 * nearby > 0  # a large misfit counts by its logarithm


def test_linear_responses_are_those_of_the_textbook():
    along = np.arange(48)
    wave = np.array([[0, 0, 4.0], [0, 0, 0], [-1, 0, 0]])  # u_tt = 4 u_xx
    assert released(wave, 3.0, 2.0) == pytest.approx(np.cos(6 * 2 * along / 48))
    assert driven(wave, 3.0, 2.0) == pytest.approx(np.exp(-1.5j * 2 * along / 47), abs=1e-3)
    heat = np.array([[0, 0, 0.5], [-1, 0, 0]])  # Ångström's wave
    assert driven(heat, 4.0, 2.0) == pytest.approx(np.exp(-(2 + 2j) * 2 * along / 47), abs=1e-3)


def test_probes_see_curves_and_parameters():
    places = np.linspace(0, 4, 81)
    table = Curve("u", tuple(places), tuple(-places / (2 + places)), (0.0,) * 81)
    free = Equation("u_t", {"u_xx": 0.1, "1": -0.45}, curves={"1": table})
    same, other = (Equation("u_t", {"u_xx": 0.1, "u/(K + u)": -1}, parameters={"K": (k, 0)}) for k in (2, 0.2))
    setup = Setup({"t": 1, "x": 3}, np.array([2, 6]), np.array([0.2, 0.6]), np.array([1.0]), 0.5, 1e5, False)
    alike, *apart = best_probe([free, same, other, replace(free, curves={})], setup, 1).separations
    assert alike < 0.01 and min(apart) > 30


def test_what_it_cannot_serve_is_refused():
    plate = Equation("u_xx", {"u": 1.0}, variables=Variables(("x", "y"), ("u",)))
    steady = replace(heat_result(), candidates=(Candidate({"u": plate}, 0.0),))
    refusals = {
        "takes a Result": lambda: pdeready.suggest("run.h5"),
        "one space dimension": lambda: pdeready.suggest(mode_result("xy")),
        r"these have \(x, y\)": lambda: pdeready.suggest(steady),
        "measured range": lambda: pdeready.suggest(heat_result(), positions=[5]),
        "1 to 500 numbers": lambda: pdeready.suggest(heat_result(), positions="middle"),
        "from 0 to 0": lambda: pdeready.suggest(heat_result(), experiment=1),
    }
    for message, call in refusals.items():
        with pytest.raises(InputError, match=message):
            call()
