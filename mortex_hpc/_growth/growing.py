"""Advance all tips together until one of the ends of growth comes.

In each step the tip that can least afford the cycles *leads*. It goes as far as it may, and that sets the cycles.
The others go by their rates, and what they miss is made up in later steps.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mortex_hpc._base.errors import MortexError, Severed, SolveError
from mortex_hpc._data.problem.laws import Law, Paris, RateTable
from mortex_hpc._data.solution.growth import GrowthData
from mortex_hpc._features.curves import as_xy
from mortex_kernels.jit import Floats

from .cracks import Cracks, Solved
from .cycle import Drive
from .doubts import Doubts
from .life import Span, rates_of
from .obstacles import Obstacle
from .steps import SHORTEST, Limits
from .tips import Tip

_BY_ENERGY = Paris(1.0, 2.0)  # How tips keep pace with no law.
_ARRIVED = 0.006  # Of the crack's length: a thinner ligament breaks at once.
_LEAST_MOVE = 0.05  # Of a tip's own step. Less is saved up, as a crumb of a segment would only cost cells.
_MISFIT = np.radians(2)  # More than this is solved again.
_HIT = 1e-3  # How nearly K must meet the toughness.
_FADED = 0.01  # Of the greatest K so far. A tip with less has stopped, even with no threshold.
_MOST_TRIES, _MOST_STEPS = 8, 2000


@dataclass(frozen=True)
class _Row:
    tips: list[Tip]
    drives: list[Drive]
    cycles: float
    is_smooth: bool  # K runs on smoothly from the row before.


class Grower:
    def __init__(self, cracks: Cracks, law: Law | None, toughness: float, limits: Limits) -> None:
        self._cracks, self._has_law, self._law, self._limits = cracks, law is not None, law or _BY_ENERGY, limits
        self._toughness = min(toughness, getattr(law, "K_c", np.inf))
        self._rows: list[_Row] = []
        self._doubts = Doubts(self._law, self._toughness)
        self._accept(cracks.as_given(), 0.0, False)

    def run(self, progress: Callable[[GrowthData], None]) -> GrowthData:
        try:
            while not (stopped := self._ended()):
                progress(self._record("running"))
                if stopped := self._arrive() if self._is_arriving() else self._advance():
                    break
            for row in self._rows[:1] + self._rows[1:][-1:]:  # The crack changes where the part touches.
                self._doubts.of_cycle(self._cracks, row.tips, row.drives)
        except KeyboardInterrupt:
            return self._record("interrupted")
        except MortexError as error:
            return self._record("failed", str(error))
        return self._record(stopped)

    def _accept(self, solved: Solved, cycles: float, is_smooth: bool) -> None:
        self._state, self._tips = solved.state, solved.tips
        self._rows.append(_Row(solved.tips, solved.drives, cycles, is_smooth))
        self._doubts.of_step(len(self._rows) - 1, solved, self._greatest)

    @property
    def _drives(self) -> list[Drive]:
        return self._rows[-1].drives

    @property
    def _greatest(self) -> Floats:
        """Each tip's K so far."""
        return np.nan_to_num([[each.top for each in row.drives] for row in self._rows]).max(axis=0)

    def _rates(self, drives: list[Drive]) -> Floats:
        has_faded = ~(np.array([each.top for each in drives]) > _FADED * self._greatest)
        return np.where(has_faded, 0.0, rates_of(self._law, drives))

    def _end_tips(self, chosen: np.ndarray, reason: str) -> str:
        self._tips = [
            replace(each, reason=each.reason or reason) if is_chosen else each
            for each, is_chosen in zip(self._tips, chosen, strict=True)
        ]
        return reason

    def _ended(self) -> str:
        rates, tops = self._rates(self._drives), np.array([each.top for each in self._drives])
        is_tabled = isinstance(self._law, RateTable)
        tests = {
            "toughness": (tops >= (1 - _HIT) * self._toughness) | (np.isinf(rates) & (not is_tabled)),
            "table": np.isinf(rates),
            "extension": np.array([each.gone >= (1 - 1e-9) * self._limits.extension for each in self._tips]),
            "threshold": np.full(len(rates), not rates.any()),
        }
        if len(self._rows) > _MOST_STEPS:
            raise SolveError(f"It has taken {_MOST_STEPS:,} steps. Give a longer step, or an extension.")
        return next((self._end_tips(chosen, reason) for reason, chosen in tests.items() if chosen.any()), "")

    def _ahead(self) -> dict[int, Obstacle]:
        """For each tip that moves."""
        moving = np.flatnonzero(self._rates(self._drives)).tolist()
        return {k: self._cracks.ahead(self._tips[k], self._drives[k].direction, self._tips) for k in moving}

    def _arrivals(self) -> dict[int, Obstacle]:
        near = {k: _ARRIVED * self._cracks.size(self._tips[k].name, self._tips) for k in range(len(self._tips))}
        return {k: each for k, each in self._ahead().items() if each.distance <= near[k]}

    def _is_arriving(self) -> bool:
        return bool(self._arrivals())

    def _arrive(self) -> str:
        """Join tips to what they have reached. Returns the reason if that ends all growth."""
        tips, reason = list(self._tips), ""
        for k, _ in sorted(self._arrivals().items(), key=lambda each: each[1].distance):
            met = self._cracks.ahead(tips[k], self._drives[k].direction, tips)
            partner = next((j for j, each in enumerate(tips) if j != k and each.point == met.point), None)
            if not tips[k].reason:
                tips[k], reason = replace(tips[k], points=(*tips[k].points, met.point), reason=met.kind), met.kind
            if partner is not None:  # Two tips that meet end together.
                tips[partner] = replace(tips[partner], reason=tips[partner].reason or "crack")
        self._tips = tips
        if any(each.reason == "material" for each in tips):
            return "material"  # It would go on there by another law, so no further life can be told.
        if all(each.reason for each in tips):
            return reason
        try:
            self._accept(self._cracks.solved(tips), self._rows[-1].cycles, False)
        except Severed:
            return reason
        return ""

    def _moves(self, scale: float) -> tuple[int, Floats]:
        """The leading tip, and how far each goes."""
        rates, allowed = self._rates(self._drives), np.full(len(self._tips), np.inf)
        for k, ahead in self._ahead().items():
            tip, drive = self._tips[k], self._drives[k]
            smooth = functools.partial(self._cracks.smooth_reach, tip, drive, self._tips)
            allowed[k] = scale * self._limits.allowed(tip, drive.direction, self._by_k(k), ahead, smooth)
        owed = np.array([each.owed for each in self._tips])
        with np.errstate(divide="ignore"):
            cycles = np.maximum(allowed - owed, allowed / 4) / rates
        lead = int(cycles.argmin())
        moves = np.minimum(cycles[lead] * rates + owed, allowed)
        # A step that is small beside its whole crack would be too short to mesh, and its direction only noise.
        crumbs = SHORTEST * np.array([self._cracks.size(each.name, self._tips) for each in self._tips])
        is_worth_it = moves >= (1 - 1e-9) * np.clip(crumbs, _LEAST_MOVE * allowed, allowed)
        return lead, np.where(is_worth_it, moves, 0.0)

    def _aimed_change(self) -> float:
        now, before = self._rows[-1].cycles, self._rows[-2].cycles if len(self._rows) > 1 else 0.0
        return self._limits.change(1 - before / now if now else 1.0)

    def _by_k(self, k: int) -> float:
        if not self._rows[-1].is_smooth:
            return np.inf
        before, now = self._rows[-2:]
        moved = max(new.gone - old.gone for old, new in zip(before.tips, now.tips, strict=True))
        return moved * self._aimed_change() / max(_change(before.drives[k], now.drives[k]), 1e-9)

    def _advance(self) -> str:
        """Try a step, and again with a shorter one or another direction until it is sound."""
        scale, guess = 1.0, None
        for left in range(_MOST_TRIES, 0, -1):
            lead, moves = self._moves(scale)
            each_tip = zip(self._tips, moves.tolist(), self._drives, strict=True)
            guess = guess or [tip.advanced(move, drive.direction) if move else tip for tip, move, drive in each_tip]
            try:
                solved = self._cracks.solved(guess)
            except MortexError:
                if left <= _MOST_TRIES // 2:
                    raise
                scale, guess = scale * 0.6, None
                continue
            span = self._span(lead, solved)
            share = self._share_before_end(span, lead, solved.drives)
            factor = self._shortening(lead, moves, solved, share)
            turned = [
                tip.corrected(drive.direction) if move else tip
                for tip, move, drive in zip(guess, moves, solved.drives, strict=True)
            ]
            misfit = max(
                abs(tip.misfit(drive.direction)) * (tip.smooth > 1 and move > 0)
                for tip, move, drive in zip(guess, moves, solved.drives, strict=True)
            )
            if left > 1 and factor < 1:
                scale, guess = scale * factor, None
            elif left > _MOST_TRIES // 2 and misfit > _MISFIT:
                guess = turned
            else:
                self._finish(replace(solved, tips=turned), guess, span, lead, share, moves)
                break
        return ""

    def _span(self, lead: int, solved: Solved) -> Span:
        rows = self._rows[-2:] if self._rows[-1].is_smooth else self._rows[-1:]
        lengths = [*(row.tips[lead].length for row in rows), solved.tips[lead].length]
        skip = int(len(rows) == 2 and lengths[1] - lengths[0] < 0.2 * (lengths[2] - lengths[1]))
        return Span(lengths[skip:], [*(row.drives for row in rows), solved.drives][skip:])

    def _share_before_end(self, span: Span, lead: int, drives: list[Drive]) -> float:
        """Of the step, before K reaches the toughness or leaves the law's range."""

        def has_ended(shares: Floats) -> bool:
            rates = span.rates(self._law, shares)
            return bool((span.at(shares)[0] > self._toughness).any() or np.isinf(rates).any() or not rates[0, lead])

        return span.crossing(has_ended) if has_ended(np.ones(1)) else 1.0

    def _shortening(self, lead: int, moves: Floats, solved: Solved, share: float) -> float:
        """The factor on a step that was too long; else 1."""
        least = SHORTEST * self._tips[lead].length / moves[lead]
        if share < 1 and _change(self._drives[lead], solved.drives[lead]) * (1 - share) > _HIT:
            return min(max(share + 0.002 * (1 - share), least / 4), 1.0)
        change = _change(self._drives[lead], solved.drives[lead]) / self._aimed_change()
        turn = max(
            abs(tip.curvature * tip.chord) + abs(tip.misfit(drive.direction))
            for tip, drive, move in zip(solved.tips, solved.drives, moves, strict=True)
            if move
        )
        excess = max(change, turn / self._limits.turn)
        return max(1 / excess, 0.25, least) if excess > 2.5 and least < 0.7 else 1.0

    def _finish(self, solved: Solved, as_solved: list[Tip], span: Span, lead: int, share: float, moves: Floats) -> None:
        cycles, earned = span.cycles(self._law, lead, share)
        rates = self._rates(self._drives)
        # The leader's debt was for cycles that are counted already.
        debt = min(self._tips[lead].owed / rates[lead], 0.9 * cycles)
        owed = np.array([each.owed for each in self._tips]) + earned * (rates > 0) - debt * rates - moves
        owed[lead] = 0.0
        is_last = share < 1 or max(each.gone for each in as_solved) >= (1 - 1e-9) * self._limits.extension
        tips = [
            replace(tip, owed=float(each))
            for tip, each in zip(as_solved if is_last else solved.tips, owed, strict=True)
        ]
        self._accept(replace(solved, tips=tips), self._rows[-1].cycles + cycles - debt, True)

    def _record(self, stopped: str, failure: str = "") -> GrowthData:
        rows, unknown = self._rows, 1.0 if self._has_law else np.nan
        K_I, K_II, top, bottom = np.array(
            [[(one.K_I, one.K_II, one.top, one.bottom) for one in row.drives] for row in rows]
        ).transpose(2, 0, 1)
        return GrowthData(
            names=tuple(each.name for each in self._tips),
            paths=tuple(as_xy(each.points) for each in self._tips),
            tips=as_xy([[each.point for each in row.tips] for row in rows]),
            length=np.array([[each.length for each in row.tips] for row in rows]),
            K_I=K_I,
            K_II=K_II,
            K_max=top,
            K_min=bottom,
            rate=unknown * np.array([rates_of(self._law, row.drives) for row in rows]),
            cycles=unknown * np.array([row.cycles for row in rows]),
            stopped=stopped,
            reasons=tuple(each.reason for each in self._tips),
            failure=failure,
            warnings=self._doubts.messages,
            _given=self._cracks.given,
            _result=functools.cache(self._state.whole),
        )


def _change(before: Drive, after: Drive) -> float:
    """Of the log of K's top or of its range, whichever changes more."""
    sizes = np.array([(each.top, each.top - each.bottom) for each in (before, after)])
    return float(np.abs(np.diff(np.log(sizes.clip(min=max(before.least, 1e-300))), axis=0)).max())
