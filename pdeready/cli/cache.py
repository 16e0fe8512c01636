"""The user's cache folder, for compiled code and unfinished runs, and the set-up of JAX that uses it."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pdeready.errors import InputError
from pdeready.runtime.atomic import writable_folder

_CACHE_TROUBLE = "Error (?:reading|writing) persistent compilation cache entry"


def cache_folder(name: str) -> Path | None:
    """A private folder in the user's cache, or None if there can be none. A run needs no cache, so that is no error."""
    base = os.environ.get("XDG_CACHE_HOME", "")
    try:
        root = (Path(base) if os.path.isabs(base) else Path.home() / ".cache") / "pdeready"
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        # JAX runs what it finds in its cache, so nobody else may be able to write there.
        if hasattr(os, "getuid"):
            if root.stat().st_uid != os.getuid():
                return None
            root.chmod(0o700)
        return writable_folder(root / name)
    except (OSError, RuntimeError, InputError):  # Path.home raises RuntimeError for a user with no home
        return None


@contextmanager
def jax_environment(cache: bool) -> Iterator[None]:
    """Set up JAX and its cache through the environment, which needs no import of JAX. The user's own values win."""
    folder = cache_folder("compiled") if cache else None
    wanted = {
        "JAX_COMPILATION_CACHE_DIR": str(folder),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        "JAX_PERSISTENT_CACHE_MIN_ENTRY_SIZE_BYTES": "-1",
    }
    # JAX would otherwise take three quarters of a GPU's memory, whatever it needs.
    wanted = (wanted if folder else {}) | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    added = {name: value for name, value in wanted.items() if name not in os.environ}
    os.environ.update(added)
    try:
        with _mending(folder if "JAX_COMPILATION_CACHE_DIR" in added else None):
            yield
    finally:
        for name in added:
            os.environ.pop(name, None)


@contextmanager
def _mending(folder: Path | None) -> Iterator[None]:
    """Remove the entries that JAX complains of. It never replaces one that a full disk or a kill cut short."""
    show = warnings.showwarning

    def mend(message: Warning | str, *place: Any, **more: Any) -> None:
        found = re.match(_CACHE_TROUBLE + r" for '([\w.-]+)'", str(message))
        if not (found and folder):
            return show(message, *place, **more)
        for entry in folder.glob(f"{found[1]}-*"):
            with suppress(OSError):
                entry.unlink()
        return None

    with warnings.catch_warnings():
        if folder:
            warnings.filterwarnings("always", _CACHE_TROUBLE)
        warnings.showwarning = mend
        yield
