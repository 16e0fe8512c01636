"""The pressure of a flow, as the least change that takes the divergence out of its velocity."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pdeready.errors import InputError
from pdeready.simulation.dynamics import Dynamics
from pdeready.simulation.fluxes import SECOND_ORDER, staggered
from pdeready.simulation.mesh import Mesh, product

_MOST_IN_VOLUME = 40  # points along each axis of a cube, at which the factors take gigabytes


class Solenoidal:
    """The divergence is taken at the corners between points, where it reaches only the nearest of the given ones.

    The solver's state keeps the gradient that the pressure would remove, and every use of it goes through here.
    """

    def __init__(self, law: Dynamics, mesh: Mesh, closures: list[sparse.csr_array]) -> None:
        if len(mesh.lines) > 2 and mesh.inside.size > _MOST_IN_VOLUME**3:
            raise InputError(f"A flow in a volume takes at most {_MOST_IN_VOLUME}³ points. Use a coarser grid.")
        states, self.solved = list(law.rates), mesh.solved
        self.rows = np.array([states.index(law.variables.derivative(name)) for name, _ in law.variables.flow])
        slopes = [
            product([staggered(line, SECOND_ORDER, int(line.name == axis), 1) for line in mesh.lines])
            for _, axis in law.variables.flow
        ]
        corners = abs(slopes[0]) @ mesh.solved > 0
        slopes = [each[corners] for each in slopes]
        for row, own in zip(self.rows if closures else (), slopes, strict=False):
            if abs(own[:, ~mesh.solved] @ closures[row]).max() > 1e-6 * abs(own).max():
                raise InputError(
                    "A flow needs its velocity on every edge that is not periodic: 'fitted', or a value for each "
                    "component, such as 0 at a wall."
                )
        self.divergence = sparse.hstack(slopes, format="csr")
        self.gradient = sparse.hstack([each[:, mesh.solved] for each in slopes]).T.tocsr()
        normal = self.gradient.T @ self.gradient
        # A constant and a chequerboard have no gradient. What the edges put there cannot be removed, and is left.
        normal += sparse.eye_array(normal.shape[0]) * 1e-10 * normal.diagonal().max()
        self.factors = splu(normal.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def apply(self, whole: np.ndarray) -> None:
        """In place, to the states on the padded mesh."""
        change = self.gradient @ self.factors.solve(self.divergence @ whole[self.rows].ravel())
        whole[np.ix_(self.rows, self.solved)] -= change.reshape(len(self.rows), -1)
