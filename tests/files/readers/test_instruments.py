"""Files whose structure says how to read them, and the questions that the others raise."""

import re
import shlex
import warnings
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from nptdms import ChannelObject, TdmsWriter
from PIL import Image

from pdeready import InputError, Measurements, load, load_all
from pdeready.cli.arguments import make_parser
from pdeready.cli.reading import read_files

T = np.arange(40) / 8
A, B = np.sin(T), np.exp(-T)
X, Y = (mesh.ravel() for mesh in np.meshgrid(np.arange(1, 7) / 2, np.arange(1, 5) / 2))
IS_BAD = np.arange(24) % 4 == 3


def advised(path, *wanted):
    """The experiments, after the file was refused and the advice was followed for the options that begin so."""
    words, wanted = ["inspect", str(path)], list(wanted)
    while wanted:
        with pytest.raises(InputError) as question:
            read_files(make_parser().parse_args(words))
        offers = re.findall(r"\((--[\w-]+ (?:'[^']*'|\S+?))\)", str(question.value))
        taken = {start: offer for start in wanted for offer in offers[::-1] if offer.startswith(start)}
        assert taken and "damaged" not in str(question.value)
        words += shlex.split(" ".join(taken.values()))
        wanted = [start for start in wanted if start not in taken]
    return read_files(make_parser().parse_args(words))


def holds(data, times=T, **fields):
    is_named = list(data.coords) == ["t"] and list(data.fields) == list(fields)
    return is_named and np.allclose([data.coords["t"], *data.fields.values()], [times, *fields.values()])


def lines(separator, *columns):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


def vectors(program, k):
    u, v = np.where(IS_BAD, 0, [10 * k + X, Y - X])
    names = 'VARIABLES="X mm", "Y mm", "U m/s", "V m/s", "CHC",'
    return {
        "OpenPIV": [
            "# x\ty\tu\tv\tflags\tmask",
            *lines("\t", X, Y, u, v, 1 * (IS_BAD & (Y > 1)), 1 * (IS_BAD & (Y <= 1))),
        ],
        "older OpenPIV": ["# x y u v sig2noise mask", *lines(" ", X, Y, u, v, 1 + X * Y, 1 * IS_BAD)],
        "PIVlab": [
            "PIVlab, ASCII chart output - 03-May-2024",
            f"FRAME: {k}, filenames: A: a.tif, conversion factor xy (px -> m): 0.5, conversion factor uv: 15",
            "x [mm],y [mm],u [m/s],v [m/s],Vector type [-],magnitude [m/s]",
            *lines(",", X, Y, u, v, np.where(IS_BAD, 2 * (Y > 1), 1), np.hypot(u, v)),
        ],
        "DaVis 8": [
            '#DaVis 8.2.0 2D-vector 16 6 4 "position" "mm" "position" "mm" "velocity" "m/s"',
            *(line.replace(".", ",") for line in lines("\t", X, Y, u, v)),
        ],
        "DaVis 10": [
            'VARIABLES = "x [mm]", "y [mm]", "u [m/s]", "v [m/s]", "|V| [m/s]", "isValid"\nZONE I=6, J=4, F=POINT',
            *lines(" ", X, Y, u, v, np.hypot(u, v), 1 * ~IS_BAD),
        ],
        "Insight": [
            f'TITLE="C:\\a zone\\b.vec" {names} DATASETAUXDATA Application="PIV" ZONE I=6, J=4, F=POINT',
            *lines(", ", X, Y, u, v, np.where(IS_BAD, -1, 1)),
        ],
    }[program]


@pytest.mark.parametrize("program", ["OpenPIV", "older OpenPIV", "PIVlab", "DaVis 8", "DaVis 10", "Insight"])
def test_piv(saved, tmp_path, program):
    files = [saved(vectors(program, k), f"B{k:05}.txt") for k in range(3)]
    for data in (load(tmp_path, spacing="t=1"), *advised(tmp_path, "--times")):
        t, x, y = data.coords.values()
        assert list(data.fields) == ["u", "v"] and len(data) == 54 and list(data.left_out.values()) == [18]
        np.testing.assert_allclose(list(data.fields.values()), [10 * t + x, y - x])
        assert "Open" in program or "m/s" in data.labels["u"] and "mm" in data.labels["y"]
    assert len(load(files[0])) == 18 and len(load(files[0], missing="none")) == 24


