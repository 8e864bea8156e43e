from contextlib import nullcontext

import numpy as np
import pytest
from building import MATERIAL, ring, stress_error, without_advice

import mortex_hpc as mx
from mortex_hpc._algebra import condensation
from mortex_hpc._plane.contact import newton

rectangle = mx.generate.rectangle


def solved(model, **options):
    """Every solution must meet the contact conditions."""
    result = model.solve(**options)
    reach = max(np.nanmax(np.abs(result[name].displacement)) for name in result)
    for contact in result.contacts:
        assert contact.pressure.min() >= 0
        assert contact.gap.min() >= -1e-9 * reach
        assert np.abs(contact.pressure * contact.gap).max() <= 1e-9 * reach * contact.pressure.max()
    return result


def blocks(gap=0.0, orders=(1, 1), cells="quad"):
    model = mx.Model(thickness=2)
    lower = model.add("lower", rectangle((0, 4), (-2, 0), (5, 4), distortion=0.2, order=orders[0]), MATERIAL)
    upper = model.add("upper", rectangle((0, 4), (gap, 2), (8, 3), cells=cells, grading=2, order=orders[1]), MATERIAL)
    lower.fix("bottom", y=0)
    for body in (lower, upper):
        body.fix("left", x=0)
    model.contact(("upper", "bottom"), ("lower", "top"))
    return model, upper


@pytest.mark.parametrize("solver", [None, "superlu"])
@pytest.mark.parametrize("gap", [0, 0.01])
@pytest.mark.parametrize(
    ("orders", "cells"), [((1, 1), "quad"), ((2, 1), "triangle"), ((1, 2), "quad"), ((2, 2), "triangle")]
)
def test_uniform_pressure_crosses_meshes_that_do_not_match(orders, cells, gap, solver):
    model, upper = blocks(gap, orders, cells)
    upper.pressure("top", 3)
    result = solved(model, solver=solver)
    assert stress_error(result, [0, -3, 0]) < 1e-10
    np.testing.assert_allclose(result.contact(0).pressure, 3, rtol=1e-9)
    np.testing.assert_allclose([result.contact(0).force[1], result.reaction("lower", "bottom")[1]], 3 * 4 * 2)


@pytest.mark.parametrize(("gap", "pressure"), [(-0.004, 0.004 / 4.004 * 1000 / 0.91), (0.004, 0)])
def test_interference_presses_and_a_gap_does_not(gap, pressure):
    model, upper = blocks(gap)
    upper.fix("top", y=0)
    with nullcontext() if pressure else pytest.warns(mx.MortexWarning, match="no load"):
        contact = solved(model).contact(0)
    np.testing.assert_allclose(contact.pressure, pressure, rtol=1e-9)
    np.testing.assert_allclose(contact.gap, max(gap, 0), atol=1e-12)


def test_block_lifts_off_under_a_tilting_load():
    model, upper = blocks()
    upper.force((4, 2), (0, -1))
    upper.force((0, 2), (0, 0.3))
    result = solved(model)
    assert 0 < np.count_nonzero(result.contact(0).pressure) < 9
    assert result.reaction("lower", "bottom")[1] == pytest.approx(0.7)


def test_body_that_the_load_pulls_off_is_named():
    model, upper = blocks()
    upper.pressure("top", -1)
    with pytest.raises(
        mx.SolveError, match=r"Only contact holds body 'upper', and the load pulls it off.*iteration: 9, 0"
    ):
        model.solve()


