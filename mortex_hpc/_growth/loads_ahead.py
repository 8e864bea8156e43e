"""Loads that change sharply ahead of a tip, so that K may peak or dip between a step's ends."""

from collections.abc import Iterator

import numpy as np

from mortex_hpc._data.problem.conditions import NodalField, Value
from mortex_hpc._data.problem.features import FeaturePart
from mortex_hpc._data.problem.materials import Elastic
from mortex_hpc._data.problem.part import Part
from mortex_hpc._features.curves import as_xy
from mortex_hpc._features.ground import Ground
from mortex_hpc._plane.elements.conditions import conditions_of
from mortex_hpc._plane.elements.temperature import interpolated
from mortex_kernels.jit import Floats

_UNSEEN = 0.01  # Of K: what may go on between the ends.
_SAMPLES = 256
_SHORTER = np.geomspace(_SAMPLES, 4, 15).astype(int)  # The steps that are tried, in samples.
_BESIDE = np.linspace(-0.5, 0.5, 5)  # Of the step: a load in the volume acts from beside the path too.


class LoadsAhead:
    def __init__(self, ground: Ground, stack: int, crack: FeaturePart) -> None:
        self._on_faces = [each.value for each in crack.conditions if each.kind in ("traction", "pressure")]
        self._in_volume = [
            (part := ground.problem.parts[body], each, part.mesh.points.min(axis=0), part.mesh.points.max(axis=0))
            for body, each in conditions_of(ground.overlap, "temperature", "body force", "gravity")
            if ground.table.stack[body] == stack
            and (callable(each.value.given) or isinstance(each.value.given, NodalField))
        ]

    def reach(self, tip: complex, step: complex, K: float) -> float:
        """How far along the step the loads are so nearly linear that its ends tell K. Infinite for the whole step."""
        with np.errstate(all="ignore"):
            stresses = np.vstack([np.zeros(_SAMPLES + 1), *self._stresses(tip, step)])
        for count in _SHORTER:
            shares, own = np.linspace(0, 1, count + 1), stresses[:, : count + 1]
            bend = np.nanmax(np.abs(own - own[:, :1] * (1 - shares) - own[:, -1:] * shares))
            if bend * np.sqrt(distance := abs(step) * count / _SAMPLES) <= _UNSEEN * K:
                break
        return float(distance) if count < _SAMPLES else np.inf

    def _stresses(self, tip: complex, step: complex) -> Iterator[Floats]:
        """Rows of samples along the step."""
        along = np.linspace(0, 1, _SAMPLES + 1)
        for value in self._on_faces:
            yield value.at(as_xy(tip + step * along), finite=False).T
        around = as_xy(tip + step * (along + 1j * _BESIDE[:, None]))
        for part, load, low, high in self._in_volume:
            values = np.full((*around.shape[:2], load.value.components), np.nan)
            if (is_in := ((around >= low) & (around <= high)).all(axis=2)).any():
                values[is_in] = _sampled(load.value, around[is_in])
            yield from _to_stress(part, load.kind, abs(step)) * values.transpose(0, 2, 1)


def _sampled(value: Value, points: Floats) -> Floats:
    if isinstance(value.given, NodalField):
        return interpolated(value.given, points)[:, None]
    return value.at(points, finite=False)


def _to_stress(part: Part, kind: str, distance: float) -> float:
    """The most stress that a unit of that load makes, if it acts over the distance."""
    if kind == "temperature":
        return max((abs(each.E * each.alpha) for each in part.materials if isinstance(each, Elastic)), default=0.0)
    return distance * (max(each.density or 0.0 for each in part.materials) if kind == "gravity" else 1.0)
