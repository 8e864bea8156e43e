"""Random parts with holes, fillets, loaded bores and two materials, as curves. Points are complex numbers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely
from building import ring
from conforming import arc, line, xy
from scipy.spatial import KDTree

import mortex_hpc as mx


@dataclass
class Part:
    curves: list  # With the material on the left, but for one named "bond".
    load: Callable
    width: float
    is_second: Callable = lambda z: z.real < -99
    mesh: mx.Mesh | None = None
    bent: list = field(default_factory=list)  # Each arc's curve and radius.
    loaded: str = ""  # The curve that has a pressure.


def _polygon(names, corners):
    return [line(name, *ends) for name, ends in zip(names, pairwise([*corners, corners[0]]), strict=True)]


def _pulled(rng, anchor, width):
    on_top = [(0, 1), (0.15, 1), lambda x, y: (0 * x, 1.6 - 1.2 * x / width)][rng.integers(3)]

    def load(body):
        body.fix("bottom", y=0)
        body.fix("bottom", x=0) if on_top == (0.15, 1) else body.fix(xy(anchor), x=0)
        body.traction("top", on_top)

    return load


def _holed_plate(rng):
    width, height, radius = rng.uniform(10, 14), rng.uniform(20, 30), rng.uniform(1, 2.5)
    bore = arc("bore", width * rng.uniform(0.4, 0.6) + 0.5j * height, radius, 2 * np.pi, 0)
    sides = _polygon(("bottom", "side", "top", "side"), [0, width, width + 1j * height, 1j * height])
    return Part([*sides, bore], _pulled(rng, 0j, width), width, bent=[(bore, radius)])


def _shoulder(rng):
    wide, narrow, radius = 12.0, rng.uniform(6, 8), rng.uniform(1, 3)
    fillet = arc("fillet", narrow + radius + 1j * (10 + radius), radius, 1.5 * np.pi, np.pi)
    corners = [fillet.at(1.0), narrow + 26j, 26j, 0, wide, wide + 10j, fillet.at(0.0)]
    names = ("side", "top", "side", "bottom", "side", "side")
    sides = [line(name, *ends) for name, ends in zip(names, pairwise(corners), strict=True)]
    return Part([*sides, fillet], _pulled(rng, 0j, narrow), narrow, bent=[(fillet, radius)])


def _lug(rng):
    outer, radius = 6.0, rng.uniform(2, 3.2)
    bore, head = arc("bore", 0, radius, 2 * np.pi, 0), arc("head", 0, outer, 0, np.pi)
    corners = [-outer, -outer - 16j, outer - 16j, outer]
    sides = [line(name, *ends) for name, ends in zip(("side", "bottom", "side"), pairwise(corners), strict=True)]

    def load(body):
        body.fix("bottom", y=0)
        body.fix((-outer, -16), x=0)
        body.pressure("bore", lambda x, y: (y / radius).clip(min=0) ** 2)

    return Part([*sides, head, bore], load, 8.0, bent=[(bore, radius), (head, outer)], loaded="bore")


def _cylinder(rng):
    rim, around = rng.uniform(16, 24), int(rng.integers(4, 10))
    bore, outer = arc("left", 0, 10, np.pi / 2, 0), arc("right", 0, rim, 0, np.pi / 2)

    def load(body):
        body.fix("bottom", y=0)
        body.fix("top", x=0)
        body.pressure("left", 1)

    mesh = ring(10, rim, around, int(rng.integers(2, 6)), span=90, order=2, cells=rng.choice(["quad", "triangle"]))
    curves = [line("bottom", 10, rim), outer, line("top", 1j * rim, 10j), bore]
    return Part(curves, load, rim - 10, mesh=mesh, bent=[(bore, 10), (outer, rim)], loaded="left")


def _layered(rng):
    across = 2 * int(rng.integers(2, 6))
    names = ("bottom", "bottom", "side", "top", "top", "side")
    curves = [*_polygon(names, [0, 6, 12, 12 + 24j, 6 + 24j, 24j]), line("bond", 6, 6 + 24j)]
    mesh = mx.generate.rectangle((0, 12), (0, 24), (across, int(rng.integers(across, 2 * across))), order=2)
    return Part(curves, _pulled(rng, 0j, 12), 12, lambda z: z.real > 6, mesh)


def _with_insert(rng):
    radius = rng.uniform(1.5, 3)
    bond, sides = arc("bond", 6 + 12j, radius), _polygon(("bottom", "side", "top", "side"), [0, 12, 12 + 24j, 24j])
    return Part([*sides, bond], _pulled(rng, 0j, 12), 12, lambda z: abs(z - 6 - 12j) < radius, bent=[(bond, radius)])


PARTS = (_holed_plate, _shoulder, _lug, _cylinder, _layered, _with_insert)


def drawn(curve, count=1500):
    return shapely.LineString(xy(curve.at(np.linspace(0, 1, count))))


def distance_to(points):
    tree = KDTree(xy(np.atleast_1d(points)))
    return lambda z: tree.query(xy(z))[0]


def material_of(part):
    """Exact beside the part's arcs, where a feature may be far smaller than any sampling of them."""
    outline = shapely.polygonize(
        [shapely.union_all([drawn(each) for each in part.curves if each.name != "bond"], grid_size=1e-9)]
    )
    region = max(shapely.get_parts(outline), key=lambda each: each.area)
    shapely.prepare(region)
    arcs = []
    for curve, radius in (each for each in part.bent if each[0].name != "bond"):
        a, b, c = curve.at(np.array([0.1, 0.3, 0.5]))
        centre = b + ((a + c) / 2 - b) / abs((a + c) / 2 - b) * radius
        arcs.append((centre, radius, np.sign(((c - b) / (b - a)).imag), distance_to(curve.at(np.linspace(0, 1, 9000)))))

    def is_material(z):
        inside = shapely.contains_xy(region, z.real, z.imag)
        for centre, radius, turn, distance in arcs:
            is_near = (distance(z) < 5e-3) & (abs(abs(z - centre) - radius) < 1e-4)
            inside = np.where(is_near, turn * (radius - abs(z - centre)) > 0, inside)
        return inside

    return is_material
