"""Multi-indices: how often a derivative differentiates along each coordinate."""

import itertools
from collections.abc import Iterable

Indices = tuple[tuple[int, ...], ...]  # multi-indices by rising order; with each, all the lower ones


def closure(wanted: Iterable[tuple[int, ...]], dimensions: int) -> Indices:
    """The wanted multi-indices and all lower ones, by rising order."""
    below = {low for index in wanted for low in itertools.product(*(range(count + 1) for count in index))}
    return tuple(sorted(below | {(0,) * dimensions}, key=lambda index: (sum(index), index[::-1])))
