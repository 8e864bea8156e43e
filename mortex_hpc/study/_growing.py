"""A case that grows its cracks."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeGuard

from mortex_hpc._api.growth import Growth
from mortex_hpc._api.model import Model
from mortex_hpc._base.errors import InputError

from ._cases import Parameters, named_by

GROWTH_FIGURES = ("life", "final_length", "stopped")


def as_the_file_says(model: Model) -> Growth:
    if model._growth is None:
        raise InputError("The study asks for a growth, but its model has no [growth] table.")
    return model.grow(progress=lambda _: None)


def grown(grow: Callable[..., Growth], model: Model, case: Parameters) -> Growth:
    growth = grow(model, **named_by(grow, case))
    if not isinstance(growth, Growth):
        raise InputError(f"The study's growth function must return model.grow(...), not a {type(growth).__name__}.")
    return growth


def broke_off(result: object) -> TypeGuard[Growth]:
    """Such a growth has no life, so it is no finished case."""
    return isinstance(result, Growth) and result.stopped in ("failed", "interrupted")


def failure_of(growth: Growth, kept_in: Path) -> str:
    """An interruption is no failure, and goes on to stop the study."""
    if growth.stopped == "interrupted":
        raise KeyboardInterrupt
    return f"The growth failed at the length {growth.final_length:.5g}. {growth.failure} Its steps are in {kept_in}."
