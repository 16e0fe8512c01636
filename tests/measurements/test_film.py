"""A film is held as a grid, and still reads as the points that it was made from."""

import copy
import pickle
import re
import tracemalloc
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pdeready import InputError, Measurements, load
from pdeready.files.storage.checkpoints import CheckpointFolder
from pdeready.measurements import columns, grid_of, limits
from pdeready.measurements.checks import check_usable
from pdeready.settings import Settings

T, X, Y = np.arange(4.0), np.arange(6.0), np.arange(5.0)


def law(t, x, y):
    return 100 * t + 10 * x + y


def film(dtype=np.uint16, **options):
    return Measurements.from_grid({"t": T, "x": X, "y": Y}, {"u": law(*np.ix_(T, X, Y)).astype(dtype)}, **options)


@pytest.mark.parametrize("dtype", ["u2", "f4", ">i4"])
@pytest.mark.parametrize("as_mesh", [False, True])
def test_any_order_and_direction_of_axes(dtype, as_mesh):
    axes = {"y": Y[::-1], "t": T, "x": X[[2, 0, 1, 5, 4, 3]]}
    y, t, x = np.meshgrid(*axes.values(), indexing="ij")
    u = law(t, x, y).astype(dtype)
    data = Measurements.from_grid({"y": y, "t": t, "x": x} if as_mesh else axes, {"u": u})
    u[:] = 0
    np.testing.assert_equal(data.grid.axes, {"t": T, "y": Y, "x": X})
    assert list(data.grid.axes) == list(data.coords) == ["t", "y", "x"]
    assert data.grid.fields["u"].dtype == np.dtype(dtype).newbyteorder("=")
    np.testing.assert_array_equal(data.grid.fields["u"], law(T[:, None, None], X, Y[:, None]))
    np.testing.assert_equal(
        data.coords | data.fields, {"t": t.ravel(), "x": x.ravel(), "y": y.ravel(), "u": law(t, x, y).ravel()}
    )
    inside = (x >= 1) & (x <= 4) & (y <= 2)
    crop = data.where(x=(1, 4), y=(None, 2))
    assert crop.grid.shape == (4, 3, 4) and crop.left_out == {"outside the chosen ranges": 120 - 48}
    np.testing.assert_array_equal(crop.fields["u"], law(t, x, y)[inside])


def test_rows_without_any_value_are_left_out():
    u, v = law(*np.ix_(T, X, Y)), -law(*np.ix_(T, X, Y))
    u[0], v[:, 0] = np.nan, np.inf
    data = Measurements.from_grid({"t": T, "x": X, "y": Y}, {"u": u, "v": v})
    points = Measurements.from_points(
        dict(zip("txy", np.indices(u.shape).reshape(3, -1), strict=True)), {"u": u.ravel(), "v": v.ravel()}
    )
    assert points.grid is None and len(data) == 115 and data.left_out == points.left_out
    np.testing.assert_equal(data.fields, points.fields)
    assert data.describe().splitlines()[1:] == points.describe().splitlines()[1:]


def test_the_columns_serve_as_dicts_but_cannot_change():
    data = film()
    for made in (dict(data.fields), {**data.fields}, {} | data.fields, data.fields.copy(), pd.DataFrame(data.fields)):
        np.testing.assert_array_equal(made["u"], law(**data.coords))
    assert asdict(data)["fields"]["u"][-1] == law(3, 5, 4)
    assert pickle.loads(pickle.dumps(data)).grid.shape == copy.deepcopy(data).grid.shape == (4, 6, 5)
    with pytest.raises(TypeError, match="replace"):
        data.fields["u"] = np.zeros(120)
    with pytest.raises(ValueError, match="read-only"):
        data.fields["u"][0] = 1


def test_no_change_leaves_a_stale_grid():
    data = film()
    doubled = replace(data, fields={"u": 2 * data.fields["u"]})
    changed = [doubled, replace(data, fields=film(float).fields), data.sample(60), Measurements.merge(data, data)]
    assert all(each.grid is None for each in [*changed, replace(data, errors={"u": np.ones(120)})])
    np.testing.assert_array_equal(grid_of(doubled).fields["u"], 2 * data.grid.fields["u"])
    assert replace(data, notes=("a",)).grid is data.grid


