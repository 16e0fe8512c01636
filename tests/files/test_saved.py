from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np
import pytest

from pdeready import Candidate, InputError, Settings, load_result
from pdeready.files.storage.archive import read_archive, write_archive
from pdeready.files.storage.saved import FORMAT, FORMAT_VERSION
from tests.results.made import heat_result, line_curve, wider


@pytest.fixture
def saved(tmp_path):
    heat_result().save(tmp_path / "new folder" / "run.h5")
    return tmp_path / "new folder" / "run.h5"


def test_everything_comes_back(saved):
    result, loaded = heat_result(), load_result(saved)
    np.testing.assert_equal(asdict(loaded), asdict(result))
    assert loaded.candidates == result.candidates and hash(loaded.settings) == hash(result.settings)
    assert str(loaded) == str(result) and loaded.to_json() == result.to_json()
    assert loaded.networks["N"][1]["params"]["layer"]["kernel"].dtype == np.float32


def test_absent_settings_come_from_the_preset_and_retired_ones_are_ignored(saved):
    tree = read_archive(saved, FORMAT, FORMAT_VERSION)
    tree["settings"] |= {"method": "paper", "retired": 1}
    del tree["settings"]["adam_steps"]
    write_archive(saved, FORMAT, 1, tree)
    settings = load_result(saved).settings
    assert (settings.adam_steps, settings.seed) == (2000, 7)


def test_a_newer_version_is_refused_by_name(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="format version 99.*Upgrade"):
        load_result(saved)


def test_other_files_are_refused(tmp_path):
    (tmp_path / "table.csv").write_text("t,x,u")
    h5py.File(tmp_path / "plain.h5", "w").close()
    for name, message in {
        "gone": "not exist",
        "": "not a file",
        "table.csv": "no saved",
        "plain.h5": "no saved",
    }.items():
        with pytest.raises(InputError, match=message):
            load_result(tmp_path / name)


def test_a_small_file_cannot_claim_a_huge_array(saved):
    with h5py.File(saved, "r+") as file:
        del file["arrays/history/step"]
        file.create_dataset("arrays/history/step", (10**12,), float, chunks=(10,))
    with pytest.raises(InputError, match="claims more data"):
        load_result(saved)


def test_damage_is_refused_or_harmless(saved):
    whole, truth, rng = saved.read_bytes(), asdict(heat_result()), np.random.default_rng(0)
    refused = 0
    for trial, place in enumerate(rng.integers(len(whole), size=80)):
        flipped = whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]
        saved.write_bytes(flipped if trial % 4 else whole[:place])
        try:
            np.testing.assert_equal(asdict(load_result(saved)), truth)
        except InputError:
            refused += 1
    assert refused >= 40


def test_a_file_of_the_first_version_still_reads():
    """Users hold files like this one, so a failure here calls for a change to the reader, never to the file."""
    result = load_result(Path(__file__).with_name("result-v1.h5"))
    assert (result.verdict, result.outliers, result.noise) == ("ambiguous", 3, {"u": 0.0512})
    assert (result.equation.coefficients, result.equation.stderr) == ({"u_xx": 0.0503217}, {"u_xx": 0.00123})
    assert [candidate.rival for candidate in result.candidates] == [False, True, False]
    assert (result.settings.seed, result.settings.tie) == (7, (("u_xx", "u"),))
    assert (result.history.phase, result.history.step.tolist()) == (("adam", "adam", "lbfgs"), [0, 10, 20])
    assert (result.data[0].labels["t"], result.data[0].fields["u"][0]) == ("Time (s)", 0.3431911072017854)
    assert result.field("u", t=0.5, x=1.5) == pytest.approx(0.387966, rel=1e-4)
    assert result.field("u_x", t=0.5, x=1.5) == pytest.approx(-0.189686, rel=1e-4)


def test_a_file_of_the_second_version_still_reads():
    """A quick fit of u_t = -(0.5 + 0.3 t) u_x - 0.4 sin(2 u). Its band was cut to one mode, to keep the file small."""
    result = load_result(Path(__file__).with_name("result-v2.h5"))
    equation, t, x = result.equation, np.linspace(0.2, 2.8, 5), 3.0
    assert str(equation).startswith("u_t = c(t) u_x - 0.3996(±0.0016) [rad/s] sin(k*u), where k = 2.02(±0.014)")
    assert result.criterion.retired == {"rarity": 2.5, "contrived": 6, "surcharge": 6.0}
    assert (equation.varying, equation.curves["u_x"].shape) == ({"u_x": "t"}, "linear")
    assert equation.coefficient("u_x", t=t)[0] == pytest.approx(-0.5 - 0.3 * t, rel=0.03)
    assert result.derived(lambda c: c["k"] * c["sin(k*u)"]) == pytest.approx((-0.80705, 0.004387), rel=1e-3)
    assert (result.settings.varying, result.settings.parameters) == ((("", "u_x", "t"),), (("k", 1.5),))
    truth = np.arctan(np.tan(1.2 * np.sin(0.8 * (x - 0.5 * t - 0.15 * t**2))) * np.exp(-0.8 * t))
    assert result.field("u", t=t, x=x) == pytest.approx(truth, abs=0.01)
    assert np.less(*result.band("u", t=t, x=x)).all() and result.instrument["u"].noise == pytest.approx(0.01, rel=0.1)


def test_the_first_version_migrates_to_the_newest(tmp_path):
    old = load_result(Path(__file__).with_name("result-v1.h5"))
    assert (old.equation.varying, old.equation.parameters, old.settings.geometry) == ({}, {}, "flat")
    old.save(tmp_path / "again.h5")
    with h5py.File(tmp_path / "again.h5") as file:
        assert file.attrs["format_version"] == 3
    np.testing.assert_equal(asdict(load_result(tmp_path / "again.h5")), asdict(old))


def test_a_wider_law_comes_back_whole_and_no_reader_of_version_1_opens_it(tmp_path):
    form = {"shape": "linear", "formula": "a + b*x", "parameters": {"a": (1, 0.1), "b": (1, np.inf)}}
    equation = wider({"u_xx": line_curve(conservative=True, **form), "u/(K+u)": -2}, K=0.3)
    settings = Settings.of(varying={"u_xx": "x"}, conservative=True, parameters={"K": 1}, geometry="sphere")
    result = heat_result(candidates=(Candidate({"u": equation}, 0.1),), settings=settings)
    result.save(tmp_path / "run.h5")
    loaded = load_result(tmp_path / "run.h5")
    assert (loaded.equation, loaded.settings, str(loaded)) == (equation, settings, str(result))
    assert loaded.equation.coefficient("u_xx", x=0.5) == pytest.approx((1.5, 0.05))
    with pytest.raises(InputError, match="Upgrade"):
        read_archive(tmp_path / "run.h5", FORMAT, 1)
