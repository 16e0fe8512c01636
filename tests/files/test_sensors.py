"""A column or a file for each sensor, and arrays with no axes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pdeready import InputError, Measurements, load, load_all
from pdeready.files.doubts import ReadingWarning

T, X = np.arange(6) / 2, np.array([5.0, 10, 20, 100])
U = 10 * T[:, None] + X
BODY = np.c_[T, U].tolist()


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("T{:g}cm", "T"),
        ("T_{:g}cm", "T"),
        ("T-{:g}cm", "T"),
        ("T ({:g} cm)", "T"),
        ("T_{:03g}cm_Avg", "T_Avg"),
        ("Temp {:g} cm (°C)", "Temp"),
        ("Temp at {:g} cm [degC]", "Temp"),
        ('"Temp (°C), {:g} cm"', "Temp"),
        ("T_{:g}cm/K", "T"),
        ("T (x={:g} cm) [K]", "T"),
        ("depth_{:g}cm", "u"),
        ("Temp @ {:g} cm", "Temp"),
        ("TC{1} ({0:g} cm)", "u"),
        ("{:g} cm", "u"),
    ],
)
def test_positions_in_the_headers(read, is_right, header, name):
    data = read([("time", *(header.format(x, k) for k, x in enumerate(X))), *BODY])
    assert is_right(data, 24, name) and data.labels["x"] == "x (cm)"


@pytest.mark.parametrize(
    ("headers", "positions"),
    [
        ("T5cm,T10cm,T20cm,T1m", [5, 10, 20, 100]),
        ("T_0p5m,T_1m,T_1p5m,T_2m", [0.5, 1, 1.5, 2]),
        ("T_-10cm,T_-5cm,T_0cm,T_+5cm", [-10, -5, 0, 5]),
        ("T-10cm,T-5cm,T0cm,T5cm", [-10, -5, 0, 5]),
        ("T 0-10cm,T 10-20cm,T 20-40cm,T 40-80cm", [5, 15, 30, 60]),
    ],
)
def test_signs_units_and_layers(read, headers, positions):
    assert read([f"time,{headers}", *BODY]).coords["x"][:4].tolist() == positions


@pytest.mark.parametrize(
    "headers",
    [
        "T_0_5m,T_1_0m,T_1_5m,T_2_0m",
        "T_5,T_10,T_20,T_100",
        "T_1_5cm,T_2_10cm,T_3_20cm,T_4_100cm",
        "x_0.5,x_1.5,x_2.5,x_3.5",
        "Position 1,Position 2,Position 3,Position 4",
        "x1,x2,x3,x4",
    ],
)
def test_numbers_that_may_be_no_positions_are_asked_about(read, headers):
    with pytest.raises(InputError, match="--positions"):
        read([f"time,{headers}", *BODY])


@pytest.mark.parametrize(
    "above",
    [
        ["time,1,2,3,4", ",5,10,20,100"],
        ["time,TC1,TC2,TC3,TC4", ",5,10,20,100"],
        ["time,a,b,c,d", "depth (cm),5,10,20,100"],
        ["time,TC1,TC2,TC3,TC4", "s,5 cm,10 cm,20 cm,100 cm"],
        ["Sensor,1,2,3,4", "x (cm),5,10,20,100", "time,,,,"],
        ["Rod 3", "Position,5,10,20,100", "Time (s),ch0,ch1,ch2,ch3"],
        ["# depths (cm): 5, 10, 20, 100", "time,TC1,TC2,TC3,TC4"],
    ],
)
@pytest.mark.parametrize("separator", [",", "\t"])
def test_positions_in_a_row_above(read, is_right, above, separator):
    lines = [*above, *(",".join(map(str, row)) for row in BODY)]
    assert is_right(read([line.replace(",", separator) for line in lines]), 24)


def test_several_quantities_with_their_uncertainties_and_an_input(read):
    headers = [f"{name}_{x:g}cm{tail}" for name, tail in (("T", "_Avg"), ("T", "_Std")) for x in X] + [
        "S_10cm",
        "S_15cm",
    ]
    data = read([("time", "RECORD", "rain", *headers), *np.c_[T, range(6), T**2, U, U / 100, -U[:, :2]]], inputs="rain")
    t, x = data.coords.values()
    assert list(data.fields) == ["T_Avg", "S", "rain"] and data.inputs == ("rain",)
    np.testing.assert_allclose(data.fields["T_Avg"], np.where(x == 15, np.nan, 10 * t + x))
    np.testing.assert_allclose(100 * data.errors["T_Avg"], data.fields["T_Avg"])
    np.testing.assert_allclose(data.fields["S"][x == 15], -10 * T - 10)
    np.testing.assert_allclose(data.fields["rain"], t**2)


LOGGER = ["Comments: Period = 15", "timestamp/s,voltage/V,thermistor_0/C,thermistor_1/C,thermistor_2/C,thermistor_3/C"]
LOGGER += np.c_[T, np.sin(T), U].tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"positions": X},
        {"positions": "5,10,20,100 mm", "time": "timestamp"},
        {"positions": X, "sensors": "therm*"},
        {"positions": X, "sensors": "3:"},
        {"positions": X[::-1], "sensors": [6, 5, 4, 3]},
        {"positions": {f"thermistor_{k}": X[k] for k in (3, 1, 0, 2)}},
    ],
)
def test_given_positions(read, is_right, options):
    assert is_right(read(LOGGER, **options), 24)


def test_other_ways_to_give_positions(read, saved, is_right):
    assert is_right(read(LOGGER, positions=saved("5\n10\n20\n100\n", "x.txt"), fields="T"), 24, "T")
    assert read(LOGGER, spacing="x=2").coords["x"][:4].tolist() == [0, 2, 4, 6]
    for positions in ({"x": [0, 2, 4, 6], "y": [1, 3, 5, 8]}, "x=0,2,4,6,y=1,3,5,8"):
        assert [axis[3] for axis in read(LOGGER, positions=positions).coords.values()] == [0, 6, 8]
    assert is_right(read(["time,1,2,3,4", *BODY], positions=X), 24)
    assert is_right(read(["time,top,upper,lower,foot", *BODY], positions=X), 24)
    assert is_right(read(["time,T,T,T,T", *BODY], positions=X), 24, "T")
    assert is_right(read(["TC1,TC2,TC3,TC4", *U], positions=X, spacing={"t": 0.5}), 24)
    assert is_right(Measurements.from_frame(pd.DataFrame(U, pd.Index(T, name="t"), list("abcd")), positions=X), 24)


def test_rows_above_that_give_no_positions(read, points, is_right):
    assert is_right(read(["time,depth,u", ",1,2", *points]))
    assert is_right(read(["site,time,depth,u", *(("Location A", f"0:00:{t:04}", x, u) for t, x, u in points)]))
    assert is_right(read(["Gain,1,2,3,4", ("time", *X), *BODY]), 24)
    assert is_right(read(["Gain,1,2,3,4,5,6", ("x", *T), *np.c_[X, U.T]]), 24)
    with pytest.raises(InputError, match="--positions"):  # this row is like the data, and only lacks its time
        read(["time,a,b,c,d", ("", *U[0] - 1), *BODY])


def test_positions_in_a_row_above_may_be_out_of_order(read):
    assert read(["time,1,2,3,4", ",900,700,800,600", *BODY]).coords["x"][:4].tolist() == [900, 700, 800, 600]


@pytest.mark.parametrize("headers", ["t_{0},T_{0}", "Time (s),T (K)"])
def test_each_sensor_may_have_its_own_times(read, is_right, headers):
    pairs = [column for k, x in enumerate(X) for column in (T + k / 8, 10 * (T + k / 8) + x)]
    assert is_right(read([",".join(map(headers.format, range(4))), *np.transpose(pairs)], positions=X), 24, "T")


def test_headers_that_count_from_one_may_be_channels(read, is_right):
    with pytest.raises(InputError, match="counts 1 to 4.*--positions 1,2,3,4.*--space none"):
        read(["time,1,2,3,4", *BODY])
    assert len(read(["time,1,2,3,4", *BODY], space="none").fields) == 4


@pytest.mark.parametrize("header", ["time,TC1,TC2,TC3,TC4", "time,T5cm,T10cm,T20cm,T1m", "# nameless"])
def test_a_sensor_that_cannot_be_read_is_never_passed_over(read, header):
    with pytest.raises(InputError, match="line 3"):
        read([header, BODY[0], *((*row[:2], f"({row[2]})", *row[3:]) for row in BODY[1:])], spacing="x=1")


def test_a_dead_sensor_keeps_its_place(read, is_right):
    for dead in ("", -9999):
        assert is_right(read(["time,TC1,TC2,TC3,TC4", *((*row[:2], dead, *row[3:]) for row in BODY)], positions=X), 18)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"positions": [1, 2, 3]}, "3 values, but there are 4 columns"),
        ({"positions": [2, 2, 2, 2]}, "all equal"),
        ({"positions": [1, 2, np.nan, 4]}, "finite numbers"),
        ({"positions": "1mm,2cm,3,4"}, "one unit"),
        ({"positions": X, "fields": "thermistor_0,thermistor_1"}, "--sensors thermistor_0,thermistor_1"),
        ({"positions": True}, "finite numbers"),
        ({"positions": X, "sensors": "TC*"}, "matches no column"),
        ({"positions": X, "spacing": "x=1"}, "one of the two"),
        ({"spacing": 2}, "each axis with its step"),
        ({"spacing": "x=0"}, "not zero"),
        ({"positions": X, "missing": [None]}, "numbers or words"),
        ({"positions": X, "run": 2}, "only one was found"),
    ],
)
def test_bad_options_are_refused(read, options, cause):
    with pytest.raises(InputError, match=cause):
        read(LOGGER, **options)


def test_positions_are_never_ignored_or_all_equal_in_silence(read, points):
    with pytest.raises(InputError, match="its own positions"):
        read(["t,x,u", *points], positions=[1, 2])
    with pytest.raises(InputError, match="all equal"):
        read(["t,0,0,0,0", *BODY])


def test_a_column_for_each_time(read, is_right):
    assert is_right(read([("depth", *(f"C_{t:g}s" for t in T)), *np.c_[X, U.T]]), 24, "C")
    assert is_right(read([("depth", *(f"scan{k}" for k in "abcdef")), *np.c_[X, U.T]], times=T), 24)


def test_rows_that_name_their_sensor(read, is_right):
    def rows(names):
        return ["t,sensor,u", *((T[i], names[j], U[i, j]) for i, j in np.ndindex(U.shape))]

    assert is_right(read(rows(["T5cm", "T10cm", "T20cm", "T100cm"])), 24)
    assert is_right(read(rows(["S1", "S2", "S9", "S10"]), positions=X), 24)
    assert is_right(read(rows("DCBA"), positions=dict(zip("DCBA", X, strict=True))), 24)


def test_a_file_for_each_sensor(saved, is_right):
    def files(name, header="t,u"):
        return [saved([header.format(k), *np.c_[T, U[:, k]]], name.format(k + 8, x)) for k, x in enumerate(X)]

    assert is_right(load(sorted(files("probe_{1:g}mm.csv"))), 24)
    assert is_right(load(files("p{}.csv", "t,TC{}"), positions=X), 24)
    assert is_right(load(files("p{}.csv", "# nameless"), positions=X), 24)
    assert is_right(load(sorted(files("p{}.csv")), positions={f"p{k + 8}": x for k, x in enumerate(X)}), 24)
    with pytest.warns(ReadingWarning, match="do not follow the numbers"):
        load(sorted(files("p{}.csv")), positions=X)
    with pytest.raises(InputError, match="3 values, for 4 files"):
        load(files("p{}.csv"), positions=X[:3])


def test_a_file_for_each_time_in_the_order_of_a_shell(saved, is_right):
    files = [saved(["x,u", *np.c_[X, U[k]]], f"step{k + 7}.csv") for k in range(6)]
    assert is_right(load(sorted(files), spacing="t=0.5"), 24)


def test_files_that_are_complete_are_experiments(saved):
    files = [saved(LOGGER, f"{k}.csv") for k in range(4)]
    assert [len(data) for data in load_all(files, positions=X)] == [24] * 4
    with pytest.raises(InputError, match="load_all"):
        load(files, positions=X)


@pytest.mark.parametrize("suffix", ["npy", "txt"])
@pytest.mark.parametrize(
    ("matrix", "options"),
    [
        (U, {"times": T, "positions": X}),
        (U.T, {"times": T, "positions": X}),
        (U.T, {"axes": "x,t", "spacing": {"t": 0.5}, "positions": X}),
        (np.c_[T, U], {"positions": X}),
        (np.c_[X, U.T], {"axes": "x,t", "spacing": "t=0.5", "space": "1"}),
        (np.c_[T, np.stack([U / 1000, U], axis=2).reshape(6, 8)], {"positions": X, "sensors": "3,5,7,9"}),
    ],
)
def test_a_bare_matrix(tmp_path, is_right, suffix, matrix, options):
    (np.save if suffix == "npy" else np.savetxt)(tmp_path / f"a.{suffix}", matrix)
    assert is_right(load(tmp_path / f"a.{suffix}", **options), 24)


@pytest.mark.parametrize("first", [[], [[0] * 5] * 2])
def test_a_row_of_data_is_never_taken_for_positions(read, first):
    with pytest.raises(InputError, match="--positions"):
        read([*first, *BODY], axes="t,x")


def test_a_sensor_is_never_taken_for_time(read):
    decay = np.exp(-T[:, None]) * np.sin(1 + np.arange(8) / 10)
    for matrix in (decay, 20 - np.exp(-T[:, None]) * np.array([3, 1, 0.9, 4, 2, 1, 5, 3])):
        for options in ({}, {"spacing": "x=1"}, {"positions": range(8)}):
            with pytest.raises(InputError, match="--spacing t=1"):
                read(matrix.tolist(), **options)


def test_arrays_that_lack_one_axis(tmp_path, is_right):
    np.savez(tmp_path / "a.npz", t=T, u=U.T)
    assert is_right(load(tmp_path / "a.npz", positions=X), 24)
    assert is_right(Measurements.from_xarray(xr.DataArray(U, dims=("time", "x")), positions=X, spacing="t=0.5"), 24)
    numbered = xr.DataArray(U, {"time": T, "sensor": range(4)})
    with pytest.raises(InputError, match="positions.*--space sensor"):
        Measurements.from_xarray(numbered)
    assert is_right(Measurements.from_xarray(numbered, positions=X), 24)


def test_named_positions_follow_the_labels_of_an_axis(tmp_path, is_right):
    array = xr.DataArray(U, {"time": T, "station": list("abcd")})
    assert is_right(Measurements.from_xarray(array, positions={"d": 100, "a": 5, "b": 10}), 18)
    with pytest.raises(InputError, match="no axis has those labels"):
        Measurements.from_xarray(array, positions={"p": 1, "q": 2})


def test_flat_arrays_are_the_columns_of_a_table(tmp_path, is_right):
    np.savez(tmp_path / "a.npz", t=T, rate=2, **{f"TC{k}": U[:, k] for k in range(4)})
    assert is_right(load(tmp_path / "a.npz", positions=X), 24)
    t, x = np.repeat(T, 4), np.tile(X, 6)
    np.savez(tmp_path / "a.npz", t=[*t, *t], x=[*x, *x], run=np.repeat([1, 2], 24), u=np.ravel([-U, U]))
    assert is_right(load(tmp_path / "a.npz", run=2), 24)


def test_tracked_points_carry_their_own_positions(tmp_path, is_right):
    x = X + T[:, None] ** 2
    np.save(tmp_path / "a.npy", np.stack([x, 10 * T[:, None] + x], axis=2))
    assert is_right(load(tmp_path / "a.npy", axes="t,point,field", columns="x,u", times=T), 24)
