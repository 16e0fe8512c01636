"""Whole discoveries. Most share one library and so one compilation, which is the larger part of their time."""

import json
import subprocess
import sys
import threading
from dataclasses import replace

import jax
import numpy as np
import pytest

import pdeready
from pdeready import InputError, Measurements
from pdeready.estimation.search import cache
from pdeready.estimation.solver import solve
from pdeready.files.storage.checkpoints import CheckpointFolder
from pdeready.pipeline import stages
from pdeready.pipeline.trained import fitted_fields
from pdeready.problem.prepare import libraries
from pdeready.runtime import devices
from pdeready.runtime.watching import Watcher

BURGERS = {"u_xx": 0.1, "u*u_x": -1.0}


@pytest.fixture(scope="module")
def burgers():
    return pdeready.examples.load("burgers").sample(3000, noise=0.1, seed=0)


@pytest.fixture(scope="module")
def found(burgers, orders):
    devices._traced.clear()  # or other modules' programs could crowd these out
    return pdeready.discover(burgers, **orders)


def assert_within_errors(equation, truth):
    assert set(equation.coefficients) == set(truth)
    for name, value in truth.items():
        assert abs(equation.coefficients[name] - value) < 4 * equation.stderr[name] < 0.3 * abs(value)


def test_burgers_is_found_with_its_errors_and_its_noise(found):
    assert (found.verdict, found.equation.lhs, found.outliers) == ("confident", "u_t", 0)
    assert_within_errors(found.equation, BURGERS)
    assert found.noise["u"] == pytest.approx(0.1 * pdeready.examples.load("burgers").fields["u"].std(), rel=0.06)
    assert set(found.history.phase) == {"adam"} and found.history.leader[-1].startswith("u_t = ")


def test_no_other_candidate_borrows_the_winners_residual(found):
    best, *others = (candidate.residual for candidate in found.candidates)
    assert np.isfinite(best) and others and best not in others


def test_the_fitted_field_obeys_the_printed_equation(found):
    clean = pdeready.examples.load("burgers").sample(2000)
    assert np.std(found.field(**clean.coords) - clean.fields["u"]) < 0.02 * clean.fields["u"].std()
    left = found.field("u_t", **clean.coords)
    right = sum(c * found.field(name, **clean.coords) for name, c in found.equation.coefficients.items())
    assert np.std(left - right) < 0.05 * np.std(left)


def test_the_found_equation_predicts_a_new_start(found):
    truth = pdeready.examples.load("burgers-gauss")
    t, x = (np.unique(truth.coords[name]) for name in "tx")
    run = pdeready.simulate(found, start=np.exp(-((x + 2) ** 2)), boundary="periodic", t=t, x=x)
    assert np.linalg.norm(run.fields["u"] - truth.fields["u"]) < 0.05 * np.linalg.norm(truth.fields["u"])


def test_the_picture_of_n_sets_it_against_the_equation(found):
    (dots,) = pdeready.plots.learned_law(found).axes[0].collections
    equation, network = np.asarray(dots.get_offsets()).T
    assert np.corrcoef(equation, network)[0, 1] > 0.9 and 0.7 < network.std() / equation.std() < 1.2


def test_a_real_result_survives_saving(found, tmp_path):
    found.save(tmp_path / "run.h5")
    loaded = pdeready.load_result(tmp_path / "run.h5")
    assert (loaded.candidates, loaded.settings, str(loaded)) == (found.candidates, found.settings, str(found))
    assert loaded.field("u_x", t=1, x=2) == found.field("u_x", t=1, x=2)


def test_units_and_the_order_of_rows_do_not_matter(burgers, found, orders):
    t, x, u = (values[::-1] for values in (*burgers.coords.values(), burgers.fields["u"]))
    other = Measurements.from_points({"t": 1e6 * t + 1.7e9, "x": 1e-6 * x}, {"u": 1e6 * u})
    converted, own = pdeready.discover(other, **orders).equation.coefficients, found.equation.coefficients
    assert converted == pytest.approx({"u_xx": own["u_xx"] * 1e-18, "u*u_x": own["u*u_x"] * 1e-18}, rel=0.01, abs=0)


