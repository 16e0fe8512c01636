from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from pdeready import Measurements, Settings
from pdeready.files.storage.checkpoints import CheckpointFolder

DATA = Measurements({"t": np.arange(4.0), "x": np.arange(4.0)}, {"u": np.ones(4)})
ARRAYS = {
    "layer/kernel": np.ones((2, 3), np.float32),
    "layer": np.array(7),
    "mask": np.array([True, False]),
    "leaders": np.array(["u_t = ±1 u", ""]),
    "text": np.array("ρ"),
    "no text": np.array([], str),
    "empty": np.zeros((0, 2)),
}


def test_only_the_same_run_finds_a_checkpoint(tmp_path):
    CheckpointFolder(tmp_path, [DATA], Settings()).put("learn/0", ARRAYS)
    found = CheckpointFolder(tmp_path, [DATA], Settings()).get("learn/0")
    assert list(found) == list(ARRAYS)
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(found[name], array, strict=array.dtype.kind != "U")
    for experiments, settings in [
        ([DATA], Settings(seed=1)),
        ([DATA, DATA], Settings()),
        ([replace(DATA, fields={"u": np.array([1, 1, 1, 1 + 1e-12])})], Settings()),
        ([replace(DATA, errors={"u": np.ones(4)})], Settings()),
        ([replace(DATA, inputs=("u",))], Settings()),
    ]:
        assert CheckpointFolder(tmp_path, experiments, settings).get("learn/0") is None


def test_a_damaged_checkpoint_is_absent(tmp_path):
    folder = CheckpointFolder(tmp_path, [DATA], Settings())
    folder.put("learn", ARRAYS)
    (file,) = folder.path.iterdir()
    file.write_bytes(file.read_bytes()[:-20])
    assert folder.get("learn") is None


def test_threads_share_a_folder_and_clearing_spares_other_files(tmp_path):
    folder = CheckpointFolder(tmp_path, [DATA], Settings())
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: folder.put(f"rival {n % 5}", {"n": n % 5}), range(20)))
    assert [folder.get(f"rival {n}")["n"] for n in range(5)] == list(range(5))
    (folder.path / "mine.h5").touch()
    folder.clear()
    assert [file.name for file in folder.path.iterdir()] == ["mine.h5"]
    (folder.path / "mine.h5").unlink()
    folder.clear()
    assert list(tmp_path.iterdir()) == []


def test_a_failed_write_does_not_end_the_run(tmp_path):
    folder = CheckpointFolder(tmp_path, [DATA], Settings())
    folder.path.touch()
    with pytest.warns(RuntimeWarning, match="goes on"):
        folder.put("learn", ARRAYS)