def test_a_frame_with_no_valid_vector_leaves_a_gap(saved, tmp_path):
    files = [saved(["x,y,u,v,isValid", *lines(",", X, Y, X + k, Y, [k % 2] * 24)], f"{k}.csv") for k in range(4)]
    data = load(tmp_path, spacing="t=1")
    assert set(data.coords["t"]) == {1, 3} and "2.csv has no valid value" in data.describe()
    with pytest.raises(InputError, match="Every vector is flagged"):
        load(files[::2], spacing="t=1")


def test_a_field_that_is_constant_in_one_frame_is_kept(saved, tmp_path):
    for k in range(3):
        saved(["x,y,u,v (m/s),gain", *lines(",", X, Y, X + k, Y * k, [2] * 24)], f"{k}.csv")
    data = load(tmp_path, spacing="t=1")
    assert list(data.fields) == ["u", "v"]
    np.testing.assert_allclose(data.fields["v"], data.coords["t"] * data.coords["y"])


def test_a_mask_in_anyone_elses_table_removes_nothing(read):
    assert len(read(["x,y,u,v,mask", *lines(",", X, Y, X * Y, Y - X, 1 * ~IS_BAD)])) == 24


def test_a_file_for_each_time_keeps_its_columns_as_fields(saved, tmp_path):
    for k in range(3):
        saved(["x,y,U0,U1", *lines(",", X, Y, 10 * k + X, Y)], f"{k}.csv")
    with pytest.raises(InputError, match="--fields U0,U1.*--sensors U0,U1"):
        load_all(tmp_path, spacing="t=1")
    data = load(tmp_path, spacing="t=1", fields="U0,U1")
    np.testing.assert_allclose(data.fields["U0"], 10 * data.coords["t"] + data.coords["x"])


def test_numbered_sets_of_arrays(tmp_path):
    x, y = X.reshape(4, 6), Y.reshape(4, 6)
    sets = {f"{name}_{k}": a for k in (0, 1) for name, a in zip("xyuv", (x + k, y, x * y + k, y - x), strict=True)}
    scipy.io.savemat(tmp_path / "a.mat", sets)
    (data,) = advised(tmp_path / "a.mat", "--fields")
    np.testing.assert_allclose([*data.coords.values(), *data.fields.values()], [X, Y, X * Y, Y - X])


def comsol(separator, dimension, names, rows):
    stated = {"Model": "a.mph", "Version": "COMSOL 6.1", "Date": '"Mar 3 2024, 09:40"', "Dimension": dimension}
    head = [
        f"% {key}{':  ' if separator == ' ' else separator}{v}" for key, v in (stated | {"Length unit": "mm"}).items()
    ]
    return [*head, "% " + separator.join(names), *(separator.join(map(str, row)) for row in rows)]


@pytest.mark.parametrize("separator", [",", " "])
def test_comsol(read, read_all, grid, is_right, separator):
    t, x, u = grid
    names = [f"d(T,x) (W/(m*K)) @ t={each:g}, k={k} mm" for k in (1, 2) for each in t]
    runs = read_all(comsol(separator, 1, ["X", *names], np.c_[x, u.T, u.T + 100]))
    assert len(runs) == 2 and all(is_right(runs[k], name="d_T_x", offset=100 * k) for k in (0, 1))
    assert runs[0].labels == {"x": "X (mm)", "d_T_x": "d(T,x) (W/(m*K))"} and "k=2 mm" in runs[1].notes[0]
    steady = comsol(separator, 2, ["x", "y", "p (dB) @ freq=200", "p (dB) @ freq=800"], np.c_[X, Y, X * Y, -X])
    np.testing.assert_allclose(list(read(steady).fields.values()), [X * Y, -X])
    assert [list(run.fields) for run in read_all(steady, runs="run")] == [["p"]] * 2
    plain = read(comsol(separator, 2, ["x", "y", "T (K)", "c"], np.c_[X, Y, X * Y, -X]))
    assert list(plain.fields) == ["T", "c"]


