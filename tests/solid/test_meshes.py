import copy
import pickle
import subprocess
import sys
from contextlib import nullcontext

import meshio
import numpy as np
import pytest
from solid_building import SHAPES

import mortex_hpc as mx
from mortex_hpc import generate

CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("cells", SHAPES)
def test_box_has_its_volume_and_its_sides(cells, order):
    mesh = generate.box((0, 2), (1, 4), (-1, 0), (2, 3, 2), cells, order, distortion=0.25)
    assert (mesh.dimension, mesh.volume) == (3, pytest.approx(6))
    for name, axis, at in (
        ("left", 0, 0),
        ("right", 0, 2),
        ("front", 1, 1),
        ("back", 1, 4),
        ("bottom", 2, -1),
        ("top", 2, 0),
    ):
        faces = mesh.groups[name].faces
        assert (mesh.points[faces[faces >= 0], axis] == at).all()
    assert len(mesh.groups["boundary"].faces) == sum(len(group.faces) for group in mesh.groups.values()) / 2


@pytest.mark.parametrize(
    ("mesh", "volume"),
    [
        (lambda: generate.ball(2), 32 / 3 * np.pi),
        (lambda: generate.ball(2, cells="tetrahedron"), 32 / 3 * np.pi),
        (lambda: generate.cube_with_cavity(5, 2), 125 - 32 / 3 * np.pi),
        (lambda: generate.penny_crack(1, 3), np.pi * 1.5**2 * 3),
        (lambda: generate.surface_crack(1, 3, 7), np.pi / 2 * 3.5 * 1.5 * 3),
        (lambda: generate.surface_crack(3, 1, 3), np.pi / 2 * 3.5 * 1.5 * 3),
    ],
)
def test_round_generators_have_their_volumes(mesh, volume):
    assert mesh().volume == pytest.approx(volume, rel=5e-4)


def test_rotation_follows_the_right_hand_and_keeps_quarter_turns_exact():
    mesh = mx.Mesh(CUBE, [range(8)])
    assert mesh.rotated(90, axis=(1, 0, 0)).points[3].tolist() == [0, 0, 1]
    assert mesh.rotated(90, (1, 0, 0)).points[0].tolist() == [1, -1, 0]
    np.testing.assert_allclose(mesh.rotated(120, axis=(1, 1, 1)).points[1], (0, 1, 0), atol=1e-15)
    assert mesh.scaled(2).translated((1, 2, 3)).volume == pytest.approx(8)


def test_cells_may_be_inside_out_or_collapsed():
    assert mx.Mesh(CUBE, [[4, 5, 6, 7, 0, 1, 2, 3]]).volume == pytest.approx(1)
    assert mx.Mesh(CUBE, [[0, 1, 2, 2, 4, 5, 6, 6], [0, 2, 3, 3, 4, 6, 7, 7]]).quadratic().volume == pytest.approx(1)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([[0, 1, 3, 2, 4, 5, 7, 6]], "flat, folded or self-crossing"),
        ([[0, 1, 2, 3]], "flat, folded"),
        ([range(8), range(8)], "overlaps a cell"),
        ([[0, 1, 2]], "4, 6, 8, 10, 15 or 20 columns"),
        ([np.array([range(8)]), np.array([[4, 5, 6, 8]])], "triangle against a neighbour's quad"),
    ],
)
def test_faulty_cells_are_refused(cells, cause):
    with pytest.raises(mx.InputError, match=cause):
        mx.Mesh(np.vstack([CUBE, (0.5, 0.5, 2)]), cells)


def test_mesh_survives_copying_parting_and_merging():
    mesh = generate.box(n=2, order=2).with_group("low", cells=range(4))
    for twin in (copy.deepcopy(mesh), pickle.loads(pickle.dumps(mesh))):
        assert twin.volume == mesh.volume
    low = mesh.part("low")
    assert (low.volume, len(low.groups["left"].faces), "top" in low.groups) == (pytest.approx(0.5), 2, False)
    assert generate.penny_crack(1, n=2).merged().n_nodes < generate.penny_crack(1, n=2).n_nodes
    with pytest.raises(mx.InputError, match="has volumes"):
        _ = mesh.area


