"""The formats of instruments, solvers and cameras."""

import h5py
import numpy as np
import pandas as pd
import pytest
import tifffile
from nptdms import ChannelObject, TdmsWriter
from PIL import Image

from pdeready import InputError, load, load_all
from pdeready.files.doubts import ReadingWarning


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_arrow_files(tmp_path, points, is_right, write):
    frame = pd.DataFrame(points, columns=["t", "x", "u"]).assign(site=pd.Categorical(["a"] * 20))
    frame["t"] = pd.Timestamp("2024", tz="Asia/Tokyo") + pd.to_timedelta(frame["t"], unit="s")
    write(frame, tmp_path / "table")
    assert is_right(load(tmp_path / "table"))


def lvm(grid, x_columns, segments):
    t, _, u = grid
    lines = [
        "LabVIEW Measurement\t",
        "Writer_Version\t2",
        "Separator\tTab",
        "Decimal_Separator\t.",
        f"X_Columns\t{x_columns}",
    ]
    lines += ["Date\t2024/03/10", "Time\t10:12:01.5", "***End_of_Header***\t"]
    join = "\t\t".join if x_columns == "Multi" else "\t".join
    for rows in np.split(np.arange(4), segments):
        own = {"Samples": len(rows), "Y_Unit_Label": "Volts", "X_Dimension": "Time", "X0": t[rows[0]], "Delta_X": 0.5}
        lines += ["\t", "Channels\t5", *(f"{key}\t{join([str(value)] * 5)}" for key, value in own.items())]
        lines += ["***End_of_Header***\t"]
        for first, cells in [
            ("X_Value", ["Untitled", *(f"Untitled {k}" for k in range(1, 5))]),
            *zip(t[rows], u[rows], strict=True),
        ]:
            first = "" if x_columns == "No" and first != "X_Value" else str(first)
            line = first + "\t" + (f"\t{first}\t" if x_columns == "Multi" else "\t").join(map(str, cells))
            lines.append(line + "\tComment" * (first == "X_Value"))
    return "\r\n".join(lines)


@pytest.mark.parametrize("x_columns", ["One", "No", "Multi"])
@pytest.mark.parametrize("segments", [1, 2])
@pytest.mark.parametrize("decimal", ".,")
def test_labview(read, grid, is_right, x_columns, segments, decimal):
    data = read(lvm(grid, x_columns, segments).replace(".", decimal), positions=grid[1])
    assert is_right(data) and data.labels == {"t": "Time (s)", "u": "u (Volts)"}


def test_labview_with_commas_between_cells(read, grid, is_right):
    assert is_right(read(lvm(grid, "One", 1).replace("\t", ",").replace("Tab", "Comma"), positions=grid[1]))


def test_tdms(tmp_path, grid, is_right):
    _, x, u = grid
    clock = {"wf_increment": 0.5, "wf_start_offset": 0.0, "unit_string": "V"}
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment(
            [ChannelObject(g, f"Dev1/ai{k}", u[:, k] + 100 * n, clock) for n, g in enumerate("ab") for k in range(5)]
        )
    first, second = load_all(tmp_path / "a.tdms", positions=x)
    assert is_right(first) and is_right(second, offset=100)


def numbers(values):
    return " ".join(map(str, np.ravel(values)))


def test_tecplot(read, read_all, grid, points, is_right):
    t, x, u = grid
    rows, head = [numbers(point) for point in points], 'TITLE = "a"\nVARIABLES = "t", "x"\n"u"'
    assert is_right(read([head, "ZONE I=5, J=4, F=POINT", *rows]))
    assert is_right(read(["# made today", "variables = t, x, u", "zone", *rows]))
    assert is_right(
        read(
            [
                head,
                'ZONE T="one"',
                " I=5, J=4",
                " DATAPACKING=BLOCK",
                "5*0 5*.5 5*1D0 5*1.5",
                numbers([x] * 4),
                numbers(u),
            ]
        )
    )
    assert is_right(read([head, "ZONE N=20, E=1, F=FEPOINT, ET=TRIANGLE", *rows, "1 2 3"]))
    later = [f"ZONE I=5 SOLUTIONTIME={t[k]} DATAPACKING=BLOCK VARSHARELIST=([1]=1)\n{numbers(u[k])}" for k in (1, 2, 3)]
    assert is_right(
        read(['VARIABLES="x" "u"', "ZONE I=5 SOLUTIONTIME=0 DATAPACKING=BLOCK", numbers([x, u[0]]), *later])
    )
    assert is_right(
        read(['VARIABLES="x" "u"', *(f'ZONE T="t = {t[k]}" F=POINT\n{numbers(np.c_[x, u[k]])}' for k in range(4))])
    )
    runs = read_all([head, "ZONE F=POINT", *rows, "ZONE F=POINT", *(numbers([a, b, c + 1]) for a, b, c in points)])
    assert is_right(runs[1], offset=1)
    with pytest.raises(InputError, match="Zone 1 has 57 numbers"):
        read([head, "ZONE I=5, J=4, F=POINT", *rows[1:]])


