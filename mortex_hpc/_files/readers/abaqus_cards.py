"""An Abaqus or CalculiX deck as keywords with their data, comments dropped and includes put in place."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mortex_hpc._data.mesh.raw import are_whole
from mortex_kernels.jit import Floats, Ints

from .abaqus_keywords import PARAMETERS, completions, full_keyword, full_parameters, plain
from .includes import included
from .node_orders import FROM_GMSH, in_vtk_order
from .numbers import Chunk, TextNumbers, quick_numbers
from .text import read_text

_COMMENT = re.compile(r"(?m)^[ \t]*\*\*.*")
_NEXT_LINE = re.compile(r"(?:[ \t]*\*\*.*\n)*+([ \t,]*[A-Za-z].*)\n")
_WORD = re.compile(r'(?:"[^"]*"|[^,"])+')
_GMSH_WEDGE = re.compile(r"\s*(\d+,\s*){18}\d+\s*$", re.MULTILINE)


@dataclass
class Card:
    keyword: str  # In capitals, without blanks.
    options: dict[str, str]
    head: Chunk
    data: list[Chunk] = field(default_factory=list)

    def option(self, key: str) -> str:
        if not self.options.get(key):
            raise self.head.error(f"*{self.keyword} needs {key}=.")
        return self.options[key]

    def rows(self) -> Iterator[tuple[Chunk, list[str]]]:
        for chunk in self.data:
            yield from ((line, words) for line in chunk.lines() if (words := _words(line.text)))

    def reals(self) -> list[list[float]]:
        return [_reals(line) for chunk in self.data for line in chunk.lines()]


def _words(text: str) -> list[str]:
    return [word.strip().replace('"', "") for word in _WORD.findall(text) if word.strip()]


def _reals(line: Chunk) -> list[float]:
    return [line.real(word) if word.strip() else 0.0 for word in line.text.rstrip(", \t").split(",")]


def read_cards(path: Path) -> list[Card]:
    cards = [Card("", {}, Chunk(path, 1, ""))]
    _add_cards(Chunk(path, 1, read_text(path)), (path,), cards)
    return cards[1:]


def _add_cards(file: Chunk, parents: tuple[Path, ...], cards: list[Card]) -> None:
    text, at, line, star = file.text, 0, 1, -1
    while (star := text.find("*", max(star + 1, at))) >= 0:
        start, end = text.rfind("\n", 0, star) + 1, text.index("\n", star) + 1
        if text[start:star].strip():
            continue
        is_comment = text.startswith("**", star)
        end = end if is_comment else _end_of_keyword(text, star, end)
        _add_data(cards[-1], Chunk(file.path, line, text[at:start]))
        head = Chunk(file.path, line + text.count("\n", at, start), text[star + 1 : end])
        at, line = end, head.line + head.text.count("\n")
        if is_comment:
            continue
        keyword, *options = _words(_COMMENT.sub("", head.text).replace("\n", ",")) or [""]
        pairs = (option.partition("=") for option in options)
        keyword = full_keyword(plain(keyword), head)
        card = Card(
            keyword, full_parameters(keyword, {plain(key): value.strip() for key, _, value in pairs}, head), head
        )
        if card.keyword != "INCLUDE":
            cards.append(card)
        if card.keyword == "INCLUDE" or (
            card.keyword in ("NODE", "ELEMENT", "NSET", "ELSET") and "INPUT" in card.options
        ):
            other = included(head, card.option("INPUT"), parents)
            _add_cards(other, (*parents, other.path), cards)
    _add_data(cards[-1], Chunk(file.path, line, text[at:]))


def _end_of_keyword(text: str, star: int, end: int) -> int:
    """A keyword's parameters may run on over further lines. A comma before data means nothing."""
    keyword = completions(plain(text[star + 1 : end].partition(",")[0]), tuple(PARAMETERS))
    known, has_comma = PARAMETERS[keyword[0]] if keyword else (), text[star:end].rstrip().endswith(",")
    while following := _NEXT_LINE.match(text, end):
        words = [plain(word).partition("=") for word in _words(following[1])]
        is_known = all(completions(name, known) for name, _, _ in words)
        has_value = any(sign for _, sign, _ in words)
        if not words or not ((has_value and (has_comma or is_known)) or (has_comma and is_known)):
            break
        end, has_comma = following.end(), following[1].rstrip().endswith(",")
    return end


