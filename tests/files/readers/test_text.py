import gzip
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdeready import InputError, load
from pdeready.files.tables import parsing as text_reader
from pdeready.measurements import limits

POINTS = [(t / 2, 0.75 * x - 1.25, 5 * t + 0.75 * x - 1.25) for t in range(4) for x in range(5)]


def table(header="t,x,u", row="{t},{x},{u}"):
    return "\n".join([header, *(row.format(i=i, t=t, x=x, u=u) for i, (t, x, u) in enumerate(POINTS))]) + "\n"


FORMS = {
    "plain": table(),
    "mark": table().encode("utf-8-sig"),
    "utf-16": table().replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": table().encode("utf-16-be"),
    "code page": table("t,x (µm),u (°C)").encode("cp1252"),
    "gzip": gzip.compress(table().encode()),
    "old line ends": table().replace("\n", "\r"),
    "semicolons": table().replace(",", ";").replace(".", ","),
    "quoted decimal commas": table(row='"{t}","{x}","{u}"').replace(".", ","),
    "spaces and decimal commas": table().replace(",", " ").replace(".", ","),
    "aligned": table("  Time (s)   x (m)   u", "  {t:6}  {x:8} \t {u:8}  "),
    "spaces in names": table("Elapsed time   Position x   u", "{t} {x} {u}"),
    "capitals": table("T,X,U"),
    "units": table("Time (s),Position [mm],u / K"),
    "units in names": table("time_s,x_mm,u"),
    "row of units": table("t,x,u\ns,m,1"),
    "row of no units": table("t,x,u\n-,-,-"),
    "title": "Tank run 3, left side\nDate,2024-05-01\nGain,1,2\n\n" + table(),
    "padded title": "Run 3,,\n,,\n" + table(),
    "group names": "where,,what\n" + table(),
    "savetxt": table("# made today\n# t x u", "{t:.18e} {x:.18e} {u:.18e}"),
    "savetxt with commas": table("# t x u\n# 20 points"),
    "savetxt with commas in the header": table("# t, x, u", "{t} {x} {u}"),
    "index": table(",t,x,u", "{i},{t},{x},{u}"),
    "named index": table("#,tt,x,u", "{i},{t},{x},{u}"),
    "row numbers of R": table('"t" "x" "u"', '"{i}" {t} {x} {u}'),
    "order": table("u,x,time", "{u},{x},{t}"),
    "other columns": table("sensor,t,x,z,u,u_err,who", 'A{i},{t},{x},0,{u},0.{i},"Ann, or\nBob"'),
    "empty rows": table().replace("\n0.5,", "\n\n   \n,,\n# a remark, on\n0.5,") + ",,\n\n",
    "last separators": table("t,x,u,", "{t},{x},{u},,"),
    "blanks": table("t , x , u", "{t} , {x} , {u} "),
    "declared separator": "sep=;\n" + table().replace(",", ";"),
    "markdown": table("| t | x | u |\n|---|---|---|", "| {t} | {x} | {u} |"),
    "line breaks in the header": table('"Time\n(s)","Position\n(mm)","u\n(K)"'),
    "a line break in the last name": table('t,x,"u\n(K)"'),
    "the most lines above the data": "# remark\n" * 999 + table(),
    "appended exports": table().replace("\n1.0,-1.25", "\nt,x,u\n1.0,-1.25"),
    "campbell": table(
        '"TOA5","Plot","CR1000","12","Std.32","CPU:a.CR1","56","Hourly"\n"t","RECORD","x","u"\n"s","RN","cm","K"\n"","","Smp","Avg"',
        "{t},{i},{x},{u}",
    ),
    "paraview": table(
        '"TimeStep","Time","u","vtkValidPointMask","Points:0","Points:1","Points:2"', "{i},{t},{u},1,{x},0,0"
    ),
    "minus signs": table().replace("-", "−"),
    "fortran": table(row="{t:E},{x:E},{u:E}").replace("E", "D"),
    "rounding in the imaginary part": table(row="{t},{x},({u}+1e-12j)"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_as_a_clean_one(read, is_right, form):
    data = read(FORMS[form])
    assert is_right(data) and not data.left_out


def wide(corner="t", header="{}", by_time=True):
    t, x = np.arange(4) / 2, np.arange(5) * 0.75 - 1.25
    rows, columns, u = (t, x, 10 * t[:, None] + x) if by_time else (x, t, 10 * t + x[:, None])
    lines = [[corner, *map(header.format, columns)], *([row, *values] for row, values in zip(rows, u, strict=True))]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("contents", "options"),
    [
        (wide(), {}),
        ("Run 3\n\n" + wide("Time (s)").replace(",", ";").replace(".", ","), {}),
        ("# " + wide().replace(",", " "), {}),
        (wide("x", by_time=False), {}),
        (wide("t\\x"), {}),
        (wide("x/t", by_time=False), {}),
        (wide("", "x={}"), {}),
        (wide("t", "u(x={} m)"), {}),
        (wide("", "{} s", by_time=False), {}),
        (wide(""), {"axes": "t,x"}),
        (wide("", by_time=False), {"axes": ["x", "t"]}),
    ],
)
def test_wide_tables(read, is_right, contents, options):
    assert is_right(read(contents, **options))


@pytest.mark.parametrize(
    ("contents", "flag", "options"),
    [
        (table("t,time,x,u", "{i},{t},{x},{u}"), "--time t", {"time": "time"}),
        (table("age,x,u"), "--time NAME", {"time": "AGE"}),
        (table("t,along,u"), "--space NAME", {"space": "along"}),
        (table("t,x_px,x_mm,u", "{t},{i},{x},{u}"), "--space x_px", {"space": ["x_mm"]}),
        (table("# no names"), "--columns t,x,u", {"columns": "t,x,u"}),
        (wide(""), "--axes t,x", {"axes": "t,x"}),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, is_right, contents, flag, options):
    with pytest.raises(InputError, match=re.escape(flag)) as caught:
        read(contents)
    assert f"{next(iter(options))}=" in str(caught.value)
    assert is_right(read(contents, **options))


@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ("2024-02-28 23:00:00", "2024-03-01 00:00:00.5", 90_000.5),
        ("2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00", 3600),
        ("13/01/2024", "01/02/2024", 19 * 86_400),
        ("1/31/24 11:30 PM", "2/1/24 1:00 AM", 5400),
        ("31.01.2024 10:00", "01.02.2024 10:00", 86_400),
        ("31 Jan 2024", "1 Feb 2024", 86_400),
        ("12:00 AM", "1:00:30 PM", 46_830),
        ("00:00:00", "01:00:30", 3630),
    ],
)
def test_timestamps_become_seconds(read, first, second, seconds):
    assert read(f"when,x,u\n{first},0,1\n{second},1,2\n").coords["t"].tolist() == [0, seconds]


