import h5py
import numpy as np
import pytest

from pdeready import InputError, Measurements, load


@pytest.fixture
def data():
    t, x, y, u, w = np.random.default_rng(0).normal(size=(5, 30)) * 1e-7
    u[:3], w[2:5] = np.nan, np.nan
    return Measurements.from_points({"Time (s)": t, "x": x, "y": y}, {"θ (°C)": u, "w": w}, inputs=["w"])


@pytest.mark.parametrize("name", ["a.h5", "a.csv"])
def test_names_and_values_come_back_exactly(tmp_path, data, name):
    data.save(tmp_path / name)
    again = load(tmp_path / name)
    assert list(again.coords | again.fields) == ["t", "x", "y", "θ", "w"]
    np.testing.assert_equal(again.coords | again.fields, data.coords | data.fields)


def test_hdf5_keeps_everything_and_takes_a_choice_of_fields(tmp_path, data):
    data.save(tmp_path / "a.h5")
    assert load(tmp_path / "a.h5").describe() == data.describe()
    assert load(tmp_path / "a.h5", inputs="θ").inputs == ("θ",)
    chosen = load(tmp_path / "a.h5", fields="w")
    assert (list(chosen.fields), chosen.inputs, len(chosen), sum(chosen.left_out.values())) == (["w"], (), 27, 3)


@pytest.mark.parametrize(
    ("change", "cause"), [({"format_version": 99}, "version 99"), ({"format": "pdeready result"}, "load_result")]
)
def test_another_version_or_kind_is_refused_by_name(tmp_path, data, change, cause):
    data.save(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs.update(change)
    with pytest.raises(InputError, match=cause):
        load(tmp_path / "a.h5")


def test_an_unknown_suffix_writes_nothing(tmp_path, data):
    with pytest.raises(InputError, match=".h5 or .csv"):
        data.save(tmp_path / "a.json")
    assert not list(tmp_path.iterdir())