def test_other_data_compile_nothing_and_wild_values_are_counted(found, orders):
    data = pdeready.examples.load("burgers-gauss").sample(4100, noise=0.1, seed=1)
    data.fields["u"][:40] = 1e3 * (-1) ** np.arange(40)
    events = []
    jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
    with jax.transfer_guard_host_to_device("disallow"):
        result = pdeready.discover(data, **orders, seed=1)
    compilations = sum("backend_compile" in event for event in events)
    jax.jit(lambda a: a + 1)(1.0)
    assert (compilations, sum("backend_compile" in event for event in events)) == (0, 1)
    assert_within_errors(result.equation, BURGERS)
    assert 40 <= result.outliers <= 43


@pytest.fixture
def reads():
    """An entry for each time that the host waits for the device. JAX's transfer guard sees none on a CPU."""
    reads, inside, array = [], set(), type(jax.device_put(0))

    def counted(function):
        def spy(value, *rest, **more):
            leaves = jax.tree.leaves(value, lambda each: isinstance(each, dict) and function is not get)
            if threading.get_ident() in inside or not any(isinstance(leaf, array) for leaf in leaves):
                return function(value, *rest, **more)
            reads.append(function.__name__)
            inside.add(threading.get_ident())
            try:
                return function(value, *rest, **more)
            finally:
                inside.remove(threading.get_ident())

        return spy

    get = jax.device_get
    with pytest.MonkeyPatch.context() as patch:
        for owner, name in ((jax, "device_get"), (jax, "block_until_ready"), (np, "asarray"), (np, "array")):
            patch.setattr(owner, name, counted(getattr(owner, name)))
        patch.setattr(array, "_value", property(counted(array._value.fget)))  # float(), bool() and the like
        yield reads


def test_the_host_seldom_waits_for_the_device(burgers, found, orders, reads):
    assert pdeready.discover(burgers, **orders).candidates == found.candidates
    count = len(reads)
    assert 0 < count <= 50  # for one order in time; a discovery trains at most two
    float(jax.device_put(1.0)), np.asarray(jax.device_put(1.0))
    assert len(reads) == count + 2


@pytest.mark.parametrize(("stage", "reports"), [("learn", 30), ("refine", 4)])
def test_an_interrupted_run_resumes_to_the_same_result(burgers, found, tmp_path, monkeypatch, stage, reports):
    solves = []
    monkeypatch.setattr(cache, "solve", lambda *task: solves.append(task) or solve(*task))

    def run(stop_after):
        seen = []

        def report(name, *_):
            seen.append(name)
            if seen.count(stage) == stop_after:
                raise KeyboardInterrupt

        folder = CheckpointFolder(tmp_path, [burgers], found.settings)
        return stages.run(
            (burgers,), found.settings, libraries([burgers], found.settings), Watcher(report, folder)
        ), seen

    with pytest.raises(KeyboardInterrupt):
        run(reports)
    first, solves[:] = solves[0][1].estimate.coefficients, []
    resumed, seen = run(-1)
    assert resumed.candidates == found.candidates
    assert solves and not any(np.array_equal(task[1].estimate.coefficients, first) for task in solves)
    assert seen.count("learn") <= len(found.history.step) - (reports if stage == "learn" else 0)


def test_the_stages_are_public_and_keep_terms_in_and_out(burgers, found):
    key = jax.random.key(5)
    learned = pdeready.learn(key, burgers, found.settings)
    other = replace(found.settings, include=(("", "u"),), exclude=(("", "u_x*u_xx"),), known=(("", "u*u_x", -1.0),))
    result = pdeready.refine(key, learned, pdeready.extract(key, learned, other))
    assert result.equation.coefficients == pytest.approx(BURGERS | {"u": 0}, abs=0.005)
    assert result.equation.stderr["u*u_x"] == 0
    assert all("u_x*u_xx" not in candidate.coefficients for candidate in result.candidates)


def test_one_mode_is_ambiguous_until_a_second_experiment_settles_it(orders):
    def mode(k, seed):
        rng = np.random.default_rng(seed)
        t, x = rng.uniform(0, 2, (2, 2000))
        u = np.exp(-0.05 * k**2 * t) * np.sin(k * x)
        return Measurements.from_points({"t": t, "x": x}, {"u": u + rng.normal(0, 0.02 * (1 + seed), 2000)})

    alone = pdeready.discover(mode(np.pi, 0), **orders)
    standing = [set(c.coefficients) for c in alone.candidates if c.rival or c is alone.candidates[0]]
    assert alone.verdict == "ambiguous" and {"u"} in standing and {"u_xx"} in standing
    together = pdeready.discover([mode(np.pi, 0), mode(5.0, 1)], **orders)
    assert together.verdict == "confident"
    assert_within_errors(together.equation, {"u_xx": 0.05})
    assert [noise["u"] for noise in together.noise_by_experiment] == pytest.approx([0.02, 0.04], rel=0.1)


