"""How long a discovery may still take, from what it reports and how fast those reports come."""

import math
from dataclasses import dataclass, field

import numpy as np

# Each is a range of seconds, which spans a slow machine with nothing compiled and a fast one with everything.
NETWORKS = np.array([3.0, 30.0])  # compiling and training on a line, which a time limit cannot cut short
_FINISH = np.array([1.0, 8.0])  # extraction, and the final fit
_SOLVES = np.array([20, 120])  # in most searches
_PACE = np.array([0.7, 1.5])  # of the steps to come, against those so far


@dataclass
class Forecast:
    """A search does not know its own length, so the answer is a range.

    Attributes:
        splines, networks: Whether the run searches on splines, and whether it trains networks (afterwards).
        refines: Whether a search follows the networks.
        deadline: On the monotonic clock.
    """

    splines: bool
    networks: bool
    refines: bool
    deadline: float = math.inf
    _stage: str = ""
    _done: int = 0
    _first: tuple[int, float] = (0, 0.0)  # the stage's first report, and its time
    _seen: set[str] = field(default_factory=set)

    def left(self, stage: str, done: int, total: int, now: float) -> tuple[float, float]:
        """The fewest and the most seconds that are likely. The most is infinite if nothing bounds it yet."""
        if stage == self._stage and done < self._done or stage == "compile":  # a further library starts afresh
            self._seen, self._stage = set(), ""
        if stage != self._stage:
            self._stage, self._first = stage, (done, now)
        self._seen.add(stage)
        self._done = done
        counted = done - self._first[0]
        pace = (now - self._first[1]) / counted if counted else None
        seconds = self._training(stage, total - done, pace) if stage != "refine" else self._search(done, pace, now)
        low, high = np.minimum(seconds, max(self.deadline - now, 0) + _FINISH)
        return float(low), float(high)

    def _training(self, stage: str, steps: int, pace: float | None) -> np.ndarray:
        # Beyond a line, further windows may be cut, and the search is still to come.
        after = _FINISH if self.splines or not self.refines else np.array([_FINISH[1], math.inf])
        if stage == "learn" and pace is not None:
            return steps * pace * _PACE + after
        return (NETWORKS if self.splines else np.array([NETWORKS[0], math.inf])) + after

    def _search(self, done: int, pace: float | None, now: float) -> np.ndarray:
        resumed = self.splines and "learn" in self._seen
        solves = np.array([0, 10 + done - self._first[0]]) if resumed else np.maximum(_SOLVES - done, [2, done])
        own = np.array([0, math.inf]) if pace is None else solves * pace
        ahead = self.networks and "learn" not in self._seen and self.deadline - now > NETWORKS[1]
        return own + _FINISH + NETWORKS * ahead


def in_words(low: float, high: float) -> str:
    """Rounded outwards."""
    unit, name = (60, "min") if low >= 120 else (1, "s")

    def rounded(seconds: float, direction: int) -> int:
        step = 1 if seconds < 10 * unit else 5 if seconds < 60 * unit else 30
        return direction * step * math.ceil(direction * seconds / unit / step)

    if math.isinf(high):
        return f"over {rounded(low, -1)} {name} left"
    return f"{rounded(low, -1)}-{rounded(high, 1)} {name} left"