@pytest.mark.parametrize("separator", [",", "    "])
def test_comsols_expressions_may_hold_blanks(read, separator):
    names = [f"{name} @ t={t}" for t in (0, 1) for name in ("u + v", "2 * v (K)")]
    data = read(comsol(separator, 1, ["X", *names], np.c_[T, A, B, A + 1, B + 1]))
    assert [data.labels[name] for name in data.fields] == ["u + v", "2 * v (K)"]
    np.testing.assert_allclose(list(data.fields.values()), [np.r_[A, A + 1], np.r_[B, B + 1]])


@pytest.mark.parametrize(("times", "cause"), [(("1", "1"), "Two columns"), (("30 s", "1 min"), "not all written")])
def test_comsols_times_must_differ_and_share_a_unit(read, times, cause):
    with pytest.raises(InputError, match=cause):
        read(comsol(",", 1, ["X", *(f"u @ t={t}" for t in times)], np.c_[T, A, B]))


def test_the_date_above_a_table_of_comsol_is_no_header(read):
    head = ["% Version:   COMSOL 6.1", "% Date:   Mar 3 2024, 09:40", "% Time (s)    Heat (J)    Net flux (W)"]
    assert holds(read([*head, *lines("    ", T, A, B)]), Heat=A, Net_flux=B)


def test_names_that_outnumber_the_cells_are_asked_about(read, points, is_right):
    with pytest.raises(InputError, match="4 names.*3 cells.*--columns"):
        read(["t,x, mm,u", *points])
    assert is_right(read(["t,x, mm,u", *points], columns="t,x,u")) and is_right(read(["t,x,u,comment", *points]))


SETTINGS = ["Record Length,4e1", "Sample Interval,0.125", ",", "Source,CH1", "Vertical Units,V", *[","] * 35]
SCOPES = {
    "Keysight": ["x-axis,1,2", "second,Volt,Volt", *lines(",", T, A, B)],
    "Rigol": ["CH1,CH2,Start,Increment,", "Volt,Volt,0.0e+00,1.25e-01", *lines(",", A, B, [""] * 40)],
    "counting Rigol": ["X,CH1,CH2,Start,Increment,", "Sequence,Volt,Volt,0,0.125", *lines(",", range(40), A, B)],
    "newer Rigol": ["CH1(V),CH2(V),t0 =0.0e+00s, tInc = 1.25e-01,", *lines(",", A, B, [""] * 40, [""] * 40)],
    "Tektronix": lines(
        ",", SETTINGS, [""] * 40, T, A, [""] * 40, [s.replace("CH1", "CH2") for s in SETTINGS], [""] * 40, T, B
    ),
}


@pytest.mark.parametrize("maker", SCOPES)
def test_oscilloscopes(saved, maker):
    (data,) = advised(saved(SCOPES[maker]), "--space none")
    assert holds(data, CH1=A, CH2=B) and "(V" in data.labels["CH1"]


def test_a_single_channel_and_a_spectrum(read):
    assert holds(read(["CH4V,t0 = -2.0e+00, tInc = 0.125,", *(f"{a},," for a in A)]), T - 2, CH4V=A)
    assert list(read(["x-axis,1", "Hertz,dBV", *lines(",", T, A)]).coords) == ["x"]


def test_first_rows_with_gaps_are_data_though_no_header_is_above_them(read):
    data = read(lines(",", T, [""] * 3 + list(A[3:]), B), columns="t,a,b")
    np.testing.assert_allclose([data.coords["t"], data.fields["b"]], [T, B])


def side_by_side(form, labels, names=("Time (s)", "Angle (rad)", "Rate (1/s)")):
    columns = [np.r_[own[: 40 - 5 * k], [""] * 5 * k] for k in range(2) for own in (T, A + k, B)[: len(names)]]
    return [";".join(form.format(name, label) for label in labels for name in names), *lines(";", *columns)]


