"""The solution at arbitrary points."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mortex_hpc._base.errors import InputError
from mortex_kernels.jit import Floats, Ints
from mortex_kernels.shapes import shapes_at

from .body import BodyResult
from .values import Values, principal, principal_angle, strain_of, von_mises


@dataclass(frozen=True, eq=False)
class Probe:
    """Values at n points, NaN outside the material. Stress is interpolated from the nodal stress."""

    displacement: Floats  # (n, 2)
    stress: Floats  # (n, 3): xx, yy, xy
    stress_zz: Floats  # (n,)
    von_mises: Floats  # (n,)
    strain: Floats = field(default_factory=lambda: np.empty((0, 3)))  # (n, 3): its xy is half the engineering shear
    strain_zz: Floats = field(default_factory=lambda: np.empty(0))  # (n,)

    @property
    def principal_stress(self) -> Floats:
        """(n, 2): the greater and the lesser in the plane"""
        return principal(self.stress)

    @property
    def principal_angle(self) -> Floats:
        """(n,): degrees counter-clockwise from x to the greater"""
        return principal_angle(self.stress)

    @property
    def principal_strain(self) -> Floats:
        """(n, 2)"""
        return principal(self.strain)


def as_queries(points: ArrayLike, dimension: int) -> Floats:
    try:
        queries = np.array(points, np.float64, order="C", ndmin=2)
    except (TypeError, ValueError):
        queries = np.empty(0)
    if queries.ndim != 2 or queries.shape[1] != dimension or not np.isfinite(queries).all():
        example = (0.5, 1.0, 0.0)[:dimension]
        raise InputError(f"probe takes finite points as an (n, {dimension}) array here, such as [{example}].")
    return queries


def as_probe(at: Values) -> Probe:
    return Probe(
        at.displacement, at.stress[:, :3], at.stress[:, 3], von_mises(at.stress), at.strain[:, :3], at.strain[:, 3]
    )


def sample(body: BodyResult, elements: Ints, points: Floats) -> Values:
    """At points of the given elements."""
    table = body._elements
    elements, points = np.array(elements, np.int64), np.array(points, np.float64, order="C")
    _, shapes = shapes_at(table.points, table.nodes, table.kinds, elements, points, np.zeros((len(points), 1, 2)))

    def interpolated(values: Floats, rows: Ints) -> Floats:
        return np.einsum("na,nac->nc", shapes[:, 0, :, 0], values[np.where(rows < 0, rows[:, :1], rows)])

    stress = interpolated(body._field.stress, body._field.stress_rows[elements])
    rise = (
        None
        if body._field.rise is None
        else interpolated(body._field.rise[:, None], body._field.stress_rows[elements])[:, 0]
    )
    strain = strain_of(stress, rise, body.materials, body.cell_material[table.cell[elements]])
    return Values(interpolated(body._field.displacement, table.nodes[elements]), stress, strain)
