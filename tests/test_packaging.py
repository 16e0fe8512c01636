"""The package installs from a wheel and from a git URL, and runs away from the checkout."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parent.parent
# The test extra brings the build backend, so nothing here needs a network.
OFFLINE = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
USE = """
import pdeready
for name in pdeready.__all__:
    getattr(pdeready, name)
data = pdeready.examples.load("heat").sample(500)
open("heat.csv", "w").write("t,x,u\\n" + "".join(map("{},{},{}\\n".format, *data.coords.values(), data.fields["u"])))
print(pdeready.__file__)
"""


def run(*command, **keywords):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of the checkout's package as it is now, committed or not, beside folders that must not be installed."""
    copy = tmp_path / "source"
    for folder in ("pdeready", "benchmarks", "datasets"):
        shutil.copytree(CHECKOUT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / file, copy)
    return copy


def assert_installs_and_runs(requirement, folder):
    target, elsewhere = folder / "installed", folder / "elsewhere"
    elsewhere.mkdir()
    run(sys.executable, "-m", "pip", "install", *OFFLINE, "--target", target, requirement)
    away = {"cwd": elsewhere, "env": os.environ | {"PYTHONPATH": str(target)}}
    assert Path(run(sys.executable, "-c", USE, **away).strip()).is_relative_to(target)
    assert "500" in run(target / "bin" / "pdeready", "inspect", "heat.csv", **away)


def test_the_wheel_holds_the_whole_package_and_nothing_else(source, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
    (wheel,) = tmp_path.glob("pdeready-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {path.relative_to(source).as_posix() for path in source.glob("pdeready/**/*") if path.is_file()}
    assert_installs_and_runs(wheel, tmp_path)


def test_a_git_url_installs(source, tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)  # inside a git hook these point at the real repository
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    run(*git, "init", "--quiet")
    run(*git, "add", ".")
    run(*git, "commit", "--quiet", "--message", "The package")
    assert_installs_and_runs(f"git+{source.as_uri()}", tmp_path)


def test_the_two_versions_agree():
    import pdeready

    assert tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["version"] == pdeready.__version__