@pytest.mark.parametrize(
    ("form", "labels"), [("{} {}", ["light bob", "long cord"]), ("{} Run #{}", "12"), ("{1}: {0}", ["Latest", "Run 1"])]
)
def test_runs_side_by_side(read_all, form, labels):
    first, second = read_all(side_by_side(form, labels))
    assert holds(first, Angle=A, Rate=B) and holds(second, T[:35], Angle=A[:35] + 1, Rate=B[:35])


@pytest.mark.parametrize(
    ("header", "columns", "runs"),
    [
        ("Time Run 1 (s),u Run 1 (K),Time Run 2 (s),u Run 2 (K)", (T, A, T + 1, B), None),
        ("u Run 1,Time Run 1,u Run 2,Time Run 2", (A, T, B, T + 1), None),
        ("t,u,,t,u", (T, A, [""] * 40, T + 1, B), "columns"),
        ("t,u,t.1,u.1", (T, A, T + 1, B), "columns"),
    ],
)
def test_other_ways_to_head_runs_side_by_side(read_all, header, columns, runs):
    first, second = read_all([header, *lines(",", *columns)], runs=runs)
    assert holds(first, u=A) and holds(second, T + 1, u=B)


def test_runs_side_by_side_must_share_their_units(read_all):
    with pytest.raises(InputError, match="same names, units"):
        read_all(["t (s),u,t (ms),u", *lines(",", T, A, 1000 * T, B)], runs="columns")


def test_columns_side_by_side_that_may_be_sensors_are_asked_about(saved):
    first, second = advised(saved(side_by_side("{} {}", ["top", "foot"], ["Time (s)", "T (K)"])), "--runs")
    assert holds(first, T=A) and holds(second, T[:35], T=A[:35] + 1)


@pytest.mark.parametrize(
    ("form", "order"), [("%y.%m.%d", "year"), ("%d.%m.%y", "day"), ("%y-%b-%d", "year"), ("%d %b %y", "day")]
)
def test_a_year_of_two_digits_that_may_come_first_or_last_is_asked_about(saved, form, order):
    moments = pd.date_range("2011-06-20 20:00", periods=40, freq="30min")
    (data,) = advised(saved(["Date Time,u", *lines(",", moments.strftime(f"{form} %H:%M:%S"), A)]), f"--dates {order}")
    assert holds(data, 1800 * np.arange(40), u=A) and "2011-06-20" in data.labels["t"]


def test_states_that_are_named_like_positions(saved):
    (data,) = advised(saved(["day,S,R", *lines(",", T, A, B)]), "--space none")
    assert holds(data, S=A, R=B)
    (data,) = advised(saved(["t\tx\ty", *lines("\t", T, A, B)]), "--space none")
    assert holds(data, x=A, y=B)


def test_loggers_tables(read, saved):
    stamps, seconds = pd.date_range("2022-08-14", periods=40, freq="min"), 60 * np.arange(40)
    rows = lines(";", stamps, A, B, [""] * 40)
    assert holds(read(["DATE TIME;1. Suction [bar];2. Flow [l];", *rows]), seconds, Suction=A, Flow=B)
    assert holds(read(["time,u,note", *lines(",", T, A, ["lid opened", *["ok"] * 39])]), u=A)
    rows = lines(";", range(500, 540), stamps.strftime("%d.%m.%Y %H:%M"), [4] * 40, A, B, [0] * 40)
    (data,) = advised(saved(rows), "--time", "--fields", "--space none")
    assert holds(data, seconds, column_4=A, column_5=B)
    (data,) = advised(saved(rows), "--sensors", "--positions")
    np.testing.assert_allclose(data.fields["u"], np.c_[A, B].ravel())


