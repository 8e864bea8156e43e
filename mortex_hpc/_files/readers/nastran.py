"""Nastran bulk data, in small, large and free fields."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np

from mortex_hpc._data.mesh.mesh import Mesh
from mortex_hpc._data.mesh.raw import AXISYMMETRIC, SOLID, UNKNOWN_CELL, RawMesh, by_label, note_left_out
from mortex_kernels.jit import Floats

from .nastran_cards import Card, read_sections
from .node_orders import FROM_GMSH, UPRIGHT_FIRST, in_vtk_order

# Card: corners, most nodes.
CELLS = {
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CPLSTN3", "CPLSTS3"), (3, 3)),
    **dict.fromkeys(("CTRIA6", "CPLSTN6", "CPLSTS6", "CTPSTN", "CTPSTS"), (3, 6)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CPLSTN4", "CPLSTS4"), (4, 4)),
    **dict.fromkeys(("CQUAD8", "CPLSTN8", "CPLSTS8", "CQPSTN", "CQPSTS"), (4, 8)),
    **dict.fromkeys(("CQUAD", "CQUAD9"), (4, 9)),
}
SOLIDS = {"CTETRA": (4, 10), "CPENTA": (6, 15), "CHEXA": (8, 20)}
_FROM_GMSH = {"CPENTA": 18, "CHEXA": 27}  # It writes these, which Nastran has not, in its own order.
_REFUSED = (
    (re.compile(r"C(HEXA|PENTA|TETRA|PYRA).*"), SOLID),
    (re.compile(r"C(QUADX|TRIAX|TRAX|TRAPAX|TRIAAX|CONEAX|[QT]?AXI).*"), AXISYMMETRIC),
    (re.compile(r"C(QUAD|TRI|SHEAR|PLST|RAC).*|=.*"), UNKNOWN_CELL),
)
_LEFT_OUT = (
    (re.compile(r"MAT.*"), "materials"),
    (re.compile(r"SPC.*"), "supports"),
    (re.compile(r"(FORCE|MOMENT|PLOAD|GRAV).*"), "loads"),
    (re.compile(r"(RBE|RBAR|MPC).*"), "constraints"),
    (re.compile(r"C(?!ORD).*"), "other elements"),
)


class Frames:
    """Coordinate systems, which may be defined in each other and by grid points."""

    def __init__(self, cards: list[Card]) -> None:
        defaults = [card.integer(1, 0) for card in cards if card.name == "GRDSET"]
        self.default = defaults[-1] if defaults else 0
        self.grids = {card.integer(0): card for card in cards if card.name == "GRID"}
        self.cards = {
            card.integer(first): (card, first)
            for card in cards
            for first in {"CORD2": (0,), "CORD1": (0, 4)}.get(card.name[:5], ())
            if card.word(first)
        }
        self.known: dict[int, tuple[Floats, Floats] | None] = {}

    def to_basic(self, frame: int, local: Floats, user: Card) -> Floats:
        if frame == 0:
            return local
        if frame not in self.cards:
            raise user.line.error(f"Coordinate system {frame} is not defined.")
        card, first = self.cards[frame]
        if frame not in self.known:
            self.known[frame] = None
            self.known[frame] = self._axes(card, first)
        if (known := self.known[frame]) is None:
            raise card.line.error(f"Coordinate system {frame} is defined in a circle.")
        r, (theta, phi) = local[:, 0], np.radians(local[:, 1:].T)
        if card.name[5:] == "C":
            local = np.column_stack([r * np.cos(theta), r * np.sin(theta), local[:, 2]])
        elif card.name[5:] == "S":
            local = r[:, None] * np.column_stack(
                [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
            )
        return known[0] + local @ known[1]

    def directions(self, frame: int, point: Floats, user: Card) -> Floats:
        """(3, 3): those of a system at a point, as rows."""
        self.to_basic(frame, np.zeros((1, 3)), user)
        origin, axes = self.known.get(frame) or (np.zeros(3), np.eye(3))
        shape, (x, y, z) = self.cards[frame][0].name[5:] if frame else "R", axes @ (point - origin)
        around, down = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)
        outward, along = np.array([np.cos(around), np.sin(around), 0]), np.array([-np.sin(around), np.cos(around), 0])
        up = np.array([0.0, 0.0, 1.0])
        spherical = [np.sin(down) * outward + np.cos(down) * up, np.cos(down) * outward - np.sin(down) * up, along]
        return np.array({"R": list(np.eye(3)), "C": [outward, along, up], "S": spherical}[shape]) @ axes

    def _axes(self, card: Card, first: int) -> tuple[Floats, Floats]:
        """From the origin, a point on the z axis and a point in the xz plane."""
        if card.name.startswith("CORD2"):
            origin, on_z, in_xz = self.to_basic(card.integer(1, 0), np.reshape(card.reals(2, 9), (3, 3)), card)
        else:
            origin, on_z, in_xz = (self._grid(card.integer(first + k), card) for k in (1, 2, 3))
        y = np.cross(on_z - origin, in_xz - origin)
        if not np.linalg.norm(y) > 0:
            raise card.line.error("The three points of this coordinate system lie in a line.")
        axes = np.array([np.cross(y, on_z - origin), y, on_z - origin])
        return origin, axes / np.linalg.norm(axes, axis=1, keepdims=True)

    def _grid(self, label: int, user: Card) -> Floats:
        if label not in self.grids:
            raise user.line.error(f"Grid point {label} is not defined.")
        grid = self.grids[label]
        return self.to_basic(grid.integer(1, self.default), np.array([grid.reals(2, 3)]), grid)[0]


def _place(cards: list[Card], row: int) -> str:
    return f"{cards[row].line.path}, line {cards[row].line.line}"


def _nodes_of(card: Card) -> list[int]:
    corners, most = CELLS.get(card.name) or SOLIDS[card.name]
    if card.name in _FROM_GMSH and all(card.word(2 + k).isdigit() for k in range(most, _FROM_GMSH[card.name])):
        most = _FROM_GMSH[card.name]
    further = [card.integer(2 + k, 0) for k in range(corners, most)]
    if any(further) and not all(further[: corners if card.name in CELLS else most]):
        raise card.line.error(f"This {card.name} has only some of its mid-side nodes. Give all or none.")
    return [card.integer(2 + k) for k in range(corners)] + [node for node in further if node]


def _says_plane_stress(card: Card) -> bool:
    """A shell is in plane stress, unless a second material of -1 says otherwise."""
    return card.name.startswith(("CPLSTS", "CQPSTS", "CTPSTS", "PCOMP")) or (
        card.name == "PSHELL" and card.word(3) != "-1"
    )


def read(path: Path) -> Mesh:
    _, mesh, left_out = mesh_of(path, read_sections(path)[1])
    note_left_out(path, left_out)
    return mesh


def mesh_of(path: Path, cards: list[Card]) -> tuple[RawMesh, Mesh, list[str]]:
    """Also returns what the cards hold beyond a mesh."""
    raw, frames, left_out = RawMesh(path, has_labels=True), Frames(cards), []
    grids: dict[int, list[Card]] = defaultdict(list)
    cells: dict[tuple[bool, int], list[tuple[Card, list[int]]]] = defaultdict(list)
    for card in cards:
        if card.name == "GRID":
            grids[card.integer(1, frames.default)].append(card)
        elif card.name in CELLS or card.name in SOLIDS:
            nodes = _nodes_of(card)
            cells[card.name in SOLIDS, len(nodes)].append((card, nodes))
        elif reasons := [reason for pattern, reason in _REFUSED if pattern.fullmatch(card.name)]:
            raise card.line.error(f"{card.name} cannot be used. {reasons[0]}")
        else:
            left_out += [what for pattern, what in _LEFT_OUT if pattern.fullmatch(card.name)]

    for frame, own in grids.items():
        with np.errstate(all="ignore"):  # Coordinates that are not finite are refused later, by node.
            xyz = frames.to_basic(frame, np.array([card.reals(2, 3) for card in own]), own[0])
        raw.add_nodes(np.array([card.integer(0) for card in own]), xyz, partial(_place, own))
    for (is_solid, width), rows in cells.items():
        own = [card for card, _ in rows]
        ids = np.array([card.integer(0) for card in own])
        block = np.array([nodes for _, nodes in rows])
        if is_solid:
            orders = FROM_GMSH if width in _FROM_GMSH.values() else UPRIGHT_FIRST
            raw.add_solids(ids, in_vtk_order(block, orders), partial(_place, own))
        else:
            raw.add_cells(ids, block, partial(_place, own))
        for pid, members in by_label(np.array([card.integer(1, card.integer(0)) for card in own]), ids):
            raw.add_to_group(f"PID:{pid}", elements=members)
    raw.is_plane_stress = any(_says_plane_stress(card) for card in cards)
    return raw, raw.finish(Mesh), left_out
