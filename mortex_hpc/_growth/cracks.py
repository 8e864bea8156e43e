"""The growing cracks: their features for any tips, and what drives those tips."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mortex_hpc._base.errors import InputError, SolveError
from mortex_hpc._data.problem.features import CrackPath, FeaturePart, is_crack
from mortex_hpc._data.problem.materials import Elastic
from mortex_hpc._data.problem.part import Problem
from mortex_hpc._data.solution.crack import Crack
from mortex_hpc._features.curves import Curves, Points, as_xy, spot
from mortex_hpc._method.doubts import NO_LOAD
from mortex_kernels.jit import Floats

from .cycle import NO_DRIVE, Drive, IsSteady, beyond_its_ends, drive_of, further_loads, loads_between, opening
from .lengths import starting_lengths
from .loads_ahead import LoadsAhead
from .obstacles import Obstacle, Obstacles
from .solving import Outlook, Resolver, State
from .tips import Tip

_SAME_TIP = 1e-4  # Of the crack's length.
_OF_THE_CLEARANCE = 0.4
_AT_REST = 1e-20  # Of the energy under the model's load.
ERROR = 0.003  # Of the K that the stress nearby would give an open crack.


@dataclass(frozen=True)
class Solved:
    tips: list[Tip]
    drives: list[Drive]
    state: State  # Under the model's own load.
    warnings: tuple[str, ...]
    still: dict[str, float]  # The greatest K of each crack that was not asked to grow.


class Cracks:
    def __init__(
        self, problem: Problem, names: list[str], ratio: float, is_steady: IsSteady, extension: float, solver: str
    ) -> None:
        self._names, self._ratio, self._extension = names, ratio, extension
        self._ends = [problem, *further_loads(problem, ratio, is_steady)]
        self._resolvers = [Resolver(each, solver) for each in self._ends]
        self._between, self._solver = loads_between(problem, ratio, is_steady), solver
        builder = self._resolvers[0].builder
        shapes = builder.shapes(problem.features)
        self._shapes = {each.name: each for each in shapes if each.name in names}
        others = [each for each in shapes if each.name not in names]
        self._still = [each.name for each in others if is_crack(each.feature)]
        stacks = {each.stack for each in self._shapes.values()}
        self._obstacles = {stack: Obstacles(builder.ground, stack, others) for stack in stacks}
        self._loads = {name: LoadsAhead(builder.ground, each.stack, each.part) for name, each in self._shapes.items()}
        self._extent = float(builder.ground.table.sizes.max())

    @property
    def given(self) -> Floats:
        """(k, 2, 2)"""
        return np.vstack(
            [as_xy(np.column_stack([each.curves.start, each.curves.end])) for each in self._shapes.values()]
        )

    def as_given(self) -> Solved:
        """A crack's tips are those of its ends that lie in the material."""
        ends = [
            Tip(name, is_first, 0.0, complex(heading), (complex(point),))
            for name, curves in ((name, self._shapes[name].curves) for name in self._names)
            for is_first, point, heading in (
                (True, curves.start[0], curves.start[0] - curves.end[0]),
                (False, curves.end[-1], curves.end[-1] - curves.start[-1]),
            )
        ]
        states, tips = self._states(ends), []
        if len(states) == 2 and not self._ratio and states[1].near.energy <= _AT_REST * states[0].near.energy:
            del self._ends[1], self._resolvers[1], states[1]  # No crack can bring a part at rest to life.
        for name in self._names:
            own = [each for each in ends if each.name == name and self._crack_at(states[0], each)]
            if not own:
                raise InputError(f"Feature {name!r} has no tip to grow: both its ends are on surfaces or on cracks.")
            own.sort(key=lambda tip: (tip.point.real, tip.point.imag))
            stack, points = self._shapes[name].stack, np.array([each.point for each in own])
            shares = starting_lengths(states[0], stack, self._obstacles[stack].seams, points).tolist()
            tips += [replace(each, share=share) for each, share in zip(own, shares, strict=True)]
        return self._solved(tips, states)

    def solved(self, tips: list[Tip]) -> Solved:
        return self._solved(tips, self._states(tips))

    def doubts_of_the_cycle(self, tips: list[Tip], drives: list[Drive]) -> Iterator[str]:
        """From solves under some loads between its ends."""
        for factor, problem in self._between.items():
            state = self._state(Resolver(problem, self._solver, is_for_once=True), problem, tips)
            for tip, drive in zip(tips, drives, strict=True):
                if not tip.reason and (crack := self._crack_at(state, tip)) and beyond_its_ends(crack, drive):
                    yield (
                        f"Feature {tip.name!r}: a contact opens or closes within the cycle. At {factor:.3g} times the "
                        f"load, K_I at {spot(tip.point)} is {crack.K_I:.4g}, but the life counts only the range from "
                        f"{drive.bottom:.4g} to {drive.top:.4g}. So it may be far too long."
                    )

    def size(self, name: str, tips: list[Tip]) -> float:
        return sum(each.length for each in tips if each.name == name)

    def ahead(self, tip: Tip, direction: complex, tips: list[Tip]) -> Obstacle:
        stack = self._shapes[tip.name].stack
        return self._obstacles[stack].ahead(tip.point, direction, list(self._lines(stack, tips).values()))

    def smooth_reach(self, tip: Tip, drive: Drive, tips: list[Tip], distance: float) -> float:
        """How much of that distance K is sure to run smoothly over. It can turn within its distance from anything."""
        stack = self._shapes[tip.name].stack
        others = [line for name, line in self._lines(stack, tips).items() if name != tip.name]
        distance = min(distance, _OF_THE_CLEARANCE * self._obstacles[stack].clearance(tip.point, others))
        K = min(drive.top, (drive.top - drive.bottom) / (1 - self._ratio))
        return min(distance, self._loads[tip.name].reach(tip.point, distance * drive.direction, K))

    def _lines(self, stack: int, tips: list[Tip]) -> dict[str, Curves]:
        paths = {name: self._path(name, tips) for name, shape in self._shapes.items() if shape.stack == stack}
        return {name: Curves.straight(path[:-1], path[1:]) for name, path in paths.items()}

    def _path(self, name: str, tips: list[Tip]) -> Points:
        curves = self._shapes[name].curves
        path = np.append(curves.start, curves.end[-1])
        for tip in (each for each in tips if each.name == name):
            path = np.append(tip.points[:0:-1], path) if tip.is_first else np.append(path, tip.points[1:])
        return path

    def _feature(self, part: FeaturePart, tips: list[Tip]) -> FeaturePart:
        if not any(each.name == part.name and len(each.points) > 1 for each in tips):
            return part
        path = tuple((each.real, each.imag) for each in self._path(part.name, tips).tolist())
        return replace(part, feature=CrackPath(path, getattr(part.feature, "closes", True)))

    def _states(self, tips: list[Tip]) -> list[State]:
        return [self._state(resolver, end, tips) for end, resolver in zip(self._ends, self._resolvers, strict=True)]

    def _state(self, resolver: Resolver, problem: Problem, tips: list[Tip]) -> State:
        going = [each for each in tips if not each.reason]
        left = min(self._extension - max(each.gone for each in tips), self._extent)
        outlook = Outlook(
            np.array([each.point for each in going]), np.array([each.chord / abs(each.chord) for each in going]), left
        )
        return resolver.solve(tuple(self._feature(each, tips) for each in problem.features), outlook)

    def _crack_at(self, state: State, tip: Tip) -> Crack | None:
        reach = _SAME_TIP * (self._shapes[tip.name].size + tip.gone)
        return next(
            (each for each in state.near.cracks(tip.name) if abs(complex(*each.tip) - tip.point) <= reach), None
        )

    def _solved(self, tips: list[Tip], states: list[State]) -> Solved:
        drives = [NO_DRIVE if each.reason else self._drive(each, states) for each in tips]
        at_other_end = [each for state in states[1:] for each in state.settled.warnings if each != NO_LOAD]
        said = (*states[0].settled.warnings, *at_other_end)
        unsaid = ("pass through each other", *(["so it is buried"] if any(each.gone for each in tips) else []))
        warnings = tuple(each for each in said if not any(words in each for words in unsaid))
        return Solved(tips, drives, states[0], warnings, {name: self._greatest(name, states) for name in self._still})

    def _greatest(self, name: str, states: list[State]) -> float:
        tips = [tip for state in states for tip in state.near.cracks(name) if not np.isnan(tip.K_I)]
        return max((opening(tip, tip.kink_angle) for tip in tips), default=0.0)

    def _drive(self, tip: Tip, states: list[State]) -> Drive:
        found = [each for state in states if (each := self._crack_at(state, tip)) and not np.isnan(each.K_I)]
        if len(found) < len(states):
            is_isotropic = all(isinstance(each, Elastic) for each in states[0].near[tip.name].materials)
            cause = (
                "a support, a force, a surface or another material touches it"
                if is_isotropic
                else "the material is orthotropic"
            )
            raise (SolveError if tip.gone else InputError)(
                f"Feature {tip.name!r} has no K at {spot(tip.point)}: {cause}."
            )
        stress = max(float(np.nanmedian(each.near[tip.name].von_mises)) for each in states)
        least = ERROR * stress * np.sqrt(np.pi * tip.length)
        closes = getattr(self._shapes[tip.name].feature, "closes", True)
        return drive_of(found, self._ratio, float(least), closes)