def assert_alike(found, mesh, groups=()):
    """Cell by cell, whatever the order of the nodes and the way round."""
    np.testing.assert_allclose(found.cell_volumes, mesh.cell_volumes, rtol=1e-6)
    assert found.n_nodes == mesh.n_nodes
    for name in groups:
        corners = [np.unique(each.points[each.groups[name].faces[:, :3]].round(9), axis=0) for each in (found, mesh)]
        assert len(corners[0]) == len(corners[1])
        assert np.ptp(np.vstack(corners), axis=(0, 1)).min() == 0


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("cells", SHAPES)
def test_gmsh_and_meshio_round_trips(tmp_path, cells, order):
    mesh = generate.box(n=2, cells=cells, order=order, distortion=0.2)
    mx.write_mesh(tmp_path / "a.msh", mesh)
    assert_alike(mx.read_mesh(tmp_path / "a.msh"), mesh, ("left", "top"))
    assert_alike(mx.read_mesh(mesh.to_meshio()), mesh, ("left", "top"))
    assert_alike(mx.read_mesh(meshio.gmsh.read(tmp_path / "a.msh")), mesh)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("cells", ["hexahedron", "tetrahedron"])
@pytest.mark.parametrize("suffix", ["vtk", "vtu", "xdmf", "inp", "med"])
def test_files_that_meshio_writes(tmp_path, suffix, cells, order):
    mesh = generate.box(n=2, cells=cells, order=order, distortion=0.2)
    theirs = mx.Mesh(mesh.points.round(5), mesh.cells)
    meshio.write(tmp_path / f"a.{suffix}", theirs.to_meshio())
    assert_alike(mx.read_mesh(tmp_path / f"a.{suffix}"), theirs)


# The unit cube's twenty nodes, in each format's own order.
_BOTTOM, _TOP, _UPRIGHT = [(0.5, 0, 0), (1, 0.5, 0), (0.5, 1, 0), (0, 0.5, 0)], (0, 0, 1), (CUBE[:4] + CUBE[4:]) / 2
_UPRIGHT_FIRST = np.vstack([CUBE, _BOTTOM, _UPRIGHT, np.add(_BOTTOM, _TOP)])
_RING = np.stack([CUBE[:4], _BOTTOM], axis=1).reshape(8, 3)
_ALTERNATING = np.vstack([_RING, _UPRIGHT, _RING + _TOP])


def _rows(points, prefix=""):
    return "".join(f"{prefix}{k} {x} {y} {z}\n" for k, (x, y, z) in enumerate(points, 1))


def _gmsh_cell(corners, further):
    """Each further node is the mean of the corners that its digits name."""
    return np.vstack([corners, [corners[list(map(int, each))].mean(axis=0) for each in further.split()]])


_GMSH_BRICK = _gmsh_cell(CUBE, "01 03 04 12 15 23 26 37 45 47 56 67 02 05 07 16 27 46 06")
_GMSH_WEDGE = _gmsh_cell(CUBE[[0, 1, 3, 4, 5, 7]], "01 02 03 12 14 25 34 35 45 04 05 15")


def _one_cell_as_gmsh_writes(suffix, points):
    labels = [str(k + 1) for k in range(len(points))]
    if suffix == "mesh":
        vertices = "".join(f"{x} {y} {z} 0\n" for x, y, z in points)
        head = f"MeshVersionFormatted 2\nDimension 3\nVertices\n{len(points)}\n"
        return f"{head}{vertices}Hexahedra\n1\n{' '.join(labels)} 1\nEnd\n"
    if suffix == "inp":
        nodes = f"1, {', '.join(labels[:15])}, \n{', '.join(labels[15:])}"
        return f"*NODE\n{_rows(points).replace(' ', ', ')}*ELEMENT, type=C3D6\n{nodes}\n"
    grids = "".join(f"GRID,{k},,{x},{y},{z}\n" for k, (x, y, z) in enumerate(points, 1))
    fields = ["1", "1", *labels]
    card = "\n,".join(",".join(fields[k : k + 8]) for k in range(0, len(fields), 8))
    return f"{grids}{'CHEXA' if len(points) == 27 else 'CPENTA'},{card}\nENDDATA\n"


