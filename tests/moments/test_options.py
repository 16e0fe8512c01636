"""The options of `discover`, `fit` and `compare` on films."""

import numpy as np
import pytest

import pdeready
from pdeready import InputError, Measurements, Settings
from pdeready.moments.compression import film as compression
from pdeready.moments.compression.scope import films_of
from tests.moments.made import LAPLACIAN, PLANE, T, X, discover, film, heat, holds, laplacian, noisy, stepped

HEAT = film(noisy(heat()))
SATURATING = film(noisy(stepped(lambda u, d: 0.05 * laplacian(u, d) - 2 * u / (0.7 + u), 2 + 0.55 * PLANE), 0.05))


def test_only_dense_grids_under_the_default_method_are_films():
    table = Measurements.from_points(dict(HEAT.coords), dict(HEAT.fields))
    sensors = Measurements.from_grid({"t": T, "x": X[:6], "y": X[:6]}, {"u": heat()[:, :6, :6]})
    assert [len(films_of(each, Settings())) for each in ([HEAT, table], [HEAT, sensors], [HEAT.sample(900)])] == [
        2,
        0,
        0,
    ]
    assert films_of([HEAT], Settings.of("networks")) == ()
    assert pdeready.discover(table, progress=False).data[0].grid.shape == HEAT.grid.shape


def test_fit_keeps_its_terms_and_what_is_known():
    found = pdeready.fit(HEAT, ["u_yy", "u"], known={"u_xx": 0.1}, progress=False).equation
    assert found.coefficients == pytest.approx({"u_xx": 0.1, "u_yy": 0.1, "u": 0}, abs=0.015)
    assert found.stderr["u_xx"] == 0 < found.stderr["u_yy"] < 0.002
    assert pdeready.fit(HEAT, ["u"], progress=False).verdict != "confident"


def test_an_excluded_part_takes_its_sums_with_it():
    found = pdeready.discover(HEAT, exclude="u_xx", adam_steps=5, progress=False)
    assert LAPLACIAN not in found.inclusion["u"] and found.verdict != "confident"
    assert "adam_steps had no effect" in found.notes[0]


def test_compare_ranks_the_users_laws():
    laws = {"loss": "u_t = u", "both": "u_t = ∇²u + u", "heat": "u_t = ∇²u", "given": "u_t = 0.11*∇²u"}
    table = pdeready.compare(HEAT, laws, progress=False)
    assert list(table) == ["heat", "both", "given", "loss"] and table.decisive
    assert "no reason to go beyond heat" in table.conclusion
    assert table["heat"].equation.coefficients[LAPLACIAN] == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("terms", [{"terms": ["∇²u", "u/(K+u)"], "select_terms": False}, {"extra_terms": "u/(K+u)"}])
def test_a_parameter_is_found_from_a_poor_guess(terms):
    found = pdeready.discover(SATURATING, parameters={"K": 2.0}, time_order=1, progress=False, **terms)
    value, error = found.equation.parameters["K"]
    assert holds(found, {LAPLACIAN: 0.05, "u/(K + u)": -2}, 0.05) and abs(value - 0.7) < 3 * error < 0.1


def test_a_diffusivity_may_vary_with_its_field_inside_the_derivative():
    def rate(u, d):
        return d(0.03 * np.exp(0.3 * u) * d(u, 1, 0), 1, 0) + d(0.03 * np.exp(0.3 * u) * d(u, 0, 1), 0, 1)

    found = pdeready.fit(film(noisy(stepped(rate, PLANE), 0.05)), ["∇²u"], varying={"∇²u": "u"}, progress=False)
    values, errors = found.equation.coefficient(LAPLACIAN, u=(places := np.array([-1.0, 0, 1])))
    assert values == pytest.approx(0.03 * np.exp(0.3 * places), rel=0.04) and np.all(errors < 0.03 * values)
    assert found.equation.curves[LAPLACIAN].conservative and found.verdict == "confident"


def test_a_time_limit_stops_even_the_reading():
    times = np.linspace(0, 4, 125)
    found = discover(noisy(heat(t=times)), times, time_limit=1e-6)
    assert found.instrument["u"].camera.frames == (0, 32) and "from 32 frames" in found.notes[0]
    assert holds(found, {LAPLACIAN: 0.1}, 0.03) and found.verdict == "ambiguous"


def test_a_film_past_the_limit_is_refused_with_a_range_that_works(monkeypatch):
    monkeypatch.setattr(compression, "_MOST_WEIGHTS", 7000)
    with pytest.raises(InputError, match=r"--where t=0:(\S+)") as refusal:
        pdeready.discover(HEAT, progress=False)
    end = float(str(refusal.value).split("t=0:")[1].split()[0])
    assert holds(pdeready.discover(HEAT.where(t=(0, end)), progress=False), {LAPLACIAN: 0.1}, 0.1)
