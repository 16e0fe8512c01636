"""The one exception that users need to catch, and how a message names an option."""

import shlex
from collections.abc import Mapping


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""


def option(name: str, *values: str) -> str:
    """An option in both its spellings: `time='t' (--time t)`."""
    text = ",".join(values)
    return f"{name}={text!r} (--{name.replace('_', '-')} {shlex.quote(text)})"


def mapped_option(name: str, pairs: Mapping[str, object]) -> str:
    """The same for a dictionary: `parameters={'K': 1.0} (--parameters K=1.0)`."""
    return f"{name}={dict(pairs)!r} (--{name} {shlex.join(f'{key}={value}' for key, value in pairs.items())})"
