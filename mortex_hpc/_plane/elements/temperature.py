"""The temperature in each element.

It is fitted by a polynomial of the strain's own degree: a constant in a linear cell, and linear or bilinear in a
quadratic or a locking-free one. Any more would make a stress that the cell cannot relieve.
"""

from dataclasses import dataclass

import numpy as np

from mortex_hpc._base.arrays import best_by
from mortex_hpc._base.errors import InputError, place
from mortex_hpc._data.problem.conditions import NodalField, Value
from mortex_hpc._data.problem.materials import expansion
from mortex_hpc._plane.cut.overlap import Overlap
from mortex_hpc._plane.cut.search import box_around, boxes_of, overlapping
from mortex_kernels.cell_types import CELL_TYPES, CORNER_COUNT, ORDER, QUAD, shape_values
from mortex_kernels.jit import Bools, Floats, Ints
from mortex_kernels.search import cell_boxes, cells_in_box
from mortex_kernels.shapes import shapes_at

from .batches import Batch, batches_of
from .conditions import conditions_of, elements_under
from .rules import PieceRules
from .strains import is_relaxed, relief, to_nodes

_THINNEST = 1e-6  # Of a cell. Across a thinner piece, no slope is fitted.
_BEYOND = 0.3  # Of a cell: how far outside its mesh a nodal field goes on, as a smooth curve does beyond its facets.


@dataclass(frozen=True)
class Heat:
    rise: Floats  # (elements, width): the fit, at each one's nodes
    relief: Floats | None  # (elements, width, 4): the thermal strain that incompatible modes take up
    missed: Floats  # (elements,): the most by which a quadratic one's fit misses the temperature


def heat_of(overlap: Overlap, rules: PieceRules) -> Heat | None:
    """None if nothing has a temperature."""
    if not (stated := list(conditions_of(overlap, "temperature"))):
        return None
    rise, missed = np.zeros(overlap.elements.nodes.shape), np.zeros(len(overlap.elements.nodes))
    for body, condition in stated:
        for at in batches_of(overlap, rules, elements_under(overlap, body, condition)):
            values = temperature_at(overlap, body, condition.value, at.nodes, at.shapes)
            rise[at.elements, : at.nodes.shape[1]] += (fit := _fitted(at, values))
            if ORDER[at.kind] == 2:
                missed[at.elements] = np.abs((at.shapes @ fit[..., None])[..., 0] - values).max(axis=1)
    return Heat(rise, _relief(overlap, rules, rise), missed)


def _relief(overlap: Overlap, rules: PieceRules, rise: Floats) -> Floats | None:
    is_free = np.array([part.locking_free for part in overlap.table.problem.parts])[overlap.elements.body]
    if not len(chosen := np.flatnonzero(is_free & (overlap.elements.kinds == QUAD))):
        return None
    free, taken = np.array([expansion(each) for each in overlap.table.materials]), np.zeros((*rise.shape, 4))
    for at in batches_of(overlap, rules, chosen):
        strain = at.whole.shapes @ rise[at.elements, :4, None] * free[at.material, None]
        taken[at.elements, :4] = to_nodes(QUAD) @ relief(at, strain)
        # Over the kept part it must have no mean, as the modes' own strain has none.
        shares = (at.volumes / at.volumes.sum(axis=1, keepdims=True))[:, None]
        taken[at.elements, :4] -= shares @ at.shapes @ taken[at.elements, :4]
    return taken


def temperature_at(overlap: Overlap, body: int, value: Value, nodes: Ints, shapes: Floats) -> Floats:
    """(n, g): in elements of that body with those nodes (n, a), where their shape functions are those."""
    table, field = overlap.table, value.given
    if isinstance(field, NodalField) and field.mesh is table.problem.parts[body].mesh:
        copy = nodes - len(table.points)
        own = np.where(copy < 0, nodes, np.append(overlap.elements.copied, 0)[copy.clip(min=-1)])
        return (shapes @ field.values[own - table.node_start[body], None])[..., 0]
    points = shapes @ overlap.elements.points[nodes]
    flat = points.reshape(-1, 2)
    values = interpolated(field, flat) if isinstance(field, NodalField) else value.at(flat)
    if np.isnan(values).any():
        where = place(flat[np.isnan(values).argmax()])
        raise InputError(f"{value.label} is given at the nodes of a mesh that does not reach {where}. Give a function.")
    return values.reshape(points.shape[:2])


def _fitted(at: Batch, values: Floats) -> Floats:
    """(n, a), or (n, 1) for a constant."""
    is_constant = ORDER[at.kind] == 1 and not is_relaxed(at)
    if not at.is_cut:
        return values.mean(axis=1, keepdims=True) if is_constant else values @ to_nodes(at.kind).T
    shares = at.areas / at.areas.sum(axis=1, keepdims=True)
    mean = (shares * values).sum(axis=1, keepdims=True)
    if is_constant:
        return mean
    centre, size = shares[:, None] @ at.points, np.ptp(at.corners, axis=1).max(axis=1)[:, None, None]
    arms = (at.points - centre) / size
    spread, moments = (
        arms.transpose(0, 2, 1) @ (shares[..., None] * each) for each in (arms, (values - mean)[..., None])
    )
    squares, axes = np.linalg.eigh(spread)
    slopes = axes @ (axes.transpose(0, 2, 1) @ moments / np.where(squares > _THINNEST**2, squares, np.inf)[..., None])
    return mean + ((at.corners - centre) / size @ slopes)[..., 0]


def interpolated(field: NodalField, points: Floats) -> Floats:
    """In the cell of the field's mesh that holds each point, or comes nearest to that. NaN if none is near."""
    values, is_held = _from_nearest_cell(field, points, 0.0)
    if not is_held.all():  # A wider search is dear among stretched cells, so it is only for the rest.
        values[~is_held] = _from_nearest_cell(field, points[~is_held], _BEYOND)[0]
    return values


def _from_nearest_cell(field: NodalField, points: Floats, beyond: float) -> tuple[Floats, Bools]:
    """Also returns whether that cell holds the point."""
    mesh, topology = field.mesh, field.mesh._topology
    around = box_around(boxes_of(points, points, beyond * np.sqrt(mesh._areas.max())))
    cells = np.flatnonzero(cells_in_box(mesh._points, topology.nodes, topology.kinds, around))
    nodes, kinds = topology.nodes[cells], topology.kinds[cells]
    boxes = cell_boxes(mesh._points, nodes, kinds)
    margin = beyond * (boxes[:, 2:] - boxes[:, :2]).max(axis=1, keepdims=True)
    cell, point = overlapping(boxes + margin * (-1, -1, 1, 1), boxes_of(points, points, 0.0))
    parent = shapes_at(mesh._points, nodes, kinds, cell, points[point], np.zeros((len(point), 1, 2)))[0][:, 0]
    in_triangle, in_quad = np.maximum(-parent.min(axis=1), parent.sum(axis=1) - 1), np.abs(parent).max(axis=1) / 2 - 0.5
    outside = np.nan_to_num(np.where(CORNER_COUNT[kinds[cell]] == 3, in_triangle, in_quad), nan=np.inf)
    best = best_by(point, -outside)
    values, best = np.full(len(points), np.nan), best[np.isfinite(outside[best])]
    for kind in np.unique(kinds[cell[best]]):
        rows = best[kinds[cell[best]] == kind]
        own = field.values[nodes[cell[rows], : len(CELL_TYPES[kind].nodes)]]
        values[point[rows]] = (shape_values(kind, parent[rows]) * own).sum(axis=1)
    return values, np.bincount(point[best], outside[best] <= 0, len(points)) > 0
