"""Abaqus and CalculiX decks.

Labels repeat between instances, so each instance's are shifted by a multiple of LARGEST_ID.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from mortex_hpc._data.mesh.mesh import Mesh
from mortex_hpc._data.mesh.raw import (
    ANY_OUTER_SIDE,
    AXISYMMETRIC,
    LARGEST_ID,
    SOLID,
    UNKNOWN_CELL,
    RawMesh,
    note_left_out,
)
from mortex_kernels.jit import Floats, Ints

from .abaqus_cards import Card, element_rows, loose_rows, node_rows, read_cards, solid_rows
from .abaqus_keywords import GENERATORS, LEFT_OUT, completions
from .numbers import Chunk, TextNumbers, quick_numbers

_PLANE = re.compile(r"(?:CPE|CPS|CAX|CPEG|DC2D|DCC2D|AC2D|EMC2D|M3D|SFM3D|DS|STRI|S)([34689])(?:[A-Z]*5?)")
_SOLID = re.compile(r"(?:[DA]?C3D|DCC3D)(4|6|8|10|15|20|27)[A-Z]*")
_LINES = re.compile(r"(?:T[23]D|DC1D)([23])[A-Z]*|B[23]([123])[A-Z]*")
_SHELL = re.compile(r"(S|M3D|DS).*")
_SKIPPED = re.compile(
    r"(SPRING|DASHPOT|MASS|ROTARYI|HEATCAP|D?GAP|CONN[23]D|DCOUP[23]D|JOINT|COH2D|GKP|GK2D|CINP|RB?2D|PIPE|FRAME|ITS).*|D"
)
_KIND = {"NSET": "nodes", "ELSET": "elements"}
_SET_OF = {"NODE": "NSET", "ELEMENT": "ELSET"}
_NONE = np.empty(0, np.int64)


@dataclass
class Scope:
    """An instance, or the deck's top level."""

    prefix: str = ""
    shift: int = 0
    placement: Floats = field(default_factory=lambda: np.eye(4))
    system: Floats = field(default_factory=lambda: np.eye(4))
    labels: dict[str, list[Ints]] = field(default_factory=lambda: {"nodes": [_NONE], "elements": [_NONE]})

    def sorted_labels(self, kind: str) -> Ints:
        if len(self.labels[kind]) > 1:
            self.labels[kind] = [np.sort(np.concatenate(self.labels[kind]))]
        return self.labels[kind][0]


def read(path: Path) -> Mesh:
    deck, mesh = assembled(path, read_cards(path))
    note_left_out(path, deck.left_out)
    return mesh


def assembled(path: Path, every: list[Card]) -> tuple["Assembly", Mesh]:
    deck, cards = Assembly(RawMesh(path, has_labels=True)), iter(every)
    parts: dict[str, list[Card]] = {}
    top: list[Card] = []
    assembly = None
    for card in cards:
        if card.keyword == "PART":
            parts[card.option("NAME").upper()] = _until_end(card, cards)
        elif card.keyword == "INSTANCE":
            if card.option("PART").upper() not in parts:
                raise card.head.error(f"There is no part {card.option('PART')!r}.")
            deck.add_instance(card, parts[card.option("PART").upper()] + _until_end(card, cards))
        elif card.keyword in ("ASSEMBLY", "ENDASSEMBLY"):
            assembly = card if card.keyword == "ASSEMBLY" else None
        else:
            top.append(card)
    if assembly:
        raise assembly.head.error("*ASSEMBLY has no *END ASSEMBLY. The file is cut short.")
    if not deck.instances and len(parts) == 1:
        top = parts.popitem()[1] + top
    deck.read(top, Scope())
    if len(deck.instances) > 1:
        for scope in deck.instances.values():
            deck.add("elements", scope.prefix[:-1], np.concatenate(scope.labels["elements"]))
    unplaced = len(parts) > 1 and not deck.instances
    advice = (
        "No *INSTANCE places its parts. Add one." if unplaced else "Give a deck of solid, plane or flat shell elements."
    )
    return deck, deck.raw.finish(Mesh, abaqus_names=True, advice=advice)


