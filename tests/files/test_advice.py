"""An error's advice works on that very file, and leads to the right reading."""

import re
import shlex

import numpy as np
import pytest

from pdeready import InputError
from pdeready.cli.arguments import make_parser
from pdeready.cli.reading import read_files

# With positions that count from 0 and steps of 1, the numbers that a message suggests are the right ones.
T, X = np.arange(8.0), np.arange(5.0)
U = 50 + 10 * T[:, None] ** 1.5 + 3 * X
LONG = [(T[i], X[j], U[i, j]) for i, j in np.ndindex(U.shape)]
WIDE = np.c_[T, U].tolist()

# The files, and which of the message's suggestions fit them.
CASES = {
    "numbered sensors": ([["time,battery,TC0,TC1,TC2,TC3,TC4", *np.c_[T, 12 - T / 99, U]]], [0]),
    "named sensors": ([["time,a,b,c,d,e", *WIDE]], [0]),
    "sensors by row": ([["t,probe,u", *((t, "pqrsv"[int(x)], u) for t, x, u in LONG)]], [0]),
    "a file for each sensor": ([["t,u", *np.c_[T, U[:, j]]] for j in range(5)], [0]),
    "a file for each time": ([["x,u", *np.c_[X, U[i]]] for i in range(8)], [0]),
    "a column for each time": ([[("x", *(f"scan{k}" for k in range(8))), *np.c_[X, U.T]]], [0]),
    "no header": ([LONG], [0]),
    "a logger with no header": ([WIDE], [1, 2]),
    "a line scan": ([np.c_[X, U.T].tolist()], [7, "--spacing t=1"]),
    "volts and degrees": ([np.c_[T, np.stack([U / 1000, U], axis=2).reshape(8, 10)].tolist()], [2, 3]),
    "a bare matrix": ([U.tolist()], [6, 8]),
    "no times": ([["TC0,TC1,TC2,TC3,TC4", *U]], [1]),
    "an empty corner": ([[("", *X), *WIDE]], [0]),
    "equal positions": ([["t,0,0,0,0,0", *WIDE]], [0]),
    "a coarse and a fine time": ([["date,time (s),x,u", *(("2024-01-31", *row) for row in LONG)]], [0]),
    "two positions": ([["t,x_px,x_mm,u", *((t, x, x, u) for t, x, u in LONG)]], [0]),
    "a word for no value": ([["t,x,u", *LONG, (9, 1, "ERR")]], [0]),
    "a short clock": ([["t,x,u", *((f"0:0{t:.0f}", x, u) for t, x, u in LONG)]], [1]),
}


def is_right(data):
    (t, x), (u,) = data.coords.values(), data.fields.values()
    return len(data) == U.size and np.allclose(u, 50 + 10 * t**1.5 + 3 * x)


@pytest.mark.parametrize("case", CASES)
def test_following_the_advice_reads_the_file_right(saved, case):
    files, choices = CASES[case]
    words = ["inspect", *(str(saved(rows, f"part{k}.csv")) for k, rows in enumerate(files))]
    for _ in range(2):  # a file may raise two questions
        try:
            (data,) = read_files(make_parser().parse_args(words))
            break
        except InputError as error:
            suggestions = re.findall(r"\((--[\w-]+ (?:'[^']*'|\S+?))\)", str(error))
            chosen = (k if isinstance(k, str) else suggestions[min(k, len(suggestions) - 1)] for k in choices)
            words += shlex.split(" ".join(chosen))
    else:
        (data,) = read_files(make_parser().parse_args(words))
    assert len(words) > 1 + len(files) and is_right(data), words
