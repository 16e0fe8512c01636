"""Predictions of closed forms, from their start and edges."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pdeready
from pdeready import Equation, InputError, Measurements, validate
from pdeready.results.curve import Curve
from pdeready.terms.algebra import Variables
from tests.results.made import heat_result

HEAT = Equation("u_t", {"u_xx": 0.1})
T, SENSORS = np.linspace(0, 12, 120), np.array([0, 0.1, 0.25, 0.4, 0.6, 0.8, 1])


def rod(t, x):
    return 20 + np.exp(-2 * x) * np.cos(0.8 * t - 2 * x)


def measured(exact, noise=0.0, **axes):
    coords = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    u = exact(*coords.values())
    return Measurements.from_points(coords, {"u": u + noise * np.random.default_rng(0).standard_normal(u.shape)})


def test_the_true_law_reaches_the_noise_and_a_wrong_one_does_not():
    run = measured(rod, 0.01, t=T, x=SENSORS)
    true, wrong = validate(HEAT, run, grid=32), validate(Equation("u_t", {"u_xx": 0.2}), run, grid=32)
    t, x = run.coords.values()
    scored = (t > T[2]) & (x > 0) & (x < 1)
    assert np.array_equal(true.scored["u"], scored) and true.run is run
    assert true.noise == pytest.approx(0.01 / run.fields["u"][scored].std(), rel=0.15)
    assert true.error == pytest.approx(true.noise, rel=0.2)
    assert np.abs(true.prediction.fields["u"] - rod(t, x))[scored].max() < 0.015
    assert wrong.error > 4 * true.error and true.baseline == wrong.baseline > wrong.error
    assert json.loads(true.to_json())["scores"]["u"]["readings"] == scored.sum()


def test_the_prediction_never_sees_the_readings_that_score_it():
    run = measured(rod, 0.01, t=T, x=SENSORS)
    first = validate(HEAT, run, grid=32)
    offsets = first.scored["u"] * 0.1 * np.sin(9 * run.coords["x"])
    second = validate(HEAT, replace(run, fields={"u": run.fields["u"] + offsets}), grid=32)
    np.testing.assert_array_equal(second.prediction.fields["u"], first.prediction.fields["u"])
    assert second.error > 5 * first.error
    assert second.scores["u"].without_offsets == pytest.approx(first.error, rel=0.1)


@pytest.mark.parametrize(
    ("lhs", "terms", "exact"),
    [
        ("u_tt", {"u_xx": 1.0}, lambda t, x: np.sin(3 * (x - t)) + np.cos(2 * (x + t))),
        ("u_t", {"u_x": 1.0}, lambda t, x: np.sin(4 * (x + t))),
        ("u_t", {"u_xx": 0.1, "u*u_x": -1.0}, lambda t, x: 0.3 - 0.4 * np.tanh(2 * (x - 0.3 * t))),
        ("u_t", {"u_xxx": -0.1, "u*u_x": -0.6}, lambda t, x: 8 / np.cosh(2 * (x + 1.5 - 1.6 * t)) ** 2),
        ("u_t", {"u_xxxx": -0.01}, lambda t, x: np.exp(-0.81 * t) * np.sin(3 * x)),
    ],
    ids=["wave", "advection", "shock", "soliton", "fourth order"],
)
def test_laws_of_each_order(lhs, terms, exact):
    run = measured(exact, t=np.linspace(0, 2, 90), x=np.linspace(-1, 1, 90))
    found = validate(Equation(lhs, terms), run, grid=48)
    assert found.error < 0.01 and found.baseline > 0.15


@pytest.mark.parametrize("frames", [4, 9, 17, 33, 34, 41, 49, 50, 67, 84])
@pytest.mark.parametrize(("lhs", "course"), [("u_t", lambda t: np.exp(-t)), ("u_tt", np.cos)])
def test_any_number_of_frames(frames, lhs, course):
    run = measured(lambda t, x: course(t) * np.sin(x), t=np.arange(frames) / 50, x=np.linspace(0, 3, frames + 10))
    assert validate(Equation(lhs, {"u_xx": 1.0}), run, grid=16).error < 0.02


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    frames=st.integers(1, 8) | st.integers(9, 70),
    places=st.integers(1, 8) | st.integers(9, 70),
    copies=st.sampled_from([1, 1.3, 2, 3]),
    lhs=st.sampled_from(["u_t", "u_tt"]),
)
@example(frames=41, places=81, copies=1, lhs="u_t")  # its start is a strip of two frames
def test_a_grid_of_any_shape_is_predicted_unless_it_is_too_small(frames, places, copies, lhs):
    mesh = np.meshgrid(np.arange(frames) / 50, np.linspace(0.3, 2.5, places))
    t, x = (np.resize(each, int(copies * each.size)) for each in mesh)
    u = (np.exp(-t) if lhs == "u_t" else np.cos(t + 1)) * np.sin(x)
    try:
        found = validate(Equation(lhs, {"u_xx": 1.0}), Measurements.from_points({"t": t, "x": x}, {"u": u}), grid=16)
    except InputError:
        assert min(frames, places) < 5 or frames * places < 50
    else:
        assert found.error < (0.05 if places > 3 else np.inf)  # three places cannot resolve the start


def test_scattered_readings_with_a_wild_one_under_other_names():
    rng = np.random.default_rng(0)
    t, z = rng.uniform(0, 12, 2000), rng.uniform(0, 1, 2000)
    heat = rod(t, z) + 0.02 * rng.standard_normal(2000)
    heat[z.argmin()] = 9999
    found = validate(HEAT, Measurements.from_points({"t": t, "z": z}, {"T": heat}), grid=32)
    assert found.error == pytest.approx(0.02 / found.scores["T"].deviation, rel=0.15)
    assert found.notes == ("Wild readings set aside: 1.", "The law's x is the run's z.", "The law's u is the run's T.")


def test_a_measured_input_drives_the_prediction():
    t, x = np.meshgrid(np.linspace(0, 3, 20), np.linspace(0, np.pi, 12), indexing="ij")
    fields = {"u": np.sin(t) * np.sin(x), "f": (np.cos(t) + np.sin(t)) * np.sin(x)}
    law = Equation("u_t", {"u_xx": 1.0, "f": 1.0}, variables=Variables(("t", "x"), ("u", "f")))
    assert validate(law, Measurements.from_points({"t": t, "x": x}, fields, ["f"]), grid=24).error < 0.01


def test_a_plane():
    law = Equation("u_t", {"u_xx": 0.1, "u_yy": 0.2}, variables=Variables(("t", "x", "y"), ("u",)))
    axes = {"t": np.linspace(0, 1, 8), "x": np.linspace(0, 1, 9), "y": np.linspace(0, 2, 10)}
    found = validate(law, measured(lambda t, x, y: np.exp(-1.7 * t) * np.sin(3 * x + 2 * y), **axes), grid=16)
    assert found.error < 0.02 and found.baseline > 0.1


def test_a_coefficient_that_varies_predicts_what_its_mean_does_not():
    run = measured(lambda t, x: np.exp(-0.6 * t**2) * np.sin(2 * x), t=np.linspace(0, 2, 60), x=SENSORS)
    mean = Equation("u_t", {"u_xx": 0.3})
    ageing = replace(mean, curves={"u_xx": Curve("t", (0, 2), (0, 0.6), (0, 0))})
    assert validate(ageing, run, grid=32).error < 0.002 < 0.02 < validate(mean, run, grid=32).error


def test_a_sphere_with_a_sensor_at_its_centre():
    run = measured(lambda t, x: np.exp(-0.1 * np.pi**2 * t) * np.sinc(x), t=T / 6, x=np.linspace(0, 1, 12))
    assert validate(Equation("u_t", {"u_xx + 2*u_x/x": 0.1}), run, grid=32).error < 0.005


def test_a_noisy_oscillator_is_predicted_from_its_opening_alone():
    run = measured(lambda t: np.exp(-0.02 * t) * np.sin(2 * t + 1), 0.05, t=np.linspace(0, 30, 400))
    true, wrong = (Equation("u_tt", {"u": k, "u_t": -0.04}, variables=Variables(("t",), ("u",))) for k in (-4, -4.2))
    found = validate(true, run)
    assert found.error == pytest.approx(found.noise, rel=0.15) and found.scored["u"].sum() == 360
    assert found.baseline > 0.9 and validate(wrong, run).error > 5 * found.error
    moved = validate(true, replace(run, fields={"u": run.fields["u"] + 0.3 * found.scored["u"]}))
    np.testing.assert_array_equal(moved.prediction.fields["u"], found.prediction.fields["u"])


@pytest.mark.parametrize(
    ("lhs", "rate", "exact", "axes"),
    [
        ("u_xx", 9, lambda x: np.cosh(3 * x - 1), {"x": np.linspace(0, 1, 300)}),
        ("u_xx + u_yy", -13, lambda x, y: np.sin(3 * x + 2 * y), dict.fromkeys("xy", np.linspace(0, 1, 25))),
    ],
    ids=["fin", "Helmholtz"],
)
def test_a_steady_field_is_predicted_from_its_edges(lhs, rate, exact, axes):
    run, variables = measured(exact, 0.01, **axes), Variables(tuple(axes), ("u",))
    true, wrong = (validate(Equation(lhs, {"u": k}, variables=variables), run, grid=24) for k in (rate, rate / 2))
    assert true.error == pytest.approx(true.noise, rel=0.35) and min(wrong.error, true.baseline) > 5 * true.error


def test_a_lone_run_is_split_and_the_coefficient_is_fitted_to_its_first_part():
    def ageing(t, x):  # the diffusivity doubles in the part that is held out
        return np.exp(-(0.1 * t + 0.1 * np.maximum(t - 7, 0))) * np.sin(x)

    run = measured(ageing, 0.002, t=np.linspace(0, 10, 41), x=np.linspace(0, 3, 8))
    found = validate(heat_result(data=(run,), settings=pdeready.Settings()), grid=32, progress=False)
    assert found.equations["u"].coefficients["u_xx"] == pytest.approx(0.1, rel=0.02)
    assert found.run.coords["t"].min() == 7 and "after t = 7 was held out" in str(found)
    assert found.error > 10 * found.noise


def test_data_that_the_fit_has_seen_are_flagged():
    run, other = measured(rod, 0.01, t=T, x=SENSORS), measured(rod, 0.02, t=T, x=SENSORS)
    assert "no test on unseen data" in str(validate(heat_result(data=(run,)), run.where(t=(6, None)), grid=16))
    assert not validate(heat_result(data=(run,)), other, grid=16).notes


@pytest.mark.parametrize(
    ("source", "run", "message"),
    [
        (HEAT, None, "Give a run"),
        (HEAT, "rod.csv", "as Measurements"),
        ("u_t = u_xx", measured(rod, t=T, x=SENSORS), "takes a result"),
        (HEAT, measured(rod, t=T, x=SENSORS[:2]), "none is left to predict"),
        (HEAT, measured(rod, t=T[:3], x=SENSORS), "Too few points"),
        (HEAT, measured(lambda t, x, y: t + x, t=T, x=SENSORS, y=SENSORS), "but the run has t, x, y"),
        (Equation("u_t", {"v": 1.0}, {}, Variables(("t", "x"), ("u", "v"))), measured(rod, t=T, x=SENSORS), "u, v"),
        (Equation("u_t", {"u_xx": -1.0}), measured(rod, t=T, x=SENSORS), "ill-posed"),
        (HEAT, measured(lambda x: x**2, x=T), "coordinates t, x, but the run has x"),
        (heat_result(), replace(measured(rod, t=T, x=SENSORS), labels={"t": "Time (min)"}), "Convert one"),
    ],
)
def test_bad_input_names_its_cause(source, run, message):
    with pytest.raises(InputError, match=message):
        validate(source, run)
