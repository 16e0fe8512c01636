"""How an experiment was sampled: its fixed sensors, its frames, and which readings follow each other."""

import itertools
from dataclasses import dataclass

import numpy as np

_LEAST_READINGS = 8  # on average, for a place to count as a sensor or a time as a frame
_LEAST_BLOCKS, _LEAST_IN_BLOCK = 24, 3
_LEAST_STRETCHES = 8

Blocks = tuple[tuple[np.ndarray, int], ...]


@dataclass(frozen=True, eq=False)
class Sampling:
    """Of one field. Numbers count within its `rows`.

    Attributes:
        rows: The field's rows of the experiment.
        sensor, frame: Each reading's number among the distinct places and times, or None if these do not recur.
            Only data in both time and space have them.
        turn: The number of each reading's time.
        following: For each coordinate, the next reading along it with the others unchanged, or -1.
        gaps: The usual step between distinct values of each coordinate.
        places: The distinct values of the last coordinate.
        blocks: Partitions into boxes of many shapes. Each gives the box of every part of an earlier partition, and
            that one's number. The readings themselves are number 0.
    """

    rows: np.ndarray
    sensor: np.ndarray | None
    frame: np.ndarray | None
    turn: np.ndarray
    following: np.ndarray
    gaps: np.ndarray
    places: np.ndarray
    blocks: Blocks

    def block_sums(self, values: np.ndarray) -> list[np.ndarray]:
        """For each partition, the sum of a value for each reading in each box."""
        sums = [values]
        for boxes, finer in self.blocks:
            sums.append(np.bincount(boxes, sums[finer]))
        return sums[1:]

    @classmethod
    def of(cls, points: np.ndarray, rows: np.ndarray, timed: bool = True) -> "Sampling":
        levels, labels = zip(*(np.unique(axis, return_inverse=True) for axis in points[rows].T), strict=True)
        ranks = np.array(labels)
        gaps = np.array([np.median(np.diff(each)) if len(each) > 1 else 2.0 for each in levels])
        following = np.array([_following(ranks, axis) for axis in range(len(ranks))])
        if len(ranks) == 1:
            return cls(rows, None, None, ranks[0], following, gaps, levels[0], _stretches(ranks[0]))
        sensor, frame = (_recurring(ranks[1:]), _recurring(ranks[:1])) if timed else (None, None)
        return cls(rows, sensor, frame, ranks[0], following, gaps, levels[-1], _blocks(ranks))


def _recurring(ranks: np.ndarray) -> np.ndarray | None:
    labels = np.zeros(ranks.shape[1], int)
    for rank in ranks:
        labels = np.unique(labels * (rank.max() + 1) + rank, return_inverse=True)[1]
    return labels if len(labels) >= _LEAST_READINGS * (labels.max() + 1) else None


def _following(ranks: np.ndarray, axis: int) -> np.ndarray:
    others = np.delete(ranks, axis, 0)
    order = np.lexsort([ranks[axis], *others])
    same = (others[:, order[1:]] == others[:, order[:-1]]).all(0)
    following = np.full(len(order), -1)
    if same.mean() > 0.5:
        following[order[:-1][same]] = order[1:][same]
    return following


def _stretches(ranks: np.ndarray) -> Blocks:
    """Along one coordinate, runs of 2, 4, 8, ... readings. A law may miss a feature that only a few of them see."""
    boxes, blocks = np.argsort(np.argsort(ranks, kind="stable")), []
    for finer in range(max(len(ranks) // _LEAST_STRETCHES, 2).bit_length() - 1):
        blocks.append((boxes // 2, finer))
        boxes = np.arange((len(boxes) + 1) // 2)
    return tuple(blocks)


def _blocks(ranks: np.ndarray) -> Blocks:
    """Time and space are each cut into 1, 3, 9, ... parts, as far as there are distinct values."""
    levels, count, blocks = ranks.max(1) + 1, ranks.shape[1], []
    known = {tuple(levels): (0, ranks)}  # by its parts: a partition's number, and the ranks of a reading in each box
    shapes = {
        tuple(np.minimum([int(in_time), *[round(in_space ** (1 / (len(ranks) - 1)))] * (len(ranks) - 1)], levels))
        for in_time, in_space in itertools.product(3 ** np.arange(9), repeat=2)
    }
    for parts in np.array(sorted(shapes, reverse=True)):
        if _LEAST_BLOCKS <= parts.prod() <= count / _LEAST_IN_BLOCK:
            nested = (own for finer, own in known.items() if np.all((finer % parts == 0) | (finer == levels)))
            number, members = min(nested, key=lambda own: own[1].size)
            cells = np.ravel_multi_index(tuple(members * parts[:, None] // levels[:, None]), parts)
            _, first, boxes = np.unique(cells, return_index=True, return_inverse=True)
            blocks.append((boxes, number))
            known[tuple(parts)] = len(blocks), members[:, first]
    return tuple(blocks)
