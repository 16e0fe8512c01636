import io
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

from pdeready import InputError, load


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def write_matlab_73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            stored = np.atleast_2d(array).T
            file[name] = (
                np.rec.fromarrays([stored.real, stored.imag], names="real,imag") if np.iscomplexobj(array) else stored
            )
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "plain.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "v5.mat": lambda path, arrays: savemat(path, arrays | {"remark": "text", "cell": np.array([1, "a"], object)}),
    "v7.mat": lambda path, arrays: savemat(path, arrays, do_compression=True),
    "struct.mat": lambda path, arrays: savemat(path, {"run": arrays | {"remark": "text"}}),
    "v73.mat": write_matlab_73,
    "plain.h5": write_hdf5,
    "group.h5": lambda path, arrays: write_hdf5(path, {f"run/{name}": array for name, array in arrays.items()}),
}


@pytest.fixture(params=WRITERS)
def write(request, tmp_path):
    def write_arrays(**arrays):
        WRITERS[request.param](tmp_path / request.param, arrays)
        return tmp_path / request.param

    return write_arrays


def test_grids_meshes_and_points_give_the_same(write, grid, is_right):
    t, x, u = grid
    xx, tt = np.meshgrid(x, t)
    for arrays in (
        {"t": t, "x": x, "u": u, "nu": 0.1, "T": 1.5},
        {"tt": t[None], "x": x[:, None], "uu": u.T + 1e-10j},
        {"T": tt, "X": xx, "U": u},
        {"T": tt.T, "X": xx.T, "U": u},
        {"t": t, "x": x, "T": tt, "X": xx, "u": u},
        {"time": tt.ravel(), "position": xx.reshape(-1, 1), "u": u.ravel()},
    ):
        assert is_right(load(write(**arrays))), list(arrays)


def test_a_square_grid_needs_its_axes_or_a_custom(write, grid, is_right):
    t, x, u = grid[0], grid[1][:4], grid[2][:, :4]
    path = write(t=t, x=x, u=u.T)
    with pytest.raises(InputError, match=r"axes='t,x' \(--axes t,x\) or axes='x,t'"):
        load(path)
    assert is_right(load(path, axes="x,t"), 16)
    assert is_right(load(write(t=t, x=x, usol=u.T)), 16)
    assert is_right(load(write(t=t, x=x, usol=u), axes="t,x"), 16)


def test_several_candidates_need_a_name(write, grid, is_right):
    t, x, u = grid
    path = write(t=t, x=x, u=u, u_exact=-u)
    with pytest.raises(InputError, match="could be any of .*--fields"):
        load(path)
    assert is_right(load(path, fields="u"))


def test_complex_fields_and_a_steady_input_in_two_dimensions(write, grid):
    (t, x, u), y = grid, np.arange(3, dtype=np.uint8)
    psi = u[..., None] + 1j * y
    data = load(write(t=t, x=x, y=y, psi=psi.transpose(2, 0, 1), w=x[:, None] * y), inputs="w")
    t, x, y = data.coords.values()
    assert len(data) == 60 and data.inputs == ("w",)
    np.testing.assert_allclose(list(data.fields.values()), [10 * t + x, y, x * y])


def test_sensors_that_drift_or_stand_in_a_plane(write, grid, is_right):
    t, x, u = grid
    assert is_right(load(write(t=t, x=x + t[:, None], u=u + t[:, None])))
    data = load(write(t=t, x=x, y=x**2, u=u))
    np.testing.assert_allclose(
        [data.fields["u"], data.coords["y"]], [10 * data.coords["t"] + data.coords["x"], data.coords["x"] ** 2]
    )


def test_a_matrix_needs_names_for_its_columns(write, grid, is_right):
    t, x, u = grid
    path = write(data=np.c_[np.repeat(t, 5), np.tile(x, 4), u.ravel()])
    with pytest.raises(InputError, match="--columns t,x,u"):
        load(path)
    assert is_right(load(path, columns="t,x,u"))