def test_blocks_that_each_have_notes_and_a_header(saved):
    def block(name, shift):
        rows = lines("  ", X + shift, Y, np.sin(40 * X * Y), [0.05] * 24)
        return [
            "%" * 20,
            "",
            f"Window: {name}, height = 0.05",
            "Pressure = 1002",
            ' VARIABLES = "X", "Y", "U", "e_U"',
            *rows,
        ]

    (data,) = advised(saved(["A wake", *block("A", 0), *block("B", 3)]), "--time none")
    assert len(data) == 48 and list(data.fields) == list(data.errors) == ["u"] and data.coords["x"].max() == 6


def lvm(clocks, start=0):
    text = "LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\tNo\nTime\t10:00:00,5\n***End_of_Header***\t\n"
    for clock, rows in zip(clocks, np.split(np.c_[A, B], len(clocks)), strict=True):
        stated = {"Date": "2024/01/01", "Time": clock, "X0": f"{start:E}", "Delta_X": 0.125}
        text += "\t\nChannels\t2\n" + "".join(f"{key}\t{value}\t{value}\t\n" for key, value in stated.items())
        text += "***End_of_Header***\nX_Value\tforce\ttravel\tComment\n" + "".join(f"\t{a}\t{b}\n" for a, b in rows)
    return text


def test_labviews_segments_lie_where_their_clocks_put_them(read):
    assert holds(read(lvm(["10:00:00,5"], start=2)), T + 2, force=A, travel=B)
    assert holds(read(lvm(["10:00:00,5", "10:01:00,5"])), np.r_[T[:20], 60 + T[:20]], force=A, travel=B)
    assert holds(read(lvm(["10:00:00,5"] * 2)), force=A, travel=B)


@pytest.mark.parametrize(("unit", "scale"), [("s", 1), ("ms", 1000)])
def test_each_tdms_channel_has_its_own_clock(tmp_path, unit, scale):
    channels = []
    for k in range(3):
        start = np.datetime64("2024-01-01T00:00:00", "us") + np.timedelta64(2 * k, "s")
        clock = {"wf_increment": 0.1 * scale, "wf_start_time": start, "wf_xunit_string": unit}
        channels.append(ChannelObject("g", f"T {k}mm", 10 * (2 * k + np.arange(40) / 10) + k + 0.5, clock))
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment(channels)
    data = load(tmp_path / "a.tdms")
    assert len(data) == 120 and len(np.unique(data.coords["t"])) == 80 and data.labels["t"] == f"Time ({unit})"
    np.testing.assert_allclose(data.fields["T"], 10 * data.coords["t"] / scale + data.coords["x"] + 0.5)


def test_matlabs_structures_and_cells(tmp_path):
    signals = {
        name: {"time": T[:, None], "signals": {"values": v[:, None], "label": ""}}
        for name, v in zip("ab", (A, B), strict=True)
    }
    scipy.io.savemat(path := tmp_path / "a.mat", signals)
    assert holds(load(path), a=A, b=B)
    times, states = np.empty((2, 2), object)
    times[:], states[:] = [T, T[:30]], [np.c_[A, B], np.c_[B, A][:30]]
    scipy.io.savemat(path, {"Times": times, "States": states, "step": 0.125})
    first, second = advised(path, "--space none")
    assert holds(first, u=A, v=B) and holds(second, T[:30], u=B[:30], v=A[:30])


def test_a_tecplot_zone_that_does_not_say_how_it_is_packed(read):
    t, x = (mesh.ravel() for mesh in np.meshgrid(np.arange(9.0), np.arange(10.0)))
    table = np.c_[t, x, 100 + np.sin(t) * x]
    for numbers in (table, table.T.reshape(-1, 3)):
        data = read(['VARIABLES="t","x","u"', "ZONE I=9, J=10", *lines(" ", *numbers.T)])
        np.testing.assert_allclose([*data.coords.values(), *data.fields.values()], table.T)


def test_a_frame_of_a_gif_may_last_for_several_steps(tmp_path):
    first, *others = (Image.fromarray(np.full((4, 6), 40 * k, np.uint8)) for k in range(5))
    first.save(tmp_path / "a.gif", save_all=True, append_images=others, duration=[40, 40, 200, 40, 40])
    assert load(tmp_path / "a.gif", spacing="t=2,x=1,y=1").grid.axes["t"].tolist() == [0, 2, 4, 14, 16]


