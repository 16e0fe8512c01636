"""Data with no space or no time, and the files that only look so."""

import re
import shlex

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from PIL import Image

from pdeready import InputError, Measurements, load, load_all
from pdeready.cli.arguments import make_parser
from pdeready.cli.reading import read_files

T, X, Y = np.arange(60) / 8, np.arange(12) / 4, np.arange(9) / 2
STATES = np.c_[np.sin(T), np.cos(T), np.exp(-T)]
PREY = {"t": T, "prey": STATES[:, 0], "predator": STATES[:, 1]}
XX, YY = np.meshgrid(X, Y, indexing="ij")
U = 10 * XX + YY**2
PLATE = {"x": XX.ravel(), "y": YY.ravel(), "u": U.ravel()}
A, B = np.random.default_rng(0).random((2, 300))


def is_series(data, *fields):
    values = np.stack(list(data.fields.values()), 1)
    is_named = (list(data.coords), tuple(data.fields)) == (["t"], fields)
    return is_named and np.allclose(data.coords["t"], T) and np.allclose(values, STATES[:, : len(fields)])


def is_plate(data, name="u"):
    is_named = (sorted(data.coords), list(data.fields), len(data)) == (["x", "y"], [name], U.size)
    return is_named and np.allclose(data.fields[name], 10 * data.coords["x"] + data.coords["y"] ** 2)


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def dataset(arrays):
    if "t" in arrays:
        return pd.DataFrame(arrays).set_index("t").to_xarray()
    return xr.Dataset({"u": (("x", "y"), U)}, {"x": X, "y": Y})


def write_records(path, arrays):
    np.save(path, pd.DataFrame(arrays).to_records(index=False))


def write_own(path, arrays):
    coords = {name: values for name, values in arrays.items() if name in "txy"}
    Measurements.from_points(coords, {name: arrays[name] for name in arrays if name not in coords}).save(path)


