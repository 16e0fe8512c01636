"""Films in every format: each pixel in its place, whether the frames are held or stay in their files."""

import pickle
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import av
import h5py
import imagecodecs
import numpy as np
import pytest
import tifffile
import xarray as xr
from PIL import Image

from pdeready import InputError, load, load_all
from pdeready.files import stored
from pdeready.files.doubts import ReadingWarning

FILM = np.random.default_rng(0).integers(0, 4096, (12, 16, 24), np.uint16)
AXES = {"t": np.arange(12.0), "y": np.arange(16.0), "x": np.arange(24.0)}
STEPS = "t=1,x=1,y=1"


@pytest.fixture(params=["held", "stored"])
def is_stored(request, monkeypatch):
    if request.param == "stored":
        monkeypatch.setattr(stored, "HELD_BYTES", 0)
    return request.param == "stored"


@pytest.fixture
def all_stored(monkeypatch):
    monkeypatch.setattr(stored, "HELD_BYTES", 0)


def values(data, name="u"):
    return np.asarray(data.grid.fields[name])


def folder(path, write=tifffile.imwrite, name="frame{}.tif", film=FILM):
    path.mkdir(exist_ok=True)
    for k, frame in enumerate(film):
        write(path / name.format(k), frame)
    return path


def video(path, film, codec="ffv1", pixels="gray", stamps=None, **options):
    with av.open(path, "w") as container:
        stream = container.add_stream(codec, 25, options)
        stream.height, stream.width, stream.pix_fmt = *film.shape[1:3], pixels
        for k, picture in enumerate(film):
            kind = "rgb24" if film.ndim == 4 else "gray" if film.itemsize == 1 else "gray16le"
            frame = av.VideoFrame.from_ndarray(picture, kind)
            frame.pts, frame.time_base = k if stamps is None else stamps[k], Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def hdf5(path, film=FILM, **attributes):
    with h5py.File(path, "w") as file:
        file.create_dataset("u", data=film, chunks=True, compression="gzip").attrs.update(attributes)


def saved_film(path):
    tifffile.imwrite(path.with_suffix(".tif"), FILM)
    load(path.with_suffix(".tif"), spacing=STEPS).save(path)


def page_by_page(path):
    for frame in FILM:
        tifffile.imwrite(path, frame, append=True)