def test_openfoam_probes(saved, grid, is_right):
    t, x, u = grid
    probes = [f"# Probe {k} (0.1 {y} 0)" for k, y in enumerate(x)] + ["# Probe 5 (0.1 3 0)  # Not Found"]
    rows = [numbers([time, *row]) for time, row in zip(t, u, strict=True)]

    def along_x(data):
        return type(data)({"t": data.coords["t"], "x": data.coords["y"]}, data.fields)

    data = load(saved([*probes, "#  Probe 0 1 2 3 4 5", "#  Time", *(f"{row} -1e+300" for row in rows)], "T"))
    assert is_right(along_x(data), name="T")
    assert is_right(along_x(load(saved([*probes, "# Time 0 1 2 3 4", *rows], "p"))), name="p")
    assert is_right(load(saved([f"#   x {numbers(x)}", "#   y 0 0 0 0 0", "#   z 0 0 0 0 0", "#   Time", *rows])))
    vectors = [f"{time} " + " ".join(f"({v} {-v} 0)" for v in row) for time, row in zip(t, u, strict=True)]
    data = load(saved([*probes[:5], "# Time 0 1 2 3 4", *vectors], "U"))
    assert (
        list(data.fields) == ["Ux", "Uy"]
        and data.fields["Ux"].tolist() == (-data.fields["Uy"]).tolist() == u.ravel().tolist()
    )


FILM = np.fromfunction(lambda t, y, x: 50 * t + 10 * y + x, (5, 3, 6)).astype(np.uint8)


def is_the_film(data, steps=(1, 1, 1), name="u"):
    t, x, y = (data.coords[axis] / step for axis, step in zip("txy", steps, strict=True))
    return len(data) == FILM.size and np.allclose(data.fields[name], 50 * t + 10 * y + x)


@pytest.mark.parametrize(
    ("name", "mode"), [("a.png", "L"), ("a.png", "RGBA"), ("a.png", "I;16"), ("a.tif", "L"), ("a.bmp", "P")]
)
def test_a_kymograph(tmp_path, is_right, name, mode):
    Image.fromarray(FILM[:, 0].T).convert(mode).save(tmp_path / name)
    with pytest.raises(InputError, match="--axes t,x.*--axes x,t.*--spacing"):
        load(tmp_path / name)
    assert is_right(load(tmp_path / name, axes="x,t", spacing={"t": 5, "x": 1}), 30)


def test_a_film(tmp_path):
    path, frames = tmp_path / "a.tif", [Image.fromarray(frame) for frame in FILM]
    frames[0].save(path, save_all=True, append_images=frames[1:], compression="tiff_lzw")
    assert is_the_film(load(path, spacing="t=2,x=3,y=4"), (2, 3, 4))
    with pytest.raises(InputError, match="--spacing t=1,y=1,x=1"):
        load(path)
    tifffile.imwrite(path, FILM, imagej=True, resolution=(2, 4), metadata={"axes": "TYX", "finterval": 3, "unit": "um"})
    assert is_the_film(data := load(path), (3, 0.5, 0.25)) and data.labels["x"] == "x (um)"
    for k, frame in enumerate(frames):
        frame.save(tmp_path / f"frame{k}.png")
    assert is_the_film(load(list(tmp_path.glob("*.png")), spacing="t=1,x=1,y=1"))


def test_a_film_that_was_cut_short_is_not_read_in_silence(tmp_path):
    path = tmp_path / "a.tif"
    for frame in FILM:
        tifffile.imwrite(path, frame, append=True, metadata=None)
    assert is_the_film(load(path, spacing="t=1,x=1,y=1"))
    with tifffile.TiffFile(path) as file:
        last = file.pages[-1].offset
    path.write_bytes(path.read_bytes()[:last])
    with pytest.warns(ReadingWarning, match="may be damaged"):
        assert len(load(path, spacing="t=1,x=1,y=1")) == FILM[:-1].size


def test_colours_are_chosen_by_name(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.stack([FILM // 2, FILM, 255 - FILM], axis=-1), photometric="rgb")
    with pytest.raises(InputError, match="'red', 'green', 'blue'"):
        load(tmp_path / "a.tif", spacing="t=1,x=1,y=1")
    assert is_the_film(load(tmp_path / "a.tif", spacing="t=1,x=1,y=1", fields="green"), name="green")


def test_hdf5_links_open_handles_and_missing_filters(tmp_path, grid, is_right):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w") as file:
        file.update({"raw/a": grid[0], "raw/b": grid[1], "raw/u": grid[2], "t": h5py.SoftLink("/raw/a")})
        file.update({"x": file["raw/b"], "same": h5py.SoftLink("/raw/u"), "away": h5py.ExternalLink("gone.h5", "/")})
    with h5py.File(path):
        assert is_right(load(path, fields="u")) and is_right(load(path, fields="same"), name="same")
    with h5py.File(path, "r+") as file:
        del file["raw/u"]
        packed = file.create_dataset("u", (4, 5), float, chunks=(4, 5), compression=32015, allow_unknown_filter=True)
        packed.id.write_direct_chunk((0, 0), b"not zstd")
    if not h5py.h5z.filter_avail(32015):
        with pytest.raises(InputError, match="zstd"):
            load(path)