WRITERS = {
    "a.tsv": lambda path, arrays: pd.DataFrame(arrays).to_csv(path, sep="\t"),
    "a.xlsx": lambda path, arrays: pd.DataFrame(arrays).to_excel(path, index=False),
    "a.parquet": lambda path, arrays: pd.DataFrame(arrays).to_parquet(path),
    "a.npz": lambda path, arrays: np.savez(path, **arrays),
    "a.npy": write_records,
    "a.mat": scipy.io.savemat,
    "a.h5": write_hdf5,
    "a.nc": lambda path, arrays: dataset(arrays).to_netcdf(path, engine="scipy"),
    "own.h5": write_own,
    "own.csv": write_own,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_holds_both(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, PREY)
    data = load(path)
    assert is_series(
        Measurements.from_points(data.coords, {k: data.fields[k] for k in list(PREY)[1:]}), *list(PREY)[1:]
    )
    assert name == "own.h5" or "No position was found" in data.describe()
    assert len(load(path, space="none", fields="prey").fields) == 1
    WRITERS[name](path, PLATE)
    assert is_plate(load(path)) and is_plate(load(path, time=False))
    assert name == "own.h5" or "steady field" in load(path).describe()


def test_data_in_memory():
    assert is_series(Measurements.from_xarray(dataset(PREY)), "prey", "predator")
    assert is_series(Measurements.from_frame(pd.DataFrame(PREY).set_index("t")), "prey", "predator")
    assert is_plate(Measurements.from_xarray(dataset(PLATE)))
    species = xr.DataArray(STATES[:, :2], {"time": T, "species": ["hare", "lynx"]})
    assert is_series(Measurements.from_xarray(species), "hare", "lynx")


@pytest.mark.parametrize(
    "arrays", [{"x": X, "y": Y, "u": U.T}, {"X": XX, "Y": YY, "u": U}, {"x": X, "y": Y, "X": XX, "Y": YY, "T": U}]
)
def test_a_steady_grid(tmp_path, arrays):
    np.savez(tmp_path / "a.npz", **arrays)
    assert is_plate(load(tmp_path / "a.npz"), list(arrays)[-1])


def test_a_steady_matrix(tmp_path, read):
    steps = {"time": "none", "axes": "x,y", "spacing": "x=0.25,y=0.5"}
    np.save(tmp_path / "a.npy", U)
    Image.fromarray(U.T.astype(np.float32)).save(tmp_path / "a.tif")
    assert is_plate(read(U.tolist(), **steps)) and is_plate(load(tmp_path / "a.npy", **steps))
    assert not any("not needed" in note for note in read(U.tolist(), **steps).notes)
    assert is_plate(load(tmp_path / "a.tif", **steps | {"axes": None}))
    assert is_plate(read([("y\\x", *X), *np.c_[Y, U.T]], time="none"))


def test_coordinates_are_states_where_nothing_else_is_measured(read, tmp_path):
    assert is_series(read(["t,x,y,z", *np.c_[T, STATES]]), "x", "y", "z")
    assert is_series(read(["t,x,y", *np.c_[T, STATES[:, :2]]], fields="x,y"), "x", "y")
    np.savez(tmp_path / "a.npz", t=T, **dict(zip("xyz", STATES.T, strict=True)))
    assert is_series(load(tmp_path / "a.npz"), "x", "y", "z")
    data = read(["depth,T", *np.c_[X, X**2]])
    assert (list(data.coords), list(data.fields)) == (["x"], ["T"])


def test_names_of_time_and_space_are_asked_about_where_the_values_deny_them(read):
    spring, plate = ["t,x,v", *np.c_[T, STATES[:, :2]]], ["T,x,y", *np.c_[A + B, A, B]]
    with pytest.raises(InputError, match="--space x.*--space none"):
        read(spring)
    with pytest.raises(InputError, match="--time T.*--time none"):
        read(plate)
    assert list(read(spring, space="x").coords) == list(read(plate, time="T").coords) == ["t", "x"]
    assert is_series(read(spring, space="none"), "x", "v") and list(read(plate, time="none").fields) == ["T"]
    read(["T,x,u", *np.c_[A, B, A + B]])
    assert list(read(["t,x,T", *np.c_[X, X**2, X**3]]).fields) == ["T"]


def test_T_over_a_plane_is_a_temperature(read, tmp_path):
    grid = list(zip(*PLATE.values(), strict=True))
    assert is_plate(read(["x,y,T", *grid]), "T") and is_plate(read(["T,x,y", *np.roll(grid, 1, 1)]), "T")
    scattered = read(["x,y,T", *np.c_[A, B, np.sin(3 * A) * B]])
    assert list(scattered.coords) == ["x", "y"] and "--time" in scattered.describe()
    np.savez(tmp_path / "a.npz", x=PLATE["x"], y=PLATE["y"], T=PLATE["u"])
    assert is_plate(load(tmp_path / "a.npz"), "T")
    # A string's height y over x and the time T.
    string = ["x,y,T", *np.c_[PLATE["x"], np.sin(PLATE["x"] + 0.1) * np.cos(7 * PLATE["y"]), PLATE["y"]]]
    assert list(read(string).fields) == list(read(["x,y,T", *grid], time="T").fields) == ["y"]


@pytest.mark.parametrize("states", [STATES, STATES.T])
def test_a_solvers_matrix_of_states(tmp_path, states):
    scipy.io.savemat(path := tmp_path / "a.mat", {"t": T, "y": states})
    with pytest.raises(InputError, match="--space none"):
        load(path)
    assert is_series(load(path, space="none"), "u", "v", "w")
    assert is_series(load(path, space="none", columns="x,y,z"), "x", "y", "z")


def test_runs(tmp_path, saved):
    rows = ["trial,t,u", *((k, t, np.sin(t)) for k in (1, 2) for t in T)]
    files = [saved(["t,u", *np.c_[T, np.sin(T)]], name) for name in ("run1.csv", "run2.csv", "a.csv", "b.csv")]
    write_hdf5(tmp_path / "a.h5", {f"run{k}/{name}": v for k in (1, 2) for name, v in (("t", T), ("u", np.sin(T)))})
    for runs in (*map(load_all, (saved(rows), files[:2], tmp_path / "a.h5")), load_all(files[2:], space="none")):
        assert len(runs) == 2 and all(is_series(run, "u") for run in runs)
    with pytest.raises(InputError, match=r"--positions.*--space none"):
        load_all(files[2:])


def test_noise_errors_and_inputs_leave_a_series_a_series(read):
    noisy = np.exp(-T) + 0.1 * np.exp(-T).std() * np.random.default_rng(1).standard_normal(60)
    data = read(["id,t,u,u_err,f", *np.c_[np.arange(60), T, noisy, A[:60], B[:60]]], inputs="f")
    assert (list(data.coords), list(data.fields), data.inputs, list(data.errors)) == (["t"], ["u", "f"], ("f",), ["u"])
    assert is_series(read(["u,v", *STATES[:, :2]], space="none", spacing="t=0.125"), "u", "v")


WAVES = np.sin(T[:, None] - np.arange(8) / 4)
RASTER = np.tile(np.arange(20) / 4, 15)
LOOKALIKES = {
    "numbered sensors": (["t,T1,T2,T3,T4,T5,T6,T7,T8", *np.c_[T, WAVES]], "space"),
    "two sensors": (["t,TC1,TC2", *np.c_[T, WAVES[:, :2]]], "space"),
    "sensors named by place": (["t,top,bottom", *np.c_[T, WAVES[:, :2]]], "space"),
    "sensors with any names": (["t,oak,gate,pond", *np.c_[T, WAVES[:, :3]]], "space"),
    "an odd position on a grid": (["t,s,u", *zip(*PLATE.values(), strict=True)], "space"),
    "an odd position, scattered": (["t,s,u", *np.c_[np.sort(A), B, A + B / 9]], "space"),
    "an odd position, visited in turn": (["t,s,u", *np.c_[np.arange(300), RASTER, np.sin(RASTER)]], "space"),
    "probes read in turn": (["t,probe,u", *((t, "pqr"[k % 3], t + k % 3 / 99) for k, t in enumerate(T))], "space"),
    "an odd time on a grid": (["tau,x,u", *zip(*PLATE.values(), strict=True)], "time"),
    "an odd time, scattered": (["tau,x,u", *np.c_[A, B, A / 9 + B]], "time"),
    "an odd time in a plane": (["tau,x,y,u", *np.c_[A[::-1], A, B, A + B]], "time"),
    "frames of particles": (["frame,x,u", *np.c_[np.arange(300) // 30, B, B]], "time"),
    "numbered snapshots": (["x,u1,u2", *np.c_[T, WAVES[:, :2]]], "time"),
}


@pytest.mark.filterwarnings("ignore::pdeready.files.doubts.ReadingWarning")
@pytest.mark.parametrize("case", LOOKALIKES)
def test_a_table_that_may_hide_the_axis_is_asked_about(saved, case):
    rows, role = LOOKALIKES[case]
    with pytest.raises(InputError, match=f"--{role} none.*not assumed") as question:
        load(path := saved(rows))
    (flag,) = re.findall(r"\((--\w+ none)\)", str(question.value))
    for data in read_files(make_parser().parse_args(["inspect", str(path), *shlex.split(flag)])):
        assert ("t" in data.coords) == (role == "space") and (role == "time" or len(data.coords) == 1)


@pytest.mark.parametrize(
    "arrays",
    [
        {"tau": X, "x": X, "u": np.outer(X, X)},
        {"tau": T, "x": X, "y": Y, "mask": U, "u": T[:, None, None] + U},
        {"t": X, "s": Y, "u": U},
        {"tau": A, "x": B, "u": A + B},
        {"x": X, "y": Y, "snap1/u": U, "snap2/u": U + 1},
    ],
)
def test_arrays_that_may_hide_the_axis_are_asked_about(tmp_path, arrays):
    write_hdf5(tmp_path / "a.h5", arrays)
    with pytest.raises(InputError, match=r"No (time|position)"):
        load_all(tmp_path / "a.h5")


def test_a_dimension_with_an_odd_name_is_no_position():
    with pytest.raises(InputError, match="No time"):
        Measurements.from_xarray(xr.DataArray(U, {"tau": X, "x": Y}))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time": "none", "space": "none"}, "both"),
        ({"space": "none", "positions": [0, 1]}, "no space"),
        ({"space": "none", "spacing": "t=1"}, "its own"),
        ({"time": "none"}, "No position"),
    ],
)
def test_options_that_cannot_hold(read, options, cause):
    with pytest.raises(InputError, match=cause):
        read(["t,u", *np.c_[T, T]], **options)


def test_a_first_row_with_no_time_gives_no_positions(read):
    data = read(["t,prey,predator", ("", -0.1, 1), *np.c_[T, STATES[:, :2]]])
    assert is_series(data, "prey", "predator")


@pytest.mark.parametrize(("cell", "cause"), [("", "'u' has no finite values"), ("1.5-", "1.5-")])
def test_a_spoilt_steady_field_explains_itself(read, cell, cause):
    with pytest.raises(InputError, match=cause):
        read(["x,y,u", *((x, y, cell) for x, y in zip(A, B, strict=True))])