def test_date_and_time_in_two_columns_are_joined(read):
    data = read("Date Time x u\n2024-01-31 23:59 0 1\n2024-02-01 00:01 1 2\n")
    assert data.coords["t"].tolist() == [0, 120]


@pytest.mark.parametrize(("unit", "seconds"), [("hh:mm", 5400), ("mm:ss", 90)])
def test_the_header_settles_a_short_clock_time(read, unit, seconds):
    assert read(f"Time ({unit}),x,u\n00:00,0,1\n01:30,1,2\n").coords["t"].tolist() == [0, seconds]


def test_day_or_month_first_is_never_guessed(read):
    contents = "time,x,u\n01/02/2024,0,1\n01/03/2024,1,2\n"
    with pytest.raises(InputError, match="line 2.*--dates day-first"):
        read(contents)
    assert read(contents, dates="day-first").coords["t"][1] == 29 * 86_400
    assert read(contents, dates="month-first").coords["t"][1] == 86_400


def test_a_comma_that_may_mark_thousands_is_never_guessed(read):
    contents = "t\tx\tu\n0\t1\t1,234\n1\t2\t5,678\n"
    with pytest.raises(InputError, match="--decimal"):
        read(contents)
    assert [read(contents, decimal=mark).fields["u"][0] for mark in ",."] == [1.234, 1234]
    assert read("t;x;u\n0,5;1;1.234,5\n1;2;1.234\n").fields["u"].tolist() == [1234.5, 1234]


def test_rows_with_missing_values_are_counted(read, is_right):
    gaps = "#N/A,1,2\n,1,2\nNaN,NaN,NaN\n1,1,\n1,1,n/a\n1,1,inf\n1,1,#DIV/0!\n"
    data = read(table("t,x,u\n" + gaps.strip()))
    assert is_right(data) and list(data.left_out.values()) == [3, 4]


def test_several_fields_inputs_and_dimensions(read):
    data = read(table("y,Time,x,T (K),wind,psi", "{u},{t},{x},{i}.5,{x},{t}+{u}i").replace("+-", "-"), inputs="wind")
    assert list(data.coords) == ["t", "x", "y"] and list(data.fields) == ["T", "psi_re", "psi_im", "wind"]
    assert data.inputs == ("wind",) and data.labels["T"] == "T (K)"
    np.testing.assert_array_equal(data.fields["psi_im"], data.coords["y"])