def test_the_advice_on_pictures_and_frames_of_text(tmp_path):
    film = np.random.default_rng(0).integers(0, 200, (3, 8, 9), np.uint8)
    first, *others = map(Image.fromarray, film)
    first.save(tmp_path / "a.gif", save_all=True, append_images=others)
    first.save(tmp_path / "a.png")
    (tmp_path / "texts").mkdir()
    for k, frame in enumerate(film):
        np.savetxt(tmp_path / "texts" / f"{k}.csv", frame, "%d", ",")
    np.testing.assert_array_equal(advised(tmp_path / "a.gif", "--spacing")[0].grid.fields["u"], film)
    np.testing.assert_array_equal(advised(tmp_path / "texts", "--times", "--spacing")[0].grid.fields["u"], film)
    (data,) = advised(tmp_path / "a.png", "--axes t,x", "--spacing")
    np.testing.assert_array_equal(data.fields["u"], film[0][data.coords["t"].astype(int), data.coords["x"].astype(int)])


def test_the_advice_on_points_that_carry_their_positions(tmp_path):
    np.save(tmp_path / "a.npy", np.stack([np.outer(T, X), np.outer(A, X)], axis=2))
    (data,) = advised(tmp_path / "a.npy", "--axes t,x,field", "--spacing")
    np.testing.assert_array_equal(list(data.fields.values()), [np.outer(T, X).ravel(), np.outer(A, X).ravel()])


def test_dimensions_go_before_the_names_of_variables(tmp_path):
    axes = {"time": T[:4], "level": [300, 600, 900], "longitude": X[:6], "latitude": Y[::6]}
    values = xr.DataArray(np.random.default_rng(0).random((4, 3, 6, 4)), axes)
    xr.Dataset({"z": 9000 + values, "u": values}).to_netcdf(tmp_path / "a.nc", engine="scipy")
    (data,) = advised(tmp_path / "a.nc", "--fields")
    assert sorted(data.grid.shape) == [3, 4, 4, 6] and list(data.fields) == ["z"] and "flat axes" in data.describe()
    values[:, :, :, 0].drop_vars("latitude").rename(level="temperature").to_netcdf(tmp_path / "b.nc", engine="scipy")
    assert len(advised(tmp_path / "b.nc", "--runs")) == 3
    assert list(advised(tmp_path / "b.nc", "--space")[0].coords) == ["t", "x", "y"]


def test_hdf5s_own_fill_value_and_unsigned_bytes(tmp_path, grid, is_right):
    t, x, u = grid
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"t": t, "x": x, "v": (4 * u + 150).astype("u1").view("i1")})
        file["v"].attrs.update(_Unsigned="true", scale_factor=0.25, add_offset=-37.5)
        file.create_dataset("u", u.shape, float, fillvalue=3.3)[:3] = u[:3]
    assert is_right(load(tmp_path / "a.h5", fields="u"), 15) and is_right(load(tmp_path / "a.h5", fields="v"), name="v")


def test_loads_in_threads_leave_the_warnings_alone(tmp_path, grid, monkeypatch):
    xr.DataArray(grid[2], {"t": grid[0], "x": grid[1]}, name="u").to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    load(tmp_path / "a.nc")  # a library may add filters as it is imported
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(map(len, pool.map(load, [tmp_path / "a.nc"] * 16))) == [20] * 16
    assert warnings.filters == before


def test_fit_takes_a_path_a_frame_or_a_dataset(tmp_path):
    from pdeready import fit

    frame = pd.DataFrame({"t": T, "u": B + np.random.default_rng(0).normal(0, 1e-3, 40)})
    frame.to_csv(tmp_path / "a.csv", index=False)
    sources = [tmp_path / "a.csv", frame, [frame.set_index("t").to_xarray()], Measurements.from_frame(frame)]
    rates = [fit(each, ["u"], time_order=1, progress=False).equation.coefficients["u"] for each in sources]
    assert rates == pytest.approx([-1] * 4, abs=0.02)
