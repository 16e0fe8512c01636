"""The user's cache folder, for compiled code and unfinished runs, and the set-up of JAX that uses it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pdeready.errors import InputError
from pdeready.files.atomic import writable_folder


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
    # Run where they are called, two refits can use two cores. Dispatched, they queue behind each other.
    wanted = (wanted if folder else {}) | {"JAX_CPU_ENABLE_ASYNC_DISPATCH": "false"}
    added = {name: value for name, value in wanted.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)
