import numpy as np
import pytest

from pdeready import InputError, examples


def at(name):
    data = examples.load(name)
    return *data.coords.values(), data.fields["u"]


def test_a_sine_mode_decays_exponentially():
    t, x, u = at("heat-sine")
    np.testing.assert_allclose(u, np.exp(-0.05 * np.pi**2 * t) * np.sin(np.pi * x), atol=1e-12)


def test_burgers_agrees_with_the_cole_hopf_integral():
    t, x, u = (values[256::997, None] for values in at("burgers"))
    source = np.linspace(-24, 24, 4001)
    exponent = -(8 / np.pi * np.cos(np.pi * source / 8) + (x - source) ** 2 / (2 * t)) / 0.2
    weights = np.exp(exponent - exponent.max(1, keepdims=True))
    np.testing.assert_allclose(u[:, 0], np.average((x - source) / t, 1, weights), atol=1e-6)


def test_the_travelling_wave_is_a_soliton():
    t, x, u = at("travelling-wave")
    np.testing.assert_allclose(u, 1.21 / 2 / np.cosh(0.55 * (x + 6 - 1.21 * t)) ** 2, atol=1e-12)


def test_the_step_starts_sharp():
    t, x, u = at("step-diffusion")
    np.testing.assert_array_equal(u[t == 0], x[t == 0] < 0)


def test_kdv_conserves_its_energy():
    energy = (at("kdv")[-1].reshape(201, 256) ** 2).mean(1)
    np.testing.assert_allclose(energy, 0.5, atol=1e-7)


@pytest.mark.parametrize(("name", "near_the_end"), [("klein-gordon", 0.1), ("beam", 2e-3)])
def test_vibrations_keep_their_ends(name, near_the_end):
    t, _, u = at(name)
    u = u.reshape(len(np.unique(t)), -1)
    assert np.abs(u[:, [0, -1]]).max() < 1e-12
    assert np.abs(u[:, [1, -2]]).max() < near_the_end  # a clamp holds the slope as well


def test_the_hole_is_a_disc_cut_from_the_plane():
    _, x, y, u = at("advection-diffusion-2d")
    np.testing.assert_array_equal(at("advection-diffusion-hole")[-1], u[x**2 + y**2 >= 1])


def test_the_velocity_is_an_input():
    assert examples.load("carried-density").inputs == ("w",)
    assert list(examples.truth("carried-density")) == ["u"]


@pytest.mark.parametrize(("name", "shape"), [("fisher", (401, 512)), ("klein-gordon", (401, 401))])
def test_a_refined_grid_holds_the_coarse_one(name, shape):
    coarse, fine = examples.load(name), examples.load(name, refine=2)
    for key, values in (coarse.coords | coarse.fields).items():
        np.testing.assert_allclose((fine.coords | fine.fields)[key].reshape(shape)[::2, ::2].ravel(), values, atol=1e-7)


def test_changing_what_was_returned_spoils_nothing():
    examples.load("heat").fields["u"][:] = 0
    examples.truth("heat")["u"].coefficients.clear()
    assert examples.load("heat").fields["u"].any()
    assert examples.truth("heat")["u"].coefficients == {"u_xx": 0.05}


@pytest.mark.parametrize(
    ("name", "refine", "message"),
    [
        ("allen_cahn", 1, "Did you mean 'allen-cahn'"),
        (None, 1, "The examples are"),
        ("heat", 0, "whole number"),
        ("heat", 1.5, "whole number"),
        ("heat", 10**6, "the limit is"),
    ],
)
def test_bad_requests_name_their_cause(name, refine, message):
    with pytest.raises(InputError, match=message):
        examples.load(name, refine)
