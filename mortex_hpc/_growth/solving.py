"""Solve one load for crack after crack. A large model's far field is condensed until a crack leaves its window."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mortex_hpc._base.notes import Notes
from mortex_hpc._data.problem.features import FeaturePart
from mortex_hpc._data.problem.part import Problem
from mortex_hpc._data.solution.result import ResultData
from mortex_hpc._features.building import Builder, Built
from mortex_hpc._features.curves import Points, boxes_between
from mortex_hpc._features.presenting import presented
from mortex_hpc._features.solving import Settled, settled_features
from mortex_hpc._plane import pipeline
from mortex_hpc._plane.cut.search import box_around
from mortex_hpc._sweep.sweep import Position, Sweeper, Window
from mortex_kernels.jit import Bools, Floats, Ints

_FEW_NODES = 20_000  # A model of no more is solved afresh.
# Of a fresh solve: what a window is to cost in each step, and the most that it may.
_AFFORDED, _WORTH_IT = 1 / 14, 1 / 2
_MARGIN = 6  # Of the cells that a feature replaces, since its own window widens as it grows.
_FAN = 0.25  # How far a path may stray, over how far it goes.
_STATIONS = 16


@dataclass(frozen=True)
class Outlook:
    """Where the tips may go."""

    tips: Points
    directions: Points
    furthest: float


@dataclass(frozen=True)
class State:
    settled: Settled
    near: ResultData  # By feature. Only the features are sure to be in it.
    whole: Callable[[], ResultData]


class Resolver:
    def __init__(self, problem: Problem, solver: str, is_for_once: bool = False) -> None:
        self._problem, self._solver, self.builder = problem, solver, Builder(problem)
        self._sweeper = Sweeper(replace(problem, features=()), None, solver)
        has_many_nodes = sum(part.mesh.n_nodes for part in problem.parts) > _FEW_NODES
        self._is_large = has_many_nodes and self._sweeper.use_windows and not is_for_once
        self._window: Window | None = None
        self._is_inside: Bools = np.zeros(0, bool)  # (cells,): it may be replaced within that window

    def solve(self, features: tuple[FeaturePart, ...], outlook: Outlook) -> State:
        positions: list[Position] = []

        def solve_built(built: Built, problem: Problem) -> ResultData:
            window = self._window_for(built, outlook) if self._is_large else None
            if window and (position := self._sweeper.solve_in(window, problem, {})):
                positions.append(position)
                return position.near
            return pipeline.solve(problem, self._solver, Notes(quiet=True))

        settled = settled_features(replace(self._problem, features=features), self.builder, solve_built)
        position = next((each for each in positions if each.near is settled.data), None)
        positions.clear()

        def for_user(data: ResultData) -> ResultData:
            return replace(presented(settled.built, data, settled.errors), warnings=settled.warnings)

        def whole() -> ResultData:
            return self._sweeper.completed(position, for_user, quiet=True) if position else for_user(settled.data)

        if position:  # Its far field may have warnings of its own.
            settled = replace(settled, warnings=settled.warnings + position.far.notes.messages)
        return State(settled, for_user(settled.data), whole)

    def _window_for(self, built: Built, outlook: Outlook) -> Window | None:
        ground, terrain = built.ground, self._sweeper.terrain
        elements = np.concatenate([patch.elements for patch in built.patches])
        if self._window is None or not self._is_inside[ground.overlap.elements.cell[elements]].all():
            boxes = self._affordable(elements, outlook)
            if terrain.share_of_fresh(boxes) > _WORTH_IT:
                self._is_large = False
                return None
            self._window, self._is_inside = Window(boxes, box_around(boxes)), terrain.meeting(boxes)
        return self._window

    def _affordable(self, elements: Ints, outlook: Outlook) -> Floats:
        """Boxes around those elements, and in a fan ahead of each tip that is as long as pays."""
        ground = self.builder.ground
        size = float(np.median(ground.sizes[elements]))
        around = ground.boxes[elements] + _MARGIN * ground.sizes[elements, None] * (-1, -1, 1, 1)
        afforded = max(self._sweeper.terrain.share_of_fresh(around) * 2, _AFFORDED)
        reach = outlook.furthest
        while True:
            along = np.linspace(0, reach, _STATIONS)[:, None]
            centres = (outlook.tips + along * outlook.directions).ravel()
            widths = np.repeat(2.5 * _MARGIN * size + _FAN * along, len(outlook.tips))
            boxes = np.vstack([around, boxes_between(centres, centres, widths)])
            # A window for all that is left may cost more, since it saves condensing again.
            most = 2 * afforded if reach == outlook.furthest else afforded
            if reach < _MARGIN * size or self._sweeper.terrain.share_of_fresh(boxes) <= most:
                return boxes
            reach *= 0.8
