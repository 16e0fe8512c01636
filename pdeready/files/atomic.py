"""Writes that leave either the old file or the whole new one, whenever the process dies."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pdeready.errors import InputError

PARTIAL_SUFFIX = ".partial"


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` if the block succeeds. Missing folders are made."""
    target = Path(os.path.realpath(os.path.expanduser(path)))  # write through a link, as open() does
    partial = target.parent / f".{target.name[:40]}.{secrets.token_hex(6)}{PARTIAL_SUFFIX}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with open(partial, "rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            os.chmod(partial, target.stat().st_mode)
        os.replace(partial, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {_cause(error)}. Choose another place.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def writable_folder(directory: str | os.PathLike[str]) -> Path:
    """Make the folder if it is missing, and prove that it takes a file."""
    folder = Path(os.path.expanduser(directory))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else _cause(error)
        raise InputError(f"Cannot write into the folder {directory}: {cause}. Choose another folder.") from None
    return folder


def _cause(error: OSError) -> str:
    return os.strerror(error.errno).lower() if error.errno else str(error)
