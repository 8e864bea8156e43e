"""Random stacks of patches, checked against Shapely and against a uniform stress.

Run this file with a count for a longer campaign than the test suite's.
"""

import sys
from dataclasses import dataclass

import numpy as np
import shapely
from building import box, grid, slit, stack, stress_error, uniform_motion, without_advice
from campaigning import asked_seeds

import mortex_hpc as mx
from mortex_hpc._data.problem.conditions import Condition, Value
from mortex_hpc._data.problem.selection import Selection
from mortex_hpc._plane.cut.settling import cut

SIDE = 6  # The host is SIDE × SIDE unit cells.
ROUNDING = 2e-5  # Of coordinates with seven digits, in these models.
CELLS = ("quad", "triangle", "mixed")


@dataclass
class Placement:
    meshes: list
    solved: list  # The same, some of them raised to order 2.
    is_degenerate: bool


def _host(rng, is_degenerate):
    keep = np.ones((SIDE, SIDE), bool)
    keep[tuple(rng.integers(1, SIDE - 1, 2))] = rng.random() > 0.2
    distortion = rng.choice([0, 0, 0.25] if is_degenerate else [0, 0.25])
    mesh = box(0, 0, SIDE, SIDE, SIDE, cells=rng.choice(CELLS), keep=keep, distortion=distortion, seed=rng)
    return slit(mesh, 3, -1, rng.integers(2, 5)) if keep.all() and not distortion and rng.random() < 0.2 else mesh


