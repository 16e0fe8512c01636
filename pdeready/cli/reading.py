"""The flags that say how to read the files, and the reading itself."""

import argparse
from typing import Any

import pdeready
from pdeready.errors import InputError
from pdeready.measurements import Measurements

_NAMES: dict[str, Any] = {"action": "append", "metavar": "NAMES"}
_VALUES: dict[str, Any] = {"action": "append", "metavar": "VALUES"}
_FLAGS: dict[str, dict[str, Any]] = {
    "time": {"metavar": "NAME", "help": "the column or array that holds time; or none, for a steady field"},
    "space": {**_NAMES, "help": "those that hold positions, such as x,y; or none, for ordinary differential equations"},
    "fields": {**_NAMES, "help": "those to find equations for"},
    "inputs": {**_NAMES, "help": "those that may appear in terms but get no equation"},
    "errors": {**_NAMES, "help": "those that hold uncertainties, such as u=sigma; or none"},
    "positions": {**_VALUES, "help": "a position for each sensor's column or file, such as 0,5,10; or a file of them"},
    "times": {**_VALUES, "help": "a time for each row, column, frame or file; or a file of them"},
    "spacing": {
        **_VALUES,
        "metavar": "STEPS",
        "help": "the step along each axis that the file lacks, such as t=0.1,x=2",
    },
    "sensors": {**_NAMES, "help": "the columns that --positions are for, such as TC1,TC2 or 'T*' or 2:9"},
    "axes": {**_NAMES, "help": "the order of a grid's axes, or of a wide table's rows and columns, such as t,x"},
    "columns": {**_NAMES, "help": "names for the columns of a table that has none, such as t,x,u"},
    "runs": {"metavar": "NAME", "help": "the column or axis that tells experiments apart; or restart, columns or none"},
    "run": {**_NAMES, "help": "the experiments to keep, by label or by number from 1"},
    "missing": {**_VALUES, "help": "the numbers or words that mean no value, such as -9999; or none"},
    "sheet": {"metavar": "NAME", "help": "a workbook's sheet, by name or by its number from 1"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark, a point or a comma"},
    "dates": {"choices": ("day-first", "month-first", "year-first"), "help": "how to read a date such as 01/02/24"},
    "time_format": {"metavar": "PATTERN", "help": "a pattern such as %%Y%%j, or excel, matlab, unix or number"},
    "timezone": {"metavar": "NAME", "help": "the zone of a clock that follows summer time, such as Europe/Berlin"},
    "encoding": {"metavar": "NAME", "help": "the encoding of a text file, such as cp1251"},
    "mask": {"metavar": "FILE", "help": "for a film, a picture that is zero outside the sample; or a level to exceed"},
    "flat": {"metavar": "FILE", "help": "a picture of an even sample, such as one before a bleach"},
    "background": {"metavar": "FILE", "help": "a picture with no sample; or its level"},
}


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files", "Needed only where a file is ambiguous. Join names with commas.")
    for name, details in _FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **details)
    group.add_argument(
        "--where",
        action="append",
        metavar="NAME=LOW:HIGH",
        help="keep a range of a coordinate, such as t=0:240 or x=5:",
    )


def reading_options(namespace: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `load`."""
    return {name: value for name in _FLAGS if (value := getattr(namespace, name)) is not None}


def read_files(namespace: argparse.Namespace) -> list[Measurements]:
    ranges = [_range(text) for word in namespace.where or () for text in word.split(",")]
    experiments = pdeready.load_all(namespace.files, **reading_options(namespace))
    for name, bounds in ranges:
        experiments = [data.where(**{name: bounds}) for data in experiments]
    return experiments


def _range(text: str) -> tuple[str, tuple[float | None, float | None]]:
    try:
        name, bounds = text.split("=")
        low, high = (float(end) if end.strip() else None for end in bounds.split(":"))
    except ValueError:
        raise InputError(f"--where takes a coordinate and a range, as in t=0:240 or x=5:, not {text!r}.") from None
    return name.strip(), (low, high)