def _until_end(opening: Card, cards: Iterator[Card]) -> list[Card]:
    inner: list[Card] = []
    for card in cards:
        if card.keyword == f"END{opening.keyword}":
            return inner
        inner.append(card)
    raise opening.head.error(f"*{opening.keyword} has no *END {opening.keyword}. The file is cut short.")


class Assembly:
    def __init__(self, raw: RawMesh) -> None:
        self.raw = raw
        self.instances: dict[str, Scope] = {}
        self.sets: dict[tuple[str, str], list[Ints]] = {}
        self.spelling: dict[str, str] = {}
        self.left_out: list[str] = []
        self.shells: set[int] = set()
        # For those who read more than the mesh:
        self.cards: list[tuple[Card, Scope]] = []  # A part's come once for each instance.
        self.types: list[tuple[str, Ints]] = []  # Of the plane and the solid elements.
        self.others: list[Ints] = []  # The rest.
        self.node_surfaces: dict[str, list[Ints]] = {}
        self.unsorted: dict[str, list[Ints]] = {}  # The node sets that keep their order.

    def add(self, kind: str, name: str, members: Ints) -> None:
        self.sets.setdefault((kind, name.upper()), []).append(members)
        self.raw.add_to_group(self.spelling.setdefault(name.upper(), name), **{kind: members})

    def add_instance(self, card: Card, cards: list[Card]) -> None:
        scope = Scope(f"{card.option('NAME')}.", (len(self.instances) + 1) * LARGEST_ID, _placement(card))
        self.instances[card.option("NAME").upper()] = scope
        self.read(cards, scope)

    def read(self, cards: list[Card], scope: Scope) -> None:
        """The mesh comes first, since a set may name labels that are defined further down."""
        self.cards += [(card, scope) for card in cards]
        defined = [self._mesh_card(card, scope) for card in cards]
        for card, ids in zip(cards, defined, strict=True):
            if card.keyword in _KIND:
                self._set(card, scope)
            elif card.keyword == "SURFACE":
                self._surface(card, scope)
            elif (key := _SET_OF.get(card.keyword)) in card.options:
                self.add(_KIND[key], scope.prefix + card.option(key), ids)

    def _mesh_card(self, card: Card, scope: Scope) -> Ints:
        """Returns the labels that the card defines."""
        if card.keyword in GENERATORS:
            raise card.head.error(f"*{card.keyword} is not read. Write the deck out with explicit nodes and elements.")
        if card.keyword in LEFT_OUT:
            self.left_out.append(LEFT_OUT[card.keyword])
        elif card.keyword == "SYSTEM":
            scope.system = _system(card)
        elif card.keyword in _SET_OF:
            read = self._nodes if card.keyword == "NODE" else self._elements
            ids = np.concatenate([_NONE, *(read(card, chunk, scope) for chunk in card.data)])
            scope.labels[_KIND[_SET_OF[card.keyword]]].append(ids)
            return ids
        return _NONE

    def _nodes(self, card: Card, chunk: Chunk, scope: Scope) -> Ints:
        ids, xyz = node_rows(chunk)
        if (system := card.options.get("SYSTEM", "R").upper()) not in ("R", "C"):
            raise card.head.error(f"Nodes in SYSTEM={system} are not read. Use R or C.")
        with np.errstate(all="ignore"):  # Coordinates that are not finite are refused later, by node.
            if system == "C":
                angle = np.radians(xyz[:, 1])
                xyz = np.column_stack([xyz[:, 0] * np.cos(angle), xyz[:, 0] * np.sin(angle), xyz[:, 2]])
            motion = scope.placement @ scope.system
            xyz = xyz @ motion[:3, :3].T + motion[:3, 3]
        self.raw.add_nodes(ids + scope.shift, xyz, lambda row: f"{chunk.path}, line {list(chunk.lines())[row].line}")
        return ids + scope.shift

    def _elements(self, card: Card, chunk: Chunk, scope: Scope) -> Ints:
        kind = card.option("TYPE").upper()
        if plane := _PLANE.fullmatch(kind):
            rows, numbers = element_rows(chunk, int(plane[1]))
            rows = rows + scope.shift
            self.raw.is_plane_stress |= kind.startswith(("CPS", "M3D", "S"))
            self.raw.is_axisymmetric |= kind.startswith("CAX")
            self.types.append((kind, rows[:, 0]))
            self.shells.update(rows[:, 0].tolist() if _SHELL.fullmatch(kind) else ())
            self.raw.add_cells(rows[:, 0], rows[:, 1:], partial(_place, numbers, rows.shape[1]))
        elif solid := _SOLID.fullmatch(kind):
            rows, numbers = solid_rows(chunk, int(solid[1]))
            rows = rows + scope.shift
            self.types.append((kind, rows[:, 0]))
            self.raw.add_solids(rows[:, 0], rows[:, 1:], partial(_place, numbers, rows.shape[1]))
        elif line := _LINES.fullmatch(kind):
            rows = element_rows(chunk, int(line[1] or (3 if line[2] == "2" else 2)))[0] + scope.shift
            self.raw.add_lines(rows[:, 0], rows[:, [1, -1]])
            self.others.append(rows[:, 0])
            self.left_out.append("line elements' stiffnesses")
        elif _SKIPPED.fullmatch(kind):
            ids, nodes = loose_rows(chunk)
            self.raw.add_others(ids + scope.shift, nodes + scope.shift)
            self.others.append(ids + scope.shift)
            self.left_out.append(f"{kind} elements")
            return np.unique(ids) + scope.shift
        else:
            reason = AXISYMMETRIC if "AX" in kind else SOLID if re.search("3D|^SC", kind) else UNKNOWN_CELL
            raise card.head.error(f"Element type {kind} cannot be used. {reason}")
        return rows[:, 0]

    def _set(self, card: Card, scope: Scope) -> None:
        kind, name = _KIND[card.keyword], scope.prefix + card.option(card.keyword)
        if "INSTANCE" in card.options:
            if card.option("INSTANCE").upper() not in self.instances:
                raise card.head.error(f"There is no instance {card.option('INSTANCE')!r}.")
            scope = self.instances[card.option("INSTANCE").upper()]
        self.add(kind, name, _NONE)
        if kind == "nodes" and "UNSORTED" in card.options:
            self.unsorted[name.upper()] = self.sets[kind, name.upper()]
        if kind == "nodes" and "ELSET" in card.options:
            self.add(kind, name, self.raw.nodes_of(self.named(card.head, "elements", card.option("ELSET"), scope)))
        elif "GENERATE" in card.options:
            labels = scope.sorted_labels(kind)
            for line, words in card.rows():
                first, last, step, *_ = (*map(line.integer, words), 1, 1)
                if len(words) not in (2, 3) or step < 1 or last < first:
                    raise line.error("GENERATE takes a first label, a last one and a positive step.")
                inside = (
                    labels[slice(*np.searchsorted(labels, (scope.shift + first, scope.shift + last + 1)))] - scope.shift
                )
                if not len(inside):
                    raise line.error(f"No {kind} from {first} to {last} are defined.")
                self.add(kind, name, scope.shift + inside[(inside - first) % step == 0])
        else:
            for chunk in card.data:
                if (plain := quick_numbers(chunk.text.replace(",", " "), np.int64)) is not None:
                    self.add(kind, name, plain + scope.shift)
                    continue
                for line, words in Card("", {}, card.head, [chunk]).rows():
                    self.add(kind, name, np.concatenate([self.named(line, kind, word, scope) for word in words]))

    def named(self, line: Chunk, kind: str, word: str, scope: Scope) -> Ints:
        """What a label, a set, or either after an instance's name stands for."""
        instance, _, label = word.upper().rpartition(".")
        for name in (scope.prefix + word, word):
            if (kind, name.upper()) in self.sets:
                return np.unique(np.concatenate(self.sets[kind, name.upper()]))
        if label.isdecimal() and (not instance or instance in self.instances):
            return np.array([line.integer(label) + self.instances.get(instance, scope).shift])
        raise line.error(f"There is no set of {kind} named {word!r} before this line.")

    def _surface(self, card: Card, scope: Scope) -> None:
        name, kind = scope.prefix + card.option("NAME"), card.options.get("TYPE", "ELEMENT").upper()
        kind = "".join(completions(kind, ("ELEMENT", "NODE")))
        if "COMBINE" in card.options or "CROP" in card.options or kind not in ("ELEMENT", "NODE"):
            self.left_out.append("analytical and combined surfaces")
            return
        for line, (word, *rest) in card.rows():
            if kind == "NODE":
                self.node_surfaces.setdefault(name.upper(), []).append(nodes := self.named(line, "nodes", word, scope))
                self.raw.add_to_group(self.spelling.setdefault(name.upper(), name), nodes=nodes)
                continue
            elements, face = self.named(line, "elements", word, scope), rest[0].upper() if rest else "EDGE"
            if face in ("SPOS", "SNEG", "SP", "SN"):
                self.raw.add_to_group(self.spelling.setdefault(name.upper(), name), elements=elements)
            elif face == "EDGE":
                self.add("sides", name, np.column_stack([elements, np.full(len(elements), ANY_OUTER_SIDE)]))
            elif re.fullmatch(r"S[1-6]|E[1-4]", face):
                # In CalculiX, S1 and S2 of a shell are its two faces, and its edges come after them.
                is_shell = np.array([face[0] == "S" and each in self.shells for each in elements.tolist()], bool)
                side = int(face[1]) - 1 - 2 * is_shell
                self.add("sides", name, np.column_stack([elements, side])[side >= 0])
                self.raw.add_to_group(self.spelling[name.upper()], elements=elements[side < 0])
            else:
                raise line.error(f"The face {face!r} is not a side of an element. Expected S1 to S6.")