def test_noise_gets_no_equation_and_a_law_outside_the_library_at_best_an_approximate_one(burgers, orders):
    shuffled = replace(burgers, fields={"u": np.random.default_rng(0).permutation(burgers.fields["u"])})
    assert pdeready.discover(shuffled, **orders).verdict == "none"
    kdv = pdeready.discover(pdeready.examples.load("kdv").sample(3000, noise=0.1), **orders, method="quick")
    assert kdv.verdict == "none" or kdv.approximate


def test_fit_takes_ones_own_terms_and_finds_the_time_order():
    data = pdeready.examples.load("sine-gordon").sample(4000, noise=0.05)
    result = pdeready.fit(data, ["u_xx", "sin(u)"], progress=False)
    assert result.equation.lhs == "u_tt"
    assert_within_errors(result.equation, {"u_xx": 1.0, "sin(u)": -1.0})


def test_coupled_fields_in_a_plane_measured_at_different_points():
    def measured(name, seed):  # u + iv obeys w_t = 0.1 w_xx + 0.2 w_yy + i w
        rng = np.random.default_rng(seed)
        t, x, y = rng.uniform(0, 2, (3, 2000))
        w = sum(
            np.exp((1j - 0.1 * k**2 - 0.2 * m**2) * t) * np.cos(k * x + m * y + k) for k, m in [(3, 0), (0, 2), (1, 1)]
        )
        values = (w.real if name == "u" else w.imag) + rng.normal(0, 0.02, 2000)
        return Measurements.from_points({"t": t, "x": x, "y": y}, {name: values})

    terms = {"u": ["u_xx", "u_yy", "v", "u", "u_x", "u*v"], "v": ["v_xx", "v_yy", "u", "v", "v_y", "u*v"]}
    data = Measurements.merge(measured("u", 0), measured("v", 1))
    result = pdeready.discover(data, terms=terms, time_order=1, field_width=14, progress=False)
    assert_within_errors(result.equations["u"], {"u_xx": 0.1, "u_yy": 0.2, "v": -1.0})
    assert_within_errors(result.equations["v"], {"v_xx": 0.1, "v_yy": 0.2, "u": 1.0})
    t, x, y = np.random.default_rng(2).uniform(0.2, 0.8, (3, 100))
    waves = [
        np.exp((1j - 0.1 * k**2 - 0.2 * m**2) * t) * np.cos(k * x + m * y + k) for k, m in [(3, 0), (0, 2), (1, 1)]
    ]
    lower, upper = result.band("v", t=t, x=x, y=y)
    assert np.mean((lower < sum(waves).imag) & (sum(waves).imag < upper)) > 0.7 and np.max(upper - lower) < 0.04


def test_a_third_derivative_in_a_plane_is_not_shrunk_by_the_networks_ripples(reads):
    rng = np.random.default_rng(0)
    t, x, y = rng.uniform(0, 2, (3, 4000))
    u = sum(np.cos(k * x + m * y + (0.5 * m - 0.1 * k**3) * t + k) for k, m in [(3, 1), (1, 3), (2, -2), (4, 0)])
    data = Measurements.from_points({"t": t, "x": x, "y": y}, {"u": u + rng.normal(0, 0.2, 4000)})
    terms = ["u", "u_x", "u_y", "u_xx", "u_xxx", "u*u_x"]
    result = pdeready.discover(data, terms=terms, time_order=1, field_width=14, progress=False)
    assert_within_errors(result.equation, {"u_y": 0.5, "u_xxx": 0.1})
    # Rounding decides whether a slight curve in u_y gains enough to cast doubt, so "confident" is not certain.
    assert result.verdict != "none" and not result.approximate and not any(each.rival for each in result.candidates)
    assert len(reads) <= 100


def test_the_papers_method_from_the_command_line(burgers, tmp_path):
    burgers.save(tmp_path / "burgers.csv")
    flags = "--method paper --adam-steps 600 --lbfgs-steps 100 --collocation 512 --field-width 24 --no-cache --json"
    command = [sys.executable, "-m", "pdeready", "discover", "burgers.csv", *flags.split()]
    printed = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)
    assert printed["verdict"] is None and printed["equations"][0]["stderr"] == {}
    assert printed["equations"][0]["coefficients"] == pytest.approx(BURGERS, rel=0.5)


