"""Several devices and several processes against one device, and what accelerators need of the compiled code."""

import gc
import json
import os
import re
import socket
import subprocess
import sys
import weakref

import jax
import numpy as np
import pytest

import pdeready
from pdeready.fields import patch
from pdeready.learning import stage, training
from pdeready.runtime import devices

SCRIPT = """
import json, sys, jax, numpy as np
if len(sys.argv) > 1:
    address = f"127.0.0.1:{sys.argv[1]}"
    jax.distributed.initialize(address, 2, int(sys.argv[2]), coordinator_bind_address=address)
import pdeready
t, x, noise = np.random.default_rng(0).uniform(-1, 1, (3, 700))
data = pdeready.Measurements.from_points({"t": t, "x": x}, {"u": np.exp(-0.5 * t) * np.sin(2 * x) + 0.1 * noise})
sizes = {"field_width": 8, "field_depth": 2, "law_width": 8, "adam_steps": 200, "lbfgs_steps": 3}
sizes["devices"] = jax.local_device_count()
result = pdeready.fit(data, ["u"], time_order=1, progress=False, **sizes)
equation = result.equation
print(json.dumps([jax.device_count(), result.history.data_loss[0], equation.coefficients, equation.stderr]))
"""


FILM = (
    SCRIPT.partition("t, x, noise")[0]
    + """
t, x, y = np.ix_(*(axes := [np.linspace(0, 1, 70), np.linspace(0, 4, 24), np.linspace(0, 4, 24)]))
u = sum(np.exp(-0.1 * (a * a + b * b) * t) * np.cos(a * x + b * y) for a, b in [(1, 2), (3, 0), (-2, 2), (1, -1)])
u += np.random.default_rng(0).normal(0, 0.1, u.shape)
u[:, :3, :3] = np.nan
data = pdeready.Measurements.from_grid(dict(zip("txy", axes)), {"u": u})
result = pdeready.discover(data, time_limit=300, progress=False)
print(json.dumps([jax.device_count(), result.equation.coefficients, result.equation.stderr]))
"""
)


# The second process's clock runs an hour ahead, so that alone it would stop at once.
LATE = SCRIPT.replace(
    "result = pdeready.fit",
    """import time
from types import SimpleNamespace
from pdeready.runtime import watching
watching.time = SimpleNamespace(monotonic=lambda: time.monotonic() + 3600 * jax.process_index())
sizes["time_limit"] = 600
result = pdeready.fit""",
)

PLACED = (
    SCRIPT.partition("result = ")[0]
    + """
from pdeready.learning import training
seen, run = set(), training.run_block
def spy(*arguments):
    courses, rows = run(*arguments)
    seen.update(device.id for device in rows.devices())
    return courses, rows
training.run_block = spy
with jax.default_device(jax.devices()[2]):
    pdeready.fit(data, ["u"], time_order=1, progress=False, **sizes | {"devices": 1, "lbfgs_steps": 0})
print(json.dumps(sorted(seen)))
"""
)


def free_port():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        return str(free.getsockname()[1])


def outcomes(devices, *arguments, script=SCRIPT):
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_PLATFORMS": "cpu", "no_proxy": "127.0.0.1"}
    runs = [
        subprocess.Popen([sys.executable, "-c", script, *each], env=environment, stdout=subprocess.PIPE)
        for each in arguments
    ]
    try:
        return [json.loads(run.communicate(timeout=400)[0].splitlines()[-1]) for run in runs]
    finally:
        for run in runs:
            run.kill()


def test_four_devices_and_two_processes_agree_with_one_device():
    port = free_port()
    (one,), (four,), two = outcomes(1, []), outcomes(4, []), outcomes(1, [port, "0"], [port, "1"], script=LATE)
    assert [run[0] for run in (one, four, *two)] == [1, 4, 2, 2]
    assert two[0] == two[1]
    for other in (four, two[0]):
        # Sums in another order round differently, which training then amplifies; the first block is still close.
        assert other[1] == pytest.approx(one[1], rel=0.01)
        assert other[2] == pytest.approx(one[2], abs=one[3]["u"])
    assert one[2] == pytest.approx({"u": -0.5}, rel=0.05)


def test_one_device_is_taken_and_it_is_the_one_that_the_caller_chose():
    assert outcomes(4, [], script=PLACED) == [[2]]


def test_more_devices_than_there_are_is_an_error():
    with pytest.raises(pdeready.InputError, match="devices=99 asks for more"), devices.suited_to(0, 99):
        pass


