from pathlib import Path

import numpy as np
import pytest

import pdeready
from pdeready.examples.__main__ import ROD, SAMPLES, main

DATASETS = Path(__file__).parents[2] / "datasets"


def test_the_command_remakes_the_stored_samples(tmp_path):
    main([str(tmp_path / "new")])
    for file in [*SAMPLES, ROD]:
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


def test_the_rod_gives_the_heat_equation_and_its_offsets():
    result = pdeready.discover(pdeready.load(DATASETS / ROD), method="quick", progress=False)
    assert result.verdict == "confident" and "Sensors read off" in str(result)
    assert result.equation.coefficients == {"T_xx": pytest.approx(30, abs=3 * result.equation.stderr["T_xx"])}
