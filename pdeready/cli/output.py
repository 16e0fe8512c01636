"""What the commands on laws and saved results have in common: their parsers, tables and output files."""

import argparse
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pdeready.errors import InputError
from pdeready.runtime.atomic import checked_path, writable_folder


def add_command(commands: Any, name: str, purpose: str, action: Callable[[argparse.Namespace], str]) -> Any:
    """`action` returns the text to print."""
    command = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", allow_abbrev=False)
    command.add_argument("--json", action="store_true", help="print one JSON object in place of the text")
    command.set_defaults(action=action)
    return command


def add_running_arguments(command: argparse.ArgumentParser) -> None:
    """For a command that may fit a law."""
    command.add_argument("--quiet", action="store_true", help="show no progress")
    command.add_argument("--no-cache", action="store_true", help="keep no compiled code in the user's cache folder")


def table_text(columns: Mapping[str, np.ndarray], json: bool) -> str:
    """As CSV, or as an object of lists."""
    from pdeready.results.format import export

    if json:
        return export.json_text(export.strict(columns))
    rows = np.stack(list(columns.values()), 1).tolist()
    return "\n".join([",".join(columns), *(",".join(f"{value:.15g}" for value in row) for row in rows)])


def output_folder(name: str) -> Path:
    if not name:
        raise InputError("--out is empty. Name a folder, or '.' for the current one.")
    return writable_folder(name)


def output_file(name: str, inputs: Iterable[str]) -> Path:
    """The file for --out, checked before the work so that none is lost."""
    path = checked_path(name)
    if path.suffix.lower() not in (".csv", ".h5", ".hdf5"):
        raise InputError(f"--out takes a file that ends with .csv or .h5, not {name!r}.")
    for source in map(os.path.expanduser, inputs):
        if path.exists() and os.path.exists(source) and path.samefile(source):
            raise InputError(f"--out would overwrite the input {path}. Choose another file.")
    return path
