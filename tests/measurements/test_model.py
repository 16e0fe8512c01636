import datetime

import numpy as np
import pytest

from pdeready import InputError, Measurements

T, X = np.arange(4.0), np.linspace(-1, 1, 5)
TT, XX = np.meshgrid(T, X, indexing="ij")
U = 10 * TT + XX


def follows_the_law(data):
    return len(data) == 20 and np.allclose(data.fields["u"], 10 * data.coords["t"] + data.coords["x"])


@pytest.mark.parametrize("form", [lambda a: a, np.ravel, lambda a: a.ravel().tolist(), lambda a: a.reshape(-1, 1)])
def test_points_in_any_form_give_flat_float_columns(form):
    data = Measurements.from_points({"x": form(XX), "Time": form(TT.astype(np.uint8))}, {"u": form(U)})
    assert list(data.coords) == ["t", "x"] and data.labels == {"t": "Time"}
    assert data.coords["t"].dtype == np.float64 and follows_the_law(data)


@pytest.mark.parametrize(
    ("coords", "values"),
    [
        ({"t": T, "x": X}, U),
        ({"x": X, "t": T}, U.T),
        ({"t": T[:, None], "x": X.tolist()}, U.tolist()),
        ({"t": TT, "x": XX}, U),
        ({"t": TT.T, "x": XX.T}, U.T),
        ({"t": TT.T, "x": XX.T}, U),
        ({"t": T, "x": XX}, U),
        ({"tau": T, "x": X}, U),
    ],
)
def test_grid_axes_follow_the_order_given(coords, values):
    assert follows_the_law(Measurements.from_grid(coords, {"u": values}))


def test_arrays_are_copied():
    t, u = TT.ravel().copy(), U.ravel().copy()
    data = Measurements.from_points({"t": t, "x": XX}, {"u": u})
    t[:], u[:] = 0, 0
    assert follows_the_law(data)