@pytest.mark.parametrize(
    ("contents", "options", "cause"),
    [
        ("", {}, "empty"),
        ("t,x,u\n", {}, "No rows"),
        (b"\x7fELF\x02\x01\0\0\0\rnot a table", {}, "format that cannot be read"),
        (table("t,x,u\nabout 1,2,3"), {}, r"'about 1' \(line 2\)"),
        (table() + "\n1,2,3 kg\n", {}, r"'3 kg' \(line 23\)"),
        (table() + "1,2,3,5\n", {}, "Line 22 has 4 cells"),
        (table() + '1,2,"3\n', {}, "quotation mark"),
        (table().replace(".", ","), {}, "cells"),
        (table("t,x,u,u", "{t},{x},{u},{u}"), {}, "More than one column"),
        (table(row="{t},{x},"), {}, "'u' has no finite values"),
        (table("t,x", "{t},{x}"), {}, "No column of measured values"),
        ("t,x,u\n2024-02-30,0,1\n2024-02-01,1,2\n", {}, "2024-02-30.*no valid time"),
        ("t,x,u\n10:30,0,1\n10:31,1,2\n", {}, r"\(hh:mm\) or \(mm:ss\)"),
        ("t,x,u\n00:01:00,1,2\n23:59:00,0,1\n23:58:00,2,1\n", {}, "midnight"),
        ("date,x,u\n20240131,0,1\n20240132,1,2\n", {}, "not all are valid"),
        (table("t,x,u,who", '{t},{x},{u},"'), {}, "quotation mark in line 2"),
        (wide().replace(",-0.5,", ",n/a,", 1), {}, "Column 3 .* headed 'n/a'"),
        (table("t,x_0,x_1"), {}, "--space|--fields"),
        (table(), {"fields": "v"}, "--fields v.*'t', 'x', 'u'"),
        (table(), {"fields": "x", "space": "x"}, "named twice"),
        (table(), {"columns": "a,b"}, "3 columns"),
        (table(), {"encoding": "rot13"}, "no encoding"),
        (table(), {"decimal": ";"}, "decimal must"),
        pytest.param("# remark\n" * 1010 + table(), {}, "1,000 lines, which is the limit", id="a long preamble"),
        pytest.param(table() + "1,2," + "3" * (text_reader.MAX_LINE - 3), {}, "limit", id="a line just too long"),
        pytest.param("1," * 3_000_000, {}, "limit", id="one long line"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else None,
)
def test_a_bad_file_is_refused_with_the_cause(read, contents, options, cause):
    with pytest.raises(InputError, match=cause):
        read(contents, **options)


def test_only_text_in_a_code_page_is_said_to_be(read):
    plain = read(table("site,t,x,u,Remarks", "plot A,{t},{x},{u},checked"))
    assert "cp1252" not in plain.describe() and "cp1252" in read(FORMS["code page"]).describe()


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path, cause in ((tmp_path / "none.csv", "does not exist"), (tmp_path, "no set of numbered files")):
        with pytest.raises(InputError, match=cause):
            load(path)


def test_blocks_join_without_a_seam(read, is_right, monkeypatch):
    monkeypatch.setattr(text_reader, "_BLOCK", 100)
    assert is_right(read(FORMS["empty rows"])) and is_right(read(FORMS["other columns"]))
    with pytest.raises(InputError, match=r"line 22\)"):
        read(table() + "1,2,x\n")
    monkeypatch.setattr(limits, "MAX_NUMBERS", 50)
    with pytest.raises(InputError, match="limit is 50"):
        read(table())


@pytest.mark.filterwarnings("ignore::pdeready.files.doubts.ReadingWarning")
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(st.tuples(*[st.floats(-1e30, 1e30, allow_subnormal=False)] * 3), min_size=1, max_size=8),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    order=st.permutations(range(3)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "Größe; run 2\n", "# 1 2 3\n"]),
)
def test_any_numbers_survive_any_dialect(tmp_path_factory, rows, marks, order, encoding, end, title):
    rows = list(dict.fromkeys([*rows, (0.5, 0.5, 0.5)]))  # the last shows the decimal mark
    lines = [["txu"[k] for k in order], *([repr(row[k]).replace(".", marks[1]) for k in order] for row in rows)]
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes((title + end.join(map(marks[0].join, lines))).encode(encoding))
    data = load(path, missing=[], time_format="number")
    np.testing.assert_array_equal(np.c_[data.coords["t"], data.coords["x"], data.fields["u"]], rows)
