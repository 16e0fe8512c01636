"""What each command does. Results go to standard output, and all else to standard error."""

import argparse
import atexit
import errno
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pdeready
from pdeready.cli.arguments import discovery_options, make_parser
from pdeready.cli.cache import cache_folder, jax_environment
from pdeready.cli.output import output_folder
from pdeready.cli.reading import read_files
from pdeready.errors import InputError
from pdeready.files.doubts import ReadingWarning
from pdeready.settings import Settings

if TYPE_CHECKING:
    from pdeready.results import Result

BAD_INPUT, INTERRUPTED = 2, 130
RESULT_FILE = "result.h5"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a narrow code page must not cost a finished run
    atexit.register(gc.freeze)  # else Python's last collection walks all of JAX, for most of a second
    try:
        arguments = make_parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            if "action" in arguments:
                _print(arguments.action(arguments))
            else:
                (_inspect if arguments.command == "inspect" else _discover)(arguments)
    except InputError as error:
        print(f"pdeready: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt as interruption:
        print(f"\npdeready: interrupted. {interruption}".rstrip(), file=sys.stderr)
        return INTERRUPTED
    return 0


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Without the line of source code, which means nothing to the user of a command."""
    with suppress(OSError):
        print(f"pdeready: warning: {message}", file=sys.stderr)


def _inspect(arguments: argparse.Namespace) -> None:
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):  # the notes say the same
        descriptions = [data.describe() for data in read_files(arguments)]
    if len(descriptions) > 1:
        numbered = [f"Experiment {k + 1}" for k in range(len(descriptions))]
        titles = arguments.files if len(arguments.files) == len(descriptions) else numbered
        descriptions = [f"{title}\n{text}" for title, text in zip(titles, descriptions, strict=True)]
    _print("\n\n".join(descriptions))


def _discover(arguments: argparse.Namespace) -> None:
    options = discovery_options(arguments)
    Settings.of(**options)  # refuses a bad option before a large file is read
    experiments = read_files(arguments)
    out = None if arguments.out is None else _results_folder(arguments.out, arguments.files)
    checkpoint = out / "checkpoints" if out else None if arguments.no_cache else cache_folder("checkpoints")
    with jax_environment(not arguments.no_cache):
        try:
            run = pdeready.fit if arguments.command == "fit" else pdeready.discover
            result = run(experiments, progress=not arguments.quiet, checkpoint=checkpoint, **options)
        except KeyboardInterrupt:
            advice = "Run the same command to resume." if checkpoint else "With --out, a run can be resumed."
            raise KeyboardInterrupt(advice) from None
        finally:
            if out:
                with suppress(OSError):
                    (out / "checkpoints").rmdir()  # only if it is empty
        try:
            _print(result.to_json() if arguments.json else str(result))
        finally:  # whichever of the two fails, the other keeps the result
            if out:
                _write(result, out, arguments.quiet)


def _results_folder(directory: str, inputs: Sequence[str]) -> Path:
    """The folder for --out, checked now so that no run is lost at its end."""
    folder = output_folder(directory)
    for output in (folder / RESULT_FILE, folder / "report.html", *folder.glob("*.png")):
        if output.exists() and not output.is_file():
            raise InputError(f"--out must write the file {output}, which is a folder. Choose another folder.")
        if output.exists() and any(output.samefile(os.path.expanduser(file)) for file in inputs):
            raise InputError(f"--out would overwrite the input {output}. Choose another folder.")
    return folder


def _write(result: "Result", folder: Path, quiet: bool) -> None:
    result.save(folder / RESULT_FILE)
    try:
        report = pdeready.plots.write_all(result, folder, progress=not quiet)[-1]
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"The result is saved in {folder / RESULT_FILE}, but not all of its plots.") from None
    if not quiet:
        print(f"Wrote {folder / RESULT_FILE}, the plots and {report}.", file=sys.stderr)


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        # A closed pipe, which is EINVAL on Windows, means that the reader has seen enough, as `head` does.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise InputError(f"Cannot write to standard output: {error.strerror}. It was to be:\n{text}") from None