def test_failure_to_converge_is_an_error_with_its_history(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_ITERATIONS", 1)
    model, upper = blocks()
    upper.fix("top", y=0.1)
    with pytest.raises(mx.SolveError, match=r"did not converge in 1 iterations.*iteration: 9"):
        model.solve()


def test_frictionless_contact_does_not_stop_sliding():
    model = mx.Model()
    model.add("lower", rectangle(y=(-1, 0)), MATERIAL).fix("bottom", x=0, y=0)
    model.add("upper", rectangle(), MATERIAL).pressure("top", 1)
    model.contact(("upper", "bottom"), ("lower", "top"))
    with pytest.raises(mx.SolveError, match=r"'upper' can still move: translation in x\."):
        model.solve()


def test_surfaces_that_face_away_are_refused():
    model, _ = blocks()
    model.contact(("upper", "top"), ("lower", "top"))
    with pytest.raises(mx.InputError, match=r"Contact 1: .* do not face each other"):
        model.solve()


@pytest.mark.parametrize("edge", [1.1, 0.8 + 1e-7, 0.8])
def test_uniform_pressure_crosses_an_edge_that_a_patch_partly_covers(edge):
    model = mx.Model()
    lower = model.add("lower", rectangle((0, 4), (-2, 0), (5, 4)), MATERIAL)
    model.add("patch", rectangle((edge, 2.9), (-1.2, 0), 6), MATERIAL, over="lower")
    upper = model.add("upper", rectangle((0, 4), (0, 2), (3, 3)), MATERIAL)
    for name in ("lower", "patch"):
        model.contact((name, "top"), ("upper", "bottom"))
    lower.fix("bottom", y=0)
    lower.fix("left", x=0)
    upper.fix("left", x=0)
    upper.pressure("top", 3)
    result = solved(model)
    assert stress_error(result, [0, -3, 0]) < 1e-8
    assert result.contact(1).force[1] == pytest.approx(-3 * (2.9 - edge))


def hertz_error(on_patch, order):
    """Half of a cylinder of radius 10 on a block."""
    lines = np.append(np.linspace(0, 0.3, 46)[:-1], 0.3 * (8 / 0.3) ** np.linspace(0, 1, 28))
    flat = mx.generate.grid(lines, lines, order=order)
    x, y = flat.points.T
    model = mx.Model()
    roller = model.add(
        "roller", mx.Mesh(np.column_stack([x, y + (1 - y / 8) * x**2 / 20]), flat.cells, flat.groups), MATERIAL
    )
    lines = (
        np.append(np.linspace(0, 0.6, 13)[:-1], 0.6 * (8 / 0.6) ** np.linspace(0, 1, 20)) if on_patch else 1.17 * lines
    )
    block = model.add("block", mx.generate.grid(lines, -lines[::-1], order=order), MATERIAL)
    surface = (
        model.add("patch", rectangle((0, 0.43), (-0.41, 0), 50, order=order), MATERIAL, over="block")
        if on_patch
        else block
    )
    for body in {roller, block, surface}:
        body.fix("left", x=0)
    block.fix("bottom", y=0)
    roller.pressure("top", 0.1)
    model.contact(("roller", "bottom"), (surface.name, "top"))
    result = solved(model)

    load, modulus = 1.6, 1000 / 0.91 / 2
    half_width = np.sqrt(4 * load * 10 / (np.pi * modulus))
    peak, contact = 2 * load / (np.pi * half_width), result.contact(0)
    inner = contact.points[:, 0] < 0.8 * half_width
    exact = peak * np.sqrt(1 - (contact.points[inner, 0] / half_width) ** 2)
    assert contact.force[1] == pytest.approx(load / 2)
    return np.abs(contact.pressure[inner] - exact).max() / peak


@pytest.mark.parametrize(("on_patch", "order"), [(False, 1), (True, 1), (True, 2)])
def test_pressure_is_hertzs(on_patch, order):
    assert hertz_error(on_patch, order) < 0.03


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("faces", [("upper", "lower"), ("faces", "faces")])
def test_crack_under_compression_closes_and_carries_the_load(faces, order):
    model = mx.Model()
    host = model.add("host", rectangle((-4, 4), (-4, 4), 15), MATERIAL)
    model.add("crack", mx.generate.centre_crack(2, n=4, order=order), MATERIAL, over="host")
    model.contact(*(("crack", face) for face in faces))
    host.fix("bottom", y=0)
    host.fix("left", x=0)
    host.pressure("top", 2)
    result = solved(model)
    assert stress_error(result, [0, -2, 0]) < 1e-7
    np.testing.assert_allclose(result.contact(0).pressure, 2, rtol=1e-6)
    with without_advice():
        assert abs(result.stress_intensity("crack", (1, 0))[0]) < 0.005 * 2 * np.sqrt(np.pi)


def test_tilted_rigid_first_side_gives_a_linear_pressure():
    model = mx.Model()
    base = model.add("base", rectangle(y=(-1, 0), n=9, order=2), mx.Elastic(1000, 0))
    model.add("punch", rectangle(n=6), MATERIAL).fix("boundary", x=0, y=lambda x, y: -0.01 * (1 + x))
    base.fix("bottom", y=0)
    base.fix((0, 0), x=0)
    model.contact(("punch", "bottom"), ("base", "top"))
    contact = solved(model).contact(0)
    np.testing.assert_allclose(contact.pressure, 10 * (1 + contact.points[:, 0]), rtol=1e-9)


def wedged(depth, coating=None):
    """A block whose sloping foot overlaps a base by up to `depth`, with a thin patch as its foot if asked."""

    def sloped(mesh):
        x, y = mesh.points.T
        return mx.Mesh(np.column_stack([x, y - depth * (1 - x / 4) * (1 - y / 4)]), mesh.cells, mesh.groups)

    model = mx.Model()
    base = model.add("base", mx.generate.rectangle((0, 4), (-4, 0), 15), MATERIAL)
    block = model.add("block", sloped(mx.generate.rectangle((0, 4), (0, 4), 16)), MATERIAL)
    base.fix("bottom", x=0, y=0)
    block.fix("top", x=0, y=0)
    if coating:
        model.add("foot", sloped(mx.generate.rectangle((0, 4), (0, coating), (32, 2))), MATERIAL, over="block")
    model.contact(("foot" if coating else "block", "bottom"), ("base", "top"))
    return model


def test_a_thin_patch_sees_as_deep_an_overlap_as_its_host():
    expected = wedged(0.04).solve().contact(0).force
    with without_advice():
        found = wedged(0.04, coating=0.1).solve().contact(0).force
    np.testing.assert_allclose(found, expected, atol=0.005 * abs(expected[1]))


def test_an_overlap_too_deep_to_be_seen_is_pointed_out():
    with pytest.warns(mx.MortexWarning, match=r"Contact 0: 'block' overlaps 'base' by more than 0\.4\d* near"):
        wedged(0.8).solve()


def press_fit(on_shaft, on_hub, order=1):
    """A shaft of radius 4.002 in a hub of radii 4 and 12."""
    model = mx.Model("stress")
    shaft = model.add(
        "shaft",
        mx.generate.disk(4.002, on_shaft).quadratic() if order == 2 else mx.generate.disk(4.002, on_shaft),
        MATERIAL,
    )
    hub = model.add("hub", ring(4, 12, on_hub, 24, start=1, grading=(3, 1)), MATERIAL)
    shaft.fix((0, 0), x=0, y=0)
    shaft.fix((4.002, 0), y=0)
    hub.fix(hub.mesh.points[24], y=0)
    return model


LAME = 1000 * 0.002 / 4 * (1 - 1 / 9) / 2


@pytest.mark.parametrize(("on_shaft", "on_hub", "order"), [(100, 72, 1), (40, 90, 1), (56, 56, 1), (70, 44, 2)])
def test_press_fit_of_faceted_circles_gives_lames_pressure(on_shaft, on_hub, order):
    model = press_fit(on_shaft, on_hub, order)
    model.contact(*[("shaft", "boundary"), ("hub", "left")][:: 1 if on_shaft > on_hub else -1])
    np.testing.assert_allclose(solved(model).contact(0).pressure, LAME, rtol=0.03)


def test_press_fit_runs_on_over_a_flush_patch():
    model = press_fit(80, 48)
    model.add("patch", ring(4, 6, 27, 8, start=40, span=65), MATERIAL, over="hub")
    for name in ("hub", "patch"):
        model.contact((name, "left"), ("shaft", "boundary"))
    with pytest.warns(mx.MortexWarning, match="coarser than the cells"):
        contacts = model.solve().contacts
    for contact in contacts:
        # Where the tie meets the surface, the last point dips.
        np.testing.assert_allclose(np.sort(contact.pressure[contact.pressure > 0])[2:], LAME, rtol=0.06)


def test_shallow_wedge_keeps_its_corner():
    """The flanks are straight, so the gap beside the apex is that of the facets."""
    flat = rectangle((-2, 2), (0, 1), (8, 2))
    x, y = flat.points.T
    model = mx.Model()
    model.add("base", rectangle((-2, 2), (-1, 0), 8), MATERIAL).fix("boundary", x=0, y=0)
    wedge = model.add(
        "wedge", mx.Mesh(np.column_stack([x, y + 0.01 + 0.1 * abs(x)]), flat.cells, flat.groups), MATERIAL
    )
    wedge.fix("top", x=0, y=1e-9)
    model.contact(("base", "top"), ("wedge", "bottom"))
    contact = model.solve().contact(0)
    beside = np.abs(np.abs(contact.points[:, 0]) - 1) < 0.6
    np.testing.assert_allclose(contact.gap[beside], 0.01 + 0.1 * np.abs(contact.points[beside, 0]), atol=1e-8)


def punched(ratio, half_width=1.1, order=1):
    model = mx.Model()
    base = model.add("base", rectangle((-3, 3), (-3, 0), (40, 16), order=order), MATERIAL)
    punch = model.add("punch", rectangle((-half_width, half_width), (0, 1), (31, 5)), mx.Elastic(1000 * ratio, 0.3))
    base.fix("bottom", x=0, y=0)
    model.contact(("base", "top"), ("punch", "bottom"))
    return model, punch


@pytest.mark.parametrize("solver", [None, "superlu"])
@pytest.mark.parametrize("is_driven", [False, True])
def test_rigid_punch_is_the_limit_of_stiff_ones(is_driven, solver):
    def pressed(ratio):
        model, punch = punched(ratio)
        if is_driven:
            punch.fix("top", x=0, y=lambda x, y: -0.01 - 0.002 * x)
        else:
            punch.fix((-1.1, 0), x=0)
            punch.pressure("top", lambda x, y: 2 + 0.5 * x)
        return solved(model, solver=solver)

    stiff, rigid = pressed(1e5), pressed(1e9)
    force = rigid.contact(0).force[1]
    np.testing.assert_allclose(rigid.contact(0).pressure, stiff.contact(0).pressure, rtol=1e-3)
    np.testing.assert_allclose(rigid["punch"].stress, stiff["punch"].stress, atol=1e-3 * abs(force))
    assert rigid["punch"].applied[1] + rigid["punch"].reaction[1] == pytest.approx(force, rel=1e-6)
    assert rigid.reaction("base", "bottom")[1] == pytest.approx(-force, rel=1e-9)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("half_width", [1.05, 1.052, 1.1, 1.19])
def test_pressure_ends_with_the_punch_has_no_ripple_and_sums_to_the_force(half_width, order):
    model, punch = punched(1e3, half_width, order)
    punch.fix((-half_width, 0), x=0)
    punch.pressure("top", 2)
    contact = solved(model).contact(0)
    x, pressure = contact.points[:, 0], contact.pressure
    assert not pressure[np.abs(x) > half_width + 1e-9].any()
    assert abs(np.trapezoid(pressure, x)) == pytest.approx(4 * half_width, rel=1e-6)
    rising = np.diff(pressure[(x > 0.2) & (pressure > 0)][::-1])
    assert rising.min() > -0.02 * pressure.max()


def test_quarter_fit_has_pressure_on_its_planes_of_symmetry():
    model = mx.Model("stress")
    for name, mesh in (("shaft", ring(1, 4.002, 18, 8, span=90)), ("hub", ring(4, 12, 22, 16, span=90))):
        body = model.add(name, mesh, MATERIAL)
        body.fix("bottom", y=0)
        body.fix("top", x=0)
    model.contact(("shaft", "right"), ("hub", "left"))
    lame = 0.002 / 4 * MATERIAL.E / (160 / 128 + 17 / 15)
    np.testing.assert_allclose(model.solve().contact(0).pressure, lame, rtol=0.02)


def chamfered_punch(xs):
    flat = mx.generate.grid(xs, [0, 1, 2])
    x, y = flat.points.T
    lifted = np.column_stack([x, y + 0.15 * (abs(x) - 0.5).clip(min=0) * (1 - y / 2)])
    model = mx.Model()
    model.add("base", rectangle((-2, 2), (-1, 0), (64, 16)), MATERIAL).fix("bottom", x=0, y=0)
    punch = model.add("punch", mx.Mesh(lifted, flat.cells, flat.groups), mx.Elastic(1e6 * MATERIAL.E, 0.3))
    punch.fix("top", x=0)
    punch.pressure("top", 1e-4 * MATERIAL.E)
    model.contact(("base", "top"), ("punch", "bottom"))
    return model.solve().contact(0).pressure


def test_chamfers_stay_corners_with_one_cell_between_them():
    fine = chamfered_punch(np.linspace(-2, 2, 17))
    np.testing.assert_allclose(chamfered_punch([-2, -1, -0.5, 0.5, 1, 2]), fine, atol=1e-3 * fine.max())
    with pytest.warns(mx.MortexWarning, match="too few to tell an arc from chamfers"):
        np.testing.assert_allclose(chamfered_punch([-2, -0.5, 0.5, 2]), fine, atol=1e-3 * fine.max())


def pin_peak(on_pin, on_hole, order, way):
    model = mx.Model("stress")
    model.add("lug", mx.generate.square_with_hole(8, 1, on_hole, order=order), MATERIAL).fix("bottom", x=0, y=0)
    pin = model.add("pin", mx.generate.disk(1, on_pin, order=order), MATERIAL)
    pin.fix((0, 0), x=0)
    pin.fix((0, 1), x=0)
    pin.body_force((0, -0.1))
    model.contact(*[("pin", "boundary"), ("lug", "hole")][::way])
    return model.solve().contact(0).pressure.max()


@pytest.mark.parametrize(("on_pin", "on_hole"), [(56, 24), (80, 16)])
def test_false_peak_of_a_finer_first_side_is_warned_of_and_the_remedy_cures_it(on_pin, on_hole):
    converged = pin_peak(64, 64, 2, 1)
    with pytest.warns(mx.MortexWarning, match="Name the coarser side first"):
        assert pin_peak(on_pin, on_hole, 1, 1) > 1.1 * converged
    assert pin_peak(on_pin, on_hole, 1, -1) == pytest.approx(converged, rel=0.04)


@pytest.mark.parametrize("way", [1, -1])
def test_coarse_quadratic_bore_presses_as_its_circle_does(way):
    assert pin_peak(72, 16, 2, way) == pytest.approx(pin_peak(64, 64, 2, 1), rel=0.04)


@pytest.mark.parametrize("solver", [None, "superlu"])
def test_dense_and_sparse_iterations_agree(solver, monkeypatch):
    results = []
    for most in (np.inf, 0):
        monkeypatch.setattr(newton, "_DENSE_UP_TO", most)
        model, upper = blocks(gap=0.01)
        upper.traction("top", lambda x, y: (0 * x, x - 3.5))
        results.append(solved(model, solver=solver))
    dense, sparse = results
    assert 0 < np.count_nonzero(dense.contact(0).pressure) < 9
    np.testing.assert_allclose(sparse.contact(0).pressure, dense.contact(0).pressure, atol=1e-9)
    np.testing.assert_allclose(sparse["upper"].displacement, dense["upper"].displacement, atol=1e-12)

    model, upper = blocks()
    upper.pressure("top", -1)
    with pytest.raises(mx.SolveError, match="Only contact holds body 'upper'"):
        model.solve(solver=solver)


def test_rough_dense_equations_only_give_the_sparse_ones_their_start(monkeypatch):
    model, upper = blocks(gap=0.01)
    upper.traction("top", lambda x, y: (0 * x, x - 3.5))
    exact = solved(model)
    monkeypatch.setattr(condensation, "_AGREEMENT", -1)
    restarted = solved(model)
    assert restarted.contact(0).iterations == 1 < exact.contact(0).iterations
    np.testing.assert_allclose(restarted.contact(0).pressure, exact.contact(0).pressure, atol=1e-9)


def test_long_thin_strip_on_a_base():
    model = mx.Model()
    base = model.add("base", rectangle((0, 900), (-4, 0), (700, 4)), MATERIAL)
    strip = model.add("strip", rectangle((0, 900), (0, 2), (450, 2)), MATERIAL)
    base.fix("bottom", y=0)
    for body in (base, strip):
        body.fix("left", x=0)
    strip.pressure("top", 2)
    model.contact(("strip", "bottom"), ("base", "top"))
    np.testing.assert_allclose(model.solve().contact(0).pressure, 2, rtol=1e-7)
