"""Medit's text format. Every entity ends in a reference number, which becomes a group."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from mortex_hpc._data.mesh.mesh import Mesh
from mortex_hpc._data.mesh.raw import SOLID, RawMesh, by_label

from .node_orders import FROM_GMSH, in_vtk_order
from .numbers import Chunk, TextNumbers
from .text import read_text

_CELLS = {"triangles": 3, "quadrilaterals": 4, "trianglesp2": 6, "quadrilateralsq2": 9}
_EDGES = {"edges": 2, "edgesp2": 3}
_VOLUMES = {"tetrahedra": 4, "tetrahedrap2": 10, "prisms": 6, "pentahedra": 6, "hexahedra": 8}
_FROM_GMSH = {"quadrilaterals": (8, 9), "hexahedra": (20, 27)}  # It writes these under the linear keyword.
_SOLIDS = ("tetrahedra", "hexahedra", "prisms", "pyramids", "pentahedra")


def read(path: Path) -> Mesh:
    file = Chunk(path, 1, re.sub(r'#.*|"[^"\n]*"', "", read_text(path)))
    keywords = list(re.finditer(r"(?<!\S)[A-Za-z]\w+", file.text))
    if not keywords or keywords[0][0].lower() != "meshversionformatted":
        raise file.error(
            "There is no MeshVersionFormatted, so this is not Medit's .mesh. Export it as Gmsh, Abaqus or VTK."
        )
    raw, dimensions, first = RawMesh(path), 0, 1
    has_solids = bool(re.search(rf"(?i)\s({'|'.join(_VOLUMES)})\s+[1-9]", file.text))
    for keyword, end in zip(keywords, [each.start() for each in keywords[1:]] + [len(file.text)], strict=True):
        name = keyword[0].lower()
        if name not in ("dimension", "vertices", *_CELLS, *_EDGES) and not name.startswith((*_SOLIDS, *_CELLS)):
            continue
        numbers = TextNumbers(file.part(keyword.end(), end))
        count = int(numbers.integers(1)[0])
        width = {"vertices": dimensions, **_CELLS, **_VOLUMES, **_EDGES}.get(name)
        width = next((n for n in _FROM_GMSH.get(name, ()) if len(numbers.values) - 1 == (n + 1) * count), width)
        if name == "dimension":
            dimensions = count
        elif count and (not width or width < 2):
            unknown = f"{keyword[0]} cannot be read here. Expected Dimension first, and cells of order 1 or 2."
            raise numbers.error(SOLID if name.startswith(_SOLIDS) else unknown, 0)
        elif count and width:
            rows = numbers.reals(count * (width + 1)).reshape(count, -1)
            references, place = numbers.whole(rows[:, -1], width + 1), partial(_place, numbers, width + 1)
            if name == "vertices":
                raw.add_nodes(members := 1 + np.arange(count), rows[:, :-1], place)
                kind, label = "nodes", "node_ref"
            elif name in _EDGES:
                kind, label, members = "edges", "edge_ref", numbers.whole(rows[:, :2], width + 1)
            else:
                add = raw.add_solids if name in _VOLUMES else raw.add_cells
                nodes = numbers.whole(rows[:, :-1], width + 1)
                nodes = in_vtk_order(nodes, FROM_GMSH) if name == "hexahedra" else nodes
                add(members := first + np.arange(count), nodes, place)
                kind, label, first = "elements", "cell_ref", first + count
                label = "face_ref" if has_solids and name not in _VOLUMES else label
            for reference, chosen in by_label(references, members):
                if reference or kind == "elements":
                    raw.add_to_group(f"{label}:{reference}", **{kind: chosen})
        numbers.check_end()
    return raw.finish(Mesh)


def _place(numbers: TextNumbers, stride: int, row: int) -> str:
    return numbers.place(1 + row * stride)
