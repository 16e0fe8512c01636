"""Any text gives a result or an InputError. The seeds are fixed, so a failure can be run again."""

import random

import numpy as np
import pytest

from pdeready import InputError, load_all
from pdeready.terms.algebra import Variables
from pdeready.terms.parse import parse_term

HEADERS = "t|time|Date|x|depth (cm)|y|u|v|sigma|u_err|CI95|run|variable|unit|sensor|T_5cm|T_10cm|TC1|TC2"
HEADERS += "|year|month|day|DOY|hour|min|hhmm|lon|0|1|2.5|x=1|x=2|5 s|10 s||#|flag|T|t\\x|2024-01-01"
CELLS = "|nan|-9999|1e36|1e999|inf|0|1,5|1+2j|a|b|T5cm|2024-10-27 02:00|01/02/03|10:30|23:59:59|20240131"
CELLS += '|930|"|***|−1|=A1'
LINES = "|# t = 1|# run 2|Run 2|ZONE I=2|x,1,2|,1,2,3|time,,,|# depths: 1 2|# missing_value=0"
LINES += "|***End_of_Header***|(1 2 3)"
STARTS = [
    "LabVIEW Measurement\nX0\t0\nDelta_X\t1\n***End_of_Header***\nX_Value\ta\tX_Value\tb\n",
    'VARIABLES="t" "x" "u"\nZONE SOLUTIONTIME=1\n',
    "# Probe 0 (0 0 0)\n# Probe 1 (1 0 0)\n",
]
OPTIONS = {
    "positions": ["0,1", "0,1,2", "5", "TC1=0,TC2=1", "x=0,1,y=2,3"],
    "spacing": ["t=1", "x=1", "t=1,x=1"],
    "times": ["0,1", "3"],
    "sensors": ["2:", "T*", "1,2"],
    "axes": ["t,x", "x,t"],
    "time": ["t", "1", "Date", "none"],
    "space": ["x", "2", "none"],
    "fields": ["u", "T", "u,v"],
    "inputs": ["v", "2"],
    "errors": ["sigma", "u=v", "none"],
    "columns": ["t,x,u"],
    "runs": ["restart", "none", "sensor"],
    "missing": ["0", "a"],
    "time_format": ["%H%M", "excel", "%Y%j"],
    "timezone": ["Europe/Berlin"],
}


def random_table(rng):
    width, height, separator = rng.randint(2, 6), rng.randint(1, 14), rng.choice(",,,;\t ")
    headers = rng.choice([[], ["t"], ["t", "x"], ["t", "x", "u"]]) + rng.choices(HEADERS.split("|"), k=width)
    kinds = [
        lambda i: i,
        lambda i: i // 3,
        lambda i: i % 3,
        lambda i: round(rng.gauss(0, 5), 2),
        lambda i: "ab"[i % 2],
        lambda i: f"2024-10-27 0{i // 2 % 4}:00",
        lambda i, cell=rng.choice(CELLS.split("|")): cell,  # noqa: B008
    ]
    columns = rng.choices(kinds, [3, 3, 3, 6, 1, 1, 1], k=width)
    rows = [
        [rng.choice(CELLS.split("|")) if rng.random() < 0.02 else kind(i) for kind in columns] for i in range(height)
    ]
    lines = [separator.join(map(str, row)) for row in [headers[:width]] * (rng.random() < 0.85) + rows]
    while rng.random() < 0.3:
        lines.insert(rng.randint(0, len(lines)), rng.choice(LINES.split("|")).replace(",", separator))
    text = rng.choice(STARTS) * (rng.random() < 0.1) + "\n".join(lines)
    cut = rng.randrange(len(text) + 1)
    return text[:cut] + text[cut + rng.randint(1, 4) :] if rng.random() < 0.2 else text


@pytest.mark.filterwarnings("error", "ignore::pdeready.files.doubts.ReadingWarning")
@pytest.mark.parametrize("seed", range(3))
def test_the_text_reader(tmp_path, seed):
    rng, path, outcomes = random.Random(seed), tmp_path / "a.csv", set()
    for _ in range(300):
        path.write_text(text := random_table(rng), encoding="utf-8")
        options = {name: rng.choice(OPTIONS[name]) for name in rng.sample(list(OPTIONS), rng.choice([0, 0, 1, 2]))}
        try:
            experiments = load_all(path, **options)
        except InputError as error:
            assert error.__cause__ is None, (text, options)  # an error of ours, and no crash under another name
            outcomes.add("refused")
            continue
        for data in experiments:
            assert all(np.isfinite(axis).all() for axis in data.coords.values()), (text, options)
            is_told = "was found, so this was read as" in data.describe() or "none" in options.values()
            assert len(data.coords) > 1 or is_told, (text, options)
        outcomes.add("read")
    assert outcomes == {"read", "refused"}


TOKENS = (
    "u v u_x u_xx v_t x t pi 0 1 2 0.5 1e308 1e-320 99 sin( exp( log( sqrt( abs( ( ( ) ) )_x + - * * / ^ ** ² _ . é , '"
)


def random_term(rng, depth=3):
    if not depth or rng.random() < 0.3:
        return rng.choice(TOKENS.split()[:15])
    form = rng.choice(
        ["{}+{}", "{}-{}", "{}*{}", "{}/({})", "({})^({})", "({})_x", "sin({})", "log({})", "abs({})", "exp({})"]
    )
    return form.format(random_term(rng, depth - 1), random_term(rng, depth - 1))


@pytest.mark.parametrize("seed", range(2))
def test_the_term_parser(seed):
    rng, variables, names = random.Random(seed), Variables(("t", "x"), ("u", "v")), []
    for _ in range(300):
        text = random_term(rng) if rng.random() < 0.5 else "".join(rng.choices(TOKENS.split(), k=rng.randint(0, 8)))
        try:
            names.append(parse_term(text, variables).name)
        except InputError:
            continue
        assert parse_term(names[-1], variables).name == names[-1], text
    assert 30 < len(names) < 270