def _place(numbers: TextNumbers, stride: int, row: int) -> str:
    return numbers.place(row * stride)


def _motion(turn: Floats, shift: Floats) -> Floats:
    return np.vstack([np.column_stack([turn, shift]), (0, 0, 0, 1)])


def _unit(card: Card, vector: Floats) -> Floats:
    if not 0 < np.abs(vector).max() < 1e100:
        raise card.head.error("The points that should give an axis here coincide, or are not finite.")
    return vector / np.linalg.norm(vector)


def _placement(card: Card) -> Floats:
    """An instance is translated, then rotated about an axis through two points."""
    rows, motion = card.reals(), np.eye(4)
    if not all(np.isfinite(row).all() for row in rows):
        raise card.head.error("The instance's position is not finite.")
    if rows and len(rows[0]) <= 3:
        motion[:3, 3] = [*rows.pop(0), 0, 0][:3]
    if [len(row) for row in rows] not in ([], [7]):
        raise card.head.error("An instance takes a line of 3 numbers to translate, then one of 7 to rotate.")
    for *ends, degrees in rows:
        start, axis = np.array(ends[:3]), _unit(card, np.subtract(ends[3:], ends[:3]))
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        turn = cos * np.eye(3) + sin * np.cross(np.eye(3), axis) + (1 - cos) * np.outer(axis, axis)
        motion = _motion(turn, start - turn @ start) @ motion
    return motion


def _system(card: Card) -> Floats:
    """An origin, a point on the local x axis, and a point in the local xy plane; each may be left out."""
    values = [value for row in card.reals() for value in [*row, 0, 0][: -(-len(row) // 3) * 3]]
    if len(values) > 9 or not np.isfinite(values).all():
        raise card.head.error("*SYSTEM takes up to three finite points.")
    origin, *others = np.reshape(values or [0.0] * 3, (-1, 3))
    x = _unit(card, (others[0] - origin) * (1, 1, len(others) > 1)) if others else np.array([1.0, 0, 0])
    z = _unit(card, np.cross(x, others[1] - origin)) if len(others) > 1 else np.array([0, 0, 1.0])
    return _motion(np.column_stack([x, np.cross(z, x), z]), origin)
