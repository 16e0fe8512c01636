from pathlib import Path

import numpy as np
import pytest

import pdeready
from pdeready.examples.__main__ import SAMPLES, main

DATASETS = Path(__file__).parents[2] / "datasets"


def test_the_command_remakes_the_stored_samples(tmp_path):
    main([str(tmp_path / "new")])
    for file in SAMPLES:
        stored, remade = pdeready.load(DATASETS / file), pdeready.load(tmp_path / "new" / file)
        assert stored.inputs == remade.inputs
        for name, values in (remade.coords | remade.fields).items():
            np.testing.assert_allclose((stored.coords | stored.fields)[name], values, atol=1e-8)


def test_a_file_in_the_way_is_reported_and_kept(tmp_path, capsys):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(SystemExit):
        main([str(tmp_path / "file")])
    assert "Cannot write" in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "kept"
