"""The two ends of the load's cycle, and what drives a tip between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortex_hpc._base.errors import InputError
from mortex_hpc._data.problem.conditions import Condition, NodalField, Value
from mortex_hpc._data.problem.part import Problem
from mortex_hpc._data.problem.spreading import spread
from mortex_hpc._data.solution.crack import Crack
from mortex_kernels.jit import Floats

IsSteady = Callable[[Condition], bool]
_OF_THE_RANGE = 0.01


def further_loads(problem: Problem, ratio: float, is_steady: IsSteady) -> list[Problem]:
    """The other end of the cycle, unless its K is just that ratio of the model's own.

    A pin that is loaded both ways, by contact or as a bearing load, can open a crack at both ends. So the unloaded
    state follows.
    """
    every, has_contact = _conditions(problem), _has_contact(problem)
    if ratio >= 0 and not has_contact and not any(map(is_steady, every)):
        return []
    has_pin = has_contact or any(map(_is_bearing, every))
    return [_scaled(problem, each, is_steady) for each in ((ratio, 0.0) if ratio < 0 and has_pin else (ratio,))]


def loads_between(problem: Problem, ratio: float, is_steady: IsSteady) -> dict[float, Problem]:
    """By their factor. Only a contact that opens or closes on the way can take K beyond its values at the ends."""
    if not _has_contact(problem):
        return {}
    return {each: _scaled(problem, each, is_steady) for each in np.linspace(ratio, 1, 5)[1:-1].tolist()}


def _conditions(problem: Problem) -> list[Condition]:
    return [each for body in _bodies(problem) for each in body.conditions]


def _has_contact(problem: Problem) -> bool:
    return any(each.pair for each in _conditions(problem))


def _is_bearing(condition: Condition) -> bool:
    return condition.origin is not None and condition.origin[0] == "bearing"


def _bodies(problem: Problem) -> list[Any]:
    return [*problem.parts, *problem.features]


def _scaled(problem: Problem, ratio: float, is_steady: IsSteady) -> Problem:
    def cycled(condition: Condition, body: Any) -> Condition:
        if condition.pair or is_steady(condition):
            return condition
        if ratio >= 0 or not _is_bearing(condition):
            return _times(condition, ratio)
        try:  # A pin cannot pull, so it presses on the other side of its bore.
            return spread(_times(condition, ratio), body, problem.plane)
        except InputError as error:
            raise InputError(f"At R = {ratio:g} the load is reversed. {error}") from None

    scaled = [
        replace(body, conditions=tuple(cycled(each, body) for each in body.conditions)) for body in _bodies(problem)
    ]
    return replace(problem, parts=tuple(scaled[: len(problem.parts)]), features=tuple(scaled[len(problem.parts) :]))


def _times(condition: Condition, factor: float) -> Condition:
    value, given = condition.value, condition.value.given
    if condition.terms:
        return replace(condition, terms=replace(condition.terms, value=factor * condition.terms.value))
    if condition.bond:
        return replace(condition, bond=replace(condition.bond, jump=factor * condition.bond.jump))
    if condition.row:
        return replace(condition, row=(condition.row[0], factor * condition.row[1]))
    if condition.kind == "spin":  # Its force goes as the square of its speed.

        def acceleration(x: Floats, y: Floats) -> tuple[Floats, ...]:
            return tuple(factor * condition.force_in_volume(np.column_stack([x, y])[None], np.ones(1))[0].T)

        return replace(condition, kind="gravity", value=Value(acceleration, 2, value.label))

    def function(x: Floats, y: Floats) -> Any:
        values = factor * value.at(np.column_stack([x, y]), finite=False)
        return values[:, 0] if value.components == 1 else tuple(values.T)

    if isinstance(given, NodalField):
        scaled: Any = replace(given, values=factor * given.values)
    else:
        scaled = function if callable(given) else np.multiply(factor, given)
    origin = condition.origin and (condition.origin[0], np.multiply(factor, condition.origin[1]).tolist())
    return replace(condition, value=replace(value, given=scaled), origin=origin)


@dataclass(frozen=True)
class Drive:
    """At one tip."""

    K_I: float  # Under the model's own load.
    K_II: float
    top: float  # The opening K in the direction of growth, at the end of the cycle where it is greater.
    bottom: float
    direction: complex  # Of growth.
    least: float  # A K that the solution's error could make.
    second: float = 0.0  # Of the range: how far K rises again on its way to the other end.


NO_DRIVE = Drive(np.nan, np.nan, np.nan, np.nan, 1, np.nan)


def drive_of(found: list[Crack], ratio: float, least: float, closes: bool) -> Drive:
    """From the tip under the model's load and the `further_loads`. It heads for the greatest hoop stress at the top."""
    own = found[0]
    ends = found[:2] if len(found) > 1 else [own, replace(own, K_I=ratio * own.K_I, K_II=ratio * own.K_II)]
    upper, *rest = *sorted(ends, key=lambda each: -opening(each, each.kink_angle)), *found[2:]
    angle = upper.kink_angle if opening(upper, upper.kink_angle) >= 0 else 0.0  # Or no direction opens it.
    top, floor = opening(upper, angle), 0.0 if closes else -np.inf
    others = [max(opening(each, angle), floor) for each in rest]
    bottom = min(others)
    second = (others[0] - bottom) / (top - bottom) if top > others[0] else float(top > bottom)
    direction = complex(*own.direction) * np.exp(1j * np.radians(angle))
    return Drive(own.K_I, own.K_II, top, bottom, complex(direction), least, second)


def beyond_its_ends(crack: Crack, drive: Drive) -> bool:
    """Whether that tip, under a load within the cycle, has a K that the drive leaves out."""
    K = max(opening(crack, float(np.angle(drive.direction / complex(*crack.direction), deg=True))), 0.0)
    slack = _OF_THE_RANGE * (drive.top - drive.bottom) + drive.least
    return not drive.bottom - slack <= K <= max(drive.top, 0.0) + slack


def opening(crack: Crack, degrees: float) -> float:
    half = np.radians(degrees) / 2
    return float(np.cos(half) ** 2 * (crack.K_I * np.cos(half) - 3 * crack.K_II * np.sin(half)))
