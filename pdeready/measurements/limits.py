"""How much data is too much."""

from pdeready.errors import InputError

MAX_NUMBERS = 250_000_000  # points times (coordinates + fields): 2 GB of float64


def check_size(what: str, count: int) -> None:
    """Refuse `count` numbers before any memory is set aside for them."""
    if count > MAX_NUMBERS:
        raise InputError(
            f"{what} would take {count:,} numbers, and the limit is {MAX_NUMBERS:,}. "
            "Keep a part of the data, such as every tenth point along each axis."
        )
