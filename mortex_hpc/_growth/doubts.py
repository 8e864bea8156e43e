"""The warnings of a growth: one of each kind, however many steps raise it."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mortex_hpc._base.errors import MortexError
from mortex_hpc._data.problem.laws import Law
from mortex_kernels.jit import Floats

from .cracks import ERROR, Cracks, Solved
from .cycle import Drive
from .life import rates_of
from .tips import Tip

_FAINT = (0.1, 10)  # Of the K that error could make. Less is a closed crack, and more is sure.


class Doubts:
    def __init__(self, law: Law, toughness: float) -> None:
        self._law, self._toughness = law, toughness
        self._by_kind: dict[str, str] = {}

    @property
    def messages(self) -> tuple[str, ...]:
        return tuple(self._by_kind.values())

    def of_step(self, step: int, solved: Solved, greatest: Floats) -> None:
        """`greatest` is each tip's K so far."""
        for message in solved.warnings:
            self._by_kind.setdefault(re.sub(r"[-+.\de]{2,}|\d", "", message), message)
        for name in (name for name, top in solved.still.items() if top > self._toughness):
            self._by_kind.setdefault(
                f"still {name}",
                f"Feature {name!r} is not among those that grow, but its K is past the toughness from step "
                f"{step} on, so the part breaks before this life ends. Grow it too.",
            )
        k = int(np.nan_to_num([each.top for each in solved.drives]).argmax())
        drive, name = solved.drives[k], solved.tips[k].name
        if self._is_faint(drive) and drive.top > greatest[k] / 2:  # One that fades is only coming to rest.
            self._by_kind.setdefault(
                "faint",
                f"Feature {name!r} has a K of only {drive.top:.3g} in step {step}, beside a stress that would give an "
                f"open crack {drive.least / ERROR:.3g}. So its path and life are uncertain, and under "
                f"{drive.least:.3g} it counts as at rest. If so small a K grows no crack, give the law a threshold.",
            )

    def of_cycle(self, cracks: Cracks, tips: list[Tip], drives: list[Drive]) -> None:
        with suppress(MortexError):  # As where the part hangs by a hair. The steps themselves are sound.
            if "cycle" not in self._by_kind and (message := next(cracks.doubts_of_the_cycle(tips, drives), "")):
                self._by_kind["cycle"] = message

    def _is_faint(self, drive: Drive) -> bool:
        would_grow = rates_of(self._law, [replace(drive, least=0.0)]).any()
        return bool(would_grow and _FAINT[0] * drive.least < drive.top < _FAINT[1] * drive.least)
