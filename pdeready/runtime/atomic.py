"""Writes that leave either the old file or the whole new one, whenever the process dies."""

import errno
import os
import reprlib
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pdeready.errors import InputError

PARTIAL_SUFFIX = ".partial"


def checked_path(path: object, what: str = "The path") -> Path:
    """The path with `~` expanded. Raises InputError for what is no path, such as None or True."""
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or "\0" in text:
        raise InputError(f"{what} must be the name of a file or folder, as text or a Path, not {reprlib.repr(path)}.")
    return Path(os.path.expanduser(text))


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, which replaces `path` if the block succeeds. Missing folders are made."""
    target = Path(os.path.realpath(checked_path(path)))  # write through a link, as open() does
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
        raise InputError(f"Cannot write {path}: {_cause(error)}. {_remedy(error)}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def writable_folder(directory: str | os.PathLike[str]) -> Path:
    """Make the folder if it is missing, and prove that it takes a file."""
    folder = checked_path(directory)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not tempfile, which on Windows retries almost for ever in a folder that denies access.
        (probe := folder / f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}").touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else _cause(error)
        raise InputError(f"Cannot write into the folder {directory}: {cause}. Choose another folder.") from None
    return folder


def _remedy(error: OSError) -> str:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return "Nothing was replaced. Make room, or choose another place." if is_full else "Choose another place."


def _cause(error: OSError) -> str:
    return os.strerror(error.errno).lower() if error.errno else str(error)
