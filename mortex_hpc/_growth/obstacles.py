"""What a tip can run into."""

from dataclasses import dataclass

import numpy as np

from mortex_hpc._base.arrays import find, join, take
from mortex_hpc._data.mesh.outlines import seam_sides
from mortex_hpc._data.mesh.sides import side_of
from mortex_hpc._data.problem.conditions import VOLUME_FORCES
from mortex_hpc._data.problem.features import Inclusion, is_crack, is_void
from mortex_hpc._features.curves import NO_CURVES, Curves, Points, as_points, distance_to_segments
from mortex_hpc._features.ground import Ground
from mortex_hpc._features.lines import surface_lines
from mortex_hpc._features.shapes import Shape
from mortex_hpc._plane.elements.conditions import conditions_of
from mortex_hpc._plane.tie.chains import Chains

_AHEAD = 0.3  # The least cosine between a tip's direction and the way to something that it approaches.


@dataclass(frozen=True)
class Obstacle:
    kind: str  # surface, hole, crack or material
    point: complex
    distance: float


class Obstacles:
    """Those of one stack that stay as they are."""

    def __init__(self, ground: Ground, stack: int, others: list[Shape]) -> None:
        surfaces = _surfaces(ground, stack)
        self.seams, self._marks = surfaces["crack"], _acted_on(ground, stack)
        found = [*((curves, kind) for kind, curves in surfaces.items()), (_bonds(ground, stack), "material")]
        for shape in others:
            kind = "crack" if is_crack(shape.feature) else "hole" if is_void(shape.feature) else "material"
            if shape.stack == stack and (kind != "material" or isinstance(shape.feature, Inclusion)):
                found.append((shape.curves, kind))
        self._curves = join(*(curves for curves, _ in found))
        self._kinds = np.repeat([kind for _, kind in found], [len(curves) for curves, _ in found])

    def clearance(self, tip: complex, cracks: list[Curves]) -> float:
        """To the nearest thing, load or support in any direction. `cracks` are the other growing ones."""
        curves = join(self._curves, *cracks)
        k, t = curves.nearest(tip)
        return float(np.abs(np.append(self._marks, curves.one(k).at(t)) - tip).min())

    def ahead(self, tip: complex, direction: complex, cracks: list[Curves]) -> Obstacle:
        """The nearest thing that the tip approaches, or that lies straight before it. `cracks` are the growing ones."""
        curves = join(self._curves, *cracks)
        kinds = np.append(self._kinds, ["crack"] * (len(curves) - len(self._kinds)))
        start, end = ((each - tip) / direction for each in (curves.start, curves.end))
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = start.real + (end - start).real * start.imag / (start - end).imag
        is_own = (start == 0) | (end == 0)
        crossing = np.where((start.imag * end.imag <= 0) & (crossing > 0) & ~is_own, crossing, np.inf)

        rough = distance_to_segments(np.array(tip), curves.start, curves.end) - curves.sag
        rows = np.flatnonzero((rough <= crossing.min()) & ~is_own)
        near = take(curves, rows)
        feet = near.at(near.foot(tip)) if len(rows) else near.start
        offsets = (feet - tip) / direction
        distance = np.where(offsets.real > _AHEAD * np.abs(offsets), np.abs(offsets), np.inf)
        if distance.min(initial=np.inf) <= crossing.min() and np.isfinite(distance).any():
            return Obstacle(
                str(kinds[rows[distance.argmin()]]), complex(feet[distance.argmin()]), float(distance.min())
            )
        if np.isinf(crossing.min()):
            return Obstacle("surface", tip, np.inf)
        hit = curves.one(int(crossing.argmin()))
        point = complex(hit.at(hit.foot(tip + crossing.min() * direction))[0])
        return Obstacle(str(kinds[crossing.argmin()]), point, abs(point - tip))


def _acted_on(ground: Ground, stack: int) -> Points:
    table = ground.table
    nodes = np.union1d(ground.acted_nodes, table.side_nodes(ground.acted_sides)[:, :2])
    for body, load in conditions_of(ground.overlap, *VOLUME_FORCES):
        if load.cells is not None:  # It ends where its cells meet others.
            loaded = table.cell_start[body] + load.cells
            border = np.intersect1d(table.nodes[loaded, :3], np.delete(table.nodes, loaded, axis=0))
            nodes = np.union1d(nodes, border)
    bodies = np.searchsorted(table.node_start, nodes, side="right") - 1
    return as_points(table.points[nodes[table.stack[bodies] == stack]])


def _surfaces(ground: Ground, stack: int) -> dict[str, Curves]:
    """A loop that runs clockwise is a hole, and a seam in a mesh is a crack."""
    lines, table = surface_lines(ground, stack), ground.table
    curves = lines.curves
    following = find(curves.start, curves.end)
    following[np.setdiff1d(np.arange(len(following)), np.unique(following, return_index=True)[1])] = -1
    loops = Chains.of(following)
    area = loops.total((np.conj(curves.start - curves.start[0]) * (curves.end - curves.start[0])).imag)
    seams = [
        side_of(first) + seam_sides(part.mesh.points, part.mesh._topology)
        for first, part in zip(table.cell_start, table.problem.parts, strict=False)
    ]
    is_seam, is_inner = np.isin(lines.side, np.concatenate(seams)), (loops.closed & (area < 0))[loops.label]
    kinds = {"crack": is_seam, "hole": is_inner & ~is_seam, "surface": ~is_inner & ~is_seam}
    return {kind: take(curves, chosen) for kind, chosen in kinds.items()}


def _bonds(ground: Ground, stack: int) -> Curves:
    """Between two materials or two thicknesses, within a mesh or at a tie."""
    table, overlap = ground.table, ground.overlap
    elements, borders = overlap.elements, overlap.borders
    if len(table.materials) == 1:
        return NO_CURVES
    is_whole = (elements.piece < 0) & (table.stack[elements.body] == stack)
    within = ground.smoothing.curves(table.material_borders(elements.cell[is_whole]))
    is_bond = (borders.neighbour >= 0) & (elements.material[borders.element] != elements.material[borders.neighbour])
    start, end, bulge = as_points(borders.curve[is_bond & (table.stack[elements.body[borders.element]] == stack)]).T
    return join(within, take(Curves(start, end, 4 * bulge, 4 * bulge), start != end))