def test_bad_input_is_refused_before_jax_is_imported():
    script = """
import sys, numpy as np, pdeready
try:
    pdeready.discover(pdeready.Measurements.from_points({"t": np.arange(8), "x": np.arange(8)}, {"u": np.arange(8)}))
except pdeready.InputError:
    print("jax" in sys.modules)
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "False\n"
    )


def test_experiments_must_name_things_alike(burgers):
    with pytest.raises(InputError, match="experiment 2 has t, x, v"):
        pdeready.discover([burgers, replace(burgers, fields={"v": burgers.fields["u"]})])
    with pytest.raises(InputError, match="Expected Measurements, not dict"):
        pdeready.discover({"t": [0, 1]})


def test_experiments_must_share_their_units(burgers):
    seconds, minutes = (replace(burgers, labels={"t": f"Time ({unit})"}) for unit in ("s", "min"))
    with pytest.raises(InputError, match="'s' in one experiment and 'min' in another"):
        pdeready.discover([seconds, minutes])


def test_options_that_would_mislead_are_refused(burgers):
    with pytest.raises(InputError, match="balanced must be True or False"):
        pdeready.discover(burgers, balanced="False")
    with pytest.raises(InputError, match="method must be one of"):
        pdeready.Settings(method="papr")
    u = burgers.fields["u"]
    with pytest.raises(InputError, match="at least the number of fields, 3"):
        pdeready.discover(replace(burgers, fields={"u": u, "v": u**2, "w": u**3}), field_width=2)


def test_a_fourth_derivative_is_found_under_noise_that_favours_a_second():
    data = pdeready.examples.load("beam").sample(10_000, noise=2.0, seed=100)
    result = pdeready.discover(data, time_order=2, space_order=4, degree=2, seed=100, progress=False)
    assert result.equation.coefficients == {"u_xxxx": pytest.approx(-0.1, rel=0.3)}


@pytest.mark.parametrize("seed", [106, 107])
def test_learning_grows_no_ridge_along_a_wave_that_the_data_lack(seed):
    clean = pdeready.examples.load("beam")
    settings = pdeready.Settings.of(time_order=2, space_order=4, degree=2)
    learned = pdeready.learn(jax.random.PRNGKey(seed), clean.sample(10_000, noise=0.5, seed=seed), settings)
    (field,) = fitted_fields(learned, learned.windows, [each.field for each in learned.trained[0]])
    t, u = np.unique(clean.coords["t"]), clean.fields["u"][np.lexsort((clean.coords["x"], clean.coords["t"]))]
    u_tt = np.diff(u.reshape(len(t), -1), 2, axis=0) / (t[1] - t[0]) ** 2
    # At this noise U is blunt, by up to a half. A ridge makes u_tt over four times too large.
    assert 1 / 3 < field("u_tt", **clean.coords).std() / u_tt.std() < 2.5


def test_a_diverging_run_falls_back_and_says_so(burgers, found):
    settings = replace(found.settings, learning_rate=1e30, adam_steps=200)
    learned = pdeready.learn(jax.random.key(0), burgers.sample(500), settings)
    (trained,) = learned.trained[0]
    assert any("not finite" in note for note in trained.notes)
    assert all(np.isfinite(weights).all() for weights in trained.field.values())


def test_an_exact_input_does_not_hide_a_law_that_fails():
    t, x, noise = np.random.default_rng(0).uniform(-1, 1, (3, 1500))
    fields = {"u": np.sin(3 * t) * np.cos(2 * x) + 0.2 * noise, "w": np.cos(3 * t) * np.cos(2 * x)}
    data = Measurements.from_points({"t": t, "x": x}, fields, inputs=["w"])
    options = {"terms": ["w", "u", "u_x"], "time_order": 1, "field_width": 10, "adam_steps": 600, "progress": False}
    jax.config.update("jax_enable_x64", True)  # as many users' scripts do
    try:
        assert_within_errors(pdeready.discover(data, **options).equation, {"w": 3.0})
        unrelated = replace(data, fields=fields | {"w": np.cos(2 * t + x)})
        result = pdeready.discover(unrelated, **options)
        assert result.verdict == "none" or result.approximate
    finally:
        jax.config.update("jax_enable_x64", False)
