"""Random stacks of solid patches: `python tests/solid_placements.py COUNT [FIRST]`.

Kept volumes are checked against manifold3d. A uniform stress must cross every tie, and a rigid motion make none.
Odd seeds are degenerate: their patches lie on the host's faces and nodes, or from 1e-16 to 1e-3 of a cell off them.
"""

import sys
from dataclasses import dataclass

import numpy as np
import solid_building as solids
from building import without_advice
from campaigning import asked_seeds
from manifold3d import Manifold, OpType
from scipy.spatial.transform import Rotation

import mortex_hpc as mx
from mortex_hpc import generate

LIMITS = {"general": 1e-9, "degenerate": 1e-6, "curved": 1e-3}
# Each is a block of cubes, and which of them are left out.
_FORMS = {
    "box": ((2, 2, 1), []),
    "cube": ((1, 1, 1), []),
    "corner": ((2, 2, 2), [(1, 1, 1)]),
    "step": ((2, 1, 2), [(1, 0, 1)]),
    "channel": ((3, 1, 2), [(1, 0, 1)]),
    "ring": ((3, 3, 1), [(1, 1, 0)]),
    "pair": ((3, 1, 1), [(1, 0, 0)]),
    "cavity": ((3, 3, 3), [(1, 1, 1)]),
}


@dataclass(frozen=True)
class Placement:
    meshes: list
    footprints: list  # Of the patches, or None for a curved one.
    kind: str


def _host(rng, n, is_warped):
    cells, order = rng.choice(solids.SHAPES), 1 + (rng.random() < 0.4)
    distortion = 0.25 * (is_warped or (cells == "tetrahedron" and rng.random() < 0.3))
    if cells == "wedge" and rng.random() < 0.5:  # Hexahedra beside wedges.
        whole, split = (generate.box(n=n, cells=each, distortion=distortion) for each in ("hexahedron", "wedge"))
        is_whole = np.tile(rng.random(n * n) < 0.5, n)
        mesh = mx.Mesh(whole.points, [whole.cells[0][is_whole], split.cells[0][~is_whole.repeat(2)]])
        return mesh.quadratic() if order == 2 else mesh
    return generate.box(n=n, cells=cells, order=order, distortion=distortion, seed=int(rng.integers(99)))


def _blocks(rng, sides, turn, start):
    """A patch, and its footprint."""
    form = rng.choice(list(_FORMS))
    counts, gone = _FORMS[form]
    mesh = generate.box(*((0, each) for each in counts), counts, rng.choice(solids.SHAPES))
    cubes = np.floor(mesh.points[mesh.cells[0]].mean(axis=1)).astype(int)
    mesh = mesh.with_group("kept", cells=[k for k, each in enumerate(cubes.tolist()) if tuple(each) not in gone])
    mesh = mesh.part("kept").quadratic() if rng.random() < 0.4 else mesh.part("kept")

    def placed(points):
        return start + (points * sides) @ turn.T

    corners, filled = np.array(list(np.ndindex(2, 2, 2))), [] if form == "cavity" else gone
    parts = [Manifold.hull_points(placed(corners + each)) for each in np.ndindex(*counts) if each not in filled]
    return mx.Mesh(placed(mesh.points), mesh.cells), Manifold.batch_boolean(parts, OpType.Add)


def _patch(rng, n, is_degenerate, is_curved):
    if is_curved:
        ball = generate.ball(rng.uniform(0.8, 1.3) / n, 3, cells=rng.choice(["hexahedron", "tetrahedron"]))
        centre = rng.integers(1, n, 3) / n if is_degenerate else rng.uniform(0.3, 0.7, 3)
        return ball.rotated(rng.uniform(0, 90) * (not is_degenerate), axis=rng.normal(size=3)).translated(centre), None
    if not is_degenerate:
        turn, sides = Rotation.random(random_state=rng).as_matrix(), rng.uniform(0.1, 0.35, 3)
        return _blocks(rng, sides, turn, rng.uniform(0.15, 0.85, 3) - turn @ sides)
    slight = 10 ** rng.uniform(-16, -3, 2) * (rng.random(2) < (0.6, 0.25))
    start = (rng.integers(-1, 2 * n - 1, 3) / 2 + slight[0] * rng.integers(-1, 2, 3)) / n
    turn = Rotation.from_rotvec(slight[1] * rng.normal(size=3)).as_matrix()
    return _blocks(rng, rng.choice([0.5, 1.0], 3) / n, turn, np.where(rng.random(3) < 0.3, start - 0.5 / n, start))


