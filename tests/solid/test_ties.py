import numpy as np
import pytest
import solid_building as solids
import solid_ordinary
import solid_placements
from building import without_advice
from solid_building import ELASTIC, SHAPES, hold, stack, stress_error, uniform_motion

import mortex_hpc as mx
from mortex_hpc import generate

MIDDLE = (0.5, 0.5, 0.5)


def tilted(cells="hexahedron", order=1):
    return generate.box((0.25, 0.7), (0.3, 0.72), (0.27, 0.66), 3, cells, order).rotated(20, MIDDLE, axis=(1, 2, 3))


def uniformly_stressed(host, *patches, **options):
    model = stack(host, *patches, **options)
    hold(model.bodies["host"], lambda x, y, z: x < 1e-6, uniform_motion)
    for body in model.bodies.values():
        solids.load_uniformly(body)
    with without_advice():
        return model.solve()


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("cells", SHAPES)
def test_uniform_stress_crosses_a_tilted_box(cells, order):
    result = uniformly_stressed(generate.box(n=4, cells=cells, order=order), tilted(cells, order))
    assert stress_error(result) < 1e-10
    assert result["host"].kept @ result["host"].mesh.cell_volumes == pytest.approx(1 - tilted().volume, abs=1e-13)
    assert result.interface("patch 0").weights.sum() == pytest.approx(2 * (0.45 * 0.42 + 0.42 * 0.39 + 0.39 * 0.45))


@pytest.mark.parametrize("order", [1, 2])
def test_uniform_stress_crosses_a_tie_of_locking_free_cells(order):
    assert (
        stress_error(uniformly_stressed(generate.box(n=4, order=order), tilted(order=order), locking_free=True)) < 1e-10
    )


@pytest.mark.long
def test_sample_of_random_placements():
    assert solid_placements.campaign(1, 24) == []


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 43, 60, 540])
def test_curved_rims(seed):
    assert solid_placements.campaign(seed, 1) == []


def test_patch_that_keeps_one_triangle_of_its_tie():
    assert solid_placements.campaign(1579, 1) == []


@pytest.mark.long
def test_sample_of_ordinary_models_has_no_silent_error():
    assert solid_ordinary.campaign(0, 6) == []


def test_single_precision_leaves_no_film_and_no_gap():
    def rounded(mesh):
        return mx.Mesh(mesh.rotated(25, axis=(1, 0, 0)).points.astype(np.float32), mesh.cells, mesh.groups)

    flush, abutting = (
        generate.box((0.3, 0.8), (0.3, 0.8), (0.6, 1), 2),
        generate.box((1, 1.4), (0.2, 0.7), (0.1, 0.6), 2),
    )
    result = uniformly_stressed(*map(rounded, (generate.box(n=3), flush, abutting)))
    assert stress_error(result) < 1e-5
    areas = [result.interface(name).weights.sum() for name in result.patches]
    assert areas == pytest.approx([0.25 + 4 * 0.2, 0.25], rel=1e-4)


def tube(radii, degrees, heights, n, order, cells="hexahedron"):
    mesh = generate.box(radii, np.radians(degrees), heights, n, cells, order)
    return solids.with_points(mesh, lambda r, angle, z: np.column_stack([r * np.cos(angle), r * np.sin(angle), z]))


def pressed_tube(host, patch, flush):
    model = stack(host, patch)
    for name, body in model.bodies.items():
        body.fix("bottom", z=0)
        body.fix("top", z=0)
        if name in flush:
            body.pressure("left", 1)
        if np.abs(body.mesh.points[:, :2]).min(axis=0).max() < 1e-9:
            body.roller("front")
            body.roller("back")
    with without_advice():
        return model.solve()


@pytest.mark.parametrize(("order", "n", "tolerance"), [(2, (4, 7, 1), 0.01), (1, (12, 19, 2), 0.05)])
def test_patch_flush_with_a_bore_carries_its_pressure_once(order, n, tolerance):
    host, patch = tube((1, 2), (0, 90), (0, 1), n, order), tube((1, 1.45), (23, 71), (0, 1), (5, 8, 2), 2)
    result = pressed_tube(host, patch, ("host", "patch 0"))
    assert sum(result[name].applied for name in result) == pytest.approx([1, 1, 0], abs=3e-3 / order**3)
    assert result.interface("patch 0").weights.sum() == pytest.approx(0.9 + 1.45 * np.radians(48), rel=3e-3)
    bore = np.hypot(*patch.points[:, :2].T) < 1 + 1e-9
    np.testing.assert_allclose(result["patch 0"].principal_stress[bore, 0], 5 / 3, rtol=tolerance * 1.5)
    assert not [each for each in result.warnings if "coarse" not in each]


