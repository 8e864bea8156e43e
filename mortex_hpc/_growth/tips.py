"""One tip's path, and its direction in the next step.

The path is a polyline that stands for a smooth curve. Its newest segment is turned until that curve's tangent at
the tip is the direction of the greatest hoop stress there. That is the second-order backward difference formula,
which damps the zigzag that simply following each kink angle would start.
"""

from dataclasses import dataclass, replace

import numpy as np

_KINK = np.radians(5)  # A direction this far from the path's tangent starts a new curve.
# How fast the misfit falls as the newest segment turns. It is 1 to 2.5, and far more if the T-stress dwarfs K.
_STIFFNESS, _MOST_STIFFNESS = 2.0, 100.0
_TELLING = np.radians(0.5)  # A smaller turn says too little about that.


@dataclass(frozen=True)
class Tip:
    name: str
    is_first: bool  # It is at the start of its crack's path.
    share: float  # Of the crack as given.
    heading: complex  # Of the crack as given.
    points: tuple[complex, ...]
    smooth: int = 0  # The segments since the last kink.
    owed: float = 0.0  # How far it lags behind what its rate has earned it.
    reason: str = ""  # Why it has ended.
    stiffness: float = _STIFFNESS
    turned: float = 0.0  # The last correction of the newest segment.

    @property
    def point(self) -> complex:
        return self.points[-1]

    @property
    def gone(self) -> float:
        return float(np.abs(np.diff(self.points)).sum())

    @property
    def length(self) -> float:
        return self.share + self.gone

    @property
    def chord(self) -> complex:
        """The newest segment. Before there is one, the crack's direction with no length to speak of."""
        return self.points[-1] - self.points[-2] if len(self.points) > 1 else 1e-100 * self.heading

    @property
    def curvature(self) -> float:
        if self.smooth < 2:
            return 0.0
        before = self.points[-2] - self.points[-3]
        return 2 * float(np.angle(self.chord / before)) / (abs(before) + abs(self.chord))

    def misfit(self, direction: complex) -> float:
        """The angle from the curve's tangent at the tip to that direction."""
        return float(np.angle(direction / self.chord)) - self.curvature * abs(self.chord) / 2

    def kinks(self, direction: complex) -> bool:
        """Never twice in a row, which would be a zigzag."""
        return not self.smooth or (self.smooth > 1 and abs(self.misfit(direction)) > _KINK)

    def advanced(self, distance: float, direction: complex) -> "Tip":
        """A first guess. `direction` is that of the greatest hoop stress before the step."""
        smooth = 0 if self.kinks(direction) else self.smooth
        if smooth > 1:
            direction = self.chord * np.exp(0.5j * self.curvature * (abs(self.chord) + distance))
        point = self.point + distance * direction / abs(direction)
        return replace(self, points=(*self.points, point), smooth=smooth + 1, turned=0.0)

    def corrected(self, direction: complex) -> "Tip":
        """By the direction that was found at the tip. The segment after a kink keeps the kink's own angle."""
        if self.smooth < 2:
            return self
        misfit, stiffness = self.misfit(direction), self.stiffness
        if abs(self.turned) > _TELLING:  # What that turn has left gives the secant.
            stiffness = float(np.clip(stiffness - misfit / self.turned, _STIFFNESS, _MOST_STIFFNESS))
        point = complex(self.points[-2] + self.chord * np.exp(1j * misfit / stiffness))
        return replace(self, points=(*self.points[:-1], point), stiffness=stiffness, turned=misfit / stiffness)
