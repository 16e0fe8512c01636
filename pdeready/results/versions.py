"""The installed versions of the libraries that a result depends on."""

from contextlib import suppress
from importlib import metadata


def library_versions() -> dict[str, str]:
    versions = {}
    for name in ("jax", "jaxlib", "flax", "optax", "jaxopt", "numpy", "scipy"):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
