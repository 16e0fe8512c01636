"""What happens in front of the camera: fields on a grid, and the laws that they obey."""

from dataclasses import dataclass

import numpy as np

from pdeready.terms.algebra import Variables

Laws = dict[str, tuple[str, dict[str, float]]]  # by field: the left side, and the coefficient of each term


@dataclass(frozen=True, eq=False)
class Scene:
    """The fields are shaped like the axes, of which time is the first."""

    axes: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]
    laws: Laws
    start: str

    @property
    def variables(self) -> Variables:
        return Variables(tuple(self.axes), tuple(self.fields))


def along_axes(matrices: list[np.ndarray], values: np.ndarray) -> np.ndarray:
    """Apply one matrix along each axis."""
    for matrix in matrices:
        values = np.tensordot(values, matrix, (0, 1))
    return values
