import jax
import jax.numpy as jnp
import pytest

from benchmarks.accelerator import command, offline, timing, works


def test_a_loop_of_unknown_length_is_a_wait_and_a_fixed_one_repeats_its_kernels():
    def counts(function):
        return offline.launches(jax.jit(function).lower(jnp.ones(64)).compile().as_text())

    few, many = (counts(lambda x, n=n: jax.lax.fori_loop(0, n, lambda _, y: jnp.sin(y), x)) for n in (10, 30))
    assert few["waits"] == many["waits"] == 0 and many["kernels"] - few["kernels"] in (20, 40, 60)
    assert counts(lambda x: jax.lax.while_loop(lambda y: y.sum() > 1, jnp.sin, x))["waits"] == 1


def test_only_work_that_compiles_is_repeated():
    runs, double = [], jax.jit(lambda x: 2 * x)
    first, second = (timing.timed(lambda: runs.append(double(1.5)), timing.host()) for _ in range(2))
    assert len(runs) == 3 and first.compiling > 0 == second.compiling


def test_records_go_by_device_and_a_crash_fails_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(works, "SMALL", works.SMALL._replace(film=(24, 40, 40)))
    monkeypatch.setattr(works, "points", lambda device, sizes: 1 / 0)
    with pytest.raises(SystemExit, match="1"):
        command.main(["--works", "film", "points", "--sizes", "small", "--out", str(tmp_path)])
    film, points = capsys.readouterr().out.splitlines()[-2:]
    assert "holds" in film and "crashed" in points
    assert [each.name.startswith(jax.devices()[0].device_kind.split()[0]) for each in tmp_path.iterdir()] == [True]
