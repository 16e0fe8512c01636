"""mask, flat and background: kept beside the grid, and applied to its points."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr
from PIL import Image
from scipy.io import savemat

from pdeready import InputError, Measurements, load, load_result
from pdeready.cli import main

AXES = {"t": np.arange(5.0), "y": np.arange(30.0)[::-1], "x": np.arange(40.0)}
T, Y, X = np.ix_(*AXES.values())
TRUTH = 1000 + 100 * T + 3 * Y + X
GAIN, DARK = (1 + (X + 2 * Y)[0] / 200), (100 + X + Y)[0]
GAIN /= GAIN.mean()
FILM, FLAT, MASK = DARK + GAIN * TRUTH, DARK + 2000 * GAIN, (X + Y > 10)[0]


def film(values=FILM, **options):
    return Measurements.from_grid(AXES, {"u": values}, **options)


def test_the_points_are_corrected_and_the_grid_is_not(tmp_path):
    made = film(flat=np.stack([FLAT - 1, FLAT + 1]), background=DARK)
    made.save(tmp_path / "a.h5")
    array = xr.DataArray(FILM, AXES)
    for data in (made, load(tmp_path / "a.h5"), Measurements.from_xarray(array, flat=FLAT, background={"u": DARK})):
        np.testing.assert_allclose(data.fields["u"], TRUTH.ravel())
        np.testing.assert_array_equal(data.grid.fields["u"], FILM[:, ::-1])
        background, gain, notes = data.grid.calibration("u")
        np.testing.assert_allclose([background, gain], [DARK[::-1], GAIN[::-1]])
        assert not notes
    assert film().grid.calibration("u") == (None, None, ())


def test_a_mask_leaves_out_rows_and_is_cropped_with_the_film():
    data = film(TRUTH + DARK, mask=MASK, background=DARK)
    assert len(data) == 5 * MASK.sum() and data.left_out == {"outside the mask": 5 * (~MASK).sum()}
    crop, inside = data.where(x=(2, 20), y=(None, 8)), MASK & (X >= 2) & (X <= 20) & (Y <= 8)
    np.testing.assert_array_equal(crop.fields["u"], TRUTH[:, inside[0]].ravel())
    np.testing.assert_array_equal(film(TRUTH, mask=1450).grid.mask, TRUTH[-1, ::-1] > 1450)


def test_a_dead_pixel_of_the_flat_is_left_out():
    data = film(flat=np.where((X + Y == 0)[0], 0, FLAT), background=DARK)
    _, gain, notes = data.grid.calibration("u")
    assert np.isnan(gain[0, 0]) and np.nanmean(gain) == pytest.approx(1) and "1 pixels" in notes[0]
    assert len(data) == len(data.coords["t"]) == FILM.size - 5


def test_a_picture_with_light_in_it_is_no_background():
    spot, rng = (np.hypot(X - 20, Y - 15) < 4)[0], np.random.default_rng(0)
    noisy = rng.normal(np.where(spot, 700, 1400) + 0 * T, 10)
    data = film(noisy, background=np.where(spot, 1200, 200))
    for each in (data, data.where(x=(18, 22), y=(13, 17))):
        background, _, notes = each.grid.calibration("u")
        assert (background == 200).all() and "median level, 200," in notes[0] and notes[0] in each.describe()
    # A true dark frame stays, though the film's noise dips below it; and so does one that the film swings about.
    for values in (rng.normal(DARK + np.where(spot, 0, 900) + 0 * T, 10), DARK + 500 * np.sin(X / 6.4 + T)):
        np.testing.assert_array_equal(film(values, background=DARK).grid.calibration("u").background, DARK[::-1])


def write_hdf5(path, picture):
    with h5py.File(path, "w") as file:
        file["picture"] = picture


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.png", lambda path, picture: Image.fromarray(picture > 0).save(path)),
        ("rgb.png", lambda path, picture: Image.fromarray(np.dstack([picture, 0 * picture, 0 * picture])).save(path)),
        ("a.tif", tifffile.imwrite),
        ("a.npy", lambda path, picture: np.save(path, picture > 0)),
        ("a.npz", lambda path, picture: np.savez(path, inside=picture > 0)),
        ("a.mat", lambda path, picture: savemat(path, {"inside": picture})),
        ("a.h5", write_hdf5),
        ("a.txt", np.savetxt),
    ],
)
def test_a_mask_from_a_file(tmp_path, name, write):
    write(tmp_path / name, 255 * MASK.astype(np.uint8))
    np.testing.assert_array_equal(film(mask=tmp_path / name).grid.mask, MASK[::-1])


def test_each_colour_has_its_own_flat(tmp_path):
    colours = np.stack([TRUTH, TRUTH * GAIN, TRUTH / GAIN], -1)
    tifffile.imwrite(tmp_path / "a.tif", colours, photometric="rgb")
    tifffile.imwrite(tmp_path / "flat.tif", (colours / TRUTH[..., None])[0], photometric="rgb")
    data = load(tmp_path / "a.tif", spacing="t=1,x=1,y=1", fields="red,green", flat=tmp_path / "flat.tif")
    np.testing.assert_allclose([data.fields["red"], data.fields["green"]], [TRUTH.ravel()] * 2)


def test_the_flags(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("a.tif", 100 + GAIN * TRUTH)
    Path("flats").mkdir()
    for k in (-1, 1):
        tifffile.imwrite(f"flats/{k + 1}.tif", 100 + 7 * GAIN + k)
    assert (
        main(
            [
                "inspect",
                "a.tif",
                "--spacing",
                "t=1,x=1,y=1",
                "--flat",
                "flats",
                "--background",
                "100",
                "--where",
                "t=0:1",
            ]
        )
        == 0
    )
    assert f"{TRUTH[:2].min():g}  {TRUTH[:2].max():g}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mask": MASK.T}, "Transpose"),
        ({"flat": FLAT[:5]}, r"shape \(5, 40\), but a frame \(y, x\) has \(30, 40\)"),
        ({"mask": np.stack([MASK] * 5)}, "but a frame"),
        ({"mask": 0 * MASK}, "leaves no pixel"),
        ({"mask": True}, "takes a file"),
        ({"background": np.nan}, "takes a file"),
        ({"background": "none.tif"}, "does not exist"),
        ({"flat": DARK, "background": FLAT.max()}, "nowhere above"),
        ({"flat": {"v": FLAT}}, "the fields are 'u'"),
        ({"flat": __file__}, "test_camera.py"),
        ({"mask": MASK, "errors": {"u": 1}}, "is for a film"),
    ],
)
def test_bad_pictures(options, cause):
    with pytest.raises(InputError, match=cause):
        film(**options)


def test_a_line_takes_no_picture():
    with pytest.raises(InputError, match=r"points in \(t, x\)"):
        Measurements.from_grid({"t": AXES["t"], "x": AXES["x"]}, {"u": FILM[:, 0]}, background=3)


def test_measurements_of_the_first_version_still_read():
    data = load(Path(__file__).with_name("measurements-v1.h5"))
    assert len(data) == 60 and data.inputs == ("f",) and data.labels == {"u": "u (K)"}
    np.testing.assert_array_equal(data.fields["u"], 100 * data.coords["t"] + 10 * data.coords["x"] + data.coords["y"])


@pytest.mark.parametrize("name", ["measurements-v2.h5", "result-v3.h5"])
def test_saved_films_still_read(name):
    path = Path(__file__).with_name(name)
    data = load_result(path).data[0] if "result" in name else load(path)
    assert data.grid.fields["u"].dtype == np.uint16 and len(data) == 57 and (data.grid.flat["u"] == 9).all()
    np.testing.assert_array_equal(data.fields["u"], 100 * data.coords["t"] + 10 * data.coords["x"] + data.coords["y"])


def test_a_saved_discovery_in_a_film_still_reads():
    result = load_result(Path(__file__).with_name("result-v3-film.h5"))
    assert str(result.equation) == "u_t = 0.10003(±0.0002) ∇²u" and result.verdict == "confident"
    assert result.probability == pytest.approx(0.97, abs=0.001) and result.inclusion["u"]["u_xx + u_yy"] > 0.999
    assert result.instrument["u"].camera.flicker == pytest.approx(0.0235, abs=1e-4)
    assert np.std(result.field("u", **result.data[0].coords) / result.data[0].fields["u"]) < 0.04