DATASET, BARE = xr.Dataset({"u": (tuple(AXES), FILM.astype("f4"))}, AXES), {"spacing": STEPS, "axes": "t,y,x"}
WRITERS = {
    "plain.tif": (lambda path: tifffile.imwrite(path, FILM), {"spacing": STEPS}),
    "big-endian.tif": (lambda path: tifffile.imwrite(path, FILM, byteorder=">"), {"spacing": STEPS}),
    "lzw.tif": (lambda path: tifffile.imwrite(path, FILM, compression="lzw", predictor=True), {"spacing": STEPS}),
    "pages.tif": (page_by_page, {"spacing": STEPS}),
    "tiffs": (folder, {"spacing": STEPS}),
    "pngs": (lambda path: folder(path, lambda p, a: Image.fromarray(a).save(p), "img.{}.png"), {"spacing": STEPS}),
    "texts": (lambda path: folder(path, lambda p, a: np.savetxt(p, a, "%d", ";"), "{}.csv"), {"spacing": STEPS}),
    "arrays": (lambda path: folder(path, np.save, "{}.npy"), {"spacing": STEPS}),
    "a.npy": (lambda path: np.save(path, FILM), BARE),
    "a.h5": (hdf5, BARE),
    "channel.h5": (lambda path: hdf5(path, FILM[..., None]), BARE),
    "saved.h5": (saved_film, {}),
    "classic.nc": (lambda path: DATASET.to_netcdf(path, engine="scipy"), {}),
    "modern.nc": (lambda path: DATASET.to_netcdf(path, engine="h5netcdf"), {}),
    "a.avi": (lambda path: video(path, FILM, pixels="gray16le"), {"spacing": STEPS}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format(tmp_path, is_stored, name):
    write, options = WRITERS[name]
    write(tmp_path / name)
    data = load(tmp_path / name, **options)
    frames = data.grid.fields["u"]
    assert data.grid.is_stored == is_stored and data.sources == (str(tmp_path / name),)
    assert frames.dtype == {"texts": "f8", "classic.nc": "f4", "modern.nc": "f4"}.get(name, "u2")
    np.testing.assert_equal(data.grid.axes, AXES)
    for index in (slice(None), 7, slice(2, 5), -1, slice(3, 3)):
        np.testing.assert_array_equal(frames[index], FILM[index])
    crop = pickle.loads(pickle.dumps(data.where(t=(3, 8), x=(None, 9.5), y=(4, None))))
    np.testing.assert_array_equal(crop.fields["u"], FILM[3:9, 4:, :10].ravel())


def test_packed_twelve_bits(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", np.zeros((16, 24), np.uint16), metadata=None)
    bits = np.unpackbits(FILM[0].astype(">u2").view(np.uint8)).reshape(-1, 16)[:, 4:]
    with tifffile.TiffFile(path, mode="r+") as file:
        file.filehandle.seek(file.pages[0].dataoffsets[0])
        file.filehandle.write(np.packbits(bits).tobytes())
        file.pages[0].tags["BitsPerSample"].overwrite(12)
        file.pages[0].tags["StripByteCounts"].overwrite(bits.size // 8)
    np.testing.assert_array_equal(load(path, time="none", spacing="x=1,y=1").fields["u"], FILM[0].ravel())


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_a_calibrated_volume_with_two_channels(tmp_path, is_stored, compression):
    film = FILM.reshape(3, 2, 2, 16, 24)
    metadata = {"axes": "TZCYX", "finterval": 3, "unit": "um", "spacing": 5}
    tifffile.imwrite(
        tmp_path / "a.tif", film, imagej=True, resolution=(2, 4), metadata=metadata, compression=compression
    )
    data = load(tmp_path / "a.tif")
    assert {name: axis[1] for name, axis in data.grid.axes.items()} == {"t": 3, "z": 5, "y": 0.25, "x": 0.5}
    np.testing.assert_array_equal(values(data, "channel2"), film[:, :, 1])


def test_ome_calibration(tmp_path):
    metadata = {
        "axes": "TYX",
        "PhysicalSizeX": 0.5,
        "PhysicalSizeY": 250,
        "PhysicalSizeYUnit": "nm",
        "TimeIncrement": 2,
    }
    tifffile.imwrite(path := tmp_path / "a.ome.tif", FILM, metadata=metadata)
    data = load(path)
    assert [axis[1] for axis in data.grid.axes.values()] == [2, 250, 0.5]
    assert data.labels == {"t": "t (s)", "x": "x (µm)", "y": "y (nm)"}
    times = [float(k * k) for k in range(12)]
    tifffile.imwrite(path, FILM, metadata=metadata | {"Plane": {"DeltaT": times, "DeltaTUnit": ["ms"] * 12}})
    assert list(load(path).grid.axes["t"]) == times and load(path).labels["t"] == "t (ms)"
    with pytest.warns(ReadingWarning, match="uneven"):
        load(path, spacing="t=1")


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "libx264"), ("a.avi", "libx264"), ("a.avi", "mpeg4"), ("a.mkv", "libx264")]
)
def test_a_lossy_video_in_any_order(tmp_path, is_stored, name, codec):
    levels = 20 + 13 * np.arange(150) % 200
    film = np.ascontiguousarray(np.broadcast_to(levels[:, None, None] + np.arange(24), (150, 16, 24)), np.uint8)
    data = load(video(tmp_path / name, film, codec, "yuv420p", g="20", bf="2", qp="8", qmax="2"), spacing="x=1,y=1")
    np.testing.assert_allclose(data.grid.axes["t"], np.arange(150) / 25, atol=1e-9)
    assert data.labels["t"] == "t (s)"
    for index in (slice(30, 50), slice(45, 70), 3, 149, 19, 20, 141, slice(None)):
        np.testing.assert_allclose(data.grid.fields["u"][index], film[index], atol=5)


def test_a_video_keeps_its_own_stamps_and_colours(tmp_path):
    film, stamps = np.stack([FILM // 16, FILM // 32, FILM // 64], -1).astype(np.uint8), [*range(6), *range(9, 15)]
    data = load(video(tmp_path / "a.mov", film, "png", "rgb24", stamps), spacing="x=1,y=1", fields="green")
    np.testing.assert_allclose(data.grid.axes["t"], np.array(stamps) / 25)
    np.testing.assert_array_equal(values(data, "green"), film[..., 1])


def test_pictures_keep_their_depth_and_their_way_up(tmp_path):
    options = {"time": "none", "spacing": "x=1,y=1"}
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(np.stack(FILM[:3], -1)))
    np.testing.assert_array_equal(load(tmp_path / "a.png", fields="green", **options).fields["green"], FILM[1].ravel())
    (exif := Image.Exif())[0x0112] = 3  # upside down
    Image.fromarray(np.tile(np.arange(0, 240, 10, np.uint8), (16, 1))).save(tmp_path / "a.jpg", exif=exif)
    data = load(tmp_path / "a.jpg", **options)
    np.testing.assert_allclose(data.fields["u"], 230 - 10 * data.coords["x"], atol=4)


def test_a_folder_among_strays(tmp_path):
    folder(tmp_path)
    for name in ("Thumbs.db", "notes.txt", "._frame1.tif", "dark.tif", *(f"frame{k}.txt" for k in range(12))):
        (tmp_path / name).write_text("stray")
    data = load(tmp_path, spacing=STEPS)
    assert (values(data) == FILM).all() and "'Thumbs.db', 'dark.tif'" in data.notes[-1]
    assert len(load_all([tmp_path, tmp_path], spacing=STEPS)) == 2
    np.testing.assert_array_equal(values(load(tmp_path, times=np.arange(12)[::-1], spacing="x=1,y=1")), FILM[::-1])
    (tmp_path / "frame0.txt").unlink()
    with pytest.raises(InputError, match="several sets"):
        load(folder(tmp_path, name="red{}.tif"), spacing=STEPS)


def test_text_frames_with_a_masked_corner_and_decimal_commas(tmp_path):
    film = np.where(np.indices(FILM.shape)[1:].sum(0) < 3, np.nan, 1 + FILM / 1000)

    def write(path, frame):
        rows = [";".join(f"{value:.3f}" for value in row) for row in frame]
        path.write_text("\n".join(["Camera 1", *rows]).replace(".", ","))

    np.testing.assert_allclose(values(load(folder(tmp_path, write, "{}.csv", film), spacing=STEPS, decimal=",")), film)
    with pytest.raises(InputError, match="--decimal"):
        load(tmp_path, spacing=STEPS)


def test_doubtful_folders(tmp_path):
    (folder(tmp_path / "gap") / "frame4.tif").unlink()
    with pytest.warns(ReadingWarning, match="frames are missing"):
        load(tmp_path / "gap", spacing=STEPS)
    with pytest.warns(ReadingWarning, match="times and channels"):
        load(folder(folder(tmp_path / "two", name="t{}_c1.tif"), name="t{}_c2.tif"), spacing=STEPS)
    tifffile.imwrite(folder(tmp_path / "odd") / "frame5.tif", FILM[5].T)
    with pytest.raises(InputError, match=r"frame5.tif: This frame is 24 × 16"):
        load(tmp_path / "odd", spacing=STEPS)


@pytest.mark.parametrize(
    ("head", "tail", "label"),
    [("time (s)\n", "", "t (s)"), ("# t in ms\n\n", "", "t (ms)"), ("time_min\n", "", "t (min)"), ("", " s", "t (s)")]
    + [("time\n", "", None), ("# taken on 3 May\n", "", None), ("", "", None)],
)
def test_the_unit_of_a_file_of_times(tmp_path, head, tail, label):
    (tmp_path / "times.txt").write_text(head + "".join(f"{k * k}{tail}\n" for k in range(12)))
    data = load(folder(tmp_path / "film"), times=tmp_path / "times.txt", spacing="x=1um,y=1um")
    assert data.labels.get("t") == label and list(data.grid.axes["t"]) == [k * k for k in range(12)]
    assert any("no unit" in note for note in data.notes) == (label is None)


def test_gaps_in_later_frames(tmp_path, is_stored):
    film = FILM.astype(np.int16)
    film[0, 1, 2] = film[7, 3, 4] = -9999
    truth = np.where(film < 0, np.nan, film)
    np.save(tmp_path / "a.npy", film)
    hdf5(tmp_path / "a.h5", film, _FillValue=-9999, scale_factor=2.0)
    np.testing.assert_array_equal(values(load(tmp_path / "a.npy", **BARE)), truth)
    np.testing.assert_array_equal(values(load(tmp_path / "a.h5", **BARE)), 2 * truth)
    assert len(load(tmp_path / "a.npy", **BARE)) == film.size - 2


def test_a_frame_that_is_lost_or_damaged_later(tmp_path, all_stored):
    (folder(tmp_path) / "frame9.tif").write_bytes((tmp_path / "frame9.tif").read_bytes()[:400])
    data = load(tmp_path, spacing=STEPS)
    (tmp_path / "frame10.tif").unlink()
    tifffile.imwrite(tmp_path / "frame11.tif", FILM[:2])
    np.testing.assert_array_equal(values(data.where(t=(0, 8))), FILM[:9])
    for k, cause in ((9, "is damaged"), (10, "no longer exists"), (11, "has changed")):
        with pytest.raises(InputError, match=f"frame{k}.tif.* {cause}"):
            data.grid.fields["u"][k]


@pytest.mark.parametrize("name", ["plain.tif", "lzw.tif", "a.npy", "saved.h5", "a.avi"])
def test_a_file_cut_short_is_never_silent(tmp_path, is_stored, name):
    write, options = WRITERS[name]
    write(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: -FILM.nbytes // 3])
    with pytest.raises((InputError, ReadingWarning), match="cut short"):
        values(load(path, **options))


def test_a_saved_frame_has_a_checksum(tmp_path, is_stored):
    saved_film(path := tmp_path / "a.h5")
    path.write_bytes(path.read_bytes().replace(FILM[7].tobytes(), FILM[6].tobytes()))
    with pytest.raises(InputError, match="a.h5 is damaged"):
        values(load(path))


def test_saving_spares_the_source(tmp_path, all_stored):
    hdf5(path := tmp_path / "a.h5")
    data = load(path, **BARE)
    with pytest.raises(InputError, match="frames are read from that file"):
        data.save(path)
    for name in ("b.h5", "b.csv"):
        data.save(tmp_path / name)
        np.testing.assert_array_equal(load(tmp_path / name).fields["u"], FILM.ravel())


def test_a_long_film_takes_little_memory(tmp_path):
    frame = np.random.default_rng(0).integers(0, 4096, (400, 400), np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", (frame for _ in range(250)), shape=(250, 400, 400), dtype=np.uint16)
    tracemalloc.start()
    load(tmp_path / "a.tif", spacing=STEPS).save(tmp_path / "a.h5")
    last = load(tmp_path / "a.h5").grid.fields["u"][-1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (last == frame).all() and peak < 250 * frame.nbytes / 5


def test_a_tiff_waits_for_no_other_library(tmp_path):
    script = f"""
import sys, pdeready
pdeready.load(sys.argv[1], spacing="{STEPS}", background=5).describe()
assert not {{*"pandas xarray pint scipy h5py av PIL jax".split()}} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script, folder(tmp_path)], check=True)


@pytest.mark.parametrize(("title", "end"), [("Frame,camera A\n", ""), ("Frame 3" + "," * 24 + "\n", ","), ("", ",")])
def test_text_frames_with_a_title_or_an_empty_last_column(tmp_path, title, end):
    def write(path, frame):
        path.write_text(title + "".join(",".join(map(str, row)) + end + "\n" for row in frame))

    np.testing.assert_array_equal(values(load(folder(tmp_path, write, "{}.csv"), spacing=STEPS)), FILM)


@pytest.mark.parametrize("row", ["{},5", "{} 2.5", "a{}.tif\t2"])
def test_a_file_of_times_has_one_number_on_each_line(tmp_path, row):
    (path := tmp_path / "times.txt").write_text("\n".join(map(row.format, range(12))))
    with pytest.raises(InputError, match="one number on each line|takes finite numbers"):
        load(folder(tmp_path / "film"), times=path, spacing="x=1,y=1")
