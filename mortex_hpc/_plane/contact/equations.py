"""The linear equations of one contact iteration, in two forms.

Both are scaled, and both end with the rigid motions, which change the gaps and have no stiffness.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import numpy as np
import scipy.linalg
import scipy.sparse

from mortex_hpc._algebra.condensation import Condensed
from mortex_hpc._algebra.linear_system import BlockMatrix, LinearSystem
from mortex_hpc._algebra.ordering import elimination_order
from mortex_hpc._algebra.pardiso import Pardiso
from mortex_hpc._algebra.scaled import Scaled, symmetric_rows
from mortex_hpc._algebra.superlu import SuperLU
from mortex_kernels.jit import Bools, Floats, Ints

_SPRING = 1e-11  # Keeps a body that has not yet touched, or dependent constraints, from a singular step.
Inverse = Callable[[Floats], Floats]


def _scaled_motions(moved_gaps: scipy.sparse.csr_array, scale: Floats) -> tuple[scipy.sparse.coo_array, Floats]:
    """(pressures, motions) with columns of unit length, and the size of each motion that gives that."""
    coupling = moved_gaps * scale[:, None]
    unit = 1 / np.sqrt((coupling**2).sum(axis=0))
    return (coupling * unit).tocoo(), unit


class DenseEquations:
    """All but the pressures and the `anchors` are eliminated once. An iteration is cubic in the pressures."""

    def __init__(
        self,
        system: LinearSystem,
        anchors: Ints,
        moved_gaps: scipy.sparse.csr_array,
        motion_load: Floats,
        solver: str,
        timings: dict[str, float],
    ) -> None:
        retained = np.append(anchors, np.arange(len(system.load) - moved_gaps.shape[0], len(system.load)))
        self._condensed, self._timings = Condensed(system, retained, solver, timings, may_be_rough=True), timings
        self.is_rough = self._condensed.is_rough
        scale, self._free = self._condensed.scale, ~system.fixed[retained].ravel()
        matrix = self._condensed.matrix * np.outer(scale, scale)
        self._prescribed = system.prescribed[retained].ravel() / scale
        load = (self._condensed.load * scale - matrix @ self._prescribed)[self._free]
        is_pressure = (np.arange(len(scale)) >= 2 * len(anchors))[self._free]

        on_gaps, self.unit = _scaled_motions(moved_gaps, scale[self._free][is_pressure])
        coupling, count = np.zeros((len(load), len(self.unit))), len(self.unit)
        coupling[is_pressure] = on_gaps.toarray()
        self.matrix = np.block([[matrix[self._free][:, self._free], coupling], [coupling.T, np.zeros((count, count))]])
        self.load = np.append(load, self.unit * motion_load)
        self.is_pressure = np.append(is_pressure, np.zeros(count, bool))
        self.motions = np.arange(len(load), len(self.load))

    @contextmanager
    def inverse(self, active: Bools) -> Iterator[Inverse]:
        springs = np.diag(np.where(self.is_pressure[active], -_SPRING, _SPRING))
        factor = scipy.linalg.lu_factor(self.matrix[active][:, active] + springs)
        yield lambda load: scipy.linalg.lu_solve(factor, load)

    def deformation(self, solved: Floats) -> Floats:
        values = self._prescribed.copy()
        values[self._free] = np.delete(solved, self.motions)
        return self._condensed.expand((values * self._condensed.scale).reshape(-1, 2), self._timings).values


class SparseEquations:
    """The whole system, factorised anew in each iteration. Each motion is the first unknown of a block row."""

    def __init__(
        self, system: LinearSystem, moved_gaps: scipy.sparse.csr_array, motion_load: Floats, solver: str
    ) -> None:
        self._scaled, self._backend = Scaled.of(system), Pardiso if solver == "pardiso" else SuperLU
        scale, rows = self._scaled.scale, len(system.load)
        first = rows - moved_gaps.shape[0]
        coupling, self.unit = _scaled_motions(moved_gaps, scale[first:, 0])
        self._blocks = _bordered(self._scaled.matrix(), first, coupling)
        self._order = np.append(elimination_order(system, np.empty(0, np.int64)), np.arange(rows, len(self._blocks)))
        self.matrix = symmetric_rows(self._blocks)
        self.load = np.append(
            -scale * self._scaled.imbalance(system.prescribed), np.outer(self.unit * motion_load, (1, 0))
        )
        self.is_pressure = np.zeros(len(self.load), bool)
        self.is_pressure[2 * first : 2 * rows : 2] = True
        self.motions = np.arange(2 * rows, len(self.load), 2)

    @contextmanager
    def inverse(self, active: Bools) -> Iterator[Inverse]:
        matrix = self._blocks.scaled(active.reshape(-1, 2).astype(float))
        matrix.blocks[matrix.row_start[np.flatnonzero(self.is_pressure) // 2], 0, 0] -= _SPRING
        matrix.blocks[matrix.row_start[self.motions // 2], 0, 0] += _SPRING

        def solve(load: Floats) -> Floats:
            whole = np.zeros(len(active))
            whole[active] = load
            return factor.solve(whole.reshape(-1, 2)).ravel()[active]

        with closing(self._backend(matrix, self._order)) as factor:
            yield solve

    def deformation(self, solved: Floats) -> Floats:
        scale = self._scaled.scale
        return self._scaled.system.prescribed + scale * solved[: scale.size].reshape(-1, 2)


def _bordered(matrix: BlockMatrix, first: int, coupling: scipy.sparse.coo_array) -> BlockMatrix:
    """With a further block row for each column of `coupling`, whose rows count from the block row `first`."""
    added = len(matrix) + np.arange(coupling.shape[1])
    rows = np.concatenate([np.arange(len(matrix)).repeat(np.diff(matrix.row_start)), first + coupling.row, added])
    columns = np.concatenate([matrix.columns, added[coupling.col], added]).astype(matrix.columns.dtype)
    blocks = np.concatenate(
        [matrix.blocks, coupling.data[:, None, None] * np.diag([1, 0]), np.tile(np.diag([0, 1]), (len(added), 1, 1))]
    )
    order = np.lexsort((columns, rows))
    return BlockMatrix(np.append(0, np.cumsum(np.bincount(rows))), columns[order], blocks[order])