def _add_data(card: Card, chunk: Chunk) -> None:
    if chunk.text and not chunk.text.isspace():
        card.data.append(chunk)


def node_rows(chunk: Chunk) -> tuple[Ints, Floats]:
    """Labels, and (n, 3) coordinates."""
    text = chunk.text.strip()
    first, count = text[: text.find("\n") % (len(text) + 1)], text.count("\n") + 1
    width, values = first.count(",") + 1, quick_numbers(text.replace(",", " "), float)
    if values is not None and width in (3, 4) and len(values) == count * width and _all_have(text, width - 1):
        rows = values.reshape(count, width)
        if are_whole(rows[:, 0]).all() and (np.diff(rows[:, 0]) != 0).all():
            return rows[:, 0].astype(np.int64), np.pad(rows[:, 1:], ((0, 0), (0, 4 - width)))
    ids, xyz = [], []
    for line in chunk.lines():
        numbers = _reals(line)
        # After z come the three numbers of a normal. Other whole numbers there are the halves of decimal commas.
        if len(numbers) > 7 or (len(numbers) in (5, 6) and not re.search(r"\.|,\s*,", line.text)):
            raise line.error("Expected a node's number and up to 3 coordinates, with decimal points.")
        ids.append(line.integer(line.text.partition(",")[0]))
        xyz.append([*numbers[1:], 0.0, 0.0, 0.0][:3])
    return np.array(ids, np.int64), np.array(xyz)


def _all_have(text: str, commas: int) -> bool:
    """Whether every line has so many."""
    characters = np.frombuffer((text + "\n").encode(), np.uint8)
    is_end = characters[(characters == ord(",")) | (characters == ord("\n"))] == ord("\n")
    return len(is_end) == (commas + 1) * np.count_nonzero(is_end) and bool(is_end[commas :: commas + 1].all())


def loose_rows(chunk: Chunk) -> tuple[Ints, Ints]:
    """For elements of any width, one a line: each one's label once for each of its nodes, and that node."""
    rows = [[line.integer(word.rpartition(".")[2]) for word in _words(line.text)] for line in chunk.lines()]
    pairs = np.array([(row[0], node) for row in rows if row for node in row[1:] or [0]], np.int64).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]


def solid_rows(chunk: Chunk, width: int) -> tuple[Ints, TextNumbers]:
    """Gmsh writes a wedge of 18 nodes as a C3D6, over two lines and in its own order."""
    if width != 6 or not _GMSH_WEDGE.match(chunk.text):
        return element_rows(chunk, width)
    rows, numbers = element_rows(chunk, 18)
    return np.hstack([rows[:, :1], in_vtk_order(rows[:, 1:], FROM_GMSH)]), numbers


def element_rows(chunk: Chunk, width: int) -> tuple[Ints, TextNumbers]:
    """Rows of a label and `width` nodes, however the lines are broken."""
    numbers = TextNumbers(Chunk(chunk.path, chunk.line, chunk.text.replace(",", " ")), np.int64)
    if len(numbers.values) != (chunk.text.strip().count("\n") + 1) * (width + 1):
        held, line = 0, chunk
        for line in numbers.chunk.lines():
            held += len(line.text.split())
            if held > width + 1:
                break
            held %= width + 1
        if held:
            raise line.error(f"An element here does not have its {width} nodes. The file is cut short or damaged.")
    return numbers.values.reshape(-1, width + 1), numbers
