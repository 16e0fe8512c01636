"""What a reader cannot settle alone, and the words in which it asks."""

import re
from collections.abc import Iterable, Sequence

from pdeready.errors import InputError, option

NONE = "none"  # as the value of an option, it turns a guess off
ROLES = {"t": "time", "x": "space"}
NOUNS = {"t": "times", "x": "positions"}
OWN = "with your own numbers"
MOST_LISTED = 16


class Doubt(str):
    """A note that the user must not miss, so it is given as a warning too."""


class ReadingWarning(UserWarning):
    """The data were read, but perhaps not as they were meant."""


class MissingAxis(InputError):
    """The source is one sensor's series (`axis` is "x") or one snapshot ("t"), which other files may complete."""

    def __init__(self, message: str, axis: str = "x") -> None:
        super().__init__(message)
        self.axis = axis


class NoValues(MissingAxis):
    """The instrument has rejected all that is in a file, which among the frames of a series only leaves a gap."""


def quoted(headers: Iterable[str], most: int = 12) -> str:
    shown = [repr(header if len(header) <= 60 else header[:57] + "...") for header in headers]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "") or "nothing"


def if_lacking(axis: str) -> str:
    """The sentence that ends a question about an axis."""
    case = "the field is steady" if axis == "t" else "the data have no space, as for ordinary differential equations"
    return f" If {case}, give {option(ROLES[axis], NONE)}."


def axis_option(axis: str, headers: Sequence[str]) -> str:
    """The option that gives an axis for these columns or files, with the numbers in their names if they have any."""
    if len(headers) > MOST_LISTED:
        return option("spacing", f"{axis}=1")
    numbers = [float(found[0]) for h in headers if len(found := re.findall(r"\d+(?:\.\d+)?", h)) == 1]
    is_telling = len(set(numbers)) == len(headers) and not headers[0].startswith("column ")
    return option(NOUNS[axis], *(f"{value:g}" for value in (numbers if is_telling else range(len(headers)))))
