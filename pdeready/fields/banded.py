"""A banded Cholesky factor that solves for many right-hand sides at the speed of matrix products."""

import functools

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, cholesky_banded, lapack

from pdeready.fields.field import GUARD, Slopes

_NARROW = 48  # a band whose blocks are too small to pay for a call each


class BandedFactor:
    """LAPACK's own banded solve takes one side at a time.

    In band storage, entry (i, j) lies at i + j * width. So the factor's square blocks of that width are contiguous
    and triangular, and BLAS can work on them where they are.
    """

    def __init__(self, band: np.ndarray, size: int) -> None:
        """`band` is a lower band in Fortran order, with zero columns beyond `size` up to a multiple of its width."""
        band[0, size:] = 1
        lower = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)
        self.log_determinant = float(2 * np.log(lower[0]).sum())
        if not np.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError("The curvature is not finite.")
        self.lower, self.size, self.width = lower, size, len(lower) - 1

    @classmethod
    def of(cls, entries: np.ndarray, width: int, slots: np.ndarray, size: int, guard: float) -> "BandedFactor":
        """With the diagonal raised by the share `guard`."""
        flat = np.zeros((width + 1) * -(-size // width) * width)
        flat[slots] = entries
        band = flat.reshape(width + 1, -1, order="F")
        band[0] *= 1 + guard
        return cls(band, size)

    def _squares(self, shift: int) -> list[np.ndarray]:
        flat, width = self.lower.ravel("F"), self.width
        starts = range(shift, flat.size, width * (width + 1))
        return [flat[k : k + width**2].reshape(width, width, order="F") for k in starts]

    @functools.cached_property
    def diagonal(self) -> list[np.ndarray]:
        return self._squares(0)

    @functools.cached_property
    def below(self) -> list[np.ndarray]:
        return self._squares(self.width)

    def _blocks(self, sides: np.ndarray) -> np.ndarray:
        padded = np.empty((len(self.diagonal) * self.width, sides.shape[1]))
        padded[: self.size], padded[self.size :] = sides, 0
        return padded.reshape(len(self.diagonal), self.width, -1)

    def forward(self, sides: np.ndarray) -> np.ndarray:
        if sides.shape[1] == 1:
            return self._single(sides, 0)
        if self.width < _NARROW and sides.size:
            return lapack.dtbtrs(self.lower[:, : self.size], sides, uplo="L")[0]
        blocks = self._blocks(sides)
        for k, block in enumerate(blocks):  # transposed, a block is in Fortran's order
            if k:
                block -= blas.dtrmm(1.0, self.below[k - 1], blocks[k - 1].T, side=1, trans_a=1).T
            block[:] = blas.dtrsm(1.0, self.diagonal[k], block.T, side=1, lower=1, trans_a=1, overwrite_b=1).T
        return blocks.reshape(-1, sides.shape[1])[: self.size]

    def backward(self, sides: np.ndarray) -> np.ndarray:
        return np.hstack([self._single(side, 1) for side in sides.T])

    def _single(self, side: np.ndarray, transposed: int) -> np.ndarray:
        return blas.dtbsv(self.width, self.lower[:, : self.size], side.ravel(), lower=1, trans=transposed)[:, None]


class Banded:
    """For a field that obeys its law at every node, and whose curvature is a band."""

    size: int

    def tested(self, rows: np.ndarray) -> np.ndarray:
        return rows

    def jacobian(self, slopes: Slopes) -> Slopes:
        return slopes

    @functools.cached_property
    def _entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A curvature's entries in the lower triangle: their places in it, their rows and their columns."""
        raise NotImplementedError

    def matrix(self, hessian: np.ndarray) -> sp.csr_array:
        places, rows, columns = self._entries
        lower = sp.csr_array((hessian.ravel()[places] / (1 + (rows == columns)), (rows, columns)), (self.size,) * 2)
        return lower + lower.T

    @functools.cached_property
    def _band(self) -> tuple[int, np.ndarray]:
        """The band's width, and each entry's place in band storage."""
        _, rows, columns = self._entries
        width = int((rows - columns).max())
        return width, rows + columns.astype(int) * width

    def factor(self, hessian: np.ndarray, guard: float = GUARD) -> BandedFactor:
        return BandedFactor.of(hessian.ravel()[self._entries[0]], *self._band, self.size, guard)
