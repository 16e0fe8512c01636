import subprocess
import sys

import pytest

from pdeready import InputError
from pdeready.runtime.atomic import atomic_path, writable_folder


def test_an_interrupted_write_leaves_the_old_file_and_no_litter(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "kept") as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_process_that_dies_leaves_the_old_file(tmp_path):
    (tmp_path / "kept").write_text("old")
    code = (
        "import os, sys; from pdeready.runtime.atomic import atomic_path\n"
        "with atomic_path(sys.argv[1]) as partial: partial.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", code, tmp_path / "kept"]).returncode == 9
    assert (tmp_path / "kept").read_text() == "old"


def test_a_private_file_stays_private(tmp_path):
    (tmp_path / "kept").touch(0o600)
    with atomic_path(tmp_path / "kept") as partial:
        partial.write_text("new")
    assert (tmp_path / "kept").read_text() == "new" and (tmp_path / "kept").stat().st_mode & 0o777 == 0o600


def test_impossible_places_are_named(tmp_path):
    (tmp_path / "file").touch()
    for place in (tmp_path, tmp_path / "file" / "below"):
        with pytest.raises(InputError, match="Cannot write"), atomic_path(place) as partial:
            partial.touch()
    with pytest.raises(InputError, match="it is a file"):
        writable_folder(tmp_path / "file")
