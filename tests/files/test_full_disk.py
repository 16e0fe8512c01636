"""Every writer, in a process whose files may not grow past a limit, at many sizes of that limit."""

import errno
import io
import subprocess
import sys
from pathlib import Path

import pytest

import pdeready
from pdeready import InputError, Measurements, Settings
from pdeready.cli import main
from pdeready.files.storage.checkpoints import CheckpointFolder

RESULT = Path(__file__).with_name("result-v1.h5")
DATA = Measurements.from_points({"t": [0, 1], "x": [0, 1]}, {"u": [1, 2]})
SCRIPT = """
import pathlib, resource, sys, warnings
import numpy as np, pdeready
from pdeready.files.storage.checkpoints import CheckpointFolder
from pdeready.report.folder import _write

warnings.simplefilter("error", RuntimeWarning)
t, x, u = np.random.default_rng(0).random((3, 1500))
data, result = pdeready.Measurements.from_points({"t": t, "x": x}, {"u": u}), pdeready.load_result(sys.argv[1])
steps = CheckpointFolder("steps", [data], pdeready.Settings())
writers = {
    "data.h5": data.save,
    "data.csv": data.save,
    "result.h5": result.save,
    "report.html": lambda path: _write(path, u.tobytes()),
    steps._file("step"): lambda path: steps.put("step", {"u": u}),
}
most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
for name, write in writers.items():
    write(path := pathlib.Path(name))
    size = path.stat().st_size
    path.write_text("old")
    for limit in np.linspace(0, size - 1, 25).astype(int).tolist():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, most))
        try:
            write(path)
            sys.exit(f"{name} claims to fit in {limit} bytes")
        except (pdeready.InputError, RuntimeWarning) as error:
            assert "file too large" in str(error), error
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
        assert path.read_text() == "old" and not list(path.parent.glob("*.partial")), (name, limit)
print("whole")
"""


def test_a_failed_write_names_its_cause_and_keeps_the_old_file(tmp_path, monkeypatch):
    pytest.importorskip("resource")
    monkeypatch.setenv("PYTHONPATH", str(Path(pdeready.__file__).parent.parent))
    run = subprocess.run([sys.executable, "-B", "-c", SCRIPT, RESULT], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, "whole\n"), run.stderr


@pytest.fixture
def command(tmp_path, monkeypatch):
    """A discovery that ends at once, and draws nothing."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(vars(pdeready), "discover", lambda *_, **__: pdeready.load_result(RESULT))
    monkeypatch.setattr(pdeready.plots, "write_all", lambda *_, **__: ["report.html"])
    DATA.save("a.csv")
    return ["discover", "a.csv", "--out", "out", "--no-cache"]


def test_a_result_that_cannot_be_saved_is_still_printed(command, monkeypatch, capsys):
    def refuse(_):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr("os.fsync", refuse)
    assert main(command) == 2
    out, error = capsys.readouterr()
    assert "u_t" in out and "no space left" in error


@pytest.mark.parametrize(("code", "status"), [(errno.ENOSPC, 2), (errno.EPIPE, 0), (errno.EINVAL, 0)])
def test_a_result_that_cannot_be_printed_is_still_saved(command, monkeypatch, code, status):
    class Refusing(io.FileIO):
        def write(self, _):
            raise OSError(code, "refused")

    with Refusing("output", "w") as output:
        monkeypatch.setattr(sys, "stdout", output)
        assert main(command) == status
    assert pdeready.load_result("out/result.h5").candidates


@pytest.mark.parametrize("path", [None, True, 3, b"a.h5", ["a.h5", 3], "a\0.h5"])
def test_what_is_no_path_is_bad_input(path):
    for use in (pdeready.load, pdeready.load_result, DATA.save, lambda p: CheckpointFolder(p, [DATA], Settings())):
        with pytest.raises(InputError):
            use(path)