def _shape(rng):
    """A patch with a corner or its centre at the origin, on round coordinates where it can be."""
    kind = rng.choice(["rectangle", "rectangle", "cells", "cells", "stairs", "cracked", "star"])
    step, cells = rng.choice([0.125, 0.25, 1 / 3, 0.5, 0.5, 1, 1, 2]), rng.choice(CELLS)
    nx, ny = rng.integers(1, min(9, int(4 / step)) + 1, 2)
    xs, ys = step * np.arange(nx + 1), step * np.arange(ny + 1)
    if kind == "star":
        count = rng.integers(3, 20)
        angles = 2 * np.pi * np.arange(count) / count
        radii = rng.choice([0.25, 1, 2]) * rng.choice([1, 1, 0.5], count)
        points = np.vstack([radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]), (0, 0)])
        return mx.Mesh(
            points, np.column_stack([np.full(count, count), np.arange(count), np.roll(np.arange(count), -1)])
        )
    keep = np.ones((ny, nx), bool)
    if kind == "cells":  # Holes, pinches and separate pieces.
        keep = rng.random((ny, nx)) < 0.7
    elif kind == "stairs":
        keep = np.add.outer(np.arange(ny), np.arange(nx)) < max(nx, ny)
    keep[0, 0] = True
    mesh = grid(xs, ys, cells, keep)
    if kind == "cracked" and min(nx, ny) > 2:
        return slit(mesh, ys[ny // 2], rng.choice([-1, xs[1]]), xs[-2])
    return mesh


def _nudged(mesh, rng):
    """Moved by nothing, or by 1e-16 to 1e-3 of a cell."""
    distance = 10.0 ** rng.choice([rng.integers(-16, -2), rng.uniform(-16, -3), rng.uniform(-10, -8)])
    how = rng.integers(6)
    if how == 0:
        return mesh
    if how == 1:
        return mesh.rotated(np.degrees(distance) * rng.choice([-1, 1]), about=mesh.points[rng.integers(mesh.n_nodes)])
    if how == 2:
        return mesh.scaled(1 + distance * rng.choice([-1, 1]), about=mesh.points.mean(axis=0))
    return mesh.translated(distance * (rng.integers(-1, 2, 2) if how < 5 else rng.normal(size=2)))


def random_placement(seed, is_degenerate):
    rng = np.random.default_rng(seed)
    meshes = [_host(rng, is_degenerate)]
    for _ in range(rng.choice([1, 1, 2, 3])):
        patch = _shape(rng)
        if is_degenerate:
            under = meshes[rng.integers(len(meshes))]
            block = under.cells[0]
            start, end = under.points[block[rng.integers(len(block)), :2]]
            along = np.degrees(np.arctan2(*(end - start)[::-1]))
            angle = rng.choice([0, 0, 90, 180, 45, along, along + 180])
            patch = _nudged(patch.rotated(angle).translated(start + rng.choice([0, 0, 0.5]) * (end - start)), rng)
        else:
            patch = patch.scaled(rng.uniform(0.7, 1.3)).rotated(rng.uniform(0, 360)).translated(rng.uniform(0, SIDE, 2))
        meshes.append(patch)
    raised = 0.7 if rng.random() < 0.25 else 0
    solved = [mesh.quadratic(int(rng.choice([8, 9]))) if rng.random() < raised else mesh for mesh in meshes]
    return Placement(meshes, solved, is_degenerate)


def _cells(mesh):
    return np.concatenate([shapely.polygons(mesh.points[block]) for block in mesh.cells])


def _footprint(mesh):
    region = shapely.union_all(_cells(mesh))
    # Holes that pieces enclose between them count too, so the footprint is all but the outside.
    frame = shapely.box(-99, -99, 99, 99)
    return frame.difference(max(shapely.get_parts(frame.difference(region)), key=shapely.area))


def _boundary(mesh):
    """The edges that one cell has, as node pairs with the material on their left."""
    edges = np.vstack([np.stack([b, np.roll(b, -1, axis=1)], axis=-1).reshape(-1, 2) for b in mesh.cells])
    _, first, counts = np.unique(np.sort(edges, axis=1), axis=0, return_index=True, return_counts=True)
    return edges[first[counts == 1]]


def _load_free_surfaces(model, meshes, preview):
    """Hold every boundary edge that is not wholly tied, so that the exact solution is uniform."""
    for (name, body), mesh in zip(model.bodies.items(), meshes, strict=True):
        edges, tie = _boundary(mesh), preview._bodies[name].tie
        start, end = body.mesh.points[edges.T]
        direction, size = end - start, np.hypot(*(end - start).T)
        offset = tie[None] - start[:, None, None]
        along = np.einsum("estc,ec->est", offset, direction) / size[:, None, None]
        aside = np.einsum("estc,ec->est", offset, direction[:, ::-1] * (1, -1)) / size[:, None, None]
        on_edge = (np.abs(aside) < 1e-7).all(axis=2) & (
            np.abs(along - size[:, None, None] / 2) < size[:, None, None] / 2 + 1e-7
        ).all(axis=2)
        tied = (on_edge * np.diff(along)[..., 0].clip(min=0)).sum(axis=1)
        selection = Selection(edges[np.abs(tied - size) > 1e-8], np.empty(0, int), "the free surfaces")
        body._add(*(Condition(axis, None, selection, Value(f, 1, axis)) for axis, f in uniform_motion().items()))


def _tied_length(meshes, footprints, k):
    """Of patch k's outline, what borders earlier material and no later footprint covers."""
    outline = footprints[k].boundary.difference(shapely.union_all(footprints[k + 1 :]))
    earlier = shapely.Polygon()
    for mesh, footprint in zip(meshes[:k], footprints[:k], strict=True):
        earlier = earlier.difference(footprint).union(shapely.union_all(_cells(mesh)))
    return outline.intersection(earlier).length


def _kept_areas(mesh, footprints, is_degenerate):
    kept = _cells(mesh)
    for footprint in footprints:
        kept = shapely.difference(kept, footprint, grid_size=1e-12 if is_degenerate else None)
        mixed = shapely.get_type_id(kept) == shapely.GeometryType.GEOMETRYCOLLECTION
        kept[mixed] = shapely.buffer(kept[mixed], 0)  # Drops the lines that slivers collapse to.
    return shapely.area(kept)


def _as_cut(overlap, meshes):
    """The meshes with their nodes where the cut has them, and the area that each cell keeps."""
    table, elements = overlap.table, overlap.elements
    kept = np.bincount(elements.cell, elements.share, len(table.areas)) * table.areas
    moved = [
        mx.Mesh(table.points[first:][: mesh.n_nodes], mesh.cells)
        for first, mesh in zip(table.node_start, meshes, strict=False)
    ]
    return moved, np.split(kept, table.cell_start[1:-1])


def _nudge(overlap, meshes):
    """The furthest that a node of each mesh was moved."""
    return np.array(
        [np.abs(a.points - b.points).max() for a, b in zip(_as_cut(overlap, meshes)[0], meshes, strict=True)]
    )


def check_placement(placement):
    """Returns the stress error, or None for a patch that is rightly refused as touching nothing."""
    meshes = placement.meshes
    footprints = [shapely.Polygon()] + [_footprint(mesh) for mesh in meshes[1:]]
    model, held = stack(*placement.solved), stack(*placement.solved)
    for body in held.bodies.values():
        body.fix(lambda x, y: np.ones_like(x, bool), x=0, y=0)
    with without_advice():
        try:
            _load_free_surfaces(model, meshes, held.check())
        except mx.InputError as error:
            refused = list(model.bodies).index(str(error).split("'")[1])
            if "touches nothing" not in str(error):
                raise
            for k, mesh in enumerate(meshes):
                lower, upper = sorted((k, refused))
                if lower != upper:
                    assert shapely.union_all(_cells(meshes[lower])).intersection(footprints[upper]).area < 1e-7, mesh
            return None
        result = model.solve()

    areas = [result[name].kept * mesh.cell_areas for name, mesh in zip(result, meshes, strict=True)]
    if (overlap := cut(model._problem())).slack.any() or _nudge(overlap, meshes).any():
        # Shapely does not know the rule for shared surfaces, so it gets the nodes where that puts them.
        assert _nudge(overlap, meshes).max() <= 4 * overlap.slack.max() + ROUNDING
        meshes, areas = _as_cut(overlap, meshes)
        footprints = [shapely.Polygon()] + [_footprint(mesh) for mesh in meshes[1:]]
    for k, name in enumerate(result):
        kept = _kept_areas(meshes[k], footprints[k + 1 :], placement.is_degenerate)
        if overlap.slack.any():  # A film beside a flush patch goes too.
            widened = shapely.buffer(footprints[k + 1 :], overlap.slack[k + 1 :], join_style="mitre")
            kept = areas[k].clip(_kept_areas(meshes[k], widened, placement.is_degenerate), kept)
        np.testing.assert_allclose(areas[k], kept, rtol=0, atol=1e-7 if placement.is_degenerate else 1e-12)
        # On a coincidence the tied length jumps, and Shapely's answer is rounding.
        if k and not placement.is_degenerate:
            tied = result.interface(name).weights.sum()
            np.testing.assert_allclose(tied, _tied_length(meshes, footprints, k), rtol=0, atol=1e-10)
    error = stress_error(result)
    assert error < (1e-6 if placement.is_degenerate else 1e-10), error
    return error


def campaign(first, count):
    errors, failures = ([], []), 0
    for seed in range(first, first + count):
        try:
            errors[seed % 2].append(check_placement(random_placement(seed, bool(seed % 2))))
        except Exception as error:
            failures += 1
            print(f"seed {seed}: {type(error).__name__}: {' '.join(str(error).split())[:300]}", flush=True)
    for name, found in zip(("generic", "degenerate"), errors, strict=True):
        solved = [error for error in found if error is not None]
        print(f"{name}: {len(solved)} solved, worst {max(solved):.1e}; {len(found) - len(solved)} rightly refused")
    print(f"{count - failures} passed, {failures} failed")
    return failures


if __name__ == "__main__":
    sys.exit(bool(campaign(*asked_seeds())))