@pytest.mark.parametrize(
    ("build", "coords", "fields", "cause"),
    [
        ("from_points", {"t": T, "x": X}, {"u": U}, "lengths differ: t has 4, x has 5, u has 20"),
        ("from_points", {"t": TT, "x": XX}, {"u": U.T}, "shapes differ"),
        ("from_points", {"t": TT, "x": XX}, {"u": U * np.nan}, "'u' has no finite values"),
        ("from_points", {"t": [], "x": []}, {"u": []}, "no points"),
        ("from_points", {"a": T, "b": T}, {"u": T}, "which .* is time"),
        ("from_points", {"t": T, "x": T}, {"u": [1, 2, "three", 4]}, "'three'"),
        ("from_points", {"t": T, "x": T}, {"u": [[1, 2], [3]]}, "differ in length"),
        ("from_points", {"t": T, "x": T * 1j}, {"u": T}, "real numbers"),
        ("from_points", {"t": T, "x": T}, {}, "at least one"),
        ("from_points", (T, T), {"u": T}, "by name"),
        ("from_grid", {"t": T, "x": X}, {"u": U.T}, r"\(5, 4\).*\(4, 5\).*Transpose"),
        ("from_grid", {"t": T, "x": T}, {"u": T}, "from_points"),
        ("from_grid", {"t": np.arange(1e5), "x": np.arange(1e5)}, {"u": np.broadcast_to(0.0, (10**5,) * 2)}, "limit"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(build, coords, fields, cause):
    with pytest.raises(InputError, match=cause):
        getattr(Measurements, build)(coords, fields)


def test_a_row_stays_while_one_field_is_measured():
    u = np.ma.array([1, 2, 3, 4, 5], mask=[0, 1, 1, 0, 0])
    data = Measurements.from_points({"t": [0, 1, 2, None, 4], "x": X}, {"u": u, "v": [np.inf, 7, np.nan, 8, 9]})
    np.testing.assert_array_equal(data.fields["u"], [1, np.nan, 5])
    np.testing.assert_array_equal(data.fields["v"], [np.nan, 7, 9])
    assert list(data.left_out.values()) == [1, 1]


@pytest.mark.parametrize(
    "times",
    [
        np.datetime64("2024-02-28T23:59") + np.arange(4) * np.timedelta64(1, "m"),
        [datetime.datetime(2024, 1, 1, 5, k, tzinfo=datetime.UTC) for k in range(4)],
        [datetime.timedelta(minutes=k) for k in range(4)],
    ],
)
def test_timestamps_become_seconds(times):
    data = Measurements.from_grid({"x": X, "when": times}, {"u": U.T})
    assert np.unique(data.coords["t"]).tolist() == [0, 60, 120, 180]


def test_a_complex_field_is_split_unless_it_is_only_rounding():
    data = Measurements.from_grid({"t": T, "x": X}, {"u": U + 1e-9j, "w": U + 0.01j * XX}, inputs=["w"])
    assert list(data.fields) == ["u", "w_re", "w_im"] and data.inputs == ("w_re", "w_im")
    np.testing.assert_array_equal(data.fields["w_im"], 0.01 * XX.ravel())
    assert follows_the_law(data) and "rounding" in data.notes[0]


def test_awkward_names_become_plain_and_keep_their_labels():
    headers = ["u_x", "u", "lambda", "sin", "<b>$x", "Dye conc. (µM)", "t", "2"]
    data = Measurements.from_grid({"t": T, "Position (m)": X}, dict.fromkeys(headers, U))
    assert list(data.coords) == ["t", "x"]
    assert list(data.fields) == ["ux", "u", "lambda1", "sin1", "b_x", "Dye_conc", "t1", "u1"]
    assert [data.labels.get(name, name) for name in data.fields] == headers


def test_noise_is_a_share_of_the_whole_fields_deviation():
    t, x = np.arange(200.0), np.arange(100.0)
    whole = Measurements.from_grid({"t": t, "x": x}, {"u": t[:, None] + x, "w": 9 * x + 0 * t[:, None]}, ["w"])
    data = whole.sample(10_000, noise=0.5, seed=3)
    assert len(set(zip(*data.coords.values(), strict=True))) == 10_000
    for name, clean in {"u": data.coords["t"] + data.coords["x"], "w": 9 * data.coords["x"]}.items():
        assert np.std(data.fields[name] - clean) == pytest.approx(0.5 * whole.fields[name].std(), rel=0.03)
    np.testing.assert_array_equal(data.fields["u"], whole.sample(10_000, 0.5, 3).fields["u"])


@pytest.mark.parametrize("options", [{"points": 21}, {"points": 0}, {"points": 2.5}, {"noise": -1}, {"seed": -1}])
def test_sample_names_a_bad_option(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Measurements.from_grid({"t": T, "x": X}, {"u": U}).sample(**{"points": 5} | options)


def test_merge_puts_parts_on_one_clock():
    noon = np.datetime64("2024-01-01T12:00")
    late = Measurements.from_points({"t": noon + np.timedelta64(2, "m"), "x": [0, 1]}, {"u": [1, 2]})
    early = Measurements.from_points({"x": [5], "t": [noon]}, {"w": [3]}, inputs="w")
    data = Measurements.merge(late, early)
    assert data.coords["t"].tolist() == [120, 120, 0] and data.coords["x"].tolist() == [0, 1, 5]
    np.testing.assert_array_equal(data.fields["w"], [np.nan, np.nan, 3])
    assert repr(data) == "<Measurements of u, w (input) at 3 points in (t, x)>"


@pytest.mark.parametrize(("name", "cause"), [("y", "coordinates"), ("x (mm)", "Convert")])
def test_merge_refuses_parts_that_do_not_match(name, cause):
    parts = [Measurements.from_grid({"t": T, space: X}, {"u": U}) for space in ("x (m)", name)]
    with pytest.raises(InputError, match=cause):
        Measurements.merge(*parts)


def test_description_shows_ranges_labels_and_rows_left_out():
    data = Measurements.from_grid({"Time (s)": T + 1.7e9, "x": X}, {"u": np.where(XX == 0, np.nan, U)})
    lines = [" ".join(line.split()) for line in data.describe().splitlines()]
    assert "t time 16 4 1700000000 1700000003 1700000001.5 Time (s)" in lines
    assert "u field 16 16 -1 31 15" in lines
    assert "Rows left out: 4 (the measured value is missing or infinite)" in lines
