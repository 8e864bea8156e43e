"""Cut all bodies by the patches over them.

Cells are filled with flat tiles, and faces with flat facets, so that all cutting is of convex things by planes. What
comes out is carried back to the parent cells, where the true shape holds again.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortex_hpc._base.arrays import among, join, take
from mortex_hpc._base.errors import InputError
from mortex_hpc._data.mesh.solid.faces import FaceRule, face_rule, norm, rule_on
from mortex_hpc._data.mesh.solid.search import boxes_of, overlapping, parents_of
from mortex_hpc._data.mesh.solid.topology import SolidTopology
from mortex_hpc._data.problem.part import Problem
from mortex_kernels.jit import Bools, Floats, Ints
from mortex_kernels.solid.cell_types import SLOTS

from .coincidence import earlier_faces, gaps_of, raises, snapped
from .facets import Facets, facets_of, misses
from .footprints import Footprints, footprints_of, outer_faces
from .fragments import Fragments, fragments_of, parts_of
from .joining import components_of, joints_of, scraps, with_copies
from .pieces import Pieces, pieces_of
from .rims import Strips, strips_of
from .table import Table

_LEVELS = np.array([1, 2, 4, 6])
_CLOSE = 2e-3  # Of a cut cell: how far tiles and facets may stray from the true shape. The error goes as its square.
_FILM, _FILM_LEVEL = 0.5, 10  # A piece of a body that keeps less of each of its cells feels the tiles' error most.


@dataclass(frozen=True, eq=False)
class Overlap:
    table: Table
    footprints: Footprints
    pieces: Pieces
    tie: Fragments
    share: Floats  # (cells,): what is kept of each parent
    joints: Ints  # The lower of each two faces across which kept material goes on.
    component: Ints  # (cells,): alike for those that are joined
    topology: SolidTopology  # The table's, with the nodes' copies in place.
    origin: Ints  # (nodes,): the table's node that each stands for
    is_uncovered: Bools  # (nodes,). A cut cell's other nodes only shape its field.
    lift: Floats  # (bodies,): the most by which a patch's footprint was raised
    coinciding: Ints  # The patches' faces that lie on an earlier boundary.

    @cached_property
    def points(self) -> Floats:
        return self.table.points[self.origin]

    @cached_property
    def is_cut(self) -> Bools:
        """(cells,): whether it needs a rule of its own."""
        has_lens = np.bincount(self.tie.host, self.tie.lens_volumes.any(axis=1), len(self.share)) > 0
        return (self.share > 0) & ((self.share < 1) | has_lens)

    @cached_property
    def is_live(self) -> Bools:
        """(nodes,): whether a kept cell has it."""
        return self.topology.marked(self.topology.nodes[self.share > 0])[:-1]

    @cached_property
    def rims(self) -> tuple[Strips, Floats]:
        """Those of the tie, and their points' parent coordinates in the hosts."""
        table, tie, facets = self.table, self.tie, self.footprints.facets
        surfaces = take(facets, np.empty(0, np.int64))
        if table.departures.any() or self.lift.any():
            surfaces = join(facets, facets_of(table, earlier_faces(table, np.unique(facets.cell))))
        strips = strips_of(table, facets, tie.facet, tie.shares, surfaces)
        hosts, guesses = tie.host[strips.triangle], tie.host_parent[strips.triangle, :1]
        return strips, parents_of(table.points, table.topology, hosts, strips.rule.points, guesses)

    def parted(self, faces: Ints, to_rims: bool = False) -> tuple[FaceRule, FaceRule, Ints]:
        """What is left of those faces; and what patches cover or abut, with the patch of each triangle.

        `to_rims` adds the strips of what is left, which integrals need.
        """
        table = self.table
        is_near = among(faces // SLOTS, self.pieces.tiles.cell) | (self.share[faces // SLOTS] == 0)
        facets = facets_of(table, faces[is_near])
        parts = parts_of(self.footprints, facets, by_earlier=False)
        rule = rule_on(
            table.points, table.topology, facets.face[parts.facet], parts.shares @ facets.parent[parts.facet]
        )
        patch = np.where(parts.inside > table.body[rule.cell], parts.inside, parts.outside)
        is_covered = patch > table.body[rule.cell]
        is_left = ~is_covered & (self.share[rule.cell] > 0)
        left = [face_rule(table.points, table.topology, faces[~is_near]), take(rule, is_left)]
        if to_rims:
            left.append(
                strips_of(table, facets, parts.facet[is_left], parts.shares[is_left], self.footprints.facets).rule
            )
        return join(*left), take(rule, is_covered), patch[is_covered]


def cut(problem: Problem) -> Overlap:
    overlap = _cut(table := Table.of(problem), np.ones(len(problem.parts), np.int64))
    is_film = _has_curved_film(overlap)
    return _cut(table, np.where(is_film, _FILM_LEVEL, 1)) if is_film.any() else overlap


def _cut(table: Table, least_levels: Ints) -> Overlap:
    footprints, lift, coinciding = _footprints(table, least_levels)
    table, pieces = footprints.table, pieces_of(footprints)
    tie, joints = fragments_of(footprints, pieces.tiles), joints_of(table, pieces)
    component = components_of(table, joints)
    share = np.where(scraps(table, pieces.share, component, tie), 0.0, pieces.share)
    tie, joints = take(tie, (share[tie.host] > 0) & (share[tie.cell] > 0)), joints[share[joints // SLOTS] > 0]
    _refuse_loose_patches(table, tie, share)
    nodes, copied, is_uncovered = with_copies(footprints, share, joints)
    origin = np.append(np.arange(len(table.points)), copied)
    topology = replace(table.topology, nodes=nodes, n_nodes=len(origin))
    return Overlap(
        table, footprints, pieces, tie, share, joints, component, topology, origin, is_uncovered, lift, coinciding
    )


def _has_curved_film(overlap: Overlap) -> Bools:
    """(bodies,): whether only a film is left of cells that are too curved for the usual tiles."""
    table, most_kept = overlap.table, np.zeros(len(overlap.share))
    np.maximum.at(most_kept, overlap.component, overlap.share)
    is_film = (overlap.share > 0) & (most_kept[overlap.component] < _FILM)
    is_rough = table.departures > _CLOSE * _LEVELS[-1] ** 2 * table.sizes
    return np.bincount(table.body, is_film & is_rough) > 0


def _footprints(table: Table, least_levels: Ints) -> tuple[Footprints, Floats, Ints]:
    outer, lift = outer_faces(table), np.zeros(len(table.stack))
    if not len(outer):
        return Footprints(table, np.empty((0, 3, 3)), outer, facets_of(table, outer)), lift, outer
    table = table.with_levels(np.maximum(_levels(table, facets_of(table, outer)), least_levels))
    gaps = gaps_of(table, facets := facets_of(table, outer))
    if (moved := snapped(table, gaps)) is not table:
        table = moved
        gaps = gaps_of(table, facets := facets_of(table, outer))
    raised, moves = raises(table, gaps)
    lift = np.maximum.reduceat(norm(moves[:-1]), table.node_start[:-1])
    return footprints_of(table, facets, raised, moves), lift, np.unique(gaps.face)


def _levels(table: Table, facets: Facets) -> Ints:
    """Fine enough for each body's cut cells, and for its outer faces as the cells that they cut see them."""
    strays = norm(misses(table, facets)).max(axis=1)
    cell, facet = overlapping(table.boxes, boxes_of(facets.corners, strays + 4 * table.push))
    wanted = table.lies_over(table.body[facets.cell[facet]], table.body[cell])
    cell, facet, worst = cell[wanted], facet[wanted], np.zeros(len(table.stack))
    np.maximum.at(worst, table.body[cell], table.departures[cell] / table.sizes[cell])
    np.maximum.at(worst, table.body[facets.cell[facet]], strays[facet] / table.sizes[cell])
    return _LEVELS[np.searchsorted(_CLOSE * _LEVELS[:-1] ** 2, worst)]


def _refuse_loose_patches(table: Table, tie: Fragments, share: Floats) -> None:
    is_tied = np.bincount(table.body[np.append(tie.cell, tie.host)], minlength=len(table.stack)) > 0
    is_kept = np.bincount(table.body, share) > 0
    for body in np.flatnonzero(table.is_patch & is_kept & ~is_tied):
        earlier = table.lies_over(np.full(len(is_kept), body), np.arange(len(is_kept)))
        if is_kept[earlier].any():
            raise InputError(
                f"Patch {table.name(body)!r} touches nothing that it lies over. Check its place and units."
            )
