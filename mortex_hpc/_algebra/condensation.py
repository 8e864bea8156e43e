"""Eliminate all but a few block rows once, leaving a small dense system."""

from dataclasses import replace

import numpy as np

from mortex_hpc._base.errors import SolveError
from mortex_hpc._base.stages import stage
from mortex_kernels.jit import Floats, Ints

from .linear_system import LinearSystem
from .ordering import anchors_of, elimination_order
from .pardiso import PardisoComplement
from .scaled import Scaled
from .solve import Solution, refine
from .superlu import SuperLUComplement

_AGREEMENT = 1e-10


class Condensed:
    """`matrix @ retained values = load`, over all unknowns of each retained row, fixed or not."""

    def __init__(
        self, system: LinearSystem, retained: Ints, solver: str, timings: dict[str, float], may_be_rough: bool = False
    ) -> None:
        """`retained` is ascending. A matrix that has lost digits `is_rough`, which is an error unless it may be."""
        self.retained, self._solver = retained, solver
        with stage("prepare", timings):
            scaled = Scaled.of(self._holding(system, False))
            matrix = scaled.matrix()
        with stage("factorise", timings):
            if solver == "pardiso":
                late = np.setdiff1d(anchors_of(system, np.arange(len(system.points))), retained)
                self._factor: PardisoComplement | SuperLUComplement = PardisoComplement(matrix, retained, late)
            else:
                order = elimination_order(system, retained[retained < len(system.points)])
                self._factor = SuperLUComplement(matrix, order[~np.isin(order, retained)], retained)
        self.scale = scaled.scale[retained].ravel()
        self.matrix = self._factor.complement / np.outer(self.scale, self.scale)
        self.system = self._holding(system, True)
        self._scale = scaled.scale * ~self.system.fixed
        self.at_rest = self.expand(np.zeros((len(retained), matrix.size)), timings)
        self.load = -self.at_rest.support_force[retained].ravel()
        self.is_rough = not self._agrees(timings)
        if self.is_rough and not may_be_rough:
            raise SolveError("The condensed equations fail their check. Look for a part that is barely held.")

    def _holding(self, system: LinearSystem, held: bool) -> LinearSystem:
        fixed = system.fixed.copy()
        fixed[self.retained] = held
        return replace(system, fixed=fixed)

    def expand(
        self, values: Floats, timings: dict[str, float], load: Floats | None = None, moved: bool = True
    ) -> Solution:
        """The whole solution for those retained values, maybe under another load, or without the supports' motion."""
        prescribed = self.system.prescribed * moved
        prescribed[self.retained] = values
        system = replace(self.system, prescribed=prescribed, load=self.system.load if load is None else load)
        return refine(Scaled(system, self._scale), self._factor.solve_rest, self._solver, timings)

    def _agrees(self, timings: dict[str, float]) -> bool:
        """The dense matrix must give the forces that a checked solve gives."""
        trial = np.random.default_rng(0).standard_normal(len(self.scale))
        forces = self.expand(
            (trial * self.scale).reshape(-1, self.system.matrix.size), timings, 0 * self.system.load, False
        ).support_force[self.retained]
        expected = self._factor.complement @ trial
        misfit = np.linalg.norm(forces.ravel() * self.scale - expected)
        return bool(misfit <= _AGREEMENT * np.linalg.norm([expected, trial]))
