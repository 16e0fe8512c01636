import datetime

import numpy as np
import openpyxl
import pytest

from pdeready import InputError, load


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.active.append(["Notes on run 3"])
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return write


def long_rows(t, x, u):
    return [["Time (s)", "X", "u"], *([t[i], x[j], u[i, j]] for i, j in np.ndindex(u.shape))]


def test_a_table_anywhere_on_the_only_sheet_with_numbers(workbook, grid, is_right):
    rows = [["Run 3"], [], *([None, *row] for row in long_rows(*grid)), [], [None, 1, 2, "#N/A"]]
    data = load(workbook(run=rows))
    assert is_right(data) and sum(data.left_out.values()) == 1 and "'run'" in data.notes[0]


def test_two_sheets_of_numbers_need_a_choice(workbook, grid, is_right):
    t, x, u = grid
    path = workbook(first=long_rows(t, x, -u), second=[["t", *x], *np.c_[t, u].tolist()])
    with pytest.raises(InputError, match="--sheet first"):
        load(path)
    assert is_right(load(path, sheet="Second")) and is_right(load(path, sheet=3))
    with pytest.raises(InputError, match="no sheet 'third'"):
        load(path, sheet="third")


@pytest.mark.parametrize(
    "times",
    [
        [datetime.datetime(2024, 2, 1), datetime.datetime(2024, 2, 1, 0, 1, 30)],
        [datetime.time(0), datetime.time(0, 1, 30)],
        [datetime.timedelta(0), datetime.timedelta(seconds=90)],
    ],
)
def test_cells_of_time(workbook, times):
    data = load(workbook(run=[["when", "x", "u"], [times[0], 0, 1.234], [times[1], 1, 2]]))
    assert data.coords["t"].tolist() == [0, 90] and data.fields["u"].tolist() == [1.234, 2]


def test_a_mistyped_cell_is_named_by_its_row(workbook, grid):
    with pytest.raises(InputError, match=r"'3 kg' \(row 22\)"):
        load(workbook(run=[*long_rows(*grid), [1, 2, "3 kg"]]))


@pytest.mark.parametrize(
    ("style", "days", "seconds"),
    [("mm:ss.000", 0.025 / 86_400, 0.025), ("h:mm:ss", 1.5, 129_600), ("[h]:mm:ss", 1.5, 129_600)],
)
def test_short_and_long_durations_are_exact(workbook, style, days, seconds):
    path = workbook(run=[["t", "x", "u"], [0, 0, 1.5], [days, 1, 2]])
    book = openpyxl.load_workbook(path)
    book["run"]["A2"].number_format = book["run"]["A3"].number_format = style
    book.save(path)
    assert load(path).coords["t"].tolist() == [0, seconds]


@pytest.mark.filterwarnings("error")
def test_what_openpyxl_drops_is_no_warning(workbook, grid, is_right):
    book = openpyxl.load_workbook(path := workbook(run=long_rows(*grid)))
    book._named_styles.clear()  # as many programs write it
    book.save(path)
    with pytest.warns(UserWarning, match="default style"):
        openpyxl.load_workbook(path)
    assert is_right(load(path))
