"""The parts of the runner for films, without a discovery."""

from types import SimpleNamespace

import pytest

import pdeready
from benchmarks.films import measured, warm
from pdeready import Equation
from pdeready.terms.algebra import Variables


def test_pysindy_is_close_on_a_film_of_heat(monkeypatch):
    pytest.importorskip("pysindy")
    from benchmarks import weak_form
    from benchmarks.films import peer

    monkeypatch.setattr(weak_form, "WINDOWS", 30)
    assert peer.fit(warm.usual_film("anisotropic heat", 0), seed=0)["error"] < 0.1


@pytest.mark.parametrize(("diffusivity", "verdict"), [(1.8, "yes"), (1.3, "**no**")])
def test_a_measured_film_is_held_to_its_range(diffusivity, verdict, tmp_path, monkeypatch):
    law = Equation("u_t", {"u_xx + u_yy": diffusivity, "u": -0.01}, variables=Variables(("t", "x", "y"), ("u",)))
    result = SimpleNamespace(candidates=[SimpleNamespace(equation=law)], verdict="confident", instrument={})
    monkeypatch.setattr(pdeready, "load", lambda *_, **__: None)
    monkeypatch.setattr(pdeready, "discover", lambda *_, **__: result)
    outcomes = {row["Film"]: row["As expected"] for row in measured.rows(tmp_path)}
    assert outcomes["frap"].startswith(verdict)
    assert outcomes["heart"].startswith("**no**") and outcomes["sound"].startswith("**no**")
