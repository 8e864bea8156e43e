"""K peaks or dips over less than a usual step. The references are a centre crack's weight function."""

import numpy as np
import pytest
from building import with_cell_groups
from scipy.integrate import quad

import mortex_hpc as mx
from mortex_hpc import feature

STEEL, PARIS = mx.Elastic(200e3, 0.3, alpha=1e-5, density=1), mx.Paris(1e-13, 3)
SITE, BESIDE = 10.7, 0.25


def half_plate():
    """Under 100, with a crack of half-length 10, and nodes on both sides of its path at SITE."""
    outward = np.array([BESIDE, 0.5, 1, 4, 16, 60, 250, 1000])
    x = [0, 5, 9, *(SITE + np.linspace(-0.6, 0.6, 9)), 13, 20, 60, 250, 1000]
    model = mx.Model("stress")
    plate = model.add("plate", mx.generate.grid(x, [*-outward[::-1], 0, *outward], order=2), STEEL)
    plate.fix("left", x=0)
    plate.fix((1000, 0), y=0)
    plate.traction("top", (0, 100))
    plate.traction("bottom", (0, -100))
    model.add("crack", feature.edge_crack((0, 0), 10))
    return model, plate


def factor(a, stress):
    """With that further stress across the path."""
    angles = np.linspace(0, np.pi / 2, 4001)
    return 2 * np.sqrt(a / np.pi) * np.trapezoid(100 + stress(a * np.sin(angles)), angles)


def life(stress, end):
    return quad(lambda a: 1 / PARIS(factor(a, stress)), 10, end, points=[SITE], epsrel=1e-5)[0]


def pulled_apart(force):
    """Kelvin's stress between two point forces, and their mirror images."""

    def stress(x):
        squares = (x - np.array([[SITE], [-SITE]])) ** 2 + BESIDE**2
        return (force * BESIDE / (2 * np.pi * squares) * (0.7 + 2.6 * BESIDE**2 / squares)).sum(axis=0)

    model, plate = half_plate()
    plate.force((SITE, BESIDE), (0, force))
    plate.force((SITE, -BESIDE), (0, -force))
    return model, stress


def test_peak_at_point_forces_beside_the_path_breaks_the_part():
    model, stress = pulled_apart(100)
    growth = model.grow("crack", PARIS, toughness=740, extension=2)
    assert max(factor(10, stress), factor(11.2, stress)) < 740
    assert (growth.stopped, factor(growth.final_length, stress)) == ("toughness", pytest.approx(740, rel=0.01))


def test_dip_at_point_forces_beside_the_path_adds_to_the_life():
    model, stress = pulled_apart(-150)
    assert model.grow("crack", PARIS, extension=2).life == pytest.approx(life(stress, 12), rel=0.01)


def test_narrow_band_of_pressure_on_the_faces_is_not_stepped_over():
    def stress(x, y=0):
        return -400 * np.exp(-(((x - SITE) / 0.12) ** 2))

    model, _ = half_plate()
    model.bodies["crack"].pressure("faces", stress)
    assert model.grow("crack", PARIS, extension=2).life == pytest.approx(life(stress, 12), rel=0.01)


@pytest.mark.parametrize("is_nodal", [False, True])
def test_hot_spot_is_not_stepped_over(is_nodal):
    def heat(x, y):
        return 150 * np.exp(-((x - SITE) ** 2 + y**2) / 0.25**2)

    def hoop_stress(x):
        squares = ((x - SITE) / 0.25) ** 2 + 1e-12
        return 150 * STEEL.E * STEEL.alpha * (-np.expm1(-squares) / (2 * squares) - np.exp(-squares))

    model, plate = half_plate()
    plate.temperature(heat(*plate.mesh.points.T) if is_nodal else heat)
    assert model.grow("crack", PARIS, extension=2).life == pytest.approx(life(hoop_stress, 12), rel=0.01)


@pytest.mark.parametrize("by_cells", [False, True])
def test_local_body_force_gives_the_life_that_short_steps_give(by_cells):
    def is_loaded(x, y):
        return (np.abs(x - SITE) < 0.15) & (y > 0) & (y < BESIDE)

    model, plate = half_plate()
    if by_cells:
        spot = with_cell_groups(plate.mesh, spot=is_loaded).groups["spot"]
        model.replace("plate", plate.mesh.with_group("spot", cells=spot.cells))
        plate.gravity((0, -1500), "spot")
    else:
        plate.body_force(lambda x, y: (0 * x, -1500 * is_loaded(x, y)))
    lives = [model.grow("crack", PARIS, extension=1.5, step=step).life for step in (None, 0.08)]
    assert lives[0] == pytest.approx(lives[1], rel=0.01)
