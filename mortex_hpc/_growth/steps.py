"""How far a tip may go in one step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .obstacles import Obstacle
from .tips import Tip

_OF_THE_LENGTH, _AT_FIRST, _AT_A_KINK = 0.12, 0.06, 0.03
_SLIGHT_KINK, _TURN = np.radians(2), np.radians(5)
_CHANGE, _MOST_CHANGE = 0.12, 0.4  # Of log K.
_MUCH_LIFE = 0.02
_OF_THE_WAY_AHEAD = 0.4
_LOOSER = 3  # A step that the user gives is shortened only where it is this many times too long.
SHORTEST = 0.002  # Of the length.
Reach = Callable[[float], float]  # Shortens a step to where K is sure to have no peak or dip within it.


@dataclass(frozen=True)
class Limits:
    extension: float  # Infinite if there is none.
    step: float | None

    def change(self, share_of_life: float) -> float:
        """The change in log K that is aimed at. A step that adds little to the life needs less care."""
        care = np.clip(share_of_life / _MUCH_LIFE, 1e-9, 1) ** 0.25
        return float(min(_CHANGE / care, _MOST_CHANGE)) * self._slack

    @property
    def turn(self) -> float:
        return _TURN * self._slack

    @property
    def _slack(self) -> float:
        return 1.0 if self.step is None else _LOOSER

    def allowed(self, tip: Tip, direction: complex, by_k: float, ahead: Obstacle, smooth: Reach) -> float:
        """`by_k` is the distance over which K would change by as much as is aimed at."""
        if tip.kinks(direction):
            own = tip.length * (_AT_A_KINK if abs(tip.misfit(direction)) > _SLIGHT_KINK else _AT_FIRST)
        else:
            own = min(_OF_THE_LENGTH * tip.length, max(2.5 * abs(tip.chord), _AT_A_KINK * tip.length))
        bend = self.turn / max(abs(tip.curvature), 1e-100)
        distance = min(own * self._slack * (1 if self.step is None else 2), by_k, bend, self.step or np.inf)
        distance = max(smooth(distance), SHORTEST * tip.length)
        distance = min(distance, _OF_THE_WAY_AHEAD * ahead.distance, self.step or np.inf)
        left = self.extension - tip.gone
        if left <= distance * (1 + 1e-9):
            return left
        return left / 2 if left < 1.2 * distance else distance  # So that no crumb is left.
