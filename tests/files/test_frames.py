import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pdeready import InputError, Measurements

T, X = np.arange(4.0), np.arange(4.0) / 2 - 1
U = 10 * T[:, None] + X
LONG = pd.DataFrame({"Time (s)": np.repeat(T, 4), "x": np.tile(X, 4), "u": U.ravel()})
STAMPS = pd.Timestamp("2024-06-01", tz="Europe/Paris") + pd.to_timedelta(LONG["Time (s)"], unit="s")
ARRAY = xr.DataArray(U, {"time": T, "x": X})


def follows_the_law(data):
    law = 10 * data.coords["t"] + data.coords["x"]
    return len(data) == 16 and list(data.fields) == ["u"] and np.allclose(data.fields["u"], law)


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.sample(frac=1, random_state=0).assign(who="Ann", ok=True),
        LONG.set_index(["x", "Time (s)"]),
        LONG.convert_dtypes(),
        LONG.astype(str),
        LONG.astype(object),
        LONG.assign(**{"Time (s)": STAMPS}),
        LONG[["x", "u"]].set_index(STAMPS.rename(None)),
        LONG.pivot(index="Time (s)", columns="x", values="u"),
        LONG.pivot(index="x", columns="Time (s)"),
        LONG.assign(when=STAMPS).pivot(index="x", columns="when", values="u"),
    ],
)
def test_frames_long_or_wide(frame):
    assert follows_the_law(Measurements.from_frame(frame))


def test_a_frame_with_unnamed_axes_needs_their_order():
    frame = pd.DataFrame(U.T, X, T)
    with pytest.raises(InputError, match="axes='x,t'"):
        Measurements.from_frame(frame)
    assert follows_the_law(Measurements.from_frame(frame, axes="x,t"))


@pytest.mark.parametrize(
    "source",
    [
        ARRAY,
        ARRAY.T.to_dataset(name="u").assign(mean=ARRAY.mean("x")),
        ARRAY.rename(x="lat"),
        ARRAY.expand_dims(z=[5.0]),
        ARRAY.assign_coords(z=5.0),
        ARRAY.assign_coords(time=pd.date_range("2024", periods=4, freq="s")).rename(time="valid"),
        ARRAY.rename(x="station").assign_coords(station=[7, 8, 9, 10], x=("station", X)),
        xr.Dataset.from_dataframe(LONG),
    ],
)
def test_xarray_follows_its_dimensions(source):
    assert follows_the_law(Measurements.from_xarray(source))


def test_axes_name_the_dimensions_that_have_no_names_of_their_own():
    assert follows_the_law(Measurements.from_xarray(xr.DataArray(U.T), axes="x,t", times=T, positions=X))
    with pytest.raises(InputError, match="another order"):
        Measurements.from_xarray(ARRAY, axes="x,t")


def test_xarray_with_two_fields_in_two_dimensions():
    v = ARRAY * xr.DataArray([1.0, 2.0], {"y": [1.0, 2.0]})
    data = Measurements.from_xarray(xr.Dataset({"u": v.T, "v": -v.assign_attrs(units="m/s")}))
    t, x, y = data.coords.values()
    np.testing.assert_allclose([data.fields["u"], -data.fields["v"]], [(10 * t + x) * y] * 2)


@pytest.mark.parametrize(
    ("build", "source", "cause"),
    [
        (Measurements.from_frame, {"t": T}, "DataFrame"),
        (Measurements.from_frame, LONG[:0], "empty"),
        (Measurements.from_frame, pd.DataFrame(LONG.to_numpy()), "No time"),
        (Measurements.from_xarray, U, "Dataset"),
        (Measurements.from_xarray, ARRAY.drop_vars("x"), "No position"),
        (Measurements.from_xarray, ARRAY.expand_dims(member=3), "3 experiments"),
    ],
)
def test_bad_sources_are_refused(build, source, cause):
    with pytest.raises(InputError, match=cause):
        build(source)
