"""The command `report`: a saved result's plots and report, with further evidence."""

import argparse
from collections.abc import Sequence
from typing import Any

import pdeready
from pdeready.cli.cache import jax_environment
from pdeready.cli.laws import add_law_options, law_options, read_laws
from pdeready.cli.output import add_command, add_running_arguments, output_folder
from pdeready.cli.reading import add_reading_arguments, read_files
from pdeready.errors import InputError
from pdeready.runtime.atomic import checked_path


def add_commands(commands: Any) -> None:
    command = add_command(commands, "report", "write a saved result's plots and report", _report)
    add = command.add_argument
    add("result", metavar="RESULT", help="a saved result")
    add("--out", required=True, metavar="DIR", help="the folder to write into")
    add("--pdf", metavar="WIDTH", help="also write each plot as PDF: column, page, or a width in millimetres")
    add("--validate", dest="files", nargs="*", metavar="FILE", help="runs to predict; with none, data are held out")
    add("--laws", nargs="+", action="extend", metavar="LAW", help="laws to compare, such as 'fourier: u_t = u_xx'")
    add_law_options(add)
    add("--suggest", action="store_true", help="say what to measure next")
    add_running_arguments(command)
    add_reading_arguments(command)


def _report(arguments: argparse.Namespace) -> str:
    from pdeready.plots.canvas import inches
    from pdeready.results.format import export

    width: Any = arguments.pdf
    if width is not None:
        width = float(width) if width.replace(".", "", 1).isdecimal() else width
        inches(width)  # refuses a bad width before any work
    result, laws = pdeready.load_result(arguments.result), read_laws(arguments.laws or ())
    options = law_options(arguments, laws)
    runs: Sequence[Any] = [] if arguments.files is None else read_files(arguments) if arguments.files else [None]
    folder, progress = output_folder(arguments.out), not arguments.quiet
    for path in map(checked_path, arguments.files or ()):
        if path.suffix.lower() == ".png" and path.parent.samefile(folder):
            raise InputError(f"--out could overwrite the input {path}. Choose another folder.")
    with jax_environment(not arguments.no_cache):
        paths = pdeready.plots.write_all(
            result,
            folder,
            pdf=width,
            progress=progress,
            validation=[pdeready.validate(result, run, progress=progress) for run in runs] or None,
            comparison=pdeready.compare(result, laws, progress=progress, **options) if laws else None,
            suggestion=pdeready.suggest(result, progress=progress) if arguments.suggest else None,
        )
    return export.json_text({"files": list(map(str, paths))}) if arguments.json else f"Wrote the plots and {paths[-1]}."