def test_lines_steady_fields_and_uncertain_values_are_points():
    cube = np.ones((4, 6, 5))
    assert Measurements.from_grid({"t": T, "x": X}, {"u": cube[..., 0]}).grid is None
    assert Measurements.from_grid({"z": T, "x": X, "y": Y}, {"u": cube}).grid is None
    assert Measurements.from_grid({"t": [0, 1, 1, 2], "x": X, "y": Y}, {"u": cube}).grid is None
    assert grid_of(film(errors={"u": 0.1})) is None


def test_points_that_fill_half_a_grid():
    part = film().sample(70, seed=1)
    grid = grid_of(part)
    known = np.isfinite(grid.fields["u"])
    assert known.sum() == 70 and (grid.fields["u"] == law(*np.ix_(T, X, Y)))[known].all()
    assert grid_of(film().sample(50)) is None and grid_of(Measurements.merge(part, part)) is None
    t, x, y = np.random.default_rng(0).random((3, 50_000))
    assert grid_of(Measurements.from_points({"t": t, "x": x, "y": y}, {"u": t})) is None


def test_everyday_uses_do_not_flatten(tmp_path):
    u = np.random.default_rng(0).integers(0, 200, (400, 250, 250), np.uint8)
    data = Measurements.from_grid({"t": np.arange(400), "y": np.arange(250), "x": np.arange(250)}, {"u": u})
    tracemalloc.start()
    assert "25,000,000" in repr(data) and f"{u.mean():.6g}" in data.describe() and list(data.fields) == ["u"]
    check_usable(data.where(t=(3, None)))
    data.save(tmp_path / "film.h5")
    CheckpointFolder(tmp_path, [data], Settings.of("quick"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * u.size  # half of one flat column


def test_files_and_xarray_keep_the_type(tmp_path):
    u = law(*np.ix_(T, X, Y)).astype(np.float32)
    dataset = xr.Dataset({"u": (("t", "x", "y"), u), "f": (("x", "y"), u[0])}, {"t": T, "x": X, "y": Y})
    np.savez(tmp_path / "a.npz", t=T, x=X, y=Y, u=u.T, f=u[0].T)
    dataset.to_netcdf(tmp_path / "a.nc", engine="scipy")
    found = [load(tmp_path / name, inputs="f") for name in ("a.npz", "a.nc")]
    for data in [*found, Measurements.from_xarray(dataset, inputs="f")]:
        data.save(tmp_path / "a.h5")
        for each in (data, load(tmp_path / "a.h5"), load(tmp_path / "a.h5", fields="u")):
            assert each.grid.fields["u"].dtype == np.float32 and list(each.coords) == ["t", "x", "y"]
            assert each.inputs == ("f",)
            np.testing.assert_equal(each.fields, {"u": law(**data.coords), "f": law(**data.coords) % 100})


def test_unusable_films_are_refused():
    with pytest.raises(InputError, match="'t' has a single value"):
        check_usable(
            Measurements.from_grid({"t": T, "x": np.arange(60), "y": Y}, {"u": np.indices((4, 60, 5))[1]}).where(
                t=(1, 1)
            )
        )
    with pytest.raises(InputError, match="constant"):
        check_usable(Measurements.from_grid({"t": T, "x": X, "y": Y}, {"u": np.ones((4, 6, 5), np.uint8)}))
    with pytest.raises(InputError, match="no finite values"):
        Measurements.from_grid({"t": T, "x": X, "y": Y}, {"u": np.full((4, 6, 5), np.nan)})


@pytest.mark.parametrize("use", [check_usable, Measurements.describe, lambda data: data.fields["u"]])
def test_the_advice_past_a_limit_works(monkeypatch, use):
    monkeypatch.setattr(limits, "MAX_FILM", 100)
    monkeypatch.setattr(columns, "MAX_NUMBERS", 400)
    data = film()
    with pytest.raises(InputError, match="limit") as refusal:
        use(data)
    use(eval(re.search(r"data\.where\(.*\)\)", str(refusal.value))[0]))
