"""What a user can ask of a solved solid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from mortex_hpc._base.errors import InputError
from mortex_hpc._data.problem.selection import Where
from mortex_hpc._data.solution.probe import Probe, as_queries
from mortex_hpc._data.solution.solid.sampling import probed_values
from mortex_hpc._data.solution.values import von_mises

from .profile import Profile
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class SolidResult(Result):
    def probe(self, points: ArrayLike) -> Probe:
        at = probed_values(self._bodies.values(), as_queries(points, 3))
        return Probe(at.displacement, at.stress, at.stress[:, 2], von_mises(at.stress), at.strain, at.strain[:, 2])

    def plot(
        self,
        field: str = "von_mises",
        path: str | PathLike[str] | None = None,
        *,
        zoom: str | Sequence[float] | None = None,
        limits: tuple[float, float] | None = None,
        edges: bool | None = None,
        deform: float = 0.0,
        ax: Any = None,
        inset: bool = True,
        section: tuple[Any, Any] | None = None,
        view: tuple[float, float] | None = None,
    ) -> Any:
        from mortex_hpc._pictures.solid_plots import plot_field

        return plot_field(self, field, path, zoom, limits, edges, deform, ax, section, view)

    def stress_intensity(self, name: str, tip: ArrayLike) -> tuple[float, float]:
        raise InputError("A solid's crack has a front, and no tip. Take K along it from result.cracks(name).")

    def along(self, name: str, where: Where) -> Profile:
        raise InputError("A profile along edges is not supported in a solid. Use result.probe at the points.")

    def along_line(self, start: ArrayLike, end: ArrayLike, n: int = 401) -> Profile:
        raise InputError("A profile along a line is not supported in a solid. Use result.probe at the points.")

    def plot_traction(self, name: str, path: str | PathLike[str] | None = None, *, ax: Any = None) -> Any:
        raise InputError("A solid's tie is a surface, so it has no line to plot along. See result.interface(name).")