def test_the_frames_of_a_film_are_shared_among_devices_and_processes():
    port = free_port()
    (one,), two = outcomes(1, [], script=FILM), outcomes(2, [port, "0"], [port, "1"], script=FILM)
    assert [run[0] for run in (one, *two)] == [1, 4, 4] and two[0] == two[1]
    assert one[1] == pytest.approx({"u_xx + u_yy": 0.1}, rel=0.03)
    assert two[0][1] == pytest.approx(one[1], abs=one[2]["u_xx + u_yy"] / 2)


def test_compiled_steps_use_full_precision_no_float64_and_no_callbacks(monkeypatch):
    lowered = {}

    def record(module, name):
        program = getattr(module, name)

        def spy(*arguments):
            if name not in lowered:
                lowered[name] = program.jitted.lower(*arguments).as_text()
            with jax.transfer_guard("disallow"):
                return program(*arguments)

        monkeypatch.setattr(module, name, spy)

    monkeypatch.setattr(patch, "on_cpu", lambda: False)  # so the tables stay on the device
    record(training, "run_block")
    record(patch, "_jacobian")
    record(patch, "_projected")
    t, x, y, noise = np.random.default_rng(0).uniform(-1, 1, (4, 1000))
    data = pdeready.Measurements.from_points({"t": t, "x": x, "y": y}, {"u": np.exp(-t) * np.sin(x + y) + noise / 20})
    result = pdeready.fit(data, ["u"], time_order=1, field_width=8, field_depth=2, adam_steps=400, progress=False)
    products = re.findall(r"stablehlo\.dot_general.*", "\n".join(lowered.values()))
    assert len(lowered) == 3 and len(products) > 20
    assert result.equation.coefficients == {"u": pytest.approx(-1, rel=0.02)}
    assert [line for line in products if "precision = [HIGHEST, HIGHEST]" not in line] == []
    assert [name for name, text in lowered.items() if "f64" in text or "callback" in text] == []


def test_lanes_train_as_they_would_alone_and_adam_never_waits(monkeypatch):
    t, x, noise = np.random.default_rng(0).uniform(-1, 1, (3, 700))
    data = pdeready.Measurements.from_points({"t": t, "x": x}, {"u": np.exp(-0.5 * t) * np.sin(2 * x) + 0.1 * noise})
    settings = pdeready.Settings.of(field_width=8, field_depth=2, law_width=8, adam_steps=30, terms=["u", "u_x"])
    monkeypatch.setattr(stage, "_MISSED", 9.0)  # no window is cut
    keys, run, texts = jax.random.split(jax.random.key(0)), training.run_block, []
    alone = [pdeready.learn(key, data, settings) for key in keys]

    def spy(*arguments):
        texts.append(texts[0] if texts else run.jitted.lower(*arguments).compile().as_text())
        return run(*arguments)

    monkeypatch.setattr(stage, "on_cpu", lambda: False)
    monkeypatch.setattr(training, "run_block", spy)
    for one, other in zip(alone, pdeready.learn(keys, data, settings), strict=True):
        for (a,), (b,) in zip(one.trained, other.trained, strict=True):
            assert a.history.step.tolist() == b.history.step.tolist() == [20, 30]
            np.testing.assert_allclose(a.vector, b.vector, atol=1e-3)
    assert len(texts) == 2 and np.abs(alone[0].trained[0][0].vector - alone[1].trained[0][0].vector).max() > 0.1
    loops = re.findall(r" while\(.*", texts[0])
    assert loops and all("known_trip_count" in each for each in loops) and " conditional(" not in texts[0]


def test_one_unknown_compiler_option_does_not_cost_the_others(monkeypatch):
    from pdeready.runtime import devices

    monkeypatch.setattr(devices, "_CPU_OPTIONS", {"xla_cpu_gone": False, "xla_llvm_disable_expensive_passes": True})
    assert devices._compiler_options.__wrapped__() == {"xla_llvm_disable_expensive_passes": True}


def test_the_balanced_loss_does_not_depend_on_the_size_of_the_cache(monkeypatch):
    from pdeready.runtime import devices

    rows = np.random.default_rng(0).lognormal(size=(1, 600)).astype(np.float32)
    for size in (64, 256):
        monkeypatch.setattr(devices, "_CPU_CHUNK", size)
        shares = devices.sum_over_chunks(lambda _, a: (a / devices.chunk_total(a)).sum(), (), rows, whole=True)
        assert shares == pytest.approx(1)


def test_a_long_session_lets_its_old_programs_go(monkeypatch):
    monkeypatch.setattr(devices, "_PROGRAMS", 3)
    monkeypatch.setattr(devices, "_traced", [])
    total = devices.Compiled(lambda values: values.sum())
    first = weakref.ref(total.jitted.__wrapped__)
    assert [float(total(np.ones(size, np.float32))) for size in range(10)] == list(range(10))
    gc.collect()
    assert first() is None and total.jitted._cache_size() <= 4