@pytest.mark.parametrize("order", [1, 2])
def test_curved_seam_is_tied_all_over(order):
    inner, outer = (
        tube((1, 1.5), (0, 90), (0, 1), (8 // order, 17, 1), order),
        tube((1.5, 2), (0, 90), (0, 1), (4, 11, 2), 2),
    )
    result = pressed_tube(inner, outer, ("host",))
    assert result.interface("patch 0").weights.sum() == pytest.approx(0.75 * np.pi, rel=3e-3)
    rim = np.hypot(*outer.points[:, :2].T) > 2 - 1e-9
    np.testing.assert_allclose(result["patch 0"].principal_stress[rim, 0], 2 / 3, rtol=0.01)
    assert not [each for each in result.warnings if "coarse" not in each]


def extruded(plane, height, n, **groups):
    """Quads along z. Each group of faces is picked by a test of x and y."""
    points = np.vstack(
        [np.column_stack([plane.points, np.full(plane.n_nodes, z)]) for z in np.linspace(0, height, n + 1)]
    )
    layers = plane.cells[0] + plane.n_nodes * np.arange(n + 1)[:, None, None]
    mesh = mx.Mesh(points, np.dstack([layers[:-1], layers[1:]]).reshape(-1, 8)).quadratic()
    for name, test in groups.items():
        mesh = mesh.with_group(name, nodes=np.flatnonzero(test(*mesh.points[:, :2].T)))
    return mesh


def plate_with_through_hole(tie):
    patch = extruded(generate.square_with_hole(6, 1, 32), 1, 1, bore=lambda x, y: np.hypot(x, y) < 1 + 1e-9)
    points, bore = patch.points.copy(), patch.groups["bore"].nodes
    points[bore, :2] /= np.hypot(*points[bore, :2].T)[:, None]
    model = mx.Model()
    host = model.add("host", generate.box((-15, 15), (-15, 15), (0, 1), (14, 14, 1), order=2), mx.Elastic(1000, 0))
    host.fix("left", x=0, y=0, z=0)
    host.traction("right", (1, 0, 0))
    model.add("hole", mx.Mesh(points, patch.cells, patch.groups), mx.Elastic(1000, 0), over="host", tie=tie)
    return model


def test_free_bore_makes_a_through_hole():
    result = plate_with_through_hole(mx.Tie(free="bore")).solve()
    assert result["hole"].stress[:, 0].max() == pytest.approx(3.015, rel=0.025)
    assert np.isnan(result.probe([(0, 0, 0.5)]).stress).all()


def test_forgotten_free_is_warned_of():
    with pytest.warns(mx.MortexWarning, match="Host fills a hollow of patch 'hole' near .*0.5.*free"):
        plate_with_through_hole(mx.Tie()).check()


def test_no_load_passes_under_a_patch_that_parts_the_host():
    model = mx.Model()
    host = model.add("host", generate.box(n=4), mx.Elastic(1, 0))
    host.fix("bottom", x=0, y=0, z=0)
    host.traction("top", (0, 0, 1))
    model.add("layer", generate.box(z=(0.4, 0.6), n=(3, 3, 1)), mx.Elastic(1e-3, 0), over="host")
    assert model.solve().probe([(0.3, 0.6, 1)]).displacement[0, 2] == pytest.approx(0.8 + 200, rel=1e-9)
    model.replace("layer", generate.box(z=(0.3, 0.4), n=(3, 3, 1)))
    with pytest.warns(mx.MortexWarning, match="'layer' is narrower than the cells of 'host'.*load passes under"):
        model.check()


def test_linear_cells_beside_quadratic_ones_carry_a_uniform_stress():
    quadratic = generate.box(n=3, order=2)
    is_linear = np.arange(27) % 2 == 0
    mixed = mx.Mesh(quadratic.points, [quadratic.cells[0][is_linear, :8], quadratic.cells[0][~is_linear]])
    assert stress_error(uniformly_stressed(mixed, tilted())) < 1e-8


@pytest.mark.parametrize(("order", "sizes"), [(1, (8, 16)), (2, (4, 8))])
def test_energy_error_converges_at_the_cells_order(order, sizes):
    """The exact field is that outside a cavity, which lies beyond the cube."""
    motion, errors = solids.eshelby(0, 1, np.full(3, -0.7), solids.SLOPES + solids.SLOPES.T)[0], []
    for n in sizes:
        patch = generate.box((0.25, 0.7), (0.3, 0.72), (0.27, 0.66), 3 * n // 4, order=order)
        model = stack(generate.box(n=n, cells="tetrahedron", order=order), patch.rotated(20, MIDDLE, axis=(1, 2, 3)))
        hold(model.bodies["host"], "boundary", motion)
        errors.append(solids.energy_error(model, motion))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


def test_iteration_agrees_with_a_direct_solve_and_gives_way_to_one(monkeypatch):
    from mortex_hpc._algebra import two_level

    def solved():
        model = solids.pulled_cube(1, 9, "tetrahedron")
        model.add("ball", generate.ball(0.45, 3), mx.Elastic(1e5, 0.2), over="host")
        with without_advice():
            return model.solve()

    iterated = solved()
    monkeypatch.setattr(two_level, "_MOST_STEPS", 2)
    direct = solved()
    assert "substitute" in direct.timings
    assert "substitute" not in iterated.timings
    assert iterated.residual < 1e-9
    np.testing.assert_allclose(iterated["ball"].stress, direct["ball"].stress, atol=1e-6)


def test_superlu_gives_the_same():
    model = solids.pulled_cube(1, 3)
    model.add("patch", tilted().translated((-0.5, -0.5, -0.5)).scaled(2.5), mx.Elastic(3000, 0.2), over="host")
    with without_advice():
        first, second = model.solve(), model.solve(solver="superlu")
    np.testing.assert_allclose(first["patch"].stress, second["patch"].stress, atol=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1e5])
def test_units_and_a_far_origin_do_not_matter(scale):
    host, patch = (each.translated((0, 300, -200)).scaled(scale) for each in (generate.box(n=3, order=2), tilted()))
    model = mx.Model()
    body = model.add("host", host, ELASTIC)
    hold(body, "boundary", lambda points: uniform_motion(points - host.points[0]))
    model.add("patch", patch, ELASTIC, over="host")
    with without_advice():
        assert stress_error(model.solve()) < 1e-8