@pytest.mark.parametrize(
    ("options", "cause"), [({}, "No array fits"), ({"fields": "v"}, "does not fit"), ({"time": "s"}, "names nothing")]
)
def test_arrays_that_do_not_fit_are_refused(tmp_path, grid, options, cause):
    np.savez(tmp_path / "a.npz", t=grid[0], x=grid[1], v=np.ones((4, 6)), objects=np.array([{}]))
    with pytest.raises(InputError, match=cause):
        load(tmp_path / "a.npz", **options)


def test_the_sample_layout_of_pde_read_gives_its_training_points(tmp_path, grid, is_right):
    t, x, u = grid
    points = np.c_[np.repeat(t, 5), np.tile(x, 4)].astype(np.float32)
    np.savez(tmp_path / "a.npz", Train_Inputs=points, Train_Targets=u.ravel(), Test_Targets=np.ones(7))
    data = load(tmp_path / "a.npz")
    assert is_right(data) and "7 test points" in data.notes[0]


def test_record_arrays(tmp_path, grid, is_right):
    t, x, u = grid
    records = np.rec.fromarrays([np.repeat(t, 5), np.tile(x, 4), u.ravel()], names="t,x,u")
    np.save(tmp_path / "a.npy", records)
    write_hdf5(tmp_path / "a.h5", {"table": records})
    assert is_right(load(tmp_path / "a.npy")) and is_right(load(tmp_path / "a.h5"))


def test_dimension_scales_settle_a_square_grid(tmp_path, grid, is_right):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"t": grid[0], "x": grid[1][:4], "u": grid[2][:, :4].T})
        file["x"].attrs["units"] = "mm"
        for dim, name in zip(file["u"].dims, "xt", strict=True):
            file[name].make_scale()
            dim.attach_scale(file[name])
    data = load(tmp_path / "a.h5")
    assert is_right(data, 16) and data.labels == {"x": "x (mm)"}


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_netcdf_is_unpacked_and_its_gaps_left_out(tmp_path, grid, is_right, engine, calendar):
    t, x, u = grid
    time = ("time", t, {"units": "seconds since 2024-01-01", "calendar": calendar})
    dataset = xr.Dataset({"u": (("lon", "time"), np.where(u == u[1, 1], np.nan, u).T)}, {"time": time, "lon": x})
    packing = {"u": {"dtype": "int16", "scale_factor": 0.25, "_FillValue": -999}}
    dataset.to_netcdf(tmp_path / "a.nc", engine=engine, encoding=packing)
    data = load(tmp_path / "a.nc")
    assert is_right(data, 19) and sum(data.left_out.values()) == 1


@pytest.mark.parametrize("length", [5_000, 100_000])
@pytest.mark.parametrize("name", ["a.h5", "a.nc"])
def test_a_small_file_that_claims_a_huge_array_is_refused(tmp_path, name, length):
    with h5py.File(tmp_path / name, "w") as file:
        dataset = file.create_dataset("u", (length, 3000), float, chunks=(100, 100))
        for dim, axis, size in zip(dataset.dims, "tx", dataset.shape, strict=True):
            file.create_dataset(axis, data=np.zeros(size), compression="gzip").make_scale()
            dim.attach_scale(file[axis])
    with pytest.raises(InputError, match="claims|limit"):
        load(tmp_path / name)


def test_an_npz_header_that_lies_is_refused(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("u.npy", header.getvalue())
    with pytest.raises(InputError, match="claims the shape"):
        load(tmp_path / "a.npz")


def test_array_files_load_without_the_slow_libraries(tmp_path, grid):
    for name, writer in WRITERS.items():
        writer(tmp_path / name, dict(zip("txu", grid, strict=True)))
    script = (
        "import sys, pdeready; [*map(pdeready.load, sys.argv[1:])]; print({'pandas', 'xarray', 'jax'} & {*sys.modules})"
    )
    run = subprocess.run([sys.executable, "-c", script, *tmp_path.iterdir()], capture_output=True, text=True)
    assert run.stdout == "set()\n", run.stderr