def random_placement(seed):
    rng, is_degenerate = np.random.default_rng(seed), bool(seed % 2)
    n, (is_warped, is_curved) = int(rng.integers(3, 5)), rng.random(2) < 0.06
    host = _host(rng, n, is_warped)
    patches = [_patch(rng, n, is_degenerate, is_curved and not k) for k in range(rng.choice([1, 1, 2, 3]))]
    is_warped &= any(block.shape[1] not in (4, 10) for block in host.cells)
    kind = "curved" if is_warped or is_curved else "degenerate" if is_degenerate else "general"
    return Placement([host, *(mesh for mesh, _ in patches)], [each for _, each in patches], kind)


def _hulls(mesh):
    corners = {4: 4, 10: 4, 6: 6, 15: 6, 8: 8, 20: 8}
    return [
        Manifold.hull_points(each) for block in mesh.cells for each in mesh.points[block[:, : corners[block.shape[1]]]]
    ]


def _check_volumes(placement, result):
    for k, (name, mesh) in enumerate(zip(result, placement.meshes, strict=True)):
        if placement.footprints[k:]:
            covered = Manifold.batch_boolean(placement.footprints[k:], OpType.Add)
            wanted = [(each - covered).volume() for each in _hulls(mesh)]
            # A face within rounding of an earlier boundary is put on it.
            slack = 1e-12 if placement.kind == "general" else 5e-7
            np.testing.assert_allclose(result[name].kept * mesh.cell_volumes, wanted, rtol=0, atol=slack)


def _solved(placement, motion, is_loaded, held_all_over):
    model = solids.stack(*placement.meshes)
    for k, body in enumerate(model.bodies.values()):
        if held_all_over or not k:
            solids.hold(body, solids.everywhere if held_all_over else lambda x, y, z: x == 0, motion)
        if is_loaded:
            solids.load_uniformly(body)
    return model.solve()


def _is_loose(placement, name):
    """Whether that patch is off all the material that the others leave."""
    number = 1 + int(name.split()[1])
    if any(each is None for each in placement.footprints):  # Then only a plain gap counts.
        *earlier, own = (Manifold.hull_points(mesh.points) for mesh in placement.meshes[: number + 1])
        return all(own.min_gap(each, 1) > 1e-2 for each in earlier)
    earlier = Manifold.cube()
    for footprint, mesh in zip(placement.footprints[: number - 1], placement.meshes[1:], strict=False):
        earlier = earlier - footprint + Manifold.batch_boolean(_hulls(mesh), OpType.Add)
    own = Manifold.batch_boolean(placement.footprints[number - 1 :], OpType.Add)
    return (earlier ^ placement.footprints[number - 1]).volume() < 1e-6 or (earlier - own).min_gap(
        placement.footprints[number - 1] - Manifold.batch_boolean(placement.footprints[number:], OpType.Add), 1
    ) > 1e-7


def check_placement(placement, also_rigid=False):
    """Returns the stress error, or None if a patch is rightly refused as touching nothing."""
    with without_advice():
        try:
            try:
                result = _solved(placement, solids.uniform_motion, True, held_all_over := False)
            except mx.SolveError as error:  # A piece hangs in the air, or the support is covered.
                if "can still move" not in str(error):
                    raise
                result = _solved(placement, solids.uniform_motion, True, held_all_over := True)
        except mx.InputError as error:
            if "touches nothing" not in str(error) or not _is_loose(placement, str(error).split("'")[1]):
                raise
            return None
        if also_rigid:
            turned = _solved(
                placement, lambda points: points @ (solids.SLOPES - solids.SLOPES.T) + 1e-3, False, held_all_over
            )
            assert max(np.nanmax(np.abs(turned[name].stress), initial=0) for name in turned) < 1e-8
    if placement.kind != "curved":
        _check_volumes(placement, result)
    error = solids.stress_error(result)
    assert error < LIMITS[placement.kind], f"{placement.kind}: {error:.1e}"
    return error


def campaign(first, count):
    """Returns the seeds that fail."""
    errors, failed = {kind: [] for kind in LIMITS}, []
    for seed in range(first, first + count):
        placement = random_placement(seed)
        try:
            errors[placement.kind].append(check_placement(placement, placement.kind == "curved" or seed % 10 < 2))
        except Exception as error:
            failed.append(seed)
            print(f"seed {seed}: {type(error).__name__}: {' '.join(str(error).split())[:200]}", flush=True)
    for kind, found in errors.items():
        solved = [each for each in found if each is not None]
        print(f"{kind}: {len(solved)} solved, worst {max(solved, default=0):.1e}; {len(found) - len(solved)} refused")
    print(f"{count - len(failed)} passed, {len(failed)} failed")
    return failed


if __name__ == "__main__":
    sys.exit(bool(campaign(*asked_seeds())))