@pytest.mark.parametrize(
    ("suffix", "points", "nodes", "volume"),
    [
        ("mesh", _GMSH_BRICK[:20], 20, 1),
        ("mesh", _GMSH_BRICK, 20, 1),
        ("bdf", _GMSH_BRICK, 20, 1),
        ("bdf", _GMSH_WEDGE, 15, 0.5),
        ("inp", _GMSH_WEDGE, 15, 0.5),
    ],
)
def test_cells_that_gmsh_writes_to_formats_which_lack_them(tmp_path, suffix, points, nodes, volume):
    (path := tmp_path / f"a.{suffix}").write_text(_one_cell_as_gmsh_writes(suffix, points))
    with pytest.warns(mx.MortexWarning, match="without the nodes") if len(points) > nodes else nullcontext():
        mesh = mx.read_mesh(path)
    assert (mesh.n_nodes, mesh.volume) == (nodes, pytest.approx(volume))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.mail",
            f"COOR_3D\n{_rows(_UPRIGHT_FIRST, 'N')}FINSF\nHEXA20\nM1 {' '.join(f'N{k}' for k in range(1, 21))}\nFINSF\n"
            "QUAD4\nM2 N5 N6 N7 N8\nFINSF\nGROUP_MA\nlid M2\nFINSF\nFIN\n",
        ),
        (
            "a.geof",
            f"***geometry\n**node\n20 3\n{_rows(_ALTERNATING)}**element\n1\n"
            f"1 c3d20 {' '.join(map(str, range(1, 21)))}\n"
            "***group\n**faset lid\nq8 13 14 15 16 17 18 19 20\n***return\n",
        ),
        (
            "a.inp",
            f"*NODE\n{_rows(CUBE).replace(' ', ', ')}*ELEMENT, TYPE=C3D8R\n7, 1, 2, 3, 4, 5, 6, 7, 8\n"
            "*SURFACE, NAME=lid\n7, S2\n",
        ),
    ],
)
def test_text_formats_give_a_cube_with_its_lid(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    mesh = mx.read_mesh(tmp_path / name)
    assert mesh.volume == pytest.approx(1)
    assert mesh.points[mesh.groups["lid"].faces, 2].tolist() == [[1] * 4]


def test_nastran_lists_upright_edges_before_top_ones(tmp_path):
    grids = "".join(f"GRID,{k},,{x},{y},{z}\n" for k, (x, y, z) in enumerate(_UPRIGHT_FIRST, 1))
    cell = "CHEXA,1,1,1,2,3,4,5,6\n,7,8,9,10,11,12,13,14\n,15,16,17,18,19,20\n"
    (tmp_path / "a.bdf").write_text(f"BEGIN BULK\n{grids}{cell}ENDDATA\n")
    assert mx.read_mesh(tmp_path / "a.bdf").volume == pytest.approx(1)
    with pytest.raises(mx.InputError, match=r"line 22: CHEXA is 3D, and a Nastran deck"):
        mx.read_model(tmp_path / "a.bdf")


def test_exodus_sides_are_in_its_own_order(tmp_path):
    import h5py

    with h5py.File(tmp_path / "a.e", "w") as file:
        file["coord"], file["eb_prop1"], file["ss_prop1"] = _UPRIGHT_FIRST.T, [1], range(1, 7)
        file["connect1"] = [range(1, 21)]
        file["connect1"].attrs["elem_type"] = "HEX20"
        for k in range(1, 7):
            file[f"elem_ss{k}"], file[f"side_ss{k}"] = [1], [k]
    mesh = mx.read_mesh(tmp_path / "a.e")
    centres = [mesh.points[mesh.groups[f"ss:id{k}"].faces[0]].mean(axis=0) - 0.5 for k in range(1, 7)]
    assert (2 * np.array(centres)).tolist() == [[0, -1, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, 0, -1], [0, 0, 1]]
    assert mesh.volume == pytest.approx(1)


def test_pyramids_are_refused_and_centre_nodes_are_dropped():
    with pytest.raises(mx.InputError, match=r"pyramid.*only tetrahedra, wedges and hexahedra"):
        mx.read_mesh(meshio.Mesh(CUBE, [("pyramid", [range(5)])]))
    cube = mx.Mesh(CUBE, [range(8)]).quadratic()
    with pytest.warns(mx.MortexWarning, match="27 nodes are read as cells of 20"):
        found = mx.read_mesh(
            meshio.Mesh(
                np.vstack([cube.points, np.zeros((7, 3))]), [("hexahedron27", [[*cube.cells[0][0], *range(20, 27)]])]
            )
        )
    assert (found.n_nodes, found.volume) == (20, pytest.approx(1))


def test_plane_model_imports_nothing_for_solids(tmp_path):
    code = (
        "import sys, mortex_hpc as mx; from mortex_hpc._cli.main import main\n"
        "main(['example', 'crack-at-hole'])\n"
        "print([name for name in sys.modules if name.startswith('mortex') and 'solid' in name])"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"
